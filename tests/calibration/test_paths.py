"""Simulated paths and the variance filter against arch's own recursions."""

import numpy as np
import pytest
from arch.univariate import EGARCH, GARCH

from fin_monitor.calibration.innovations import skewed_t_table
from fin_monitor.calibration.paths import BURN_IN, LANES, Noise, draw, simulate
from fin_monitor.charts.volatility import Volatility, filter_variances

MODELS = {
    "GARCH": (Volatility(0.02, 0.08, 0.0, 0.90), GARCH(), [0.02, 0.08, 0.90]),
    "GJR": (Volatility(0.03, 0.02, 0.12, 0.89), GARCH(o=1), [0.03, 0.02, 0.12, 0.89]),
    "EGARCH": (Volatility(0.01, 0.12, -0.09, 0.97, True), EGARCH(o=1), [0.01, 0.12, -0.09, 0.97]),
}


def by_arch(name, innovations, variance):
    """arch's returns and variances for these innovations, from this first variance."""
    volatility, process, parameters = MODELS[name]
    start = np.log(variance) if volatility.exponential else variance
    values, variances = process.simulate(
        np.array(parameters), len(innovations), lambda size: innovations, burn=0, initial_value=start
    )
    return values, variances


def splitmix(key):
    while True:
        key = (key + 0x9E3779B97F4A7C15) % 2**64
        bits = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        yield bits ^ bits >> 31


def test_draws_are_table_cells_chosen_by_splitmix():
    table, drawn, words = skewed_t_table(5), np.empty(400), splitmix(7)
    key = draw(table, np.uint64(7), drawn[:200])
    draw(table, np.uint64(key), drawn[200:])
    cells = [
        word >> shift & 0xFFFF for word in (next(words) for _ in range(100)) for shift in (0, 16, 32, 48)
    ]
    assert np.array_equal(drawn, table[cells])


@pytest.mark.parametrize("name", MODELS)
def test_each_path_equals_archs_recursion_on_the_same_innovations(name):
    noise, length, seed = Noise(skewed_t_table(6, -0.2), MODELS[name][0]), 320, 3
    path = simulate(noise, LANES * length, seed)
    drawn = np.empty((BURN_IN + length, LANES))
    draw(noise.table, np.random.SeedSequence(seed).generate_state(1, np.uint64)[0], drawn.reshape(-1))
    assert np.array_equal(path.innovations.reshape(LANES, -1), drawn[BURN_IN:].T)
    for lane, values in enumerate(path.values.reshape(LANES, -1)):
        expected, _ = by_arch(name, drawn[:, lane].copy(), noise.volatility.resting_variance)
        np.testing.assert_allclose(values, expected[BURN_IN:], rtol=1e-11)


@pytest.mark.parametrize("name", MODELS)
def test_the_filter_recovers_archs_variances(name):
    values, variances = by_arch(name, np.random.default_rng(0).standard_normal(500), 2.0)
    np.testing.assert_allclose(filter_variances(MODELS[name][0], values, 2.0)[:-1], variances, rtol=1e-11)


def test_a_wild_return_does_not_overflow_egarch():
    assert np.isfinite(filter_variances(MODELS["EGARCH"][0], np.array([-1e9, 1.0, 1.0]), 1.0)).all()


def test_a_path_depends_on_its_seed_alone():
    noise = Noise(skewed_t_table(5), MODELS["GJR"][0])
    first, again, other = (simulate(noise, 2000, seed).values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
