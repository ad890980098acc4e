"""The paper's theorem: S_N/N tends to τ in distribution."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

from fin_monitor import BinaryChart, Growing, InputError, limit_stopping_times
from fin_monitor.calibration.paths import simulate
from fin_monitor.research.noises import named_noise

K, ETA, CHANGE, RUNS, LIMIT_RUNS = 1.0, 0.25, 0.4, 3000, 20_000
TIMES = np.linspace(0, 1, 21) + 1e-9
# Two samples of one distribution lie further apart than this once in a thousand.
NOISE = 1.95 * math.sqrt(1 / RUNS + 1 / LIMIT_RUNS)


def distance(first, second):
    return np.abs((first[:, None] <= TIMES).mean(axis=0) - (second[:, None] <= TIMES).mean(axis=0)).max()


@cache
def limit(drift):
    return limit_stopping_times(ETA, K, drift=drift, change=CHANGE, runs=LIMIT_RUNS, steps=400)


def paths(noise, horizon):
    return simulate(named_noise(noise), RUNS * horizon, horizon).values[: RUNS * horizon].reshape(RUNS, -1)


def scaled_stopping_times(noise, horizon, drift):
    values = paths(noise, horizon)
    if drift:
        # The shift that raises the chance of "up" by Δ/√N.
        shift = -np.quantile(values.ravel()[::3], 0.5 - drift / math.sqrt(horizon))
        values[:, int(CHANGE * horizon) :] += shift
    chart = BinaryChart(int(ETA * horizon), K, direction="up", horizon=horizon)
    return np.array([n or math.inf for n in chart.scan(values.T).run_length]) / horizon


@pytest.mark.parametrize("k", [1.0, 2.0])
def test_the_limit_process_has_slepians_crossing_probability(k):
    normal = stats.norm()
    survives = normal.cdf(k) ** 2 - normal.pdf(k) * (k * normal.cdf(k) + normal.pdf(k))
    stops = limit_stopping_times(0.5, k, runs=40_000, steps=200)
    assert stats.binomtest(int(np.isinf(stops).sum()), len(stops), survives).pvalue > 1e-3


@pytest.mark.parametrize("noise", ["normal", "garch"])
@pytest.mark.parametrize("drift", [0.0, 1.0])
def test_the_scaled_stopping_time_approaches_the_limit(noise, drift):
    short, medium, long = (scaled_stopping_times(noise, horizon, drift) for horizon in (16, 144, 4096))
    # An integer count passes its limit by one, which at M=1,024 raises k by 2/√M.
    raised = limit_stopping_times(ETA, K + 2 / 32, drift=drift, change=CHANGE, runs=RUNS, steps=400)
    allowance = NOISE + stats.norm.pdf(0) * 2 / 32
    assert distance(short, limit(drift)) > distance(medium, limit(drift)) > distance(long, limit(drift))
    assert distance(long, limit(drift)) < allowance < distance(long, limit(1 - drift))
    assert distance(long, raised) < 1.95 * math.sqrt(2 / RUNS)


def test_a_growing_window_approaches_its_limit_too():
    horizon = 4000
    signal = BinaryChart(Growing(0.5), K, direction="up").scan(paths("normal", horizon).T).signal[1599:]
    stops = np.where(signal.any(axis=0), (1600 + signal.argmax(axis=0)) / horizon, np.inf)
    expected = limit_stopping_times(lambda t: t / 2, K, start=0.4, runs=LIMIT_RUNS, steps=400)
    assert distance(stops, expected) < NOISE + stats.norm.pdf(0) * 2 / math.sqrt(800)


@pytest.mark.parametrize(
    ("window", "options", "message"),
    [
        (150, {}, "share of the horizon"),
        (lambda t: t / 2, {}, "Give a start"),
        (0.5, {"start": 0.2}, "at most t"),
        (0.5, {"change": 30}, "from 0 to 1"),
    ],
)
def test_an_impossible_limit_process_is_refused(window, options, message):
    with pytest.raises(InputError, match=message):
        limit_stopping_times(window, 2.0, **options)
