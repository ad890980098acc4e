"""The kernels behind a live design, each against a slow version."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.calibration.baselines import Refits, _score_sums, order_statistic, unchanged
from fin_monitor.calibration.choice import Problem
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.settings import Settings
from fin_monitor.calibration.window_kernels import Change, Years, mean_delays, mean_run_lengths
from fin_monitor.charts.limits import count_limits
from fin_monitor.charts.rungs import ladder
from fin_monitor.questions.shift import shift_charts
from tests.support import noise

seeds = st.integers(0, 10_000)
# Scores are summed as whole multiples of this.
SCORE_STEP = 2.0**-18
# Changes before, inside and just after a baseline, and never.
BEGINS, ENDS, CHANGES_AT = np.array([50, 0, 99, 7]), np.array([250, 151, 200, 300]), [20, 90, 200, np.inf]


@given(seeds, st.integers(2, 400), st.floats(0, 1), st.sampled_from([0, 1, 9]))
def test_the_quantile_is_numpys_at_the_nearest_half_rank(seed, size, share, decimals):
    values = np.random.default_rng(seed).standard_normal(size).round(decimals)
    rank = round(2 * share * (size - 1)) / 2
    assert order_statistic(values, share) == pytest.approx(np.quantile(values, rank / (size - 1)), abs=1e-9)


def test_levels_are_the_baselines_median_large_loss_and_clipped_mean_and_spread():
    values, scores = noise(500, 1), 100 * noise(500, 2)
    refits, path = (
        Refits(201, 50, large_loss=0.05),
        Path(values, scores.astype(np.float32)),
    )
    levels = refits.levels(path, np.array([99]), np.array([300]), unchanged(1), scored=True)[:, 0]
    clipped = np.clip(scores[99:300], -2.2, 2.2)
    assert levels[[0, 3]] == pytest.approx(np.quantile(values[99:300], [0.5, 0.05]))
    assert levels[1:3] == pytest.approx([clipped.mean(), clipped.std()], abs=SCORE_STEP)


@settings(max_examples=40)
@given(seeds, st.sampled_from([0.05, 0.5]), st.floats(-1, 1), st.sampled_from([1.0, 2.0]))
def test_quantiles_are_those_of_the_changed_baseline(seed, share, move, scale):
    values = 100 * noise(300, seed)
    changes = np.array([CHANGES_AT, [move] * 4, [scale] * 4])
    refits = Refits(0, 0, centre=share, large_loss=share)
    found, _, _, large, spreads = refits.levels(Path(values, values), BEGINS, ENDS, changes, scored=False)
    for run, at in enumerate(CHANGES_AT):
        baseline = np.where(np.arange(300) >= at, values * scale + move, values)[BEGINS[run] : ENDS[run]]
        rank = round(2 * share * (len(baseline) - 1)) / 2
        assert found[run] == pytest.approx(np.quantile(baseline, rank / (len(baseline) - 1)))
        assert found[run] == pytest.approx(order_statistic(baseline, share))
        assert (large[run], spreads[run]) == pytest.approx((min(found[run], 0), baseline.std()))
    assert np.array_equal(values, 100 * noise(300, seed))


@settings(max_examples=40)
@given(seeds, st.floats(-1, 1), st.sampled_from([2.2, 25.0]))
def test_score_sums_are_those_of_the_shifted_scores(seed, move, clip):
    rng = np.random.default_rng(seed)
    innovations, sigmas = rng.standard_t(3, 300).astype(np.float32), rng.uniform(0.5, 2, 300)
    changes = np.array([CHANGES_AT, [move] * 4, [1.0] * 4])
    found = _score_sums(innovations * sigmas, innovations, BEGINS, ENDS, changes, clip)
    for run, at in enumerate(CHANGES_AT):
        scores = (innovations + (np.arange(300) >= at) * move / sigmas)[BEGINS[run] : ENDS[run]]
        clipped, error = np.clip(scores, -clip, clip), 2 * SCORE_STEP * len(scores)
        assert found[0, run] == pytest.approx(clipped.sum(), abs=error)
        assert found[1, run] == pytest.approx(clipped @ clipped, abs=2 * np.abs(clipped).mean() * error)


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


CHANGES = st.sampled_from([Change(0.005), Change(-0.005), Change(0.0, 2.0)])


def changed_counts(years, year, start, window, change, before):
    """From ``before`` observations ahead of the change to 60 after it, with the change's side as up."""
    values = np.where(np.arange(640) >= start, years.values * change.scale + change.shift, years.values)
    counts = np.array(
        [count(values, t, window, years.centres[year]) for t in range(start - before, start + 60)]
    )
    return counts if change.shift > 0 else window - counts


@settings(max_examples=15)
@given(seeds, st.integers(6, 40), CHANGES)
def test_the_search_delays_equal_the_slow_ones(seed, window, change):
    years, (lower, upper), delays = years_of(seed), count_limits(window, 1.5), []
    for year in range(10):
        last, *counts = changed_counts(years, year, 40 + 50 * year, window, change, 1)
        if lower <= last <= upper:
            delays.append(next((t + 1 for t, c in enumerate(counts) if c > upper), 60))
    found = mean_delays(years, np.array([[window, lower, upper]]), change, 60, 100, np.nan)
    assert found[0] == pytest.approx(np.mean(delays))


@settings(max_examples=25)
@given(seeds, st.integers(6, 10), CHANGES)
def test_under_a_budget_a_change_in_an_episode_waits_for_the_next_alarm(seed, window, change):
    years, (lower, upper), delays = years_of(seed), count_limits(window, 1.0), []
    for year in range(9):
        before, is_open, alarms = 3 * window + 1, False, []
        for t, c in enumerate(
            changed_counts(years, year, 89 + 50 * year, window, change, before), 1 - before
        ):
            if c > upper and not is_open and t > 0:
                alarms.append(t)
            is_open = c > upper or (is_open and c > window / 2)
        delays.append(min([*alarms, 60]))
    found = mean_delays(years, np.array([[window, lower, upper]]), change, 60, 100, 0.5)
    assert found[0] == pytest.approx(np.mean(delays))


def test_a_search_with_no_longest_window_stops_at_half_the_baseline():
    values = 100 * noise(100_000)
    problem = Problem(Settings(shifts=(0.05,)), 0.5, Refits(60, 50), 60, 1.0)
    (chart,) = shift_charts(problem, Path(values, values.astype(np.float32)))
    assert chart.window <= 30
