"""Run lengths of many counts at once, on one path. They stride over the steps at which no limit can be crossed.

That is some ten times faster than `runs.Runs`, and a search tries hundreds of limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel


class Years(NamedTuple):
    """A path cut into years; year y begins at ``first + y·length`` and has the centre ``centres[y]``."""

    values: Floats
    centres: Floats
    first: int
    length: int


class Change(NamedTuple):
    """Returns are multiplied by ``scale``, and ``shift`` is added. Without a shift the alarm sought is down."""

    shift: float
    scale: float = 1.0


@kernel
def mean_run_lengths(years: Years, windows: Ints, limits: Ints) -> Floats:
    """The mean run to the first alarm, over a start at each year, for ``limits[window, rung]``.

    No episode is open before the first alarm, so refits fall on the years' boundaries whatever the chart,
    and a run that survives its year is the next year's run plus one year.
    """
    longest, rungs = windows.max(), limits.shape[1]
    runs, totals = np.zeros((len(windows), rungs)), np.zeros((len(windows), rungs))
    sums = np.zeros(longest + years.length + 1, np.int32)
    for year in range(len(years.centres) - 1, -1, -1):
        start = years.first + year * years.length
        _accumulate(years.values[start - longest : start + years.length], years.centres[year], sums)
        for w in range(len(windows)):
            t, rung = 1, 0
            while t <= years.length:
                count = sums[longest + t] - sums[longest + t - windows[w]]
                room = min(count - limits[w, rung, 0], limits[w, rung, 1] - count)
                if room < 0:
                    runs[w, rung] = t
                    rung += 1
                else:
                    t += room + 1  # The count moves by one at most, so it cannot cross any sooner.
            survivors, total = runs[w, rung:], totals[w]
            for r in range(len(survivors)):
                survivors[r] += years.length
            for r in range(rungs):
                total[r] += runs[w, r]
    return totals / len(years.centres)


@kernel
def mean_delays(years: Years, charts: Ints, change: Change, horizon: int, runs: int, p0: float) -> Floats:
    """The mean delay, at most ``horizon``, of each row (window, lower, upper) to an alarm on the change's side.

    With a ``p0``, a change may come in an episode, which has to end first. With NaN, runs that are outside the
    limits when it comes are left out.
    """
    episodes, sign = not math.isnan(p0), 1 if change.shift > 0 else -1
    before = charts[:, 0].max() * (4 if episodes else 1)
    sums, totals, kept = (
        np.zeros(before + horizon + 1, np.int32),
        np.zeros(len(charts)),
        np.zeros(len(charts)),
    )
    usable = len(years.centres) - horizon // years.length - 1 - episodes
    for year in range(max(0, -((years.first - before) // years.length)), usable, max(1, usable // runs)):
        # An estimated centre calms the count at the start of a year, when the window lies in the baseline.
        start, centre = years.first + year * years.length + episodes * (years.length - 1), years.centres[year]
        _accumulate(years.values[start - before : start], centre, sums)
        _accumulate(
            years.values[start : start + horizon], (centre - change.shift) / change.scale, sums[before:]
        )
        for c in range(len(charts)):
            window, lower, upper = charts[c, 0], charts[c, 1], charts[c, 2]
            limit, t = upper if sign > 0 else -lower, before + 1
            if not episodes and not lower <= sums[before] - sums[before - window] <= upper:
                continue
            if episodes:
                back, middle = before, sign * window * p0
                while back > window and middle < sign * (sums[back] - sums[back - window]) <= limit:
                    back -= 1
                if sign * (sums[back] - sums[back - window]) > limit:
                    while t < before + horizon and sign * (sums[t] - sums[t - window]) > middle:
                        t += 1
            while t < before + horizon:
                room = limit - sign * (sums[t] - sums[t - window])
                if room < 0:
                    break
                t += room + 1
            totals[c] += min(t - before, horizon)
            kept[c] += 1
    return totals / np.maximum(kept, 1)


@kernel
def _accumulate(values: Floats, centre: float, sums: NDArray[np.int32]) -> None:
    total = sums[0]
    for t in range(len(values)):
        total += values[t] > centre
        sums[t + 1] = total
