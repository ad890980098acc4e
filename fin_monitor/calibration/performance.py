"""What a set of charts will do, by simulation: false alarms, and delays."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.design import Delay, EarlyAlarms
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.runs import Runs
from fin_monitor.calibration.settings import PROMISE_YEARS
from fin_monitor.charts.chart import DOWN, SIDES, Chart
from fin_monitor.charts.episodes import NEVER, OPENS, RESTS
from fin_monitor.data import Floats, Ints

_BATCHES = 48
_DELAY_STARTS = 400
_LONGEST_WAIT = 2500
_DELAY_YEARS, _YEARS_FROM_START = 3, 20
# Fewer simulated events than these say more about the seed than about the charts.
_FEWEST_EARLY, _FEWEST_PEAKS = 30, 6


class Estimate(NamedTuple):
    value: float
    se: float


class InControl:
    """Runs in which nothing changes. Each warms up, and then covers a part of the path that is its own."""

    def __init__(
        self, charts: Sequence[Chart], refits: Refits, path: Path, spacing: float, *, from_start: bool = False
    ) -> None:
        self.from_start = from_start
        year, longest = refits.year, max(chart.lookback for chart in charts)
        self.warm_up = PROMISE_YEARS * year if from_start else max(2 * year, 3 * longest)
        self.horizon = max(_DELAY_YEARS * year, 4 * longest, 120)
        room = len(path.values) - refits.baseline - self.warm_up - self.horizon - year
        # Whole years, since the rate varies with the age of a design.
        self.span = year * max(1, round(min(spacing, room / (8 * _BATCHES)) / year))
        self.starts = refits.baseline + self.span * np.arange(room // self.span)
        self.runs = Runs(charts, refits, path, self.starts)
        self._events = self.runs.advance(self.starts + self.warm_up + self.span)
        self._ages = self._events.position + 1 - self.starts[self._events.run]

    @property
    def steps(self) -> int:
        """Behind the long-run figures."""
        return self.span * len(self.starts)

    def _alarms(self) -> tuple[Ints, Ints]:
        """The run and the age of each alarm."""
        chosen = self._events.what == OPENS
        return self._events.run[chosen], self._ages[chosen]

    def rate(self) -> Estimate:
        """False alarms an observation, in the long run."""
        runs, ages = self._alarms()
        return _batch_mean(np.bincount(runs[ages > self.warm_up], minlength=len(self.starts)) / self.span)

    def early_alarms(self) -> EarlyAlarms:
        year, ages = self.runs.refits.year, self._alarms()[1]
        shares = (0, 1 / 16, 1 / 4, 1 / 2, 1, 2, PROMISE_YEARS)
        spans = sorted({min(max(1, round(share * year)), self.warm_up) for share in shares})
        if np.sum(ages <= spans[-1]) < _FEWEST_EARLY:
            return ()
        return tuple((span, round(float(np.sum(ages <= span)) / len(self.starts), 5)) for span in spans)

    def chance_within(self, observations: int) -> float:
        runs, ages = self._alarms()
        return len(np.unique(runs[ages <= observations])) / len(self.starts)

    def time_in_episode(self) -> float:
        return float((self.runs.memory.opened != NEVER).any(axis=0).mean())

    def first_alarm(self) -> Estimate:
        """The mean run from the start of monitoring to a false alarm."""
        end, rate = self.warm_up + self.span, self.rate()
        lengths = np.full(len(self.starts), end + 1.0)
        np.minimum.at(lengths, *self._alarms())
        quiet = np.flatnonzero(lengths > end)
        if rate.value * min(self.span, _LONGEST_WAIT) > 0.5:
            lengths[quiet] += _to_an_alarm(self.runs.copies(quiet)) - 1
            return _batch_mean(lengths)
        # To wait for such rare alarms would take too long. They come at the steady rate, outside episodes.
        lengths[quiet] += (1 - self.time_in_episode()) / rate.value
        return Estimate(float(lengths.mean()), float(lengths.mean()) * rate.se / rate.value)

    def rarities(self, per_year: float) -> tuple[tuple[tuple[float, float], ...], ...]:
        """See `Performance`."""
        # Episodes outlast the runs that are judged from their start, so there those still open count too.
        from_start, events = self.from_start, self._events
        first = 0 if from_start else self.warm_up
        years = (self.warm_up + self.span - first) * len(self.starts) / per_year
        found: list[tuple[tuple[float, float], ...]] = []
        for chart, so_far in enumerate(self.runs.memory.peaks):
            ended = events.height[(events.what == RESTS) & (events.chart == chart) & (self._ages > first)]
            peaks = np.sort(np.concatenate((ended, so_far[(so_far > 0) & from_start])))
            if len(peaks) < _FEWEST_PEAKS:
                found.append(((0.0, round(years / _FEWEST_PEAKS, 1)),))
                continue
            heights = np.unique(peaks[-np.geomspace(_FEWEST_PEAKS, len(peaks), 8).astype(int)])
            counts = len(peaks) - np.searchsorted(peaks, heights)
            found.append(
                tuple(zip(heights.round(3).tolist(), (years / counts).round(2).tolist(), strict=True))
            )
        return tuple(found)

    def delays(self, shifts: Mapping[float, float]) -> tuple[Delay, ...]:
        """``shifts`` maps a shift in σ to its size on the path."""
        year, each = self.runs.refits.year, np.arange(_DELAY_STARTS)
        sides = [SIDES.index(side) for side in self.runs.charts[0].sides]
        shifted = self._at_any_time(self.runs).copies(np.tile(each, len(shifts) * len(sides)))
        wanted = np.tile(np.repeat(sides, len(each)), len(shifts))
        shifted.change(np.repeat(list(shifts.values()), len(sides) * len(each)) * (1 - 2 * wanted))
        found = zip(shifts, np.split(shifted.delays(self.horizon, wanted), len(shifts)), strict=True)
        return tuple(Delay.of(shift, lengths, self.horizon, year) for shift, lengths in found)

    def delay_of_scaling(self, factor: float) -> Delay:
        wilder = self._at_any_time(self.runs)
        wilder.change(0.0, factor)
        return Delay.of(0.0, wilder.delays(self.horizon, DOWN), self.horizon, wilder.refits.year)

    def delay_from_start(self, shift: float, size: float) -> Delay:
        """For a mean that is too low by ``size`` on the path from the start of monitoring."""
        runs = self.runs
        year, horizon = runs.refits.year, _YEARS_FROM_START * runs.refits.year
        starts = np.linspace(runs.refits.baseline, len(runs.path.values) - horizon, _DELAY_STARTS).astype(
            np.int64
        )
        dead = Runs(runs.charts, runs.refits, runs.path, starts)
        dead.promise_errors[:] = 0
        dead.change(-size)
        return Delay.of(shift, dead.delays(horizon, DOWN, year), horizon, year)

    def _at_any_time(self, runs: Runs) -> Runs:
        """Runs in their steady state, at all ages of a design and in episodes too."""
        each = np.arange(_DELAY_STARTS)
        ready = runs.copies(each * len(self.starts) // len(each))
        ready.advance(ready.positions + each * 89 % runs.refits.year)
        return ready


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
