"""Print the tables of docs/comparison.md, and fail unless the combination is within 25% under GARCH.

python benchmarks/comparison.py [--runs 40000] [--seed 2026]
"""

import argparse
import math
import sys
import time
from dataclasses import replace

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.paths import Noise
from fin_monitor.charts import cusum
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.volatility import Volatility
from fin_monitor.research.comparison import Comparison, StopComparison, compare, compare_stops, peers
from fin_monitor.research.comparison.bench import Bench, Ours, Rival
from fin_monitor.research.comparison.ours import OurCharts
from fin_monitor.research.noises import named_noise

ALLOWED = 1.25


def markdown(headers: list[str], rows: list[list[str]]) -> None:
    print()
    for cells in (headers, ["---"] + ["--:"] * (len(headers) - 1), *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def number(delay: float) -> str:
    return f"{delay:,.{0 if delay >= 99.95 else 1}f}"


def shifts(result: Comparison) -> list[str]:
    return [f"{shift:g}σ" for shift in result.shifts]


def print_delays(result: Comparison) -> None:
    best = np.min([chart.delays for chart in result.charts], axis=0)
    rows = []
    for chart in result.charts:
        cells = [
            ("≥" if capped else "") + (f"**{number(delay)}**" if delay == least else number(delay))
            for delay, capped, least in zip(chart.delays, chart.capped, best, strict=True)
        ]
        mark = "≥" if chart.arl0_capped else ""
        rows.append([chart.name, f"{mark}{chart.arl0:.0f}", f"{mark}{min(chart.unshifted):.0f}", *cells])
    print(f"## {result.noise} noise, {result.start} start")
    markdown(["chart", "ARL0", "0σ", *shifts(result)], rows)
    error = max(np.max(np.divide(chart.delay_ses, chart.delays)) for chart in result.charts)
    print(f"Standard errors are {error:.2%} at most.")
    for chart in result.charts:
        if chart.family in ("binary", "combination", "CUSUM"):
            print(f"{chart.name}: {chart.parameters}")


def ratios(result: Comparison, name: str) -> list[tuple[float, float]]:
    """At each shift, this chart's delay over that of the best single chart, and the ratio's standard error.

    The error ignores that both met the same returns, which overstates it.
    """
    chart = next(chart for chart in result.charts if chart.name == name)
    singles = [other for other in result.charts if other.family != "combination"]
    found = []
    for column, delay in enumerate(chart.delays):
        best, best_se = min((other.delays[column], other.delay_ses[column]) for other in singles)
        found.append(
            (delay / best, delay / best * math.hypot(chart.delay_ses[column] / delay, best_se / best))
        )
    return found


def best_clipped_cusum(result: Comparison) -> list[float]:
    """The delays of a single CUSUM that is given the combination's clipped scores and tuned to each shift."""
    bench = Bench(named_noise("garch"), result.arl0, result.runs // 2, (result.seed + 1,))
    scores = np.clip(bench.noise.table, -cusum.CLIP, cusum.CLIP, dtype=np.float64)
    levels = Levels(0.0, float(scores.mean()), float(scores.std()), 0.0)
    known = Refits(0, 1, weight=0.0, known=levels)

    def alone(reference: float, arl: float) -> Ours:
        chart = cusum.CusumChart(reference=reference, threshold=cusum.threshold_for(reference, 2 * arl))
        return Ours((chart,), known, "")

    scales = dict.fromkeys((0.001, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.75, 1.0, 1.25), result.arl0)
    for _ in range(5):
        found = bench.arl0s([alone(k, scale) for k, scale in scales.items()])
        scales = {k: scales[k] * result.arl0 / arl.value for k, arl in zip(scales, found, strict=True)}
    delays = bench.fresh(1).delays(
        [alone(k, scale) for k, scale in scales.items()], result.shifts, steady=True
    )
    return list(np.min([[mean.value for mean in means] for means in delays], axis=0))


def print_wrong_noise(runs: int, seed: int) -> None:
    """The in-control ARL of charts that were set for normal noise, when the noise is something else."""
    bench = Bench(named_noise("normal"), 435, runs, (seed + 2,))
    charts = [OurCharts(bench).design(), *bench.calibrated([Rival(peers.cusum(k)) for k in (0.05, 0.5)])]
    noises = {
        "normal": named_noise("normal"),
        "t3": named_noise("t", 3),
        "GARCH(0.08, 0.90)-t5": named_noise("garch"),
        "GARCH(0.12, 0.87)-t5": named_noise("garch", garch=(0.12, 0.87)),
        "normal, σ up by half": Noise(bench.noise.table, Volatility(1.5**2)),
    }
    rows = []
    for name, noise in noises.items():
        found = replace(bench.fresh(9), noise=noise).arl0s(charts)
        rows.append([name, *(("≥" if arl.capped else "") + number(arl.value) for arl in found)])
    print("## In-control ARL with limits set for normal noise")
    markdown(["noise", "binary", "CUSUM k=0.05", "CUSUM k=0.5"], rows)


def print_stops(result: StopComparison) -> None:
    print(f"## Sharpe ratio {result.target_sharpe:g} to 0, {result.noise} noise")
    rows = [
        [rule.name, *(f"{share:.1%}" for share in (rule.false_alarm_chance, *rule.found)), rule.parameters]
        for rule in result.rules
    ]
    markdown(["rule", "false alarm in 3 years", "found in 1 year", "2 years", "3 years", "limit"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40_000)
    parser.add_argument("--seed", type=int, default=2026)
    options = vars(parser.parse_args())

    normal, garch = compare("normal", **options), compare("garch", **options)
    print_delays(normal)
    print_delays(garch)
    cases = (garch, compare("garch", start="zero", **options), normal)
    rows = [
        [f"{name}, {case.noise}, {case.start} start", *(f"{ratio:.2f}" for ratio, _ in ratios(case, name))]
        for name in ("combination", "binary")
        for case in cases
    ]
    combination = next(chart for chart in garch.charts if chart.name == "combination")
    clipped = np.divide(combination.delays, best_clipped_cusum(garch))
    rows.append(["combination over a tuned clipped CUSUM", *(f"{ratio:.2f}" for ratio in clipped)])
    print("\n## Delay over that of the best single chart")
    markdown(["chart, noise and start", *shifts(garch)], rows)

    print_wrong_noise(**options)
    for noise in "garch", "normal":
        print_stops(compare_stops(noise, target_sharpe=1.5, **options))

    worst, se = max(ratios(garch, "combination"))
    print(
        f"Under {garch.noise} the combination's worst ratio is {worst:.3f} ± {se:.3f}; {ALLOWED} is allowed."
    )
    print(f"CPU time: {time.process_time():.0f} s")
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
