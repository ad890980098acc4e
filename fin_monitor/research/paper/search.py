"""The search for limits and windows. Simulation goes where a decision is close, and stops where it is not.

This follows the paper: a known centre, every window, and the smallest k that surely meets the target. A live
design (`calibration.window_search`) has an estimated centre and a tenth of a second.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from fin_monitor.charts.limits import Direction, count_sd
from fin_monitor.charts.rungs import Limits, nearest_rung
from fin_monitor.research.paper.markov import MAX_EXACT_WINDOW, survival
from fin_monitor.research.paper.run_length import MAX_CAP
from fin_monitor.research.paper.simulation import Signs, cost, run_lengths

FULL_EFFORT = 4e9
"""The most work spent on one question, in units of simulation.cost."""

_SURE = 4.0  # Standard errors.
_CHEAP_EXACT_WINDOW = 14
_FIRST_RUNS = 64
_MOST_RUNS_AT_ONCE = 1 << 20
_ROUND_EFFORT = 5e8
_FINALISTS = 12


@dataclass
class Tally:
    """The runs of one chart so far. An exact answer has no error, and no runs."""

    runs: int = 0
    total: float = 0.0
    squares: float = 0.0
    exact: float | None = None

    @property
    def mean(self) -> float:
        return self.total / self.runs if self.exact is None else self.exact

    def verdict(self, target: float) -> int:
        """1 if the mean surely reaches the target, −1 if it surely does not, else 0."""
        if self.exact is not None:
            return 1 if self.exact >= target * (1 - 1e-9) else -1
        # A few runs can understate the spread, which in control is about the mean or more.
        sd = max(math.sqrt(max(self.squares / self.runs - self.mean**2, 0.0)), target)
        margin = _SURE * sd / math.sqrt(self.runs)
        return (self.mean > target + margin) - (self.mean < target - margin)


class Search:
    """Charts measured against one in-control ARL.

    In control, signs are independent with chance p0 under every named noise, GARCH included, because its
    innovations are symmetric. Only delays depend on the noise.
    """

    def __init__(self, target: float, p0: float, direction: Direction, seed: int, threads: int | None):
        self.target, self.p0, self.direction = target, p0, direction
        self._seed, self._threads = seed, threads
        self._tallies: dict[tuple[Limits, float], Tally] = {}

    def widest(self, window: int) -> Limits | None:
        return nearest_rung(window, math.inf, self.p0, self.direction)

    def first_rung(self, window: int, effort: float, *, doubt: bool | None = None) -> Limits | None:
        """The narrowest limits that meet the target, if any do.

        Where ``effort`` leaves that in doubt the answer is ``doubt``, or by default that of the estimate.
        """
        rung = nearest_rung(window, self._low_guess(window), self.p0, self.direction)
        if rung and self.meets(rung, effort, doubt):
            while (below := rung.narrower()) and self.meets(below, effort, doubt):
                rung = below
            return rung
        while rung and not self.meets(rung, effort, doubt):
            rung = rung.wider()
        return rung

    def meets(self, limits: Limits, effort: float, doubt: bool | None = None) -> bool:
        tally = self.in_control(limits)
        while not (verdict := tally.verdict(self.target)):
            if tally.runs * cost(limits, self.p0, self.target) < effort:
                self._extend(tally, limits, self.p0, 0.0, tally.runs)
            elif doubt is False and limits.window <= MAX_EXACT_WINDOW:
                tally.exact = _exact_mean(limits, self.p0)
            else:
                return tally.mean >= self.target if doubt is None else doubt
        return verdict > 0

    def in_control(self, limits: Limits) -> Tally:
        return self._tally(limits, self.p0, 0.0)

    def mean(self, limits: Limits, signs: Signs, shift: float, effort: float) -> float:
        """The ARL after a shift, from about this much work."""
        tally = self._tally(limits, signs, shift)
        while tally.exact is None:
            wanted = effort / cost(limits, signs, tally.mean) - tally.runs
            if wanted < tally.runs / 4:
                break
            self._extend(tally, limits, signs, shift, math.ceil(wanted))
        return tally.mean

    def quickest(self, windows: range, signs: Signs, shift: float) -> Limits | None:
        """The chart with the least delay among those that surely meet the target.

        Every window enters a race. Each round shares the same work among the quickest third of the last
        round, and gives a chart near the target the benefit of the doubt. The leaders then have to prove it.
        """
        field: dict[int, tuple[float, Limits]] = {}

        def measure(window: int, effort: float, doubt: bool) -> None:
            if rung := self.first_rung(window, effort, doubt=doubt):
                field[window] = self.mean(rung, signs, shift, min(effort, _ROUND_EFFORT / 2)), rung
            else:
                field.pop(window, None)

        racing = list(windows)
        while len(racing) > 3:
            for window in racing:
                measure(window, _ROUND_EFFORT / len(racing), doubt=True)
            racing = sorted(field, key=field.__getitem__)[: len(racing) // 3]
        proven: set[int] = set()
        while racing:
            for window in racing:
                measure(window, FULL_EFFORT / 4, doubt=False)
                proven.add(window)
            leaders = sorted(field, key=field.__getitem__)[:1]
            enough = len(proven) >= _FINALISTS and bool(proven & field.keys())
            racing = [window for window in leaders if window not in proven and not enough]
        return min((field[window] for window in proven & field.keys()), default=(0, None))[1]

    def _low_guess(self, window: int) -> float:
        """A k just too small, as narrow limits are the cheap ones to try. ARL0 is near M / (sides·k·φ(k))."""
        k, sides = 2.0, 2 if self.direction == "both" else 1
        for _ in range(4):
            k = math.sqrt(2 * math.log(max(self.target * sides * k / (window * math.sqrt(2 * math.pi)), 1.1)))
        return k - 1 / count_sd(window, self.p0)

    def _tally(self, limits: Limits, signs: Signs, shift: float) -> Tally:
        if (limits, shift) not in self._tallies:
            tally = self._tallies[limits, shift] = Tally()
            if limits.window <= _CHEAP_EXACT_WINDOW and not isinstance(signs, tuple):
                tally.exact = _exact_mean(limits, signs)
            else:
                # With a window far beyond the target, a few long runs carry the mean.
                runs = _FIRST_RUNS * min(math.ceil(limits.window / self.target), 64)
                self._extend(tally, limits, signs, shift, runs)
        return self._tallies[limits, shift]

    def _extend(self, tally: Tally, limits: Limits, signs: Signs, shift: float, runs: int) -> None:
        # A run this long is no more than evidence that the chart is far beyond the target.
        cap = min(int(30 * (self.target + limits.window)), MAX_CAP)
        seed = (self._seed, 2 + (shift != 0), limits.window, limits.lower, limits.upper, tally.runs)
        runs = min(runs, _MOST_RUNS_AT_ONCE)
        lengths = run_lengths(limits, signs, runs, cap, seed, self._threads).astype(float)
        tally.runs += runs
        tally.total += float(lengths.sum())
        tally.squares += float((lengths * lengths).sum())


@lru_cache(maxsize=256)
def _exact_mean(limits: Limits, p1: float) -> float:
    chain = survival(limits, p1)
    return chain.mean if chain.hazard else math.inf
