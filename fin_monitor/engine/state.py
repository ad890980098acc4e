"""A series' charts from one observation to the next."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.design import Design, Strength
from fin_monitor.calibration.promise import bet_returns, cash_taken_off
from fin_monitor.charts.bet import Size, score
from fin_monitor.charts.chart import QUESTIONS, SIDES, Block, Chart, Question, Side
from fin_monitor.charts.episodes import NEVER, POSITION, REFIT_DUE, Events, Memory, monitor
from fin_monitor.data import Floats, Ints
from fin_monitor.engine.views import view_for
from fin_monitor.exceptions import InputError
from fin_monitor.jit import interpreted_if_little
from fin_monitor.record import Record, View

Pairs = tuple[tuple[float, float], ...]
"""A number for each chart of a design and each side."""

_ONLY_RUN = np.zeros(1, np.int64)
# A promise's design lasts a year by the calendar, with room for a month's end that a weekend moves.
_PROMISE_YEAR = timedelta(days=370)


class Episode(NamedTuple):
    """An open episode. ``age`` counts its question's observations since its alarm."""

    question: Question
    side: Side
    age: int


@dataclass(frozen=True)
class State:
    """``age`` counts the observations that the design has scored. The pairs are as in `episodes.Memory`.

    ``monitored`` counts them since the promise, or else since monitoring began; version 1.0 did not. ``variance``
    and ``size`` are the volatility forecasts for the next return: the CUSUMs' and the bet's.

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
    monitored: int | None = None
    changed_on: date | None = None
    normal_from: date | None = None
    grace: int = 0
    muted: tuple[Side, ...] = ()
    trial_from: date | None = None
    size: Size | None = None
    is_ruined: bool = False

    def strength(self, design: Design, question: Question, side: Side) -> Strength | None:
        """Of an open episode: that of the chart which has gone furthest in it. Ruin is no matter of chance."""
        peaks = [pair[SIDES.index(side)] for pair in self.peaks]
        return max(
            (
                design.strength(number, peak)
                for number, (chart, peak) in enumerate(zip(design.charts, peaks, strict=True))
                if chart.question == question and peak > 0 and not self.is_ruined
            ),
            default=None,
        )

    def is_open(self, question: Question, side: Side) -> bool:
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
    """Score the rows from ``start`` until ``stop``, or until the first question is due for a refit."""
    step = Step(state, stop, False, [(np.empty(0, np.int64), np.empty((2, 0)))] * len(design.charts), [])
    work = 40 + (stop - start) * sum(1 + 4 * chart.reads_scores for chart in design.charts)
    with interpreted_if_little(work):
        for question in design.questions:
            step = _advance_question(
                design, question, view_for(history, design, question), start, step, refits
            )
    return step._replace(events=sorted(step.events, key=lambda event: event.row))


def _advance_question(
    design: Design, question: Question, view: View, start: int, step: Step, refits: bool
) -> Step:
    numbers = [number for number, chart in enumerate(design.charts) if chart.question == question]
    charts, state, leads = [design.charts[number] for number in numbers], step.state, numbers[0] == 0
    first, last = view.count_rows_before(start), view.count_rows_before(step.stop)
    lookback = max(chart.lookback for chart in charts)
    if first < lookback:
        raise InputError("The history no longer fills the chart's window: run `fin-monitor calibrate`.")

    scores, variances = _scores(design, state, view, first, last) if leads else (np.empty(0), None)
    block = Block(
        np.array(view.values[first - lookback : last], ndmin=2),
        scores[None],
        *np.array(design.levels)[:, None],
    )
    opened = np.full((len(QUESTIONS), 2, 1), NEVER)
    for episode in state.episodes:
        if episode.question == question:
            opened[QUESTIONS.index(question), SIDES.index(episode.side)] = -1 - episode.age
    year_ends = _rest_of_year(design, state, view, first) if leads and refits else NEVER // 2
    clock = np.array([[0], [last - first], [year_ends], [0]])
    values, peaks = np.array(state.statistics), np.array(state.peaks)
    memory = Memory(values[numbers, :, None], peaks[numbers, :, None], opened, clock)
    statistics = np.empty((len(charts), 2, 1, last - first))
    # The grace is counted in the first question's observations, and the other question has gone second.
    graced = replace(state, age=state.age - step.statistics[0][0].size) if state.grace else state
    censor = partial(_with_grace, charts, graced) if refits and graced.age < state.grace else None
    table = monitor(charts, design.year, block, memory, _ONLY_RUN, statistics, censor)

    taken = int(clock[POSITION, 0])
    rows = view.rows[first : first + taken]
    values[numbers], peaks[numbers] = memory.statistics[..., 0], memory.peaks[..., 0]
    episodes = [episode for episode in state.episodes if episode.question != question] + [
        Episode(question, side, taken - 1 - position)
        for side, position in zip(SIDES, opened[QUESTIONS.index(question), :, 0].tolist(), strict=True)
        if position != NEVER
    ]
    state = replace(state, statistics=_pairs(values), peaks=_pairs(peaks), episodes=tuple(sorted(episodes)))
    for place, number in enumerate(numbers):
        step.statistics[number] = rows, statistics[place, :, 0, :taken]
    for _, at, place, side, what, height in zip(*Events.of(table) if len(table) else (), strict=True):
        step.events.append(Event(int(rows[at]), charts[place], SIDES[side], int(what), float(height)))
    if not leads:
        return step._replace(state=state)

    state = replace(
        state,
        age=state.age + taken,
        monitored=None if state.monitored is None else state.monitored + taken,
        variance=state.variance if variances is None else float(variances[taken]),
        size=state.size and bet_scores(design, state.size, view[first : first + taken])[1],
    )
    if taken < clock[REFIT_DUE, 0]:
        return step._replace(state=state)
    return step._replace(state=state, stop=int(rows[-1]) + 1 if taken else start, refit_is_due=True)


def _scores(design: Design, state: State, view: View, first: int, last: int) -> tuple[Floats, Floats | None]:
    """The scores that the first question's charts read, if any, and the CUSUMs' variance forecasts."""
    if state.size is not None:
        return bet_scores(design, state.size, view[first:last])[0], None
    if not any(chart.reads_scores for chart in design.charts):
        return np.empty(0), None
    scaled = view.values[first:last] / design.sigma
    return design.scoring.scores(scaled, state.variance, drift=design.settings.centre == "median")


def bet_scores(design: Design, size: Size, part: Record) -> tuple[Floats, Size]:
    assert design.bet is not None
    settings, periods = design.settings, part.days * design.per_year / YEAR_DAYS
    scores, _, after = score(
        design.bet.rule, size, bet_returns(part, settings), periods, cash_taken_off(part, settings)
    )
    return scores, after


def _rest_of_year(design: Design, state: State, view: View, first: int) -> int:
    """The observations, from the one at ``first``, after which a refit is due."""
    if design.bet is None:
        return design.year - state.age
    inside = view.count_through(design.baseline_end + _PROMISE_YEAR)
    # The year is known to be over only when a later date has come, and each design scores something.
    return max(inside - first, int(state.age == 0)) if inside < len(view) else NEVER // 2


def _with_grace(charts: list[Chart], state: State, statistics: Floats) -> Floats:
    seen = statistics.copy()
    early = seen[..., : state.grace - state.age]
    for number, chart in enumerate(charts):
        for at, side in enumerate(SIDES):
            if any(one[:2] == (chart.question, side) and one.age >= state.age for one in state.episodes):
                early[number, at] = np.maximum(early[number, at], 1e-9)
            elif side in state.muted and chart.question == "shift":
                early[number, at] = np.minimum(early[number, at], chart.limits[at])
    return seen


def first_state(design: Design) -> State:
    starts, blank = tuple(chart.start for chart in design.charts), ((0.0, 0.0),) * len(design.charts)
    return State(
        0, design.scoring.variance, starts, blank, monitored=0, size=design.bet.size if design.bet else None
    )


def carried_over(state: State, old: Design, new: Design, restarted: Collection[Question]) -> State:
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
        size=new.bet.size if new.bet else None,
        episodes=state.episodes if state.is_ruined else (),
        grace=0,
        muted=(),
    )
    for episode in () if state.is_ruined else state.episodes:
        if episode.question not in restarted:
            age = (
                episode.age if new.period == old.period else round(episode.age * new.per_year / old.per_year)
            )
            after = with_episode(after, new, episode._replace(age=age))
    return after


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
