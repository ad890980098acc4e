"""How far apart false alarms lie, from the positions at which charts signal and rest. A search needs no more."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats, Ints


class Signals(NamedTuple):
    """The positions at which a chart is above its limit, and those at which it is at rest."""

    above: Ints
    rests: Ints

    @classmethod
    def of(cls, statistic: Floats, limit: float) -> "Signals":
        return cls(np.flatnonzero(statistic > limit), np.flatnonzero(statistic <= 0))


def to_the_first(signals: list[Signals], steps: int, year: int) -> float:
    """The mean run from the start of a design to a signal."""
    if not len(found := np.sort(np.concatenate([one.above for one in signals]))):
        return math.inf
    starts = np.arange(0, steps, year)
    return float(np.mean(np.append(found, found[0] + steps)[found.searchsorted(starts)] + 1 - starts))


def between_episodes(signals: list[Signals], steps: int) -> float:
    """A signal opens one unless an earlier signal's chart has yet to rest."""
    starts = np.concatenate([one.above for one in signals])
    ends = np.concatenate([np.append(one.rests, steps)[one.rests.searchsorted(one.above)] for one in signals])
    order = np.argsort(starts)
    return steps / (1 + int(np.count_nonzero(starts[order][1:] > np.maximum.accumulate(ends[order])[:-1])))
