"""The one engine behind scans and backtests: a record in, designs and alarms out. It never looks ahead."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from fin_monitor.calibration.design import Design, hash_baseline, lead_part
from fin_monitor.calibration.promise import Promise, make_promise
from fin_monitor.calibration.settings import DEFAULT_ARL0, Settings
from fin_monitor.charts.chart import Question, Side
from fin_monitor.charts.episodes import CLOSES, OPENS
from fin_monitor.engine.alarm import Alarm, Ending, raise_alarm, ruin_alarm
from fin_monitor.engine.state import Episode, State, advance, carried_over, first_state, with_episode
from fin_monitor.engine.views import Baselines, baselines_at, cadence_of, check_baseline, paces, view_for
from fin_monitor.exceptions import InputError
from fin_monitor.record import Record
from fin_monitor.version import __version__

Reason = Literal["first", "refit", "settings", "forced"]
Designer = Callable[[Record, Record, Settings, Promise | None], Design]
"""From the record so far, a baseline, the settings and the promise that still holds, if any."""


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


def design_spans(history: Record, designs: Sequence[Design]) -> list[tuple[Design, int, int]]:
    """Each design with the positions it scored: from, and up to."""
    starts = [history.count_through(design.baseline_end) for design in designs]
    return list(zip(designs, starts, [*starts[1:], len(history)], strict=False))


def designer(known: Iterable[Design] = ()) -> Designer:
    """`calibrate`, except that a design made from the same baseline, settings and promise is used again.

    A promise that version 1.1 read from a baseline stays as it was frozen, though its design is made anew.
    """
    made, frozen = {}, []
    for one in known:
        if one.is_outdated:
            frozen.append(one)
        else:
            made[one.data_hash, one.baseline_end, one.settings, one.promise] = one

    def design(past: Record, baseline: Record, settings: Settings, promise: Promise | None) -> Design:
        from fin_monitor.calibration.calibrate import calibrate

        if settings.has_promise:
            promise = make_promise(past, baseline, settings, promise or _as_frozen(frozen, past, settings))
        key = (hash_baseline(lead_part(baseline, settings)), past.day(-1), settings, promise)
        if key not in made:
            made[key] = replace(calibrate(baseline, settings, promise), baseline_end=past.day(-1))
        return made[key]

    return design


def _as_frozen(outdated: Sequence[Design], past: Record, settings: Settings) -> Promise | None:
    """Version 1.1 dated a promise by the last scored return before it, and now any return does."""
    scored = past.view(None, signs=True)
    for design in outdated:
        promise, same_terms = design.promise, design.settings.promise_terms == settings.promise_terms
        # With cash, a ratio is another promise than the one that was made before cash.
        is_kept = past.cash is None or settings.target == "baseline"
        if promise and same_terms and is_kept and scored.day(-1) <= promise.after <= past.day(-1):
            error = promise.error * design.per_year if settings.target == "baseline" else 0.0
            return replace(promise, after=past.day(-1), error=0.0, yearly_error=error)
    return None


def replay(
    symbol: str,
    history: Record,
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
    run = _Replayer(symbol, benchmark, history, start, make_design)
    if resume is None:
        run.begin(*changes.pop(start))
    else:
        run.design, run.state = resume
    due, end = False, len(history) - history.is_ruined
    while True:
        if run.t in changes:
            run.take_over(*changes.pop(run.t))
        elif run.t < end and (due or run.t == run.next_change_of_cadence()):
            run.take_over(run.design.settings, "refit")
        for alarm in adopt.pop(run.t, ()):
            run.adopt(alarm)
        if run.t >= len(history):
            return Replay(run.design, run.state, tuple(run.periods), tuple(run.alarms), run.closed)
        if run.t == end:
            run.ruin()
            continue
        # A CUSUM learns what the grace made of it only between blocks, so those must be a daily scan's.
        block = 1 if run.state.age < run.state.grace else 2 * run.design.year
        due = run.score(min([end, run.t + block, run.next_change_of_cadence(), *changes, *adopt]))


class _Replayer:
    """A replay in progress, just before the observation at position ``t``."""

    design: Design
    state: State

    def __init__(
        self, symbol: str, benchmark: str | None, history: Record, t: int, make_design: Designer
    ) -> None:
        self.symbol, self.benchmark, self.history, self.t = symbol, benchmark, history, t
        self.make_design, self.paces = make_design, paces(history)
        self.periods: list[Period] = []
        self.alarms: list[Alarm] = []
        self.closed: dict[tuple[Question, Side], End] = {}

    def begin(self, settings: Settings, reason: Reason) -> None:
        check_baseline(self.history, settings)
        baselines = baselines_at(self.history, settings, self.t)
        self.design = self._design(baselines, baselines.before(self.t), None)
        self.state = first_state(self.design)
        self.periods.append(Period(self.design, reason, self.state))

    def score(self, stop: int) -> bool:
        """Tells whether a refit is due."""
        step = advance(self.design, self.state, self.history, self.t, stop)
        self.state, self.t = step.state, step.stop
        for row, chart, side, what, height in step.events:
            if what == OPENS:
                alarm = raise_alarm(self.symbol, self.history, row, self.design, chart, side, height)
                self.alarms.append(replace(alarm, benchmark=self.benchmark))
                if chart.question == "shift":
                    self.state = replace(self.state, changed_on=alarm.change_date)
            elif what == CLOSES:
                self._end(chart.question, side, End(self.history.day(row)))
        return step.refit_is_due

    def ruin(self) -> None:
        """It has an alarm of its own, whatever is watched, and its episode takes the place of all others for good."""
        alarm = ruin_alarm(self.symbol, self.history, self.design)
        for question, side, _ in self.state.episodes:
            self._end(question, side, End(self.history.day(self.t - 1), "ruin"))
        self.alarms.append(replace(alarm, benchmark=self.benchmark))
        episodes, age = (Episode(alarm.kind, alarm.direction, 0),), self.state.age + 1
        self.state, self.t = replace(self.state, episodes=episodes, age=age, is_ruined=True), self.t + 1

    def next_change_of_cadence(self) -> int:
        """The position from which a design should have another cadence, or else the end."""
        own, settings = cadence_of(self.history, self.design), self.design.settings
        for t in (self.t + np.flatnonzero(self.paces[self.t :] != own)).tolist():
            if self._follows(int(self.paces[t]), own, settings):
                if t >= (earliest := Baselines(self.history, settings, int(self.paces[t])).earliest):
                    return int(t)
                if earliest > len(self.history):
                    break
        return len(self.history)

    @staticmethod
    def _follows(pace: int, own: int, settings: Settings) -> bool:
        """A target or a window in observations would mean something else in shorter periods."""
        return pace > own or (settings.arl0 in (None, DEFAULT_ARL0) and settings.window is None)

    def _baselines(self, settings: Settings, reason: Reason) -> Baselines:
        """At the cadence that suits today, if there is a baseline for it."""
        own, found = cadence_of(self.history, self.design), baselines_at(self.history, settings, self.t)
        if self.t < found.earliest or (reason == "refit" and not self._follows(found.cadence, own, settings)):
            found = Baselines(self.history, settings, own)
        if self.t < found.earliest:
            there_are = found.shortest - (found.earliest - self.t)
            raise InputError(
                f"These settings need a baseline of {found.shortest} observations, and there are {there_are}."
            )
        return found

    def _design(self, baselines: Baselines, baseline: Record, promise: Promise | None) -> Design:
        design = self.make_design(self.history[: self.t], baseline, baselines.settings, promise)
        # A design of an earlier release that is used again stays as it was stored.
        is_older = design.cadence is None and design.version != __version__
        return design if is_older else replace(design, cadence=baselines.cadence)

    def take_over(self, settings: Settings, reason: Reason) -> None:
        """A refit in a shift's episode is one that has waited too long. That, or `calibrate`, accepts the shift."""
        history, t, old, state = self.history, self.t, self.design, self.state
        check_baseline(history, settings)
        baselines = self._baselines(settings, reason)
        same_cadence = baselines.cadence == cadence_of(history, old)
        shifts = [episode for episode in state.episodes if episode.question == "shift"]
        own_past = settings.centre == "median"
        restarted: dict[Question, Ending] = {}
        if shifts and (reason == "forced" or (reason == "refit" and own_past and same_cadence)):
            restarted["shift"] = "calibrate" if reason == "forced" else "lasted"
            # Unasked, the baseline begins after the alarm, which is a rule that a simulation can follow too.
            signs = view_for(history, old)
            now = signs.count_rows_before(t)
            after_alarm = signs.day(min(max(0, now - max(episode.age for episode in shifts)), now - 1))
            if own_past:
                changed_on = state.changed_on if reason == "forced" else None
                state = replace(state, normal_from=changed_on or after_alarm)
        promise = old.promise if settings.promise_terms == old.settings.promise_terms else None
        if promise is None and (old.promise or settings.has_promise):
            restarted["shortfall"] = "settings"
            state = replace(state, monitored=0)

        # Too few observations since the change make no baseline: the usual one serves until there are enough.
        was_cut = same_cadence and old.baseline_start > lead_part(baselines.before(t), settings).day(0)
        baseline = baselines.before(
            t, state.normal_from, insist=was_cut or restarted.get("shift") == "lasted"
        )
        self.design = self._design(baselines, baseline, promise)
        self.state = carried_over(state, old, self.design, restarted)
        holds_change = baseline.day(0) < (state.normal_from or date.min)
        if restarted.get("shift") == "calibrate" and (holds_change or not own_past):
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
        if not self.state.is_open(alarm.kind, alarm.direction) and not self.state.is_ruined:
            view = view_for(self.history, self.design, alarm.kind)
            age = view.count_rows_before(self.t) - view.count_through(alarm.date)
            self.state = with_episode(self.state, self.design, Episode(alarm.kind, alarm.direction, age))
            if self.state.is_open(alarm.kind, alarm.direction):
                self.alarms.append(alarm)

    def _end(self, question: Question, side: Side, end: End) -> None:
        for index in reversed(range(len(self.alarms))):
            if (self.alarms[index].kind, self.alarms[index].direction) == (question, side):
                self.alarms[index] = replace(self.alarms[index], end_date=end.day, ending=end.ending)
                return
        self.closed[question, side] = end
