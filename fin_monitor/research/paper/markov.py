"""The exact run-length distribution for independent signs: a Markov chain on all 2^M windows."""

import math
from dataclasses import dataclass

import numpy as np

from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Floats
from fin_monitor.exceptions import FinMonitorError

MAX_EXACT_WINDOW = 20
_MAX_STEPS = 5000
_SETTLED = 1e-12
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True, eq=False)
class Survival:
    """P(run length > n) for n = 0, 1, …; after ``head`` each step takes away the share ``hazard``."""

    head: Floats
    hazard: float

    @property
    def mean(self) -> float:
        return float(self.head[:-1].sum() + self.head[-1] / self.hazard)

    @property
    def sd(self) -> float:
        # E L² = Σ (2n + 1)·P(L > n), whose tail is a geometric series.
        last, hazard = len(self.head) - 1, self.hazard
        tail = self.head[-1] * ((2 * last + 1) / hazard + 2 * (1 - hazard) / hazard**2)
        square = float((2 * np.arange(last) + 1) @ self.head[:-1] + tail)
        return math.sqrt(max(square - self.mean**2, 0.0))

    def beyond(self, n: int) -> float:
        last = len(self.head) - 1
        return float(self.head[n] if n <= last else self.head[-1] * (1 - self.hazard) ** (n - last))

    def quantile(self, share: float) -> int:
        """The least n with P(run length ≤ n) ≥ share."""
        if self.head[-1] <= 1 - share:
            return int(np.argmax(self.head <= 1 - share))
        return (
            len(self.head) - 1 + math.ceil(math.log((1 - share) / self.head[-1]) / math.log1p(-self.hazard))
        )


def survival(limits: Limits, p1: float) -> Survival:
    """Carry the distribution of the window forward until it keeps its shape, after some ten windows."""
    window = limits.window
    counts = np.bitwise_count(np.arange(1 << window)).astype(np.int64)
    inside = (limits.lower <= counts) & (counts <= limits.upper)
    outside = np.flatnonzero(~inside)
    chances = limits.p0**counts * (1 - limits.p0) ** (window - counts)
    head, hazards, half = [1.0], [], 1 << (window - 1)
    for _ in range(_MAX_STEPS):
        # The oldest sign is the lowest bit. It leaves, and the new sign enters at the top.
        staying = chances[0::2] + chances[1::2]
        np.multiply(staying, (1 - p1), out=chances[:half])
        np.multiply(staying, p1, out=chances[half:])
        hazards.append(float(chances[outside].sum()) / head[-1])
        chances[outside] = 0
        head.append(float(chances.sum()))
        if head[-1] < _NEGLIGIBLE:
            return Survival(np.array(head), 1.0)
        recent = hazards[-window - 1 :]
        if len(hazards) > 2 * window and max(recent) - min(recent) <= _SETTLED * hazards[-1]:
            return Survival(np.array(head), hazards[-1])
    raise FinMonitorError(
        f"The Markov chain did not settle in {_MAX_STEPS} steps. Simulate this chart instead."
    )
