"""The choice of window and limits for one count.

The count is an integer, so a window has a ladder of limits. One simulated path serves every window and
every rung, which also makes their comparison far more precise than each figure alone.
"""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.window_kernels import Change, Years, mean_delays, mean_run_lengths
from fin_monitor.charts.limits import Direction
from fin_monitor.charts.rungs import Limits, ladder
from fin_monitor.data import Floats

_LONGEST_SEARCHED = 1000
_DELAY_RUNS = 1000
# Windows whose delay is within about this share of the best are all as good.
_FLAT = 0.03
# An in-control episode lasts about this many windows.
_EPISODE_WINDOWS = 1.4
# A rung with fewer false alarms on the path has its spacing read off the trend of those below it.
FEWEST_ALARMS = 80


class _Rungs(NamedTuple):
    limits: tuple[Limits, ...]
    spacings: Floats


class WindowSearch:
    """Run lengths of single counts on one path, with the level estimated afresh each year.

    Under a target ``by_rate``, time in an episode counts as time between false alarms, so a chart could meet
    it by being blind. A change is then also tried during episodes, where it goes unseen until the next alarm.
    """

    def __init__(
        self, years: Years, p0: float, direction: Direction, *, by_rate: bool, longest: float
    ) -> None:
        self._years, self._p0, self._direction, self._by_rate = years, p0, direction, by_rate
        self._longest, self._preferred = min(years.first // 2, _LONGEST_SEARCHED), longest
        self._rungs: dict[int, _Rungs] = {}

    def candidates(self, change: Change, spacing: float) -> list[int]:
        """The windows around the best one for this change and false-alarm spacing.

        Delay is flat in the window, apart from the ladder's sawtooth. Its minimum would jump between, say,
        70 and 150 from one refit to the next, and each jump is an extra chance of a false alarm. So the
        sawtooth is interpolated away first, and only windows near that smooth minimum compete.
        """
        shortest = min(math.ceil(math.log2(spacing)) + 1 if change.shift else 3, self._longest)
        guess = self._typical_delay(change, spacing) if change.shift else self._preferred
        low = max(shortest, min(guess / (6 if self._by_rate else 3), self._longest / 4))
        high = min(max(4 * guess, 4 * shortest), self._longest)
        coarse = sorted({round(window) for window in np.geomspace(min(low, high), high, 9)})
        found = self._first_rungs(coarse, spacing)
        if not found:
            # Losses under a nearly integrated volatility may need far more than the usual range.
            coarse = sorted({round(window) for window in np.geomspace(high, self._longest, 6)})
            found = self._first_rungs(coarse, spacing)
        if not found:
            return coarse
        windows = list(found)
        pairs = [(window, max(found[window] - step, 0)) for window in windows for step in (1, 0)]
        delays = self._delays(pairs, change, spacing).reshape(-1, 2)
        smooth = np.empty(len(windows))
        for row, window in enumerate(windows):
            around = self._rungs[window].spacings[[max(found[window] - 1, 0), found[window]]]
            smooth[row] = np.interp(math.log(spacing), np.log(around), delays[row])
        weights = np.exp(-(smooth / smooth.min() - 1) / _FLAT)
        best = math.exp(np.average(np.log(windows), weights=weights))
        needed = windows[0] if windows[0] > round(min(low, high)) else 0
        longest = round(min(self._longest, max(self._preferred, needed, shortest)))
        best = min(best, longest)
        reach = max(0.08 * best, 5)
        near = range(max(2, round(best - reach)), min(longest, round(best + reach)) + 1)
        # An odd stride keeps even and odd windows, whose ladders interleave.
        return list(near[:: 2 * (len(near) // 24) + 1])

    def kept(self, window: int | None, spacing: float, within: tuple[float, float]) -> Limits | None:
        """The limits of last year's window, if it still has some whose spacing is ``within`` these multiples."""
        if (
            window is None
            or window > self._longest
            or not (found := self._first_rungs([window], within[0] * spacing))
        ):
            return None
        rungs = self._rungs[window]
        return rungs.limits[found[window]] if rungs.spacings[found[window]] <= within[1] * spacing else None

    def best(self, windows: list[int], change: Change, spacing: float) -> Limits | None:
        """The quickest of these windows with at least ``spacing`` observations to a false alarm, if any."""
        pairs = list(self._first_rungs(windows, spacing).items())
        if not pairs:
            return None
        window, rung = pairs[int(np.argmin(self._delays(pairs, change, spacing)))]
        return self._rungs[window].limits[rung]

    def widest_spacing(self, windows: list[int]) -> float:
        return max((float(self._rungs[w].spacings[-1]) for w in windows if w in self._rungs), default=0.0)

    def _first_rungs(self, windows: list[int], spacing: float) -> dict[int, int]:
        """For each window that can reach the spacing, its narrowest rung that does."""
        ladders = {window: self._ladder(window, spacing) for window in windows if window not in self._rungs}
        if new := [rungs for rungs in ladders.values() if rungs]:
            # The padding is a rung that is never crossed, which ends the kernel's climb.
            limits = np.empty((len(new), 1 + max(map(len, new)), 2), np.int64)
            limits[:] = (-(1 << 30), 1 << 30)
            for row, rungs in enumerate(new):
                limits[row, : len(rungs)] = [_reach(rung) for rung in rungs]
            arls = mean_run_lengths(self._years, np.array([rungs[0].window for rungs in new]), limits)
            for rungs, found in zip(new, arls, strict=True):
                episode = _EPISODE_WINDOWS * rungs[0].window * self._by_rate
                self._rungs[rungs[0].window] = _Rungs(
                    rungs, self._extended(rungs, found[: len(rungs)]) + episode
                )
        return {
            window: int(np.searchsorted(self._rungs[window].spacings, spacing))
            for window in windows
            if window in self._rungs and self._rungs[window].spacings[-1] >= spacing
        }

    def _ladder(self, window: int, spacing: float) -> tuple[Limits, ...]:
        """Without the rungs far too narrow for the spacing, which would take most of the time."""
        rungs = ladder(window, self._p0, self._direction)
        least = math.sqrt(2 * math.log(max(spacing / window, 1))) - 1.1
        return rungs[max(0, sum(rung.k < least for rung in rungs) - 2) :]

    def _extended(self, rungs: tuple[Limits, ...], arls: Floats) -> Floats:
        """The log of the spacing grows as k² for signs, and as k for losses, which cluster."""
        last = int(np.searchsorted(arls, len(self._years.values) / FEWEST_ALARMS)) - 1
        if last < 1:
            return arls
        first = min(int(np.searchsorted(arls, arls[last] / 10)), last - 1)
        mean = rungs[0].window * self._p0
        reach = np.array([max(rung.upper - mean, 0) * (rung.direction != "down") for rung in rungs])
        reach = np.maximum(reach, [(mean - rung.lower) * (rung.direction != "up") for rung in rungs])
        x = (reach + 0.5) ** (2 if 0.2 < self._p0 < 0.8 else 1) + 1e-6 * np.arange(len(rungs))
        slope = math.log(arls[last] / arls[first]) / (x[last] - x[first])
        beyond = arls[last] * np.exp(np.minimum(slope * (x[last + 1 :] - x[last]), 50))
        return np.concatenate((arls[: last + 1], beyond))

    def _typical_delay(self, change: Change, spacing: float) -> float:
        """From the normal approximation; good to a factor of two, which is all that a search range needs."""
        if not change.shift:
            return min(spacing / 12, 150)
        sample = self._years.values[:: max(1, len(self._years.values) // 20_000)]
        gain = np.mean(np.abs(sample - self._years.centres.mean()) < change.shift) / 2
        return float(min(math.log(spacing) / (6 * max(gain, 1e-3) ** 2), spacing))

    def _delays(self, pairs: list[tuple[int, int]], change: Change, spacing: float) -> Floats:
        charts = np.array([(window, *_reach(self._rungs[window].limits[rung])) for window, rung in pairs])
        horizon = int(8 * self._typical_delay(change, spacing)) + int(charts[:, 0].max()) + 50
        horizon = min(horizon, len(self._years.values) // 10)
        signs = {"both": (1, -1), "up": (1,), "down": (-1,)}[self._direction]
        p0 = self._p0 if self._by_rate else math.nan
        each = (Change(sign * change.shift, change.scale) for sign in signs)
        return np.asarray(
            np.mean([mean_delays(self._years, charts, one, horizon, _DELAY_RUNS, p0) for one in each], axis=0)
        )


def _reach(rung: Limits) -> tuple[int, int]:
    """An unwatched side is moved far away, which lengthens the kernels' strides."""
    window, _, _, direction, lower, upper = rung
    return -window if direction == "up" else lower, 2 * window if direction == "down" else upper
