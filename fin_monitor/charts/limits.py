"""The limits of the binary chart: M·p0 ± k·√(M·p0·(1−p0)), as the integers a count is compared with."""

import math
from typing import Literal

import numpy as np

from fin_monitor.data import Ints

Direction = Literal["both", "up", "down"]

# A limit that is a whole number on paper (M=100, k=2) must not lose it to rounding.
_ROUNDING = 1e-9


def count_sd(window: int, p0: float = 0.5) -> float:
    """The in-control standard deviation of the count."""
    return math.sqrt(window * p0 * (1 - p0))


def count_limits(window: int, k: float, p0: float = 0.5) -> tuple[int, int]:
    """The lowest and the highest count that are still inside the limits."""
    reach = k * count_sd(window, p0) + _ROUNDING
    return math.ceil(window * p0 - reach), math.floor(window * p0 + reach)


def count_limit_arrays(windows: Ints, k: float, p0: float = 0.5) -> tuple[Ints, Ints]:
    """count_limits for many windows at once, held between 0 and the window."""
    reach = k * np.sqrt(windows * p0 * (1 - p0)) + _ROUNDING
    lower, upper = np.ceil(windows * p0 - reach), np.floor(windows * p0 + reach)
    return np.maximum(lower, 0).astype(np.int64), np.minimum(upper, windows).astype(np.int64)


def smallest_k(window: int, deviation: float, p0: float = 0.5) -> float:
    """The smallest k, to 0.01, that keeps a count ``deviation`` away from M·p0 inside the limits."""
    return math.ceil(100 * (deviation - _ROUNDING / 2) / count_sd(window, p0)) / 100
