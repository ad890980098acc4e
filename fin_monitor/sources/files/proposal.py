"""A reading is proposed from the headers and the flags: which rows and columns make each series, and of what kind."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import kinds, symbols
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import Pick
from fin_monitor.sources.files.companions import is_logarithmic
from fin_monitor.sources.files.labels import PRICE_ROLES
from fin_monitor.sources.files.ledger import Ledger
from fin_monitor.sources.files.options import FileKind, ReadOptions
from fin_monitor.sources.files.readings import Reading
from fin_monitor.sources.files.recall import Readings, meaning

_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
"""Numbers that research databases write for "no value"."""
_SHORT = 60
"""With fewer values than this, a file's series are of the kind that they were in their earlier one."""


@dataclass(frozen=True, eq=False)
class Draft:
    """``rows`` have a value. ``every_row`` also has the series' others, which may hold a payout or a flow."""

    symbol: str
    pick: Pick
    rows: Ints
    every_row: Ints


@dataclass(frozen=True, eq=False)
class Proposal:
    """``options`` hold what the user has said, and what the header does. The column ``symbols`` names series."""

    cells: Cells
    drafts: list[Draft]
    kind: FileKind
    options: ReadOptions
    symbols: int | None
    ledger_of: Callable[[int], Ledger]


def propose(cells: Cells, default_symbol: str, earlier: Readings, stored: Readings) -> Proposal:
    """``earlier`` are the readings of its series' last files, and ``stored`` those of all series."""
    column, whole = _drafts(cells, default_symbol, earlier, stored)
    drafts = [with_values(cells, draft) for draft in _chosen(whole, cells.options.symbol)]
    if not (valued := [draft for draft in drafts if len(draft.rows)]):
        raise no_values(cells)
    options = _as_its_header_says(cells, valued[0])
    kind = _kind(cells, options, valued, whole if len(drafts) < len(whole) else [])
    picks = {pick.column: pick for pick in cells.plan.picks}
    return Proposal(cells, drafts, kind, options, column, cache(lambda at: Ledger(cells, picks[at])))


def no_values(cells: Cells) -> InputError:
    name = cells.header.shown(cells.plan.picks[0].column)
    return InputError(f"{name} has no values. Give --column one of: {cells.header.choices()}.")


def with_values(cells: Cells, draft: Draft) -> Draft:
    cells.check_readable(draft.pick.column, draft.rows)
    if (present := _present(cells, draft)).all():
        return draft
    if present.any():
        cells.skip(draft.rows[~present], "without a value")
    return replace(draft, rows=draft.rows[present])


def _present(cells: Cells, draft: Draft) -> NDArray[np.bool_]:
    values = cells.values(draft.pick.column, draft.rows)
    present: NDArray[np.bool_] = np.isfinite(values)
    # Any amount can be a loss, so money has no codes for a missing value.
    if (values < -99).any() and (cells.options.kind or draft.pick.role) != "pnl":
        present &= ~np.isin(values, _MISSING_CODES)
    return present


def _drafts(
    cells: Cells, default: str, earlier: Readings, stored: Readings
) -> tuple[int | None, list[Draft]]:
    """With the column of their symbols."""
    plan, header, picks = cells.plan, cells.header, cells.plan.picks
    kept = {dates: np.flatnonzero(rows.kept) for dates, rows in cells.dated.items()}
    rows, title = cells.dated[picks[0].dates], header.title(picks[0].column)
    column = symbols.telling_column(cells.body, plan.spare, rows) if plan.symbols is None else plan.symbols
    if column is None and len(picks) == 1:
        if stored.keys().isdisjoint((default.casefold(), title.casefold())) and cells.options.symbol is None:
            column = symbols.lone_name(cells, plan.spare, rows, stored)
        elif picks[0].symbol in (None, title):
            picks = [
                replace(picks[0], symbol=_stored_name(default, title, earlier, stored) or picks[0].symbol)
            ]
    if column is None or len(kept) > 1:
        names = [symbols.tidy(pick.symbol or default or header.title(pick.column)) for pick in picks]
        return plan.symbols, [
            Draft(name, pick, kept[pick.dates], kept[pick.dates])
            for name, pick in zip(names, picks, strict=True)
        ]
    groups = symbols.group_rows(cells.body.words[column], kept[picks[0].dates], rows.days)
    if "" in groups and len(groups) <= 2:
        groups = {max(groups) or symbols.tidy(default): kept[picks[0].dates]}
    elif (nameless := groups.pop("", None)) is not None:
        if len(valued := nameless[~np.isnan(cells.values(picks[0].column, nameless))]):
            raise InputError(
                f"line {cells.line(valued[0])} has no symbol in {header.shown(column)}. "
                "Fill it in, or give another --symbol-column."
            )
        cells.skip(nameless, "without a value")
    return column, [
        Draft(name if len(picks) == 1 else symbols.tidy(f"{name} {pick.symbol}"), pick, part, part)
        for name, part in groups.items()
        for pick in picks
    ]


