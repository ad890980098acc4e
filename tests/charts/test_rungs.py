import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.charts.limits import count_limits, smallest_k
from fin_monitor.charts.rungs import Limits, checked_limits, nearest_rung
from fin_monitor.exceptions import InputError

WINDOWS = st.integers(2, 200)
CHANCES = st.sampled_from([0.5, 0.1, 0.53, 0.75])
DIRECTIONS = st.sampled_from(["both", "up", "down"])


@pytest.mark.parametrize(
    ("window", "k"), [(12, 2.31), (23, 2.3), (28, 2.27), (71, 2.02), (150, 1.8), (212, 1.65), (441, 1.39)]
)
def test_the_papers_k_is_the_left_end_of_its_rung(window, k):
    assert smallest_k(window, count_limits(window, k)[1] - window / 2) == k


@given(WINDOWS, CHANCES, DIRECTIONS)
def test_the_ladder_holds_each_working_pair_of_limits_once_with_its_smallest_k(window, p0, direction):
    expected = {}
    for step in range(1, 5000):
        limits = Limits.of(window, step / 100, p0, direction)
        if not limits.can_alarm:
            break
        if not limits.always_alarms:
            expected.setdefault((limits.lower, limits.upper), limits)
    for start, move, order in (0.0, Limits.wider, 1), (math.inf, Limits.narrower, -1):
        rung, found = nearest_rung(window, start, p0, direction), []
        while rung:
            found.append(rung)
            rung = move(rung)
        assert found[::order] == list(expected.values())


@given(WINDOWS, st.integers(45, 90), CHANCES, DIRECTIONS)
def test_both_remedies_for_limits_out_of_reach_are_the_nearest_that_work(window, k, p0, direction):
    with pytest.raises(InputError) as refusal:
        checked_limits(window, k, p0, direction)
    remedies = str(refusal.value).split("Use")[1]
    longer = int(re.search(r"window of (\d+)", remedies)[1])
    assert Limits.of(longer, k, p0, direction).can_alarm
    assert not Limits.of(longer - 1, k, p0, direction).can_alarm
    if smaller := re.search(r"k=([\d.]+)", remedies):
        assert checked_limits(window, float(smaller[1]), p0, direction).wider() is None
