"""A whole kind of chart in one module: the example of docs/architecture.md."""

import math
from dataclasses import dataclass

import numpy as np

from fin_monitor.charts.chart import DOWN, UP, Chart


@dataclass(frozen=True, kw_only=True)
class StreakChart(Chart):
    """Signals when more than ``longest`` returns in a row lie on one side of the centre."""

    kind = "streak"
    title = "Streaks against their limit"

    longest: int

    @classmethod
    def rung(cls, spacing, direction):
        return (cls(direction=direction, longest=round(math.log2(spacing))),)

    @property
    def name(self):
        return f"streak of {self.longest}"

    @property
    def limits(self):
        return self.longest, self.longest

    def statistic(self, block, last, peaks, out):
        above = block.values[:, -out.shape[2] :] > block.centre[:, None]
        for side, counts in ((UP, above), (DOWN, ~above)):
            streak = last[side]
            for step in range(out.shape[2]):
                streak = out[side, :, step] = np.where(counts[:, step], streak + 1, 0)

    def rule(self, period):
        return f"more than {self.longest} {period}s in a row go one way"

    def evidence(self, statistic, side, period):
        return f"{statistic:.0f} {side} {period}s in a row"

    def units(self, period):
        return "% of the longest streak allowed"
