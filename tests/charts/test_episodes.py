import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.charts.episodes import CLOSES, NEVER, OPENS, RESTS, Events, Memory, _follow
from tests.charts import naive

STEPS = 120
NAMES = {OPENS: "opens", CLOSES: "closes", RESTS: "rests"}
limit = st.sampled_from([0.0, 1.0, 2.0, math.inf])


def followed(statistics, limits, starts, size, *, until=STEPS, year=STEPS, longest=NEVER, shortest=0):
    """Each run's events, named as the slow version names them, and the memory at its stop."""
    rules = np.array(limits)
    memory, found = Memory.blank(len(rules), starts), [[] for _ in starts]
    memory.until[:], memory.year_ends[:], memory.refit_due[:] = starts + until, starts + year, NEVER
    for t in range(0, statistics.shape[3], size):
        runs = np.flatnonzero(memory.position < np.minimum(memory.until, memory.refit_due))
        block = np.ascontiguousarray(statistics[:, :, runs, t : t + size])
        table = np.empty((2 * block.size, 6))
        events = Events.of(
            table[
                : _follow(
                    block, rules, longest, shortest, runs, memory, np.empty((len(rules), 2), np.int64), table
                )
            ]
        )
        for run, at, chart, side, what, height in zip(*events, strict=True):
            found[run].append((at, NAMES[what], side, "shift" if what == CLOSES else chart, height))
    return found, memory


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10_000),
    limits=st.lists(st.tuples(limit, limit), min_size=1, max_size=4),
    size=st.sampled_from([1, 2, 13, STEPS]),
    until=st.sampled_from([77, STEPS]),
    year=st.sampled_from([20, 52, 500]),
    longest=st.sampled_from([0, 3, 15, NEVER]),
    shortest=st.sampled_from([0, 0, 1, 9]),
)
def test_episodes_and_stops_are_the_slow_ones_in_blocks_of_any_size(
    seed, limits, size, until, year, longest, shortest
):
    # Whole numbers that wander, so that statistics often equal a limit or zero, and change together.
    moves = np.random.default_rng(seed).integers(-2, 3, (len(limits), 2, 3, STEPS))
    statistics, starts = 4 - np.abs(moves.cumsum(axis=3) % 14 - 7.0), np.array([0, 1000, 5])
    found, memory = followed(
        statistics, limits, starts, size, until=until, year=year, longest=longest, shortest=shortest
    )
    for run, start in enumerate(starts):
        slow, t = naive.Episodes(limits, ["shift"] * len(limits), shortest), start
        while t < start + until and not slow.refit_is_due(t, start + year, longest):
            slow.see(t, statistics[:, :, run, t - start])
            t += 1
        assert sorted(found[run]) == sorted(slow.events)
        assert memory.position[run] == t
        assert (t >= memory.refit_due[run]) == slow.refit_is_due(t, start + year, longest)
        assert np.array_equal(memory.statistics[:, :, run], statistics[:, :, run, t - start - 1])
        assert {at: peak for at, peak in np.ndenumerate(memory.peaks[:, :, run]) if peak} == slow.peaks
        opened = np.ndenumerate(memory.opened[:, run])
        assert {("shift", side): at for (side,), at in opened if at != NEVER} == slow.opened


@pytest.mark.parametrize(
    ("longest", "high_for", "stop"),
    [(18, 0, 9), (18, 11, 12), (18, 99, 19), (0, 99, 9)],
)
def test_a_refit_waits_for_an_episode_only_as_long_as_it_may(longest, high_for, stop):
    statistics = np.zeros((1, 2, 1, STEPS))
    statistics[0, 1, 0, :high_for] = 2
    _, memory = followed(statistics, [(1.0, 1.0)], np.array([0]), STEPS, year=9, longest=longest)
    assert memory.position[0] == stop


def test_an_episode_does_not_wait_for_a_chart_that_never_signalled():
    statistics = np.zeros((2, 2, 1, 4))
    statistics[:, 0, 0] = [2, 3, 0, 0], [0.5] * 4
    (events,), _ = followed(statistics, [(1.0, 1.0)] * 2, np.array([0]), 4)
    assert events == [(0, "opens", 0, 0, 2), (2, "rests", 0, 0, 3), (2, "closes", 0, "shift", 0)]
