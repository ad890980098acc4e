"""The charts that the binary chart is compared with. All are two-sided, but for the two stops.

Each kernel reads ``x`` until its statistic is strictly above ``limit`` and returns that observation's
index, or ``len(x)`` if there is none. ``state`` lets the next call go on from there, and after a signal
holds the statistic at ``STATISTIC``.
"""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.jit import kernel

CUSUM, EWMA, NP, GEWMA, GLR, DRAWDOWN, CONE = range(7)
STATISTIC, _SEEN, _REST = 0, 1, 2


class Peer(NamedTuple):
    """A kind of chart and its parameters; the functions below make them."""

    kind: int
    parameters: Floats


def cusum(reference: float) -> Peer:
    """S = max(0, S + x − reference), and its mirror image."""
    return Peer(CUSUM, np.array([reference], float))


def ewma(weight: float, shewhart_limit: float = math.inf) -> Peer:
    """Z = (1 − λ)·Z + λ·x in units of √(λ / (2 − λ)). Any |x| above ``shewhart_limit`` signals too."""
    return Peer(EWMA, np.array([weight, shewhart_limit], float))


def shewhart() -> Peer:
    return ewma(1.0)


def classic_np(size: int, centre: float) -> Peer:
    """|count above the centre − N/2| in samples of N that do not overlap, judged at each sample's end."""
    return Peer(NP, np.array([size, centre], float))


def gewma(longest: int) -> Peer:
    """The largest of the EWMAs with weights 1/j, each divided by its exact standard deviation.

    Beyond 10, j grows by a tenth: such neighbours have a correlation of 0.999, so more would add only work.
    """
    spans = [1]
    while spans[-1] < longest:
        spans.append(min(max(spans[-1] + 1, int(1.1 * spans[-1])), longest))
    return Peer(GEWMA, 1 / np.array(spans))


def glr(window: int) -> Peer:
    """The largest |sum of the last j observations| / √j, for j up to ``window``."""
    return Peer(GLR, 1 / np.sqrt(np.arange(1.0, window + 1)))


def drawdown(mean: float) -> Peer:
    """How far the sum of the returns, ``mean`` + x, stands below its highest point."""
    return Peer(DRAWDOWN, np.array([mean], float))


def cone() -> Peer:
    """How far the sum of the first t observations is below zero, over √t."""
    return Peer(CONE, np.zeros(1))


@kernel
def blank_state(peer: Peer) -> Floats:
    return np.zeros(_REST + 2 * len(peer.parameters))


@kernel
def first_signal(peer: Peer, x: Floats, state: Floats, limit: float) -> int:
    kind, parameters = peer
    if kind == CUSUM:
        return _cusum(parameters[0], x, state, limit)
    if kind == EWMA:
        return _ewma(parameters[0], parameters[1], x, state, limit)
    if kind == NP:
        return _np(parameters[0], parameters[1], x, state, limit)
    if kind == GEWMA:
        return _gewma(parameters, x, state, limit)
    if kind == DRAWDOWN:
        return _drawdown(parameters[0], x, state, limit)
    if kind == CONE:
        return _cone(x, state, limit)
    return _glr(parameters, x, state, limit)


@kernel
def _drawdown(mean: float, x: Floats, state: Floats, limit: float) -> int:
    depth, t = state[STATISTIC], 0
    while t < len(x):
        depth = max(0.0, depth - (x[t] + mean))
        if depth > limit:
            break
        t += 1
    state[STATISTIC] = depth
    return t


@kernel
def _cone(x: Floats, state: Floats, limit: float) -> int:
    seen, lost, t = state[_SEEN], state[_REST], 0
    while t < len(x):
        seen, lost = seen + 1, lost - x[t]
        if lost * abs(lost) > limit * abs(limit) * seen:
            state[STATISTIC] = lost / math.sqrt(seen)
            break
        t += 1
    state[_SEEN], state[_REST] = seen, lost
    return t


@kernel
def _cusum(reference: float, x: Floats, state: Floats, limit: float) -> int:
    rise, fall, t = state[_REST], state[_REST + 1], 0
    while t < len(x):
        rise = max(0.0, rise + (x[t] - reference))
        fall = max(0.0, fall - (x[t] + reference))
        if rise > limit or fall > limit:
            break
        t += 1
    state[STATISTIC], state[_REST], state[_REST + 1] = max(rise, fall), rise, fall
    return t


@kernel
def _ewma(weight: float, shewhart_limit: float, x: Floats, state: Floats, limit: float) -> int:
    gain, level, t = math.sqrt(weight * (2 - weight)), state[_REST], 0
    while t < len(x):
        level = (1 - weight) * level + gain * x[t]
        if abs(level) > limit or abs(x[t]) > shewhart_limit:
            state[STATISTIC] = math.inf if abs(x[t]) > shewhart_limit else abs(level)
            break
        t += 1
    state[_REST] = level
    return t


@kernel
def _np(size: float, centre: float, x: Floats, state: Floats, limit: float) -> int:
    seen, count, t = int(state[_SEEN]), int(state[_REST]), 0
    while t < len(x):
        seen += 1
        count += x[t] > centre
        if seen == size:
            state[STATISTIC] = abs(count - size / 2)
            seen = count = 0
            if state[STATISTIC] > limit:
                break
        t += 1
    state[_SEEN], state[_REST] = seen, count
    return t


@kernel
def _gewma(weights: Floats, x: Floats, state: Floats, limit: float) -> int:
    levels, variances = state[_REST : _REST + len(weights)], state[_REST + len(weights) :]
    for t in range(len(x)):
        # Counting vectorises where a running maximum does not, so the maximum waits for a signal.
        above, value = 0, x[t]
        for j in range(len(weights)):
            weight = weights[j]
            level = (1 - weight) * levels[j] + weight * value
            variance = (1 - weight) * (1 - weight) * variances[j] + weight * weight
            levels[j], variances[j] = level, variance
            above += level * level > limit * limit * variance
        if above:
            largest = 0.0
            for j in range(len(weights)):
                largest = max(largest, levels[j] * levels[j] / variances[j])
            state[STATISTIC] = math.sqrt(largest)
            return t
    return len(x)


@kernel
def _glr(scales: Floats, x: Floats, state: Floats, limit: float) -> int:
    # A ring of running totals, newest first. It is kept twice over so that any turn of it is one slice.
    window, ring = len(scales), state[_REST:]
    seen = int(state[_SEEN])
    head = -seen % window
    for t in range(len(x)):
        total, above = ring[head] + x[t], 0
        seen += 1
        earlier = ring[head : head + min(seen, window)]
        for j in range(len(earlier)):
            above += abs(total - earlier[j]) * scales[j] > limit
        if above:
            state[STATISTIC] = 0.0
            for j in range(len(earlier)):
                state[STATISTIC] = max(state[STATISTIC], abs(total - earlier[j]) * scales[j])
        head = (head or window) - 1
        ring[head] = ring[head + window] = total
        if above:
            state[_SEEN] = seen
            return t
    state[_SEEN] = seen
    return len(x)
