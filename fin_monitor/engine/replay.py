"""The one engine behind scans and backtests: observations in, designs and alarms out. It never looks ahead."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

from fin_monitor.calibration.design import Design, hash_baseline
from fin_monitor.calibration.frequency import minimum_baseline
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.chart import SIDES, Question, Side
from fin_monitor.charts.episodes import CLOSES, OPENS
from fin_monitor.data import Observations
from fin_monitor.engine.alarm import Alarm, raise_alarm
from fin_monitor.engine.state import State, advance, entry_state
from fin_monitor.exceptions import InputError

Reason = Literal["first", "refit", "settings", "forced"]
Designer = Callable[[Observations, Settings], Design]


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
    closed: dict[tuple[Question, Side], date] = field(default_factory=dict)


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


def design_spans(history: Observations, designs: Sequence[Design]) -> list[tuple[Design, int, int]]:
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
    closed: dict[tuple[Question, Side], date] = {}

    def take_over(t: int, settings: Settings, reason: Reason) -> tuple[Design, State]:
        design = make_design(history[max(0, t - settings.baseline) : t], settings)
        periods.append(Period(design, reason, entry_state(design, current)))
        return design, periods[-1].entry

    t, current, due = start, resume, False
    while True:
        if t in pending or current is None:
            current = take_over(t, *pending.pop(t))
        elif t < len(history) and due:
            current = take_over(t, current[0].settings, "refit")
        design, state = current
        if t >= len(history):
            return Replay(design, state, tuple(periods), tuple(alarms), closed)
        step = advance(design, state, history.values, t, min([len(history), t + 2 * design.year, *pending]))
        for _, at, number, side, what, height in zip(*step.events or (), strict=True):
            chart = design.charts[number]
            if what == OPENS:
                alarms.append(raise_alarm(symbol, history[: t + at + 1], design, chart, SIDES[side], height))
            elif what == CLOSES:
                _end_episode(alarms, closed, (chart.question, SIDES[side]), history.day(t + at))
        t, current, due = t + step.taken, (design, step.state), step.refit_is_due


def _end_episode(
    alarms: list[Alarm], closed: dict[tuple[Question, Side], date], which: tuple[Question, Side], day: date
) -> None:
    for index in reversed(range(len(alarms))):
        if (alarms[index].kind, alarms[index].direction) == which:
            alarms[index] = replace(alarms[index], end_date=day)
            return
    closed[which] = day
