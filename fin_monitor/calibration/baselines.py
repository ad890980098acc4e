"""Baselines on a simulated path: the estimation error that a real design suffers, reproduced."""

import math
from collections.abc import Iterator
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

# Baselines are sorted in batches of this many values, which stay in the processor's cache.
_CELLS = 1 << 16


class Refits(NamedTuple):
    """How levels are estimated from ``baseline`` observations, again after each ``year``.

    The centre is ``known.centre`` plus ``weight`` times the baseline's quantile at the share ``centre``, and a large
    loss is its quantile at ``large_loss``. The scores' mean and spread are those of ``known``, or else estimated.

    An episode that lasts too long is ended, and later baselines begin at its alarm, but hold ``shortest``
    observations at least; 0 lets episodes last.
    Under a promise the scores' mean is off for all of a run: by ``promise_bias``, give or take ``promise_error``.
    """

    baseline: int
    year: int
    centre: float = 0.5
    weight: float = 1.0
    known: Levels = Levels(0.0, math.nan, math.nan, 0.0)
    large_loss: float | None = None
    shortest: int = 0
    promise_error: float = 0.0
    promise_bias: float = 0.0

    def levels(self, path: Path, begins: Ints, ends: Ints, changes: Floats, *, scored: bool) -> Floats:
        """A column of Levels for each baseline. ``changes`` has a column for each, as in `runs.Runs`."""
        levels = np.repeat(np.array(self.known)[:, None], len(ends), axis=1)
        if self.weight:
            for runs, baselines in _baselines(path.values, begins, ends, changes):
                levels[0, runs] += self.weight * order_statistic(baselines, self.centre)
        if scored and np.isnan(self.known[1:3]).any():
            mean, square = _score_sums(path.values, path.innovations, begins, ends, changes, CLIP) / (
                ends - begins
            )
            estimated = np.array([mean, np.sqrt(square - mean**2)])
            levels[1:3] = np.where(np.isnan(levels[1:3]), estimated, levels[1:3])
        if self.large_loss is not None:
            for runs, baselines in _baselines(path.values, begins, ends, changes):
                squares = np.einsum("ij,ij->i", baselines, baselines) / baselines.shape[1]
                levels[3, runs] = np.nextafter(large_loss_of(baselines, self.large_loss), -math.inf)
                levels[4, runs] = np.sqrt(np.maximum(squares - baselines.mean(axis=1) ** 2, 1e-12))
        return levels

    def yearly_levels(self, path: Path, *, scored: bool) -> Floats:
        """A column for each whole year after the first baseline."""
        ends = np.arange(self.baseline, len(path.values) - self.year + 1, self.year)
        return self.levels(path, ends - self.baseline, ends, unchanged(len(ends)), scored=scored)


def order_statistic(values: Floats, share: float) -> Floats:
    """The quantile of each row: one of its values, or the mean of two neighbours. It reorders the rows."""
    rank = round(2 * (values.shape[-1] - 1) * share) / 2
    values.partition(low := math.floor(rank), axis=-1)
    return np.asarray(
        values[..., low] if rank == low else (values[..., low] + values[..., low + 1 :].min(axis=-1)) / 2
    )


def unchanged(runs: int) -> Floats:
    return np.repeat([[math.inf], [0.0], [1.0]], runs, axis=1)


def large_loss_of(values: Floats, share: float) -> Floats:
    """Of each row, which it reorders. However steady a series is, a gain is no loss."""
    return np.minimum(order_statistic(values, share), 0.0)


def _baselines(values: Floats, begins: Ints, ends: Ints, changes: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Some runs at a time, with a row for each. The rows are a copy, which the next ones overwrite."""
    sizes = ends - begins
    for size in np.unique(sizes).tolist():
        alike, most = np.flatnonzero(sizes == size), max(1, _CELLS // size)
        rows = np.empty((min(most, len(alike)), size))
        for first in range(0, len(alike), most):
            runs = alike[first : first + most]
            copy_returns(values, begins[runs], changes, runs, rows[: len(runs)])
            yield runs, rows[: len(runs)]


@kernel
def copy_returns(path: NDArray[np.floating], firsts: Ints, changes: Floats, runs: Ints, out: Floats) -> None:
    """Fill a row of ``out`` for each of the ``runs``, from its position in ``firsts`` and with its change."""
    for row in range(len(runs)):
        first, run = firsts[row], runs[row]
        source, target = path[first : first + out.shape[1]], out[row]
        for t in range(len(source)):
            target[t] = source[t]
        if changes[0, run] < first + len(source):
            changed = target[max(0, int(changes[0, run]) - first) : len(source)]
            move, scale = changes[1, run], changes[2, run]
            for t in range(len(changed)):
                changed[t] = changed[t] * scale + move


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
