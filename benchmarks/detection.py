"""Do backtests see the planted shifts that their designs say they will? python benchmarks/detection.py [CASE ...]

Prints the table in docs/validation.md, in about eight minutes on two cores.
"""

import math
import sys

import numpy as np
from false_alarms import CASES, backtest
from joblib import Parallel, delayed

SHIFT, SERIES = -0.25, {"garch": 24, "cusum": 8, "budget": 8}


def one_series(name, number):
    result = backtest(name, number, inject=(SHIFT,))
    (planted,) = result.injections
    ends = [design.baseline_end for design in result.designs]
    designs = [result.designs[max(np.searchsorted(ends, day) - 1, 0)] for day in planted.dates]
    seen = [
        delay is not None and delay <= design.year
        for delay, design in zip(planted.delays, designs, strict=True)
    ]
    return np.mean([design.delay_at(abs(SHIFT)).within_year for design in designs]), np.mean(seen), len(seen)


if __name__ == "__main__":
    print("| Data | Planted | Stated | Seen, ± s.e. |\n|---|--:|--:|--:|")
    for name in sys.argv[1:] or SERIES:
        stated, seen, planted = np.array(
            Parallel(-1)(delayed(one_series)(name, n) for n in range(SERIES[name]))
        ).T
        se = np.std(seen - stated, ddof=1) / math.sqrt(len(seen))
        print(
            f"| {CASES[name].label} | {planted.sum():.0f} | {stated.mean():.1%} | {seen.mean():.1%} ± {se:.1%} |",
            flush=True,
        )
