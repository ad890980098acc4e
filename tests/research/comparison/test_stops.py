import math

import numpy as np
import pytest

from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison import compare_stops
from tests.research.comparison import naive_peers

RUNS = 4000


def error(share):
    """Between two shares of so many runs: a limit is set with as large an error as it is checked with."""
    return math.sqrt(2 * share * (1 - share) / RUNS)


@pytest.fixture(scope="module")
def garch():
    return {rule.name: rule for rule in compare_stops("garch", target_sharpe=1.5, runs=RUNS).rules}


def test_every_rule_has_one_chance_in_ten_of_a_false_alarm(garch):
    for rule in garch.values():
        assert rule.false_alarm_chance < 0.1 + 3 * error(0.1)
        assert rule.false_alarm_chance > 0.1 - 3 * error(0.1) or rule.name == "The count alone"
        assert rule.arl0 is None


def test_under_garch_our_charts_find_most_and_a_drawdown_stop_fewest(garch):
    two_years = {name: rule.found[1] for name, rule in garch.items()}
    assert (min(two_years, key=two_years.get), max(two_years, key=two_years.get)) == (
        "Drawdown stop",
        "fin-monitor",
    )
    assert two_years["fin-monitor"] > 0.7


def test_the_two_stops_find_what_a_plain_simulation_of_them_does():
    rules = compare_stops(target_sharpe=1.0, floor_sharpe=-0.5, per_year=12, runs=RUNS).rules
    kept, dead = np.random.default_rng(0).standard_normal((2, RUNS, 36))
    definitions = lambda x: naive_peers.drawdown(x, 1 / 12**0.5), naive_peers.cone
    for rule, statistic in zip(rules, definitions, strict=False):
        limit = np.quantile([statistic(x).max() for x in kept], 0.9)
        above = np.array([statistic(x - 1.5 / 12**0.5) > limit for x in dead])
        for found, months in zip(rule.found, (12, 24, 36), strict=True):
            # Each side has the error of its runs, and one up to twice as large from that of its limit.
            expected = above[:, :months].any(axis=1).mean()
            assert found == pytest.approx(expected, abs=3 * math.hypot(error(expected), 2 * error(0.1)))


def test_an_arl0_is_met_by_the_rules_that_have_one_and_the_cone_gets_our_chance():
    drawdown, cone, count, ours = compare_stops(target_sharpe=0.5, per_year=12, arl0=84, runs=RUNS).rules
    assert drawdown.arl0 == pytest.approx(84, abs=3 * math.sqrt(2) * drawdown.arl0_se)
    assert all(rule.arl0 > 84 - 3 * math.sqrt(2) * rule.arl0_se for rule in (count, ours))
    assert cone.arl0 is None
    assert cone.false_alarm_chance == pytest.approx(
        ours.false_alarm_chance, abs=3 * math.sqrt(2) * error(0.3)
    )


def test_a_count_too_short_for_any_limit_finds_nothing():
    count = compare_stops(target_sharpe=1.0, per_year=52, baseline=12, runs=200).rules[2]
    assert (count.false_alarm_chance, count.found) == (0, (0, 0, 0))


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"noise": "cauchy"}, "no Sharpe ratio"),
        ({"target_sharpe": 0}, "not above 0"),
        ({"target_sharpe": math.nan}, "finite"),
        ({"per_year": 1}, "quarterly"),
        ({"arl0": 1e6}, "--arl0 from"),
        ({"runs": 10**7}, "too long"),
    ],
)
def test_an_impossible_request_is_refused_before_any_work(request_, message):
    with pytest.raises(InputError, match=message):
        compare_stops(**{"target_sharpe": 1} | request_, progress=lambda *_: pytest.fail("work began"))
