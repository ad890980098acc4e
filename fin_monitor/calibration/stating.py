"""A design's stated figures, from a path that played no part in choosing it."""

from fin_monitor.calibration.choice import Charts, Problem
from fin_monitor.calibration.design import Delay, LossFigures, Performance
from fin_monitor.calibration.null import Null
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl
from fin_monitor.calibration.settings import PROMISE_YEARS
from fin_monitor.charts.binary import CountChart
from fin_monitor.exceptions import InputError

STATED_SHIFTS = (0.1, 0.25, 0.5, 1.0, 2.0)

# So many false alarms give the rate a standard error of about 2%. Rare ones would take too long: their rate is
# less precise, but unbiased, so the total of a watchlist is as precise as ever.
_ALARMS, _USUAL_STEPS = 1800, 5_000_000
_FEWEST_ALARMS, _MOST_STEPS = 10, 24_000_000
_PROMISE_RUNS, _PROMISE_STEPS = 12_000, 1_500_000


def simulated(null: Null, problem: Problem, steps: float, seed: int) -> Path:
    # Room for many baselines, each with an error of its own. A very long one has next to none.
    baseline = problem.refits.baseline
    least = max(100 * (min(baseline, 5000) + problem.refits.year), 10 * baseline)
    return null.simulate(int(min(max(steps, least), _MOST_STEPS)), seed)


def promise_steps(year: int) -> int:
    """Enough runs of three years to know the chance of a false alarm in them to within 0.7 of a point."""
    return min(_PROMISE_RUNS * PROMISE_YEARS * year, _PROMISE_STEPS)


def state_figures(null: Null, problem: Problem, charts: Charts, per_year: float, seed: int) -> Performance:
    runs = _in_control(null, problem, charts, seed)
    rate, arl, year = runs.rate(), runs.first_alarm(), problem.refits.year
    if problem.refits.promise:
        shift = next(chart.shift for chart in charts if isinstance(chart, CountChart))
        delays: tuple[Delay, ...] = (runs.promise_delay(shift, shift * problem.sigma),)
    else:
        delays = runs.delays(
            {shift: shift * problem.sigma for shift in sorted({*STATED_SHIFTS, *problem.settings.shifts})}
        )
    losses = None
    if any(chart.question == "losses" for chart in charts):
        losses = LossFigures(
            runs.rate(losses=True).value * per_year, runs.early_alarms(losses=True), runs.loss_delay()
        )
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
        losses=losses,
        chance_in_three_years=runs.chance_within(PROMISE_YEARS * year) if problem.refits.promise else None,
    )


def _in_control(null: Null, problem: Problem, charts: Charts, seed: int) -> InControl:
    # The spacing is not known beforehand (a coarse ladder may overshoot the target by far, and a fixed k
    # has none), so a path that holds too few alarms is replaced by a longer one.
    spacing = problem.spacing + 2 * max(chart.lookback for chart in charts)
    # A step of several charts costs more, so they get fewer.
    enough = _USUAL_STEPS if len(charts) == 1 else max(_USUAL_STEPS / 2, 2.5 * _FEWEST_ALARMS * spacing)
    steps = usual = min(_ALARMS * spacing, enough)
    if problem.refits.promise:
        spacing, steps = PROMISE_YEARS * problem.refits.year, promise_steps(problem.refits.year)
    while True:
        runs = InControl(charts, problem.refits, simulated(null, problem, steps, seed), spacing)
        alarms = runs.rate().value * runs.steps
        at_most = bool(problem.refits.promise) or usual >= enough
        if alarms >= (_FEWEST_ALARMS if at_most else 0.7 * _ALARMS):
            return runs
        if steps >= _MOST_STEPS:
            raise InputError(
                f"These limits gave {alarms:.0f} false alarms in {runs.steps:,} simulated observations, "
                "too few to state a rate: use a smaller --k, or ask for more false alarms."
            )
        spacing, seed = runs.steps / max(alarms, 1), seed + 1
        steps = usual = (
            max(2 * _FEWEST_ALARMS * spacing, enough) if at_most else min(_ALARMS * spacing, enough)
        )
        del runs  # Or two paths would be in memory at once.
