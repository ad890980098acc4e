import math

import numpy as np
import pytest
from arch.univariate import Normal, SkewStudent, StudentsT
from scipy import stats

from fin_monitor.calibration.innovations import TABLE_SIZE, empirical_table, normal_table, skewed_t_table
from fin_monitor.exceptions import InputError
from fin_monitor.research.noises import chance_above, named_noise

MIDDLES = (np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE
ARCH = [
    (normal_table(), Normal(), []),
    (skewed_t_table(3.0), StudentsT(), [3.0]),
    (skewed_t_table(5.0), StudentsT(), [5.0]),
    (skewed_t_table(4.0, 0.3), SkewStudent(), [4.0, 0.3]),
    (skewed_t_table(8.0, -0.15), SkewStudent(), [8.0, -0.15]),
]
INDEPENDENT = {
    "normal": stats.norm(),
    "laplace": stats.laplace(scale=math.sqrt(0.5)),
    "cauchy": stats.cauchy(),
    "t": stats.t(5, scale=math.sqrt(3 / 5)),
}


@pytest.mark.parametrize(("table", "distribution", "parameters"), ARCH)
def test_a_table_has_archs_quantiles_and_variance(table, distribution, parameters):
    cells = table.astype(float)
    # Every value lies in its own cell, but for the four at each end that carry the tails' variance.
    assert np.abs(distribution.cdf(cells, parameters) - MIDDLES)[4:-4].max() < 0.5 / TABLE_SIZE
    assert np.all(np.diff(cells) > 0)
    assert np.mean(cells**2) == pytest.approx(distribution.moment(2, parameters), abs=1e-5)
    # A million draws estimate the mean to 0.001.
    assert abs(cells.mean()) < 0.001


@pytest.mark.parametrize(("table", "distribution", "parameters"), ARCH)
@pytest.mark.parametrize("chance", [1e-2, 1e-3, 1e-4])
def test_a_tables_tails_weigh_what_archs_do(table, distribution, parameters, chance):
    low, high = distribution.ppf(np.array([chance, 1 - chance]), parameters)
    for share in np.mean(table < low), np.mean(table > high):
        assert share == pytest.approx(chance, abs=1 / TABLE_SIZE)


def test_an_empirical_table_keeps_the_samples_shape_at_unit_variance():
    sample = np.random.default_rng(0).gamma(4, size=2000)
    table = empirical_table(sample).astype(float)
    assert (table.mean(), table.var()) == pytest.approx((0, 1), abs=1e-6)
    assert np.mean(table > 0) == pytest.approx(np.mean(sample > sample.mean()), abs=1 / len(sample))


@pytest.mark.parametrize(("name", "distribution"), INDEPENDENT.items())
def test_named_noises_have_their_distribution(name, distribution):
    assert np.abs(distribution.cdf(named_noise(name).table) - MIDDLES)[4:-4].max() < 0.5 / TABLE_SIZE
    for p0 in 0.5, 0.1, 0.8:
        for shift in -2, 0, 0.25:
            assert chance_above(name, shift, p0) == pytest.approx(
                distribution.sf(distribution.isf(p0) - shift)
            )


def test_garch_noise_has_unit_variance():
    assert named_noise("garch", garch=(0.1, 0.7)).volatility.resting_variance == pytest.approx(1)


@pytest.mark.parametrize(
    "arguments",
    [("gauss",), ("t", 2), ("t", math.nan), ("garch", 5, (0.2, 0.8)), ("garch", 5, (0.1, math.nan))],
)
def test_an_impossible_noise_is_refused(arguments):
    with pytest.raises(InputError):
        named_noise(*arguments)
