"""Rules for giving up on a strategy, from end to end: set their limits, then measure them on fresh runs."""

import math
from collections.abc import Callable

import numpy as np

from fin_monitor.calibration.paths import Noise
from fin_monitor.calibration.settings import MIN_BASELINE, PROMISE_CHANCE, PROMISE_YEARS
from fin_monitor.charts.rungs import finite_number, whole_number
from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison.bench import Bench, Contender, Mean
from fin_monitor.research.comparison.request import check_arl0, check_runs, noise_in_sigmas
from fin_monitor.research.comparison.results import StopComparison, StopShares
from fin_monitor.research.comparison.stops import Stops, three_years

_YEARS = tuple(range(1, PROMISE_YEARS + 1))
_CONE = "Leaving the cone"
# A limit set on this many runs has its 10% chance to within half a point.
_MIN_TUNING_RUNS = 4000
_LIMITS, _KEPT, _DEAD, _VERIFY = range(4)


def compare_stops(
    noise: str | Noise = "normal",
    *,
    target_sharpe: float,
    floor_sharpe: float = 0.0,
    per_year: float = 252,
    baseline: int = 1260,
    arl0: float | None = None,
    runs: int = 5000,
    seed: int = 0,
    df: float = 5.0,
    sigma: float = 1.0,
    label: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StopComparison:
    """The share of dead strategies that each rule finds, at a 10% chance of a false alarm in three years.

    A strategy promised ``target_sharpe``, and a dead one has ``floor_sharpe``. An ``arl0`` replaces the chance
    as the target. No window is longer than half of ``baseline``. The other arguments are those of `compare`.
    """
    _check_promise(noise, target_sharpe, floor_sharpe, per_year, baseline)
    year = round(per_year)
    if arl0 is not None:
        check_arl0(arl0)
    check_runs(runs, max(arl0 or 0, PROMISE_YEARS * year), seed)
    noise, label = noise_in_sigmas(noise, df, sigma, label)
    mean, fall = target_sharpe / math.sqrt(per_year), (target_sharpe - floor_sharpe) / math.sqrt(per_year)
    # With a year as the bench's unit of length, runs last three years and follow one another.
    bench = Bench(noise, year, int(runs), (int(seed),), cap_in_arls=PROMISE_YEARS)
    report = progress or (lambda done, total: None)

    report(0, 3)
    stops = Stops(bench.fresh(_LIMITS, max(bench.runs, _MIN_TUNING_RUNS)), mean, fall, baseline, arl0)
    ours = stops.ours()
    report(1, 3)
    rules: dict[str, Contender] = {
        "Drawdown stop": stops.drawdown(),
        _CONE: stops.cone(like=ours),
        "The count alone": stops.count(),
        "fin-monitor": ours,
    }
    report(2, 3)
    kept = three_years(bench.fresh(_KEPT), list(rules.values()), 0.0)
    dead = three_years(bench.fresh(_DEAD), list(rules.values()), fall)
    arl0s: dict[str, Mean] = {}
    if arl0 is not None:
        names, verify = [name for name in rules if name != _CONE], Bench(noise, arl0, bench.runs, bench.seed)
        arl0s = dict(zip(names, verify.fresh(_VERIFY).arl0s([rules[name] for name in names]), strict=True))
    report(3, 3)
    return StopComparison(
        noise=label,
        target_sharpe=float(target_sharpe),
        floor_sharpe=float(floor_sharpe),
        observations_per_year=year,
        chance=PROMISE_CHANCE if arl0 is None else None,
        arl0=None if arl0 is None else float(arl0),
        years=_YEARS,
        rules=tuple(
            _result(name, rule.setting, false, true, year, arl0s.get(name))
            for (name, rule), false, true in zip(rules.items(), kept, dead, strict=True)
        ),
        runs=bench.runs,
        seed=int(seed),
    )


def _check_promise(noise: str | Noise, target: float, floor: float, per_year: float, baseline: int) -> None:
    if noise == "cauchy":
        raise InputError("Cauchy noise has no mean, and so no Sharpe ratio: for heavy tails use --noise t.")
    if finite_number("--target-sharpe", target) <= finite_number("floor_sharpe", floor):
        raise InputError(
            f"--target-sharpe {target:g} is not above {floor:g}, the Sharpe ratio of a dead strategy: raise it."
        )
    if finite_number("per_year", per_year) < 3.5:
        raise InputError(
            f"{per_year:.2g} observations a year are too few to compare rules over three years: "
            "use quarterly or more frequent returns."
        )
    whole_number("The baseline", baseline, MIN_BASELINE)


def _result(name: str, setting: str, kept: Ints, dead: Ints, year: int, arl0: Mean | None) -> StopShares:
    def error(share: float) -> float:
        return math.sqrt(share * (1 - share) / len(dead))

    chance = float(np.mean(kept <= PROMISE_YEARS * year))
    by_month = tuple(float(np.mean(12 * dead <= month * year)) for month in range(1, 12 * PROMISE_YEARS + 1))
    found = by_month[11::12]
    return StopShares(
        name=name,
        parameters=setting,
        false_alarm_chance=chance,
        false_alarm_se=error(chance),
        found=found,
        found_ses=tuple(map(error, found)),
        found_by_month=by_month,
        arl0=None if arl0 is None else arl0.value,
        arl0_se=None if arl0 is None else arl0.se,
        arl0_capped=0 if arl0 is None else arl0.capped,
    )
