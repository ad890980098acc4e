"""Returns from profits in money, and the capital that earned them."""

import numpy as np

from fin_monitor.data import Dates, Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.rows.accounts import FlowTime

_TELLING = 20


def over_capital(
    dates: Dates, profits: Floats, capital: Floats, is_closing: bool, flows_at: FlowTime | None
) -> Floats:
    """A capital that ``is_closing`` includes the profit of its own row, as an account's value does."""
    known, employed = np.nan_to_num(profits), capital
    if is_closing:
        earlier = np.append(np.nan, capital[:-1])
        employed = np.where((earlier > 0) & (flows_at != "start"), earlier, capital - known)
    if len(lacking := np.flatnonzero(~(employed > 0) & (known != 0))):
        raise InputError(
            f"there is no capital above zero for the P&L of {dates[lacking[0]]}. Fill it in, or give --capital "
            "another column."
        )
    return profits / np.where(known == 0, 1.0, employed)


def over_first_capital(profits: Floats, capital: float) -> Floats:
    """Each profit stays in the account. After a loss of everything there is no return."""
    known = np.nan_to_num(profits)
    employed = capital + np.cumsum(known) - known
    return profits / np.where(np.minimum.accumulate(employed) > 0, employed, np.nan)


def includes_its_profit(capital: Floats, profits: Floats, earlier: bool | None) -> bool | None:
    """Whether the capital changes by the profit of its own row. A few rows do not overrule the ``earlier`` answer."""
    steps, moved = np.diff(capital), np.nan_to_num(profits[1:]) != 0
    if not moved.any() or (moved.sum() < _TELLING and earlier is not None):
        return earlier

    def misfit(explained: Floats | float) -> float:
        left = np.nan_to_num(steps - explained)[moved]
        # A savings plan adds the same amount on every row.
        return float(np.median(np.abs(left - (np.median(left) if len(left) > 5 else 0.0))))

    return misfit(profits[1:]) < 0.5 * min(misfit(profits[:-1]), misfit(0.0))
