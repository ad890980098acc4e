"""Spells without a change: a strategy that is out of the market, or a feed that has frozen."""

from collections.abc import Iterator
from heapq import nlargest

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Notice, spacings_of, spells_of
from fin_monitor.sources.moves import Moves, figure

_SHORTEST_NOTICED = 10
# A spell is usual for a series up to this many times the length of its long ones.
_USUAL_MULTIPLE = 2
# A price has to have had this many long spells, so that a feed's first freezes do not excuse its next.
_SPELLS_OF_A_PRICE = 3


def flat_notices(moves: Moves) -> Iterator[Notice]:
    """One for each unusual spell, dated by its first unchanged value so that it stays put as the spell grows."""
    for first, stop in unusual_spells(moves, moves.unchanged, _SHORTEST_NOTICED):
        level = figure(moves.bars.values[moves.end[first]])
        what = {
            "prices": f"The {moves.noun} stayed at {level}",
            "returns": "The return was zero",
            "pnl": "The P&L was zero",
        }[moves.bars.kind]
        cause = "trading may be halted" if moves.has_splits else "it may be out of the market"
        message = (
            f"{what} for {stop - first} observations, to {moves.day(stop - 1)}. They count as returns of zero; "
            f"{cause}, or the source stale."
        )
        yield Notice(moves.day(first), "flat", message)


def unusual_spells(moves: Moves, mask: NDArray[np.bool_], shortest: int) -> Iterator[tuple[int, int]]:
    """The start and stop of each spell in ``mask`` that is long beside the ones before it."""
    longest: list[int] = []
    for first, stop in spells_of(mask):
        if stop - first >= max(shortest, _usual_length(moves, longest) + 1):
            yield first, stop
        longest = nlargest(_SPELLS_OF_A_PRICE, [*longest, stop - first])


def usual_flat_days(bars: Bars) -> float:
    """For how long the series may be flat and be like its past. A spell in progress is no guide."""
    moves = Moves.of(bars)
    ended = (stop - first for first, stop in spells_of(moves.unchanged) if stop < len(moves))
    length = _usual_length(moves, nlargest(_SPELLS_OF_A_PRICE, ended))
    # A day or two without a change is within the allowance for holidays.
    return round(length * float(spacings_of(moves.dates).mean())) if length > _USUAL_MULTIPLE * 2 else 0


def _usual_length(moves: Moves, longest: list[int]) -> int:
    """``longest`` are the lengths of the longest spells so far, in descending order."""
    needed = _SPELLS_OF_A_PRICE if moves.has_splits else 1
    return _USUAL_MULTIPLE * longest[needed - 1] if len(longest) >= needed else 0
