"""Baselines on a simulated path: the estimation error that a real design suffers, reproduced."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.paths import Path
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

# Sums of whole numbers are vectorised, and sums of floats are not.
_FIXED_POINT, _LARGEST_SCORE = 2.0**18, 1000.0


class Quantile(NamedTuple):
    """A baseline's quantile at ``share``, which mostly falls within ``spread`` of ``guess``."""

    share: float
    guess: float
    spread: float

    @classmethod
    def of(cls, sample: Floats, share: float, size: int) -> "Quantile":
        reach = 3 * math.sqrt(share * (1 - share) / size)
        low, guess, high = np.quantile(sample, np.clip([share - reach, share, share + reach], 0, 1))
        return cls(share, float(guess), float(high - low) / 2)


class Refits(NamedTuple):
    """How levels are estimated from ``baseline`` observations, again after each ``year``.

    The centre is ``known.centre`` plus ``weight`` times the baseline's quantile. The scores' mean and spread
    are those of ``known``, or estimated, after clipping, where that has NaN.

    An episode that lasts too long is ended, and later baselines begin at its alarm, but hold ``shortest``
    observations at least; 0 lets episodes last.
    Under a promise the scores' mean is off for all of a run: by ``promise_bias``, give or take ``promise_error``.
    """

    baseline: int
    year: int
    centre: Quantile = Quantile(0.5, 0.0, 0.1)
    weight: float = 1.0
    known: Levels = Levels(0.0, math.nan, math.nan, 0.0)
    large_loss: Quantile | None = None
    shortest: int = 0
    promise_error: float = 0.0
    promise_bias: float = 0.0

    def levels(self, path: Path, begins: Ints, ends: Ints, changes: Floats, *, scored: bool) -> Floats:
        """A column of Levels for each baseline. ``changes`` has a column for each, as in `runs.Runs`."""
        levels = np.repeat(np.array(self.known)[:, None], len(ends), axis=1)
        if self.weight:
            levels[0] += self.weight * _quantiles(path.values, begins, ends, changes, *self.centre)
        if scored and np.isnan(self.known[1:3]).any():
            mean, square = _score_sums(path.values, path.innovations, begins, ends, changes, CLIP) / (
                ends - begins
            )
            estimated = np.array([mean, np.sqrt(square - mean**2)])
            levels[1:3] = np.where(np.isnan(levels[1:3]), estimated, levels[1:3])
        if self.large_loss is not None:
            levels[3] = _quantiles(path.values, begins, ends, changes, *self.large_loss)
        return levels

    def yearly_levels(self, path: Path, *, scored: bool) -> Floats:
        """A column for each whole year after the first baseline."""
        ends = np.arange(self.baseline, len(path.values) - self.year + 1, self.year)
        return self.levels(path, ends - self.baseline, ends, unchanged(len(ends)), scored=scored)


def order_statistic(values: Floats, share: float) -> float:
    """The quantile that `quantile` finds in a simulation."""
    rank, ordered = round(2 * (len(values) - 1) * share) / 2, np.sort(values)
    return float(ordered[math.floor(rank)] + ordered[math.ceil(rank)]) / 2


def unchanged(runs: int) -> Floats:
    return np.repeat([[math.inf], [0.0], [1.0]], runs, axis=1)


def _quantiles(
    values: Floats, begins: Ints, ends: Ints, changes: Floats, share: float, guess: float, spread: float
) -> Floats:
    found = np.empty(len(ends))
    if len(ends):
        size = int((ends - begins).max())
        _find_quantiles(
            values, (begins, ends), changes, (share, guess, spread), np.empty(size), *_room(size), found
        )
    return found


