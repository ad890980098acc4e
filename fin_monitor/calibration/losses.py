"""The two charts that watch losses, and their figures. They share their question's false alarms about equally."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.calibrate import Task, Watch, search_path
from fin_monitor.calibration.choice import Charts, Problem
from fin_monitor.calibration.flat_spells import WithFlatSpells, is_often
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.calibration.signals import Signals, between_episodes, to_the_first
from fin_monitor.calibration.stating import figures_of, in_control, in_other_observations
from fin_monitor.calibration.window_kernels import Change
from fin_monitor.charts.chart import DOWN, Block, Chart
from fin_monitor.charts.fall import AT_REST, LONGEST_FALL, FallChart
from fin_monitor.charts.losses import LONGEST_LOSS_WINDOW, LOSS_SHARE, VOLATILITY_FACTOR, LossChart
from fin_monitor.data import Floats
from fin_monitor.record import Record

_RUINOUS = -0.4
# A limit that fewer of the path's falls pass is read off the trend of the largest.
_FEWEST_FALLS = 40
_LOWEST_LIMIT = 1.5
# The fall takes up what the count leaves, so last year's window may be well off its share.
_KEPT_WITHIN = (0.85, 1.6)
_STRETCHES_A_YEAR, _LEAST_SHARE = 4, 4


@dataclass(frozen=True, eq=False)
class _Drifting:
    """A loss is one in the series' own terms, not a return below its mean."""

    paths: Paths
    mean: float

    def simulate(self, steps: int, seed: int) -> Path:
        path = self.paths.simulate(steps, seed)
        path.values[:] += self.mean
        return path


def loss_baseline(task: Task) -> Record:
    """A flat period is no large loss, but it passes through the window of a count of them."""
    return task.baseline if is_often(task.baseline.values == 0) else task.lead


def watch_losses(task: Task) -> Watch:
    """They have a simulation of their own, since their observations need not be those of the question that leads."""
    baseline = loss_baseline(task)
    drifting = _Drifting(task.null, float(task.null.scaled.mean()) * task.problem.sigma)
    paths, per_year = WithFlatSpells(drifting, baseline.values == 0), observations_per_year(baseline.dates)
    problem = replace(
        task.problem,
        refits=Refits(len(baseline), max(1, round(per_year)), weight=0.0, large_loss=LOSS_SHARE),
        spacing=task.problem.spacing * per_year / task.per_year,
        longest_window=LONGEST_LOSS_WINDOW,
        from_start=False,
    )
    ruinous = {"money": None, "simple": _RUINOUS, "log": math.log1p(_RUINOUS)}[baseline.unit]
    # Half a year of longer periods is a slide, which the other questions are for.
    window = min(LONGEST_FALL, max(2, round(per_year / 2)))
    fall = FallChart(window=window, limit=math.inf, ruinous=ruinous)
    charts = _choose(problem, fall, *search_path(paths, problem, task.seed))
    runs = in_control(paths, problem, charts, task.seed + 2, may_be_silent=True)
    figures = figures_of(runs, per_year, (runs.delay_of_scaling(VOLATILITY_FACTOR),))
    return Watch(charts, in_other_observations(figures, task.per_year / per_year))


def _choose(problem: Problem, fall: FallChart, path: Path, alarms: float) -> Charts:
    """The count is chosen first, since its limit is a whole number. The fall's then takes up what is left."""
    refits, goal, change = problem.refits, problem.goal(alarms), Change(0.0, VOLATILITY_FACTOR)
    levels = refits.yearly_levels(path, scored=False)
    # The two often signal together, and then raise one alarm.
    search, each = problem.search(path, levels[3], 1 - LOSS_SHARE), goal * 2**0.7
    limits = search.kept(problem.earlier_windows.get("losses"), each, _KEPT_WITHIN)
    limits = limits or search.best(search.candidates(change, each), change, each)
    # Under a nearly integrated volatility no count may be rare enough. The size of a fall always can be.
    counts = () if limits is None else (LossChart.on(limits),)
    sizes, *others = (_statistic(chart, refits, path, levels) for chart in (fall, *counts))
    sizes += AT_REST

    stretch = max(refits.year // _STRETCHES_A_YEAR, fall.window)
    peaks = sizes[: len(sizes) // stretch * stretch].reshape(-1, stretch).max(axis=1)
    peaks = np.maximum(np.sort(peaks)[::-1], _LOWEST_LIMIT)
    if (passing := len(sizes) / (each if counts else goal)) < _FEWEST_FALLS:
        # Hill's estimate of how the tail thins out.
        thinning = max(float(np.log(peaks[:_FEWEST_FALLS] / peaks[_FEWEST_FALLS]).mean()), 0.05)
        limit = peaks[_FEWEST_FALLS] * (_FEWEST_FALLS / passing) ** thinning
    else:
        by_count = [Signals.of(one, chart.limits[DOWN]) for one, chart in zip(others, counts, strict=True)]
        rests = np.flatnonzero(sizes <= AT_REST)

        def is_too_low(limit: float) -> bool:
            signals = [Signals(np.flatnonzero(sizes > limit), rests), *by_count]
            spacing = (
                between_episodes if problem.measure == "rate" else partial(to_the_first, year=refits.year)
            )
            return spacing(signals, len(sizes)) < goal

        # No limit is set so high that the path says nothing of it, whatever the count has taken.
        usable = peaks[int(passing / _LEAST_SHARE) :]
        too_low = bisect_left(usable, True, key=is_too_low)
        limit = usable[max(too_low - 1, 0)]
    return (*counts, replace(fall, limit=round(float(limit), 3)))


def _statistic(chart: Chart, refits: Refits, path: Path, levels: Floats) -> Floats:
    """Through the path, with a design for each year."""
    year, years = refits.year, levels.shape[1]
    rows = sliding_window_view(path.values[refits.baseline - chart.lookback :], chart.lookback + year)[::year]
    block = Block(np.array(rows[:years]), np.empty((years, 0)), *levels)
    blank, out = np.zeros((2, years)), np.empty((2, years, year))
    chart.statistic(block, blank, blank, out)
    return np.ravel(out[DOWN])
