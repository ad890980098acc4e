"""Baselines on a simulated path: the estimation error that a real design suffers, reproduced."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.procedure import Levels, Stream
from fin_monitor.data import Floats
from fin_monitor.jit import kernel


class Refits(NamedTuple):
    """How levels are estimated from ``baseline`` observations, again after each ``year``.

    The centre is ``offset + weight × the baseline's quantile`` at ``rank`` (counted from 0, and a half for
    the median of an even number). ``guess`` and ``spread`` say roughly where that quantile falls.
    ``score_mean`` is NaN where it is estimated.
    """

    baseline: int
    year: int
    rank: float
    guess: float
    spread: float
    offset: float = 0.0
    weight: float = 1.0
    score_mean: float = math.nan


@kernel
def estimate_levels(refits: Refits, stream: Stream, end: int) -> Levels:
    """The levels of a design whose baseline ends just before position ``end``."""
    start = end - refits.baseline
    centre = refits.offset
    if refits.weight != 0:
        centre += refits.weight * quantile(stream.values[start:end], refits.rank, refits.guess, refits.spread)
    if len(stream.scores) == 0:
        return Levels(centre, 0.0, 1.0)
    total = squares = 0.0
    for score in stream.scores[start:end]:
        total += score
        squares += score * score
    mean = total / refits.baseline
    sd = math.sqrt(squares / refits.baseline - mean * mean)
    return Levels(centre, mean if math.isnan(refits.score_mean) else refits.score_mean, sd)


@kernel
def yearly_levels(refits: Refits, stream: Stream) -> Floats:
    """A row of levels for each whole year after the first baseline."""
    rows = np.empty(((len(stream.values) - refits.baseline) // refits.year, 3))
    for year in range(len(rows)):
        levels = estimate_levels(refits, stream, refits.baseline + year * refits.year)
        rows[year, 0], rows[year, 1], rows[year, 2] = levels
    return rows


@kernel
def quantile(values: Floats, rank: float, guess: float, spread: float) -> float:
    """The order statistic at ``rank``, exactly; quick when it lies within ``spread`` of ``guess``.

    A design takes some ten thousand medians. Counting is vectorised and sorting is not, so counts narrow
    the bracket until only a handful of values are left to sort.
    """
    first, second = math.floor(rank), math.ceil(rank)
    low, high = guess - spread, guess + spread
    below_low, below_high = _count_below(values, low), _count_below(values, high)
    if below_low > first:
        low, below_low = -np.inf, 0
    if below_high <= second:
        high, below_high = np.inf, len(values)
    for attempt in range(8):
        inside = below_high - below_low
        if inside <= 10 or not math.isfinite(high - low):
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

    kept = _sorted_between(values, low, high)
    return float(kept[first - below_low] + kept[second - below_low]) / 2


@kernel
def _sorted_between(values: Floats, low: float, high: float) -> Floats:
    # Marks are vectorised; read eight at a time, they skip nearly all values unseen.
    marks = np.zeros(-(-len(values) // 8) * 8, np.uint8)
    total = 0
    for t in range(len(values)):
        inside = (values[t] >= low) & (values[t] < high)
        marks[t] = inside
        total += inside
    kept, count = np.empty(total), 0
    words = marks.view(np.uint64)
    for word in range(len(words)):
        if words[word]:
            for t in range(8 * word, 8 * word + 8):
                if marks[t]:
                    place = count
                    while place > 0 and kept[place - 1] > values[t]:
                        kept[place] = kept[place - 1]
                        place -= 1
                    kept[place] = values[t]
                    count += 1
    return kept


@kernel
def _count_below(values: Floats, bound: float) -> int:
    count = 0
    for t in range(len(values)):
        count += values[t] < bound
    return count
