"""Are its losses out of the ordinary? A count of the large ones."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fin_monitor.calibration.baselines import Refits, order_statistic
from fin_monitor.calibration.calibrate import Task, Watch, search_path
from fin_monitor.calibration.choice import Charts, Problem, best_limits, tune
from fin_monitor.calibration.design import Delay, Design
from fin_monitor.calibration.flat_spells import WithFlatSpells, is_often
from fin_monitor.calibration.frequency import minimum_baseline, observations_per_year
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.settings import Settings
from fin_monitor.calibration.stating import figures_of, in_control, in_other_observations
from fin_monitor.calibration.window_kernels import Change
from fin_monitor.charts.change_dates import since_a_change
from fin_monitor.charts.chart import Chart, Levels, Side
from fin_monitor.charts.losses import LONGEST_LOSS_WINDOW, LOSS_SHARE, VOLATILITY_FACTOR, LossChart
from fin_monitor.data import Ints
from fin_monitor.engine.views import view_for
from fin_monitor.question import Answer, Question, Standing, Unwatched
from fin_monitor.record import Record
from fin_monitor.words import counted

# What the share of large losses may be, once they cluster.
_CLUSTERED = np.array([[0.1], [0.15], [0.2], [0.3], [0.5]])
# Where losses are not watched, a run that is this unlikely gets a remark: 5 of 21 days, or 3 of 6 months.
_RUN_CHANCE = 0.01
# A handful of observations has no 5% quantile to speak of.
_FEWEST_FOR_QUANTILE = 20


class Losses(Question):
    kind, rank, keys = "losses", 20, ("unwatched_losses",)
    rests_on_model = is_recommended = is_set_apart = True

    noun, flag = "Loss", "--with losses"
    asks = asks_of_many = "Are large losses clustering?"
    finding, together = "clustered losses", "had clustered losses"
    explanation = "Large losses have come more often than its usual bouts of volatility explain"

    def is_asked(self, settings: Settings) -> bool:
        return settings.losses

    def can_watch(self, task: Task) -> bool:
        return len(task.null.scaled) >= minimum_baseline(task.lead.dates)

    def levels(self, levels: Levels, task: Task) -> Levels:
        """A return that ties with the quantile is no large loss, or rounding would make far more than 5% so."""
        quantile = float(order_statistic(_baseline(task).values, LOSS_SHARE))
        return levels._replace(large_loss=math.nextafter(quantile, -math.inf))

    def watch(self, task: Task) -> Watch:
        """It has a simulation of its own, since its observations need not be those of the question that leads."""
        baseline = _baseline(task)
        paths, per_year = (
            WithFlatSpells(task.null, baseline.values == 0),
            observations_per_year(baseline.dates),
        )
        problem = replace(
            task.problem,
            refits=Refits(len(baseline), max(1, round(per_year)), weight=0.0, large_loss=LOSS_SHARE),
            spacing=task.problem.spacing * per_year / task.per_year,
            longest_window=LONGEST_LOSS_WINDOW,
        )
        charts = _choose(problem, *search_path(paths, problem, task.seed))
        runs = in_control(paths, problem, charts, task.seed + 2, may_be_silent=True)
        figures = figures_of(runs, per_year, (runs.delay_of_scaling(VOLATILITY_FACTOR),))
        return Watch(charts, in_other_observations(figures, task.per_year / per_year))

    def change_lengths(self, past: Record, design: Design, chart: Chart, side: Side) -> Ints:
        assert isinstance(chart, LossChart)
        large = chart.counted(past.values[: -chart.window - 1 : -1], design.levels)
        ratios = np.log(np.where(large, _CLUSTERED / LOSS_SHARE, (1 - _CLUSTERED) / (1 - LOSS_SHARE)))
        # A run of losses begins with one.
        return since_a_change(ratios, possible=large)

    def answer(self, standing: Standing) -> Answer:
        """Of the chart's window or, without one, of the last month, or six observations if that is more."""
        design, chart = standing.design, loss_chart(standing.design)
        if standing.history.is_ruined:
            return Answer()
        window = chart.window if chart else max(6, round(design.per_year / 12))
        values = view_for(standing.history, design, self.kind).values
        large = int(np.count_nonzero(values[-window:] <= design.levels.large_loss))
        if chart:
            return Answer(tiles=[(f"{large} of {window}", "Large losses", f"limit {chart.upper}")])
        fewer = (
            math.comb(window, n) * LOSS_SHARE**n * (1 - LOSS_SHARE) ** (window - n) for n in range(large)
        )
        if design.baseline_size < _FEWEST_FOR_QUANTILE or 1 - sum(fewer) > _RUN_CHANCE:
            return Answer()
        fact = f"{large} of the last {counted(window, design.period)} were large losses."
        return Answer({"unwatched_losses": fact}, unwatched=Unwatched(self, "run of losses", fact))

    def heading(self, side: Side) -> str:
        return "Losses"

    def warnings(self, design: Design) -> list[str]:
        warning = "Losses are not watched yet: a later refit adds them, once the baseline is long enough."
        return [warning] * (design.settings.losses and loss_chart(design) is None)

    def summary(self, design: Design) -> dict[str, Any]:
        chart = loss_chart(design)
        return {
            "loss_window": chart and chart.window,
            "loss_limit": chart and chart.upper,
            "large_loss": design.levels.large_loss,
        }

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        chart, delay = loss_chart(design), design.performance.parts[self.kind].delays[0]
        return [(chart.name, f"0 to {chart.upper}", "twice the volatility", delay)] if chart else []


QUESTION = Losses()


def loss_chart(design: Design) -> LossChart | None:
    return next((chart for chart in design.charts if isinstance(chart, LossChart)), None)


def _baseline(task: Task) -> Record:
    """A flat period is no large loss, but it passes through the window of a count of them."""
    return task.baseline if is_often(task.baseline.values == 0) else task.lead


def _choose(problem: Problem, path: Path, alarms: float) -> Charts:
    refits, goal, change = problem.refits, problem.goal(alarms), Change(0.0, VOLATILITY_FACTOR)
    search = problem.search(path, refits.yearly_levels(path, scored=False)[3], 1 - LOSS_SHARE)
    windows = search.candidates(change, goal)

    def plan(scale: float) -> Charts:
        # Under a nearly integrated volatility no limit may be rare enough. The rarest is used, and its rate stated.
        limits = search.best(windows, change, scale)
        return (LossChart.on(limits or best_limits(search, windows, change, search.widest_spacing(windows))),)

    return plan(goal) if problem.search_is_enough(alarms) else tune(plan, goal, problem, refits, path, alarms)
