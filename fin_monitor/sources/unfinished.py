"""The row of a period in progress, such as a month to date, which the period's later row replaces."""

from dataclasses import replace

import numpy as np

from fin_monitor.cadence import CADENCES, Cadence, cadence_of_each
from fin_monitor.data import Bars, Dates, rows_of
from fin_monitor.exceptions import InputError

_TELLING = 6


def without_overtaken(earlier: Bars, later: Bars) -> Bars:
    """``earlier`` without its last row, if ``later`` has another in its place for more of the same period."""
    dates = earlier.dates
    if (
        not len(dates)
        or dates[-1] in later.dates
        or not len(following := later.dates[later.dates > dates[-1]])
    ):
        return earlier
    last, final = dates[-1], following[0]
    whole = np.union1d(dates[:-1], later.dates[later.dates < last])
    if (cadence := _cadence(whole)) is None:
        return earlier
    previous = whole[-1]
    # Further rows inside the period show that the series has gone over to shorter periods.
    if _days(previous, final) > cadence.most or _days(previous, following[1:2]) <= cadence.most:
        return earlier
    same_month = cadence.months and last.astype("datetime64[M]") == final.astype("datetime64[M]")
    cut_short = _days(previous, last) < cadence.fewest
    if not (same_month or cut_short or not cadence.months):
        return earlier
    overlaps = later.dates[0] < last
    if (
        earlier.kind != "prices"
        and not overlaps
        and max(_days(previous, last), _days(last, final)) <= CADENCES[0].most
    ):
        raise InputError(
            f"The row of {final} may be one day's, after that of {last}, or the {cadence.name} to date, in its place. "
            f"Export the rows from {previous} on, with that of {last} only if it stays."
        )
    return replace(earlier, **rows_of(earlier, slice(-1)))


def _cadence(dates: Dates) -> Cadence | None:
    """Of the latest dates, if it is longer than a day."""
    fits = cadence_of_each(np.diff(dates[-_TELLING - 1 :]).astype(np.int64))
    return (
        CADENCES[fits[-1]]
        if len(fits) and fits[-1] > 0 and 2 * np.sum(fits == fits[-1]) > len(fits)
        else None
    )


def _days(start: np.datetime64, end: np.datetime64 | Dates) -> float:
    """Infinite if there is no end."""
    return float(np.min((end - start).astype(np.float64), initial=np.inf))
