"""Rules for giving up on a strategy, each with its limit set for one false-alarm target."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fin_monitor.calibration.choice import SEARCH_ALARMS, Problem
from fin_monitor.calibration.paths import Noise, Path, simulate
from fin_monitor.calibration.runs import Runs
from fin_monitor.calibration.settings import PROMISE_CHANCE, PROMISE_YEARS, Settings
from fin_monitor.calibration.window_kernels import Change
from fin_monitor.charts.bet import Bet, score
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.limits import smallest_k
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Ints
from fin_monitor.questions.promise.dependence import Dependence
from fin_monitor.questions.promise.wager import Strategy, Terms, make_wager, shortfall_chart
from fin_monitor.research.comparison import peers
from fin_monitor.research.comparison.bench import LONGEST_WINDOW, Bench, Contender, Ours, Rival
from fin_monitor.research.comparison.ours import known_levels
from fin_monitor.research.comparison.runs import Sample, Trial, passages

_WINDOWS = 24
# In σ. Neighbours are half a per cent apart, and a limit is interpolated between them.
_LIMITS = np.geomspace(1e-3, 1e4, 3200)
_KNOWN = 1 << 18


@dataclass(frozen=True, eq=False)
class _Noise:
    noise: Noise

    def simulate(self, steps: int, seed: int) -> Path:
        return simulate(self.noise, steps, seed)


@dataclass(frozen=True, eq=False)
class _OurBet(Ours):
    """It reads its own scores, of returns that have the promised ``mean`` or one shift less all along."""

    bet: Bet
    mean: float

    def run_lengths(self, sample: Sample, trial: Trial) -> Ints:
        (fall,) = trial.shifts
        scores = score(self.bet.rule, self.bet.size, sample.values + self.mean - fall).scores
        runs = Runs(self.charts, self.refits, Path(scores, scores.astype(np.float32)), sample.starts)
        return runs.delays(trial.cap, steps=self.refits.year)[:, None]


def three_years(bench: Bench, charts: list[Contender], fall: float) -> list[Ints]:
    """For each chart, its run lengths when the mean is ``fall`` σ below the promise from the start."""
    return [found[:, 0] for found in bench.run_lengths(charts, Trial(np.array([fall]), 0, bench.cap, True))]


class Stops:
    """For a promised ``mean`` that may ``fall``, both in σ an observation. ``bench`` has runs of three years.

    Without an ``arl0`` the target is fin-monitor's default under a promise. Windows are filled from a
    ``baseline`` in which the promise was kept.
    """

    def __init__(self, bench: Bench, mean: float, fall: float, baseline: int, arl0: float | None) -> None:
        self._bench, self._mean, self._fall, self._arl0 = bench, mean, fall, arl0
        self._baseline, self._year = min(baseline, 2 * LONGEST_WINDOW), bench.cap // PROMISE_YEARS
        steps = max(bench.runs, SEARCH_ALARMS) * round(arl0 or bench.cap)
        self._path, refits = known_levels(bench, steps)
        self._problem = Problem(
            Settings(direction="down"),
            0.5,
            refits._replace(baseline=self._baseline, year=self._year),
            arl0 or -bench.cap / math.log1p(-PROMISE_CHANCE),
            1.0,
            "first" if arl0 else "chance",
            LONGEST_WINDOW,
        )

    def drawdown(self) -> Rival:
        rival = Rival(peers.drawdown(self._mean))
        if self._arl0:
            (rival,) = Bench(self._bench.noise, self._arl0, self._bench.runs, self._bench.seed).calibrated(
                [rival]
            )
        else:
            rival = self._for_chance(rival, PROMISE_CHANCE)
        depth = rival.limit / math.sqrt(self._year)
        return replace(rival, setting=f"a drawdown of {depth:.2f} times the yearly volatility")

    def cone(self, like: Ours) -> Rival:
        """A cone is left early or hardly ever, and has no ARL0. It then gets the three-year chance of ``like``."""
        chance = PROMISE_CHANCE
        if self._arl0:
            chance = float(np.mean(three_years(self._bench, [like], 0.0)[0] <= self._bench.cap))
        rival = self._for_chance(Rival(peers.cone()), chance)
        return replace(rival, setting=f"a total {rival.limit:.2f}·σ·√t below the promise")

    def count(self) -> Ours:
        """Of many windows, each at its narrowest limit that meets the target, the one that is quickest."""
        problem, longest = self._problem, self._baseline // 2
        windows = np.unique(
            np.geomspace(max(2, longest / 16), longest, _WINDOWS).round().astype(int)
        ).tolist()
        if self._arl0:
            centres = problem.refits.yearly_levels(self._path, scored=False)[0]
            search, change = problem.search(self._path, centres, 0.5), Change(self._fall)
            rungs = [rung for window in windows if (rung := search.best([window], change, self._arl0))]
        else:
            rungs = self._rungs_for_chance(windows)
        # A short baseline may allow no window with a limit so rare. That count never signals.
        charts = [CountChart.on(rung, self._fall) for rung in rungs or [Limits.of(longest, 99, 0.5, "down")]]
        counts = [
            Ours(
                (chart,),
                problem.refits,
                f"fewer than {chart.lower} of the last {chart.window} above the centre",
            )
            for chart in charts
        ]
        lengths = three_years(self._bench, [*counts], self._fall)
        return counts[int(np.argmin([found.mean() for found in lengths]))]

    def ours(self) -> Ours:
        """Designed from a long baseline, so that it too knows the noise."""
        noise, problem = _Noise(self._bench.noise), self._problem
        returns = self._path.values[:_KNOWN]
        strategy = Strategy(
            returns, np.ones(len(returns)), np.zeros(len(returns), np.bool_), noise, 1.0, Dependence(), False
        )
        sigma = float(returns.std(ddof=1))
        terms = Terms(True, self._mean / sigma, (self._mean - self._fall) / sigma)
        wager = make_wager(strategy, terms, self._year, self._bench.seed[0])
        path = wager.paths.simulate(len(self._path.values), self._bench.seed[0] + 1)
        problem = replace(problem, refits=wager.refits)
        chart = shortfall_chart(wager, problem, path, len(path.values) / problem.spacing)
        setting = f"CUSUM stake={chart.stake:.3f} h={chart.threshold:.2f}, from {chart.head_start:.2f}"
        return _OurBet((chart,), wager.refits, setting, wager.bet, self._mean)

    def _for_chance(self, rival: Rival, chance: float) -> Rival:
        """A run that has signalled under a limit is no longer for being allowed one more observation."""
        cap, quiet = self._bench.cap, np.zeros(len(_LIMITS))
        for sample in self._bench.samples(self._bench.runs):
            longer, shorter = (
                passages(rival.peer, sample.values, sample.starts, _LIMITS, most) for most in (cap + 1, cap)
            )
            quiet += longer - shorter
        return replace(rival, limit=float(np.interp(1 - chance, quiet / self._bench.runs, _LIMITS)))

    def _rungs_for_chance(self, windows: list[int]) -> list[Limits]:
        span, centre = self._bench.cap, self._problem.refits.known.centre
        sums, rungs = np.cumsum(self._path.values > centre, dtype=np.int32), []
        for window in windows:
            counts = sums[window:] - sums[:-window]
            lowest = np.sort(counts[: len(counts) // span * span].reshape(-1, span).min(axis=1))
            lower = int(lowest[int(PROMISE_CHANCE * len(lowest))])
            if lower > 0:
                rungs.append(Limits.of(window, smallest_k(window, window / 2 - lower), 0.5, "down"))
        return rungs
