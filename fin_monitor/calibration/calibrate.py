"""From a baseline to a design: fit the null, choose the charts on one path, state their figures from another."""

from dataclasses import replace

import numpy as np

from fin_monitor.calibration.baselines import Quantile, Refits
from fin_monitor.calibration.choice import SEARCH_ALARMS, Problem, choose_charts, fixed_chart
from fin_monitor.calibration.design import Design, Performance, Scoring, hash_baseline
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.null import Null, fit_null, quartile_range
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl
from fin_monitor.calibration.settings import MAX_ARL, MIN_ARL, Settings
from fin_monitor.charts.chart import Chart, Levels
from fin_monitor.charts.cusum import CLIP
from fin_monitor.data import Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.version import __version__

STATED_SHIFTS = (0.1, 0.25, 0.5, 1.0, 2.0)

# A path with this many false alarms gives the stated rate a standard error of about 2%.
_FRESH_ALARMS = 1800
_MAX_STEPS = 24_000_000
# With a zero centre, p0 comes from the estimated skew. The share of returns above their mean has this
# fraction of the error of the share above a fixed point: √(1 − 2/π) for normal data.
_SKEW_ERROR = 0.6


def calibrate(baseline: Observations, settings: Settings) -> Design:
    """The design for the observations that follow ``baseline``. The same input gives the same design."""
    values, per_year = baseline.values, observations_per_year(baseline.dates)
    centre, share_above = median_and_share_above(values)
    sigma = float(values.std(ddof=1))
    null = fit_null(values / sigma, settings.model, settings.distribution)
    problem = _pose(settings, null, share_above, per_year)
    if settings.k is not None:
        charts: tuple[Chart, ...] = (fixed_chart(problem, settings.k),)
    else:
        charts = choose_charts(problem, _path(null, problem, SEARCH_ALARMS * problem.spacing, settings.seed))

    scoring = Scoring(null.noise.volatility, null.mean, null.first_variance)
    scores, variances = scoring.scores(null.scaled, scoring.variance, drift=settings.centre == "median")
    scores = np.clip(scores, -CLIP, CLIP)
    if settings.centre == "median":
        levels = Levels(centre, float(scores.mean()), float(scores.std()))
    else:
        levels = Levels(0.0, problem.refits.known.score_mean, float(scores.std()))

    # The search reuses one seed, which keeps the window steady from refit to refit. The stated figures do
    # not: their simulation errors then average out over a watchlist instead of adding up.
    data_hash = hash_baseline(baseline)
    figures = _state_figures(null, problem, charts, per_year, seed=int(data_hash, 16) + settings.seed + 1)
    return Design(
        settings=settings,
        version=__version__,
        data_hash=data_hash,
        baseline_start=baseline.day(0),
        baseline_end=baseline.day(-1),
        baseline_size=len(baseline),
        per_year=per_year,
        mean=float(values.mean()),
        sigma=sigma,
        levels=levels,
        charts=charts,
        scoring=replace(scoring, variance=float(variances[-1])),
        null=null.fit,
        performance=figures,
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


def _pose(settings: Settings, null: Null, share_above: float, per_year: float) -> Problem:
    spacing = settings.arl0
    if settings.false_alarms_per_year is not None:
        spacing = per_year / settings.false_alarms_per_year
        if not MIN_ARL <= spacing <= MAX_ARL:
            raise InputError(
                f"This series' share of --false-alarms-per-year is {settings.false_alarms_per_year:.3g}, but "
                f"only {per_year / MAX_ARL:.2g} to {per_year / MIN_ARL:.2g} a series can be designed for. "
                "Change the budget or the number of series."
            )
    size = len(null.scaled)
    pilot = null.pilot(settings.seed)
    zero = settings.centre == "zero"
    p0 = round(float(np.mean(null.noise.table > 0)), 3) if zero else share_above
    refits = Refits(size, max(1, round(per_year)), Quantile.of(pilot, 1 - p0, size))
    if zero:
        clipped_mean = float(np.clip(null.noise.table, -CLIP, CLIP).mean(dtype=np.float64))
        weight = 0.0 if null.fit.distribution in ("normal", "t") else _SKEW_ERROR
        refits = refits._replace(weight=weight, known=refits.known._replace(score_mean=clipped_mean))
    return Problem(settings, p0, refits, spacing, null.sigma_on(pilot))


def _path(null: Null, problem: Problem, steps: float, seed: int) -> Path:
    least = 100 * (problem.refits.baseline + problem.refits.year)
    return null.simulate(int(min(max(steps, least), _MAX_STEPS)), seed)


def _state_figures(
    null: Null, problem: Problem, charts: tuple[Chart, ...], per_year: float, seed: int
) -> Performance:
    # The spacing is not known beforehand (a coarse ladder may overshoot the target by far, and a fixed k
    # has none), so a path that holds too few alarms is replaced by a longer one.
    spacing = problem.spacing + 2 * max(chart.lookback for chart in charts)
    while True:
        path = _path(null, problem, _FRESH_ALARMS * spacing, seed)
        runs, steps = InControl(charts, problem.refits, path, spacing), len(path.values)
        rate = runs.rate()
        if rate.value * steps >= 0.75 * _FRESH_ALARMS or steps >= _MAX_STEPS:
            break
        spacing, seed = 1 / max(rate.value, 1 / steps), seed + 1
    if rate.value * steps < 20:
        raise InputError(
            f"These limits gave {rate.value * steps:.0f} false alarms in {steps:,} simulated observations, "
            "too few to state a rate: use a smaller --k, or ask for more false alarms."
        )
    arl = runs.first_alarm()
    spans = sorted({max(1, round(share * problem.refits.year)) for share in (0, 1 / 16, 1 / 4, 1 / 2, 1, 2)})
    shifts = sorted({*STATED_SHIFTS, *problem.settings.shifts})
    return Performance(
        false_alarms_per_year=rate.value * per_year,
        false_alarms_se=rate.se * per_year,
        arl0=arl.value,
        arl0_se=arl.se,
        early_alarms=tuple((span, runs.alarms_within(span)) for span in spans),
        delays=runs.delays({shift: shift * problem.sigma for shift in shifts}),
        steps=steps,
    )