def _stored_name(file: str, title: str, earlier: Readings, stored: Readings) -> str | None:
    """Whether its column or its file names a series depends on the other columns, which may be empty tonight."""
    if name := next((name for name in (file, title) if name.casefold() in earlier), None):
        return name
    # Another header must not make a new series of rows that needed flags.
    needs_flags = meaning(stored.get(file.casefold(), Reading()))
    return file if needs_flags and title.casefold() not in stored else None


def _chosen(drafts: list[Draft], wanted: str | None) -> list[Draft]:
    if wanted is not None and len(drafts) == 1:
        drafts = [replace(drafts[0], symbol=symbols.tidy(wanted))]
    elif wanted is not None:
        drafts = [drafts[symbols.select([draft.symbol for draft in drafts], wanted)]]
    symbols.check_distinct([symbols.checked(draft.symbol) for draft in drafts])
    return drafts


def _as_its_header_says(cells: Cells, draft: Draft) -> ReadOptions:
    options, label = cells.options, cells.header.labels[draft.pick.column]
    stated = options.kind or cells.known.get("kind")
    if options.cumulative is None and stated not in ("prices", "account") and not options.flow_columns:
        values = cells.values(draft.pick.column, draft.rows[cells.in_time_order(draft.pick, draft.rows)])
        values = values / (100 if options.kind == "percent-returns" else 1)
        options = replace(
            options, cumulative=kinds.is_named_to_date(label, values, stated is not None) or None
        )
    if options.log_returns is None and is_logarithmic(label) and kinds.is_named_as_return(label):
        options = replace(options, log_returns=True)
    return options


def _kind(cells: Cells, options: ReadOptions, drafts: list[Draft], whole: list[Draft]) -> FileKind:
    """A series that is picked from the ``whole`` table is of its kind, if that is all of one."""
    known = None if options.kind else cells.known.get("kind")
    if known and len(drafts[0].rows) < _SHORT:
        return known
    others = [replace(draft, rows=draft.rows[_present(cells, draft)]) for draft in whole]
    if others := [draft for draft in others if len(draft.rows)]:
        with suppress(InputError):
            return _kind_of(cells, options, others)
    try:
        return _kind_of(cells, options, drafts)
    except InputError:
        if known:
            return known
        raise


def _kind_of(cells: Cells, options: ReadOptions, drafts: list[Draft]) -> FileKind:
    pick, header, given = drafts[0].pick, cells.header, options.kind
    name, label = header.shown(pick.column), header.labels[pick.column]
    # A thousand values of a few hundred series tell as much as all of them.
    some = drafts[:: max(1, len(drafts) // 300)]
    samples = [cells.values(draft.pick.column, draft.rows[-2000:]) for draft in some]
    if given == "account" or options.flow_columns:
        return "prices"
    if given is None and kinds.is_in_basis_points(label):
        return "percent-returns"
    if given:
        priced = pick.role in PRICE_ROLES[:-1] and all(values.min() >= 0 for values in samples)
        if given == "pnl" and _is_signed(cells, drafts[0]):
            raise InputError(f"{name} holds percentages, not money. Give --kind percent-returns.")
        if given != "prices" and priced and not options.columns and np.median(samples[0]) > 1:
            raise InputError(
                f"{name} holds prices. Leave out --kind, or name the right column with --column."
            )
        return given
    role = pick.role if len({draft.pick.role for draft in drafts}) == 1 else None
    signed = {_is_signed(cells, draft) for draft in drafts} == {True}
    is_money = options.capital_given or (options.sum_by_day and not options.columns)
    if is_money and not signed and not kinds.is_named_as_return(label):
        return "pnl"
    days = np.unique(cells.dates(pick, drafts[0].rows[:200])).astype(np.int64)
    daily = len(days) < 2 or bool(np.median(np.diff(days)) < 20)
    if options.cumulative:
        return kinds.kind_to_date(samples, role, name, signed, daily)
    if role != "pnl" and (options.log_returns or options.losses_positive or options.sum_by_day):
        role = "return"
    elif role is None and len(drafts) == 1 and options.columns:
        # Cash never loses, and only the returns beside it show that it is no price.
        beside = [one.entries.values for one in cells.beside(pick, drafts[0].every_row)]
        role = "return" if kinds.is_among_returns(samples[0], beside) else None
    return kinds.find_kind(samples, [header.title(one.pick.column) for one in some], role, signed, daily)


def _is_signed(cells: Cells, draft: Draft) -> bool:
    """Whether the values carry per cent signs."""
    numbers = cells.body.numbers[draft.pick.column]
    if numbers.percent is None or not (signed := numbers.percent[draft.rows]).any():
        return False
    if (unsigned := ~signed & (numbers.values[draft.rows] != 0)).any():
        raise InputError(
            f"line {cells.line(draft.rows[signed.argmax()])} has a % sign and line "
            f"{cells.line(draft.rows[unsigned.argmax()])} has none. Correct one, or give --kind."
        )
    return True
