"""Do backtests raise the false alarms they state? In-control data from arch's simulator, not from ours.

    python benchmarks/false_alarms.py [CASE ...] [--alarms 1000] [--jobs 2]

Prints the table in docs/validation.md. All cases take about an hour on two cores.
"""

import argparse
import itertools
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from arch.data import nasdaq, sp500, wti
from arch.univariate import GARCH, ConstantMean, ConstantVariance, Normal, SkewStudent, StudentsT
from joblib import Parallel, delayed

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars
from fin_monitor.engine.backtest import Subject, run_backtest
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
    "zero": Case("GARCH-t, `--centre zero`", garch_t, Settings(centre="zero")),
    "regimes": Case("Wrong model: volatility regimes", regimes),
    "regimes-cusum": Case("Wrong model: volatility regimes, `--with cusum`", regimes, Settings(cusum=True)),
    "shuffled": Case("Wrong model: real returns, shuffled", shuffled),
    "smoothed": Case("Wrong model: smoothed prices", smoothed),
    "bootstrap": Case("Smoothed prices, `--model bootstrap`", smoothed, Settings(model="bootstrap")),
}


def one_series(name, number, length=LENGTH):
    """Alarms raised and stated, designs made, and how many of those fell back to a simpler model."""
    case = CASES[name]
    returns = case.generate(np.random.default_rng([zlib.crc32(name.encode()), number]), length)
    prices = 100 * np.exp(np.concatenate(([0.0], np.cumsum(returns))))
    dates = np.busday_offset("1990-01-01", np.arange(len(prices)))
    history = derive_returns(Bars(dates, prices))[0].scored()
    result = run_backtest(Subject(name, history), case.settings)
    fallbacks = sum(bool(design.null.fallbacks) for design in result.designs)
    return len(result.alarms), result.expected_false_alarms, len(result.designs), fallbacks


def study(name, alarms, jobs):
    """The number of series depends on the stated alarms alone, never on those raised."""
    rows, numbers = [], itertools.count()
    with Parallel(jobs) as parallel:
        while sum(row[1] for row in rows) < alarms:
            rows += parallel(delayed(one_series)(name, next(numbers)) for _ in range(8))
    raised, stated, designs, fallbacks = np.array(rows).T
    ratio = raised.sum() / stated.sum()
    se = np.std(raised - ratio * stated, ddof=1) * math.sqrt(len(rows)) / stated.sum()
    return (
        f"| {CASES[name].label} | {len(rows)} | {stated.sum():,.0f} | {raised.sum():,.0f} "
        f"| {ratio:.2f} ± {se:.2f} | {fallbacks.sum() / designs.sum():.0%} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--alarms", type=int, default=1000, help="stated false alarms a case")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print("| Data | Series | Stated | Raised | Raised ÷ stated | Fallbacks |\n|---|--:|--:|--:|--:|--:|")
    for name in options.cases or CASES:
        print(study(name, options.alarms, options.jobs), flush=True)
