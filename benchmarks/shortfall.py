"""How often do strategies alarm when they keep their promise, and how soon when they do not?

    python benchmarks/shortfall.py [CASE ...] [--series N] [--jobs 2]

The data comes from arch's simulator and goes through the engine as profits in money, with everything
estimated and refitted. Prints the table in docs/validation.md. All cases take about 50 minutes on two cores.
"""

import argparse
import math
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from unittest import mock

import numpy as np
from arch.univariate import GARCH, SkewStudent
from false_alarms import from_arch, garch_t, normal
from joblib import Parallel, delayed
from scipy.signal import lfilter

from fin_monitor.calibration.design import Performance
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.replay import designer, replay
from fin_monitor.engine.views import first_position
from fin_monitor.questions.promise import watching
from fin_monitor.questions.promise.dependence import Dependence
from fin_monitor.record import Record

SIGMA, DAYS = 0.01, 261
# A design's stated figures take half of its time and have no bearing on alarms, so only these series get them.
STATED_FOR = 40
UNSTATED = Performance(0, 0, 0, 0, (), (), 0)

negative, positive = (
    from_arch(GARCH, SkewStudent, [0.0, 0.02, 0.08, 0.90, 5.0, skew]) for skew in (-0.5, 0.5)
)


def autocorrelated(phi):
    return lambda rng, length: lfilter([math.sqrt(1 - phi**2)], [1, -phi], normal(rng, length + 50))[50:]


def at(sharpe, size=1.0):
    return lambda noise, per_year, rng: size * (noise + sharpe * SIGMA / math.sqrt(per_year))


def in_spells(sharpe):
    """In and out of the market for 30 days on average, with that Sharpe ratio over all days."""

    def returns(noise, per_year, rng):
        active = (rng.integers(2) + np.cumsum(rng.random(len(noise)) < 1 / 30)) % 2
        return active * at(sharpe * math.sqrt(2), math.sqrt(2))(noise, per_year, rng)

    return returns


def bigger_losses(noise, per_year, rng):
    """The same days win as at a Sharpe ratio of 1.5, but the losses grow until the mean is zero."""
    values = at(1.5)(noise, per_year, rng)
    # The mean loss of this noise, from 20 million days of it, is 0.2947σ.
    return np.where(values < 0, values * (1 + 1.5 / math.sqrt(per_year) / 0.2947), values)


def dies_later(noise, per_year, rng):
    return np.where(np.arange(len(noise)) < per_year, at(1.5)(noise, per_year, rng), noise)


KEEPS, DIES = "keeps its promise", "falls to 0"
SHARPE, BASELINE = Settings(target_sharpe=1.5), Settings(target="baseline")
RETURN = Settings(target=1.5 * SIGMA * math.sqrt(DAYS))


@dataclass(frozen=True)
class Case:
    """The first of ``futures`` keeps the promise, and makes the baseline too. A run ends at its first alarm.

    With ``zeros``, the record begins at its start, and has so many flat days before its baseline.
    """

    label: str
    noise: Callable
    futures: dict
    settings: Settings = SHARPE
    baseline: int = 1260
    per_year: int = DAYS
    series: int = 600
    allows_for_dependence: bool = True
    zeros: int | None = None


def both(sharpe=1.5, returns=at):
    return {KEEPS: returns(sharpe), DIES: returns(0)}


def monthly(phi, settings, name, **more):
    label = f"Monthly, autocorrelation {phi:g}, {name}"
    return Case(label, autocorrelated(phi), both(1.0), settings, 60, 12, 1000, **more)


SIZES = {
    f"{what}, {name} the size": at(sharpe, size)
    for what, sharpe in ((KEEPS, 1.5), (DIES, 0))
    for name, size in (("half", 0.5), ("twice", 2))
}
OTHERS = {"keeps it, now flat half the time": in_spells(1.5), "bigger losses": bigger_losses}
MONTHLY = Settings(target_sharpe=1.0)
IGNORED = ", dependence ignored"

