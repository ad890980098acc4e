import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.research.comparison import peers
from tests.research.comparison.naive_peers import PAIRS


@pytest.mark.parametrize("name", PAIRS)
@settings(max_examples=20)
@given(seed=st.integers(0, 2**32), limit=st.floats(0.3, 2.4), cuts=st.lists(st.integers(0, 60), max_size=4))
def test_signals_follow_the_definition_however_the_data_is_cut(name, seed, limit, cuts):
    peer, definition = PAIRS[name]
    x = np.random.default_rng(seed).standard_t(5, 60)
    state, signals = peers.blank_state(peer), {}
    for t, stop in itertools.pairwise([0, *sorted(cuts), len(x)]):
        while (t := t + peers.first_signal(peer, x[t:stop], state, limit)) < stop:
            signals[t] = state[peers.STATISTIC]
            t += 1
    assert signals == pytest.approx({t: value for t, value in enumerate(definition(x)) if value > limit})


def test_a_statistic_on_its_limit_does_not_signal():
    chart = peers.cusum(0.5)
    assert peers.first_signal(chart, np.array([1.5, 1.5, 0.75]), peers.blank_state(chart), 2.0) == 2


def test_gewma_spans_reach_the_longest_in_steps_of_a_tenth_at_most():
    spans = np.round(1 / peers.gewma(435).parameters)
    assert (spans[0], spans[-1]) == (1, 435)
    assert np.all((np.diff(spans) >= 1) & (np.diff(spans) <= np.maximum(1, spans[:-1] / 10)))
