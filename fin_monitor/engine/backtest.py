"""Walk-forward replay of one series, with what followed each alarm and, if asked, planted shifts."""

from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.chart import Question
from fin_monitor.compounding import compounded
from fin_monitor.data import Notice, Observations
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.injection import Injection, plant
from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.engine.replay import (
    Period,
    design_spans,
    designer,
    first_position,
    replay,
    shortest_baseline,
)
from fin_monitor.engine.state import State
from fin_monitor.engine.verdict import Verdict, judge
from fin_monitor.exceptions import InputError

FOLLOW_UP_MONTHS = (1, 3, 12)


@dataclass(frozen=True)
class Subject:
    """A series to be replayed. ``skipped`` counts the returns that are not scored, by reason.

    ``matching`` says how it was set against its benchmark, and ``warnings`` what is doubtful about that.
    """

    symbol: str
    history: Observations
    benchmark: str | None = None
    notices: tuple[Notice, ...] = ()
    skipped: dict[str, int] = field(default_factory=dict)
    matching: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.symbol} against {self.benchmark}" if self.benchmark else self.symbol


@dataclass(frozen=True)
class Backtest:
    """``observations`` were monitored, from ``since`` on. Each design applies after its ``baseline_end``."""

    subject: Subject
    since: date
    observations: int
    expected_false_alarms: float
    alarms: tuple[Alarm, ...]
    periods: tuple[Period, ...]
    state: State
    injections: tuple[Injection, ...] = ()

    @property
    def designs(self) -> tuple[Design, ...]:
        return tuple(period.design for period in self.periods)

    @property
    def expected_by_kind(self) -> dict[Question, float]:
        questions = dict.fromkeys(question for design in self.designs for question in design.questions)
        return {question: _expected(self.subject.history, self.designs, question) for question in questions}

    @property
    def target(self) -> Verdict | None:
        alarmed = any(alarm.kind == "shortfall" for alarm in self.alarms)
        in_episode = self.state.is_open("shortfall", "down")
        return judge(self.designs[-1], self.state.record, in_episode=in_episode, has_alarmed=alarmed)

    @property
    def chance(self) -> float:
        """The chance of this many alarms or more with no change. Poisson, which slightly overstates it."""
        return chance_of_at_least(len(self.alarms), self.expected_false_alarms)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The benchmark's and the latest design's, and the last of an earlier design if that has none."""
        *earlier, latest = self.designs
        before = [
            design.model_warnings for design in earlier if design.model_warnings and not latest.model_warnings
        ]
        summary = ["In an earlier design: " + " ".join(said) for said in before[-1:]]
        return (*self.subject.warnings, *summary, *latest.warnings)

    def followed(self, alarm: Alarm, *, compound: bool = False) -> dict[int, float | None]:
        """The summed or compounded returns over some months after an alarm; None where the data ends sooner."""
        history = self.subject.history
        start = history.count_through(alarm.date)
        per_year = next(design.per_year for design in self.designs if design.data_hash == alarm.design)
        ends = {months: start + max(1, round(per_year * months / 12)) for months in FOLLOW_UP_MONTHS}
        total = partial(compounded, unit=history.unit) if compound else np.sum
        return {
            months: float(total(history.values[start:end])) if end <= len(history) else None
            for months, end in ends.items()
        }

    def alarm_rows(self) -> list[dict[str, Any]]:
        return [
            alarm.as_json()
            | {f"return_next_{months}m": value for months, value in self.followed(alarm).items()}
            for alarm in self.alarms
        ]

    def as_json(self) -> dict[str, Any]:
        return {
            "symbol": self.subject.symbol,
            "benchmark": self.subject.benchmark,
            "matching": self.subject.matching,
            "since": self.since,
            "last_date": self.subject.history.day(-1),
            "observations": self.observations,
            "expected_false_alarms": self.expected_false_alarms,
            "expected_by_kind": self.expected_by_kind,
            "target": (target := self.target) and target.as_json(),
            "alarms": self.alarm_rows(),
            "designs": [design.summary() for design in self.designs],
            "injections": [injection.as_json() for injection in self.injections],
            "skipped": self.subject.skipped,
            "notices": [vars(notice) for notice in self.subject.notices],
            "warnings": self.warnings,
        }


def run_backtest(
    subject: Subject, settings: Settings, since: date | None = None, inject: tuple[float, ...] = ()
) -> Backtest:
    history = subject.history
    start = _start(history, settings, since)
    result = replay(
        subject.symbol,
        history,
        start,
        make_design=designer(),
        changes={start: (settings, "first")},
        benchmark=subject.benchmark,
    )
    designs = tuple(period.design for period in result.periods)
    expected = _expected(history, designs)
    injections = tuple(plant(history, start, designs, result.alarms, shift) for shift in inject)
    return Backtest(
        subject,
        history.day(start),
        len(history) - start,
        expected,
        result.alarms,
        result.periods,
        result.state,
        injections,
    )


def _expected(history: Observations, designs: tuple[Design, ...], question: Question | None = None) -> float:
    spans = design_spans(history, designs)
    steady = sum(design.expected_false_alarms(end - begin, question) for design, begin, end in spans)
    return max(0.0, steady + designs[0].start_excess(len(history) - spans[0][1], question))


def _start(history: Observations, settings: Settings, since: date | None) -> int:
    shortest = shortest_baseline(history, settings)
    if len(history) <= shortest:
        raise InputError(
            f"There are {len(history)} scored observations and the first baseline takes {shortest}: "
            f"a backtest needs at least {shortest + 1 - len(history)} more."
        )
    if since is None:
        return settings.baseline if len(history) > settings.baseline else shortest
    if since > history.day(-1):
        raise InputError(
            f"--since {since} is after the last observation, {history.day(-1)}: use an earlier date."
        )
    return first_position(history, since, settings)
