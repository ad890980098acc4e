"""The paper's chart on large losses: how many of the last M returns lie below the baseline's 5% quantile."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fin_monitor.charts.binary import CountChart, count_excess
from fin_monitor.charts.chart import DOWN, Block, Levels, Side, Trace
from fin_monitor.charts.limits import Direction
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Floats, Ints
from fin_monitor.words import counted, rounded

LOSS_SHARE = 0.05

LONGEST_LOSS_WINDOW = 30
"""The delay is nearly flat from some 12 observations to 160, and a long window has episodes that last for years,
in which a new run of losses raises no alarm. A longer one is used only if no shorter one can meet the target."""

VOLATILITY_FACTOR = 2.0
"""The window is the one that sees soonest that volatility has grown by this factor."""


@dataclass(frozen=True, kw_only=True)
class LossChart(CountChart):
    """Signals, as a move down, when more than ``upper`` returns are large losses."""

    kind = "losses"
    title = "Large losses against their limit"

    question: str = "losses"
    direction: Direction = "down"

    @classmethod
    def on(cls, rung: Limits, shift: float = 0.0) -> Self:
        """From a rung of the count of all other returns."""
        most = rung.window - rung.lower
        return cls(window=rung.window, k=rung.k, lower=0, upper=most, p0=LOSS_SHARE, shift=shift)

    @property
    def name(self) -> str:
        return f"losses M={self.window}"

    @property
    def middle(self) -> float:
        """One large loss is no cluster, so it does not keep an episode open, however short the window."""
        return max(self.window * self.p0, 1.0 if self.upper > 1 else 0.0)

    @property
    def limits(self) -> tuple[float, float]:
        # Half a loss up, so that rounding cannot take a count at the limit past it.
        return self.middle, self.upper + 0.5 - self.middle

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        count_excess(block.values, block.large_loss, self.window, self.window - self.middle, out)

    def counted(self, values: Floats, levels: Levels) -> Ints:
        return (values <= levels.large_loss).astype(np.int64)

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        moves = self.moves_to(int(self.middle), "down", values, levels)
        return moves, f"ends after {counted(moves, period)} with no large loss"

    def rule(self, period: str) -> str:
        return f"more than {self.upper} of the last {self.window} {period}s are large losses"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        count = round(self.middle + statistic)
        usual = rounded(round(self.window * self.p0, 1))
        return (
            f"{count} large loss{'es' * (count != 1)} in the last {self.window} {period}s, where about {usual} "
            f"{'is' if usual == '1' else 'are'} usual and the limit is {self.upper}"
        )

    def units(self, period: str) -> str:
        return f"{period}s below the baseline's 5% quantile"

    def trace(self, statistics: Floats) -> Trace:
        return Trace((np.round(statistics[DOWN] + self.middle),), np.nan, self.middle, self.upper)
