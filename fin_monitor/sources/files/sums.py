"""Checks on a sum of rows: that they are of one kind, and that the balance agrees."""

import re
from collections.abc import Iterator

import numpy as np

from fin_monitor.data import Floats, Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.companions import is_account, is_profit, speaks_of_a_flow
from fin_monitor.sources.files.labels import TOTAL_WORDS, fold, read_label
from fin_monitor.sources.files.ledger import Balance, Ledger
from fin_monitor.sources.files.readings import Found
from fin_monitor.sources.files.trades import ORDER, SIDE
from fin_monitor.sources.files.wording import flags, quoted
from fin_monitor.words import counted, listed

_CURRENCY = re.compile(
    "Z?(?:USD[TC]?|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CN[YH]|HKD|SGD|INR|KRW|BRL|MXN|ZAR|RUB|TRY|[SN][EO]K|DKK|PLN)|[$€£¥]"
)
# Rows are far larger than the rest, and then too large to be results in the same money.
_LARGER, _FAR_LARGER = 4, 30


def check_sum(ledger: Ledger, rows: Ints, balance: Balance | None, found: Found) -> None:
    """Of the ``rows`` that count, in the file's order. Raises the question, unless --where has answered it.

    ``found`` keeps their currency, to which the next file is held.
    """
    cells, rows = ledger.cells, rows[ledger.amounts[rows] != 0]
    answered = {one.column for one in cells.conditions if one.is_kept}
    if balance and balance.within not in (None, *answered):
        assert balance.within is not None
        raise _choose(
            ledger, balance.within, rows, f"{cells.header.shown(balance.column)} runs apart for each"
        )
    is_converted = bool(balance and balance.is_whole) or _CURRENCY.search(
        cells.header.title(ledger.pick.column)
    )
    for at in (
        at for at in ledger.words if at not in answered and at not in ledger.pick.dates and not is_converted
    ):
        names, title = ledger.kinds(at, rows).keys() - {""}, cells.header.title(at)
        if len(names) > 1 and any(map(_CURRENCY.fullmatch, names)):
            raise _choose(ledger, at, rows, "amounts in several currencies cannot be added up")
        if names and (before := found.get("currency", {}).get(title)) not in (None, *names):
            assert before is not None
            raise InputError(
                f"{cells.header.shown(at)} is {quoted(min(names))}, and was {quoted(before)} in the last file. "
                f"Import it under another --symbol, or give {_where(ledger, at, '=*')} if they belong together."
            )
        if any(map(_CURRENCY.fullmatch, names)):
            found["currency"] = {title: min(names)}
    for at in (at for at in ledger.words if at not in answered and at not in ledger.pick.dates):
        if odd := dict(_odd_kinds(ledger, at, rows, balance)):
            raise _leave_out(ledger, at, rows, odd)
    if (
        balance
        and balance.column not in answered
        and _contradicts(balance, cells.header.title(balance.column))
    ):
        name, wrong = (
            cells.header.shown(balance.column),
            np.append(balance.outside, balance.rows[~balance.agrees]),
        )
        total = balance.amounts.sum() + ledger.amounts[balance.outside].sum()
        raise InputError(
            f"{name} moves by {balance.moves.sum():+,.2f} over rows that add up to {total:+,.2f}. They "
            f"differ on {counted(len(wrong), 'row')}, first on line {cells.line(wrong.min())}. Choose the rows with "
            f"--where and their costs with --costs, or give {_where(ledger, balance.column, '=*')} to disregard it."
        )


def _contradicts(balance: Balance, title: str) -> bool:
    """Now and then it may also take in a deposit that is not listed."""
    difference = abs(balance.moves.sum() - balance.amounts.sum())
    is_more_than_rounding = difference > 0.01 * np.abs(balance.amounts).mean() + 1
    return bool(
        len(balance.unbooked) or (is_account(title) and balance.agrees.mean() < 0.8 and is_more_than_rounding)
    )


def _odd_kinds(ledger: Ledger, at: int, rows: Ints, balance: Balance | None) -> Iterator[tuple[str, str]]:
    """Each value of a column whose rows may be no results, with the reason.

    Of two that are alike it is the one that says less, or is far rarer, or else the later.
    """
    kinds = ledger.kinds(at, rows) or _marked(ledger, at, rows)
    if all(ORDER.fullmatch(name) or SIDE.fullmatch(name) for name in kinds):
        return
    unbooked = balance.unbooked if balance else rows[:0]
    largest = max(map(len, kinds.values()))
    ranks = {name: (ledger.filled(own), 3 * len(own) > largest, -own[0]) for name, own in kinds.items()}
    for name in sorted(kinds, key=ranks.__getitem__):
        own = kinds.pop(name)
        if not len(rest := np.setdiff1d(rows, own)):
            return
        reason = None
        if len(unbooked) and np.isin(own, unbooked).mean() >= 0.8 and balance:
            reason = f"{ledger.header.shown(balance.column)} does not move with them"
        elif _repeats(ledger.amounts, own, rest, [*kinds.values()]) and not (balance and balance.is_whole):
            reason = "they repeat or add up other rows"
        elif _are_transfers(ledger, name, own, rest, balance):
            reason = "they look like money paid in or out"
        if reason:
            yield name, reason
            rows = rest


