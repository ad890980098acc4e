"""A bench on which every chart meets the same simulated returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.paths import Noise, Path, simulate
from fin_monitor.calibration.runs import Runs
from fin_monitor.charts.chart import Chart
from fin_monitor.charts.episodes import NEVER
from fin_monitor.data import Floats, Ints
from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison.peers import Peer
from fin_monitor.research.comparison.runs import DISCARDED, Sample, Trial, passages, peer_runs

LONGEST_WINDOW = 630
"""Half the default baseline, as in a design."""

# In units of the target ARL. Runs start so far apart that few reach into the next one's returns.
_STRIDE = 3
_SAMPLE_STEPS = 1 << 20
# About one run in three gets through a warm-up of one ARL without a false alarm.
_STEADY_STARTS = 3
_BATCH = 8
_BLOCK_AT_ONE_SIGMA, _LONGEST_BLOCK = 24, 224
_PILOT_RUNS, _PILOT_CAP = 250, 4
_GRID, _PASSES = 24, 6
_PILOT_LIMITS = np.geomspace(1e-4, 1e7, 700)


@dataclass(frozen=True, eq=False)
class Rival:
    """A peer chart on raw or on standardised returns. ``setting`` names its parameters."""

    peer: Peer
    standardised: bool = False
    setting: str = ""
    limit: float = math.nan

    def run_lengths(self, sample: Sample, trial: Trial) -> Ints:
        return peer_runs(self.peer, self.limit, self.standardised, sample, trial)


@dataclass(frozen=True, eq=False)
class Ours:
    """Charts that fin-monitor runs together."""

    charts: tuple[Chart, ...]
    refits: Refits
    setting: str

    def run_lengths(self, sample: Sample, trial: Trial) -> Ints:
        """As `peer_runs`, through the code that raises fin-monitor's alarms."""
        path = Path(sample.values, sample.innovations.astype(np.float32), sample.volatility)
        runs = Runs(self.charts, self.refits._replace(year=NEVER // 2), path, sample.starts)
        quiet = np.flatnonzero(runs.delays(trial.warm_up, steps=_LONGEST_BLOCK) > trial.warm_up)
        lengths = np.full((len(sample.starts), len(trial.shifts)), DISCARDED)
        for column, shift in enumerate(trial.shifts):
            shifted = runs.copies(quiet)
            shifted.change(-shift if trial.only_down else shift * (1 - 2 * (quiet % 2)))
            # A run is charted in whole blocks: long ones cost less a step, and waste more after an alarm.
            steps = round(_BLOCK_AT_ONE_SIGMA / max(shift, _BLOCK_AT_ONE_SIGMA / _LONGEST_BLOCK))
            lengths[quiet, column] = shifted.delays(trial.cap, steps=steps)
        return lengths


Contender = Rival | Ours


class Mean(NamedTuple):
    """A mean run length. ``capped`` of its runs were stopped without a signal and count as the cap."""

    value: float
    se: float
    capped: int


@dataclass(frozen=True)
class Bench:
    """``noise`` is in units of σ. Benches whose ``seed`` differs share no returns."""

    noise: Noise
    arl0: float
    runs: int
    seed: tuple[int, ...]
    cap_in_arls: float = 40

    @property
    def cap(self) -> int:
        return round(self.cap_in_arls * self.arl0)

    def fresh(self, stage: int, runs: int | None = None) -> "Bench":
        return replace(self, seed=(*self.seed, stage), runs=runs or self.runs)

    def returns(self, steps: int, part: int = 0) -> tuple[Floats, Floats]:
        """In-control returns and their innovations."""
        seed = np.random.SeedSequence(self.seed[0], spawn_key=(*self.seed[1:], part)).generate_state(
            1, np.uint64
        )
        path = simulate(self.noise, steps, int(seed[0]))
        return path.values, path.innovations.astype(np.float64)

    def arl0s(self, charts: Sequence[Contender]) -> list[Mean]:
        return [means[0] for means in self.delays(charts, (0.0,), steady=False)]

    def delays(
        self, charts: Sequence[Contender], shifts: Sequence[float], *, steady: bool
    ) -> list[list[Mean]]:
        """For each chart, the mean run length at each shift."""
        trial = Trial(np.array(shifts, float), round(self.arl0) if steady else 0, self.cap)
        return [[self._mean(column) for column in found.T] for found in self.run_lengths(charts, trial)]

    def run_lengths(self, charts: Sequence[Contender], trial: Trial) -> list[Ints]:
        """For each chart, a row for each run and a column for each shift."""
        found: list[list[Ints]] = [[] for _ in charts]
        for sample in self.samples(self.runs * (_STEADY_STARTS if trial.warm_up else 1)):
            for chart, parts in zip(charts, found, strict=True):
                parts.append(chart.run_lengths(sample, trial).astype(np.int32))
        return [np.concatenate(parts) for parts in found]

    def reachable(self, rivals: Sequence[Rival]) -> list[Rival]:
        """Leaves out a CUSUM whose reference is so high that it seldom signals even with a limit of zero."""
        curves = self.fresh(0, _PILOT_RUNS)._arl_curves(rivals, [_PILOT_LIMITS[:1]] * len(rivals), self.cap)
        return [rival for rival, curve in zip(rivals, curves, strict=True) if curve[0] < self.arl0 / 2]

    def calibrated(self, rivals: Sequence[Rival]) -> list[Rival]:
        """The same charts with the limits that give the target ARL from a zero start.

        One pass of a run gives its length under every limit. A short pilot finds the range worth the pass.
        """
        pilot = self.fresh(0, _PILOT_RUNS)
        rough = pilot._arl_curves(rivals, [_PILOT_LIMITS] * len(rivals), round(_PILOT_CAP * self.arl0))
        grids = {
            rival: np.interp(self.arl0 * np.geomspace(0.65, 1.3, _GRID), curve, _PILOT_LIMITS)
            for rival, curve in zip(rivals, rough, strict=True)
        }
        limits: dict[Rival, float] = {}
        for _ in range(_PASSES):
            left = [rival for rival in rivals if rival not in limits]
            curves = self._arl_curves(left, [grids[rival] for rival in left], self.cap)
            for rival, curve in zip(left, curves, strict=True):
                low, high = grids[rival][[0, -1]]
                reach = min(max(high / low, 1.01) ** 2, 4)
                if curve[0] > self.arl0:
                    grids[rival] = np.geomspace(low / reach, low, _GRID)
                elif curve[-1] < self.arl0:
                    grids[rival] = np.geomspace(high, high * reach, _GRID)
                else:
                    limits[rival] = float(np.interp(math.log(self.arl0), np.log(curve), grids[rival]))
            if all(rival in limits for rival in rivals):
                return [replace(rival, limit=limits[rival]) for rival in rivals]
        raise InputError(
            f"Under this noise some charts have no limit that gives an in-control ARL of {self.arl0:g}. "
            "Try a larger --arl0, or a model with a less persistent volatility."
        )

    def _arl_curves(self, rivals: Sequence[Rival], grids: Sequence[Floats], cap: int) -> list[Floats]:
        totals = [np.zeros(len(grid)) for grid in grids]
        for sample in self.samples(self.runs):
            for rival, grid, total in zip(rivals, grids, totals, strict=True):
                x = sample.innovations if rival.standardised else sample.values
                total += passages(rival.peer, x, sample.starts, grid, cap)
        return [total / self.runs for total in totals]

    def samples(self, runs: int) -> Iterator[Sample]:
        """Memory stays flat however many runs are asked for."""
        stride = round(_STRIDE * self.arl0)
        size = 2 * (_SAMPLE_STEPS // (2 * stride))
        for part, done in enumerate(range(0, runs, size)):
            starts = LONGEST_WINDOW + stride * np.arange(min(size, runs - done))
            yield Sample(
                *self.returns(int(starts[-1]) + stride + self.cap, part), self.noise.volatility, starts
            )

    def _mean(self, lengths: Ints) -> Mean:
        lengths = lengths[lengths != DISCARDED]
        if len(lengths) < 2 * _BATCH:
            raise InputError(
                "Too few runs got through the warm-up without a false alarm: ask for more --runs."
            )
        cut = np.minimum(lengths, self.cap)
        # A long run shares returns with the next, so the error comes from batches of neighbours.
        batches = cut[: len(cut) // _BATCH * _BATCH].reshape(-1, _BATCH).mean(axis=1)
        se = batches.std(ddof=1) * math.sqrt(_BATCH / len(cut))
        return Mean(float(cut.mean()), float(se), int(np.sum(lengths > self.cap)))
