import math

import numpy as np
import pytest
from scipy import stats

from fin_monitor import BinaryChart, InputError, arl
from fin_monitor.calibration.paths import simulate
from fin_monitor.charts.rungs import Limits
from fin_monitor.research.noises import NOISE_NAMES, named_noise
from fin_monitor.research.paper.markov import survival


@pytest.mark.parametrize(
    ("window", "k", "expected"),
    [(9, 2.34, (503.0, 235.289, 22.0757)), (12, 2.31, (396.666, 168.147, 17.3896))],
)
def test_exact_arls_match_an_independent_calculation_to_six_digits(window, k, expected):
    assert tuple(float(f"{arl(window, k, shift, exact=True).arl:.6g}") for shift in (0, 0.25, 1)) == expected


@pytest.mark.parametrize(
    ("limits", "p1"),
    [
        (Limits.of(7, 1.9), 0.6),
        (Limits.of(6, 0.1), 0.7),
        (Limits.of(8, 2.0, 0.3, "up"), 0.2),
        (Limits.of(5, 2), 1.0),
    ],
)
def test_the_chain_equals_solving_its_linear_system(limits, p1):
    size = 2**limits.window
    step = np.zeros((size, size))
    for state in range(size):
        for sign, chance in (0, 1 - p1), (1, p1):
            following = (2 * state + sign) % size
            step[state, following] = chance * (limits.lower <= following.bit_count() <= limits.upper)
    ups = np.array([state.bit_count() for state in range(size)])
    start = limits.p0**ups * (1 - limits.p0) ** (limits.window - ups)
    means = np.linalg.solve(np.eye(size) - step, np.ones(size))
    squares = np.linalg.solve(np.eye(size) - step, 2 * means - 1)

    def beyond(n):
        return (start @ np.linalg.matrix_power(step, n)).sum()

    chain = survival(limits, p1)
    assert chain.mean == pytest.approx(start @ means, rel=1e-9)
    assert chain.sd == pytest.approx(math.sqrt(start @ squares - (start @ means) ** 2), rel=1e-8)
    assert chain.beyond(252) == pytest.approx(beyond(252), abs=1e-10)
    assert beyond(chain.quantile(0.95)) <= 0.05 < beyond(chain.quantile(0.95) - 1)


@pytest.mark.parametrize(
    "options", [{}, {"noise": "t", "df": 4}, {"noise": "cauchy", "p0": 0.3, "direction": "up"}], ids=str
)
def test_simulation_agrees_with_the_exact_answer(options):
    exact, found = arl(12, 2.31, 0.25, exact=True, **options), arl(12, 2.31, 0.25, runs=100_000, **options)
    assert abs(found.arl - exact.arl) < 4 * found.se
    # An exponential's sample sd has a relative error of √(2/n), and its median one of 1/(ln 2·√n).
    assert found.sd == pytest.approx(exact.sd, rel=4 * math.sqrt(2 / found.runs))
    assert abs(found.median - exact.median) <= 1 + 4 * exact.sd / math.sqrt(found.runs)
    assert abs(found.alarm_within_year - exact.alarm_within_year) < 4 * 0.5 / math.sqrt(found.runs)


def test_in_control_garch_signs_are_coin_flips():
    found = arl(12, 2.31, noise="garch", runs=100_000)
    assert abs(found.arl - arl(12, 2.31, exact=True).arl) < 4 * found.se


def test_garch_delays_are_those_of_the_public_chart_on_whole_paths():
    paths = simulate(named_noise("garch"), 6400 * 640, seed=1).values.reshape(-1, 640).T
    lengths = np.array(BinaryChart(40, 2.22).scan(paths[40:] + 0.5, paths[:40]).run_length, float)
    found = arl(40, 2.22, 0.5, noise="garch", runs=50_000)
    assert abs(found.arl - lengths.mean()) < 4 * math.hypot(found.se, stats.sem(lengths))


def test_the_standard_error_under_garch_is_the_spread_between_seeds():
    results = [arl(20, 2.0, 0.5, noise="garch", runs=1000, seed=seed) for seed in range(150)]
    ratio = np.std([result.arl for result in results], ddof=1) / np.mean([result.se for result in results])
    assert ratio == pytest.approx(1, abs=4 / math.sqrt(2 * len(results)))


@pytest.mark.parametrize("noise", NOISE_NAMES)
def test_a_seed_gives_the_same_result_on_one_thread_and_on_two(noise):
    one, two, other = (
        arl(40, 2.22, 0.25, noise=noise, runs=30_000, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 2), (2, 2)]
    )
    assert one == two != other


@pytest.mark.parametrize("noise", ["normal", "garch"])
def test_capped_runs_are_counted_and_never_averaged_in(noise):
    found = arl(12, 2.31, noise=noise, runs=20_000, cap=400)
    chain = survival(Limits.of(12, 2.31), 0.5)
    assert stats.binomtest(found.capped, found.runs, chain.beyond(400)).pvalue > 1e-4
    assert np.isnan([found.arl, found.se, found.sd, found.quantiles[0.95]]).all()
    assert found.median < 400
    assert found.arl_at_least < chain.mean


def test_a_cap_below_a_year_leaves_the_years_chance_unknown():
    assert math.isnan(arl(150, 1.8, runs=1000, cap=100).alarm_within_year)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((1, 1), {}, "at least 2"),
        ((10**9, 1), {}, "at most 100,000"),
        ((12, 4), {}, "never cross.*k=2.89"),
        ((12, 1e300), {}, "never cross.*k=2.89"),
        ((12, -1), {}, "above 0"),
        ((12, 2, math.inf), {}, "finite"),
        ((21, 2), {"exact": True}, "at most 20"),
        ((12, 2), {"exact": True, "noise": "garch"}, "independent"),
        ((12, 2, -50), {"exact": True, "direction": "up"}, "never alarms"),
        ((12, 2), {"noise": "garch", "p0": 0.4}, "p0=0.5"),
        ((12, 2), {"runs": 1}, "at least 2"),
        ((12, 2), {"seed": -1}, "seed"),
        ((150, 8), {"runs": 10**6}, r"at most [\d,]+ runs"),
    ],
)
def test_an_impossible_request_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        arl(*arguments, **options)
