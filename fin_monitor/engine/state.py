"""A series' charts from one observation to the next."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.design import Design, Strength
from fin_monitor.charts.chart import QUESTIONS, SIDES, Block, Question, Side
from fin_monitor.charts.episodes import NEVER, POSITION, REFIT_DUE, Events, Memory, monitor
from fin_monitor.data import Floats, Unit
from fin_monitor.engine.record import Record
from fin_monitor.exceptions import InputError
from fin_monitor.jit import interpreted_if_little

Pairs = tuple[tuple[float, float], ...]
"""A number for each chart of a design and each side."""

_ONLY_RUN = np.zeros(1, np.int64)


class Episode(NamedTuple):
    """An open episode. ``age`` counts the observations since its alarm."""

    question: Question
    side: Side
    age: int


@dataclass(frozen=True)
class State:
    """``age`` counts the observations that the design has scored. The pairs are as in `episodes.Memory`.

    ``changed_on`` is the change date of the latest shift alarm, and no baseline reaches back before
    ``normal_from`` if it can be helped. ``trial_from`` belongs to the scan: see `scan.planning`.

    For the design's first ``grace`` observations, episodes that are older than it stay open, so that other
    settings do not end them at once. And no chart signals a shift on the ``muted`` sides, whose episodes were
    ended by hand: it would be the shift that has been reported.
    """

    age: int
    variance: float
    statistics: Pairs
    peaks: Pairs
    episodes: tuple[Episode, ...] = ()
    record: Record | None = None
    changed_on: date | None = None
    normal_from: date | None = None
    grace: int = 0
    muted: tuple[Side, ...] = ()
    trial_from: date | None = None

    def strength(self, design: Design, question: Question, side: Side) -> Strength | None:
        """Of an open episode: that of the chart which has gone furthest in it."""
        peaks = [pair[SIDES.index(side)] for pair in self.peaks]
        return max(
            (
                design.strength(number, peak)
                for number, (chart, peak) in enumerate(zip(design.charts, peaks, strict=True))
                if chart.question == question and peak > 0
            ),
            default=None,
        )

    def is_open(self, question: Question, side: Side) -> bool:
        return any(episode[:2] == (question, side) for episode in self.episodes)


class Step(NamedTuple):
    """What `advance` did: ``statistics[chart, side]`` has a value for each of the observations ``taken``."""

    state: State
    taken: int
    refit_is_due: bool
    statistics: Floats
    events: Events | None


def advance(design: Design, state: State, values: Floats, unit: Unit, start: int, stop: int) -> Step:
    """Score from ``start`` until ``stop``, or until a refit is due. Events count positions from ``start``."""
    if start < design.lookback:
        raise InputError("The history no longer fills the chart's window: run `fin-monitor calibrate`.")
    with interpreted_if_little(
        40 + (stop - start) * sum(1 + 4 * chart.reads_scores for chart in design.charts)
    ):
        return _advance(design, state, values, unit, start, stop)


def _advance(design: Design, state: State, values: Floats, unit: Unit, start: int, stop: int) -> Step:
    scores, variances = np.empty(0), None
    if any(chart.reads_scores for chart in design.charts):
        scaled, drift = values[start:stop] / design.sigma, design.settings.centre == "median"
        scores, variances = design.scoring.scores(scaled, state.variance, drift=drift)
    recent = np.array(values[start - design.lookback : stop], ndmin=2)
    block = Block(recent, scores[None], *np.array(design.levels)[:, None])
    opened = np.full((len(QUESTIONS), 2, 1), NEVER)
    for question, side, age in state.episodes:
        opened[QUESTIONS.index(question), SIDES.index(side)] = -1 - age
    clock = np.array([[0], [stop - start], [design.year - state.age], [0]])
    memory = Memory(np.array(state.statistics)[..., None], np.array(state.peaks)[..., None], opened, clock)
    statistics = np.empty((len(design.charts), 2, 1, stop - start))
    censor = partial(_with_grace, design, state) if state.age < state.grace else None
    table = monitor(design.charts, design.year, block, memory, _ONLY_RUN, statistics, censor)

    taken = int(clock[POSITION, 0])
    after = replace(
        state,
        record=state.record and state.record.extended(values[start : start + taken], unit),
        age=state.age + taken,
        variance=state.variance if variances is None else float(variances[taken]),
        statistics=_pairs(memory.statistics),
        peaks=_pairs(memory.peaks),
        episodes=tuple(
            Episode(QUESTIONS[slot // 2], SIDES[slot % 2], taken - 1 - position)
            for slot, position in enumerate(opened.ravel().tolist())
            if position != NEVER
        ),
    )
    events = Events.of(table) if len(table) else None
    return Step(after, taken, bool(taken >= clock[REFIT_DUE, 0]), statistics[:, :, 0, :taken], events)


def coast(design: Design, state: State, values: Floats, unit: Unit) -> State | None:
    """The state that `advance` gives for the last of ``values``, at a fifth of the cost; None unless all is quiet."""
    if not state.grace <= state.age < design.year or len(values) <= design.lookback:
        return None
    statistics, peaks = [], []
    for chart, before in zip(design.charts, state.peaks, strict=True):
        if (pair := chart.latest(values, design.levels)) is None:
            return None
        for side, value, limit, peak in zip(SIDES, pair, chart.limits, before, strict=True):
            if value <= 0 if peak > 0 else value > limit and side in chart.sides:
                return None
        statistics.append(pair)
        peaks.append((before[0] and max(before[0], pair[0]), before[1] and max(before[1], pair[1])))
    return replace(
        state,
        record=state.record and state.record.extended(values[-1:], unit),
        age=state.age + 1,
        statistics=tuple(statistics),
        peaks=tuple(peaks),
        episodes=tuple(episode._replace(age=episode.age + 1) for episode in state.episodes),
    )


def _with_grace(design: Design, state: State, statistics: Floats) -> Floats:
    seen = statistics.copy()
    early = seen[..., : state.grace - state.age]
    for number, chart in enumerate(design.charts):
        for at, side in enumerate(SIDES):
            if any(one[:2] == (chart.question, side) and one.age >= state.age for one in state.episodes):
                early[number, at] = np.maximum(early[number, at], 1e-9)
            elif side in state.muted and chart.question == "shift":
                early[number, at] = np.minimum(early[number, at], chart.limits[at])
    return seen


def first_state(design: Design, record: Record) -> State:
    blank = ((0.0, 0.0),) * len(design.charts)
    return State(0, design.scoring.variance, blank, blank, record=record)


def carried_over(state: State, old: Design, new: Design, restarted: Collection[Question]) -> State:
    """Open episodes carry over to a new design, and so does the evidence that the same charts gathered.

    Not so for the questions that are ``restarted``, nor for an episode that the new design has no chart for.
    """
    statistics, peaks = np.zeros((2, len(new.charts), 2))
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
        episodes=(),
        grace=0,
        muted=(),
    )
    for episode in state.episodes:
        if episode.question not in restarted:
            after = with_episode(after, new, episode)
    return after


def with_episode(state: State, design: Design, episode: Episode) -> State:
    """Opens it, if the design has charts for it. Unless one of those has signalled, it waits for them all."""
    side, peaks = SIDES.index(episode.side), np.array(state.peaks)
    own = [
        at
        for at, one in enumerate(design.charts)
        if one.question == episode.question and episode.side in one.sides
    ]
    if not own:
        return state
    if not peaks[own, side].any():
        peaks[own, side] = [max(design.charts[number].limits[side], 1e-9) for number in own]
    return replace(state, peaks=_pairs(peaks), episodes=(*state.episodes, episode))


def _pairs(array: Floats) -> Pairs:
    return tuple((up, down) for up, down in array.reshape(-1, 2).tolist())
