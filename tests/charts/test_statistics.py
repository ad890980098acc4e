"""Each chart's statistic against its slow version."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import DOWN, UP, Block, Levels, chart_class
from fin_monitor.charts.cusum import CLIP, CusumChart
from fin_monitor.charts.episodes import OPENS, Events, Memory, monitor
from fin_monitor.charts.losses import LossChart
from fin_monitor.charts.rungs import Limits
from fin_monitor.charts.shortfall import ShortfallChart
from tests.charts import naive

seeds, block_sizes = st.integers(0, 10_000), st.sampled_from([1, 7, 200])
START, END = 40, 240
LEVELS = [Levels(0.1, 0.05, 0.9, -1.0), Levels(-0.2, -0.1, 1.2, -1.5)]


def two_runs(seed):
    """Rounded, so that some tie with a level."""
    return np.random.default_rng(seed).standard_t(4, (2, END)).round(1)


def charted(chart, values, size):
    """``statistics[side, run, step]`` and the alarms, from blocks of ``size``. The scores are the values."""
    memory, parts, tables = Memory.blank(1, np.full(2, START)), [], []
    memory.until[:] = memory.year_ends[:] = END
    for t in range(START, END, size):
        scores = values[:, t : t + size].copy()
        block = Block(values[:, t - START : t + size].copy(), scores, *np.array(LEVELS).T.copy())
        parts.append(np.empty((1, 2, *scores.shape)))
        tables.append(monitor([chart], block, memory, np.arange(2), parts[-1]))
    events = Events.of(np.concatenate(tables))
    return np.concatenate(parts, axis=3)[0], [
        events.position[(events.what == OPENS) & (events.run == run)].tolist() for run in range(2)
    ]


def standardised(values, levels, clip):
    return (np.clip(values[START:], -clip, clip) - levels.score_mean) / levels.score_sd


@settings(max_examples=25)
@given(seeds, st.integers(2, START), st.sampled_from([0.5, 0.47]), block_sizes)
def test_the_count_is_that_of_returns_strictly_above_the_centre(seed, window, p0, size):
    values, chart = two_runs(seed), CountChart.on(Limits.of(window, 1.3, p0), 0.25)
    statistics, alarms = charted(chart, values, size)
    for run, levels in enumerate(LEVELS):
        counts = np.array(
            [naive.count_above(values[run], t, window, levels.centre) for t in range(START, END)]
        )
        assert statistics[UP, run] == pytest.approx(counts - window * p0)
        assert statistics[DOWN, run] == pytest.approx(window * p0 - counts)
        assert chart.trace(statistics[:, run]).lines[0].tolist() == counts.tolist()
        outside = START + np.flatnonzero((counts < chart.lower) | (counts > chart.upper))
        assert alarms[run][:1] == outside[:1].tolist()
        assert set(alarms[run]) <= set(outside)


@settings(max_examples=25)
@given(seeds, st.integers(5, START), st.integers(2, 4), block_sizes)
def test_the_loss_chart_signals_on_more_large_losses_than_its_limit(seed, window, most, size):
    values, chart = two_runs(seed), LossChart.on(Limits(window, 2.0, 0.95, "down", window - most, window))
    statistics, alarms = charted(chart, values, size)
    for run, levels in enumerate(LEVELS):
        large = values[run] <= levels.large_loss
        counts = np.array([large[t - window + 1 : t + 1].sum() for t in range(START, END)])
        assert chart.counted(values[run], levels).tolist() == large.tolist()
        assert statistics[DOWN, run] == pytest.approx(counts - max(0.05 * window, 1))
        too_many = START + np.flatnonzero(counts > most)
        assert alarms[run][:1] == too_many[:1].tolist()
        assert set(alarms[run]) <= set(too_many)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.0513, 0.3571, 1.013]), st.sampled_from([1.1037, 5.377]), block_sizes)
def test_the_cusum_is_the_slow_one_in_blocks_of_any_size(seed, reference, threshold, size):
    values = two_runs(seed)
    statistics, _ = charted(CusumChart(reference=reference, threshold=threshold), values, size)
    for run, levels in enumerate(LEVELS):
        for side, sign in (UP, 1), (DOWN, -1):
            expected = naive.cusum(sign * standardised(values[run], levels, CLIP), reference, threshold)
            assert statistics[side, run] == pytest.approx(expected, abs=1e-9)


@settings(max_examples=25)
@given(seeds, st.floats(0.05, 0.35), st.sampled_from([2.2, 25.0]), st.floats(0.3, 2), block_sizes)
def test_the_shortfall_bet_is_the_slow_one_in_blocks_of_any_size(seed, stake, clip, threshold, size):
    values = two_runs(seed)
    statistics, alarms = charted(ShortfallChart(stake=stake, clip=clip, threshold=threshold), values, size)
    for run, levels in enumerate(LEVELS):
        expected = np.array(naive.bet(standardised(values[run], levels, clip), stake, threshold))
        assert np.log1p(statistics[DOWN, run]) == pytest.approx(expected, abs=1e-9)
        assert alarms[run][:1] == (START + np.flatnonzero(expected > threshold))[:1].tolist()
    assert not statistics[UP].any()


def test_a_long_shortfall_does_not_overflow_the_bet():
    chart, out = ShortfallChart(stake=0.35, clip=25.0, threshold=2.0), np.empty((2, 1, 5000))
    block = Block(np.zeros((1, 5000)), np.full((1, 5000), -9.0), *np.array(LEVELS[:1]).T)
    chart.statistic(block, np.zeros((2, 1)), np.zeros((2, 1)), out)
    assert chart.limits[DOWN] < out[DOWN, 0, -1] < math.inf


def test_a_kind_of_chart_is_found_by_its_name():
    kinds = [CountChart, CusumChart, LossChart, ShortfallChart]
    assert [chart_class(kind.kind) for kind in kinds] == kinds
    for name in "ewma", "episodes", "a.b":
        with pytest.raises(LookupError):
            chart_class(name)
