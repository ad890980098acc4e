import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.charts.procedure import Levels, Rules, Span, Stream, blank_memory, watch


def slow_events(values, scores, start, binary, cusums, watched, levels):
    """Every opening and closing, from whole histories of each statistic."""
    events = []
    for side, sign in (("up", 1), ("down", -1)):
        sums, is_open = [0.0] * len(cusums), False
        for t in range(start, len(values)):
            signals, rested = [], []
            for window, lower, upper in binary:
                count = sum(value > levels.centre for value in values[t - window + 1 : t + 1])
                signals.append(count > upper if side == "up" else count < lower)
                rested.append(sign * (count - window / 2) <= 0)
            for number, (reference, threshold) in enumerate(cusums):
                total = sums[number] + sign * (scores[t] - levels.score_mean) / levels.score_sd - reference
                signals.append(total > threshold)
                rested.append(total <= 0)
                sums[number] = float(np.clip(total, 0, threshold))
            if is_open and all(rested):
                events.append((t, side, -1))
                is_open = False
            elif not is_open and any(signals) and side in watched:
                events.append((t, side, signals.index(True)))
                is_open = True
    return sorted(events)


def as_rules(binary, cusums, watched=("up", "down")):
    windows, lower, upper = (np.array(column, np.int64) for column in zip(*binary, strict=True))
    references, thresholds = (np.array([cusum[part] for cusum in cusums], float) for part in (0, 1))
    return Rules(
        windows, lower, upper, windows / 2, references, thresholds, "up" in watched, "down" in watched
    )


@given(
    seed=st.integers(0, 10_000),
    windows=st.lists(st.integers(4, 30), min_size=1, max_size=3),
    cusums=st.lists(st.tuples(st.floats(0.05, 1), st.floats(1, 6)), max_size=2),
    watched=st.sampled_from([("up",), ("down",), ("up", "down")]),
)
def test_the_kernel_opens_and_closes_episodes_as_the_slow_version_does(seed, windows, cusums, watched):
    values = np.random.default_rng(seed).standard_normal(300).round(1)  # rounded, so some tie with the centre
    binary = [(window, window // 3, window - window // 3) for window in windows]
    rules, levels, stream = (
        as_rules(binary, cusums, watched),
        Levels(0.1, 0.05, 0.9),
        Stream(values, values * 1.1),
    )
    memory, events, t = blank_memory(len(cusums)), [], 30
    while t < len(values):
        before = memory.episodes.copy()
        t = watch(rules, levels, stream, memory, Span(t, len(values), 10**6))
        events += [
            (t - 1, ("up", "down")[side], memory.episodes[side])
            for side in np.flatnonzero(before != memory.episodes)
        ]
    assert sorted(events) == slow_events(values, stream.scores, 30, binary, cusums, watched, levels)


def test_a_refit_stops_the_kernel_unless_an_episode_is_open():
    rules, levels = as_rules([(4, 1, 3)], []), Levels(0.0, 0.0, 1.0)
    calm, rising = np.array([1.0, -1.0] * 10), np.ones(20)
    assert watch(rules, levels, Stream(calm, calm), blank_memory(0), Span(4, 20, 9)) == 9
    memory = blank_memory(0)
    assert watch(rules, levels, Stream(rising, rising), memory, Span(4, 20, 9)) == 5
    assert watch(rules, levels, Stream(rising, rising), memory, Span(5, 20, 9)) == 20
