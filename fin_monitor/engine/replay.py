"""The one engine behind scans and backtests: observations in, designs and alarms out. It never looks ahead."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple

from fin_monitor.calibration.design import Design, hash_baseline
from fin_monitor.calibration.frequency import minimum_baseline
from fin_monitor.calibration.promise import Promise
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.chart import SIDES, Question, Side
from fin_monitor.charts.episodes import CLOSES, OPENS
from fin_monitor.data import Observations
from fin_monitor.engine.alarm import Alarm, Ending, raise_alarm
from fin_monitor.engine.record import Record
from fin_monitor.engine.state import Episode, State, advance, carried_over, first_state, with_episode
from fin_monitor.exceptions import InputError

Reason = Literal["first", "refit", "settings", "forced"]
Designer = Callable[[Observations, Settings, Promise | None], Design]


@dataclass(frozen=True)
class Period:
    """A design taking over, why, and the state it began with."""

    design: Design
    reason: Reason
    entry: State


class End(NamedTuple):
    day: date
    ending: Ending | None = None


@dataclass(frozen=True)
class Replay:
    """``periods`` and ``alarms`` are the new ones. ``closed`` ends episodes that were open at the start."""

    design: Design
    state: State
    periods: tuple[Period, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    closed: dict[tuple[Question, Side], End] = field(default_factory=dict)


def first_position(history: Observations, since: date, settings: Settings) -> int:
    """Where monitoring can begin: at ``since``, or as soon after as there is a baseline. May be past the end."""
    return max(history.count_before(since), shortest_baseline(history, settings))


def shortest_baseline(history: Observations, settings: Settings) -> int:
    minimum = minimum_baseline(history.dates, promised=settings.has_promise)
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
    """`calibrate`, except that a design made from the same baseline, settings and promise is used again."""

    def inherited(design: Design) -> Promise | None:
        return design.promise if design.promise and design.promise.after != design.baseline_end else None

    made = {(design.data_hash, design.settings, inherited(design)): design for design in known}

    def design(baseline: Observations, settings: Settings, promise: Promise | None) -> Design:
        from fin_monitor.calibration.calibrate import calibrate

        key = (hash_baseline(baseline), settings, promise)
        if key not in made:
            made[key] = calibrate(baseline, settings, promise)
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
    adopt: Mapping[int, Sequence[Alarm]] | None = None,
    benchmark: str | None = None,
) -> Replay:
    """Monitor ``history`` from position ``start`` to its end.

    ``changes`` orders a new design just before the observation at a position. Without ``resume`` it must
    hold one for ``start``. ``adopt`` has alarms from other charts, whose episodes go on from a position.
    """
    changes, adopt = dict(changes or {}), dict(adopt or {})
    run = _Replayer(history, start, make_design, resume, None if resume else changes.pop(start))
    due = False
    while True:
        if run.t in changes:
            run.take_over(*changes.pop(run.t))
        elif due and run.t < len(history):
            run.take_over(run.design.settings, "refit")
        for alarm in adopt.pop(run.t, ()):
            run.adopt(alarm)
        if run.t >= len(history):
            return Replay(run.design, run.state, tuple(run.periods), tuple(run.alarms), run.closed)
        # A CUSUM learns what the grace made of it only between blocks, so those must be a daily scan's.
        block = 1 if run.state.age < run.state.grace else 2 * run.design.year
        due = run.score(symbol, benchmark, min([len(history), run.t + block, *changes, *adopt]))


class _Replayer:
    """A replay in progress, just before the observation at position ``t``."""

    def __init__(
        self,
        history: Observations,
        t: int,
        make_design: Designer,
        resume: tuple[Design, State] | None,
        first: tuple[Settings, Reason] | None,
    ) -> None:
        self.history, self.t, self.make_design = history, t, make_design
        self.periods: list[Period] = []
        self.alarms: list[Alarm] = []
        self.closed: dict[tuple[Question, Side], End] = {}
        record = Record(Record().extended(history.values[:t], history.unit).drawdown)
        if resume is not None:
            self.design, self.state = resume[0], replace(resume[1], record=resume[1].record or record)
        elif first is not None:
            self.design = make_design(history[max(0, t - first[0].baseline) : t], first[0], None)
            self.state = first_state(self.design, record)
            self.periods.append(Period(self.design, first[1], self.state))

    def score(self, symbol: str, benchmark: str | None, stop: int) -> bool:
        """Tells whether a refit is due."""
        history, design = self.history, self.design
        step = advance(design, self.state, history.values, history.unit, self.t, stop)
        self.state = step.state
        for _, at, number, side, what, height in zip(*step.events or (), strict=True):
            chart, past = design.charts[number], history[: self.t + at + 1]
            if what == OPENS:
                self.alarms.append(raise_alarm(symbol, benchmark, past, design, chart, SIDES[side], height))
                if chart.question == "shift":
                    self.state = replace(self.state, changed_on=self.alarms[-1].change_date)
            elif what == CLOSES:
                self._end(chart.question, SIDES[side], End(past.day(-1)))
        self.t += step.taken
        return step.refit_is_due

    def take_over(self, settings: Settings, reason: Reason) -> None:
        """A refit in a shift's episode is one that has waited too long. That, or `calibrate`, accepts the shift."""
        history, t, old, state = self.history, self.t, self.design, self.state
        shifts = [episode for episode in state.episodes if episode.question == "shift"]
        own_past = settings.centre == "median"
        restarted: dict[Question, Ending] = {}
        if shifts and (reason == "forced" or (reason == "refit" and own_past)):
            restarted["shift"] = "calibrate" if reason == "forced" else "lasted"
            # Unasked, the baseline begins after the alarm, which is a rule that a simulation can follow too.
            after_alarm = history.day(min(max(0, t - max(episode.age for episode in shifts)), t - 1))
            if own_past:
                changed_on = state.changed_on if reason == "forced" else None
                state = replace(state, normal_from=changed_on or after_alarm)
        promise = old.promise if settings.promise_terms == old.settings.promise_terms else None
        if promise is None and (old.promise or settings.has_promise):
            restarted["shortfall"] = "settings"
            state = replace(state, record=state.record and Record(state.record.drawdown))

        begin, shortest = max(0, t - settings.baseline), shortest_baseline(history, settings)
        normal = history.count_before(state.normal_from or date.min)
        if t < shortest:
            raise InputError(f"These settings need a baseline of {shortest} observations, and there are {t}.")
        # Too few observations since the change make no baseline: the usual one serves until there are enough.
        if (
            t - normal >= shortest
            or restarted.get("shift") == "lasted"
            or old.baseline_start > history.day(begin)
        ):
            begin = max(begin, min(normal, t - shortest))
        self.design = self.make_design(history[begin:t], settings, promise)
        self.state = carried_over(state, old, self.design, restarted)
        if restarted.get("shift") == "calibrate" and (begin < normal or not own_past):
            muted = tuple(episode.side for episode in shifts)
            self.state = replace(
                self.state, grace=max(chart.window for chart in self.design.counts), muted=muted
            )
        elif state.age < state.grace and state.muted:
            self.state = replace(self.state, grace=state.grace - state.age, muted=state.muted)
        elif reason == "settings":
            self.state = replace(self.state, grace=old.lookback)
        for question, side, _ in state.episodes:
            if not self.state.is_open(question, side):
                self._end(question, side, End(history.day(t - 1), restarted.get(question, "settings")))
        self.periods.append(Period(self.design, reason, self.state))

    def adopt(self, alarm: Alarm) -> None:
        if not self.state.is_open(alarm.kind, alarm.direction):
            age = self.t - self.history.count_through(alarm.date)
            self.state = with_episode(self.state, self.design, Episode(alarm.kind, alarm.direction, age))
            if self.state.is_open(alarm.kind, alarm.direction):
                self.alarms.append(alarm)

    def _end(self, question: Question, side: Side, end: End) -> None:
        for index in reversed(range(len(self.alarms))):
            if (self.alarms[index].kind, self.alarms[index].direction) == (question, side):
                self.alarms[index] = replace(self.alarms[index], end_date=end.day, ending=end.ending)
                return
        self.closed[question, side] = end
