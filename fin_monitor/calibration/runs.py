"""The monitoring procedure on a simulated path, many runs at a time: estimated levels, refits and episodes."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from fin_monitor.calibration.baselines import Refits, copy_returns, unchanged
from fin_monitor.calibration.paths import Path
from fin_monitor.charts.chart import Block, Chart, Levels
from fin_monitor.charts.episodes import LONGEST_EPISODE, NEVER, OPENS, Events, Memory, monitor
from fin_monitor.charts.volatility import Volatility, next_variance
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel
from fin_monitor.question import every_question

EITHER_SIDE = 2

# Few enough for the statistics of a block to stay in the processor's cache.
_BLOCK_CELLS = 1 << 16


class Runs:
    """The charts of one question. Each run begins monitoring at its own position of one path.

    The rows of ``changes`` are the position from which a run's returns are changed, what is added to them, and
    what they are first multiplied by.
    """

    def __init__(self, charts: Sequence[Chart], refits: Refits, path: Path, starts: Ints) -> None:
        self.charts, self.refits, self.path = charts, refits, path
        self.longest_wait = (
            LONGEST_EPISODE * refits.year * every_question()[charts[0].question].accepts_change
        )
        self.scored = any(chart.reads_scores for chart in charts)
        self.memory = Memory.blank(len(charts), starts)
        self.memory.statistics[:] = np.array([chart.start for chart in charts])[..., None]
        self.changes, self.variances = unchanged(len(starts)), np.ones(len(starts))
        self.levels = np.empty((len(Levels._fields), len(starts)))
        self.normal_from = starts - refits.baseline
        self.promise_errors = np.zeros(len(starts))
        if refits.promise_error:
            self.promise_errors = refits.promise_bias + refits.promise_error * _normal_deviates(len(starts))

    @property
    def positions(self) -> Ints:
        return np.array(self.memory.position)

    def copies(self, runs: Ints) -> Self:
        """These runs, each as often as it is named, to go on separately."""
        other = copy.copy(self)
        other.memory = Memory._make(np.take(array, runs, axis=-1) for array in self.memory)
        other.changes, other.levels = self.changes.take(runs, axis=1), self.levels.take(runs, axis=1)
        other.variances, other.normal_from = self.variances[runs], self.normal_from[runs]
        other.promise_errors = self.promise_errors[runs]
        return other

    def change(self, moves: Floats | Ints | float, scale: float = 1.0) -> None:
        """From each run's position on, multiply its returns by ``scale`` and add its move."""
        at = self.positions
        self.changes[0], self.changes[1], self.changes[2] = at, moves, scale
        # In control the forecast is the true variance, which a return and its innovation give away.
        z = self.path.innovations[at]
        self.variances = np.divide(self.path.values[at], z, np.ones(len(at)), where=z != 0) ** 2

    def advance(
        self,
        until: Ints,
        stop_on: Ints | None = None,
        steps: int | None = None,
        look: Callable[[Ints, Floats], None] | None = None,
    ) -> Events:
        """Monitor up to the positions ``until``, in blocks of ``steps``.

        A run ends sooner, at some point after an alarm, if that is on the side in ``stop_on``. ``look`` is
        shown the runs of each block and their statistics.
        """
        memory, tables = self.memory, [np.empty((0, 6))]
        memory.until[:] = np.minimum(until, len(self.path.values))
        steps = steps or min(self.refits.year, 400)
        lookback, most = max(chart.lookback for chart in self.charts), _BLOCK_CELLS // steps
        values, (scores, variances) = np.zeros((most, lookback + steps)), np.zeros((2, most, steps))
        cells = np.empty(2 * len(self.charts) * most * steps)
        filtered = self.scored and bool(self.changes[1].any())
        while len(runs := np.flatnonzero(memory.position < memory.until)[:most]):
            rows, before = len(runs), memory.position[runs]
            if len(due := runs[before >= memory.refit_due[runs]]):
                self._refit(due)
            block = Block(values[:rows], scores[:rows], *self.levels.take(runs, axis=1))
            copy_returns(self.path.values, before - lookback, self.changes, runs, block.values)
            if filtered:
                _filter(self.path.volatility, block.values, self.variances[runs], block.scores, variances)
            elif self.scored:
                copy_returns(self.path.innovations, before, unchanged(rows), np.arange(rows), block.scores)
            statistics = cells[: 2 * len(self.charts) * rows * steps].reshape(-1, 2, rows, steps)
            tables.append(
                monitor(self.charts, block, memory, runs, statistics, longest_wait=self.longest_wait)
            )
            if look is not None:
                look(runs, statistics)
            if filtered:
                self.variances[runs] = variances[np.arange(rows), memory.position[runs] - before - 1]
            if stop_on is not None and len(tables[-1]):
                memory.until[_alarms(Events.of(tables[-1]), stop_on)[0]] = 0
        return Events.of(np.concatenate(tables))

    def delays(self, horizon: int, sides: Ints | int = EITHER_SIDE, steps: int = 64) -> Ints:
        """The observations from here to each run's next alarm on its side; ``horizon`` + 1 if none comes."""
        starts = self.positions
        sides = np.broadcast_to(sides, len(starts))
        runs, positions = _alarms(self.advance(starts + horizon, sides, min(steps, self.refits.year)), sides)
        found = np.full(len(starts), horizon + 1)
        np.minimum.at(found, runs, positions + 1 - starts[runs])
        return found

    def _refit(self, runs: Ints) -> None:
        memory, refits = self.memory, self.refits
        ends, alarms = memory.position[runs], memory.opened.take(runs, axis=1).min(axis=0)
        # A refit in an episode has waited as long as it may. The change becomes normal, and the charts start afresh.
        if self.longest_wait and refits.shortest and len(overdue := runs[alarms != NEVER]):
            self.normal_from[overdue], memory.opened[:, overdue] = alarms[alarms != NEVER] + 1, NEVER
            memory.statistics[..., overdue] = memory.peaks[..., overdue] = 0
        begins = np.maximum(
            ends - refits.baseline, np.minimum(self.normal_from[runs], ends - refits.shortest)
        )
        levels = refits.levels(self.path, begins, ends, self.changes.take(runs, axis=1), scored=self.scored)
        levels[1] += self.promise_errors[runs]
        self.levels[:, runs], memory.year_ends[runs] = levels, ends + refits.year


def _normal_deviates(count: int) -> Floats:
    """Evenly spread over the normal distribution, in any part of the sequence."""
    from scipy.special import ndtri

    return np.asarray(ndtri((0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1))


def _alarms(events: Events, sides: Ints) -> tuple[Ints, Ints]:
    wanted = sides[events.run]
    chosen = (events.what == OPENS) & ((wanted == events.side) | (wanted == EITHER_SIDE))
    return events.run[chosen], events.position[chosen]


@kernel
def _filter(volatility: Volatility, values: Floats, first: Floats, scores: Floats, following: Floats) -> None:
    """The filter sees the shifted returns, as a user's would, and mistakes part of a shift for volatility."""
    for row in range(len(scores)):
        new, variance = values[row, values.shape[1] - scores.shape[1] :], first[row]
        for t in range(len(new)):
            scores[row, t] = new[t] / math.sqrt(variance)
            variance = following[row, t] = next_variance(volatility, variance, new[t])
