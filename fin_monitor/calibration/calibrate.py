"""From a baseline to a design: fit the null, choose the charts on one path, state their figures from another."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from fin_monitor.calibration import choice
from fin_monitor.calibration.baselines import PromiseErrors, Quantile, Refits, order_statistic, score_levels
from fin_monitor.calibration.choice import SEARCH_ALARMS, Charts, Problem
from fin_monitor.calibration.design import Design, Scoring, hash_baseline
from fin_monitor.calibration.frequency import minimum_baseline, observations_per_year
from fin_monitor.calibration.null import MIN_GARCH_BASELINE, Null, assumed_null, fit_null, quartile_range
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.promise import Promise, make_promise
from fin_monitor.calibration.promise_choice import shortfall_charts
from fin_monitor.calibration.settings import MAX_ARL, MIN_ARL, PROMISE_CHANCE, PROMISE_YEARS, Settings
from fin_monitor.calibration.stating import promise_steps, simulated, state_figures
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP
from fin_monitor.charts.losses import LONGEST_LOSS_WINDOW, LOSS_SHARE
from fin_monitor.compounding import mean_for
from fin_monitor.data import Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.version import __version__
from fin_monitor.words import period

# A step of several charts costs more, so they get fewer.
_MOST_SEARCH_STEPS, _MOST_STEPS_OF_SEVERAL = 2_500_000, 1_400_000
# A centre that is set by the mean rests on the estimated skew. The share of returns above their mean has this
# fraction of the error of the share above a fixed point: √(1 − 2/π) for normal data.
_SKEW_ERROR = 0.6
# Clipping moves the mean of skewed scores, and a shorter baseline cannot say by how much.
_SHORTEST_CLIPPED, _NO_CLIP = 500, 25.0


def calibrate(baseline: Observations, settings: Settings, promise: Promise | None = None) -> Design:
    """The design for the observations that follow ``baseline``. The same input gives the same design.

    ``promise`` is that of the design before, if it still holds.
    """
    values, per_year = baseline.values, observations_per_year(baseline.dates)
    median, share_above = median_and_share_above(values)
    sigma, mean, data_hash = float(values.std(ddof=1)), float(values.mean()), hash_baseline(baseline)
    promise = make_promise(baseline, settings, per_year, promise) if settings.has_promise else None
    null = _null(baseline, sigma, settings, per_year)
    problem = _pose(baseline, settings, null, share_above, per_year)

    scoring = Scoring(null.noise.volatility, null.mean, null.first_variance)
    scores, variances = scoring.scores(null.scaled, scoring.variance, drift=settings.centre == "median")
    if promise is not None:
        problem = _under_promise(problem, promise, baseline)
    clipped = np.clip(scores, -problem.refits.clip, problem.refits.clip)
    inside = np.mean(clipped == scores)
    means = np.array([clipped.mean(), np.mean(clipped**2), scores.mean(), inside])
    score_mean, score_sd = score_levels(*means, promised=promise is not None).tolist()
    # Returns that tie with the quantile are no large losses, or rounding would make far more than 5% of them so.
    levels = Levels(
        median, score_mean, score_sd, math.nextafter(order_statistic(values, LOSS_SHARE), -math.inf)
    )

    own_seed = int(data_hash, 16) + settings.seed
    if promise is None:
        charts = _shift_charts(null, problem, own_seed)
        if settings.centre == "zero":
            levels = levels._replace(centre=0.0, score_mean=problem.refits.known.score_mean)
    else:
        promised, floor = (
            mean_for(a_year, sigma, per_year, baseline.unit) for a_year in (promise.promised, promise.floor)
        )
        gain, error = float(inside * np.mean(variances**-0.5)), promise.error / sigma
        problem = replace(
            problem,
            refits=problem.refits._replace(promise=PromiseErrors(error * problem.sigma, error * gain)),
        )
        charts = _shortfall_charts(null, problem, (promised - floor) / sigma, gain / score_sd, own_seed)
        # Signs see the median, which skew puts this far from the mean.
        levels, scoring = (
            levels._replace(centre=promised + median - mean),
            replace(scoring, mean=promised / sigma),
        )
    if problem.refits.large_loss is not None:
        charts += _loss_chart(null, problem, own_seed)

    return Design(
        settings=settings,
        version=__version__,
        data_hash=data_hash,
        baseline_start=baseline.day(0),
        baseline_end=baseline.day(-1),
        baseline_size=len(baseline),
        per_year=per_year,
        mean=mean,
        sigma=sigma,
        levels=levels,
        charts=charts,
        scoring=replace(scoring, variance=float(variances[-1])),
        null=null.fit,
        # A seed of the series' own, so that simulation errors average out over a watchlist instead of adding up.
        performance=state_figures(null, problem, charts, per_year, own_seed + 1),
        unit=baseline.unit,
        promise=promise,
    )


def median_and_share_above(values: Floats) -> tuple[float, float]:
    """Coarsely rounded returns tie with their median, which leaves fewer than half above it."""
    median = float(np.median(values))
    share = float(np.mean(values > median))
    if share < 0.2 or quartile_range(values) == 0:
        raise InputError(
            "Most returns in the baseline are the same number, so their signs carry no information. "
            "Check that the right column was imported, and with enough decimals."
        )
    return median, 0.5 if 0.5 - share <= max(0.002, 1 / len(values)) else round(share, 3)


def _null(baseline: Observations, sigma: float, settings: Settings, per_year: float) -> Null:
    young = len(baseline) < max(MIN_GARCH_BASELINE, minimum_baseline(baseline.dates))
    if settings.has_promise and young and settings.model != "bootstrap":
        return assumed_null(
            baseline.values / sigma, daily=period(per_year) == "day" and settings.model != "independent"
        )
    return fit_null(baseline.values / sigma, settings.model, settings.distribution)


def _pose(
    baseline: Observations, settings: Settings, null: Null, share_above: float, per_year: float
) -> Problem:
    size, year, shortest = len(baseline), max(1, round(per_year)), minimum_baseline(baseline.dates)
    pilot, zero = null.pilot(settings.seed), settings.centre == "zero"
    p0 = round(float(np.mean(null.noise.table > 0)), 3) if zero else share_above
    refits = Refits(size, year, Quantile.of(pilot, 1 - p0, size))
    if zero:
        clipped_mean = float(np.clip(null.noise.table, -CLIP, CLIP).mean(dtype=np.float64))
        weight = 0.0 if null.fit.distribution in ("normal", "t") else _SKEW_ERROR
        refits = refits._replace(weight=weight, known=refits.known._replace(score_mean=clipped_mean))
    else:
        refits = refits._replace(shortest=min(size, max(shortest, 2 * (settings.window or 0))))
    if settings.losses and size >= shortest:
        refits = refits._replace(large_loss=Quantile.of(pilot, LOSS_SHARE, size))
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


def _under_promise(problem: Problem, promise: Promise, baseline: Observations) -> Problem:
    """For its first three years each design simulates the promise from its start, when less was known."""
    refits, size = problem.refits, len(baseline)
    young = size - baseline.count_through(promise.after) < PROMISE_YEARS * refits.year
    first = min(promise.size, size) if young else size
    refits = refits._replace(
        baseline=max(size, min(problem.settings.baseline, first + 2 * PROMISE_YEARS * refits.year)),
        shortest=first,
        clip=CLIP if first >= _SHORTEST_CLIPPED else _NO_CLIP,
        weight=_SKEW_ERROR,
        known=refits.known._replace(centre=(1 - _SKEW_ERROR) * refits.centre.guess),
    )
    return replace(problem, refits=refits)


def _share(problem: Problem) -> Problem:
    """Losses and the mean have half of the false alarms each."""
    if problem.refits.large_loss is None:
        return problem
    return replace(problem, spacing=2 * problem.spacing, longest_window=2 * problem.longest_window)


def _search_path(null: Null, problem: Problem, own_seed: int) -> tuple[Path, float]:
    """A path, and the false alarms in it.

    One seed for all keeps the window steady from refit to refit. Where the path is too short to be precise, that
    would give every series of a watchlist the same error.
    """
    several = problem.settings.with_charts or problem.settings.losses or len(problem.settings.shifts) > 1
    alarms = min(SEARCH_ALARMS, (_MOST_STEPS_OF_SEVERAL if several else _MOST_SEARCH_STEPS) / problem.spacing)
    seed = problem.settings.seed if alarms == SEARCH_ALARMS else own_seed
    return simulated(null, problem, alarms * problem.spacing, seed), alarms


def _shift_charts(null: Null, problem: Problem, own_seed: int) -> Charts:
    if problem.settings.k is not None:
        return (choice.fixed_chart(problem, problem.settings.k),)
    own = replace(_share(problem), refits=problem.refits.without_losses())
    return choice.shift_charts(own, *_search_path(null, own, own_seed))


def _shortfall_charts(null: Null, problem: Problem, shift: float, gain: float, own_seed: int) -> Charts:
    own = replace(_share(problem), refits=problem.refits.without_losses())
    if own.measure == "chance":
        path, alarms = simulated(null, own, promise_steps(own.refits.year), own_seed), 0.0
    else:
        path, alarms = _search_path(null, own, own_seed)
    return shortfall_charts(own, path, alarms, max(round(shift, 4), 1e-4), gain, len(null.scaled))


def _loss_chart(null: Null, problem: Problem, own_seed: int) -> Charts:
    own = replace(
        _share(problem),
        refits=problem.refits._replace(baseline=len(null.scaled)),
        longest_window=LONGEST_LOSS_WINDOW,
    )
    return choice.loss_chart(own, *_search_path(null, own, own_seed))
