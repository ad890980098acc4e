"""What the dates of a series say: its usual spacing, its gaps, and whether it is overdue."""

from datetime import date, timedelta
from statistics import median_low

import numpy as np

from fin_monitor.cadence import cadences_so_far
from fin_monitor.data import Dates

GAP_SPACINGS = 14
_RECENT = 21
# Nothing is known before the first spacing, so it is a gap only if it would be one in a monthly series.
_FIRST_SPACING = 31
# The longest regular closures, Japan's Golden Week and the lunar new year, last about ten days.
_HOLIDAY_DAYS = 10
_SHORTEST_HOLE = 13
# In weekdays. Few markets close for so long, and those that do, do so every year.
_FEWEST_LOST = 3
_HOLIDAYS_RECUR = np.timedelta64(400, "D")


def usual_spacing(dates: Dates) -> float:
    """The median number of days between the recent dates; 1 if there are too few to tell."""
    spacings = np.diff(dates[-_RECENT - 1 :]).astype(np.int64)
    if len(spacings) and (cadences := cadences_so_far(spacings.astype(np.float64))).any():
        # After a change of cadence, only the spacings since then are usual.
        spacings = spacings[max(np.flatnonzero(cadences != cadences[-1]), default=0) :]
    return float(median_low(spacings.tolist() or [1]))


def find_gaps(dates: Dates) -> list[tuple[int, float]]:
    """The position of each date that ends a gap, with the usual spacing of the dates before it."""
    spacings = np.diff(dates).astype(np.int64)
    # No median is below the shortest spacing so far, which spares a clean series all the medians.
    shortest = np.minimum.accumulate(np.minimum(spacings, _FIRST_SPACING))
    shortest = np.concatenate(([_FIRST_SPACING], shortest))[:-1]
    gaps = []
    for i in np.flatnonzero(spacings > GAP_SPACINGS * shortest).tolist():
        usual = usual_spacing(dates[: i + 1]) if i else _FIRST_SPACING
        # The spacing that establishes a longer cadence is no gap.
        if spacings[i] > GAP_SPACINGS * max(usual, usual_spacing(dates[: i + 2]) if i else 0):
            gaps.append((i + 1, usual))
    return gaps


def next_weekday(day: date) -> date:
    return day + timedelta(days=1 if day.weekday() < 4 else 7 - day.weekday())


def ends_its_month(day: date) -> bool:
    """Whether no weekday of its month comes after it."""
    return next_weekday(day).month != day.month


def is_overdue(last_date: date, usual_spacing_days: float, today: date, grace: float) -> bool:
    return (today - last_date).days > 2 * usual_spacing_days + grace


def staleness(
    last_date: date, usual_spacing_days: float, today: date, grace: float = _HOLIDAY_DAYS
) -> str | None:
    """A message if the next value is overdue. Weekends, holiday weeks and one late period are not."""
    age = (today - last_date).days
    if not is_overdue(last_date, usual_spacing_days, today, grace):
        return None
    usual = "every trading day" if usual_spacing_days < 2 else f"every {usual_spacing_days:.0f} days"
    return f"The latest value is from {last_date}, {age} days ago; one usually arrives {usual}."


def find_holes(dates: Dates) -> list[tuple[int, int]]:
    """For weekly or longer periods, the position of each date that follows missing ones, and their number.

    Several like spacings in a row, of three periods or more, are a change of frequency.
    """
    spacings, holes = np.diff(dates).astype(np.int64), []
    for i in np.flatnonzero(
        spacings >= max(_SHORTEST_HOLE, 1.6 * spacings.min(initial=_FIRST_SPACING))
    ).tolist():
        usual = usual_spacing(dates[: i + 1] if i > 2 else dates[: _RECENT + 1])
        periods = round(spacings[i] / usual)
        alike = np.abs(spacings[max(i - 1, 0) : i + 2] / spacings[i] - 1) < 0.2
        if usual >= 7 and periods > 1 and (periods == 2 or alike.sum() == 1):
            holes.append((i + 1, periods - 1))
    return holes


def find_lost_days(dates: Dates) -> list[tuple[int, int]]:
    """For daily values, the position of each date after unusually many weekdays without one, and their number."""
    days, lacking = np.diff(dates).astype(np.int64), np.busday_count(dates[:-1] + 1, dates[1:])
    found = []
    for i in np.flatnonzero(lacking >= _FEWEST_LOST).tolist():
        lately = lacking[dates.searchsorted(dates[i] - _HOLIDAYS_RECUR) : i]
        if len(lately) >= _RECENT and lacking[i] > lately.max() and np.median(days[i - _RECENT : i]) == 1:
            found.append((i + 1, int(lacking[i])))
    return found


def skipped_weekdays(stored_through: date, incoming: Dates, whole: Dates, worked: Dates) -> list[date]:
    """Those after ``stored_through`` that a daily series lacks once ``incoming`` has made it ``whole``.

    Inside a file a day without a value is a holiday, unless something else shows that it was ``worked``. The last
    such day may only be late.
    """
    start = np.datetime64(stored_through) + 1
    recent = whole[whole < start][-_RECENT:]
    if not len(recent) or np.busday_count(recent[0], start) > 1.25 * len(recent):
        return []
    days = np.setdiff1d(np.union1d(np.arange(start, incoming[0]), worked[worked >= start]), whole)
    days = days[np.is_busday(days)]
    is_late = len(days) == 1 and days[0] > whole[-1]
    return [] if is_late else days.tolist()
