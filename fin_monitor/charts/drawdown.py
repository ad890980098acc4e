"""A plain limit on the fall from the highest point."""

import math
from dataclasses import dataclass

import numpy as np

from fin_monitor.charts.chart import DOWN, UP, Block, Chart, Levels, Side, Trace
from fin_monitor.charts.limits import Direction
from fin_monitor.compounding import additive, from_additive
from fin_monitor.data import Floats, Unit
from fin_monitor.words import size

NEAR_SHARE = 0.75


@dataclass(frozen=True, kw_only=True)
class DrawdownChart(Chart):
    """``limit`` is a fraction, or money. The statistic is the depth below the peak, as a logarithm or in money.

    It rests a quarter of the way back, and a month after its alarm at the soonest. Otherwise a series that hovers at
    its limit would raise an alarm every few days.
    """

    kind = "drawdown"
    title = "Drawdown against its limit"

    question: str = "drawdown"
    direction: Direction = "down"
    limit: float
    unit: Unit

    @property
    def name(self) -> str:
        return f"limit of {self.in_words(self.limit)}"

    @property
    def limits(self) -> tuple[float, float]:
        # A fall of exactly the limit does not pass it, however its sum is rounded.
        return math.inf, self.depth_of(self.limit) * (1 + 1e-9) - self._rest

    @property
    def start(self) -> tuple[float, float]:
        return 0.0, -self._rest

    @property
    def _rest(self) -> float:
        return self.depth_of(self.limit * NEAR_SHARE)

    def depth_of(self, loss: float) -> float:
        return loss if self.unit == "money" else -math.log1p(-loss)

    def depth_at(self, statistic: float) -> float:
        return statistic + self._rest

    def loss_at(self, statistic: float) -> float:
        return -from_additive(-self.depth_at(statistic), self.unit)

    def in_words(self, loss: float) -> str:
        return f"{loss:,.10g}" if self.unit == "money" else f"{100 * loss:.6g}%"

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        path = np.cumsum(additive(block.values, self.unit), axis=1)
        highest = np.maximum(np.maximum.accumulate(path, axis=1), (last[DOWN] + self._rest)[:, None])
        out[UP], out[DOWN] = 0, highest - path - self._rest

    def primed(self, monitored: Floats) -> tuple[float, float]:
        path = np.cumsum(np.append(0.0, additive(monitored, self.unit)))
        return 0.0, float(path.max() - path[-1]) - self._rest

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        return (
            math.inf,
            f"ends when it is back within {self.in_words(self.limit * NEAR_SHARE)} of its peak, after a month at least",
        )

    def rule(self, period: str) -> str:
        return f"it is more than {self.in_words(self.limit)} below its highest point since monitoring began"

    def is_passed_by(self, loss: float) -> bool:
        return loss > self.limit * (1 + 1e-9)

    def loss_in_words(self, loss: float) -> str:
        """Rounded as usual, one that is close to the limit might read as the limit itself."""
        if self.unit == "money" or abs(loss - self.limit) >= 0.006:
            return size(loss, self.unit)
        return f"{(math.ceil if self.is_passed_by(loss) else math.floor)(1e4 * loss) / 100:g}%"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        shown = self.loss_in_words(self.loss_at(statistic))
        return f"it is {shown} below its peak, and the limit is {self.in_words(self.limit)}"

    def units(self, period: str) -> str:
        return "% of the limit" if self.unit == "money" else "below the highest point since monitoring began"

    def trace(self, statistics: Floats) -> Trace:
        depth = statistics[DOWN] + self._rest
        if self.unit == "money":
            return Trace((-100 * depth / self.limit,), -100, 0, math.nan)
        return Trace((100 * np.expm1(-depth),), -100 * self.limit, 0, math.nan)
