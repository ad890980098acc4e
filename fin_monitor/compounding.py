"""Returns over several observations. Log returns and fractions compound; profits in money add up."""

import math

import numpy as np

from fin_monitor.data import Floats, Unit

# A loss of everything has no logarithm.
_LEAST = -1 + 1e-12
TOTAL_LOSS = math.log(1e-12)
"""The log return that stands for -100%."""

# A sum that holds a total loss lies below this, whatever was gained before.
_NOTHING_LEFT = math.log(1e-8)


def additive(values: Floats, unit: Unit) -> Floats:
    """The returns in the form that can be summed: logarithms, or money."""
    return np.log1p(np.maximum(values, _LEAST)) if unit == "simple" else values


def in_unit(values: Floats, unit: Unit) -> Floats:
    """The inverse of `additive`."""
    return np.where(values <= TOTAL_LOSS, -1.0, np.expm1(values)) if unit == "simple" else values


def as_fractions(values: Floats, unit: Unit) -> Floats:
    """The returns to which a Sharpe ratio refers: fractions, or money."""
    return np.expm1(values) if unit == "log" else values


def from_additive(total: float, unit: Unit) -> float:
    """A sum of `additive` values as a fraction, or as money."""
    if unit == "money":
        return float(total)
    return -1.0 if total < _NOTHING_LEFT else math.expm1(min(total, 700.0))


def compounded(values: Floats, unit: Unit) -> float:
    return from_additive(float(additive(values, unit).sum()), unit)


def drag(sigma: float, unit: Unit) -> float:
    """How far the mean of these returns lies below that of the fractions, to which a Sharpe ratio refers."""
    return sigma**2 / 2 if unit == "log" else 0.0


def yearly(mean: float, sigma: float, per_year: float, unit: Unit) -> float:
    """The compounded return a year of observations with this mean. Volatility drags on fractions."""
    growth = float(additive(np.array(mean), unit)) - (sigma**2 / 2 if unit == "simple" else 0)
    return from_additive(growth * per_year, unit)


def mean_for(a_year: float, sigma: float, per_year: float, unit: Unit) -> float:
    """The inverse of `yearly`."""
    if unit == "money":
        return a_year / per_year
    growth = float(np.log1p(max(a_year, _LEAST))) / per_year
    return float(np.expm1(growth + sigma**2 / 2)) if unit == "simple" else growth
