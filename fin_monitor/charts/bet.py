"""The scores on which a promise is judged: each return less the promise, in units of the size it was earned at.

Size is read from recent returns alone, so the scores are the same for a strategy that runs at any size.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.jit import kernel

WILD = 8.0
"""Scores are clipped, but from here on they soon count in full again: a crash is part of what was delivered."""

IDLE = 0.1
"""A return below this share of the size, such as a day's interest, is a day out of the market. It leaves the size."""

# A return over more periods than this is a move across a gap, and is expected to be larger.
_GAP_PERIODS = 3.0
# A ratio is owed on at least this share of the usual activity, or a strategy that had stopped would owe nothing.
_LEAST_ACTIVITY = 0.5


class Size(NamedTuple):
    """Fading sums over the time in the market, whose quotient is the variance a period; and the share of that time."""

    squares: float
    periods: float
    activity: float


class Rule(NamedTuple):
    """``promised`` is a return a period or, for a ratio, a multiple of the size.

    Each return keeps ``decay`` of the sums of `Size`. The size is taken as no less than ``least``. ``skew`` is how far
    the ``clip`` moves the mean of a score, and ``activity`` is the baseline's.
    """

    is_ratio: bool
    promised: float
    decay: float
    least: float
    clip: float
    skew: float
    activity: float


@dataclass(frozen=True)
class Bet:
    """``size`` is that after the baseline. ``dependence`` is how many times the variance of a long sum of returns is
    that of independent ones, and ``sigma`` the standard deviation of the returns that are scored."""

    rule: Rule
    size: Size
    dependence: float
    sigma: float


class Scored(NamedTuple):
    """For each return its score and the size before it; and `Size` after the last."""

    scores: Floats
    sizes: Floats
    after: Size


def score(
    rule: Rule, size: Size, returns: Floats, periods: Floats | None = None, cash: Floats | None = None
) -> Scored:
    """``returns`` are fractions for a ratio, and else logarithms or money. Each spans so many ``periods``.

    ``cash`` is what has been taken off them. A flat day is out of the market whether or not it earned that.
    """
    scores, sizes = np.empty((2, len(returns)))
    spans = np.ones(len(returns)) if periods is None else np.array(periods)
    moves = np.abs(returns) if cash is None else np.minimum(np.abs(returns), np.abs(returns + cash))
    return Scored(scores, sizes, Size(*_score(rule, size, np.array(returns), (spans, moves), scores, sizes)))


@kernel
def _score(
    rule: Rule, size: Size, returns: Floats, about: tuple[Floats, Floats], scores: Floats, sizes: Floats
) -> tuple[float, float, float]:
    (squares, periods, activity), (spans, moves) = size, about
    slow_decay = 1 - (1 - rule.decay) / 3
    for t in range(len(returns)):
        value, span = returns[t], spans[t]
        sd = sizes[t] = max(math.sqrt(squares / periods), rule.least)
        mean = rule.promised * span
        if rule.is_ratio:
            mean *= sd * math.sqrt(max(activity, _LEAST_ACTIVITY * rule.activity))
        z, stretch = (value - mean) / sd, math.sqrt(span) if span > _GAP_PERIODS else 1.0
        clip, wild = rule.clip * stretch, WILD * stretch
        scores[t] = math.copysign(min(abs(z), clip + 2 * max(abs(z) - wild, 0.0)), z)

        active = moves[t] > IDLE * sd * math.sqrt(min(span, 1.0))
        activity = slow_decay * activity + (1 - slow_decay) * active
        if active:
            scores[t] -= rule.skew * min(span, _GAP_PERIODS)
            # A ratio's promise depends on the size, so there the size must not depend on the promise.
            residual = value if rule.is_ratio else value - mean
            squares = rule.decay * squares + min(residual**2, (wild * sd) ** 2)
            periods = rule.decay * periods + span
    return squares, periods, activity
