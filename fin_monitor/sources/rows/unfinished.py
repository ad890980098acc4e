"""The row of a period in progress, such as a month to date, which the period's later row replaces."""

import numpy as np

from fin_monitor.cadence import CADENCES, Cadence, cadence_of_each
from fin_monitor.data import Dates
from fin_monitor.exceptions import InputError

_TELLING = 6


def is_overtaken(earlier: Dates, later: Dates, *, are_levels: bool) -> bool:
    """Whether ``later`` has a row in the place of the last of ``earlier``, for more of the same period."""
    if not len(earlier) or earlier[-1] in later or not len(following := later[later > earlier[-1]]):
        return False
    last, final = earlier[-1], following[0]
    whole = np.union1d(earlier[-_TELLING - 2 : -1], later[later < last])
    if (cadence := _cadence(whole)) is None:
        return False
    previous = whole[-1]
    # Further rows inside the period show that the series has gone over to shorter periods.
    if _days(previous, final) > cadence.most or _days(previous, following[1:2]) <= cadence.most:
        return False
    same_month = cadence.months and last.astype("datetime64[M]") == final.astype("datetime64[M]")
    cut_short = _days(previous, last) < cadence.fewest
    if not (same_month or cut_short or not cadence.months):
        return False
    overlaps = later[0] < last
    if not (are_levels or overlaps) and max(_days(previous, last), _days(last, final)) <= CADENCES[0].most:
        raise InputError(
            f"The row of {final} may be one day's, after that of {last}, or the {cadence.name} to date, in its place. "
            f"Export the rows from {previous} on, with that of {last} only if it stays."
        )
    return True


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
