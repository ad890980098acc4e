"""Simulation against arch, and the batch scan against pandas: python benchmarks/simulation.py

Everything runs on one thread. Each pair is timed in turn, and the least CPU time of each side counts.
"""

import math
import platform
import time
import tracemalloc
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate import EGARCH, GARCH, StudentsT, ZeroMean

from fin_monitor import BinaryChart, arl
from fin_monitor.calibration.innovations import skewed_t_table
from fin_monitor.calibration.paths import Noise, simulate
from fin_monitor.charts.limits import count_limits
from fin_monitor.charts.volatility import Volatility

WINDOW, K, DF = 150, 1.8, 5.0
ARCH_STEPS, PATH_STEPS, RUNS = 50_000, 2_000_000, 100_000


def best_times(*jobs: Callable[[], Any], repeats: int = 5) -> list[float]:
    best = [math.inf] * len(jobs)
    for _ in range(repeats + 1):  # The first pass may compile.
        for place, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[place] = min(best[place], time.process_time() - start)
    return best


def report(name: str, ours: float, peer: float, note: str = "") -> float:
    print(f"{name:<44}{ours / 1e6:>9,.0f}{peer / 1e6:>9.2f}{ours / peer:>9,.1f}  {note}".rstrip())
    return ours / peer


def arch_job(process: Any, parameters: list[float]) -> Callable[[], Any]:
    model = ZeroMean(volatility=process, distribution=StudentsT(seed=0))
    return lambda: model.simulate([*parameters, DF], ARCH_STEPS, burn=0)


def chart_simulation(name: str, noise: str) -> float:
    """A step is one that arch would have to simulate: the pre-run and the run, but no burn-in or padding."""

    def ours() -> float:
        return arl(WINDOW, K, noise=noise, df=DF, runs=RUNS, threads=1).arl

    mine, peer = best_times(ours, arch_job(GARCH(), [0.02, 0.08, 0.90]))
    return report(name, RUNS * (WINDOW + ours()) / mine, ARCH_STEPS / peer)


def path_simulation(name: str, volatility: Volatility) -> None:
    noise, process = Noise(skewed_t_table(DF), volatility), EGARCH if volatility.exponential else GARCH
    mine, peer = best_times(
        lambda: simulate(noise, PATH_STEPS, 0), arch_job(process(o=1), list(volatility[:4]))
    )
    report(name, PATH_STEPS / mine, ARCH_STEPS / peer)


def peak_bytes(job: Callable[[], Any]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scan(length: int, missing: float = 0.0) -> float:
    generator = np.random.default_rng(0)
    series = pd.Series(generator.standard_normal(length)).mask(generator.random(length) < missing)
    chart, (lower, upper) = BinaryChart(WINDOW, K, ties="up"), count_limits(WINDOW, K)

    def ours() -> pd.Series:
        return chart.scan(series).signal

    def peer() -> pd.Series:
        count = ((series.dropna() if missing else series) >= 0).rolling(WINDOW).sum()
        outside = (count < lower) | (count > upper)
        return outside.reindex(series.index, fill_value=False) if missing else outside

    if not np.array_equal(ours() != 0, peer()):
        raise SystemExit("The scan and pandas disagree.")
    mine, theirs = best_times(ours, peer, repeats=max(5, min(20_000_000 // length, 200)))
    name = f"{length:,} values" + (f", {missing:.0%} missing" if missing else "")
    memory = f"{peak_bytes(ours) / peak_bytes(peer):.2f} of the memory"
    return report(name, length / mine, length / theirs, memory)


def main() -> None:
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "arch", "pandas"))
    print(f"{platform.machine()}, Python {platform.python_version()}, {versions}")
    print(f"\n{'Million steps a second':<44}{'ours':>9}{'arch':>9}{'ratio':>9}")
    chart_simulation("GARCH with the chart (arch: GARCH alone)", "garch")
    chart_simulation("Coin flips with the chart (the same)", "normal")
    path_simulation("GJR path, stored", Volatility(0.02, 0.03, 0.10, 0.90))
    path_simulation("EGARCH path, stored", Volatility(0.0, 0.12, -0.08, 0.97, exponential=True))
    print(f"\n{'Million values a second':<44}{'ours':>9}{'pandas':>9}{'ratio':>9}")
    for length in (10_000, 1_000_000):
        scan(length)


if __name__ == "__main__":
    main()