def _room(size: int) -> tuple[Floats, NDArray[np.uint8], NDArray[np.uint64]]:
    """For `_order_statistic`: values, and marks as bytes and as words."""
    marks = np.zeros(-(-size // 8) * 8, np.uint8)
    return np.empty(size), marks, marks.view(np.uint64)


@kernel
def _find_quantiles(
    values: Floats,
    spans: tuple[Ints, Ints],
    changes: Floats,
    quantile: tuple[float, float, float],
    changed: Floats,
    kept: Floats,
    marks: NDArray[np.uint8],
    words: NDArray[np.uint64],
    found: Floats,
) -> None:
    (begins, ends), (share, guess, spread) = spans, quantile
    for run in range(len(ends)):
        baseline = values[begins[run] : ends[run]]
        if changes[0, run] < ends[run]:
            for t in range(len(baseline)):
                later = begins[run] + t >= changes[0, run]
                changed[t] = baseline[t] * changes[2, run] + changes[1, run] if later else baseline[t]
            baseline = changed[: len(baseline)]
        found[run] = _order_statistic(
            baseline, round(2 * (len(baseline) - 1) * share) / 2, guess, spread, kept, marks, words
        )


@kernel
def _score_sums(
    values: Floats, innovations: NDArray[np.float32], begins: Ints, ends: Ints, changes: Floats, clip: float
) -> Floats:
    """For each baseline, the sums of its clipped scores and of their squares."""
    sums, bound = np.empty((2, len(ends))), np.int32(clip * _FIXED_POINT)
    scale, largest = np.float32(_FIXED_POINT), np.float32(_LARGEST_SCORE)
    for run in range(len(ends)):
        scores = innovations[begins[run] : ends[run]]
        if changes[0, run] < ends[run]:
            scores, returns = scores.copy(), values[begins[run] : ends[run]]
            for t in range(max(0, int(changes[0, run]) - begins[run]), len(scores)):
                scores[t] += changes[1, run] * scores[t] / returns[t] if returns[t] != 0 else 0.0
        total = squares = 0
        for t in range(len(scores)):
            score = np.int32(min(max(scores[t], -largest), largest) * scale)
            clipped = int(min(max(score, -bound), bound))
            total, squares = total + clipped, squares + clipped * clipped
        sums[0, run], sums[1, run] = total / _FIXED_POINT, squares / _FIXED_POINT**2
    return sums


def quantile(values: Floats, rank: float, guess: float, spread: float) -> float:
    """The order statistic at ``rank``, exactly; quick when it lies within ``spread`` of ``guess``."""
    return _order_statistic(values, rank, guess, spread, *_room(len(values)))


@kernel
def _order_statistic(
    values: Floats,
    rank: float,
    guess: float,
    spread: float,
    kept: Floats,
    marks: NDArray[np.uint8],
    words: NDArray[np.uint64],
) -> float:
    """A design takes some ten thousand medians. Counting is vectorised and sorting is not, so counts narrow
    the bracket until only a handful of values are left to sort.
    """
    first, second = math.floor(rank), math.ceil(rank)
    low, high, step = guess - spread, guess + spread, spread + 1e-6
    below_low, below_high = _count_below(values, low), _count_below(values, high)
    while below_low > first:
        low, step = low - step, 2 * step
        below_low = _count_below(values, low)
    while below_high <= second and step < math.inf:
        high, step = high + step, 2 * step
        below_high = _count_below(values, high)
    for attempt in range(16):
        inside = below_high - below_low
        if inside <= 10:
            break
        aim = first - 2.5 if attempt % 2 == 0 else second + 3.5
        if not below_low < aim < below_high:
            continue
        probe = low + (high - low) * (aim - below_low) / inside
        below = _count_below(values, probe)
        if below <= first:
            low, below_low = probe, below
        elif below > second:
            high, below_high = probe, below

    _sort_between(values, low, high, kept, marks, words)
    return float(kept[first - below_low] + kept[second - below_low]) / 2


@kernel
def _sort_between(
    values: Floats, low: float, high: float, kept: Floats, marks: NDArray[np.uint8], words: NDArray[np.uint64]
) -> None:
    # Marks are vectorised; read eight at a time, they skip nearly all values unseen.
    for t in range(len(values)):
        marks[t] = (values[t] >= low) & (values[t] < high)
    count = 0
    for word in range((len(values) + 7) // 8):
        if words[word]:
            for t in range(8 * word, min(8 * word + 8, len(values))):
                if marks[t]:
                    place = count
                    while place > 0 and kept[place - 1] > values[t]:
                        kept[place] = kept[place - 1]
                        place -= 1
                    kept[place] = values[t]
                    count += 1


@kernel
def _count_below(values: Floats, bound: float) -> int:
    count = 0
    for t in range(len(values)):
        count += values[t] < bound
    return count
