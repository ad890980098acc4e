"""The scores of a promise, and what allows for dependence and flat spells, against their definitions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from fin_monitor.calibration.flat_spells import idle_periods, spells_like
from fin_monitor.charts.bet import Rule, Size, score
from fin_monitor.charts.chart import DOWN, Block
from fin_monitor.charts.shortfall import ShortfallChart
from fin_monitor.questions.promise.dependence import Dependence

seeds = st.integers(0, 10_000)


def slow_scores(rule, returns, spans):
    """From a size of 1 with the weight of ten periods, each time from all the returns before."""
    seen, was_active, found = [], [], []
    for value, span in zip(returns, spans, strict=True):
        weights = rule.decay ** np.arange(len(seen), -1, -1)
        squares, periods = weights @ np.array([(10.0, 10.0), *seen])
        sd, slow = max(math.sqrt(squares / periods), rule.least), (2 + rule.decay) / 3
        activity = slow ** len(was_active) * 0.8 + sum(
            (1 - slow) * slow**age * one for age, one in enumerate(reversed(was_active))
        )
        mean = rule.promised * span * (sd * max(activity, rule.activity / 2) ** 0.5 if rule.is_ratio else 1)
        stretch = span**0.5 if span > 3 else 1
        z = (value - mean) / sd / stretch
        tamed = (
            math.copysign(
                np.interp(
                    abs(z),
                    [0, rule.clip, 8, 16 - rule.clip, 1e9],
                    [0, rule.clip, rule.clip, 16 - rule.clip, 1e9],
                ),
                z,
            )
            * stretch
        )
        was_active.append(abs(value) > 0.1 * sd * min(span, 1) ** 0.5)
        found.append(tamed - was_active[-1] * rule.skew * min(span, 3))
        if was_active[-1]:
            seen.append((min(abs(value - mean * (not rule.is_ratio)), 8 * stretch * sd) ** 2, span))
    return found


@settings(max_examples=20)
@given(seeds, st.booleans(), st.sampled_from([2.2, 8.0]), st.integers(0, 120))
def test_the_scores_are_the_slow_ones_however_the_returns_are_cut(seed, is_ratio, clip, cut):
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(1.5, 120) * (np.arange(120) // 25 % 2 == 0)
    spans, rule = rng.choice([0.05, 0.7, 2.1, 30.0], 120), Rule(is_ratio, 0.1, 0.9, 0.5, clip, 0.02, 0.8)
    first = score(rule, Size(10.0, 10.0, 0.8), returns[:cut], spans[:cut])
    second = score(rule, first.after, returns[cut:], spans[cut:])
    assert [*first.scores, *second.scores] == pytest.approx(slow_scores(rule, returns, spans))


def test_a_ratios_scores_do_not_depend_on_the_size():
    returns, rule = np.random.default_rng(0).normal(0.1, 1, 600), Rule(True, 0.1, 0.94, 0.01, 2.2, 0.0, 0.9)
    full, quarter = (score(rule, Size(16.0, 16.0, 0.9), size * returns).scores for size in (1, 0.25))
    assert quarter[-100:] == pytest.approx(full[-100:], abs=1e-3)


def test_a_flat_day_leaves_the_size_although_it_misses_a_days_cash():
    rule, cash = Rule(True, 0.1, 0.94, 0.01, 2.2, 0.0, 0.9), np.full(30, 0.2)
    assert score(rule, Size(16.0, 16.0, 0.9), -cash, cash=cash).sizes.tolist() == [1.0] * 30


def test_the_bet_begins_at_its_head_start_and_takes_a_wild_loss_in_full():
    chart, out = (
        ShortfallChart(stake=0.1, clip=1e6, threshold=9.0, head_start=1.0, wild=8.0),
        np.empty((2, 1, 2)),
    )
    block = Block(np.zeros((1, 2)), np.array([[-2.0, -30.0]]), *np.array([[0.0, 0.0, 1.0, 0.0]]).T)
    chart.statistic(block, np.array(chart.start)[:, None], np.zeros((2, 1)), out)
    assert np.log1p(out[DOWN, 0]) == pytest.approx(np.cumsum([1 + math.log(1.2), math.log(1.8) + 2.2]))


@pytest.mark.parametrize("size", [36, 120, 1260])
@pytest.mark.parametrize("phi", [0.0, 0.5])
def test_the_long_run_ratio_is_estimated_without_much_bias_and_with_the_error_it_states(size, phi):
    series = lfilter([1], [1, -phi], np.random.default_rng(1).standard_normal((400, size + 20)))[:, 20:]
    found = np.array([Dependence.of(one) for one in series])
    errors = np.log(found[:, 0] * (1 - phi) / (1 + phi))
    # The bias is to be small beside the error, and 400 errors give their own spread to within 3.5%.
    assert abs(errors.mean()) < errors.std() / 4
    assert errors.std() == pytest.approx(found[:, 1].mean(), rel=0.2)


def test_imposed_dependence_keeps_the_variance_and_has_the_long_run_ratio():
    values = Dependence(3.0).imposed_on(np.random.default_rng(2).standard_normal(640_000))
    assert values.var() == pytest.approx(1, abs=4 * math.sqrt(2 * 1.67 / len(values)))
    assert values.reshape(-1, 500).sum(axis=1).var() / 500 == pytest.approx(3, rel=4 * math.sqrt(2 / 1280))


def test_interest_on_days_out_of_the_market_is_idle_and_simulated_spells_are_like_the_baselines():
    out = np.arange(1200) // 40 % 3 == 0
    values = np.where(out, 0.0001, np.random.default_rng(3).normal(0, 0.01, 1200))
    idle = idle_periods(values)
    assert idle[out].all()
    assert idle[~out].mean() < 0.01
    drawn = spells_like(out, 120_000, 0)
    assert (drawn.mean(), set(np.diff(np.flatnonzero(np.diff(drawn))))) == (pytest.approx(1 / 3), {40, 80})
