"""Which columns are taken off each trade: as the user says, or the balance shows, or their names and signs suggest."""

import re

import numpy as np

from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.labels import fold
from fin_monitor.sources.files.ledger import Costs, Ledger
from fin_monitor.sources.files.options import NONE
from fin_monitor.sources.files.readings import Found
from fin_monitor.sources.files.sums import check_sum
from fin_monitor.sources.files.trades import is_net
from fin_monitor.sources.files.wording import flags
from fin_monitor.words import listed

# Of all costs, only a swap can be earned.
_SWAP = re.compile("swap|своп|库存费|スワップ")


def checked_costs(ledger: Ledger, rows: Ints, found: Found, remarks: list[str], warnings: list[str]) -> Costs:
    """Once the sum of these rows has passed its checks. ``found`` keeps what is settled, for the next file."""
    cells, header = ledger.cells, ledger.header
    given, name, is_first = cells.options.costs, header.shown(ledger.pick.column), "week" not in cells.known
    named = [
        at
        for at in cells.plan.costs
        if at in ledger.numbers and np.nan_to_num(ledger.numbers[at][rows]).any()
    ]
    known = {
        at: found["costs"][title]
        for at in ledger.numbers
        if (title := header.title(at)) in found.get("costs", ())
    }
    signs = {at: known.get(at) or _sign(ledger, at, rows) for at in named}
    is_named_net = is_net(header, ledger.pick.column)
    if given:
        costs = {} if given[0].casefold() == NONE else signs
    else:  # MetaTrader gives the profit before costs, and those with their sign. Other programs give it after.
        usual = {} if is_named_net or -1 in signs.values() else signs
        costs = {at: sign for at, sign in (usual | known).items() if sign}
    balance = None if cells.options.losses_positive else ledger.balance(rows, costs, is_open=not given)
    check_sum(ledger, rows, balance, found)
    if is_shown := balance is not None and balance.shows_costs:
        assert balance is not None
        costs = dict(balance.costs)
        remarks.append(f"The amounts agree with the changes of {header.shown(balance.column)}.")
    if is_shown or given:
        found["costs"] = found.get("costs", {}) | {
            header.title(at): costs.get(at, 0) for at in (*named, *costs)
        }
    elif not is_named_net:
        for at in (
            at
            for at in ledger.small_columns(rows)
            if is_first and at not in named and _is_like_costs(ledger, at, rows)
        ):
            raise InputError(
                f"{header.shown(at)} looks like costs, {np.nansum(ledger.numbers[at][rows]):,.2f} in all. Give "
                f"{_advice(ledger, [*named, at])} to take them off, or --costs none if the amounts are after costs."
            )
        if unsure := [at for at in named if at not in costs and at not in known]:
            warnings.append(
                f"{name} is assumed to be after the costs in {listed([*map(header.shown, unsure)])}. If it is not, "
                f"give {_advice(ledger, named)}; if it is, --costs none."
            )
    if costs:
        remarks.append(f"Taken off {name} as costs: {listed([*map(header.shown, costs)])}.")
    return costs


def _sign(ledger: Ledger, at: int, rows: Ints) -> int:
    return (
        1 if np.nansum(ledger.numbers[at][rows]) <= 0 or _SWAP.search(fold(ledger.header.title(at))) else -1
    )


def _is_like_costs(ledger: Ledger, at: int, rows: Ints) -> bool:
    """Whatever it is called: below zero, written with cents as the amounts are, and alike on gains and losses."""
    values, amounts, words = np.nan_to_num(ledger.numbers[at][rows]), ledger.amounts[rows], ledger.words[at]
    is_money = not (amounts % 1).any() or any(
        re.search("[.,]", words.cells[code]) for code in words.codes[rows[:50]]
    )
    if len(rows) < 10 or values.max() > 0 or "%" in ledger.header.title(at) or not is_money:
        return False
    sizes = [-values[part].mean() for part in (amounts > 0, amounts < 0) if part.any()]
    return len(sizes) > 1 and bool(max(sizes) < 2 * min(sizes))


def _advice(ledger: Ledger, columns: list[int]) -> str:
    return flags(*(word for at in columns for word in ("--costs", ledger.header.key(at))))
