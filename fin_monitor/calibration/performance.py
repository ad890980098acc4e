"""What a set of charts will do, by simulation: false alarms, and delays."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.design import Delay
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.runs import Runs
from fin_monitor.charts.chart import SIDES, Chart
from fin_monitor.charts.episodes import OPENS
from fin_monitor.data import Floats, Ints

_BATCHES = 48
_DELAY_STARTS = 700
_DELAY_YEARS = 3


class Estimate(NamedTuple):
    value: float
    se: float


class InControl:
    """Runs in which nothing changes. Each warms up, and then covers a part of the path that is its own."""

    def __init__(self, charts: Sequence[Chart], refits: Refits, path: Path, spacing: float) -> None:
        year, longest = refits.year, max(chart.lookback for chart in charts)
        self.warm_up = max(2 * year, 3 * longest)
        self.horizon = max(_DELAY_YEARS * year, 4 * longest, 120)
        room = len(path.values) - refits.baseline - self.warm_up - self.horizon - year
        # Whole years, since the rate varies with the age of a design.
        self.span = year * max(1, round(min(spacing, room / (8 * _BATCHES)) / year))
        self.starts = refits.baseline + self.span * np.arange(room // self.span)
        self.runs = Runs(charts, refits, path, self.starts)
        events = self.runs.advance(self.starts + self.warm_up + self.span)
        self.alarmed = events.run[events.what == OPENS]
        self.ages = events.position[events.what == OPENS] + 1 - self.starts[self.alarmed]

    def rate(self) -> Estimate:
        """False alarms an observation, in the long run."""
        counts = np.bincount(self.alarmed[self.ages > self.warm_up], minlength=len(self.starts))
        return _batch_mean(counts / self.span)

    def alarms_within(self, observations: int) -> float:
        """The mean number of false alarms from the start of monitoring."""
        return float(np.sum(self.ages <= observations) / len(self.starts))

    def first_alarm(self) -> Estimate:
        """The mean run from the start of monitoring to a false alarm."""
        lengths = np.full(len(self.starts), self.warm_up + self.span + 1)
        np.minimum.at(lengths, self.alarmed, self.ages)
        quiet = np.flatnonzero(lengths > self.warm_up + self.span)
        lengths[quiet] += _to_an_alarm(self.runs.copies(quiet)) - 1
        return _batch_mean(lengths)

    def delays(self, shifts: Mapping[float, float]) -> tuple[Delay, ...]:
        """``shifts`` maps a shift in σ to its size on the path. It may come at any time, in an episode too."""
        year, each = self.runs.refits.year, np.arange(_DELAY_STARTS)
        sides = [SIDES.index(side) for side in self.runs.charts[0].sides]
        ready = self.runs.copies(each * len(self.starts) // len(each))
        ready.advance(ready.positions + each * 89 % year)
        shifted = ready.copies(np.tile(each, len(shifts) * len(sides)))
        wanted = np.tile(np.repeat(sides, len(each)), len(shifts))
        shifted.change(np.repeat(list(shifts.values()), len(sides) * len(each)) * (1 - 2 * wanted))
        found = zip(shifts, np.split(shifted.delays(self.horizon, wanted), len(shifts)), strict=True)
        return tuple(Delay.of(shift, lengths, self.horizon, year) for shift, lengths in found)


def first_alarm(charts: Sequence[Chart], refits: Refits, path: Path, roughly: float) -> Estimate:
    """`InControl.first_alarm` alone, which is cheaper."""
    # Runs overlap, so starts closer together than a run is long would add work but hardly any precision.
    steps = len(path.values)
    last = max(steps - int(12 * roughly) - 2 * refits.year, steps // 2)
    stride = max(1, min(int(roughly), (last - refits.baseline) // (2 * _BATCHES)))
    return _batch_mean(_to_an_alarm(Runs(charts, refits, path, np.arange(refits.baseline, last, stride))))


def _to_an_alarm(runs: Runs) -> Ints:
    """A run that reaches the path's end without one counts as ending there."""
    starts, steps = runs.positions, len(runs.path.values)
    return np.minimum(runs.delays(steps, steps=400), steps - starts)


def _batch_mean(values: Floats | Ints) -> Estimate:
    """Neighbouring runs share returns, but long batches of them are all but independent."""
    batches = np.array([batch.mean() for batch in np.array_split(values, _BATCHES)])
    return Estimate(float(batches.mean()), float(batches.std(ddof=1) / math.sqrt(len(batches))))
