"""A whole design against the arch fit inside it: python benchmarks/design.py

Warm, default settings, on each whole five-year stretch of the real histories that arch ships.
The exit status is 1 if a target is missed.
"""

import sys
import time

import numpy as np
from arch import arch_model
from threadpoolctl import threadpool_limits

from fin_monitor.api.demo import demo_series
from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.settings import Settings
from fin_monitor.record import Record
from fin_monitor.sources.returns import derive_returns

MOST_RATIO, MOST_ERROR = 5, 0.03


def least_time(job, *arguments):
    times = []
    for _ in range(4):
        start = time.perf_counter()
        job(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def arch_fit(baseline):
    arch_model(100 * baseline.values, p=1, o=1, q=1, dist="skewt", rescale=False).fit(disp="off")


def main() -> int:
    settings, rows = Settings(), []
    print(f"{'baseline':<20}{'fit, ms':>9}{'design, ms':>12}{'ratio':>7}{'error of the rate':>19}")
    for series in demo_series():
        history = Record.of(derive_returns(series.bars)[0])
        for end in range(len(history), settings.baseline, -settings.baseline):
            baseline = history[end - settings.baseline : end]
            figures = calibrate(baseline, settings).performance
            error = figures.false_alarms_se / figures.false_alarms_per_year
            fit, design = least_time(arch_fit, baseline), least_time(calibrate, baseline, settings)
            rows.append((design / fit, error))
            name = f"{series.symbol} to {baseline.day(-1).year}"
            print(f"{name:<20}{fit * 1e3:>9.0f}{design * 1e3:>12.0f}{design / fit:>7.1f}{error:>19.1%}")
    ratios, errors = np.array(rows).T
    print(f"ratio: median {np.median(ratios):.1f}, worst {ratios.max():.1f} (target: at most {MOST_RATIO})")
    print(f"error: median {np.median(errors):.1%}, worst {errors.max():.1%} (target: under {MOST_ERROR:.0%})")
    return int(ratios.max() > MOST_RATIO or errors.max() >= MOST_ERROR)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
