"""The CUSUMs that can run beside the binary chart: S = max(0, S + z − reference), mirrored."""

import math
from dataclasses import dataclass
from typing import Self

from fin_monitor.charts.chart import DOWN, UP, Block, Chart, Side
from fin_monitor.charts.limits import Direction
from fin_monitor.data import Floats
from fin_monitor.jit import kernel

REFERENCES = (0.05, 0.35, 1.0)
"""One CUSUM for each. A reference is half the shift, in conditional σ, that its CUSUM is tuned to."""

CLIP = 2.2
"""Standardised returns are clipped here, so the rate hardly depends on a tail that no baseline pins down.

Under heavy tails a tighter clip finds small shifts sooner and large ones later.
"""

# A small shift's delay grows far faster with the ARL than a large one's, so a CUSUM with a reference below
# this is allowed more of the false alarms, in inverse proportion to its reference.
_SMALL_REFERENCE = 0.15


@dataclass(frozen=True, kw_only=True)
class CusumChart(Chart):
    """Signals above ``threshold``, and returns to zero once it has fallen by half of that from its peak.

    A small reference pulls the sum down so slowly that a longer wait would keep pure noise in an episode for
    half of its time. A real shift pushes the sum up, so it seldom falls that far.
    """

    kind = "cusum"
    title = "CUSUMs against their thresholds"
    reads_scores = True

    reference: float
    threshold: float

    @classmethod
    def rung(cls, spacing: float, direction: Direction) -> tuple[Self, ...]:
        one_side = spacing * (2 if direction == "both" else 1)
        return tuple(
            cls(
                direction=direction,
                reference=k,
                threshold=round(threshold_for(k, one_side * min(1.0, k / _SMALL_REFERENCE)), 3),
            )
            for k in REFERENCES
        )

    @property
    def name(self) -> str:
        return f"CUSUM k={self.reference:g}"

    @property
    def limits(self) -> tuple[float, float]:
        return self.threshold, self.threshold

    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        _sum(
            block.scores, block.score_mean, block.score_sd, (self.reference, self.threshold), last, peaks, out
        )

    def rule(self, period: str) -> str:
        return "a CUSUM, a running sum that also weighs the size of each return, crosses its threshold"

    def evidence(self, statistic: float, side: Side, period: str) -> str:
        return f"its returns {'above' if side == 'up' else 'below'} the usual add up to more than chance explains"

    def units(self, period: str) -> str:
        return "the sum nearest to its threshold, % of that; falls are below zero"


def threshold_for(reference: float, arl: float) -> float:
    """The threshold at which one side has this in-control ARL on normal data.

    Inverts Siegmund's approximation, ARL = (exp(2kb) − 2kb − 1) / (2k²) with b = h + 1.166. It only
    shares a target out among charts: the rate of the charts together is then found by simulation.
    """
    goal = 2 * reference**2 * arl
    x = math.sqrt(2 * goal)
    for _ in range(100):
        x = math.log1p(x + goal)
    return max(x / (2 * reference) - 1.166, 0.1)


@kernel
def _sum(
    scores: Floats,
    means: Floats,
    sds: Floats,
    rule: tuple[float, float],
    last: Floats,
    peaks: Floats,
    out: Floats,
) -> None:
    reference, threshold = rule
    for run in range(len(scores)):
        rise, fall, rise_peak, fall_peak = last[UP, run], last[DOWN, run], peaks[UP, run], peaks[DOWN, run]
        mean, scale = means[run], 1 / sds[run]
        for t in range(scores.shape[1]):
            z = (min(max(scores[run, t], -CLIP), CLIP) - mean) * scale
            rise, rise_peak = _settle(max(0.0, rise + (z - reference)), rise_peak, threshold)
            fall, fall_peak = _settle(max(0.0, fall - (z + reference)), fall_peak, threshold)
            out[UP, run, t], out[DOWN, run, t] = rise, fall


@kernel
def _settle(total: float, peak: float, threshold: float) -> tuple[float, float]:
    if peak == 0 and total <= threshold:
        return total, peak
    return (0.0, 0.0) if total <= peak - threshold / 2 else (total, max(peak, total))
