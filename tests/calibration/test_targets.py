"""Budgets and promises: what is asked for, and what a design then states."""

import math
from itertools import pairwise

import numpy as np
import pytest
from arch.data import sp500

from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.settings import MIN_ARL, Settings
from fin_monitor.exceptions import InputError
from fin_monitor.record import Record
from tests.support import business_days, noise, observations

BASELINE = observations(noise(1260))


def design(baseline=BASELINE, **options):
    return calibrate(baseline, Settings(model="independent", **options))


def test_too_generous_a_budget_is_capped_and_says_so():
    capped = design(false_alarms_per_year=500)
    figures = capped.performance
    assert (
        figures.false_alarms_per_year < capped.per_year / MIN_ARL + 3 * math.sqrt(2) * figures.false_alarms_se
    )
    assert f"held to one in {MIN_ARL} days" in capped.warnings[0]


def test_a_looser_budget_does_not_detect_worse_or_hide_in_episodes():
    designs = [design(false_alarms_per_year=budget) for budget in (0.2, 0.5, 1, 3)]
    for tight, loose in pairwise(one.delay_at(0.25).within_year for one in designs):
        # Each share comes from 700 starts, tried in both directions.
        assert loose > tight - 3 * math.sqrt((tight * (1 - tight) + loose * (1 - loose)) / 700)
    for one in designs:
        figures = one.performance
        assert figures.time_in_episode < 0.3 + 3 * math.sqrt(0.3 * 0.7 / 700)
        assert (
            figures.false_alarms_per_year < one.settings.false_alarms_per_year + 3 * figures.false_alarms_se
        )


def test_a_rare_budgets_stated_rate_is_what_its_limits_give_on_coin_flips():
    rare = design(false_alarms_per_year=0.02)
    chart, stated, rng = rare.counts[0], rare.performance, np.random.default_rng(1)
    alarms = years = 0
    while alarms < 200:
        # A year apart, medians of 1,260 returns share four fifths of them, as they do here.
        values = rng.random(1260 + 2000 * 261)
        baselines = np.lib.stride_tricks.sliding_window_view(values, 1260)[:-1:261]
        spans = np.lib.stride_tricks.sliding_window_view(values[1260 - chart.window :], chart.window + 261)[
            ::261
        ]
        sums = np.cumsum(spans > np.median(baselines, axis=1)[:, None], axis=1)
        counts = (sums[:, chart.window :] - sums[:, : -chart.window]).ravel()
        for outside, at_rest in (
            (counts > chart.upper, counts <= chart.middle),
            (counts < chart.lower, counts >= chart.middle),
        ):
            alarms += len(np.unique(np.cumsum(at_rest)[outside]))
        years += 2000
    error = math.hypot(stated.false_alarms_se, math.sqrt(alarms) / years)
    assert stated.false_alarms_per_year == pytest.approx(alarms / years, abs=3 * error)
    # The search counts about half as many alarms as the statement does.
    assert stated.false_alarms_per_year < 0.02 + 3 * math.sqrt(3) * stated.false_alarms_se


def test_losses_take_a_part_of_the_one_target():
    both = design(losses=True, false_alarms_per_year=1)
    figures = both.performance
    assert figures.false_alarms_per_year < 1 + 3 * math.sqrt(2) * figures.false_alarms_se
    parts = [both.expected_false_alarms(1000, question) for question in ("shift", "losses", "shortfall")]
    assert sum(parts) == pytest.approx(both.expected_false_alarms(1000))
    assert (min(parts[:2]) > sum(parts) / 4, parts[2]) == (True, 0)


@pytest.mark.parametrize(
    "baseline",
    [
        BASELINE,
        BASELINE[:60],
        Record.plain(np.arange("2010-01", 12, dtype="M8[M]").astype("M8[D]"), 3 * noise(12)),
    ],
    ids=["five years", "60 days", "12 months"],
)
def test_a_promise_states_one_chance_in_ten_of_a_false_alarm_in_three_years(baseline):
    promised = design(baseline, target_sharpe=1.5)
    # The threshold is chosen on 1,900 runs or more, and its chance is measured on as many others.
    assert promised.performance.chance_in_three_years == pytest.approx(
        0.1, abs=3 * math.sqrt(2 * 0.09 / 1900)
    )
    assert promised.promise.sharpe == pytest.approx(1.5)
    assert promised.warnings == ()


@pytest.mark.parametrize(
    ("unit", "options", "said"),
    [
        ("log", {"target": 0}, "not above the floor"),
        ("log", {"target": "2%", "floor": 0.02}, "not above the floor"),
        ("log", {"target_sharpe": 0.5, "floor": "20%"}, "not above the floor of \\+20%"),
        ("log", {"target": "baseline", "floor": "50%"}, "lower --floor"),
        ("log", {"target": 3}, "ambiguous: write 3% or 0.03"),
        ("simple", {"target": "3"}, "ambiguous"),
        ("log", {"target": "3%", "floor": -2}, "--floor -2 is ambiguous"),
        ("log", {"target": "3%", "floor": "-100%"}, "loss of everything"),
        ("money", {"target": "3%"}, "give money a year"),
        ("log", {"target": "lots"}, "such as 3%, 0.03, cash.4% or baseline"),
        ("log", {"target": math.nan}, "such as 3%"),
        ("log", {"target": "3%", "target_sharpe": 1}, "give one"),
        ("log", {"floor": "1%"}, "add --target"),
        ("log", {"target": "3%", "window": 50}, "leave --window out"),
    ],
    ids=str,
)
def test_an_unusable_promise_is_refused_with_a_remedy(unit, options, said):
    with pytest.raises(InputError, match=said):
        design(Record.plain(business_days(300), noise(300), unit), **options)


def test_a_large_watchlists_budget_leaves_no_series_without_a_loss_chart():
    """Volatility in the five years to 2008 is fitted as nearly integrated."""
    returns = np.log(sp500.load()["Adj Close"]).diff().loc[:"2008"].iloc[-1260:]
    baseline = Record.plain(returns.index.to_numpy().astype("M8[D]"), returns.to_numpy())
    design = calibrate(baseline, Settings(losses=True, false_alarms_per_year=12 / 5000))
    assert design.null.persistence > 0.99
    assert design.questions == ("shift", "losses")
    assert design.performance.false_alarms_per_year < 0.02
