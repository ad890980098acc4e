"""A series' charts from one observation to the next."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.design import Design, Strength
from fin_monitor.charts.bet import Size
from fin_monitor.charts.chart import DOWN, SIDES, Block, Chart, Side
from fin_monitor.charts.episodes import (
    BREAKS_THROUGH,
    CLOSES,
    LONGEST_EPISODE,
    NEVER,
    RESTS,
    Events,
    Memory,
    monitor,
)
from fin_monitor.data import Floats, Ints, Status
from fin_monitor.engine.views import view_for
from fin_monitor.exceptions import InputError
from fin_monitor.question import Question, every_question
from fin_monitor.record import Record

Pairs = tuple[tuple[float, float], ...]
"""A number for each chart of a design and each side."""

_ONLY_RUN = np.zeros(1, np.int64)


class Episode(NamedTuple):
    """An open episode. ``age`` counts its question's observations since its alarm."""

    question: str
    side: Side
    age: int


@dataclass(frozen=True)
class State:
    """``age`` counts the observations that the design has scored. The pairs are as in `episodes.Memory`.

    ``monitored`` counts them since the question that leads began; version 1.0 did not. ``variance`` and ``size`` are
    that question's volatility forecasts for the next return. The size is None until the design has scored something.

    ``changed_on`` is the change date of the latest alarm that could be accepted as the new normal. No baseline
    reaches back before ``normal_from``, if it can be helped.

    If `calibrate` accepts a change so soon that the baseline is still mostly from before it, the charts would report
    it again at once. So they ignore the ``accepted`` sides until the design's age is ``accepted_for``.

    ``furthest`` has, for an open episode, the strength of its charts that have since come to rest or been replaced.
    """

    age: int
    variance: float
    statistics: Pairs
    peaks: Pairs
    episodes: tuple[Episode, ...] = ()
    monitored: int | None = None
    changed_on: date | None = None
    normal_from: date | None = None
    accepted: tuple[Side, ...] = ()
    accepted_for: int = 0
    size: Size | None = None
    is_ruined: bool = False
    furthest: tuple[tuple[str, Side, Strength], ...] = ()

    @property
    def ignored(self) -> tuple[Side, ...]:
        return self.accepted if self.age < self.accepted_for else ()

    def strength(self, design: Design, question: str, side: Side) -> Strength | None:
        """Of an open episode: the furthest that any chart has gone in it. Ruin is no matter of chance."""
        if self.is_ruined or not every_question()[question].is_a_test:
            return None
        peaks = [pair[SIDES.index(side)] for pair in self.peaks]
        found = [
            design.strength(number, peak)
            for number, (chart, peak) in enumerate(zip(design.charts, peaks, strict=True))
            if chart.question == question and peak > 0
        ]
        return max([*found, *(one[2] for one in self.furthest if one[:2] == (question, side))], default=None)

    def is_open(self, question: str, side: Side) -> bool:
        return any(episode[:2] == (question, side) for episode in self.episodes)


class Event(NamedTuple):
    """``what`` happened at a ``row`` of the record, as in `episodes.Events`."""

    row: int
    chart: Chart
    side: Side
    what: int
    height: float


class Step(NamedTuple):
    """What `advance` did before it came to the row ``stop``.

    ``statistics`` has, for each chart, the rows at which it took an observation, and its value by side at each.
    """

    state: State
    stop: int
    refit_is_due: bool
    statistics: list[tuple[Ints, Floats]]
    events: list[Event]


def advance(
    design: Design, state: State, history: Record, start: int, stop: int, *, refits: bool = True
) -> Step:
    """Score the rows from ``start`` until ``stop``, or until a refit is due.

    The question that leads goes first, since it decides when that is. The others then follow to the same row.
    """
    step = Step(state, stop, False, [(np.empty(0, np.int64), np.empty((2, 0)))] * len(design.charts), [])
    for question in design.asked:
        step = _advance_question(design, question, history, start, step, refits)
    return step._replace(events=sorted(step.events, key=lambda event: event.row))


