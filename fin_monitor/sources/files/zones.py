"""Which day a time stamp belongs to. A stamp in UTC may fall on the day before or after its trading day."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from fin_monitor.data import Floats, Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.wording import quoted

_DAY = 86_400
# Midnight in Auckland, the first market of the day.
_FIRST_MIDNIGHT = 11 * 3600
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo("UTC" if name.upper() in ("UTC", "GMT") else name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{quoted(name)} is no time zone. Give --time-zone a name such as America/New_York, Asia/Tokyo or UTC."
        ) from None


def in_zone(days: Ints, seconds: Floats, offsets: Floats, zone: ZoneInfo) -> tuple[Ints, Floats]:
    """The local day and time of each stamp. ``offsets`` are from UTC, in seconds; NaN is taken as UTC."""
    moments = pd.DatetimeIndex(
        (days * _DAY + seconds - np.nan_to_num(offsets)).astype("datetime64[s]"), tz="UTC"
    )
    local = moments.tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    return local // _DAY, local % _DAY + seconds % 1


def eastern_midnights(days: Ints, seconds: Floats, *, known: bool = False) -> Ints | None:
    """The trading days, if the stamps are midnight east of Greenwich. In UTC that is a week from Sunday to Thursday.

    London's midnight is the day before only in summer. ``known`` says that an earlier file was of this sort.
    """
    late = seconds >= _FIRST_MIDNIGHT
    if not late.any() or (seconds % 900).any() or seconds[~late].any():
        return None
    before, after = (np.bincount(_weekdays(each), minlength=7) for each in (days, days + late))
    return days + late if known or (before[_SUNDAY] > 1 and not after[_SATURDAY:].any()) else None


def shifted_week(days: Ints) -> int:
    """1 if the week of daily dates runs from Tuesday to Saturday, -1 if from Sunday to Thursday, or else 0.

    It may do so only in winter or only in summer, if the stamps are near midnight.
    """
    days = np.unique(days)
    weekdays = _weekdays(days)
    for shift, extra, lacking in ((1, _SATURDAY, _MONDAY), (-1, _SUNDAY, _FRIDAY)):
        ends = days[weekdays == extra]
        full = ends[np.isin(ends - 2 * shift, days) | np.isin(ends - 3 * shift, days)]
        other = _SATURDAY + _SUNDAY - extra
        without = ~np.isin(full + (lacking - extra if shift > 0 else lacking + 1), days)
        if without.sum() > max(1, 0.9 * len(ends)) and not (weekdays == other).any():
            return shift
    return 0


def _weekdays(days: Ints) -> Ints:
    return (days + 3) % 7
