"""The paper's chart: how many of the last M returns lie above the centre."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fin_monitor.charts.chart import DOWN, UP, Block, Chart, Levels, Side, Trace
from fin_monitor.charts.limits import count_limits
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel
from fin_monitor.words import counted


@dataclass(frozen=True, kw_only=True)
class CountChart(Chart):
    """Signals when the count is strictly outside ``lower`` to ``upper``, and rests at the centre line M·p0.

    ``p0`` is the in-control chance that a return is counted. ``shift`` is what the window was chosen for.
    """

    kind = "binary"
    title = "Count against its limits"

    window: int
    k: float
    lower: int
    upper: int
    p0: float = 0.5
    shift: float

    @classmethod
    def on(cls, rung: Limits, shift: float) -> Self:
        lower, upper = count_limits(rung.window, rung.k, rung.p0)
        return cls(**rung._replace(lower=lower, upper=upper)._asdict(), shift=shift)

    @property
    def name(self) -> str:
        return f"binary M={self.window}"

    @property
    def middle(self) -> float:
        return self.window * self.p0

    @property
    def limits(self) -> tuple[float, float]:
        return self.upper - self.middle, self.middle - self.lower

    @property
    def lookback(self) -> int:
        return self.window

    @property
    def counts_among(self) -> int:
        return self.window

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        count_excess(block.values, block.centre, self.window, self.middle, out)

    def counted(self, values: Floats, levels: Levels) -> Ints:
        """1 for each return that counts, else 0."""
        return (values > levels.centre).astype(np.int64)

    def line_of(self, values: Floats, levels: Levels) -> Floats:
        sums = np.concatenate(([0.0], np.cumsum(self.counted(values, levels))))
        return np.asarray(sums[self.window :] - sums[: -self.window])

    def moves_to(self, target: int, towards: Side, values: Floats, levels: Levels) -> int:
        """The fewest observations that take the count up or down to ``target``.

        A new one moves the count only when the one it pushes out of the window is its opposite.
        """
        window = self.counted(values[-self.window :], levels)
        needed = (target - int(window.sum())) * (1 if towards == "up" else -1)
        return int((window != (towards == "up")).nonzero()[0][needed - 1]) + 1 if needed > 0 else 1

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        back: Side = "down" if side == "up" else "up"
        moves = self.moves_to((math.floor if side == "up" else math.ceil)(self.middle), back, values, levels)
        return moves, f"ends after {counted(moves, f'{back} {period}')} at the soonest"

    def rule(self, period: str) -> str:
        bounds = {"down": f"fewer than {self.lower}", "up": f"more than {self.upper}"}
        if self.sides == ("down",) and self.lower <= 0:
            return ""
        outside = " or ".join(bounds[side] for side in reversed(self.sides))
        return f"{outside} of the last {self.window} {period}s are above the centre"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        count = round(self.middle + (statistic if side == "up" else -statistic))
        return (
            f"{count} of the last {self.window} {period}s above the centre, where about {round(self.middle)} are usual "
            f"and the limit is {self.upper if side == 'up' else self.lower}"
        )

    def units(self, period: str) -> str:
        return f"{period}s above the centre"

    def trace(self, statistics: Floats) -> Trace:
        return self._trace((np.round(statistics[UP] + self.middle),), self.lower, self.middle, self.upper)


@kernel
def count_excess(values: Floats, levels: Floats, window: int, middle: float, out: Floats) -> None:
    """The count of values above each run's level, less ``middle``, and its mirror image."""
    steps = out.shape[2]
    for run in range(len(values)):
        row, level, count = values[run, values.shape[1] - steps - window :], levels[run], 0
        entering, up, down = row[window:], out[UP, run], out[DOWN, run]
        for t in range(window):
            count += row[t] > level
        for t in range(steps):
            count += int(entering[t] > level) - int(row[t] > level)
            up[t], down[t] = count - middle, middle - count
