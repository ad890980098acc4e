"""Where the cumulative return would lie if a promise were kept. It is a picture, and raises no alarm."""

from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.compounding import mean_for
from fin_monitor.data import Floats, Ints, Observations, Unit

CONE_SHARE = 0.9
_POINTS, _PATHS, _MOST_STEPS = 40, 2000, 2_000_000


class Cone(NamedTuple):
    """Sums of logarithms, or of money, after ``steps`` observations. At each, 9 in 10 lie from low to high."""

    steps: Ints
    low: Floats
    promised: Floats
    high: Floats


def cone(design: Design, history: Observations, observations: int) -> Cone:
    """From the design's null model, scaled to its baseline as a simulated shift is."""
    from fin_monitor.calibration.null import noise_of, quartile_range
    from fin_monitor.calibration.paths import simulate

    assert design.promise is not None
    baseline = history.values[history.count_before(design.baseline_start) :][: design.baseline_size]
    paths = max(min(_PATHS, _MOST_STEPS // observations), 200)
    noise = noise_of(design.null, design.scoring.volatility, baseline / design.sigma)
    values = simulate(noise, paths * observations, design.settings.seed).values[: paths * observations]
    scale = (
        design.sigma
        if design.null.persistence is None
        else quartile_range(baseline) / quartile_range(values[: 1 << 16])
    )
    steps = np.unique(np.round(observations * np.linspace(0, 1, _POINTS) ** 2).astype(np.int64))[1:]
    sums = scale * values.reshape(paths, observations).cumsum(axis=1)[:, steps - 1]
    low, high = np.quantile(sums - sums.mean(axis=0), [(1 - CONE_SHARE) / 2, (1 + CONE_SHARE) / 2], axis=0)
    unit: Unit = "money" if history.unit == "money" else "log"
    promised = steps * mean_for(design.promise.promised, design.sigma, design.per_year, unit)
    return Cone(np.r_[0, steps], np.r_[0, promised + low], np.r_[0, promised], np.r_[0, promised + high])
