"""Kernels that start a chart many times on one simulated stretch and time its first signal."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.procedure import (
    CLOSED,
    DOWN,
    UP,
    Levels,
    Memory,
    Rules,
    Span,
    Stream,
    blank_memory,
    watch,
)
from fin_monitor.charts.volatility import Volatility, next_variance
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel
from fin_monitor.research.comparison.peers import NP, STATISTIC, Peer, blank_state, first_signal

DISCARDED = 0
"""In place of a run length: the chart signalled before the shift began."""

_CHUNK = 32
_NEVER = 1 << 62
_GOLDEN = (math.sqrt(5) - 1) / 2


class Stretch(NamedTuple):
    """In-control returns in units of σ, the innovations behind them, and where runs start."""

    values: Floats
    innovations: Floats
    volatility: Volatility
    starts: Ints


class Trial(NamedTuple):
    """After ``warm_up`` in-control observations each shift is tried, for ``cap`` observations at most.

    Shifts go up in even runs and down in odd ones. A run without a signal has the length ``cap`` + 1.
    """

    shifts: Floats
    warm_up: int
    cap: int


@kernel
def passages(peer: Peer, x: Floats, starts: Ints, limits: Floats, cap: int) -> Floats:
    """The sum over runs of the in-control run length, cut at ``cap``, for each of the ascending limits."""
    totals = np.zeros(len(limits))
    for start in starts:
        state, length, rung = blank_state(peer), 0, 0
        while rung < len(limits):
            length += first_signal(peer, x[start + length : start + cap], state, limits[rung]) + 1
            if length > cap:
                break
            totals[rung] += length
            rung += 1
            while rung < len(limits) and state[STATISTIC] > limits[rung]:
                totals[rung] += length
                rung += 1
        for unreached in range(rung, len(limits)):
            totals[unreached] += cap
    return totals


@kernel
def peer_runs(peer: Peer, limit: float, standardised: bool, stretch: Stretch, trial: Trial) -> Ints:
    """Run lengths: a row for each start, a column for each shift."""
    lengths = np.full((len(stretch.starts), len(trial.shifts)), DISCARDED)
    x = stretch.innovations if standardised else stretch.values
    values, scores = np.empty(_CHUNK), np.empty(_CHUNK)
    for run, start in enumerate(stretch.starts):
        warm_up = trial.warm_up
        if peer.kind == NP and warm_up:
            # A shift does not wait for a new sample: spread its beginning evenly over one.
            size = int(peer.parameters[0])
            warm_up += int(size * (run * _GOLDEN % 1)) - warm_up % size
        change, before = start + warm_up, blank_state(peer)
        if first_signal(peer, x[start:change], before, limit) < warm_up:
            continue
        for column, shift in enumerate(trial.shifts):
            state, variance, length = before.copy(), _variance_at(stretch, change), 0
            move = -shift if run % 2 else shift
            while length < trial.cap:
                for t in range(_CHUNK):
                    values[t] = stretch.values[change + length + t] + move
                if standardised:
                    variance = _standardise(stretch.volatility, variance, values, scores)
                quiet = first_signal(peer, scores if standardised else values, state, limit)
                length += quiet
                if quiet < _CHUNK:
                    break
            lengths[run, column] = min(length, trial.cap) + 1
    return lengths


@kernel
def procedure_runs(rules: Rules, levels: Levels, clip: float, stretch: Stretch, trial: Trial) -> Ints:
    """The same for the charts that fin-monitor runs, through the kernel that raises its alarms."""
    lengths = np.full((len(stretch.starts), len(trial.shifts)), DISCARDED)
    first = rules.windows.max()
    change = first + trial.warm_up
    stream = Stream(np.empty(change + trial.cap + _CHUNK), np.zeros(change + trial.cap + _CHUNK))
    for run, start in enumerate(stretch.starts):
        origin, before = start - first, blank_memory(len(rules.references))
        for t in range(change):
            stream.values[t] = stretch.values[origin + t]
            stream.scores[t] = min(max(stretch.innovations[origin + t], -clip), clip)
        watch(rules, levels, stream, before, Span(first, change, _NEVER))
        if _signalled(before):
            continue
        for column, shift in enumerate(trial.shifts):
            memory = Memory(before.cusums.copy(), before.episodes.copy())
            variance, position = _variance_at(stretch, origin + change), change
            move = -shift if run % 2 else shift
            while position < change + trial.cap and not _signalled(memory):
                stop = position + _CHUNK
                for t in range(position, stop):
                    stream.values[t] = stretch.values[origin + t] + move
                if len(rules.references):
                    scores = stream.scores[position:stop]
                    variance = _standardise(
                        stretch.volatility, variance, stream.values[position:stop], scores
                    )
                    for t in range(_CHUNK):
                        scores[t] = min(max(scores[t], -clip), clip)
                position = watch(rules, levels, stream, memory, Span(position, stop, _NEVER))
            lengths[run, column] = min(position - change + (not _signalled(memory)), trial.cap + 1)
    return lengths


@kernel
def _signalled(memory: Memory) -> bool:
    return bool(memory.episodes[UP] != CLOSED or memory.episodes[DOWN] != CLOSED)


@kernel
def _variance_at(stretch: Stretch, t: int) -> float:
    """In control the filter's forecast is the true variance, which a return and its innovation give away."""
    while stretch.innovations[t] == 0:
        t -= 1
    return float((stretch.values[t] / stretch.innovations[t]) ** 2)


@kernel
def _standardise(volatility: Volatility, variance: float, values: Floats, scores: Floats) -> float:
    """The filter sees the shifted returns, as a user's would, and mistakes part of a shift for volatility."""
    for t in range(len(values)):
        scores[t] = values[t] / math.sqrt(variance)
        variance = next_variance(volatility, variance, values[t])
    return variance
