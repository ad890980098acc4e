"""The whole procedure on a simulated path: estimated levels, yearly refits, episodes, all charts together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.baselines import Refits, estimate_levels
from fin_monitor.calibration.design import Charts, Delay
from fin_monitor.calibration.paths import Path
from fin_monitor.charts.procedure import CLOSED, DOWN, UP, Memory, Rules, Span, Stream, blank_memory, watch
from fin_monitor.charts.volatility import Volatility, next_variance
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

_BATCHES = 48
_DELAY_STARTS = 700
_DELAY_YEARS = 10
_CHUNK = 32


class Estimate(NamedTuple):
    value: float
    se: float


class Filter(NamedTuple):
    """What it takes to standardise a path again once a shift is added to it."""

    volatility: Volatility
    innovations: NDArray[np.float32]
    clip: float


def as_stream(path: Path, clip: float, *, scored: bool) -> Stream:
    scores = np.clip(path.innovations, -clip, clip, dtype=np.float64) if scored else np.empty(0)
    return Stream(path.values, scores)


def alarm_rate(charts: Charts, refits: Refits, stream: Stream) -> Estimate:
    """False alarms an observation, in the long run."""
    start, stop = refits.baseline, len(stream.values)
    positions = alarm_positions(charts.rules, refits, stream, start, stop, stop)
    counts, _ = np.histogram(positions, _BATCHES, (start, stop))
    return _batch_mean(counts * _BATCHES / (stop - start))


def first_alarms(charts: Charts, refits: Refits, stream: Stream, roughly: float) -> tuple[Estimate, Floats]:
    """The mean run from the start of monitoring to a false alarm, and the mean alarms over `early_spans`."""
    # Runs overlap, so starts closer together than a run is long would add work but hardly any precision.
    last = max(len(stream.values) - int(12 * roughly) - 2 * refits.year, len(stream.values) // 2)
    stride = max(1, min(int(roughly), (last - refits.baseline) // (2 * _BATCHES)))
    starts = np.arange(refits.baseline, last, stride)
    runs, early = _cold_starts(charts.rules, refits, stream, starts, early_spans(refits.year))
    return _batch_mean(np.array([batch.mean() for batch in np.array_split(runs, _BATCHES)])), early


def early_spans(year: int) -> Ints:
    return np.unique([max(1, round(share * year)) for share in (0, 1 / 16, 1 / 4, 1 / 2, 1, 2)])


def delays(
    charts: Charts, refits: Refits, stream: Stream, filter_: Filter, shifts: dict[float, float]
) -> tuple[Delay, ...]:
    """Delays for ``shifts``, which maps a shift in σ to its size on the path.

    A shift begins half a year into a design, at a time when no episode is open, and the design is held.
    """
    signs = {"both": [1, -1], "up": [1], "down": [-1]}[charts.direction]
    horizon = max(_DELAY_YEARS * refits.year, 4 * charts.longest_window)
    last = len(stream.values) - horizon - refits.year - _CHUNK
    starts = np.linspace(refits.baseline, last, _DELAY_STARTS).astype(np.int64)
    moves = np.outer(list(shifts.values()), signs).ravel()
    found = _shifted_runs(charts.rules, refits, stream, filter_, starts, moves, horizon)
    return tuple(
        Delay(
            shift,
            mean=float(np.minimum(runs, horizon).mean()),
            median=float(np.median(runs)),
            within_year=float(np.mean(runs <= refits.year)),
            missed=float(np.mean(runs > horizon)),
        )
        for shift, runs in zip(shifts, np.split(found, len(shifts), axis=1), strict=True)
    )


def _batch_mean(batches: Floats) -> Estimate:
    """Long batches are all but independent, whatever the dependence within them."""
    return Estimate(float(batches.mean()), float(batches.std(ddof=1) / math.sqrt(len(batches))))


@kernel
def alarm_positions(rules: Rules, refits: Refits, stream: Stream, start: int, stop: int, enough: int) -> Ints:
    """Monitor from ``start`` to ``stop``, or only to ``enough`` once there has been an alarm."""
    memory = blank_memory(len(rules.references))
    alarms, count = np.empty(16, np.int64), 0
    levels, refit_from = estimate_levels(refits, stream, start), start + refits.year
    t = start
    while t < (enough if count else stop):
        up, down = memory.episodes[UP], memory.episodes[DOWN]
        if t >= refit_from and up == CLOSED and down == CLOSED:
            levels, refit_from = estimate_levels(refits, stream, t), t + refits.year
        t = watch(rules, levels, stream, memory, Span(t, enough if count else stop, refit_from))
        for side, before in ((UP, up), (DOWN, down)):
            if before == CLOSED and memory.episodes[side] != CLOSED:
                if count == len(alarms):
                    alarms = np.concatenate((alarms, alarms))
                alarms[count] = t - 1
                count += 1
    return alarms[:count]


@kernel
def _cold_starts(
    rules: Rules, refits: Refits, stream: Stream, starts: Ints, spans: Ints
) -> tuple[Floats, Floats]:
    runs, early = np.empty(len(starts)), np.zeros(len(spans))
    stop = len(stream.values)
    for run, start in enumerate(starts):
        alarms = alarm_positions(rules, refits, stream, start, stop, start + spans[-1])
        runs[run] = (alarms[0] + 1 if len(alarms) else stop) - start
        for position in alarms:
            for s in range(len(spans)):
                early[s] += position - start < spans[s]
    return runs, early / len(starts)


@kernel
def _shifted_runs(
    rules: Rules, refits: Refits, stream: Stream, filter_: Filter, starts: Ints, moves: Floats, horizon: int
) -> Ints:
    """A row for each usable start, a column for each move; above ``horizon`` where no alarm came."""
    longest, scored = rules.windows.max(), len(rules.references) > 0
    shifted = Stream(np.empty(longest + horizon + _CHUNK), np.zeros(longest + horizon + _CHUNK))
    found, rows = np.full((len(starts), len(moves)), horizon + 1), 0
    never = 1 << 62
    for start in starts:
        levels, before = estimate_levels(refits, stream, start), blank_memory(len(rules.references))
        change, t = start + refits.year // 2, start
        while t < change:
            t = watch(rules, levels, stream, before, Span(t, change, never))
        if before.episodes[UP] != CLOSED or before.episodes[DOWN] != CLOSED:
            continue
        origin = change - longest
        for t in range(longest):
            shifted.values[t] = stream.values[origin + t]
        for column, move in enumerate(moves):
            memory = Memory(before.cusums.copy(), before.episodes.copy())
            side = UP if move > 0 else DOWN
            innovation = filter_.innovations[change]
            variance = (stream.values[change] / innovation) ** 2 if innovation != 0 else 1.0
            t = filled = longest
            while t < longest + horizon and memory.episodes[side] == CLOSED:
                if t == filled:
                    filled += _CHUNK
                    for u in range(t, filled):
                        value = shifted.values[u] = stream.values[origin + u] + move
                        if scored:
                            score = value / math.sqrt(variance)
                            shifted.scores[u] = min(max(score, -filter_.clip), filter_.clip)
                            variance = next_variance(filter_.volatility, variance, value)
                t = watch(rules, levels, shifted, memory, Span(t, filled, never))
            if memory.episodes[side] != CLOSED:
                found[rows, column] = t - longest
        rows += 1
    return found[:rows]
