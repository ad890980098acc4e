"""A design's stated figures, from a path that played no part in choosing it."""

import math
from dataclasses import replace

from fin_monitor.calibration.choice import Charts, Problem
from fin_monitor.calibration.design import Delay, Performance
from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.calibration.performance import Estimate, InControl
from fin_monitor.calibration.settings import PROMISE_YEARS
from fin_monitor.exceptions import InputError

# So many false alarms give the rate a standard error of about 3%. Rare ones would take too long: their rate is
# less precise, but unbiased, so the total of a watchlist is as precise as ever.
_ALARMS, _USUAL_STEPS = 1000, 5_000_000
_FEWEST_ALARMS, _MOST_STEPS = 10, 24_000_000
_PROMISE_RUNS, _PROMISE_STEPS = 6000, 1_500_000


def simulated(paths: Paths, problem: Problem, steps: float, seed: int) -> Path:
    # Room for many baselines, each with an error of its own. A very long one has next to none.
    baseline = problem.refits.baseline
    least = max(100 * (min(baseline, 5000) + problem.refits.year), 10 * baseline)
    return paths.simulate(int(min(max(steps, least), _MOST_STEPS)), seed)


def steps_from_start(year: int) -> int:
    """Enough runs of three years to know the chance of a false alarm in them to within 0.7 of a point."""
    return min(_PROMISE_RUNS * PROMISE_YEARS * year, _PROMISE_STEPS)


def figures_of(runs: InControl, per_year: float, delays: tuple[Delay, ...]) -> Performance:
    """Charts that never signalled are credited with a run as long as the simulation."""
    rate = runs.rate()
    arl = runs.first_alarm() if rate.value else Estimate(runs.steps, 0.0)
    return Performance(
        false_alarms_per_year=rate.value * per_year,
        false_alarms_se=rate.se * per_year,
        arl0=arl.value,
        arl0_se=arl.se,
        early_alarms=runs.early_alarms(),
        delays=delays,
        steps=runs.steps,
        time_in_episode=runs.time_in_episode(),
        rarities=runs.rarities(per_year),
        chance_in_three_years=runs.chance_within(runs.warm_up) if runs.from_start else None,
    )


def in_other_observations(figures: Performance, scale: float) -> Performance:
    """Where there are ``scale`` of those to each of its own."""
    return replace(
        figures,
        arl0=figures.arl0 * scale,
        arl0_se=figures.arl0_se * scale,
        early_alarms=tuple((max(1, round(span * scale)), alarms) for span, alarms in figures.early_alarms),
        delays=tuple(
            replace(one, mean=one.mean * scale, median=one.median * scale) for one in figures.delays
        ),
    )


def together(so_far: Performance, question: str, own: Performance, per_year: float) -> Performance:
    """With the figures of one more question.

    The rates add up. The first alarm of either is worked out as if they were independent; they tend to alarm
    together, so it comes a little later than stated.
    """
    arl0, chance = 1 / (1 / so_far.arl0 + 1 / own.arl0), so_far.chance_in_three_years
    if chance is not None:
        steady = -math.expm1(-PROMISE_YEARS * own.false_alarms_per_year)
        chance = 1 - (1 - chance) * (1 - (own.chance_in_three_years or steady))
    return replace(
        so_far,
        false_alarms_per_year=so_far.false_alarms_per_year + own.false_alarms_per_year,
        false_alarms_se=math.hypot(so_far.false_alarms_se, own.false_alarms_se),
        arl0=arl0,
        arl0_se=arl0**2 * math.hypot(so_far.arl0_se / so_far.arl0**2, own.arl0_se / own.arl0**2),
        early_alarms=tuple(
            (span, round(sum(one.alarms_by(span, per_year) for one in (so_far, own)), 5))
            for span, _ in so_far.early_alarms or own.early_alarms
        ),
        rarities=so_far.rarities + own.rarities,
        parts=so_far.parts | {question: replace(own, rarities=())},
        chance_in_three_years=chance,
        lead_chance=so_far.chance_in_three_years if so_far.lead_chance is None else so_far.lead_chance,
    )


def apart(so_far: Performance, question: str, own: Performance, per_year: float) -> Performance:
    """With the figures of a question whose alarms are never false."""
    parts = so_far.parts | {question: replace(own, rarities=())}
    return replace(so_far, rarities=so_far.rarities + own.rarities, parts=parts)


def in_control(
    paths: Paths, problem: Problem, charts: Charts, seed: int, *, may_be_silent: bool = False
) -> InControl:
    # The spacing is not known beforehand (a coarse ladder may overshoot the target by far, and a fixed k
    # has none), so a path that holds too few alarms is replaced by a longer one.
    spacing = problem.spacing + 2 * max(chart.lookback for chart in charts)
    from_start, wanted = problem.from_start, _ALARMS / problem.questions
    # A step of several charts costs more, so they get fewer.
    alone = len(charts) == 1 and problem.questions == 1
    enough = _USUAL_STEPS if alone else max(_USUAL_STEPS / 2, 2.5 * _FEWEST_ALARMS * spacing)
    steps = usual = min(wanted * spacing, enough)
    if from_start:
        spacing, steps = PROMISE_YEARS * problem.refits.year, steps_from_start(problem.refits.year)
    while True:
        runs = InControl(
            charts, problem.refits, simulated(paths, problem, steps, seed), spacing, from_start=from_start
        )
        alarms, at_most = runs.rate().value * runs.steps, from_start or usual >= enough
        if alarms >= (_FEWEST_ALARMS if at_most else 0.7 * wanted) or (may_be_silent and at_most):
            return runs
        if steps >= _MOST_STEPS:
            raise InputError(
                f"These limits gave {alarms:.0f} false alarms in {runs.steps:,} simulated observations, "
                "too few to state a rate: use a smaller --k, or ask for more false alarms."
            )
        spacing, seed = runs.steps / max(alarms, 1), seed + 1
        steps = usual = (
            max(2 * _FEWEST_ALARMS * spacing, enough) if at_most else min(wanted * spacing, enough)
        )
        del runs  # Or two paths would be in memory at once.
