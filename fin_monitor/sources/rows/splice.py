"""Join two columns of prices that may be on different scales, disturbing as few stored returns as possible.

Where both have a price, the ratio incoming / stored is constant along a *run* of dates: a dividend or a
split rescales all that lies before it. Inside a run the stored prices are kept and multiplied by the ratio
at its last date, so their returns stay as they were and the next return has both its prices from the
incoming column. A date that belongs to no run is a correction.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats, Ints
from fin_monitor.sources.moves import is_price

NOISE = 1e-5
"""The relative difference up to which two prices are the same."""

_FINER = 1.1
_PASSES = 5


@dataclass(frozen=True, eq=False)
class Splice:
    """``scale`` is the factor applied to the stored value of each row; ``corrected`` marks real changes."""

    values: Floats
    scale: Floats
    corrected: NDArray[np.bool_]


def splice(stored: Floats, incoming: Floats, step: float) -> Splice:
    """Both columns are on the same dates, NaN where absent. ``incoming`` is rounded to ``step``, or 0."""
    before, joined = stored, _splice_once(stored, incoming, step)
    # A correction can make its neighbour look like one too. Settling that now keeps a second merge idle.
    for _ in range(_PASSES):
        if np.array_equal(joined.values, before, equal_nan=True):
            break
        before = joined.values
        last = _splice_once(before, incoming, step)
        corrected = joined.corrected | (last.corrected & ~np.isnan(stored))
        joined = Splice(last.values, joined.scale * last.scale, corrected)
    return joined


def _splice_once(stored: Floats, incoming: Floats, step: float) -> Splice:
    scale = np.ones(len(stored))
    lift = np.ones(len(stored))
    corrected = np.zeros(len(stored), dtype=np.bool_)
    rows = np.flatnonzero(is_price(stored) & is_price(incoming))
    if len(rows):
        old, new = stored[rows], incoming[rows]
        linked = _links(old, new, step)
        in_run = np.append(linked, False) | np.append(False, linked)
        if not in_run.any():
            # The later date is the likelier to have been stored before its session ended.
            in_run[0] = True
        ends = np.flatnonzero(in_run & ~np.append(linked, False))
        ratios = (new / old)[ends[ends.searchsorted(np.flatnonzero(in_run))]]
        ratios[np.abs(ratios - 1) <= NOISE] = 1.0
        scale = _spread(ratios, rows[in_run], len(stored))
        corrected[rows[~in_run]] = ~same(old * scale[rows], new)[~in_run]
        # New rows inherit the noise of the row before them, or it could turn a tie into a sign.
        lift = _spread(np.where(corrected[rows], 1.0, old * scale[rows] / new), rows, len(stored))
        lift[(np.abs(lift - 1) < 1e-12) | ~is_price(incoming)] = 1.0
        stepped = in_run[:-1] & in_run[1:] & ~linked & ~same(scale[rows[:-1]], scale[rows[1:]])
    # What is not a price never replaces one.
    corrected |= ~is_price(stored) & ~np.isnan(stored) & ~np.isnan(incoming) & ~same(stored, incoming)
    values = np.where(corrected, incoming, np.where(np.isnan(stored), incoming * lift, stored * scale))
    if len(rows):
        # Where one run meets the next, the return between them has changed.
        corrected[rows[1:][stepped]] = True
    return Splice(values, scale, corrected)


def same(first: Floats, second: Floats) -> NDArray[np.bool_]:
    return np.isclose(first, second, rtol=NOISE, atol=0.0)


def rounding_step(values: Floats) -> float:
    """The last decimal place of rounded values, or 0. Whole numbers are more often exact than rounded."""
    finite = values[np.isfinite(values)]
    return next((10.0**-places for places in range(2, 7) if _on_grid(finite, 10.0**-places).all()), 0.0)


def _links(old: Floats, new: Floats, step: float) -> NDArray[np.bool_]:
    """Whether the return between each pair of neighbours is the same in both columns, but for rounding."""
    if np.median(new / old) > _FINER:
        # A reverse split magnifies the stored rounding, so the incoming prices are the better ones.
        step = 0.0
    # Half a step for each column. The stored one may have been rescaled since, which hides its rounding.
    slack = step / new
    linked: NDArray[np.bool_] = np.abs(np.diff(np.log(new) - np.log(old))) <= NOISE + slack[:-1] + slack[1:]
    if step and len(old) > 2:
        # Amid prices that agree exactly, one that is a cent off was corrected, not rounded.
        differs = ~same(old, new)
        alone = differs & (np.convolve(differs, np.ones(5))[2:-2] == 1) & _on_grid(old, step)
        linked &= ~(alone[:-1] | alone[1:])
    return linked


def _on_grid(values: Floats, step: float) -> NDArray[np.bool_]:
    steps = values / step
    on_grid: NDArray[np.bool_] = np.abs(steps - np.round(steps)) < 1e-6
    return on_grid


def _spread(values: Floats, rows: Ints, length: int) -> Floats:
    """Give each row the value of the last of ``rows`` at or before it, or else of the first."""
    return values[np.maximum(rows.searchsorted(np.arange(length), side="right") - 1, 0)]
