"""What a regulator asks of a VaR: the Basel zone, and the tests of Kupiec (1995) and Christoffersen (1998).

arch has these only from version 9 on, and is too slow to import for `status`.
"""

import math
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Zone = Literal["green", "amber", "red"]

BASEL_WINDOW, BASEL_LEVEL = 250, 0.99
_AMBER, _RED = 0.95, 0.9999


def chance_of(count: int, observations: int, p0: float) -> float:
    ways = math.lgamma(observations + 1) - math.lgamma(count + 1) - math.lgamma(observations - count + 1)
    return math.exp(ways + count * math.log(p0) + (observations - count) * math.log1p(-p0))


def chance_of_at_most(count: int, observations: int, p0: float) -> float:
    return min(sum(chance_of(one, observations, p0) for one in range(count + 1)), 1.0)


@cache
def zone_limits(observations: int, p0: float) -> tuple[int, int]:
    """The fewest exceptions that are amber, and red. None at all is green, however short the record."""
    cumulative = np.cumsum([chance_of(count, observations, p0) for count in range(observations + 1)])
    amber, red = (max(1, int(cumulative.searchsorted(share))) for share in (_AMBER, _RED))
    return amber, red


def zone_of(count: int, observations: int, p0: float) -> Zone:
    amber, red = zone_limits(observations, p0)
    return "red" if count >= red else "amber" if count >= amber else "green"


def kupiec(count: int, observations: int, p0: float) -> float:
    """The likelihood ratio for the number of exceptions."""
    right = count * math.log(p0) + (observations - count) * math.log1p(-p0)
    return max(2 * (_best_fit(count, observations - count) - right), 0.0)


def independence(exceptions: NDArray[np.bool_]) -> float:
    """The likelihood ratio for an exception's following on the day after another."""
    calm, first, last, again = np.bincount(2 * exceptions[:-1] + exceptions[1:], minlength=4).tolist()
    return max(
        2 * (_best_fit(calm, first) + _best_fit(last, again) - _best_fit(calm + last, first + again)), 0.0
    )


def p_value(ratio: float) -> float:
    """Of χ² with one degree of freedom."""
    return math.erfc(math.sqrt(ratio / 2))


def _best_fit(*counts: int) -> float:
    """The log-likelihood of outcomes at their own frequencies."""
    return sum(count * math.log(count / sum(counts)) for count in counts if count)
