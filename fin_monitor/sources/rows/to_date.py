"""Each period's result, from results that are written to date."""

import calendar
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Dates, Floats

PLAINLY = 8.0
"""The logarithm of the likelihood ratio, about 3,000 to 1, above which one reading is plainly the better."""

# A result to date of more than so many usual periods is no single period's.
_ONE_PERIOD = 4
_FIRST_ROWS = 250


class Span(NamedTuple):
    """For how many ``months`` a result to date runs before it begins again at zero, as it does in month ``first``."""

    months: int = 10**6
    first: int = 1

    def __str__(self) -> str:
        return {1: "month", 3: "quarter", 12: calendar.month_name[self.first]}.get(self.months, "")


EVER = Span()
SPANS = (EVER, Span(1), Span(3), *(Span(12, month) for month in range(1, 13)))


def by_period(dates: Dates, to_date: Floats, span: Span, anew: NDArray[np.bool_], compounds: bool) -> Floats:
    """The count begins again with each span, and on the rows marked ``anew``.

    The first row counts as a period if it is of a period's size. Otherwise it began earlier, and has no result.
    """
    restarts = np.append(True, begins_anew(dates, span)) | anew
    results = period_results(to_date, np.where(restarts, 0.0, np.roll(to_date, 1)), compounds)
    if len(results) > 1 and not anew[0] and not 0 < abs(to_date[0]) <= largest_period(results[1:_FIRST_ROWS]):
        results[0] = np.nan
    return results


def largest_period(results: Floats) -> float:
    return _ONE_PERIOD * float(np.sqrt(np.mean(results**2)))


def likeliest_span(dates: Dates, to_date: Floats, usual: Span) -> Span:
    """The ``usual`` one, unless the results plainly fall back to zero at other turns."""
    turns = np.flatnonzero(begins_anew(dates, Span(1))) + 1
    if not len(turns):
        return usual
    steps, months = np.diff(to_date), np.append(dates[0], dates[turns])
    within = np.delete(steps, turns - 1)
    # A loss on the first of a month also brings a result nearer to zero, but not within a period of it.
    reach = 2 * largest_period(within) if len(within) > 1 else np.inf
    misfits = {}
    for span in (usual, *SPANS):
        restarts = begins_anew(months, span)
        at_turns = np.where(restarts, to_date[turns], steps[turns - 1])
        if span == usual or 2 * np.sum(np.abs(at_turns[restarts]) > reach) <= restarts.sum():
            misfits[span] = float(within @ within + at_turns @ at_turns) + 1e-12
    best = min(misfits, key=misfits.__getitem__)
    return best if len(steps) / 2 * np.log(misfits[usual] / misfits[best]) > PLAINLY else usual


def period_results(to_date: Floats, before: Floats, compounds: bool) -> Floats:
    """From the results to date at the end of each period, and at its start."""
    if not compounds:
        return to_date - before
    return np.where(before > -1, (to_date - before) / np.where(before > -1, 1 + before, 1.0), 0.0)


def begins_anew(dates: Dates, span: Span) -> NDArray[np.bool_]:
    """For each date but the first, whether it lies in another span than the date before."""
    if span == EVER:
        return np.zeros(max(len(dates) - 1, 0), np.bool_)
    months = dates.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    return np.diff((months + 1 - span.first) // span.months).astype(np.bool_)


def changes_within(dates: Dates, to_date: Floats, span: Span) -> Floats:
    """Of each row but the first, leaving compounding aside."""
    return np.where(begins_anew(dates, span), to_date[1:], np.diff(to_date))