def advance_limits(design: Design, state: State, history: Record, start: int, stop: int) -> Step:
    """Score those rows for the limits alone. They need no baseline, so they also hold while one is gathered."""
    step = Step(state, stop, False, [(np.empty(0, np.int64), np.empty((2, 0)))] * len(design.charts), [])
    for question in design.asked:
        if not question.is_a_test and start < stop:
            step = _advance_question(design, question, history, start, step, refits=False)
    return step


def _advance_question(
    design: Design, question: Question, history: Record, start: int, step: Step, refits: bool
) -> Step:
    numbers = [number for number, chart in enumerate(design.charts) if chart.question == question.kind]
    charts, state = [design.charts[number] for number in numbers], step.state
    view, lookback = view_for(history, design, question.kind), max(chart.lookback for chart in charts)
    first, last = view.count_rows_before(start), view.count_rows_before(step.stop)
    if first < lookback:
        raise InputError("The history no longer fills the chart's window: run `fin-monitor calibrate`.")

    def laid_out(column: Floats) -> Floats:
        return np.array(column[first - lookback : last], ndmin=2)

    scores, scored = question.scores(design, state, view[first:last])
    inputs = {name: laid_out(view.inputs.get(name, view.values * np.nan)) for name in question.inputs}
    block = Block(laid_out(view.values), scores[None], *np.array(design.levels)[:, None])._replace(
        inputs=inputs,
        spans=laid_out(view.spans(design.per_year))
        if Status.GAP.value in view.status[first - lookback : last]
        else None,
    )

    # The series is one run, whose positions count from the block's first observation.
    sets_pace = question is design.lead and refits
    memory, statistics = Memory.blank(len(charts), _ONLY_RUN), np.empty((len(charts), 2, 1, last - first))
    values, peaks = np.array(state.statistics), np.array(state.peaks)
    memory.statistics[..., 0], memory.peaks[..., 0], memory.until[0] = (
        values[numbers],
        peaks[numbers],
        last - first,
    )
    memory.year_ends[0] = question.until_refit(design, state, view, first) if sets_pace else NEVER // 2
    for episode in (episode for episode in state.episodes if episode.question == question.kind):
        memory.opened[SIDES.index(episode.side)] = -1 - episode.age
    longest_wait = LONGEST_EPISODE * design.year * question.accepts_change
    ignored = state.ignored if sets_pace else ()
    shortest = 0 if question.is_a_test else design.year // 12
    table = monitor(
        charts,
        block,
        memory,
        _ONLY_RUN,
        statistics,
        longest_wait=longest_wait,
        shortest=shortest,
        ignored=ignored,
    )

    taken = int(memory.position[0])
    rows = view.rows[first : first + taken]
    for place, number in enumerate(numbers):
        step.statistics[number] = rows, statistics[place, :, 0, :taken]
        for at in (charts[place].breaks_through(block) - lookback).tolist():
            if 0 <= at < taken:
                height = float(statistics[place, DOWN, 0, at])
                step.events.append(Event(int(rows[at]), charts[place], "down", BREAKS_THROUGH, height))
    furthest = {one[:2]: one[2] for one in state.furthest}
    for _, at, place, side, what, height in zip(*Events.of(table) if len(table) else (), strict=True):
        step.events.append(Event(int(rows[at]), charts[place], SIDES[side], int(what), float(height)))
        if what == RESTS and question.is_a_test:
            reached = design.strength(numbers[place], float(height))
            furthest[question.kind, SIDES[side]] = max(
                reached, furthest.get((question.kind, SIDES[side]), reached)
            )
        elif what == CLOSES:
            furthest.pop((question.kind, SIDES[side]), None)
    values[numbers], peaks[numbers] = memory.statistics[..., 0], memory.peaks[..., 0]
    episodes = [episode for episode in state.episodes if episode.question != question.kind] + [
        Episode(question.kind, side, taken - 1 - position)
        for side, position in zip(SIDES, memory.opened[:, 0].tolist(), strict=True)
        if position != NEVER
    ]
    if first + taken < last:
        scored = question.scores(design, state, view[first : first + taken])[1]
    counted = taken * (question is design.lead)
    state = replace(
        scored,
        age=state.age + counted,
        monitored=None if state.monitored is None else state.monitored + counted,
        statistics=_pairs(values),
        peaks=_pairs(peaks),
        episodes=tuple(sorted(episodes)),
        furthest=tuple((*which, strength) for which, strength in sorted(furthest.items())),
    )
    if taken < memory.refit_due[0]:
        return step._replace(state=state)
    return step._replace(state=state, stop=int(rows[-1]) + 1 if taken else start, refit_is_due=True)