def _marked(ledger: Ledger, at: int, rows: Ints) -> dict[str, Ints]:
    """Among many values, such as symbols or comments: the empty one, and those that speak of a total or a flow."""
    words = ledger.words[at]
    codes = [] if at in ledger.numbers else np.unique(words.codes[rows]).tolist()
    codes = [code for code in codes if _is_marked(words.cells[code])]
    return {words.cells[code].strip(): rows[words.codes[rows] == code] for code in codes[:100]}


def _is_marked(cell: str) -> bool:
    if re.search(r"\d.*\d\D+\d", cell):  # A date or a reference, of which there may be very many.
        return False
    return not cell or speaks_of_a_flow(cell) or not TOTAL_WORDS.isdisjoint(fold(cell).split())


def _repeats(amounts: Floats, own: Ints, rest: Ints, others: list[Ints]) -> bool:
    """Whether they add up to what other rows do; or each is its neighbour, or the sum of the rows beside it."""
    total, slack = amounts[own].sum(), min(0.011, 1e-3 * np.abs(amounts[own]).mean())
    if abs(total) > slack and any(
        len(own) + len(one) > 3 and abs(amounts[one].sum() - total) <= slack for one in (rest, *others)
    ):
        return True
    places, sums = rest.searchsorted(own), np.append(0.0, np.cumsum(amounts[rest]))
    ways = (
        np.diff(sums[places], prepend=0.0),
        np.diff(sums[places], append=sums[-1]),
        *(
            amounts[rest][np.clip(places - back, 0, len(rest) - 1)]
            for back in (0, 1)
            if len(set(amounts[own])) > 2
        ),
    )
    return len(own) > 1 and any(np.mean(np.abs(way - amounts[own]) <= 3 * slack) >= 0.8 for way in ways)


def _are_transfers(ledger: Ledger, name: str, own: Ints, rest: Ints, balance: Balance | None) -> bool:
    """They are called so. Or they have no price, and are round or far larger."""
    if speaks_of_a_flow(name):
        return True
    if len(own) > len(rest) or len(rest) < 5 or is_profit(read_label(name)) or "pnl" in fold(name):
        return False
    ours, theirs = ledger.amounts[own], ledger.amounts[rest]
    size = np.median(np.abs(ours)) / np.quantile(np.abs(theirs), 0.9)
    is_round = not (ours % 50).any() and np.mean(theirs % 50 == 0) < 0.2
    swings = len(own) >= 10 and 0.25 < np.mean(ours > 0) < 0.75
    if not (is_round or size > (_FAR_LARGER if swings else _LARGER)):
        return False
    prices = (values for at, values in ledger.numbers.items() if not balance or at != balance.column)
    has_a_price = any(
        (values[own] > 0).all()
        and (values[rest] > 0).mean() > 0.9
        and (values[own] % 1).any()
        and len(set(values[rest][:50])) > 3
        for values in prices
    )
    has_a_side = any(
        all(ORDER.fullmatch(cell) or SIDE.fullmatch(cell) for cell in ledger.kinds(at, own) or ("",))
        for at in ledger.words
    )
    return not (has_a_price or has_a_side)


def _choose(ledger: Ledger, at: int, rows: Ints, why: str) -> InputError:
    kinds = ledger.kinds(at, rows)
    most = max(kinds, key=lambda name: len(kinds[name]))
    return InputError(
        f"{ledger.header.shown(at)} sets apart {listed([_described(ledger, *one) for one in kinds.items()])}, and "
        f"{why}. Give {_where(ledger, at, f'={most}')} to read one of them, or {_where(ledger, at, '=*')} if their "
        "amounts belong together."
    )


def _leave_out(ledger: Ledger, at: int, rows: Ints, odd: dict[str, str]) -> InputError:
    kinds = ledger.kinds(at, rows) or _marked(ledger, at, rows)
    named = listed([_described(ledger, name, kinds[name]) for name in odd])
    return InputError(
        f"{ledger.header.shown(at)} sets apart {named}: {listed(list(dict.fromkeys(odd.values())))}. Give "
        f"{' '.join(_where(ledger, at, f'!={name}') for name in odd)} to leave them out, or "
        f"{_where(ledger, at, '=*')} if they are results."
    )


def _described(ledger: Ledger, name: str, rows: Ints) -> str:
    shown = quoted(name) if name else "an empty cell"
    return f"{shown} ({counted(len(rows), 'row')}, {ledger.amounts[rows].sum():+,.2f})"


def _where(ledger: Ledger, at: int, condition: str) -> str:
    return flags("--where", ledger.header.key(at) + condition)
