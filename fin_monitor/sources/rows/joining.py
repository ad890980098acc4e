"""A file's rows into the stored ones: a later row takes the place of an earlier one of its date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fin_monitor.data import NO_ENTRIES, Bars, Dates, Observations
from fin_monitor.sources.rows import sameness
from fin_monitor.sources.rows.carrying import LastRow, are_alike, carry, check_meets
from fin_monitor.sources.rows.deriving import derive, period_amounts, span_of
from fin_monitor.sources.rows.merge import merge_bars, overwrite
from fin_monitor.sources.rows.restatements import NO_MOVE, Restatement, find_restatements
from fin_monitor.sources.rows.statements import with_starts
from fin_monitor.sources.rows.to_date import EVER
from fin_monitor.sources.rows.unfinished import is_overtaken
from fin_monitor.sources.rows.written import ANEW, FLOW, Rows


@dataclass(frozen=True)
class Joined:
    """All the ``rows`` of a series, the ``bars`` that they give, and what the file did to them.

    ``added`` counts the dates that gained a result or a price. ``replaced`` is the date of a stored row for a period
    in progress, which a later row has taken the place of. ``warnings`` say what had to be assumed.
    ``new_sizes`` are those of `sameness.sizes_of_new`. The rest is as in `Merged`.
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
    sameness.require_same_kind(before, incoming.values)
    if keeps_its_rows := last is None and are_alike(stored, incoming):
        flows_at = incoming.form.flows_at or stored.form.flows_at
        old = replace(stored, form=replace(incoming.form, flows_at=flows_at))
    else:
        old = carry(stored, before, incoming, last)
    old, new, replaced = _without_overtaken(old, incoming, before)
    old, new = with_starts(old, new) if new.form.to_date else (old, new)

    merged = (
        overwrite(old.values, new.values) if old.cells or new.cells else merge_bars(old.values, new.values)
    )
    inputs = {name: old.inputs.get(name, NO_ENTRIES).overlaid(column) for name, column in new.inputs.items()}
    rows = Rows(merged.bars, old.form, _cells(old, new), old.inputs | inputs, new.titles, new.trades)
    check_meets(rows)
    after = derive(rows)

    # These change returns without changing a cell.
    is_recast = keeps_its_rows and _is_recast(stored, rows)
    if is_checked and not merged.rescaled:
        sameness.refuse_a_slip(old, new, before, after)
    if is_checked and not (merged.gained_payouts or (is_recast and not merged.corrected)):
        sameness.require_same_series(before, after, old.values, new.values)
    if (is_recast or merged.rescaled) and not merged.gained_payouts:
        by_result = before.present[1:][np.diff(after.present.searchsorted(before.present)) == 1]
    else:
        by_result = np.intersect1d(
            new.dates, (old.carried.without(old.dates) if keeps_its_rows else old.carried).dates
        )
    written = old if keeps_its_rows else replace(old, cells=rows.cells)
    restatements = find_restatements(written, rows, merged, before, after, by_result)
    return Joined(
        rows,
        after,
        added=len(after.entries.without(before.present)) + _no_longer_flat(old, new, before),
        restatements=tuple(restatements),
        rescaled=merged.rescaled,
        joined_blind=_may_miss_flows(old, new) if new.flows else merged.joined_blind and not after.is_account,
        gained_payouts=merged.gained_payouts,
        replaced=replaced,
        warnings=tuple(_assumptions(stored, rows, restatements)),
        new_sizes=sameness.sizes_of_new(before, after),
    )


def _is_recast(stored: Rows, rows: Rows) -> bool:
    """Whether flows count at another time, or the first capital has another amount or date."""
    old, new = stored.form, rows.form
    begins_earlier = not len(stored.carried) and rows.dates[0] < stored.dates[0]
    has_moved = isinstance(new.capital, float) and begins_earlier
    return bool(has_moved or old.capital != new.capital or (old.flows_at or "end") != (new.flows_at or "end"))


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
    unwritten = new.values.entries.without(old.dates).without(old.carried.dates)
    return len(unwritten) - len(unwritten.without(before.dates))


def _cells(old: Rows, new: Rows) -> dict[str, Observations]:
    """An empty cell says nothing, but one for flows says that there was none."""
    cells = dict(old.cells)
    for name in old.flows if new.flows and len(new.dates) else ():
        cells[name] = cells[name].without(_spoken_for(cells[name].dates, old.dates, new.dates))
    for name, column in new.cells.items():
        cells[name] = cells.get(name, NO_ENTRIES).overlaid(column)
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


def _assumptions(stored: Rows, rows: Rows, restatements: list[Restatement]) -> Iterator[str]:
    for day in rows.cells.get(ANEW, NO_ENTRIES).without(stored.cells.get(ANEW, NO_ENTRIES).dates).dates:
        yield f"Its result to date is taken to begin again at zero on {day}, with a new statement."
    if stored.form.to_date and rows.form.to_date and (span := span_of(rows)) not in (span_of(stored), EVER):
        yield f"Its result to date is now taken to begin again at zero each {span}."
    if len(unwritten := rows.carried.without(rows.dates).dates):
        first = rows.dates[rows.dates > unwritten[-1]][:1].tolist()
        if any(
            one.date in first and one.cell not in rows.inputs and one.size < NO_MOVE for one in restatements
        ):
            yield (
                f"Its row of {first[0]} has changed, but the row before is not kept, so its return stays as it was. "
                "Import a file that begins before the change."
            )
    elif (
        isinstance(capital := rows.form.capital, float)
        and capital == stored.form.capital
        and len(stored.dates)
    ):
        earlier = period_amounts(rows)[rows.dates < stored.dates[0]]
        if len(earlier):
            yield (
                f"The capital of {capital:,.10g} is now that of {rows.dates[0]}, which changes every return. If it was "
                f"that of {stored.dates[0]}, import the file again with --capital {capital - np.nansum(earlier):.2f}."
            )