def first_state(design: Design) -> State:
    starts, blank = tuple(chart.start for chart in design.charts), ((0.0, 0.0),) * len(design.charts)
    return State(age=0, variance=design.scoring.variance, statistics=starts, peaks=blank, monitored=0)


def primed(state: State, design: Design, monitored: Record) -> State:
    """For the charts that count from the start of monitoring. ``monitored`` is the record since then."""
    found = (chart.primed(monitored.values) for chart in design.charts)
    return replace(
        state, statistics=tuple(new or old for new, old in zip(found, state.statistics, strict=True))
    )


def carried_over(state: State, old: Design, new: Design, restarted: Collection[str]) -> State:
    """Open episodes carry over to a new design, and so does the evidence that the same charts gathered.

    Not so for the questions that are ``restarted``, nor for an episode that the new design has no chart for.
    """
    statistics, peaks = np.array([chart.start for chart in new.charts]), np.zeros((len(new.charts), 2))
    for number, chart in enumerate(new.charts):
        place = [one.kind for one in new.charts[:number]].count(chart.kind)
        alike = [
            at
            for at, one in enumerate(old.charts)
            if (one.kind, one.question) == (chart.kind, chart.question)
        ]
        if place < len(alike) and chart.question not in restarted:
            before, watched = alike[place], [side in chart.sides for side in SIDES]
            if old.charts[before].name == chart.name:
                statistics[number], peaks[number] = (
                    state.statistics[before],
                    np.multiply(state.peaks[before], watched),
                )
            else:
                as_far = (
                    np.divide(chart.limits, np.maximum(old.charts[before].limits, 0.5)) * state.peaks[before]
                )
                peaks[number] = as_far * watched
    after = replace(
        state,
        age=0,
        variance=new.scoring.variance,
        statistics=_pairs(statistics),
        peaks=_pairs(peaks),
        size=None,
        episodes=state.episodes if state.is_ruined else (),
        accepted=(),
        accepted_for=0,
    )
    for episode in () if state.is_ruined else state.episodes:
        if episode.question not in restarted:
            age = (
                episode.age if new.period == old.period else round(episode.age * new.per_year / old.per_year)
            )
            after = with_episode(after, new, episode._replace(age=age))
    reached = ((kind, side, state.strength(old, kind, side)) for kind, side, _ in sorted(after.episodes))
    return replace(
        after, furthest=tuple((kind, side, strength) for kind, side, strength in reached if strength)
    )


def with_episode(state: State, design: Design, episode: Episode) -> State:
    """Opens it, if the design has charts for it. Unless one of those has signalled, it waits for them all."""
    side, peaks = SIDES.index(episode.side), np.array(state.peaks)
    own = [
        at
        for at, one in enumerate(design.charts)
        if one.question == episode.question and episode.side in one.sides and one.rule(design.period)
    ]
    if not own:
        return state
    if not peaks[own, side].any():
        peaks[own, side] = [max(design.charts[number].limits[side], 1e-9) for number in own]
    return replace(state, peaks=_pairs(peaks), episodes=(*state.episodes, episode))


def _pairs(array: Floats) -> Pairs:
    return tuple((up, down) for up, down in array.reshape(-1, 2).tolist())
