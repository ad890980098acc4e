"""How often do strategies alarm when they keep their promise, and how soon when they do not?

    python benchmarks/shortfall.py [CASE ...] [--series 1000] [--jobs 2]

The data comes from arch's simulator and goes through the engine as profits in money, with everything
estimated and refitted. Prints the table in docs/validation.md. All cases take about an hour on two cores.
"""

import argparse
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from unittest import mock

import numpy as np
from arch.univariate import GARCH, SkewStudent
from false_alarms import from_arch, garch_t, normal
from joblib import Parallel, delayed

from fin_monitor.calibration import calibrate
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Observations
from fin_monitor.engine.replay import designer, replay

SIGMA, DAYS = 0.01, 261
# A design's stated figures take half of its time and have no bearing on alarms, so only these series get them.
STATED_FOR = 40

negative, positive = (
    from_arch(GARCH, SkewStudent, [0.0, 0.02, 0.08, 0.90, 5.0, skew]) for skew in (-0.5, 0.5)
)


def at(sharpe):
    return lambda noise, per_year: noise + sharpe * SIGMA / math.sqrt(per_year)


def bigger_losses(noise, per_year):
    """The same days win as at a Sharpe ratio of 1.5, but the losses grow until the mean is zero."""
    values = at(1.5)(noise, per_year)
    # The mean loss of this noise, from 20 million days of it, is 0.2947σ.
    return np.where(values < 0, values * (1 + 1.5 / math.sqrt(per_year) / 0.2947), values)


KEPT = {"keeps its promise": at(1.5)}
DEAD = {"falls to 0": at(0)}
SHARPE = Settings(target_sharpe=1.5)
RATIO = Settings(target_sharpe=0.5, arl0=84)


@dataclass(frozen=True)
class Case:
    """``futures`` turn noise into what follows the baseline. A run ends at its first alarm, or after ``years``."""

    label: str
    noise: Callable
    baseline: int
    futures: dict
    settings: Settings = SHARPE
    per_year: int = DAYS
    sharpe: float = 1.5
    years: int = 3


CASES = {
    "garch": Case(
        "GARCH-t", garch_t, 1260, KEPT | DEAD | {"rises to 2.5": at(2.5), "bigger losses": bigger_losses}
    ),
    "dead": Case("GARCH-t, other series", garch_t, 1260, DEAD),
    "young": Case("GARCH-t, 60 days of baseline", garch_t, 60, KEPT | DEAD),
    "monthly": Case(
        "Monthly, ratio 0.5, 36 months, `--arl0 84`",
        normal,
        36,
        {"keeps its promise": at(0.5)} | DEAD,
        RATIO,
        12,
        0.5,
        60,
    ),
    "negative": Case("Skew −0.5", negative, 1260, KEPT),
    "positive": Case("Skew +0.5", positive, 1260, KEPT),
    "young-negative": Case("Skew −0.5, 60 days", negative, 60, KEPT),
    "young-positive": Case("Skew +0.5, 60 days", positive, 60, KEPT),
    "young-monthly": Case("Monthly, 12 months", normal, 12, KEPT | DEAD, per_year=12),
    "baseline": Case("GARCH-t, `--target baseline`", garch_t, 1260, KEPT | DEAD, Settings(target="baseline")),
}


def one_series(name, number):
    """The first design's stated figures if it has them, and for each future the years to an alarm."""
    case = CASES[name]
    length = case.baseline + case.years * case.per_year
    noise = case.noise(np.random.default_rng([zlib.crc32(name.encode()), number]), length)
    dates = np.busday_offset("1990-01-01", np.arange(length))
    if case.per_year == 12:
        dates = np.arange("1950-01", length, dtype="M8[M]").astype("M8[D]")
    before, make_design = at(case.sharpe)(noise[: case.baseline], case.per_year), designer()
    if case.settings.target == "baseline" and before.mean() <= 0:
        return None  # Refused: nothing was promised.

    def begin():
        history, first = (
            Observations(dates[: case.baseline], before, "money"),
            {case.baseline: (case.settings, "first")},
        )
        return replay("", history, case.baseline, make_design=make_design, changes=first)

    def years_to_alarm(future):
        history = Observations(
            dates, np.concatenate((before, future(noise[case.baseline :], case.per_year))), "money"
        )
        now = begin()
        for start in range(case.baseline, length, case.per_year):
            part = history[: start + case.per_year]
            now = replay("", part, start, make_design=make_design, resume=(now.design, now.state))
            if now.alarms:
                return (history.count_through(now.alarms[0].date) - case.baseline) / case.per_year
        return math.inf

    stated = begin().design.performance if number < STATED_FOR else None
    with mock.patch.object(calibrate, "state_figures", return_value=None):
        return stated, [years_to_alarm(future) for future in case.futures.values()]


def study(name, series, jobs):
    case = CASES[name]
    results = list(
        filter(None, Parallel(jobs)(delayed(one_series)(name, number) for number in range(series)))
    )
    stated = [figures for figures, _ in results if figures]
    for column, future in enumerate(case.futures):
        years = np.array([found[column] for _, found in results])
        shares = " | ".join(f"{np.mean(years <= span):.1%}" for span in (1, 2, 3))
        timing = f"{12 * np.median(years):.0f} (median)" if np.isfinite(np.median(years)) else ""
        if case.years > 3:
            months = 12 * np.minimum(years, case.years)
            timing = f"{months.mean():.1f} ± {months.std(ddof=1) / math.sqrt(len(months)):.1f} (mean)"
        claim = ""
        if future in KEPT:
            claim = f"{np.mean([one.chance_in_three_years for one in stated]):.1%} in 3 years"
            claim = f"{np.mean([one.arl0 for one in stated]):.0f} months" if case.years > 3 else claim
        elif future in DEAD:
            claim = f"{12 * np.mean([one.delays[0].median for one in stated]) / case.per_year:.0f} months (median)"
        print(f"| {case.label} | {future} | {len(years):,} | {shares} | {timing} | {claim} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print("| Data | The strategy | Series | Alarm in 1 year | 2 years | 3 years | Months to it | Stated |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name in options.cases or CASES:
        study(name, options.series, options.jobs)
