"""The kernels behind a live design, each against a slow version."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.calibration import performance
from fin_monitor.calibration.baselines import Refits, estimate_levels, quantile
from fin_monitor.calibration.ladder import Years, ladder, mean_delays, mean_run_lengths
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.limits import count_limits
from fin_monitor.charts.procedure import Levels, Stream
from fin_monitor.charts.volatility import Volatility
from fin_monitor.data import Observations
from fin_monitor.engine.backtest import Subject, run_backtest
from tests.charts.test_procedure import as_rules, slow_events
from tests.support import noise

seeds = st.integers(0, 10_000)


@settings(max_examples=300)
@given(
    seeds, st.integers(2, 400), st.floats(0, 1), st.floats(-2, 2), st.floats(0, 1), st.sampled_from([0, 1, 9])
)
def test_the_quantile_is_exact_wherever_the_guess_is(seed, size, share, guess, spread, decimals):
    values = np.random.default_rng(seed).standard_normal(size).round(decimals)
    rank = round(2 * share * (size - 1)) / 2
    assert quantile(values, rank, guess, spread) == pytest.approx(
        np.quantile(values, rank / (size - 1)), abs=1e-9
    )


def test_levels_are_the_baselines_median_mean_and_spread():
    values, scores = noise(500, 1), noise(500, 2)
    levels = estimate_levels(Refits(200, 50, 99.5, 0.0, 0.002), Stream(values, scores), 300)
    assert levels == pytest.approx(
        (np.median(values[100:300]), scores[100:300].mean(), scores[100:300].std())
    )


@pytest.mark.parametrize("p0", [0.5, 0.47])
def test_each_rung_has_the_smallest_k_that_gives_its_limits(p0):
    rungs = ladder(150, p0, "both")
    assert len({(rung.lower, rung.upper) for rung in rungs}) == len(rungs) > 30
    for rung in rungs[1:]:
        assert (
            count_limits(150, rung.k, p0) == (rung.lower, rung.upper) != count_limits(150, rung.k - 0.01, p0)
        )


def years_of(seed):
    return Years(noise(640, seed), noise(12, seed + 1) / 5, 40, 50)


def count(values, t, window, centre):
    return np.sum(values[t - window + 1 : t + 1] > centre)


@settings(max_examples=15)
@given(seeds, st.integers(6, 40))
def test_run_lengths_for_all_rungs_at_once_equal_one_at_a_time(seed, window):
    years, rungs = years_of(seed), [(rung.lower, rung.upper) for rung in ladder(window, 0.5, "both")][:6]

    def run(start, lower, upper):
        for t in range(start, 640):
            if not lower <= count(years.values, t, window, years.centres[(t - 40) // 50]) <= upper:
                return t + 1 - start
        return 640 - start

    found = mean_run_lengths(years, np.array([window]), np.array([[*rungs, (-999, 999)]]))
    assert found[0, :-1] == pytest.approx(
        [np.mean([run(s, *rung) for s in range(40, 640, 50)]) for rung in rungs]
    )


@settings(max_examples=15)
@given(seeds, st.integers(6, 40), st.sampled_from([0.005, -0.005]))
def test_the_search_delays_equal_the_slow_ones(seed, window, shift):
    years, (lower, upper), delays = years_of(seed), count_limits(window, 1.5), []
    for year in range(10):
        start, centre, values = 40 + 50 * year, years.centres[year], years.values.copy()
        values[start:] += shift
        if lower <= count(values, start - 1, window, centre) <= upper:
            counts = [count(values, start + t, window, centre) for t in range(60)]
            delays.append(
                next((t + 1 for t, c in enumerate(counts) if (c > upper if shift > 0 else c < lower)), 60)
            )
    assert mean_delays(years, np.array([[window, lower, upper]]), shift, 60, 100)[0] == pytest.approx(
        np.mean(delays)
    )


@settings(max_examples=5)
@given(seeds)
def test_the_simulated_procedure_raises_the_alarms_of_the_real_engine(seed):
    history = Observations(np.datetime64("2000-01-01") + np.arange(2500), noise(2500, seed))
    result = run_backtest(
        Subject("X", history), Settings(window=20, k=1.9, baseline=250, model="independent")
    )
    (year,) = {design.year for design in result.designs}
    refits, stream = Refits(250, year, 124.5, 0.0, 0.002), Stream(history.values, np.empty(0))
    positions = performance.alarm_positions(result.designs[0].charts.rules, refits, stream, 250, 2500, 2500)
    assert [history.day(position) for position in positions] == [alarm.date for alarm in result.alarms]


@settings(max_examples=5)
@given(seeds)
def test_cold_starts_count_first_and_early_alarms(seed):
    rules, values = as_rules([(10, 2, 8)], []), noise(900, seed)
    refits, starts, spans = (
        Refits(100, 10**6, 49.5, 0.0, 0.002),
        np.array([100, 170, 300]),
        np.array([1, 30, 200]),
    )
    runs, early = performance._cold_starts(rules, refits, Stream(values, np.empty(0)), starts, spans)
    opened = []
    for start in starts:
        levels = Levels(np.median(values[start - 100 : start]), 0, 1)
        events = slow_events(values, values, start, [(10, 2, 8)], [], ("up", "down"), levels)
        opened.append(np.array([t + 1 - start for t, _, chart in events if chart >= 0]))
    assert runs.tolist() == [times[0] for times in opened]
    assert early == pytest.approx([np.mean([np.sum(times <= span) for times in opened]) for span in spans])


@settings(max_examples=10)
@given(seeds, st.sampled_from([0.7, -0.7]))
def test_stated_delays_filter_the_shifted_returns(seed, move):
    innovations = np.random.default_rng(seed).standard_normal(700).astype(np.float32)
    volatility, values, variance = Volatility(0.1, 0.1, 0.1, 0.75), np.empty(700), 1.0

    def following(variance, value):
        return 0.1 + (0.2 if value < 0 else 0.1) * value**2 + 0.75 * variance

    variances = []
    for t, z in enumerate(innovations.tolist()):
        variances.append(variance)
        values[t] = z * variance**0.5
        variance = following(variance, values[t])
    scores = np.clip(innovations.astype(float), -2, 2)
    binary, cusums, side, expected = [(20, 4, 16)], [(0.5, 5.0)], "up" if move > 0 else "down", []
    for start in (100, 250, 400):
        change, shifted, rescored = start + 20, values.copy(), scores.copy()
        shifted[change:] += move
        variance = variances[change]
        for t in range(change, 700):
            rescored[t] = np.clip(shifted[t] / variance**0.5, -2, 2)
            variance = following(variance, shifted[t])
        baseline = slice(start - 100, start)
        levels = Levels(np.median(values[baseline]), scores[baseline].mean(), scores[baseline].std())
        events = slow_events(shifted, rescored, start, binary, cusums, ("up", "down"), levels)
        if sum(1 if chart >= 0 else -1 for t, _, chart in events if t < change) == 0:
            seen = [
                t + 1 - change for t, which, chart in events if t >= change and which == side and chart >= 0
            ]
            expected.append([min([*seen, 101])])
    found = performance._shifted_runs(
        as_rules(binary, cusums),
        Refits(100, 40, 49.5, 0.0, 0.2),
        Stream(values, scores),
        performance.Filter(volatility, innovations, 2.0),
        np.array([100, 250, 400]),
        np.array([move]),
        100,
    )
    assert np.minimum(found, 101).tolist() == expected
