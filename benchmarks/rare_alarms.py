"""Designs under a large watchlist's budget: their cost, and whether their stated total holds.

    python benchmarks/rare_alarms.py [cost | total]

Both use the five-year stretches of the real histories that arch ships. The exit status is 1 if a target is missed.
"""

import math
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from fin_monitor.api.demo import demo_series
from fin_monitor.calibration import calibrate as designing
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.performance import InControl
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.losses import LOSS_SHARE
from fin_monitor.record import Record
from fin_monitor.sources.returns import derive_returns

BUDGET, MOST_RATIO, MOST_GIGABYTES = 12, 3, 0.5
DESIGNS, FRESH_STEPS, FRESH_PATHS = 32, 10_000_000, 2


def baselines(stride=1260):
    for series in demo_series():
        history = Record.of(derive_returns(series.bars)[0])
        for end in range(len(history), 1260, -stride):
            yield history[end - 1260 : end]


def seconds(settings):
    designing.calibrate(next(baselines()), settings)
    start = time.process_time()
    made = [designing.calibrate(baseline, settings) for baseline in baselines()]
    return (time.process_time() - start) / len(made)


def cost():
    default, worst = seconds(Settings()), 0.0
    print(f"default design  {default:.2f} s")
    for added in ({}, {"cusum": True}, {"losses": True}):
        usual = seconds(Settings(**added)) if added else default
        for series in (500, 5000):
            taken = seconds(Settings(false_alarms_per_year=BUDGET / series, **added))
            worst = max(worst, taken / default)
            print(
                f"{series:5,} series {' '.join(added):7}{taken:5.2f} s: {taken / default:.1f}× the default, "
                f"{taken / usual:.1f}× the same charts at the default rate"
            )
    peak = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )
    print(f"peak memory {peak:.2f} GB (targets: at most {MOST_RATIO}× the default, and {MOST_GIGABYTES} GB)")
    return worst > MOST_RATIO or peak > MOST_GIGABYTES


def total():
    """Each design is run on fresh paths of its own null, at least four times as long as those behind its figures."""
    missed = False
    for added in ({"losses": True}, {}, {"cusum": True}):
        settings, stated, found = Settings(false_alarms_per_year=BUDGET / 5000, **added), [], []
        for number, baseline in zip(range(DESIGNS), baselines(290), strict=False):
            design, per_year = designing.calibrate(baseline, settings), observations_per_year(baseline.dates)
            null = designing._null(baseline, settings, per_year, may_be_young=False)
            above = designing.median_and_share_above(baseline.values)[1]
            problem = designing._pose(baseline, settings, null, above, per_year)
            paths = (null.simulate(FRESH_STEPS, FRESH_PATHS * number + path) for path in range(FRESH_PATHS))
            drift = {"shift": 0.0, "losses": null.scaled.mean() * problem.sigma}
            refits = {
                "shift": problem.refits,
                "losses": problem.refits._replace(weight=0.0, large_loss=LOSS_SHARE),
            }
            charts = {
                kind: [one for one in design.charts if one.question == kind] for kind in design.questions
            }
            rates = [
                sum(
                    InControl(
                        own, refits[kind], path._replace(values=path.values + drift[kind]), problem.spacing
                    )
                    .rate()
                    .value
                    for kind, own in charts.items()
                )
                for path in paths
            ]
            stated.append(design.performance.false_alarms_per_year)
            found.append(np.mean(rates) * per_year)
        ratio = np.sum(found) / np.sum(stated)
        se = np.std(np.subtract(found, stated), ddof=1) * math.sqrt(len(found)) / np.sum(stated)
        print(
            f"{' '.join(added) or 'default':8}{len(found)} designs, scaled to 5,000: "
            f"{5000 * np.mean(stated):.1f} a year stated, {5000 * np.mean(found):.1f} found; "
            f"ratio {ratio:.2f} ± {se:.2f}",
            flush=True,
        )
        missed |= abs(ratio - 1) > 0.1
    return missed


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(int(sum(part() for part in (cost, total) if sys.argv[1:] in ([], [part.__name__])) > 0))
