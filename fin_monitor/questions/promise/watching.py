"""From a baseline and a promise to the charts that watch it, and their figures."""

import math
from dataclasses import replace

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.calibrate import Task, Watch, in_the_market, search_path
from fin_monitor.calibration.choice import Problem
from fin_monitor.calibration.design import Performance, Promise, Scoring
from fin_monitor.calibration.stating import figures_of, in_control, simulated, steps_from_start
from fin_monitor.charts.chart import Chart, Levels
from fin_monitor.compounding import mean_for
from fin_monitor.questions.promise.dependence import Dependence
from fin_monitor.questions.promise.promises import bet_returns, cash_taken_off
from fin_monitor.questions.promise.wager import Strategy, Terms, Wager, hit_rate, make_wager, shortfall_chart


def watch_promise(task: Task) -> Watch:
    lead, null, per_year, promise = task.lead, task.null, task.per_year, task.frozen
    assert promise is not None
    returns, periods = bet_returns(lead, task.settings), lead.days * per_year / YEAR_DAYS
    moves, paths = in_the_market(lead), null.tempered()
    strategy = Strategy(
        returns,
        periods,
        idle=~moves,
        paths=paths,
        scale=float(returns[moves].std(ddof=1)) / paths.sigma_on(paths.pilot(task.settings.seed)),
        dependence=Dependence.of(returns[moves]),
        imposes_dependence=null.fit.model != "bootstrap",
        cash=cash_taken_off(lead, task.settings),
    )
    wager = make_wager(strategy, _terms(promise, task), task.problem.refits.year, task.seed)
    problem = replace(task.problem, refits=wager.refits)
    if problem.measure == "chance":
        path, alarms = simulated(wager.paths, problem, steps_from_start(problem.refits.year), task.seed), 0.0
    else:
        path, alarms = search_path(wager.paths, problem, task.seed)
    chart = shortfall_chart(wager, problem, path, alarms)
    shift = max(round(promise.gap / math.sqrt(per_year), 4), 1e-4)
    performance = promise_figures(wager, problem, chart, shift, per_year, task.seed + 1)

    sigma = float(lead.values.std(ddof=1))
    promised = mean_for(promise.promised, sigma, per_year, lead.unit)
    # Signs see the median, which skew puts this far from the mean.
    centre = promised + float(np.median(lead.values) - lead.values.mean())
    scoring = Scoring(null.noise.volatility, promised / sigma, null.first_variance)
    charts = (chart, hit_rate(shift, len(lead)))
    return Watch(charts, performance, Levels(centre, 0.0, 1.0, 0.0), scoring, wager.bet)


def _terms(promise: Promise, task: Task) -> Terms:
    if task.settings.target_sharpe is not None:
        root = math.sqrt(task.per_year)
        return Terms(True, promise.sharpe / root, (promise.sharpe - promise.gap) / root)
    promised, floor = (
        (a_year if task.lead.unit == "money" else math.log1p(a_year)) / task.per_year
        for a_year in (promise.promised, promise.floor)
    )
    return Terms(False, promised, floor, promise.yearly_error / task.per_year)


def promise_figures(
    wager: Wager, problem: Problem, chart: Chart, shift: float, per_year: float, seed: int
) -> Performance:
    """The count beside the bet never signals, so it has no rarities."""
    runs = in_control(wager.paths, problem, (chart,), seed)
    figures = figures_of(runs, per_year, (runs.delay_from_start(shift, wager.fall),))
    return replace(figures, rarities=(*figures.rarities, ()))
