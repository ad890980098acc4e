"""The choice of charts and limits that meet a false-alarm target together."""

import math
from dataclasses import dataclass

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl, first_alarm
from fin_monitor.calibration.settings import Settings
from fin_monitor.calibration.window_search import WindowSearch
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Chart, chart_class
from fin_monitor.charts.limits import count_sd
from fin_monitor.charts.rungs import Limits
from fin_monitor.exceptions import InputError

SEARCH_ALARMS = 1600
"""The length of a search's path, in false alarms."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One design task. ``spacing`` is the target in observations: to the first alarm, or between alarms.

    ``sigma`` is the baseline's standard deviation in the units of the simulated paths.
    """

    settings: Settings
    p0: float
    refits: Refits
    spacing: float
    sigma: float


def choose_charts(problem: Problem, path: Path, alarms: int = SEARCH_ALARMS) -> tuple[Chart, ...]:
    """Give each chart the same false-alarm spacing, scaled until together they just meet the target."""
    # The search aims one standard error high, since the best of many candidates tends to be a lucky one.
    error = 1 / math.sqrt(alarms)
    settings, goal = problem.settings, problem.spacing * (1 + error)
    by_rate = settings.false_alarms_per_year is not None
    refits = problem.refits if settings.confidence is None else _unlucky_refits(problem, path)
    search = WindowSearch(path, refits, problem.p0, settings.direction, by_rate=by_rate)

    def companions(scale: float) -> list[Chart]:
        kinds = map(chart_class, settings.with_charts)
        return [chart for kind in kinds for chart in kind.rung(scale, settings.direction)]

    scale = goal * (len(settings.shifts) + len(companions(goal))) ** 0.8
    sizes = {shift: shift * problem.sigma for shift in settings.shifts}
    windows = {shift: _given_window(problem) or search.candidates(sizes[shift], scale) for shift in sizes}

    def plan(scale: float) -> tuple[Chart, ...]:
        counts = {}
        for shift, candidates in windows.items():
            rung = search.best(candidates, sizes[shift], scale)
            if rung is None:
                raise InputError(
                    f"No window up to {max(candidates)} keeps false alarms that rare; the most is one in "
                    f"{search.widest_spacing(candidates):,.0f} observations. Ask for more false alarms, "
                    "or allow a longer --window or --baseline."
                )
            counts[rung.window] = CountChart.on(rung, shift)
        return (*counts.values(), *companions(scale))

    def spacing_of(charts: tuple[Chart, ...]) -> float:
        if by_rate:
            return 1 / max(InControl(charts, refits, path, goal).rate().value, 1 / len(path.values))
        return first_alarm(charts, refits, path, goal).value

    charts = plan(scale)
    if scale == goal and not by_rate:
        return charts

    spacings: dict[tuple[Chart, ...], float] = {}
    for attempt in range(40):
        if charts not in spacings:
            spacings[charts] = spacing_of(charts)
        enough = [found for found in spacings if spacings[found] >= goal]
        if enough and (attempt >= 4 or goal <= spacings[charts] <= (1 + 2 * error) * goal):
            return min(enough, key=spacings.__getitem__)
        scale *= min((1 + 0.8 * error) * goal / spacings[charts], 4)
        charts = plan(scale)
    raise InputError(
        "These charts cannot meet the false-alarm target together: use fewer, or a lower target."
    )


def fixed_chart(problem: Problem, k: float) -> CountChart:
    settings, window, p0 = problem.settings, _given_window(problem)[0], problem.p0
    rung = Limits.of(window, k, p0, settings.direction)
    if not rung.can_alarm_on_each_side:
        widest = math.ceil(100 * window * min(p0, 1 - p0) / count_sd(window, p0) - 1) / 100
        raise InputError(
            f"A count of {window} signs can never cross the limits of --k {k:g}: "
            f"use --k {widest:.2f} or less, or a longer window."
        )
    if not rung.holds_centre:
        raise InputError(f"With --k {k:g} the centre line is outside the limits: use a larger --k.")
    return CountChart.on(rung, settings.shifts[0])


def _given_window(problem: Problem) -> list[int]:
    window = problem.settings.window
    if window is not None and window > problem.refits.baseline // 2:
        raise InputError(
            f"--window {window} needs a baseline of {2 * window} observations, and there are "
            f"{problem.refits.baseline}: use a shorter window or a later --since."
        )
    return [] if window is None else [window]


def _unlucky_refits(problem: Problem, path: Path) -> Refits:
    """Levels pinned at an error that only a share 1 − confidence of baselines exceed."""
    confidence, direction = problem.settings.confidence, problem.settings.direction
    assert confidence is not None
    estimates = problem.refits.yearly_levels(path, scored=True)[:2].T
    truth = estimates.mean(axis=0)
    if direction == "both":
        centre, score_mean = truth + np.quantile(np.abs(estimates - truth), confidence, axis=0)
    else:
        centre, score_mean = np.quantile(
            estimates, confidence if direction == "down" else 1 - confidence, axis=0
        )
    known = problem.refits.known._replace(centre=float(centre), score_mean=float(score_mean))
    return problem.refits._replace(weight=0.0, known=known)
