"""An alarm, and what can be estimated about the change behind it."""

import datetime
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Chart, Question, Side
from fin_monitor.charts.cusum import CLIP
from fin_monitor.data import Floats, Ints, Observations

ESTIMATE_CAVEAT = "Estimates taken at an alarm run high: alarms come when chance adds to a shift."

# What a change may be, in σ, and how likely each size is taken to be: a row for each.
_SHIFTS = np.array([[0.1], [0.25], [0.5], [1.0], [2.0]])
_PRIOR = np.array([[0.3], [0.3], [0.2], [0.12], [0.08]])
_SHARES = (np.arange(61) + 0.5) / 61


@dataclass(frozen=True)
class Alarm:
    """The opening of an episode, which lasts until ``end_date`` (None while open).

    ``chart`` names the chart that signalled. ``window``, ``count`` and the limits are that chart's or, for
    a CUSUM, the first binary chart's. ``shift`` is the mean return from ``change_date`` on less the
    baseline's, as a fraction a year, with its 95% interval. ``design`` is the design's data hash.
    """

    symbol: str
    date: datetime.date
    direction: Side
    chart: str
    window: int
    count: int
    lower: int
    upper: int
    change_date: datetime.date
    shift: float
    shift_low: float
    shift_high: float
    design: str
    end_date: datetime.date | None = None
    kind: Question = "shift"
    evidence: str = ""

    @property
    def by_count(self) -> bool:
        return self.chart == f"binary M={self.window}"

    def __str__(self) -> str:
        return (
            f"{self.symbol}: {self.direction} on {self.date}, changed about {self.change_date}, by "
            f"{self.shift:+.0%} a year ({self.shift_low:+.0%} to {self.shift_high:+.0%}); {self.evidence}"
        )

    def as_json(self) -> dict[str, Any]:
        return dict(vars(self))


def raise_alarm(
    symbol: str, past: Observations, design: Design, chart: Chart, direction: Side, statistic: float
) -> Alarm:
    """The alarm that ``chart`` raises at the last observation of ``past``."""
    counted = chart if isinstance(chart, CountChart) else design.counts[0]
    normal = design.mean if design.settings.centre == "median" else 0.0
    count = int(counted.counted(past.values[-counted.window :], design.levels).sum())
    reach = 3 * chart.lookback or 2 * design.year
    scores = np.clip((past.values[-reach:] - normal) / design.sigma, -CLIP, CLIP)
    lengths = _change_lengths(scores if direction == "up" else -scores)
    length = int(lengths[len(lengths) // 2])
    shift = float(past.values[-length:].mean()) - normal
    low, high = _mean_interval(past.values, lengths, design) - normal
    return Alarm(
        symbol=symbol,
        date=past.day(-1),
        direction=direction,
        chart=chart.name,
        window=counted.window,
        count=count,
        lower=counted.lower,
        upper=counted.upper,
        change_date=past.day(-length),
        shift=shift * design.per_year,
        shift_low=float(low) * design.per_year,
        shift_high=float(high) * design.per_year,
        design=design.data_hash,
        kind=chart.question,
        evidence=chart.evidence(statistic, direction, design.period),
    )


def _change_lengths(scores: Floats) -> Ints:
    """Posterior quantiles of the observations since the mean of these standard scores rose.

    The median is the estimate. The likeliest date would be the start of the lucky streak that ended in the alarm.
    """
    evidence = np.cumsum(_SHIFTS * (scores[::-1] - _SHIFTS / 2), axis=1)
    posterior = np.cumsum((_PRIOR * np.exp(evidence - evidence.max())).sum(axis=0))
    return np.asarray(np.searchsorted(posterior, posterior[-1] * _SHARES) + 1)


def _mean_interval(values: Floats, lengths: Ints, design: Design) -> Floats:
    """A 95% interval for the mean since the change, whose date is as uncertain as ``lengths`` say."""
    baseline_error = design.sigma**2 / design.baseline_size if design.settings.centre == "median" else 0.0
    deviates = np.vectorize(NormalDist().inv_cdf)(_SHARES)
    means = []
    for length in lengths:
        changed = values[-length:]
        spread = max(changed.std(), design.sigma) if length < 20 else changed.std(ddof=1)
        means.append(changed.mean() + deviates * math.sqrt(spread**2 / length + baseline_error))
    return np.asarray(np.quantile(means, [0.025, 0.975]))
