"""The monitoring procedure: several charts, one episode a direction.

Scans, backtests and the simulation that states the false-alarm rate all run ``watch``, so the rate is
that of the code which raises the alarms.
"""

from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

UP, DOWN = 0, 1
CLOSED = -1


class Rules(NamedTuple):
    """The charts of a design. They are numbered in this order: binary charts first, then CUSUMs."""

    windows: Ints
    lower: Ints
    upper: Ints
    middle: Floats
    references: Floats
    thresholds: Floats
    up: bool
    down: bool


class Levels(NamedTuple):
    """What the baseline says is normal: the centre of the returns, and mean and spread of the scores."""

    centre: float
    score_mean: float
    score_sd: float


class Stream(NamedTuple):
    """Returns, and beside each its clipped standardised value. Only CUSUMs read ``scores``."""

    values: Floats
    scores: Floats


class Memory(NamedTuple):
    """By direction: each CUSUM's value, and the chart that opened the episode or CLOSED."""

    cusums: Floats
    episodes: Ints


class Span(NamedTuple):
    """Positions in a stream. The longest window must fit before ``start``."""

    start: int
    stop: int
    refit_from: int


@kernel
def blank_memory(cusums: int) -> Memory:
    return Memory(np.zeros((2, cusums)), np.full(2, CLOSED, np.int64))


@kernel
def count_above(values: Floats, centre: float) -> int:
    count = 0
    for t in range(len(values)):
        count += values[t] > centre
    return count


@kernel
def watch(rules: Rules, levels: Levels, stream: Stream, memory: Memory, span: Span) -> int:
    """Score observations, updating ``memory``, and return the position of the first one left.

    Stops after an observation that opens or closes an episode, and before one at which a refit is due:
    from ``refit_from`` on, once no episode is open.

    An episode opens when a count is strictly outside its limits or a CUSUM above its threshold. It closes
    when, on its side, every count is back at the centre line and every CUSUM at zero. A CUSUM is held at
    its threshold, or a long shift would keep it up for years after the shift has ended.
    """
    windows, lower, upper, middle, references, thresholds, watch_up, watch_down = rules
    values, scores = stream
    cusums, episodes = memory
    centre, binaries = levels.centre, len(windows)
    up_open, down_open = episodes[UP] != CLOSED, episodes[DOWN] != CLOSED
    stop = span.stop if up_open or down_open else max(span.start, min(span.stop, span.refit_from))

    counts = np.empty(binaries, np.int64)
    for c in range(binaries):
        counts[c] = count_above(values[span.start - windows[c] : span.start], centre)

    for t in range(span.start, stop):
        up_signal = down_signal = CLOSED
        up_rests = down_rests = True
        # Backwards, so that of several charts signalling at once the first is named.
        for c in range(len(references) - 1, -1, -1):
            z = (scores[t] - levels.score_mean) / levels.score_sd
            rise = max(0.0, cusums[UP, c] + z - references[c])
            fall = max(0.0, cusums[DOWN, c] - z - references[c])
            if rise > thresholds[c]:
                rise, up_signal = thresholds[c], binaries + c
            if fall > thresholds[c]:
                fall, down_signal = thresholds[c], binaries + c
            cusums[UP, c], cusums[DOWN, c] = rise, fall
            up_rests &= rise == 0
            down_rests &= fall == 0
        for c in range(binaries - 1, -1, -1):
            count = counts[c] + np.int64(values[t] > centre) - np.int64(values[t - windows[c]] > centre)
            counts[c] = count
            if count > upper[c]:
                up_signal = c
            if count < lower[c]:
                down_signal = c
            up_rests &= count <= middle[c]
            down_rests &= count >= middle[c]

        up_changes = up_rests if up_open else watch_up and up_signal != CLOSED
        down_changes = down_rests if down_open else watch_down and down_signal != CLOSED
        if up_changes or down_changes:
            if up_changes:
                episodes[UP] = CLOSED if up_open else up_signal
            if down_changes:
                episodes[DOWN] = CLOSED if down_open else down_signal
            return t + 1
    return stop
