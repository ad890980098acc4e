"""Each period's return or profit, from results that are written to date, by trade, or in money beside a capital."""

import calendar
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Dates, Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.accounts import FlowTime, LastRow


class Span(NamedTuple):
    """For how many ``months`` a result to date runs before it begins again at zero, as it does in month ``first``."""

    months: int = 10**6
    first: int = 1

    def __str__(self) -> str:
        return {1: "month", 3: "quarter", 12: calendar.month_name[self.first]}.get(self.months, "")


EVER = Span()
SPANS = (EVER, Span(1), Span(3), *(Span(12, month) for month in range(1, 13)))

# A first result to date of more than so many usual periods began before the file does.
_FIRST_PERIODS = 4


@dataclass(frozen=True, eq=False)
class Capital:
    """A column of it. One that ``is_closing`` includes the profit of its own row, as an account's value does."""

    name: str
    values: Floats
    is_closing: bool = False
    flows_at: FlowTime = "end"

    def returns(self, dates: Dates, profits: Floats, before: float = np.nan) -> Floats:
        """``before`` is the capital of the row before the first."""
        employed = self.values
        if self.is_closing:
            earlier = np.append(before, self.values[:-1])
            employed = np.where((earlier > 0) & (self.flows_at == "end"), earlier, self.values - profits)
        if len(lacking := np.flatnonzero(~(employed > 0) & (profits != 0))):
            raise InputError(
                f"{self.name} has no capital above zero for the P&L of {dates[lacking[0]]}. Fill it in, or give "
                "--capital another column."
            )
        return profits / np.where(profits == 0, 1.0, employed)


@dataclass(frozen=True, eq=False)
class Results:
    """``amounts`` are money, or returns as fractions. A ``capital`` that is a number is the first day's.

    ``week`` is set for the sums of trades: so many days from Monday are flat if they have none.
    """

    dates: Dates
    amounts: Floats
    is_money: bool
    is_log: bool = False
    to_date: Span | None = None
    capital: Capital | float | None = None
    week: int | None = None

    def bars(self, last: LastRow | None = None, stored: Bars | None = None) -> Bars:
        """``stored`` is what the series' earlier files gave, and ``last`` their last row."""
        follows = last if last is not None and np.datetime64(last.day) < self.dates[0] else None
        values = self._by_period(follows, stored) if self.to_date else self.amounts
        values = np.expm1(values) if self.is_log else values
        held = self._held(stored)
        if isinstance(self.capital, Capital):
            values = self.capital.returns(
                self.dates, np.nan_to_num(values), follows.beside if follows else np.nan
            ) + (0 * values)
        elif self.capital is not None:
            values = self._on_first_capital(self.capital, values, stored, held)
        values = np.append(values[0] if held is None else held, values[1:])
        dates, values = self.dates[~np.isnan(values)], values[~np.isnan(values)]
        if self.week is not None and len(dates):
            dates, values = _with_flat_days(dates, values, self.week, follows)
        return Bars(dates, values, "pnl" if self.is_money and self.capital is None else "returns")

    def last_row(self, last: LastRow | None = None) -> LastRow:
        capital = self.capital.values[-1] if isinstance(self.capital, Capital) else 0.0
        return LastRow(str(self.dates[-1]), float(self.amounts[-1]), float(np.nan_to_num(capital)))

    def _held(self, stored: Bars | None) -> float | None:
        """The stored value for the first date, where the file cannot know better.

        A change needs the row before it, and a list of the latest trades may begin in the middle of a day.
        """
        if stored is None or not len(found := np.flatnonzero(stored.dates == self.dates[0])):
            return None
        needs_earlier = self.to_date or (isinstance(self.capital, Capital) and self.capital.is_closing)
        is_cut = self.week is not None and 0 < found[0] < len(stored) - 1
        return float(stored.values[found[0]]) if (needs_earlier and found[0]) or is_cut else None

    def _by_period(self, follows: LastRow | None, stored: Bars | None) -> Floats:
        assert self.to_date is not None
        compounds = not (self.is_money or self.is_log)
        dates = np.append(np.datetime64(follows.day) if follows else self.dates[0], self.dates)
        before = np.append(follows.value if follows else 0.0, self.amounts[:-1])
        changes = period_results(
            self.amounts, np.where(begins_anew(dates, self.to_date), 0.0, before), compounds
        )
        known = (
            changes[1:]
            if stored is None or self.capital is not None
            else np.append(stored.values[-250:], changes[1:])
        )
        reach = _FIRST_PERIODS * np.sqrt(np.mean(known**2)) if len(known) else np.inf
        begins_here = abs(self.amounts[0]) <= reach
        if follows:
            # Each statement may count from its own first day.
            changes[0] = self.amounts[0] if begins_here and abs(changes[0]) > 2 * reach else changes[0]
        elif len(changes) > 1 and (
            not (begins_here and self.amounts[0]) or (stored is not None and stored.dates[0] < self.dates[0])
        ):
            changes[0] = np.nan
        return changes

    def _on_first_capital(
        self, capital: float, profits: Floats, stored: Bars | None, held: float | None
    ) -> Floats:
        """Each profit stays in the account. After a loss of everything there is no return."""
        counted = np.nan_to_num(profits)
        if held is not None:
            counted[0] = 0.0
        if stored is not None:
            side: Literal["left", "right"] = "left" if held is None else "right"
            capital *= float(np.prod(1 + stored.values[: stored.dates.searchsorted(self.dates[0], side)]))
        employed = capital + np.cumsum(counted) - counted
        return profits / np.where(np.minimum.accumulate(employed) > 0, employed, np.nan)


def period_results(to_date: Floats, before: Floats, compounds: bool) -> Floats:
    """From the results to date at the end of each period, and at its start."""
    if not compounds:
        return to_date - before
    return np.where(before > -1, (to_date - before) / np.where(before > -1, 1 + before, 1.0), 0.0)


def begins_anew(dates: Dates, span: Span) -> NDArray[np.bool_]:
    """For each date but the first, whether it lies in another span than the date before."""
    months = dates.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    return np.diff((months + 1 - span.first) // span.months).astype(np.bool_)


def changes_within(dates: Dates, to_date: Floats, span: Span) -> Floats:
    """Of each row but the first, leaving compounding aside."""
    return np.where(begins_anew(dates, span), to_date[1:], np.diff(to_date))


def _with_flat_days(dates: Dates, values: Floats, week: int, follows: LastRow | None) -> tuple[Dates, Floats]:
    one_day = np.timedelta64(1, "D")
    days = np.arange(np.datetime64(follows.day) + one_day if follows else dates[0], dates[-1] + one_day)
    days = np.union1d(days[np.is_busday(days, weekmask=np.arange(7) < week)], dates)
    filled = np.zeros(len(days))
    filled[days.searchsorted(dates)] = values
    return days, filled
