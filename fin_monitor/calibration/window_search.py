"""The choice of window and limits for one binary chart.

The count is an integer, so a window has a ladder of limits. One simulated path serves every window and
every rung, which also makes their comparison far more precise than each figure alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.paths import Path
from fin_monitor.charts.limits import Direction
from fin_monitor.charts.rungs import Limits, ladder
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

_LONGEST_SEARCHED = 1000
_DELAY_RUNS = 1000
# Windows whose delay is within about this share of the best are all as good.
_FLAT = 0.03
# An in-control episode lasts about this many windows. Only used to rank windows under a rate target.
_EPISODE_WINDOWS = 1.4


class Years(NamedTuple):
    """A path cut into years; year y begins at ``first + y·length`` and has the centre ``centres[y]``."""

    values: Floats
    centres: Floats
    first: int
    length: int


class WindowSearch:
    """Run lengths of single binary charts on one path, with the centre estimated afresh each year."""

    def __init__(self, path: Path, refits: Refits, p0: float, direction: Direction, *, by_rate: bool):
        centres = refits.yearly_levels(path, scored=False)[0]
        self._years = Years(path.values, centres, refits.baseline, refits.year)
        self._p0, self._direction, self._by_rate = p0, direction, by_rate
        self._longest = min(refits.baseline // 2, _LONGEST_SEARCHED)
        self._spacings: dict[int, Floats] = {}

    def candidates(self, shift: float, spacing: float) -> list[int]:
        """The windows around the best one for this shift (in the path's units) and false-alarm spacing.

        Delay is flat in the window, apart from the ladder's sawtooth. Its minimum would jump between, say,
        70 and 150 from one refit to the next, and each jump is an extra chance of a false alarm. So the
        sawtooth is interpolated away first, and only windows near that smooth minimum compete.
        """
        shortest = min(math.ceil(math.log2(spacing)) + 1, self._longest)
        guess = self._typical_delay(shift, spacing)
        low = max(shortest, min(guess / 3, self._longest / 4))
        high = min(max(4 * guess, 4 * shortest), self._longest)
        coarse = sorted({round(window) for window in np.geomspace(low, high, 9)})
        found = self._first_rungs(coarse, spacing)
        if not found:
            return coarse
        windows = list(found)
        pairs = [(window, max(found[window] - step, 0)) for window in windows for step in (1, 0)]
        delays = self._delays(pairs, shift, spacing).reshape(-1, 2)
        smooth = np.empty(len(windows))
        for row, window in enumerate(windows):
            around = self._spacings[window][[max(found[window] - 1, 0), found[window]]]
            smooth[row] = np.interp(math.log(spacing), np.log(around), delays[row])
        weights = np.exp(-(smooth / smooth.min() - 1) / _FLAT)
        best = math.exp(np.average(np.log(windows), weights=weights))
        reach = max(0.08 * best, 5)
        near = range(max(2, round(best - reach)), min(self._longest, round(best + reach)) + 1)
        # An odd stride keeps even and odd windows, whose ladders interleave.
        return list(near[:: 2 * (len(near) // 40) + 1])

    def best(self, windows: list[int], shift: float, spacing: float) -> Limits | None:
        """The quickest of these windows with at least ``spacing`` observations to a false alarm, if any."""
        pairs = list(self._first_rungs(windows, spacing).items())
        if not pairs:
            return None
        window, rung = pairs[int(np.argmin(self._delays(pairs, shift, spacing)))]
        return self._ladder(window)[rung]

    def widest_spacing(self, windows: list[int]) -> float:
        return max((float(self._spacings[w][-1]) for w in windows if w in self._spacings), default=0.0)

    def _ladder(self, window: int) -> tuple[Limits, ...]:
        return ladder(window, self._p0, self._direction)

    def _first_rungs(self, windows: list[int], spacing: float) -> dict[int, int]:
        """For each window that can reach the spacing, its narrowest rung that does."""
        new = [window for window in windows if window not in self._spacings and self._ladder(window)]
        if new:
            # The padding is a rung that is never crossed, which ends the kernel's climb.
            limits = np.empty((len(new), 1 + max(len(self._ladder(window)) for window in new), 2), np.int64)
            limits[:] = (-(1 << 30), 1 << 30)
            for row, window in enumerate(new):
                rungs = self._ladder(window)
                limits[row, : len(rungs)] = [_reach(rung) for rung in rungs]
            arls = mean_run_lengths(self._years, np.array(new), limits)
            for row, window in enumerate(new):
                episode = _EPISODE_WINDOWS * window if self._by_rate else 0.0
                self._spacings[window] = arls[row, : len(self._ladder(window))] + episode
        return {
            window: int(np.searchsorted(self._spacings[window], spacing))
            for window in windows
            if window in self._spacings and self._spacings[window][-1] >= spacing
        }

    def _typical_delay(self, shift: float, spacing: float) -> float:
        """From the normal approximation; good to a factor of two, which is all that a search range needs."""
        sample = self._years.values[:: max(1, len(self._years.values) // 20_000)]
        gain = np.mean(np.abs(sample - self._years.centres.mean()) < shift) / 2
        return float(min(math.log(spacing) / (6 * max(gain, 1e-3) ** 2), spacing))

    def _delays(self, pairs: list[tuple[int, int]], shift: float, spacing: float) -> Floats:
        charts = np.array([(w, *_reach(self._ladder(w)[rung])) for w, rung in pairs])
        horizon = int(8 * self._typical_delay(shift, spacing)) + int(charts[:, 0].max()) + 50
        horizon = min(horizon, len(self._years.values) // 10)
        moves = {"both": (shift, -shift), "up": (shift,), "down": (-shift,)}[self._direction]
        return np.asarray(
            np.mean([mean_delays(self._years, charts, move, horizon, _DELAY_RUNS) for move in moves], axis=0)
        )


def _reach(rung: Limits) -> tuple[int, int]:
    """An unwatched side is moved far away, which lengthens the kernels' strides."""
    window, _, _, direction, lower, upper = rung
    return -window if direction == "up" else lower, 2 * window if direction == "down" else upper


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
def mean_delays(years: Years, charts: Ints, shift: float, horizon: int, runs: int) -> Floats:
    """The mean delay, at most ``horizon``, of each row (window, lower, upper) to an alarm on the shift's side.

    Runs that are outside the limits when the shift begins are left out.
    """
    longest = charts[:, 0].max()
    totals, kept = np.zeros(len(charts)), np.zeros(len(charts))
    sums = np.zeros(longest + horizon + 1, np.int32)
    usable = len(years.centres) - horizon // years.length - 1
    for year in range(0, usable, max(1, usable // runs)):
        start, centre = years.first + year * years.length, years.centres[year]
        _accumulate(years.values[start - longest : start], centre, sums)
        _accumulate(years.values[start : start + horizon], centre - shift, sums[longest:])
        for c in range(len(charts)):
            window, lower, upper = charts[c, 0], charts[c, 1], charts[c, 2]
            if not lower <= sums[longest] - sums[longest - window] <= upper:
                continue
            t = 1
            while t < horizon:
                count = sums[longest + t] - sums[longest + t - window]
                room = upper - count if shift > 0 else count - lower
                if room < 0:
                    break
                t += room + 1
            totals[c] += min(t, horizon)
            kept[c] += 1
    return np.asarray(totals / np.maximum(kept, 1))


@kernel
def _accumulate(values: Floats, centre: float, sums: NDArray[np.int32]) -> None:
    total = sums[0]
    for t in range(len(values)):
        total += values[t] > centre
        sums[t + 1] = total
