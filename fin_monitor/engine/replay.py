"""The one engine behind scans and backtests: observations in, designs and alarms out. It never looks ahead."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np

from fin_monitor.calibration.design import Design, hash_baseline
from fin_monitor.calibration.frequency import minimum_baseline
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.procedure import CLOSED, Memory, Span, Stream, watch
from fin_monitor.data import Floats, Observations
from fin_monitor.engine.alarm import SIDES, Alarm, Side, raise_alarm
from fin_monitor.exceptions import InputError

Reason = Literal["first", "refit", "settings", "forced"]
Designer = Callable[[Observations, Settings], Design]

_NO_SCORES = np.empty(0)


@dataclass(frozen=True)
class State:
    """What a design carries from one observation to the next. ``age`` counts the observations it scored."""

    age: int
    variance: float
    episodes: tuple[int, ...]
    cusums: tuple[tuple[float, ...], ...]

    def is_open(self, side: Side) -> bool:
        return self.episodes[SIDES.index(side)] != CLOSED

    def refit_is_due(self, design: Design) -> bool:
        """Never during an episode: the new baseline would absorb the shift."""
        return self.age >= design.year and all(episode == CLOSED for episode in self.episodes)


@dataclass(frozen=True)
class Period:
    """A design taking over, why, and the state it began with."""

    design: Design
    reason: Reason
    entry: State


@dataclass(frozen=True)
class Replay:
    """``periods`` and ``alarms`` are the new ones. ``closed`` ends episodes that were open at the start."""

    design: Design
    state: State
    periods: tuple[Period, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    closed: dict[Side, date] = field(default_factory=dict)


def first_position(history: Observations, since: date, settings: Settings) -> int:
    """Where monitoring can begin: at ``since``, or as soon after as there is a baseline. May be past the end."""
    return max(history.count_before(since), shortest_baseline(history, settings))


def shortest_baseline(history: Observations, settings: Settings) -> int:
    minimum = minimum_baseline(history.dates)
    if settings.baseline < minimum and len(history) > 1:
        raise InputError(
            f"--baseline {settings.baseline} is too short for a series of this frequency: use {minimum} or more."
        )
    return max(minimum, 2 * (settings.window or 0))


def stretches(history: Observations, designs: Sequence[Design]) -> list[tuple[Design, int, int]]:
    """Each design with the positions it scored: from, and up to."""
    starts = [history.count_through(design.baseline_end) for design in designs]
    return list(zip(designs, starts, [*starts[1:], len(history)], strict=False))


def designer(known: Iterable[Design] = ()) -> Designer:
    """`calibrate`, except that a design made from the same baseline and settings is used again."""
    made = {(design.data_hash, design.settings): design for design in known}

    def design(baseline: Observations, settings: Settings) -> Design:
        from fin_monitor.calibration.calibrate import calibrate

        key = (hash_baseline(baseline), settings)
        if key not in made:
            made[key] = calibrate(baseline, settings)
        return made[key]

    return design


def replay(
    symbol: str,
    history: Observations,
    start: int,
    *,
    make_design: Designer,
    resume: tuple[Design, State] | None = None,
    changes: Mapping[int, tuple[Settings, Reason]] | None = None,
) -> Replay:
    """Monitor ``history`` from position ``start`` to its end.

    ``changes`` orders a new design just before the observation at a position. Without ``resume`` it must
    hold one for ``start``.
    """
    pending = dict(changes or {})
    periods: list[Period] = []
    alarms: list[Alarm] = []
    closed: dict[Side, date] = {}

    def take_over(t: int, settings: Settings, reason: Reason) -> tuple[Design, State]:
        design = make_design(history[max(0, t - settings.baseline) : t], settings)
        periods.append(Period(design, reason, _entry_state(design, current)))
        return design, periods[-1].entry

    t, current = start, resume
    while True:
        if t in pending or current is None:
            current = take_over(t, *pending.pop(t))
        elif t < len(history) and current[1].refit_is_due(current[0]):
            current = take_over(t, current[0].settings, "refit")
        design, before = current
        if t >= len(history):
            return Replay(design, before, tuple(periods), tuple(alarms), closed)
        t, after = advance(design, before, history.values, t, min([len(history), *pending]))
        current = design, after
        for number, side in enumerate(SIDES):
            if after.is_open(side) and not before.is_open(side):
                alarms.append(raise_alarm(symbol, history[:t], side, after.episodes[number], design))
            elif before.is_open(side) and not after.is_open(side):
                _end_episode(alarms, closed, side, history.day(t - 1))


def advance(design: Design, state: State, values: Floats, start: int, stop: int) -> tuple[int, State]:
    """Score from ``start`` until ``stop``, an episode opens or closes, or a refit is due."""
    origin = start - design.charts.longest_window
    if origin < 0:
        raise InputError("The history no longer fills the chart's window: run `fin-monitor calibrate`.")
    values, start, stop = values[origin:stop], start - origin, stop - origin
    scores, variances = _NO_SCORES, None
    if design.charts.cusums:
        scaled, drift = values[start:] / design.sigma, design.settings.centre == "median"
        new, variances = design.scoring.scores(scaled, state.variance, drift=drift)
        scores = np.concatenate((np.zeros(start), new))
    memory = Memory(np.array(state.cusums, np.float64), np.array(state.episodes, np.int64))
    span = Span(start, stop, start + design.year - state.age)
    end = watch(design.charts.rules, design.levels, Stream(values, scores), memory, span)
    return origin + end, State(
        age=state.age + end - start,
        variance=state.variance if variances is None else float(variances[end - start]),
        episodes=tuple(memory.episodes.tolist()),
        cusums=tuple(map(tuple, memory.cusums.tolist())),
    )


def _entry_state(design: Design, previous: tuple[Design, State] | None) -> State:
    """Open episodes carry over to a new design, and so does the evidence that the same CUSUMs gathered."""
    references = [rule.reference for rule in design.charts.cusums]
    episodes: tuple[int, ...] = (CLOSED, CLOSED)
    cusums: tuple[tuple[float, ...], ...] = ((0.0,) * len(references),) * 2
    if previous is not None:
        episodes = previous[1].episodes
        if references == [rule.reference for rule in previous[0].charts.cusums]:
            cusums = previous[1].cusums
    return State(0, design.scoring.variance, episodes, cusums)


def _end_episode(alarms: list[Alarm], closed: dict[Side, date], side: Side, day: date) -> None:
    for index in reversed(range(len(alarms))):
        if alarms[index].direction == side:
            alarms[index] = replace(alarms[index], end_date=day)
            return
    closed[side] = day
