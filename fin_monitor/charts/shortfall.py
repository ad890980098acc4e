"""A CUSUM for a mean that has fallen below its promise, as a bet: W = max(1, W·(1 − stake·z)).

z is a score of `charts.bet`: a return less the promise, in units of its size. While the promise is kept z has mean zero
and the bet is fair, whatever z's skew, tails or true variance. The chance that W reaches a threshold therefore
hardly depends on them, as it would for the usual sum, which is ln W to second order.
"""

import math
from dataclasses import dataclass

import numpy as np

from fin_monitor.charts.chart import DOWN, UP, Block, Chart, Levels, Side, Trace
from fin_monitor.charts.limits import Direction
from fin_monitor.data import Floats
from fin_monitor.jit import kernel

MOST_STAKE = 0.35
"""A higher stake would lose everything on an ordinary good return."""

_HIGHEST_DRAWN = 1000
_LEAST_FACTOR, _MOST_GAIN, _MOST_WEALTH = 0.01, 100.0, 1e100


@dataclass(frozen=True, kw_only=True)
class ShortfallChart(Chart):
    """The statistic is W − 1. It signals when ln W exceeds ``threshold``, and rests that far below its peak.

    ln W begins at ``head_start``. The part of a score beyond ``wild`` is added to ln W as in the usual sum: a bet
    could gain only in proportion to a crash, and would take the loss of half for an ordinary bad quarter.
    """

    kind = "shortfall"
    title = "Evidence of a shortfall"
    reads_scores = True

    question: str = "shortfall"
    direction: Direction = "down"
    stake: float
    clip: float
    threshold: float
    head_start: float = 0.0
    wild: float = 1e6

    @property
    def name(self) -> str:
        return "shortfall CUSUM"

    @property
    def limits(self) -> tuple[float, float]:
        return math.inf, math.expm1(self.threshold)

    @property
    def start(self) -> tuple[float, float]:
        return 0.0, math.expm1(self.head_start)

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        out[UP] = 0
        rule = (self.stake, self.clip, self.wild, math.exp(self.threshold))
        _bet(block.scores, block.score_mean, block.score_sd, rule, last[DOWN], peaks[DOWN], out[DOWN])

    def run_length(self, scores: Floats) -> int:
        """How many of the latest scores have passed since W was last at 1."""
        wealth, blank = np.empty((1, len(scores))), np.zeros(1)
        rule = (self.stake, self.clip, self.wild, math.exp(self.threshold))
        _bet(np.array(scores, ndmin=2), blank, np.ones(1), rule, blank + self.start[DOWN], blank, wealth)
        at_floor = np.flatnonzero(wealth[0, :-1] == 0)
        return len(scores) - 1 - int(at_floor[-1]) if len(at_floor) else len(scores)

    def rule(self, period: str) -> str:
        return "returns below the promise, weighed by their size, add up past a threshold"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        return "it has fallen further behind than chance explains"

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        return math.inf, "ends after a long run ahead of its promise"

    def nearness(self, statistic: float, side: Side) -> float:
        return math.log1p(statistic) / self.threshold

    def units(self, period: str) -> str:
        return "% of the evidence that raises an alarm"

    def trace(self, statistics: Floats) -> Trace:
        return Trace(
            (np.minimum(100 * np.log1p(statistics[DOWN]) / self.threshold, _HIGHEST_DRAWN),), math.nan, 0, 100
        )


@kernel
def _bet(
    scores: Floats,
    means: Floats,
    sds: Floats,
    rule: tuple[float, float, float, float],
    last: Floats,
    peaks: Floats,
    out: Floats,
) -> None:
    stake, clip, wild, limit = rule
    for run in range(len(scores)):
        wealth, peak = last[run] + 1, peaks[run] + 1 if peaks[run] > 0 else 0.0
        mean, weight = means[run], stake / sds[run]
        for t in range(scores.shape[1]):
            z = min(max(scores[run, t], -clip), clip)
            tame = min(max(z, -wild), wild)
            wealth *= max(1 - weight * (tame - mean), _LEAST_FACTOR)
            if z != tame:
                wealth *= math.exp(min(weight * (tame - z), _MOST_GAIN))
            wealth = max(1.0, wealth)
            if peak > 0 or wealth > limit:
                wealth = min(wealth, _MOST_WEALTH)
                peak = max(peak, wealth)
                if wealth <= max(1.0, peak / limit):
                    wealth, peak = 1.0, 0.0
            out[run, t] = wealth - 1
