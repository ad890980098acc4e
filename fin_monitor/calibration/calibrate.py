"""From a baseline to a design: fit the null, choose the charts on one path, state their figures from another."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fin_monitor.calibration import performance
from fin_monitor.calibration.baselines import Refits, yearly_levels
from fin_monitor.calibration.design import (
    BinaryRule,
    Charts,
    CusumRule,
    Design,
    Performance,
    Scoring,
    hash_baseline,
)
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.ladder import WindowSearch, can_cross
from fin_monitor.calibration.null import Null, fit_null, quartile_range
from fin_monitor.calibration.settings import MAX_ARL, MIN_ARL, Settings
from fin_monitor.charts import cusum
from fin_monitor.charts.limits import count_limits, count_sd
from fin_monitor.charts.procedure import Levels, Stream
from fin_monitor.data import Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.version import __version__

STATED_SHIFTS = (0.1, 0.25, 0.5, 1.0, 2.0)

# Path lengths, in false alarms. 1,800 give the stated rate a standard error of about 2%.
_SEARCH_ALARMS, _FRESH_ALARMS = 1600, 1800
_MAX_STEPS = 24_000_000
# The search aims one standard error high, since the best of many candidates tends to be a lucky one.
_MARGIN = 1 + 1 / math.sqrt(_SEARCH_ALARMS)
# With a zero centre, p0 comes from the estimated skew. The share of returns above their mean has this
# fraction of the error of the share above a fixed point: √(1 − 2/π) for normal data.
_SKEW_ERROR = 0.6


@dataclass(frozen=True, eq=False)
class _Problem:
    """One design task. ``spacing`` is the target in observations: to the first alarm, or between alarms."""

    settings: Settings
    null: Null
    p0: float
    refits: Refits
    spacing: float
    path_sigma: float

    def stream(self, alarms: int, spacing: float, seed: int) -> tuple[Stream, performance.Filter]:
        steps = max(alarms * spacing, 100 * (self.refits.baseline + self.refits.year))
        path = self.null.simulate(int(min(steps, _MAX_STEPS)), seed)
        filter_ = performance.Filter(self.null.noise.volatility, path.innovations, cusum.CLIP)
        return performance.as_stream(path, cusum.CLIP, scored=self.settings.cusum), filter_


def calibrate(baseline: Observations, settings: Settings) -> Design:
    """The design for the observations that follow ``baseline``. The same input gives the same design."""
    values, per_year = baseline.values, observations_per_year(baseline.dates)
    centre, share_above = median_and_share_above(values)
    sigma = float(values.std(ddof=1))
    null = fit_null(values / sigma, settings.model, settings.distribution)
    problem = _pose(settings, null, share_above, per_year)
    charts = _fixed_charts(problem) if settings.k is not None else _choose_charts(problem)

    scoring = Scoring(null.noise.volatility, null.mean, null.first_variance, cusum.CLIP)
    scores, variances = scoring.scores(null.scaled, scoring.variance, drift=settings.centre == "median")
    if settings.centre == "median":
        levels = Levels(centre, float(scores.mean()), float(scores.std()))
    else:
        levels = Levels(0.0, problem.refits.score_mean, float(scores.std()))

    # The search reuses one seed, which keeps the window steady from refit to refit. The stated figures do
    # not: their simulation errors then average out over a watchlist instead of adding up.
    data_hash = hash_baseline(baseline)
    figures = _state_figures(problem, charts, per_year, seed=int(data_hash, 16) + settings.seed + 1)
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


def _pose(settings: Settings, null: Null, share_above: float, per_year: float) -> _Problem:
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
    reach = 1.5 / math.sqrt(size)
    low, guess, high = np.quantile(pilot, np.clip([1 - p0 - reach, 1 - p0, 1 - p0 + reach], 0, 1))
    rank = round(2 * (size - 1) * (1 - p0)) / 2
    refits = Refits(size, max(1, round(per_year)), rank, float(guess), float(high - low) / 2)
    if zero:
        clipped_mean = float(np.clip(null.noise.table, -cusum.CLIP, cusum.CLIP).mean(dtype=np.float64))
        weight = 0.0 if null.fit.distribution in ("normal", "t") else _SKEW_ERROR
        refits = refits._replace(weight=weight, score_mean=clipped_mean)
    return _Problem(settings, null, p0, refits, spacing, null.sigma_on(pilot))


def _fixed_charts(problem: _Problem) -> Charts:
    settings = problem.settings
    assert settings.window is not None
    assert settings.k is not None
    window, p0 = _given_window(problem)[0], problem.p0
    lower, upper = count_limits(window, settings.k, p0)
    if not can_cross(window, lower, upper, settings.direction):
        widest = math.ceil(100 * window * min(p0, 1 - p0) / count_sd(window, p0) - 1) / 100
        raise InputError(
            f"A count of {window} signs can never cross the limits of --k {settings.k:g}: "
            f"use --k {widest:.2f} or less, or a longer window."
        )
    if not lower <= window * p0 <= upper:
        raise InputError(f"With --k {settings.k:g} the centre line is outside the limits: use a larger --k.")
    rule = BinaryRule(window, settings.k, lower, upper, settings.shifts[0])
    return Charts((rule,), (), p0, settings.direction)


def _given_window(problem: _Problem) -> list[int]:
    window = problem.settings.window
    if window is not None and window > problem.refits.baseline // 2:
        raise InputError(
            f"--window {window} needs a baseline of {2 * window} observations, and there are "
            f"{problem.refits.baseline}: use a shorter window or a later --since."
        )
    return [] if window is None else [window]


def _choose_charts(problem: _Problem) -> Charts:
    """Give each chart the same false-alarm spacing, scaled until together they just meet the target."""
    settings, goal = problem.settings, problem.spacing * _MARGIN
    by_rate = settings.false_alarms_per_year is not None
    stream, _ = problem.stream(_SEARCH_ALARMS, problem.spacing, settings.seed)
    refits = problem.refits if settings.confidence is None else _unlucky_refits(problem, stream)
    search = WindowSearch(stream.values, refits, problem.p0, settings.direction, by_rate=by_rate)

    references = cusum.REFERENCES if settings.cusum else ()
    share = cusum.BINARY_SHARE if settings.cusum else 1.0
    sides = 2 if settings.direction == "both" else 1
    scale = goal * (len(settings.shifts) + len(references)) ** 0.8
    windows = {
        shift: _given_window(problem) or search.candidates(shift * problem.path_sigma, share * scale)
        for shift in settings.shifts
    }

    def plan(scale: float) -> Charts:
        binary = {}
        for shift, candidates in windows.items():
            rule = search.best(candidates, shift * problem.path_sigma, share * scale, label=shift)
            if rule is None:
                raise InputError(
                    f"No window up to {max(candidates)} keeps false alarms that rare; the most is one in "
                    f"{search.widest_spacing(candidates):,.0f} observations. Ask for more false alarms, "
                    "or allow a longer --window or --baseline."
                )
            binary[rule.window] = rule
        cusums = [CusumRule(k, round(cusum.threshold_for(k, sides * scale), 3)) for k in references]
        return Charts(tuple(binary.values()), tuple(cusums), problem.p0, settings.direction)

    charts = plan(scale)
    if len(settings.shifts) + len(references) == 1 and not by_rate:
        return charts

    spacings: dict[Charts, float] = {}
    for attempt in range(40):
        if charts not in spacings:
            spacings[charts] = _spacing(charts, refits, stream, goal, by_rate=by_rate)
        enough = [found for found in spacings if spacings[found] >= goal]
        if enough and (attempt >= 4 or goal <= spacings[charts] <= 1.05 * goal):
            return min(enough, key=spacings.__getitem__)
        scale *= min(1.02 * goal / spacings[charts], 4)
        charts = plan(scale)
    raise InputError(
        "These charts cannot meet the false-alarm target together: use fewer, or a lower target."
    )


def _spacing(charts: Charts, refits: Refits, stream: Stream, roughly: float, *, by_rate: bool) -> float:
    if by_rate:
        return 1 / max(performance.alarm_rate(charts, refits, stream).value, 1 / len(stream.values))
    return performance.first_alarms(charts, refits, stream, roughly)[0].value


def _unlucky_refits(problem: _Problem, stream: Stream) -> Refits:
    """Levels pinned at an error that only a share 1 − confidence of baselines exceed."""
    confidence, direction = problem.settings.confidence, problem.settings.direction
    assert confidence is not None
    estimates = yearly_levels(problem.refits, stream)[:, :2]
    truth = estimates.mean(axis=0)
    if direction == "both":
        centre, score_mean = truth + np.quantile(np.abs(estimates - truth), confidence, axis=0)
    else:
        centre, score_mean = np.quantile(
            estimates, confidence if direction == "down" else 1 - confidence, axis=0
        )
    return problem.refits._replace(offset=float(centre), weight=0.0, score_mean=float(score_mean))


def _state_figures(problem: _Problem, charts: Charts, per_year: float, seed: int) -> Performance:
    refits = problem.refits
    # The spacing is not known beforehand (a coarse ladder may overshoot the target by far, and a fixed k
    # has none), so a path that holds too few alarms is replaced by a longer one.
    spacing = problem.spacing + 2 * charts.longest_window
    while True:
        stream, filter_ = problem.stream(_FRESH_ALARMS, spacing, seed)
        rate, steps = performance.alarm_rate(charts, refits, stream), len(stream.values)
        if rate.value * steps >= 0.75 * _FRESH_ALARMS or steps >= _MAX_STEPS:
            break
        spacing, seed = 1 / max(rate.value, 1 / steps), seed + 1
    if rate.value * steps < 20:
        raise InputError(
            f"These limits gave {rate.value * steps:.0f} false alarms in {steps:,} simulated observations, "
            "too few to state a rate: use a smaller --k, or ask for more false alarms."
        )
    arl, early = performance.first_alarms(charts, refits, stream, 1 / rate.value)
    shifts = {
        shift: shift * problem.path_sigma for shift in sorted({*STATED_SHIFTS, *problem.settings.shifts})
    }
    return Performance(
        false_alarms_per_year=rate.value * per_year,
        false_alarms_se=rate.se * per_year,
        arl0=arl.value,
        arl0_se=arl.se,
        early_alarms=tuple(zip(performance.early_spans(refits.year).tolist(), early.tolist(), strict=True)),
        delays=performance.delays(charts, refits, stream, filter_, shifts),
        steps=steps,
    )
