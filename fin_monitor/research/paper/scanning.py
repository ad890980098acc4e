"""The batch scan of a chart with a fixed window."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats
from fin_monitor.jit import kernel

Counts = NDArray[np.int16 | np.int32]
Signals = NDArray[np.int8]

# Few enough values to stay in the cache between the passes over them.
_BLOCK = 8192
_SKIPPED = 2


class FixedRule(NamedTuple):
    """A value is an observation if it is finite and at least ``tolerance`` away from the centre."""

    window: int
    lower: int
    upper: int
    centre: float
    tolerance: float


@kernel
def scan_fixed(rule: FixedRule, pre_run: Signals, values: Floats, counts: Counts, signals: Signals) -> int:
    """Fill ``counts`` and ``signals`` after the signs ``pre_run``; returns the number of observations.

    Each block goes through several plain loops, because the compiler turns those into vector code.
    """
    window, lower, upper, centre, tolerance = rule
    size = min(_BLOCK, 32 * (len(values) // 32 + 1))
    # The latest signs end at ``end``. Zeros stand in for those before the first.
    signs = np.zeros(window + max(window, 2 * size), np.int8)
    scratch, packed = np.zeros((2, 64 + size), np.int8), np.empty(size + 1, counts.dtype)
    codes = np.empty(size, np.int8)
    seen = min(len(pre_run), window)
    count, end, observations, missing = 0, window, 0, window - seen
    for i in range(1, seen + 1):
        signs[window - i] = pre_run[len(pre_run) - i]
        count += int(signs[window - i] > 0)
    for start in range(0, len(values), size):
        block = values[start : start + size]
        if end + len(block) > len(signs):
            for i in range(window):
                signs[i] = signs[end - window + i]
            end = window
        entering, leaving, kinds = signs[end:], signs[end - window :], codes[: len(block)]
        block_counts, block_signals = counts[start : start + size], signals[start : start + size]
        _classify(block, centre, tolerance, codes)
        taken = _keep_observations(kinds, entering)
        if taken == len(block):
            _running_counts(entering, leaving, count, scratch, block_counts)
        else:
            packed[0] = count
            _running_counts(entering, leaving, count, scratch, packed[1 : taken + 1])
            _spread(packed, kinds, block_counts)
        _compare(block_counts, kinds, lower, upper, block_signals)
        t = 0
        while missing > 1 and t < len(block):
            block_signals[t] = 0
            missing -= int(kinds[t] < _SKIPPED)
            t += 1
        count = block_counts[-1]
        end += taken
        observations += taken
    return observations


@kernel
def _classify(values: Floats, centre: float, tolerance: float, codes: Signals) -> None:
    """Write each value's kind. Narrowing to bytes is slow, so 32 kinds share a word first."""
    words, whole = codes.view(np.uint64), len(values) // 32
    for group in range(whole):
        word = np.uint64(0)
        for t in range(32):
            word |= _kind(values[32 * group + t] - centre, tolerance) << np.uint64(8 * (t & 7) + 2 * (t >> 3))
        for part in range(4):
            words[4 * group + part] = (word >> np.uint64(2 * part)) & np.uint64(0x0303030303030303)
    for t in range(32 * whole, len(values)):
        codes[t] = _kind(values[t] - centre, tolerance)


@kernel
def _kind(gap: float, tolerance: float) -> np.uint64:
    """0 below the centre, 1 above it, _SKIPPED for no observation."""
    return np.uint64(gap >= 0) if (abs(gap) >= tolerance) & (abs(gap) < math.inf) else np.uint64(_SKIPPED)


@kernel
def _keep_observations(kinds: Signals, signs: Signals) -> int:
    found = np.int8(0)
    for t in range(len(kinds)):
        signs[t] = kinds[t]
        found = np.int8(found | kinds[t])
    if found < _SKIPPED:
        return len(kinds)
    # An unsigned index spares numba's test for a negative one.
    at = np.uint64(0)
    for t in range(len(kinds)):
        signs[at] = kinds[t]
        at += np.uint64(kinds[t] < _SKIPPED)
    return np.int64(at)  # type: ignore[return-value]


@kernel
def _running_counts(entering: Signals, leaving: Signals, count: int, scratch: Signals, out: Counts) -> None:
    """A running sum waits for its last result; one that reaches back 64 steps can do many at once.

    Sums of 4, 16 and 64 changes come first. The rows of ``scratch`` begin with 64 zeros.
    """
    n, a, b = len(out), scratch[0], scratch[1]
    for t in range(n):
        a[t + 64] = entering[t] - leaving[t]
    for t in range(n):
        b[t + 64] = a[t + 64] + a[t + 63] + a[t + 62] + a[t + 61]
    for t in range(n):
        a[t + 64] = b[t + 64] + b[t + 60] + b[t + 56] + b[t + 52]
    for t in range(n):
        b[t + 64] = a[t + 64] + a[t + 48] + a[t + 32] + a[t + 16]
    for t in range(min(n, 64)):
        out[t] = np.int64(count) + b[t + 64]
    for t in range(n - 64):
        out[t + 64] = out[t] + b[t + 128]


@kernel
def _spread(packed: Counts, kinds: Signals, counts: Counts) -> None:
    at = np.uint64(0)
    for t in range(len(kinds)):
        at += np.uint64(kinds[t] < _SKIPPED)
        counts[t] = packed[at]


@kernel
def _compare(counts: Counts, kinds: Signals, lower: int, upper: int, signals: Signals) -> None:
    low, high = counts.dtype.type(lower), counts.dtype.type(upper)
    for t in range(len(counts)):
        side = 1 if counts[t] > high else -1 if counts[t] < low else 0
        signals[t] = side if kinds[t] < _SKIPPED else 0
