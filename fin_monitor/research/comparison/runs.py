"""Kernels that start a rival chart many times on one simulated sample and time its first signal.

Rivals are tuned by the hundred and have no episodes. These kernels stop at the first signal, and give the run
length under every limit in one pass, neither of which `calibration.runs` does.
"""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.volatility import Volatility, next_variance
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel
from fin_monitor.research.comparison.peers import NP, STATISTIC, Peer, blank_state, first_signal

DISCARDED = 0
"""In place of a run length: the chart signalled before the shift began."""

_CHUNK = 32
_GOLDEN = (math.sqrt(5) - 1) / 2


class Sample(NamedTuple):
    """In-control returns in units of σ, the innovations behind them, and where runs start."""

    values: Floats
    innovations: Floats
    volatility: Volatility
    starts: Ints


class Trial(NamedTuple):
    """After ``warm_up`` in-control observations each shift is tried, for ``cap`` observations at most.

    Shifts go up in even runs and down in odd ones, unless they are ``only_down``. A run without a signal has the
    length ``cap`` + 1.
    """

    shifts: Floats
    warm_up: int
    cap: int
    only_down: bool = False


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
def peer_runs(peer: Peer, limit: float, standardised: bool, sample: Sample, trial: Trial) -> Ints:
    """Run lengths: a row for each start, a column for each shift."""
    lengths = np.full((len(sample.starts), len(trial.shifts)), DISCARDED)
    x = sample.innovations if standardised else sample.values
    values, scores = np.empty(_CHUNK), np.empty(_CHUNK)
    for run, start in enumerate(sample.starts):
        warm_up = trial.warm_up
        if peer.kind == NP and warm_up:
            # A shift does not wait for a new sample: spread its beginning evenly over one.
            size = int(peer.parameters[0])
            warm_up += int(size * (run * _GOLDEN % 1)) - warm_up % size
        change, before = start + warm_up, blank_state(peer)
        if first_signal(peer, x[start:change], before, limit) < warm_up:
            continue
        for column, shift in enumerate(trial.shifts):
            state, variance, length = before.copy(), _variance_at(sample, change), 0
            move = -shift if trial.only_down or run % 2 else shift
            if shift == 0:
                # With nothing shifted, the filter would only give the innovations back.
                lengths[run, column] = first_signal(peer, x[change : change + trial.cap], state, limit) + 1
                continue
            while length < trial.cap:
                for t in range(_CHUNK):
                    values[t] = sample.values[change + length + t] + move
                if standardised:
                    variance = _standardise(sample.volatility, variance, values, scores)
                quiet = first_signal(peer, scores if standardised else values, state, limit)
                length += quiet
                if quiet < _CHUNK:
                    break
            lengths[run, column] = min(length, trial.cap) + 1
    return lengths


@kernel
def _variance_at(sample: Sample, t: int) -> float:
    """In control the filter's forecast is the true variance, which a return and its innovation give away."""
    while sample.innovations[t] == 0:
        t -= 1
    return float((sample.values[t] / sample.innovations[t]) ** 2)


@kernel
def _standardise(volatility: Volatility, variance: float, values: Floats, scores: Floats) -> float:
    """The filter sees the shifted returns, as a user's would, and mistakes part of a shift for volatility."""
    for t in range(len(values)):
        scores[t] = values[t] / math.sqrt(variance)
        variance = next_variance(volatility, variance, values[t])
    return variance
