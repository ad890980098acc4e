"""Statements that each count a result to date from their own start."""

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import NO_ENTRIES, Dates, Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.rows.deriving import period_amounts, span_of
from fin_monitor.sources.rows.splice import rounding_step
from fin_monitor.sources.rows.to_date import begins_anew, largest_period
from fin_monitor.sources.rows.written import ANEW, FEW, Rows


def with_starts(stored: Rows, incoming: Rows) -> tuple[Rows, Rows]:
    """Both, so that their rows can be put together: each new count is marked, and no row goes into another's."""
    if not len(stored.dates) or not len(incoming.dates):
        return stored, incoming
    starts = stored.cells.get(ANEW, NO_ENTRIES).dates
    if (start := _own_start(stored, incoming)) is not None:
        starts = np.union1d(starts, start)
    own = _own_start(incoming, stored)
    # The starts that the file counts straight through.
    passed = starts[starts > (incoming.dates if own is None else own)[0]]
    passed = passed[_differ(stored.values.entries.on(passed), incoming.values.entries.on(passed))]
    if len(passed) and _goes_on_after(stored, incoming, starts[starts > passed[-1]]):
        _require_agreement(stored, incoming)
        incoming, passed = incoming.where(incoming.dates < passed[-1]), passed[:-1]
    starts = np.setdiff1d(starts, passed)
    if own is not None and _goes_on_after(stored, incoming, starts):
        _require_agreement(stored, incoming)
        return stored, incoming.where(slice(0))
    if own is not None:
        starts, incoming = np.union1d(starts, own), incoming.where(incoming.dates >= own[0])
    marks = Observations(starts, np.ones(len(starts)))
    return stored.with_cell(ANEW, marks) if len(starts) or ANEW in stored.cells else stored, incoming


def _own_start(rows: Rows, other: Rows) -> Dates | None:
    """The date on which ``rows`` begin a count of their own, if ``other`` has been counting since before."""
    first, written, earlier = rows.dates[0], rows.values.values, other.dates < rows.dates[0]
    if not earlier.any() or len(written) < 2:
        return None
    theirs, row = other.values.values, int(earlier.sum())
    if first in other.dates:
        near = 2 * rounding_step(written) * (len(written) > 2) + 1e-9 * abs(theirs[row])
        if abs(written[0] - theirs[row]) <= max(near, 1e-12):
            return None
        is_own = abs(abs(written[0]) - abs(period_amounts(other)[row])) <= near
        return rows.dates[:1] if is_own else rows.dates[1:2] if written[0] == 0 else None
    # With no date in common it may also be a loss of all that was gained. A night's few rows are taken so.
    reach = largest_period(np.diff(written))
    is_own = len(written) > FEW and abs(written[0]) <= reach and abs(written[0] - theirs[row - 1]) > reach
    is_usual = begins_anew(np.array([other.dates[row - 1], first]), span_of(other))[0]
    return rows.dates[:1] if is_own and not is_usual else None


def _goes_on_after(stored: Rows, incoming: Rows, later_starts: Dates) -> bool:
    """Whether the stored row after the file's last is of a count that began before."""
    after = stored.dates[stored.dates > incoming.dates[-1]]
    is_covered = len(after) == 0 or after[0] in later_starts
    return not is_covered and stored.dates[stored.dates.searchsorted(after[0]) - 1] in incoming.dates


def _require_agreement(stored: Rows, incoming: Rows) -> None:
    old, new = (Observations(rows.dates, period_amounts(rows)) for rows in (stored, incoming))
    step = max(rounding_step(rows.values.values) for rows in (stored, incoming))
    # A result is comparable only if both count it from the same date.
    inside = np.append(False, np.diff(old.dates.searchsorted(new.dates)) == 1) & np.roll(
        np.isin(new.dates, old.dates), 1
    )
    differs = inside & _differ(old.on(new.dates), new.values, 4 * step)
    if differs.any():
        raise InputError(
            f"The file counts to date from another start than the stored rows, and differs from them on "
            f"{new.dates[differs][0]}. To correct that day, export the rows through {stored.dates[-1]}."
        )


def _differ(first: Floats, second: Floats, rounding: float = 0.0) -> NDArray[np.bool_]:
    """Where both have a value."""
    return np.asarray(np.abs(first - second) > rounding + 1e-9 * np.abs(second) + 1e-12)
