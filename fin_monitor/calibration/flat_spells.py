"""A baseline's time out of the market, and paths that are as often flat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.charts.bet import IDLE
from fin_monitor.data import Floats, spells_of

Mask = NDArray[np.bool_]

# Fewer flat periods than this share have no effect that a simulation could measure.
_NEGLIGIBLE = 0.01
# Small returns are ordinary, but not so many in a row.
_SHORTEST_IDLE_SPELL = 4


def idle_periods(values: Floats) -> Mask:
    """Returns of zero, and spells of next to nothing, as when an account only earns interest."""
    idle: Mask = values == 0
    small = np.abs(values) <= IDLE * np.median(np.abs(values[np.abs(values) >= np.abs(values).mean() / 4]))
    for first, stop in spells_of(small):
        idle[first:stop] |= stop - first >= _SHORTEST_IDLE_SPELL
    return idle


def is_often(flat: Mask) -> bool:
    return bool(flat.mean() > _NEGLIGIBLE)


def spells_like(flat: Mask, steps: int, seed: int) -> Mask:
    """Spells in and out of the market by turns, each as long as one drawn from ``flat``."""
    if not is_often(flat):
        return np.zeros(steps, np.bool_)
    starts = np.flatnonzero(np.diff(flat, prepend=not flat[0]))
    lengths, generator = np.diff(starts, append=len(flat)), np.random.default_rng(seed)
    kinds = lengths[~flat[starts]], lengths[flat[starts]]
    pairs = int(steps / (kinds[0].mean() + kinds[1].mean())) + 1
    drawn = np.column_stack([generator.choice(kind, pairs) for kind in kinds]).ravel()
    return np.resize(np.repeat(np.arange(2 * pairs) % 2 == 1, drawn), steps)


@dataclass(frozen=True, eq=False)
class WithFlatSpells:
    paths: Paths
    flat: Mask

    def simulate(self, steps: int, seed: int) -> Path:
        path = self.paths.simulate(steps, seed)
        path.values[spells_like(self.flat, len(path.values), seed)] = 0
        return path
