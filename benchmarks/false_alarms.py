"""Do backtests raise the false alarms they state? In-control data from arch's simulator, not from ours.

    python benchmarks/false_alarms.py [CASE ...] [--alarms 500] [--jobs 2]

Prints the tables in docs/validation.md. All cases take about 45 minutes on two cores.
"""

import argparse
import itertools
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from unittest import mock

import numpy as np
from arch.data import nasdaq, sp500, wti
from arch.univariate import GARCH, ConstantMean, ConstantVariance, Normal, SkewStudent, StudentsT
from joblib import Parallel, delayed

from fin_monitor.calibration.performance import InControl
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.record import Record
from fin_monitor.sources.returns import derive_returns

LENGTH = 1260 + 30 * 252


def from_arch(volatility, distribution, parameters):
    def generate(rng, length):
        model = ConstantMean(None, volatility=volatility(), distribution=distribution(seed=rng))
        return model.simulate(parameters, length)["data"].to_numpy() / 100

    return generate


normal = from_arch(ConstantVariance, Normal, [0.0, 1.0])
garch_t = from_arch(GARCH, StudentsT, [0.0, 0.02, 0.08, 0.90, 5.0])
gjr_skewed = from_arch(lambda: GARCH(1, 1, 1), SkewStudent, [0.05, 0.02, 0.02, 0.12, 0.90, 6.0, -0.15])


def unchanged_days(rng, length):
    return garch_t(rng, length) * (rng.random(length) >= 0.15)


def regimes(rng, length):
    """Calm and three times as wild, switching about once a year, around a positive drift."""
    wild = np.cumsum(rng.random(length) < 1 / 250) % 2
    return 0.0004 + normal(rng, length) * np.where(wild, 2.1, 0.7)


def shuffled(rng, length):
    closes = [sp500.load()["Adj Close"], nasdaq.load()["Adj Close"], wti.load()["DCOILWTICO"].dropna()]
    return rng.permutation(np.diff(np.log(closes[rng.integers(3)].to_numpy())))[:length]


def smoothed(rng, length):
    """Prices that take in news over three days, as appraised funds do."""
    return np.convolve(garch_t(rng, length + 2), [0.6, 0.3, 0.1], "valid")


@dataclass(frozen=True)
class Case:
    label: str
    generate: Callable
    settings: Settings = field(default_factory=Settings)


CASES = {
    "normal": Case("Normal", normal),
    "garch": Case("GARCH(0.08, 0.90) with t5", garch_t),
    "gjr": Case("GJR with skewed t and positive drift", gjr_skewed),
    "unchanged": Case("GARCH-t, 15% unchanged days", unchanged_days),
    "short": Case("GARCH-t, `--baseline 500`", garch_t, Settings(baseline=500)),
    "cusum": Case("GARCH-t, `--with cusum`", garch_t, Settings(cusum=True)),
    "budget": Case("GARCH-t, a budget of 0.5 a year", garch_t, Settings(false_alarms_per_year=0.5)),
    "losses": Case("GARCH-t, `--with losses`", garch_t, Settings(losses=True)),
    "gjr-losses": Case("GJR, `--with losses`", gjr_skewed, Settings(losses=True)),
    "zero": Case("GARCH-t, `--centre zero`", garch_t, Settings(centre="zero")),
    "regimes": Case("Wrong model: volatility regimes", regimes),
    "regimes-cusum": Case("Wrong model: volatility regimes, `--with cusum`", regimes, Settings(cusum=True)),
    "shuffled": Case("Wrong model: real returns, shuffled", shuffled),
    "smoothed": Case("Wrong model: smoothed prices", smoothed),
    "bootstrap": Case("Smoothed prices, `--model bootstrap`", smoothed, Settings(model="bootstrap")),
}


class Row(NamedTuple):
    """Of one series. ``in_episode`` is the share of its monitored time in a shift's episode."""

    raised: int
    stated: float
    losses_raised: int
    losses_stated: float
    in_episode: float
    designs: int
    fallbacks: int


def backtest(name, number, length=LENGTH, inject=()):
    case = CASES[name]
    returns = case.generate(np.random.default_rng([zlib.crc32(name.encode()), number]), length)
    prices = 100 * np.exp(np.concatenate(([0.0], np.cumsum(returns))))
    dates = np.busday_offset("1990-01-01", np.arange(len(prices)))
    history = Record.of(derive_returns(Bars(dates, prices))[0])
    return run_backtest(Subject(name, history), case.settings, inject=inject)


def one_series(name, number, length=LENGTH):
    # The stated delays take a sixth of the time, and have no bearing on alarms or on their stated rate.
    with mock.patch.object(InControl, "delays", return_value=()):
        result = backtest(name, number, length)
    dates = result.subject.history.after(result.designs[0].baseline_end).dates
    in_episode = np.zeros(len(dates), bool)
    for alarm in result.alarms:
        if alarm.kind == "shift":
            in_episode |= (dates >= np.datetime64(alarm.date)) & (
                dates < np.datetime64(alarm.end_date or date.max)
            )
    return Row(
        len(result.alarms),
        result.expected_false_alarms,
        sum(alarm.kind == "losses" for alarm in result.alarms),
        result.expected_by_kind.get("losses", 0.0),
        in_episode.mean(),
        len(result.designs),
        sum(bool(design.null.fallbacks) for design in result.designs),
    )


def ratio(raised, stated):
    value = raised.sum() / stated.sum()
    se = np.std(raised - value * stated, ddof=1) * math.sqrt(len(raised)) / stated.sum()
    return f"{stated.sum():,.0f} | {raised.sum():,.0f} | {value:.2f} ± {se:.2f}"


def study(name, alarms, jobs):
    """The number of series depends on the stated alarms alone, never on those raised."""
    rows, numbers = [], itertools.count()
    with Parallel(jobs) as parallel:
        while sum(row.stated for row in rows) < alarms:
            rows += parallel(delayed(one_series)(name, next(numbers)) for _ in range(4))
    found = Row(*np.array(rows).T)
    table = (
        f"| {CASES[name].label} | {len(rows)} | {ratio(found.raised, found.stated)} "
        f"| {found.in_episode.mean():.0%}, {found.in_episode.max():.0%} "
        f"| {found.fallbacks.sum() / found.designs.sum():.0%} |"
    )
    if found.losses_stated.any():
        table += f"\n| The loss alarms among them | | {ratio(found.losses_raised, found.losses_stated)} | | |"
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--alarms", type=int, default=500, help="stated false alarms a case")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print("| Data | Series | Stated | Raised | Raised ÷ stated | In an episode: mean, most | Fallbacks |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in options.cases or CASES:
        print(study(name, options.alarms, options.jobs), flush=True)
