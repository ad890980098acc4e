"""The choice of charts and limits that meet a false-alarm target together."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl, first_alarm
from fin_monitor.calibration.settings import Settings
from fin_monitor.calibration.window_kernels import Change, Years
from fin_monitor.calibration.window_search import FEWEST_ALARMS, WindowSearch
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Chart, chart_class
from fin_monitor.charts.limits import count_sd
from fin_monitor.charts.losses import LOSS_SHARE, VOLATILITY_FACTOR, LossChart
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError

SEARCH_ALARMS = 1600
"""The length of a search's path, in false alarms, unless they are too rare for that."""

LONGEST_WINDOW_SHARE = 0.28
"""Of the target spacing. With a longer window, pure noise spends over a quarter of its time in an episode."""

Charts = tuple[Chart, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """One question's design task. ``sigma`` is the baseline's standard deviation in the units of the paths.

    ``spacing`` is the target in observations: the mean run to the "first" false alarm, the distance between
    them for a "rate", or the mean of the exponential wait that has the wanted "chance" of one in three years.
    """

    settings: Settings
    p0: float
    refits: Refits
    spacing: float
    sigma: float
    measure: Literal["first", "rate", "chance"] = "first"
    longest_window: float = math.inf

    def goal(self, alarms: float) -> float:
        """One standard error high, since the best of many candidates tends to be a lucky one."""
        return self.spacing * (1 + 1 / math.sqrt(max(alarms, FEWEST_ALARMS)))

    def search(self, path: Path, levels: Floats, p0: float) -> WindowSearch:
        years = Years(path.values, levels, self.refits.baseline, self.refits.year)
        direction = self.settings.direction if p0 == self.p0 else "down"
        return WindowSearch(years, p0, direction, by_rate=self.measure == "rate", longest=self.longest_window)


def shift_charts(problem: Problem, path: Path, alarms: float = SEARCH_ALARMS) -> Charts:
    """Give each chart the same false-alarm spacing, scaled until together they just meet the target."""
    settings, goal = problem.settings, problem.goal(alarms)
    refits = problem.refits if settings.confidence is None else _unlucky_refits(problem, path)
    search = problem.search(path, refits.yearly_levels(path, scored=False)[0], problem.p0)

    def companions(scale: float) -> list[Chart]:
        kinds = map(chart_class, settings.with_charts)
        return [chart for kind in kinds for chart in kind.rung(scale, settings.direction)]

    # The rarer their alarms, the more seldom charts raise the same one.
    scale = goal * (len(settings.shifts) + len(companions(goal))) ** (
        0.8 if alarms >= SEARCH_ALARMS else 0.93
    )
    changes = {shift: Change(shift * problem.sigma) for shift in settings.shifts}
    windows = {shift: _given_window(problem) or search.candidates(changes[shift], scale) for shift in changes}

    def plan(scale: float) -> Charts:
        rungs = {shift: _best(search, windows[shift], changes[shift], scale) for shift in changes}
        counts = {rung.window: CountChart.on(rung, shift) for shift, rung in rungs.items()}
        return (*counts.values(), *companions(scale))

    if scale == goal and _search_is_enough(problem, alarms):
        return plan(scale)
    return tune(plan, scale, problem, refits, path, alarms)


def loss_chart(problem: Problem, path: Path, alarms: float) -> Charts:
    refits, goal, change = problem.refits, problem.goal(alarms), Change(0.0, VOLATILITY_FACTOR)
    search = problem.search(path, refits.yearly_levels(path, scored=False)[3], 1 - LOSS_SHARE)
    windows = search.candidates(change, goal)

    def plan(scale: float) -> Charts:
        # Under a nearly integrated volatility no limit may be rare enough. The rarest is used, and its rate stated.
        rung = search.best(windows, change, scale) or _best(
            search, windows, change, search.widest_spacing(windows)
        )
        return (LossChart.on(rung),)

    return (
        plan(goal) if _search_is_enough(problem, alarms) else tune(plan, goal, problem, refits, path, alarms)
    )


def _search_is_enough(problem: Problem, alarms: float) -> bool:
    """It knows the run to a first alarm. A rate also turns on the length of episodes, unless they are rare."""
    return problem.measure != "rate" or alarms < SEARCH_ALARMS


def _best(search: WindowSearch, windows: list[int], change: Change, spacing: float) -> Limits:
    if (rung := search.best(windows, change, spacing)) is None:
        raise InputError(
            f"No window up to {max(windows)} keeps false alarms that rare; the most is one in "
            f"{search.widest_spacing(windows):,.0f} observations. Ask for more false alarms, "
            "or allow a longer --window or --baseline."
        )
    return rung


def tune(
    plan: Callable[[float], Charts], scale: float, problem: Problem, refits: Refits, path: Path, alarms: float
) -> Charts:
    """Move ``scale`` until the charts that ``plan`` makes of it just meet the target on the path."""
    goal, error = problem.goal(alarms), 1 / math.sqrt(alarms)
    # On a path with few alarms, to insist on the safe side would waste much of a watchlist's budget.
    low, high = (
        (goal, goal * (1 + 2 * error))
        if alarms >= SEARCH_ALARMS
        else (goal / (1 + error), goal * (1 + error))
    )
    spacings: dict[Charts, float] = {}
    for attempt in range(40):
        if (charts := plan(scale)) not in spacings:
            if problem.measure == "rate" or alarms < SEARCH_ALARMS / 8:
                rate = InControl(charts, refits, path, goal).rate().value
                spacings[charts] = 1 / max(rate, 1 / len(path.values))
            else:
                spacings[charts] = first_alarm(charts, refits, path, goal).value
        enough = [found for found in spacings if spacings[found] >= low]
        if enough and (attempt >= 4 or low <= spacings[charts] <= high):
            return min(enough, key=spacings.__getitem__)
        scale *= min((low + 0.4 * (high - low)) / spacings[charts], 4)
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
