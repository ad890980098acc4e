"""Stored values that a newer file changes: those worth telling, and those that cannot be meant."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.moves import Moves, figure, percent
from fin_monitor.words import listed

# Less than this share of a usual move is an estimate made final, or another vendor's close.
_SLIGHT = 0.5
_SLIPS = {-1: "the other sign", **{10.0**power: "another unit" for power in (-6, -4, -3, -2, 2, 3, 4, 6)}}


class Correction(NamedTuple):
    """``before`` has the stored values and ``after`` the merged ones, on the same dates and the same scale."""

    before: Bars
    after: Floats
    corrected: NDArray[np.bool_]

    def in_words(self) -> str | None:
        """The largest first. None if all are slight."""
        rows = np.flatnonzero(self.corrected)
        if not len(rows):
            return None
        old, new, moves = self.before.values[rows], self.after[rows], np.abs(Moves.of(self.before).values)
        with np.errstate(all="ignore"):
            sizes = np.abs(np.log(new / old) if self.before.kind == "prices" else new - old)
        usual = np.median(moves[moves > 0]) if (moves > 0).any() else 0.0
        # What was no price has no size, and had a notice of its own.
        told = [i for i in np.argsort(-sizes, kind="stable").tolist() if _SLIGHT * usual < sizes[i] < np.inf]
        changes = [f"{self.before.dates[rows[i]]} {self._change(old[i], new[i])}" for i in told]
        return f"Restated: {listed(changes, 3)}." if changes else None

    def _change(self, old: float, new: float) -> str:
        if self.before.kind == "prices":
            return f"by {percent(new / old - 1)}"
        shown = figure if self.before.kind == "pnl" else percent
        return f"from {shown(old)} to {shown(new)}"

    def refuse_a_slip(self) -> None:
        """If every shared return or P&L is off by one such factor, so are the new ones. Two are enough to tell."""
        old, new = self.before.values, self.after
        shared = self.corrected & np.isfinite(old) & (old != 0)
        if self.before.kind == "prices" or shared.sum() < 2 or not (np.isnan(old) & ~np.isnan(new)).any():
            return
        for factor, slip in _SLIPS.items():
            if np.allclose(new[shared] / old[shared], factor, rtol=0.05, atol=0):
                first = int(np.argmax(shared))
                raise InputError(
                    f"The new data seems to have {slip}: it would change {self.before.dates[first]} "
                    f"{self._change(old[first], new[first])}, and the other dates alike. Correct the file or, if the "
                    "stored values are the wrong ones, import those dates alone first."
                )
