"""Episodes and refits, for the charts of one question.

Scans, backtests and the simulation that states the false-alarm rate all go through `monitor`, so the rate is
that of the code which raises the alarms.

A question has an episode for each side. It opens, with an alarm, when one of the charts signals on that side, and
closes when each chart that signalled in it has come to rest. A refit may have to wait while an episode is open, or
the new baseline would absorb the change; after LONGEST_EPISODE years it is meant to.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.chart import DOWN, SIDES, UP, Block, Chart, Side
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

NEVER = 1 << 60
"""The position of what has not happened, or never will."""

LONGEST_EPISODE = 2

OPENS, RESTS, CLOSES, BREAKS_THROUGH = range(4)


class Memory(NamedTuple):
    """What the runs carry from one block to the next. The run is the last index of each array.

    By chart and side there are the latest ``statistics``, and their ``peaks`` since they signalled, or 0 if they
    have been at rest since. The rest are positions: by side, of the alarm that ``opened`` an episode, or NEVER; of
    the next observation; of where to stop; of the end of the design's year; and of the refit that is then due.
    """

    statistics: Floats
    peaks: Floats
    opened: Ints
    position: Ints
    until: Ints
    year_ends: Ints
    refit_due: Ints

    @classmethod
    def blank(cls, charts: int, starts: Ints) -> "Memory":
        shape, positions = (charts, 2, len(starts)), np.array([starts] * 4, np.int64)
        return cls(np.zeros(shape), np.zeros(shape), np.full(shape[1:], NEVER), *positions)


class Events(NamedTuple):
    """An episode OPENS or CLOSES, or a chart that signalled RESTS after reaching ``height``; by run and position."""

    run: Ints
    position: Ints
    chart: Ints
    side: Ints
    what: Ints
    height: Floats

    @classmethod
    def of(cls, table: Floats) -> "Events":
        run, position, chart, side, what = table[:, :5].T.astype(np.int64)
        return cls(run, position, chart, side, what, table[:, 5])


def monitor(
    charts: Sequence[Chart],
    block: Block,
    memory: Memory,
    runs: Ints,
    statistics: Floats,
    *,
    longest_wait: int = 0,
    shortest: int = 0,
    ignored: Collection[Side] = (),
) -> Floats:
    """Take ``runs`` through the block, each as far as its stop or its refit. Returns rows for `Events.of`.

    ``statistics[chart, side, row, step]`` is filled on the way. A refit waits for an episode until that has lasted
    ``longest_wait`` observations. No episode closes before it has lasted the ``shortest`` number. No chart signals
    on an ``ignored`` side.
    """
    last, peaks = memory.statistics.take(runs, axis=2), memory.peaks.take(runs, axis=2)
    limits = np.full((len(charts), 2), math.inf)
    for number, chart in enumerate(charts):
        chart.statistic(block, last[number], peaks[number], statistics[number])
        for side, limit in enumerate(chart.limits):
            if SIDES[side] in chart.sides and SIDES[side] not in ignored:
                limits[number, side] = limit
    changes, events = np.empty((len(charts), 2), np.int64), np.empty((2 * statistics.size, 6))
    return events[
        : _follow(statistics, limits, min(longest_wait, NEVER), shortest, runs, memory, changes, events)
    ].copy()


@kernel
def _follow(
    statistics: Floats,
    limits: Floats,
    longest_wait: int,
    shortest: int,
    runs: Ints,
    memory: Memory,
    changes: Ints,
    events: Floats,
) -> int:
    """Fills ``events``, and returns their number.

    Most steps change nothing, so it jumps from one signal or rest to the next. ``changes`` holds, for each chart and
    side, the step at which it next does either.
    """
    peaks, opened, charts, count = memory.peaks, memory.opened, len(limits), 0
    for row in range(len(runs)):
        run = runs[row]
        origin = memory.position[run]
        # Not a literal 0, for which numba would compile the helper once more.
        t, end = origin - origin, max(0, min(statistics.shape[3], memory.until[run] - origin))
        while True:
            now = end
            for chart in range(charts):
                for side in range(2):
                    if t == 0 or changes[chart, side] < t:
                        signalled, first = peaks[chart, side, run] > 0, t
                        if signalled and shortest:
                            first = min(max(t, opened[side, run] + shortest - origin), end)
                        changes[chart, side] = _next_change(
                            statistics, (chart, side, row), first, end, limits[chart, side], signalled
                        )
                    now = min(now, changes[chart, side])

            due, alarm = memory.year_ends[run], min(opened[UP, run], opened[DOWN, run])
            if longest_wait and alarm != NEVER:
                due = max(due, alarm + 1 + longest_wait)
            memory.refit_due[run], stop = due, max(t, min(end, due - origin))

            for chart in range(charts):
                for side in range(2):
                    if peaks[chart, side, run] > 0:
                        for step in range(t, min(now + 1, stop)):
                            peaks[chart, side, run] = max(
                                peaks[chart, side, run], statistics[chart, side, row, step]
                            )
            if now >= stop:
                break

            for side in range(2):
                # Signals come before rests, or an episode would close and open again at one observation.
                for chart in range(charts):
                    value = statistics[chart, side, row, now]
                    if changes[chart, side] == now and value > 0:
                        if _is_at_rest(peaks, side, run):
                            opened[side, run] = origin + now
                            count = _note(events, count, (run, origin + now, chart, side, OPENS), value)
                        peaks[chart, side, run] = value
                for chart in range(charts):
                    if changes[chart, side] == now and statistics[chart, side, row, now] <= 0:
                        count = _note(
                            events, count, (run, origin + now, chart, side, RESTS), peaks[chart, side, run]
                        )
                        peaks[chart, side, run] = 0.0
                        if _is_at_rest(peaks, side, run):
                            opened[side, run] = NEVER
                            count = _note(events, count, (run, origin + now, chart, side, CLOSES), 0.0)
            t = now + 1

        memory.position[run] = origin + stop
        for chart in range(charts if stop else 0):
            for side in range(2):
                memory.statistics[chart, side, run] = statistics[chart, side, row, stop - 1]
    return count


@kernel
def _is_at_rest(peaks: Floats, side: int, run: int) -> bool:
    highest = 0.0
    for chart in range(len(peaks)):
        highest = max(highest, peaks[chart, side, run])
    return highest == 0


@kernel
def _note(events: Floats, count: int, fields: tuple[int, ...], height: float) -> int:
    for column in range(5):
        events[count, column] = fields[column]
    events[count, 5] = height
    return count + 1


@kernel
def _next_change(
    statistics: Floats, which: tuple[int, int, int], t: int, end: int, limit: float, signalled: bool
) -> int:
    """The step from ``t`` on at which a chart that has signalled rests, or one that has not signals; or ``end``."""
    chart, side, row = which
    if signalled:
        while t < end and statistics[chart, side, row, t] > 0:
            t += 1
        return t
    # Most blocks hold no signal, and the processor counts much faster than it searches. So it counts first. An
    # unsigned index spares numba's test for a negative one.
    above = 0
    for step in range(t, end if limit < math.inf else t):
        above += statistics[chart, side, row, np.uint64(step)] > limit
    while above and not statistics[chart, side, row, t] > limit:
        t += 1
    return t if above else end
