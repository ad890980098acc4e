"""A file's rows into the stored ones: a later row takes the place of an earlier one of its date."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fin_monitor.data import Bars, Dates, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.rows import sameness
from fin_monitor.sources.rows.carrying import LastRow, check_meets, in_form_of
from fin_monitor.sources.rows.deriving import derive, period_amounts, span_of
from fin_monitor.sources.rows.merge import merge_bars, overwrite
from fin_monitor.sources.rows.restatements import Restatement, find_restatements
from fin_monitor.sources.rows.statements import with_starts
from fin_monitor.sources.rows.to_date import EVER
from fin_monitor.sources.rows.unfinished import is_overtaken
from fin_monitor.sources.rows.written import ANEW, CARRIED, FLOW, NOTHING, Rows


@dataclass(frozen=True)
class Joined:
    """All the ``rows`` of a series, the ``bars`` that they give, and what the file did to them.

    ``added`` counts the dates that gained a result or a price. ``replaced`` is the date of a stored row for a period
    in progress, which a later row has taken the place of. ``warnings`` say what had to be assumed. The rest is as in
    `Merged`.
    """

    rows: Rows
    bars: Bars
    added: int
    restatements: tuple[Restatement, ...] = ()
    rescaled: bool = False
    joined_blind: bool = False
    gained_payouts: bool = False
    replaced: date | None = None
    warnings: tuple[str, ...] = ()
    new_sizes: tuple[float, ...] = ()


def join(
    stored: Rows | None, incoming: Rows, last: LastRow | None = None, *, is_checked: bool = True
) -> Joined:
    """Raises InputError if the rows cannot be this series'. ``last`` marks a series that has no rows as written."""
    if stored is None:
        bars = derive(incoming)
        return Joined(incoming, bars, len(bars.present))
    before = derive(stored)
    if before.kind != incoming.values.kind:
        raise InputError(
            f"The stored series holds {before.kind}, the new data {incoming.values.kind}. {sameness.remedy(before)}"
        )
    old, new, replaced = _without_overtaken(in_form_of(incoming, stored, before, last), incoming, before)
    if new.form.to_date:
        old, new = with_starts(old, new)
    is_quoted = not (old.cells or new.cells)
    merged = merge_bars(old.values, new.values) if is_quoted else overwrite(old.values, new.values)
    inputs = {name: old.inputs.get(name, NOTHING).overlaid(column) for name, column in new.inputs.items()}
    rows = Rows(merged.bars, old.form, _cells(old, new), old.inputs | inputs, new.titles, new.trades)
    check_meets(rows)
    after = derive(rows)
    has_other_capital = isinstance(rows.form.capital, float) and (
        stored.form.capital != rows.form.capital or rows.dates[0] < before.dates[0]
    )
    if is_checked:
        if not merged.rescaled:
            are_fractions = before.kind == "returns" and not rows.is_money
            sameness.refuse_a_slip(
                old.values.entries, new.values.entries, new.dates, are_fractions=are_fractions
            )
        if CARRIED in rows.cells and before.kind != "prices":
            sameness.refuse_a_slip(
                before.entries, after.entries, new.dates, are_fractions=before.kind != "pnl"
            )
        if not (merged.gained_payouts or (has_other_capital and not merged.corrected and len(old.dates))):
            sameness.require_same_series(before, after, old.values, new.values)
    # Where the cells are new, or mean something else, only the returns show what has changed.
    is_recast = (
        merged.rescaled
        or has_other_capital
        or (stored.form.flows_at or "end") != (rows.form.flows_at or "end")
    )
    has_rows = CARRIED not in old.cells or (
        CARRIED in stored.cells and old.cells[CARRIED] is stored.cells[CARRIED]
    )
    by_result = new.dates[:0]
    if CARRIED in old.cells:
        by_result = np.intersect1d(
            new.dates, old.cells[CARRIED].without(old.dates if has_rows else by_result).dates
        )
    if is_recast and not merged.gained_payouts:
        by_result = before.present[1:][np.diff(after.present.searchsorted(before.present)) == 1]
    restatements = find_restatements(
        old if has_rows else replace(old, cells=rows.cells), rows, merged, before, after, by_result
    )
    return Joined(
        rows,
        after,
        added=len(after.entries.without(before.present)) + _no_longer_flat(old, new, before),
        restatements=tuple(restatements),
        rescaled=merged.rescaled,
        joined_blind=_may_miss_flows(old, new)
        if new.flows
        else merged.joined_blind and not rows.values.is_account,
        gained_payouts=merged.gained_payouts,
        replaced=replaced,
        new_sizes=sameness.sizes_of_new(before, after),
        warnings=tuple(_assumptions(stored, old, rows, restatements)),
    )


