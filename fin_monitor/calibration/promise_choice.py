"""The charts that watch a promise: a CUSUM, and beside it a count."""

import math
from dataclasses import replace

import numpy as np

from fin_monitor.calibration.choice import Charts, Problem, tune
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.runs import Runs
from fin_monitor.calibration.settings import PROMISE_YEARS
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import DOWN
from fin_monitor.charts.cusum import threshold_for
from fin_monitor.charts.episodes import OPENS
from fin_monitor.charts.limits import count_limits
from fin_monitor.charts.shortfall import MOST_STAKE, ShortfallChart
from fin_monitor.data import Floats, Ints

# The CUSUM is the quicker of the two for nearly any decay, so the count may raise only this share of its alarms.
_COUNT_SHARE = 0.05
# The window in which a count sees a shift of δ soonest is about this over δ².
_WINDOW_FACTOR = 3.4
_LEAST_STAKE, _NO_THRESHOLD = 0.005, 200.0


def shortfall_charts(
    problem: Problem, path: Path, alarms: float, shift: float, gain: float, size: int
) -> Charts:
    """For a fall of ``shift`` σ, which moves the scores ``gain`` times as far, after a baseline of ``size``."""
    stake = round(min(max(shift * gain, _LEAST_STAKE), MOST_STAKE), 5)
    cusum = ShortfallChart(stake=stake, clip=problem.refits.clip, threshold=_NO_THRESHOLD)
    count = _count(shift, size, problem.spacing / _COUNT_SHARE)
    if problem.measure == "chance":
        return replace(cusum, threshold=_threshold_for_chance((cusum, count), problem, path)), count

    def plan(scale: float) -> Charts:
        return replace(cusum, threshold=round(stake * threshold_for(stake / 2, scale), 5)), count

    return tune(plan, problem.spacing, problem, problem.refits, path, alarms)


def _count(shift: float, size: int, spacing: float) -> CountChart:
    """A short window may have no limit that is rare enough. It then only shows the hit rate."""
    window = min(max(round(_WINDOW_FACTOR / shift**2), 12), size // 2)
    # One side's ARL is near M / (k·φ(k)), for a count whose centre is known.
    k = 3.0
    for _ in range(4):
        k = math.sqrt(2 * math.log(max(spacing * k / (window * math.sqrt(2 * math.pi)), 2)))
    k = round(k * math.sqrt(1 + window / size), 2)
    lower, upper = count_limits(window, k)
    return CountChart(
        question="shortfall",
        direction="down",
        window=window,
        k=k,
        lower=max(lower, 0),
        upper=min(upper, window),
        shift=shift,
    )


def _threshold_for_chance(charts: Charts, problem: Problem, path: Path) -> float:
    """Until its first alarm the CUSUM does not depend on its threshold, so each run's highest value settles it."""
    span = PROMISE_YEARS * problem.refits.year
    starts = np.arange(problem.refits.baseline, len(path.values) - span, span)
    highest = np.zeros(len(starts))

    def look(runs: Ints, statistics: Floats) -> None:
        highest[runs] = np.maximum(highest[runs], statistics[0, DOWN].max(axis=1))

    events = Runs(charts, problem.refits, path, starts).advance(
        starts + span, steps=problem.refits.year, look=look
    )
    highest[events.run[events.what == OPENS]] = highest.max()
    return round(math.log1p(np.quantile(highest, math.exp(-span / problem.spacing))), 5)
