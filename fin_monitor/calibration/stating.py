"""A design's stated figures, from a path that played no part in choosing it."""

from dataclasses import replace

import numpy as np

from fin_monitor.calibration.choice import Charts, Problem
from fin_monitor.calibration.design import Delay, EarlyAlarms, LossFigures, Performance
from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.calibration.performance import InControl
from fin_monitor.calibration.promise_choice import Wager
from fin_monitor.calibration.settings import PROMISE_YEARS
from fin_monitor.charts.chart import Chart
from fin_monitor.exceptions import InputError

STATED_SHIFTS = (0.1, 0.25, 0.5, 1.0, 2.0)

# So many false alarms give the rate a standard error of about 2%. Rare ones would take too long: their rate is
# less precise, but unbiased, so the total of a watchlist is as precise as ever.
_ALARMS, _USUAL_STEPS = 1800, 5_000_000
_FEWEST_ALARMS, _MOST_STEPS = 10, 24_000_000
_PROMISE_RUNS, _PROMISE_STEPS = 12_000, 1_500_000


def simulated(paths: Paths, problem: Problem, steps: float, seed: int) -> Path:
    # Room for many baselines, each with an error of its own. A very long one has next to none.
    baseline = problem.refits.baseline
    least = max(100 * (min(baseline, 5000) + problem.refits.year), 10 * baseline)
    return paths.simulate(int(min(max(steps, least), _MOST_STEPS)), seed)


def promise_steps(year: int) -> int:
    """Enough runs of three years to know the chance of a false alarm in them to within 0.7 of a point."""
    return min(_PROMISE_RUNS * PROMISE_YEARS * year, _PROMISE_STEPS)


def shift_figures(paths: Paths, problem: Problem, charts: Charts, per_year: float, seed: int) -> Performance:
    runs, shifts = (
        _in_control(paths, problem, charts, seed),
        sorted({*STATED_SHIFTS, *problem.settings.shifts}),
    )
    return _figures(runs, per_year, runs.delays({shift: shift * problem.sigma for shift in shifts}))


def promise_figures(
    wager: Wager, problem: Problem, chart: Chart, shift: float, per_year: float, seed: int
) -> Performance:
    """The count beside the bet never signals, so it has no rarities."""
    runs = _in_control(wager.paths, problem, (chart,), seed)
    figures = _figures(runs, per_year, (runs.promise_delay(shift, wager.fall),))
    chance = runs.chance_within(PROMISE_YEARS * problem.refits.year)
    return replace(figures, chance_in_three_years=chance, rarities=(*figures.rarities, ()))


def with_losses(
    lead: Performance,
    lead_per_year: float,
    paths: Paths,
    problem: Problem,
    charts: Charts,
    per_year: float,
    seed: int,
) -> Performance:
    """The figures of both questions together, in the observations of the first.

    Their rates add up. The first alarm of either is worked out as if they were independent; they tend to alarm
    together, so it comes a little later than stated.
    """
    runs, scale = _in_control(paths, problem, charts, seed, may_be_silent=True), lead_per_year / per_year
    rate, delay = runs.rate(), runs.loss_delay()
    early = tuple((max(1, round(span * scale)), alarms) for span, alarms in runs.early_alarms())
    losses = LossFigures(
        rate.value * per_year, early, replace(delay, mean=delay.mean * scale, median=delay.median * scale)
    )
    arl0, arl0_se = lead.arl0, lead.arl0_se
    if rate.value:
        own, error = (figure * scale for figure in runs.first_alarm())
        arl0 = 1 / (1 / lead.arl0 + 1 / own)
        arl0_se = arl0**2 * float(np.hypot(lead.arl0_se / lead.arl0**2, error / own**2))
    chance = lead.chance_in_three_years
    if chance is not None:
        chance = 1 - (1 - chance) * (1 - runs.chance_within(PROMISE_YEARS * problem.refits.year))
    spans = [span for span, _ in lead.early_alarms or early]
    return replace(
        lead,
        false_alarms_per_year=lead.false_alarms_per_year + losses.false_alarms_per_year,
        false_alarms_se=float(np.hypot(lead.false_alarms_se, rate.se * per_year)),
        arl0=arl0,
        arl0_se=arl0_se,
        early_alarms=tuple(
            (span, round(sum(_alarms_by(span, one, lead_per_year) for one in (lead, losses)), 5))
            for span in spans
        ),
        rarities=lead.rarities + runs.rarities(per_year),
        losses=losses,
        chance_in_three_years=chance,
    )


def _alarms_by(span: int, figures: Performance | LossFigures, per_year: float) -> float:
    early: EarlyAlarms = ((0, 0.0), *figures.early_alarms)
    steady = figures.false_alarms_per_year / per_year * max(0, span - early[-1][0])
    return float(np.interp(span, *np.array(early).T)) + steady


def _figures(runs: InControl, per_year: float, delays: tuple[Delay, ...]) -> Performance:
    rate, arl = runs.rate(), runs.first_alarm()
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
    )


def _in_control(
    paths: Paths, problem: Problem, charts: Charts, seed: int, *, may_be_silent: bool = False
) -> InControl:
    # The spacing is not known beforehand (a coarse ladder may overshoot the target by far, and a fixed k
    # has none), so a path that holds too few alarms is replaced by a longer one.
    spacing, promised = (
        problem.spacing + 2 * max(chart.lookback for chart in charts),
        problem.settings.has_promise,
    )
    # A step of several charts costs more, so they get fewer.
    alone = len(charts) == 1 and not problem.settings.losses
    enough = _USUAL_STEPS if alone else max(_USUAL_STEPS / 2, 2.5 * _FEWEST_ALARMS * spacing)
    steps = usual = min(_ALARMS * spacing / (1 + problem.settings.losses), enough)
    if promised:
        spacing, steps = PROMISE_YEARS * problem.refits.year, promise_steps(problem.refits.year)
    while True:
        runs = InControl(
            charts, problem.refits, simulated(paths, problem, steps, seed), spacing, promised=promised
        )
        alarms, at_most = runs.rate().value * runs.steps, promised or usual >= enough
        wanted = _ALARMS / (1 + problem.settings.losses)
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