CASES = {
    "garch": Case("GARCH-t", garch_t, both() | SIZES | OTHERS | {"falls to 0 after a year": dies_later}),
    "ignored": Case("The same series" + IGNORED, garch_t, both(), allows_for_dependence=False),
    "spells": Case("GARCH-t, flat half the time", garch_t, both(returns=in_spells)),
    "return": Case("GARCH-t, `--target`", garch_t, both(), RETURN),
    "return-spells": Case("Flat half the time, `--target`", garch_t, {KEEPS: in_spells(1.5)}, RETURN),
    "baseline": Case("GARCH-t, `--target baseline`", garch_t, both(), BASELINE),
    "young": Case("GARCH-t, 60 days of baseline", garch_t, both(), baseline=60),
    "start": Case("A record that begins at its start", garch_t, {KEEPS: at(1.5)}, baseline=60, zeros=0),
    "start-zeros": Case("The same after 200 zeros", garch_t, {KEEPS: at(1.5)}, baseline=260, zeros=200),
    "start-monthly": Case("The same, monthly", normal, {KEEPS: at(1.0)}, MONTHLY, 12, 12, 1000, zeros=0),
    "normal": Case("Normal", normal, both()),
    "negative": Case("Skew −0.5", negative, {KEEPS: at(1.5)}),
    "positive": Case("Skew +0.5", positive, {KEEPS: at(1.5)}),
    "monthly-0": monthly(0, MONTHLY, "ratio 1"),
    "monthly-0-ignored": monthly(0, MONTHLY, "ratio 1" + IGNORED, allows_for_dependence=False),
    "monthly-0.1": monthly(0.1, MONTHLY, "ratio 1"),
    "monthly-0.5": monthly(0.5, MONTHLY, "ratio 1"),
    "monthly-0.5-ignored": monthly(0.5, MONTHLY, "ratio 1" + IGNORED, allows_for_dependence=False),
    "monthly-0.1-baseline": monthly(0.1, BASELINE, "`--target baseline`"),
    "monthly-0.5-baseline": monthly(0.5, BASELINE, "`--target baseline`"),
}


def one_series(name, number):
    """The first design's stated figures if it has them, and for each future the years to an alarm."""
    case = CASES[name]
    length, data = (
        case.baseline + 3 * case.per_year,
        "garch" if name == "ignored" else name.removesuffix("-ignored"),
    )
    rng = np.random.default_rng([zlib.crc32(data.encode()), number])
    noise, dates = case.noise(rng, length), np.busday_offset("1990-01-01", np.arange(length))
    if case.per_year == 12:
        dates = np.arange("1950-01", length, dtype="M8[M]").astype("M8[D]")
    before, make_design = case.futures[KEEPS](noise[: case.baseline], case.per_year, rng), designer()
    if case.settings.target == "baseline" and before.mean() <= 0:
        return None  # Refused: nothing was promised.

    before[: case.zeros or 0] = 0

    def begin():
        history, first = Record.plain(dates[: case.baseline], before, "money"), (case.settings, "first")
        since = None if case.zeros is None else history.day(0)
        start = case.baseline if since is None else first_position(history, case.settings, since)
        return replay("", history, start, make_design=make_design, changes={start: first}, since=since)

    def years_to_alarm(future):
        values = np.concatenate((before, future(noise[case.baseline :], case.per_year, rng)))
        history, now = Record.plain(dates, values, "money"), begin()
        for start in range(case.baseline, length, case.per_year):
            part = history[: start + case.per_year]
            now = replay("", part, start, make_design=make_design, resume=(now.design, now.state))
            if now.alarms:
                return (history.count_through(now.alarms[0].date) - case.baseline) / case.per_year
        return math.inf

    with ExitStack() as patches:
        if not case.allows_for_dependence:
            patches.enter_context(mock.patch.object(Dependence, "of", return_value=Dependence()))
        stated = begin().design.performance if number < STATED_FOR else None
        patches.enter_context(mock.patch.object(watching, "promise_figures", return_value=UNSTATED))
        return stated, [years_to_alarm(future) for future in case.futures.values()]


def study(name, series, jobs):
    case = CASES[name]
    numbers = range(series or case.series)
    results = list(filter(None, Parallel(jobs)(delayed(one_series)(name, number) for number in numbers)))
    stated = [figures for figures, _ in results if figures]
    for column, future in enumerate(case.futures):
        years = np.array([found[column] for _, found in results])
        shares = " | ".join(f"{np.mean(years <= span):.1%}" for span in (1, 2, 3))
        timing, claim = f"{12 * np.median(years):.0f}" if np.isfinite(np.median(years)) else "", ""
        if future == KEEPS:
            claim = f"{np.mean([one.chance_in_three_years for one in stated]):.1%}"
        elif future == DIES:
            claim = f"{12 * np.median([one.delays[0].median for one in stated]) / case.per_year:.0f} months"
        label = case.label if column == 0 else ""
        print(f"| {label} | {future} | {len(years):,} | {shares} | {timing} | {claim} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--series", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print("| Data | The strategy | Series | Alarm in 1 year | 2 years | 3 years | Median months | Stated |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name in options.cases or CASES:
        study(name, options.series, options.jobs)
