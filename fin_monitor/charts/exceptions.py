"""The paper's chart with nothing to estimate: how many of the last M losses were beyond their VaR."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fin_monitor.charts.binary import count_excess
from fin_monitor.charts.chart import Block, Levels, Side
from fin_monitor.charts.limits import smallest_k
from fin_monitor.charts.losses import LossChart
from fin_monitor.data import Floats, Ints
from fin_monitor.words import counted

BEYOND = -1 - 1e-9
"""It reads each return ÷ its VaR. A loss that equals the VaR is no exception, however the two were rounded."""


@dataclass(frozen=True, kw_only=True)
class ExceptionChart(LossChart):
    """Signals above ``upper`` exceptions. ``shift`` is the multiple of the right rate for which a delay is stated."""

    kind = "exceptions"
    title = "Exceptions against their limit"

    question: str = "var"

    @classmethod
    def of(cls, count: int, window: int, p0: float, multiple: float) -> Self:
        """It signals at ``count``."""
        k = smallest_k(window, max(count - 1 - window * p0, 0), p0)
        return cls(window=window, k=k, lower=0, upper=count - 1, p0=p0, shift=multiple)

    @property
    def name(self) -> str:
        return f"exceptions M={self.window}"

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        count_excess(
            block.values, np.full(len(block.values), BEYOND), self.window, self.window - self.middle, out
        )

    def counted(self, values: Floats, levels: Levels) -> Ints:
        return (values <= BEYOND).astype(np.int64)

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        moves = self.moves_to(int(self.middle), "down", values, levels)
        return moves, f"ends after {counted(moves, period)} with no exception"

    def rule(self, period: str) -> str:
        return f"{self.upper + 1} of the last {self.window} {period}s are exceptions"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        among = counted(self.window, period)
        return f"the limit is {self.upper} in {among}, where a correct VaR has {self.window * self.p0:.2g} on average"

    def units(self, period: str) -> str:
        return f"{period}s with a loss beyond the VaR"
