"""A VaR's false alarms through whole backtests, and its delays beside those of the Basel traffic light.

Exits with 1 if false alarms are not within 10% of those stated, or a delay misses its target.
"""

import argparse
import math
import sys

import numpy as np
import pandas as pd
from scipy.stats import t as student

from fin_monitor import backtest

DAYS = pd.bdate_range("1900-01-01", periods=25_000)
YEAR, WARM_UP, HORIZON = 252, 500, 30_000
LONGEST_DELAYS = {0.03: 220, 0.05: 100}


def desk(level, random):
    """Its volatility wanders, and its VaR is the true quantile."""
    volatility = 1e5 * np.exp(np.sin(np.cumsum(random.normal(0, 0.03, len(DAYS)))))
    profits = pd.Series(volatility * random.standard_t(4, len(DAYS)), DAYS)
    return backtest(
        profits, kind="pnl", var=pd.Series(volatility * student.ppf(level, 4), DAYS), var_level=level
    )


def false_alarms(level, alarms):
    random, stated, raised = np.random.default_rng(round(1000 * level)), 0.0, 0
    while stated < alarms:
        result = desk(level, random)
        stated, raised = stated + result.expected_false_alarms, raised + len(result.alarms)
    return stated, raised, [(chart.upper + 1, chart.window) for chart in result.designs[-1].charts]


def waits(counts, rate, runs, again=0.0):
    """Days to the first signal, from windows that are not signalling. ``again`` is the chance of one the day after."""
    random, found = np.random.default_rng(1), []
    while len(found) < runs:
        before = np.flatnonzero(random.random(WARM_UP) < 0.01) - WARM_UP + 1
        gaps = random.geometric(rate * (1 - again) / (1 - rate * again), int(HORIZON * rate) + 50)
        if again:
            gaps = np.where(random.random(len(gaps)) < again, 1, gaps + 1)
        days = np.concatenate((before, np.cumsum(gaps)))
        if any(np.sum(before > -window) >= count for count, window in counts):
            continue
        signals = [
            days[count - 1 :][days[count - 1 :] - days[: 1 - count] < window] for count, window in counts
        ]
        found.append(min((one[one > 0][0] for one in signals if (one > 0).any()), default=days[-1]))
    return np.array(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alarms", type=int, default=1500, help="stated false alarms for each level")
    parser.add_argument("--runs", type=int, default=20_000)
    arguments, is_met = parser.parse_args(), True
    print("| VaR | Signals at | Stated | Raised | Raised ÷ stated |\n|---|---|--:|--:|--:|")
    for level in (0.95, 0.975, 0.99):
        stated, raised, counts = false_alarms(level, arguments.alarms)
        rules = ", ".join(f"{count} of {window}" for count, window in counts)
        ratio, error = raised / stated, math.sqrt(raised) / stated
        print(
            f"| {100 * level:g}% | {rules} | {stated:,.0f} | {raised:,} | {ratio:.2f} ± {error:.2f} |",
            flush=True,
        )
        is_met &= abs(ratio - 1) <= 0.1

    print(
        "\n| Rule | False alarm within a year | True rate 2% | 3% | 5% | 1%, in bunches |\n|---|--:|--:|--:|--:|--:|"
    )
    rules = {
        "fin-monitor": counts,
        "Basel amber": [(5, 250)],
        "Basel red": [(10, 250)],
        "5 of 121 alone": [(5, 121)],
    }
    for name, rule in rules.items():
        false = np.mean(waits(rule, 0.01, arguments.runs) <= YEAR)
        delays = {rate: waits(rule, rate, arguments.runs).mean() for rate in (0.02, 0.03, 0.05)}
        cells = [*delays.values(), waits(rule, 0.01, arguments.runs, again=0.3).mean()]
        print(f"| {name} | {false:.1%} | {' | '.join(f'{one:,.0f}' for one in cells)} |", flush=True)
        is_met &= rule is not counts or all(delays[rate] <= most for rate, most in LONGEST_DELAYS.items())
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
