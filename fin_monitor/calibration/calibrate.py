"""From a baseline to a design: fit the null, choose the charts on one path, state their figures from another."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration import choice
from fin_monitor.calibration.baselines import Quantile, Refits, order_statistic
from fin_monitor.calibration.choice import SEARCH_ALARMS, Charts, Problem
from fin_monitor.calibration.dependence import Dependence
from fin_monitor.calibration.design import Design, Performance, Scoring, hash_baseline, lead_part
from fin_monitor.calibration.flat_spells import Mask, WithFlatSpells, idle_periods, is_often
from fin_monitor.calibration.frequency import minimum_baseline, observations_per_year
from fin_monitor.calibration.null import MIN_GARCH_BASELINE, Null, assumed_null, fit_null, quartile_range
from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.calibration.promise import Promise, bet_returns, cash_taken_off, make_promise
from fin_monitor.calibration.promise_choice import Strategy, Terms, hit_rate, make_wager, shortfall_chart
from fin_monitor.calibration.settings import MAX_ARL, MIN_ARL, PROMISE_CHANCE, PROMISE_YEARS, Settings
from fin_monitor.calibration.stating import (
    promise_figures,
    promise_steps,
    shift_figures,
    simulated,
    with_losses,
)
from fin_monitor.charts.bet import Bet
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP
from fin_monitor.charts.losses import LONGEST_LOSS_WINDOW, LOSS_SHARE
from fin_monitor.compounding import mean_for
from fin_monitor.data import Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.record import Record
from fin_monitor.version import __version__
from fin_monitor.words import period

# A step of several charts costs more, so they get fewer.
_MOST_SEARCH_STEPS, _MOST_STEPS_OF_SEVERAL = 2_500_000, 1_400_000
# A centre that is set by the mean rests on the estimated skew. The share of returns above their mean has this
# fraction of the error of the share above a fixed point: √(1 − 2/π) for normal data.
_SKEW_ERROR = 0.6
# Many fits are nearly integrated. Their paths have years at many times the baseline's size, in which a constant
# mean is no longer the promised ratio, and that would raise a promise's threshold for nothing.
_PERSISTENCE_UNDER_A_PROMISE = 0.97


class _Task(NamedTuple):
    """``lead`` is the baseline as the first question sees it. The null is fitted to its time in the market."""

    lead: Record
    settings: Settings
    null: Null
    problem: Problem
    per_year: float
    seed: int


class _Watch(NamedTuple):
    """How the first question is watched."""

    charts: Charts
    levels: Levels
    scoring: Scoring
    performance: Performance
    bet: Bet | None = None


def calibrate(baseline: Record, settings: Settings, promise: Promise | None = None) -> Design:
    """The design for the observations that follow ``baseline``. The same input gives the same design.

    Without a ``promise``, one that the settings ask for is made from the baseline.
    """
    lead = lead_part(baseline, settings)
    moving = lead[_moves(lead)] if settings.has_promise else lead
    per_year, data_hash = observations_per_year(lead.dates), hash_baseline(lead)
    share_above = median_and_share_above(moving.values)[1]
    null = _null(moving, settings, per_year)
    problem = _pose(lead, settings, null, share_above, per_year)
    has_losses = settings.losses and len(moving) >= minimum_baseline(lead.dates)
    if has_losses:  # Losses and the mean have half of the false alarms each.
        problem = replace(problem, spacing=2 * problem.spacing, longest_window=2 * problem.longest_window)
    # A seed of the series' own, so that simulation errors average out over a watchlist instead of adding up.
    task = _Task(lead, settings, null, problem, per_year, int(data_hash, 16) + settings.seed)

    if settings.has_promise:
        promise = promise or make_promise(baseline, baseline, settings)
        watch = _watch_promise(task, promise)
    else:
        watch = _watch_shifts(task)
    # A flat period is no large loss, but it passes through the window of a count of them.
    of_losses = baseline if is_often(baseline.values == 0) else lead
    # Returns that tie with the quantile are no large losses, or rounding would make far more than 5% of them so.
    large_loss = math.nextafter(order_statistic(of_losses.values, LOSS_SHARE), -math.inf)
    if has_losses:
        watch = _add_losses(watch, task, of_losses)

    return Design(
        settings=settings,
        version=__version__,
        data_hash=data_hash,
        baseline_start=lead.day(0),
        baseline_end=baseline.day(-1),
        baseline_size=len(lead),
        per_year=per_year,
        mean=float(lead.values.mean()),
        sigma=float(lead.values.std(ddof=1)),
        levels=watch.levels._replace(large_loss=large_loss),
        charts=watch.charts,
        scoring=watch.scoring,
        null=null.fit,
        performance=watch.performance,
        unit=baseline.unit,
        promise=promise if settings.has_promise else None,
        bet=watch.bet,
    )


def median_and_share_above(values: Floats) -> tuple[float, float]:
    """Coarsely rounded returns tie with their median, which leaves fewer than half above it."""
    median = float(np.median(values)) if len(values) else 0.0
    share = float(np.mean(values > median)) if len(values) else 0.0
    if share < 0.2 or quartile_range(values) == 0:
        raise InputError(
            "Most returns in the baseline are the same number, so their signs carry no information. "
            "Check that the right column was imported, and with enough decimals."
        )
    return median, 0.5 if 0.5 - share <= max(0.002, 1 / len(values)) else round(share, 3)


def _moves(baseline: Record) -> Mask:
    """The returns that show how a strategy varies in a period: it is in the market, and no gap lies before."""
    return ~idle_periods(baseline.values) & (baseline.days <= 7 * np.median(baseline.days))


def _null(moving: Observations, settings: Settings, per_year: float) -> Null:
    scaled = moving.values / moving.values.std(ddof=1)
    young = len(moving) < max(MIN_GARCH_BASELINE, minimum_baseline(moving.dates))
    if settings.has_promise and young and settings.model != "bootstrap":
        return assumed_null(scaled, daily=period(per_year) == "day" and settings.model != "independent")
    return fit_null(scaled, settings.model, settings.distribution)


def _pose(lead: Observations, settings: Settings, null: Null, share_above: float, per_year: float) -> Problem:
    size, year, shortest = len(lead), max(1, round(per_year)), minimum_baseline(lead.dates)
    pilot, zero = null.pilot(settings.seed), settings.centre == "zero"
    p0 = round(float(np.mean(null.noise.table > 0)), 3) if zero else share_above
    refits = Refits(size, year, Quantile.of(pilot, 1 - p0, size))
    if zero:
        clipped_mean = float(np.clip(null.noise.table, -CLIP, CLIP).mean(dtype=np.float64))
        weight = 0.0 if null.fit.distribution in ("normal", "t") else _SKEW_ERROR
        refits = refits._replace(weight=weight, known=refits.known._replace(score_mean=clipped_mean))
    else:
        refits = refits._replace(shortest=min(size, max(shortest, 2 * (settings.window or 0))))
    spacing, measure = _target(settings, per_year, year)
    return Problem(
        settings, p0, refits, spacing, null.sigma_on(pilot), measure, choice.LONGEST_WINDOW_SHARE * spacing
    )


def _target(
    settings: Settings, per_year: float, year: int
) -> tuple[float, Literal["first", "rate", "chance"]]:
    if settings.false_alarms_per_year is None:
        if settings.arl0 is None:
            return -PROMISE_YEARS * year / math.log1p(-PROMISE_CHANCE), "chance"
        return settings.arl0, "first"
    if per_year / settings.false_alarms_per_year > MAX_ARL:
        raise InputError(
            f"This series' share of --false-alarms-per-year is {settings.false_alarms_per_year:.3g}, but the least "
            f"that can be designed for is {per_year / MAX_ARL:.2g}. Change the budget or the number of series."
        )
    return max(per_year / settings.false_alarms_per_year, MIN_ARL), "rate"


def _search_path(paths: Paths, problem: Problem, own_seed: int) -> tuple[Path, float]:
    """A path, and the false alarms in it.

    One seed for all keeps the window steady from refit to refit. Where the path is too short to be precise, that
    would give every series of a watchlist the same error.
    """
    several = problem.settings.with_charts or problem.settings.losses or len(problem.settings.shifts) > 1
    alarms = min(SEARCH_ALARMS, (_MOST_STEPS_OF_SEVERAL if several else _MOST_SEARCH_STEPS) / problem.spacing)
    seed = problem.settings.seed if alarms == SEARCH_ALARMS else own_seed
    return simulated(paths, problem, alarms * problem.spacing, seed), alarms


def _watch_shifts(task: _Task) -> _Watch:
    settings, null, problem = task.settings, task.null, task.problem
    scoring = Scoring(null.noise.volatility, null.mean, null.first_variance)
    scores, variances = scoring.scores(null.scaled, scoring.variance, drift=settings.centre == "median")
    clipped = np.clip(scores, -CLIP, CLIP)
    score_sd = math.sqrt(np.mean(clipped**2) - clipped.mean() ** 2)
    levels = Levels(float(np.median(task.lead.values)), float(clipped.mean()), score_sd, 0.0)
    if settings.centre == "zero":
        levels = levels._replace(centre=0.0, score_mean=problem.refits.known.score_mean)
    if settings.k is None:
        charts = choice.shift_charts(problem, *_search_path(null, problem, task.seed))
    else:
        charts = (choice.fixed_chart(problem, settings.k),)
    performance = shift_figures(null, problem, charts, task.per_year, task.seed + 1)
    return _Watch(charts, levels, replace(scoring, variance=float(variances[-1])), performance)


def _watch_promise(task: _Task, promise: Promise) -> _Watch:
    lead, null, per_year = task.lead, task.null, task.per_year
    returns, periods = bet_returns(lead, task.settings), lead.days * per_year / YEAR_DAYS
    moves, paths = _moves(lead), null.tempered(_PERSISTENCE_UNDER_A_PROMISE)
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
        path, alarms = simulated(wager.paths, problem, promise_steps(problem.refits.year), task.seed), 0.0
    else:
        path, alarms = _search_path(wager.paths, problem, task.seed)
    chart = shortfall_chart(wager, problem, path, alarms)
    shift = max(round(promise.gap / math.sqrt(per_year), 4), 1e-4)
    performance = promise_figures(wager, problem, chart, shift, per_year, task.seed + 1)

    sigma = float(lead.values.std(ddof=1))
    promised = mean_for(promise.promised, sigma, per_year, lead.unit)
    # Signs see the median, which skew puts this far from the mean.
    centre = promised + float(np.median(lead.values) - lead.values.mean())
    scoring = Scoring(null.noise.volatility, promised / sigma, null.first_variance)
    charts = (chart, hit_rate(shift, len(lead)))
    return _Watch(charts, Levels(centre, 0.0, 1.0, 0.0), scoring, performance, wager.bet)


def _terms(promise: Promise, task: _Task) -> Terms:
    if task.settings.target_sharpe is not None:
        root = math.sqrt(task.per_year)
        return Terms(True, promise.sharpe / root, (promise.sharpe - promise.gap) / root)
    promised, floor = (
        (a_year if task.lead.unit == "money" else math.log1p(a_year)) / task.per_year
        for a_year in (promise.promised, promise.floor)
    )
    return Terms(False, promised, floor, promise.yearly_error / task.per_year)


def _add_losses(watch: _Watch, task: _Task, baseline: Record) -> _Watch:
    """The chart has a simulation of its own, since its observations need not be the first question's."""
    paths, size = WithFlatSpells(task.null, baseline.values == 0), len(baseline)
    per_year = observations_per_year(baseline.dates)
    quantile = Quantile.of(paths.simulate(1 << 16, task.settings.seed).values, LOSS_SHARE, size)
    problem = replace(
        task.problem,
        refits=Refits(size, max(1, round(per_year)), weight=0.0, large_loss=quantile),
        spacing=task.problem.spacing * per_year / task.per_year,
        longest_window=LONGEST_LOSS_WINDOW,
    )
    charts = choice.loss_chart(problem, *_search_path(paths, problem, task.seed))
    performance = with_losses(
        watch.performance, task.per_year, paths, problem, charts, per_year, task.seed + 2
    )
    return watch._replace(charts=watch.charts + charts, performance=performance)
