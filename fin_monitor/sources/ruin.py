"""Values of zero or less, and returns of -100% or less: ruin, or a mark for a missing value?

What follows tells. An account that is wiped out stays so, whereas a series goes on after a missing value.
"""

import math
from collections.abc import Iterator

import numpy as np

from fin_monitor.compounding import TOTAL_LOSS
from fin_monitor.data import spells_of
from fin_monitor.sources.findings import Finding
from fin_monitor.sources.moves import Moves, is_price

_NO_RETURN = "; a return needs two finite prices above zero"
_RUIN = ". Everything is lost, so the record ends here"
# An account that shows zero for longer than this was emptied, even if it has a value again later.
_LONGEST_LAPSE = 3
# Returns with a usual size above this are in other units, such as per cent, where -1 is an ordinary fall.
_OTHER_UNITS = 0.3
# Leverage can lose more than everything, but a number below this is more likely a percentage or a code.
_DEEPEST_LOSS = -2.0
# Across values that are no prices, a move by more than this factor may hide a split.
_LARGEST_BRIDGED = math.log(1.75)


def impossible_values(moves: Moves) -> Iterator[tuple[int, Finding]]:
    return _non_positive_values(moves) if moves.bars.kind == "prices" else _total_losses(moves)


def _non_positive_values(moves: Moves) -> Iterator[tuple[int, Finding]]:
    """A finding for the move into each stretch of such values, and for the move out of it."""
    levels, account = moves.bars.values[np.append(moves.start, moves.end[-1])], moves.bars.is_account
    for first, stop in spells_of(~is_price(levels)):
        into, out_of = first - 1, stop - 1
        goes_on, lost = stop < len(levels), bool(levels[first] <= 0)
        if into < 0:
            if goes_on and not account:  # An account is empty until it is funded.
                yield out_of, Finding("non-positive", _NO_RETURN, "false")
            continue
        if lost and account and not goes_on:
            yield into, Finding("ruin", _RUIN, "ruin")
        elif lost and (not goes_on or (account and (levels[first] < 0 or stop - first > _LONGEST_LAPSE))):
            reason = ", which is either a loss of everything or a mark for a missing value"
            yield into, Finding("non-positive", reason, "in doubt", if_real=TOTAL_LOSS)
        else:
            yield into, Finding("non-positive", _NO_RETURN, "false")
        if goes_on:
            bridged = math.log(levels[stop] / levels[into])
            if abs(bridged) < _LARGEST_BRIDGED or (account and stop - first <= _LONGEST_LAPSE):
                yield out_of, Finding("non-positive", _NO_RETURN, "false", true_part=bridged)
            else:
                reason = ", far from its last value above zero"
                yield out_of, Finding("non-positive", reason, "in doubt", if_real=bridged)


def _total_losses(moves: Moves) -> Iterator[tuple[int, Finding]]:
    for i in np.flatnonzero(np.isnan(moves.logs)).tolist():
        if np.isnan(moves.values[i]):
            yield i, Finding("impossible-return", ", which is not a finite number", "false")
        elif moves.volatility(i) < _OTHER_UNITS:
            goes_on = (moves.values[i + 1 :] > -1) & ~moves.unchanged[i + 1 :]
            if moves.values[i] >= _DEEPEST_LOSS and not goes_on.any():
                yield i, Finding("ruin", _RUIN, "ruin")
            else:
                reason = ", a loss of everything or more; it may be a percentage or a code"
                yield i, Finding("impossible-return", reason, "in doubt", if_real=TOTAL_LOSS)
