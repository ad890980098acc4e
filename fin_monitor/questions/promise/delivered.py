"""What an investor got between two dates: the figures that can be checked against a statement."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.cadence import IRREGULAR, YEAR_DAYS, cadence_of_each
from fin_monitor.compounding import additive, as_fractions, from_additive
from fin_monitor.data import Floats
from fin_monitor.questions.promise.dependence import Dependence
from fin_monitor.record import Record

FEWEST = 6
"""Fewer returns say too little about their own spread."""

# With fewer returns than these, the spread is taken as no less than the baseline's, and the dependence as its.
_OWN_SPREAD, _OWN_DEPENDENCE = 20, 60


class Estimate(NamedTuple):
    """With its 95% interval."""

    value: float
    low: float
    high: float


def yearly_return(part: Record, usual_sd: float, usual_dependence: float) -> Estimate:
    """Compounded, or in money. ``usual_sd`` is that of a year's independent returns."""
    steps = additive(part.values, part.unit)
    sd = _yearly_sd(steps, part) if len(part) > 1 else 0.0
    if np.count_nonzero(steps) < _OWN_SPREAD:
        sd = max(sd, usual_sd)
    rate, spread = float(steps.sum()) / part.years, sd * _reach(part, steps, usual_dependence)
    return Estimate(*(_from_rate(rate + step * spread, part) for step in (0, -1, 1)))


def _from_rate(rate: float, part: Record) -> float:
    return -1.0 if part.is_ruined else from_additive(rate, part.unit)


def sharpe_ratio(part: Record, usual_dependence: float) -> Estimate | None:
    """The mean return over cash a year, divided by the volatility."""
    excess = as_fractions(part.less_cash().values, part.unit)
    if len(part) < FEWEST or (sd := _yearly_sd(excess, part)) <= 1e-9 * np.abs(excess).max():
        return None
    ratio, spread = float(excess.sum()) / part.years / sd, _reach(part, excess, usual_dependence)
    return Estimate(ratio, ratio - spread, ratio + spread)


def volatility(part: Record) -> float:
    """A year, of the returns over cash."""
    return _yearly_sd(as_fractions(part.less_cash().values, part.unit), part)


def _yearly_sd(values: Floats, part: Record) -> float:
    """For regular dates this is the standard deviation times the root of the observations a year.

    A return across a gap, or of a longer period, is expected to be larger. One over a weekend is not.
    """
    lengths, fits = part.days / YEAR_DAYS, cadence_of_each(np.where(part.days == 5, 4, part.days))
    for cadence in set(fits.tolist()) - {IRREGULAR}:
        lengths[fits == cadence] = lengths[fits == cadence].mean()
    residuals = values - lengths * values.sum() / part.years
    return math.sqrt(residuals @ residuals / part.years * len(values) / (len(values) - 1))


def _reach(part: Record, values: Floats, usual_dependence: float) -> float:
    """Half of the 95% interval for a mean a year, in yearly standard deviations."""
    dependence = Dependence.of(values).ratio if len(part) >= _OWN_DEPENDENCE else max(usual_dependence, 1.0)
    return _student(len(part)) * math.sqrt(dependence / part.years)


def _student(n: int) -> float:
    """The 97.5% point of Student's t for a sample of n, to within 2% from n = 6."""
    return 1.96 + 2.6 / max(n - 1.6, 4)