def _without_overtaken(old: Rows, new: Rows, before: Bars) -> tuple[Rows, Rows, date | None]:
    are_levels = before.kind == "prices" or new.form.to_date is not None
    if is_overtaken(before.dates, new.dates, are_levels=are_levels):
        return old.without(before.dates[-1:]), new, before.dates[-1].item()
    if is_overtaken(new.dates, before.dates, are_levels=are_levels):
        return old, new.without(new.dates[-1:]), None
    return old, new, None


def _no_longer_flat(old: Rows, new: Rows, before: Bars) -> int:
    """The days between two lists of trades that a late one brings."""
    if old.form.week is None:
        return 0
    unwritten = new.values.entries.without(old.dates).without(old.cells.get(CARRIED, NOTHING).dates)
    return len(unwritten) - len(unwritten.without(before.dates))


def _cells(old: Rows, new: Rows) -> dict[str, Observations]:
    """An empty cell says nothing, but one for flows says that there was none."""
    cells = dict(old.cells)
    for name in old.flows if new.flows and len(new.dates) else ():
        cells[name] = cells[name].without(_spoken_for(cells[name].dates, old.dates, new.dates))
    for name, column in new.cells.items():
        cells[name] = cells.get(name, NOTHING).overlaid(column)
    return {
        name: column[column.values != 0] if name.startswith(FLOW) else column
        for name, column in cells.items()
    }


def _spoken_for(booked: Dates, stored: Dates, incoming: Dates) -> Dates:
    """Those on the file's rows, and those between them that have no row of their own, as at a weekend."""
    within = booked[(booked >= incoming[0]) & (booked <= incoming[-1])]
    every = np.union1d(stored[stored.searchsorted(incoming[0]) :], incoming)
    spoken_for: Dates = within[np.isin(every[every.searchsorted(within)], incoming)]
    return spoken_for


def _may_miss_flows(old: Rows, new: Rows) -> bool:
    """Whether rows are missing just before the file's. Flows to date would show what was in them."""
    earlier = old.dates[old.dates <= new.dates[0]] if len(new.dates) else old.dates[:0]
    if not len(earlier) or all(flow.to_date for flow in new.flows.values()):
        return False
    usual = np.median(np.diff(earlier[-22:]).astype(np.int64)) if len(earlier) > 1 else 1
    return bool(np.busday_count(earlier[-1], new.dates[0]) > max(1.0, usual))


def _assumptions(stored: Rows, old: Rows, rows: Rows, restatements: list[Restatement]) -> list[str]:
    said = []
    starts = rows.cells.get(ANEW, NOTHING).without(stored.cells.get(ANEW, NOTHING).dates)
    said += [
        f"Its result to date is taken to begin again at zero on {day}, with a new statement."
        for day in starts.dates
    ]
    if stored.form.to_date and rows.form.to_date and (span := span_of(rows)) not in (span_of(stored), EVER):
        said.append(f"Its result to date is now taken to begin again at zero each {span}.")
    capital, is_older = rows.form.capital, len(old.dates) > 0 and rows.dates[0] < old.dates[0]
    if (
        isinstance(capital, float)
        and is_older
        and capital == stored.form.capital
        and CARRIED not in rows.cells
    ):
        earlier = float(np.nansum(period_amounts(rows)[rows.dates < old.dates[0]]))
        said.append(
            f"The capital of {capital:,.10g} is now that of {rows.dates[0]}, which changes every return. If it was "
            f"that of {old.dates[0]}, import the file again with --capital {capital - earlier:.2f}."
        )
    unseen = [one for one in restatements if one.cell not in rows.inputs and one.date == _first_written(rows)]
    if unseen and not any(one.size for one in unseen):
        said.append(
            f"Its row of {unseen[0].date} has changed, but the row before is not kept, so its return stays as it "
            "was. Import a file that begins before the change."
        )
    return said


def _first_written(rows: Rows) -> date | None:
    """Of the latest stretch, if history is carried."""
    carried = rows.cells.get(CARRIED, NOTHING).without(rows.dates).dates
    later = rows.dates[rows.dates > carried[-1]] if len(carried) else carried
    return later[0].item() if len(later) else None
