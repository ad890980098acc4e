"""The one engine behind scans and backtests: a record in, designs and alarms out. It never looks ahead."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from fin_monitor.calibration.calibrate import calibrate, windows_to_keep
from fin_monitor.calibration.design import Design, hash_baseline, lead_part
from fin_monitor.calibration.settings import DEFAULT_ARL0, Settings
from fin_monitor.charts.chart import Side
from fin_monitor.charts.episodes import BREAKS_THROUGH, CLOSES, OPENS
from fin_monitor.engine.alarm import Alarm, Ending, raise_alarm, ruin_alarm
from fin_monitor.engine.state import (
    Episode,
    State,
    Step,
    advance,
    advance_limits,
    carried_over,
    first_state,
    primed,
)
from fin_monitor.engine.views import Baselines, baselines_at, cadence_of, paces, view_for
from fin_monitor.exceptions import InputError
from fin_monitor.question import asked_by, every_question
from fin_monitor.record import Record
from fin_monitor.version import __version__

Reason = Literal["first", "refit", "settings", "forced"]
Designer = Callable[[Record, Record, Settings, Design | None], Design]
"""From the record so far, a baseline, the settings, and the design before if it asked the same on the same terms."""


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
    closed: dict[tuple[str, Side], End] = field(default_factory=dict)


def design_spans(history: Record, designs: Sequence[Design]) -> list[tuple[Design, int, int]]:
    """Each design with the positions it scored: from, and up to."""
    starts = [history.count_through(design.baseline_end) for design in designs]
    return list(zip(designs, starts, [*starts[1:], len(history)], strict=False))


def designer(known: Iterable[Design] = ()) -> Designer:
    """`calibrate`, except that a design made from the same baseline, settings and frozen terms is used again."""
    stored = list(known)
    made = {
        (one.data_hash, one.baseline_end, one.settings, one.promise, one.earlier_windows): one
        for one in stored
        if not one.is_outdated
    }

    def design(past: Record, baseline: Record, settings: Settings, previous: Design | None) -> Design:
        frozen = asked_by(settings)[0].freeze(past, baseline, settings, previous, stored)
        key = (hash_baseline(lead_part(baseline, settings)), past.day(-1), settings, frozen)
        # Versions 1.0 and 1.1 kept no windows.
        if (older := made.get((*key, ()))) is not None and older.version.startswith(("1.0.", "1.1.")):
            return older
        windows = windows_to_keep(previous, baseline, settings)
        if (*key, windows) not in made:
            made[*key, windows] = replace(
                calibrate(baseline, settings, frozen, windows), baseline_end=past.day(-1)
            )
        return made[*key, windows]

    return design


def replay(
    symbol: str,
    history: Record,
    start: int,
    *,
    make_design: Designer,
    resume: tuple[Design, State] | None = None,
    changes: Mapping[int, tuple[Settings, Reason]] | None = None,
    benchmark: str | None = None,
    beta: str | None = None,
    since: date | None = None,
) -> Replay:
    """Monitor ``history`` from position ``start`` to its end.

    ``changes`` orders a new design just before the observation at a position. Without ``resume`` it must
    hold one for ``start``. ``since`` is the day from which monitoring was asked for, by default that of ``start``.
    """
    changes = dict(changes or {})
    run = _Replayer(symbol, (benchmark, beta), history, start, make_design)
    run.began = start if since is None else history.count_before(since)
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
        if run.t >= len(history):
            return Replay(run.design, run.state, tuple(run.periods), tuple(run.alarms), run.closed)
        if run.t == end:
            run.ruin()
            continue
        # Within a block, a CUSUM that has passed its threshold acts as if it had signalled. While a side is ignored it
        # has not, and it is told so only at the start of a block. So then each block is one row, as in a daily scan.
        block = 1 if run.state.ignored else 2 * run.design.year
        due = run.score(min([end, run.t + block, run.next_change_of_cadence(), *changes]))


class _Replayer:
    """A replay in progress, just before the observation at position ``t``."""

    design: Design
    state: State
    began: int

    def __init__(
        self,
        symbol: str,
        against: tuple[str | None, str | None],
        history: Record,
        t: int,
        make_design: Designer,
    ) -> None:
        self.symbol, (self.benchmark, self.beta), self.history, self.t = symbol, against, history, t
        self.make_design, self.paces = make_design, paces(history)
        self.periods: list[Period] = []
        self.alarms: list[Alarm] = []
        self.closed: dict[tuple[str, Side], End] = {}

    def begin(self, settings: Settings, reason: Reason) -> None:
        baselines = baselines_at(self.history, settings, self.t)
        self.design = self._design(baselines, baselines.before(self.t), None)
        self.state = first_state(self.design)
        self._take(advance_limits(self.design, self.state, self.history, self.began, self.t))
        self.periods.append(Period(self.design, reason, self.state))

    def score(self, stop: int) -> bool:
        """Tells whether a refit is due."""
        step = advance(self.design, self.state, self.history, self.t, stop)
        self._take(step)
        return step.refit_is_due

    def _take(self, step: Step) -> None:
        opened = {episode[:2] for episode in self.state.episodes}
        self.state, self.t = step.state, step.stop
        for row, chart, side, what, height in step.events:
            if overtakes := what == BREAKS_THROUGH and (chart.question, side) in opened:
                self._end(chart.question, side, End(self.history.day(row - 1), "overtaken"))
            if what == OPENS or overtakes:
                opened.add((chart.question, side))
                alarm = raise_alarm(self.symbol, self.history, row, self.design, chart, side, height)
                self.alarms.append(replace(alarm, benchmark=self.benchmark, beta=self.beta))
                if every_question()[chart.question].accepts_change:
                    self.state = replace(self.state, changed_on=alarm.change_date)
            elif what == CLOSES:
                opened.discard((chart.question, side))
                self._end(chart.question, side, End(self.history.day(row)))

    def ruin(self) -> None:
        """It has an alarm of its own, whatever is watched, and its episode takes the place of all others for good."""
        alarm = ruin_alarm(self.symbol, self.history, self.design)
        for question, side, _ in self.state.episodes:
            self._end(question, side, End(self.history.day(self.t - 1), "ruin"))
        self.alarms.append(replace(alarm, benchmark=self.benchmark, beta=self.beta))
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

    def _design(self, baselines: Baselines, baseline: Record, previous: Design | None) -> Design:
        past = self.history[: self.t]
        if not len(baseline):
            # A design takes over after a day, even the one for the first. A flat return stands in for that.
            day = past.dates[-1:] if len(past) else self.history.dates[:1] - 1
            past = baseline = replace(
                Record.plain(day, np.zeros(1), past.unit), known_cadence=baselines.cadence
            )
        design = self.make_design(past, baseline, baselines.settings, previous)
        # A design of an earlier release that is used again stays as it was stored.
        is_older = design.cadence is None and design.version != __version__
        return design if is_older else replace(design, cadence=baselines.cadence)

    def take_over(self, settings: Settings, reason: Reason) -> None:
        """A new design takes over. Episodes and evidence carry over, but for the questions that start afresh."""
        old, state = self.design, self.state
        baselines = self._baselines(settings, reason)
        same_cadence, own_past = (
            baselines.cadence == cadence_of(self.history, old),
            settings.centre == "median",
        )
        afresh: dict[str, Ending] = {
            kind: "settings"
            for kind, one in every_question().items()
            if one.terms(settings) != one.terms(old.settings)
        }
        previous = None if old.lead.kind in afresh or asked_by(settings)[0] is not old.lead else old
        if previous is None:
            state = replace(state, monitored=0)

        # `calibrate` accepts a change as the new normal. So does a refit in its episode, which has waited too long.
        accepted = [one for one in state.episodes if every_question()[one.question].accepts_change]
        has_lasted = bool(accepted) and reason == "refit" and own_past and same_cadence
        if has_lasted or (accepted and reason == "forced"):
            afresh[old.lead.kind] = "lasted" if has_lasted else "calibrate"
            # Unasked, the baseline begins after the alarm, which is a rule that a simulation can follow too.
            normal_from = (None if has_lasted else state.changed_on) or self._day_after_alarm(accepted)
            state = replace(state, normal_from=normal_from) if own_past else state

        # Too few observations since the change make no baseline. The usual one then serves until there are enough,
        # unless the change has lasted or an earlier baseline has left out the time before it already.
        was_cut = (
            same_cadence
            and state.normal_from is not None
            and old.baseline_start > lead_part(baselines.before(self.t), settings).day(0)
        )
        baseline = baselines.before(self.t, state.normal_from, insist=was_cut or has_lasted)
        self.design = self._design(baselines, baseline, previous)
        self.state = primed(
            carried_over(state, old, self.design, afresh), self.design, self.history[self.began : self.t]
        )

        would_repeat = baseline.day(0) < (state.normal_from or date.min) or not own_past
        if previous and accepted and reason == "forced" and would_repeat:
            longest = max(chart.window for chart in self.design.counts)
            self.state = replace(
                self.state, accepted=tuple(one.side for one in accepted), accepted_for=longest
            )
        elif previous and state.ignored:
            self.state = replace(
                self.state, accepted=state.accepted, accepted_for=state.accepted_for - state.age
            )
        for question, side, _ in state.episodes:
            if not self.state.is_open(question, side):
                self._end(question, side, End(self.history.day(self.t - 1), afresh.get(question, "settings")))
        self.periods.append(Period(self.design, reason, self.state))

    def _day_after_alarm(self, episodes: Sequence[Episode]) -> date:
        """Of the oldest of them; or the alarm's own day, if that is the latest."""
        view = view_for(self.history, self.design)
        now = view.count_rows_before(self.t)
        return view.day(min(max(0, now - max(episode.age for episode in episodes)), now - 1))

    def _end(self, question: str, side: Side, end: End) -> None:
        for index in reversed(range(len(self.alarms))):
            if (self.alarms[index].kind, self.alarms[index].direction) == (question, side):
                self.alarms[index] = replace(self.alarms[index], end_date=end.day, ending=end.ending)
                return
        self.closed[question, side] = end
