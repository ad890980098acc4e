"""The size of a fall: the largest loss over the last 1 to M returns, each sum divided by σ·√(its length).

A count cannot see one or two ruinous days. This can, and it sees a quick slide too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.chart import DOWN, UP, Block, Chart, Levels, Side, Trace
from fin_monitor.charts.limits import Direction
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel
from fin_monitor.words import counted

LONGEST_FALL = 21

_RUINOUS_LIMITS = 4

AT_REST = 1.0
"""An ordinary fall, in standard deviations. With a higher level, one good day would end the episode of a crash."""


class Fall(NamedTuple):
    """Its ``size`` in standard deviations, and the number of the latest returns that make it."""

    size: float
    length: int


@dataclass(frozen=True, kw_only=True)
class FallChart(Chart):
    """Signals above ``limit`` standard deviations of the baseline, and rests at `AT_REST`.

    One return at or below ``ruinous`` that passes the limit alone is an alarm even while an episode is open. Money
    has no such level, and there it takes several times the limit.
    """

    kind = "fall"
    title = "The size of a fall against its limit"

    question: str = "losses"
    direction: Direction = "down"
    window: int
    limit: float
    ruinous: float | None = None

    @property
    def name(self) -> str:
        return "size of the fall"

    @property
    def limits(self) -> tuple[float, float]:
        return math.inf, self.limit - AT_REST

    @property
    def lookback(self) -> int:
        return self.window

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        out[UP] = 0
        values = block.values if block.spans is None else block.values / np.sqrt(block.spans)
        largest_falls(values, block.spread, self.window, AT_REST, out[DOWN])

    def latest(self, values: Floats, spread: float) -> Fall:
        """``values`` are divided by the root of the periods that they span."""
        sums = np.cumsum(values[: -self.window - 1 : -1])
        sizes = -sums / np.sqrt(np.arange(1, len(sums) + 1)) / spread
        return Fall(float(sizes.max()), int(sizes.argmax()) + 1)

    def breaks_through(self, block: Block) -> Ints:
        """Only the first in a window does: the next ones belong to its episode."""
        limit = self.limit * block.spread[0]
        ruinous = -_RUINOUS_LIMITS * limit if self.ruinous is None else self.ruinous
        values = block.values[0] if block.spans is None else block.values[0] / np.sqrt(block.spans[0])
        found = np.flatnonzero((block.values[0] <= ruinous) & (values < -limit))
        return found[np.diff(found, prepend=-self.window - 1) > self.window]

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        calm = np.append(values[-self.window :], np.zeros(self.window))
        sizes = (
            self.latest(calm[: self.window + more], levels.spread).size for more in range(1, self.window + 1)
        )
        moves = next(more for more, size in enumerate(sizes, 1) if size <= AT_REST)
        return moves, f"ends after {counted(moves, period)} with no further fall, or on a recovery"

    def rule(self, period: str) -> str:
        return f"a fall over 1 to {self.window} {period}s is too large"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        size = statistic + AT_REST
        return (
            f"the fall is {math.ceil(10 * size) / 10:g} times its usual move in such a time, and the limit is "
            f"{math.floor(10 * self.limit) / 10:g}"
        )

    def units(self, period: str) -> str:
        return f"the largest fall over 1 to {self.window} {period}s, % of its limit"

    def trace(self, statistics: Floats) -> Trace:
        return Trace((np.maximum(100 * (statistics[DOWN] + AT_REST) / self.limit, 0),), math.nan, 0, 100)

    @property
    def start(self) -> tuple[float, float]:
        return 0.0, -AT_REST


@kernel
def largest_falls(values: Floats, spreads: Floats, window: int, less: float, out: Floats) -> None:
    """For the last ``out.shape[1]`` returns of each row."""
    steps = out.shape[1]
    sums = np.zeros(window + steps + 1)
    for run in range(len(out)):
        row, largest = values[run, values.shape[1] - steps - window :], out[run]
        for t in range(window + steps):
            sums[t + 1] = sums[t] + row[t]
        now = sums[window + 1 :]
        largest[:] = -math.inf
        for length in range(1, window + 1):
            before, weight = sums[window + 1 - length :], 1 / (math.sqrt(length) * spreads[run])
            for t in range(steps):
                size = (before[t] - now[t]) * weight - less
                largest[t] = max(largest[t], size)
