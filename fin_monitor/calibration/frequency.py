"""How often a series is observed, read from its dates."""

import math

import numpy as np

from fin_monitor.cadence import CADENCES, YEAR_DAYS
from fin_monitor.calibration.settings import MIN_BASELINE
from fin_monitor.data import Dates, Ints

TRADING_DAYS = 252

# The longest usual spacing in days, and the shortest baseline: a year of days, two of weeks, three of months.
# A ``young`` one may be shorter, for a question whose baseline has to give only the volatility and not the mean.
_MINIMUM_BASELINES = ((4, 250, 60), (10, 104, 26), (45, 36, 12), (math.inf, 20, 12))


def minimum_baseline(dates: Dates, *, young: bool = False) -> int:
    """The fewest observations a design may rest on. Only the first dates count, so it never changes."""
    spacing = np.median(_spacings(dates[:MIN_BASELINE])) if len(dates) > 1 else 1
    return minimum_for(float(spacing), young=young)


def minimum_for(spacing: float, *, young: bool) -> int:
    return next(sizes[young] for longest, *sizes in _MINIMUM_BASELINES if spacing <= longest)


def observations_per_year(dates: Dates) -> float:
    """Holes in the history are left out: they say nothing about how often the series is observed."""
    spacings = _spacings(dates)
    usual = spacings[spacings <= max(30, 14 * np.median(spacings))]
    return float(365.25 / usual.mean())


def usual_per_year(cadence: int) -> float:
    """Where there are too few dates to tell."""
    return YEAR_DAYS / CADENCES[cadence].days if cadence else TRADING_DAYS


def _spacings(dates: Dates) -> Ints:
    return np.diff(dates).astype(np.int64)
