"""A promised return, frozen when monitoring begins."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from fin_monitor.calibration.settings import Settings
from fin_monitor.compounding import drag, mean_for, yearly
from fin_monitor.data import Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.words import amount

# The relative error of a standard deviation is this over √n at a kurtosis of 4.
_SIGMA_ERROR = 0.87
_WILD, _FEWEST_TAMED = 4.0, 500


@dataclass(frozen=True)
class Promise:
    """It holds for the observations after ``after``, where a baseline of ``size`` ended.

    ``promised`` and ``floor`` are compounded returns a year, or money. ``sharpe`` is the promise, and ``gap`` its
    distance from the floor, in that baseline's yearly standard deviations. ``error`` is the standard error, an
    observation, of a promise that was read from the baseline: a strategy that never changes misses it by so much.
    """

    after: date
    size: int
    promised: float
    floor: float
    sharpe: float
    gap: float
    error: float


def make_promise(
    baseline: Observations, settings: Settings, per_year: float, kept: Promise | None
) -> Promise:
    """From this baseline, unless one is ``kept`` from an earlier design; then only its floor can change."""
    unit, size, sigma = baseline.unit, len(baseline), float(baseline.values.std(ddof=1))
    promised, floor = settings.yearly_amounts(unit)
    if kept is not None and kept.floor == floor:
        return kept
    error, origin = 0.0, f"--target {settings.target}"
    if kept is not None:
        promised = kept.promised
    elif settings.target_sharpe is not None:
        mean = settings.target_sharpe * _usual_sigma(baseline.values) / math.sqrt(per_year)
        promised = yearly(mean - drag(sigma, unit), sigma, per_year, unit)
        error = abs(mean) * _SIGMA_ERROR / math.sqrt(size)
        origin = f"--target-sharpe {settings.target_sharpe:g}"
    elif promised is None:
        promised, error = (
            yearly(float(baseline.values.mean()), sigma, per_year, unit),
            sigma / math.sqrt(size),
        )
    if promised <= floor:
        raise InputError(
            f"{origin if kept is None else 'The promise'} comes to {amount(promised, unit)} a year, which is not "
            f"above the floor of {amount(floor, unit)}. State a higher target, or give a lower --floor."
        )
    high, low = (
        (mean_for(value, sigma, per_year, unit) + drag(sigma, unit)) / sigma * math.sqrt(per_year)
        for value in (promised, floor)
    )
    if kept is not None:
        return Promise(kept.after, kept.size, promised, floor, kept.sharpe, high - low, kept.error)
    sharpe = high if settings.target_sharpe is None else settings.target_sharpe
    return Promise(baseline.day(-1), size, promised, floor, sharpe, high - low, error)


def _usual_sigma(values: Floats) -> float:
    """The standard deviation with returns held at 4σ. One wild spell would otherwise raise a promise for good.

    A short baseline has too few extremes rather than too many, and is taken as it is.
    """
    centred = values - values.mean()
    sigma = float(centred.std(ddof=1))
    for _ in range(4 if len(values) >= _FEWEST_TAMED else 0):
        sigma = float(np.clip(centred, -_WILD * sigma, _WILD * sigma).std(ddof=1))
    return sigma
