"""How often a series is observed, read from its dates."""

import numpy as np

from fin_monitor.calibration.settings import MIN_BASELINE
from fin_monitor.data import Dates, Ints

# The longest usual spacing in days, and the shortest baseline: a year of days, two of weeks, three of months.
_MINIMUM_BASELINES = ((4, 250), (10, 104), (45, 36))
# Observations a year. Unchanged prices are not scored, so a daily series may have far fewer than 252.
_PERIODS = ((150, 370, "day"), (44, 54, "week"), (10.5, 12.5, "month"), (3.5, 4.5, "quarter"))


def period(per_year: float) -> str:
    """What one observation of the series is."""
    return next((name for low, high, name in _PERIODS if low <= per_year <= high), "observation")


def minimum_baseline(dates: Dates) -> int:
    """The fewest observations a design may rest on. Only the first dates count, so it never changes."""
    spacing = np.median(_spacings(dates[:MIN_BASELINE])) if len(dates) > 1 else 1
    return next((size for longest, size in _MINIMUM_BASELINES if spacing <= longest), MIN_BASELINE)


def observations_per_year(dates: Dates) -> float:
    """Holes in the history are left out: they say nothing about how often the series is observed."""
    spacings = _spacings(dates)
    usual = spacings[spacings <= max(30, 14 * np.median(spacings))]
    return float(365.25 / usual.mean())


def _spacings(dates: Dates) -> Ints:
    return np.diff(dates).astype(np.int64)
