"""Episodes and refits, for any set of charts.

Scans, backtests and the simulation that states the false-alarm rate all go through `monitor`, so the rate is
that of the code which raises the alarms.

Each question has an episode for each side. It opens, with an alarm, when one of the question's charts signals
on that side, and closes when each chart that signalled in it has come to rest. A refit waits while a shift's
episode is open, or the new baseline would absorb the shift; after LONGEST_EPISODE years it is meant to.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.chart import DOWN, QUESTIONS, UP, Block, Chart
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

NEVER = 1 << 60
"""The position of what has not happened, or never will."""

LONGEST_EPISODE = 2

SHIFT = QUESTIONS.index("shift")
OPENS, RESTS, CLOSES = range(3)
POSITION, UNTIL, YEAR_ENDS, REFIT_DUE = range(4)


class Memory(NamedTuple):
    """What the runs carry from one block to the next. The run is the last index of each array.

    By chart and side: its latest statistic, and its peak since it signalled (0 if at rest since). By question
    and side: the position of the open episode's alarm, or NEVER. The rows of ``clock`` are the positions of the
    next observation, of where to stop, of the end of the design's year, and of the refit that is then due.
    """

    statistics: Floats
    peaks: Floats
    opened: Ints
    clock: Ints

    @classmethod
    def blank(cls, charts: int, starts: Ints) -> "Memory":
        shape, opened = (charts, 2, len(starts)), np.full((len(QUESTIONS), 2, len(starts)), NEVER)
        return cls(np.zeros(shape), np.zeros(shape), opened, np.array([starts] * 4, np.int64))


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
    year: int,
    block: Block,
    memory: Memory,
    runs: Ints,
    statistics: Floats,
    censor: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """Take ``runs`` through the block, each as far as its stop or its refit. Returns rows for `Events.of`.

    ``statistics[chart, side, row, step]`` is filled on the way. Episodes see it through ``censor``.
    """
    last, peaks = memory.statistics.take(runs, axis=2), memory.peaks.take(runs, axis=2)
    rules = np.empty((len(charts), 3))
    for number, chart in enumerate(charts):
        chart.statistic(block, last[number], peaks[number], statistics[number])
        up, down = chart.limits
        rules[number, UP] = up if chart.direction != "down" else math.inf
        rules[number, DOWN] = down if chart.direction != "up" else math.inf
        rules[number, 2] = QUESTIONS.index(chart.question)
    changes, events = np.empty((len(charts), 2), np.int64), np.empty((2 * statistics.size, 6))
    seen = censor(statistics) if censor else statistics
    return events[
        : _follow(seen, rules, min(LONGEST_EPISODE * year, NEVER), runs, memory, changes, events)
    ].copy()


@kernel
def _follow(
    statistics: Floats, rules: Floats, longest: int, runs: Ints, memory: Memory, changes: Ints, events: Floats
) -> int:
    """Steps from one chart's signal or rest to the next, whose positions it keeps in ``changes``.

    A row of ``rules`` is two limits and a question. Returns the number of ``events``.
    """
    last, peaks, opened, clock = memory
    charts, count = len(rules), 0
    for row in range(len(runs)):
        run = runs[row]
        origin = clock[POSITION, run]
        # numba would compile the helper once more for a literal 0.
        t, end = origin - origin, max(0, min(statistics.shape[3], clock[UNTIL, run] - origin))
        while True:
            now = end
            for c in range(charts):
                for side in range(2):
                    if t == 0 or changes[c, side] < t:
                        signalled = peaks[c, side, run] > 0
                        changes[c, side] = _next_change(
                            statistics, (c, side, row), t, end, rules[c, side], signalled
                        )
                    now = min(now, changes[c, side])
            since = min(opened[SHIFT, UP, run], opened[SHIFT, DOWN, run])
            clock[REFIT_DUE, run] = max(
                clock[YEAR_ENDS, run], -NEVER if since == NEVER else since + 1 + longest
            )
            stop = max(t, min(end, clock[REFIT_DUE, run] - origin))
            for c in range(charts):
                for side in range(2):
                    if peaks[c, side, run] > 0:
                        for u in range(t, min(now + 1, stop)):
                            peaks[c, side, run] = max(peaks[c, side, run], statistics[c, side, row, u])
            if now >= stop:
                break
            t = now + 1
            # Signals before rests, or an episode would close and open again at one observation.
            for turn in range(4 * charts):
                side, resting, c = turn // (2 * charts), turn // charts % 2, turn % charts
                value, question, peak = statistics[c, side, row, now], int(rules[c, 2]), peaks[c, side, run]
                if changes[c, side] != now or resting != (value <= 0):
                    continue
                peaks[c, side, run], others = max(value, 0.0), False
                for other in range(charts):
                    others |= other != c and rules[other, 2] == question and peaks[other, side, run] > 0
                if not others:
                    opened[question, side, run] = NEVER if resting else origin + now
                for what in range(RESTS if resting else OPENS, (CLOSES if resting else OPENS) + 1):
                    if what == RESTS or not others:
                        events[count, 0], events[count, 1], events[count, 2] = run, origin + now, c
                        events[count, 3], events[count, 4] = side, what
                        events[count, 5] = peak if what == RESTS else max(value, 0.0)
                        count += 1
        clock[POSITION, run] = origin + stop
        for c in range(charts if stop else 0):
            for side in range(2):
                last[c, side, run] = statistics[c, side, row, stop - 1]
    return count


@kernel
def _next_change(
    statistics: Floats, which: tuple[int, int, int], t: int, end: int, limit: float, signalled: bool
) -> int:
    c, side, row = which
    if signalled:
        while t < end and statistics[c, side, row, t] > 0:
            t += 1
        return t
    # Counting is vectorised and a search is not, and most blocks hold no signal. An unsigned index spares
    # numba's test for a negative one.
    above = 0
    for u in range(t, end if limit < math.inf else t):
        above += statistics[c, side, row, np.uint64(u)] > limit
    while above and not statistics[c, side, row, t] > limit:
        t += 1
    return t if above else end
