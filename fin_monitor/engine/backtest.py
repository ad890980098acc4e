"""Walk-forward replay of one series, with what followed each alarm and, if asked, planted shifts."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.compounding import from_additive
from fin_monitor.data import Notice
from fin_monitor.engine.alarm import Alarm, course_of
from fin_monitor.engine.injection import Injection, plant
from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.engine.replay import Period, design_spans, designer, replay
from fin_monitor.engine.state import State
from fin_monitor.engine.views import (
    baselines_at,
    check_record,
    first_position,
    late_start,
    unfollowed_cadence,
    view_for,
)
from fin_monitor.exceptions import InputError
from fin_monitor.finding import Course, Finding
from fin_monitor.question import Answer, Facts, answers_for, every_question
from fin_monitor.record import Record
from fin_monitor.sources.cash import Cash
from fin_monitor.words import against

if TYPE_CHECKING:
    from fin_monitor.questions.promise.verdict import Verdict

FOLLOW_UP_MONTHS = (1, 3, 12)


@dataclass(frozen=True)
class Subject:
    """A series to be replayed. ``skipped`` counts the returns that are not scored, by reason.

    ``matching`` says how it was set against its benchmark, and ``warnings`` what is doubtful about that.
    ``doubts`` are its moves in doubt and its benchmark's, each with the symbol.
    ``since`` and ``group`` are its mandate's.
    """

    symbol: str
    history: Record
    benchmark: str | None = None
    notices: tuple[Notice, ...] = ()
    skipped: dict[str, int] = field(default_factory=dict)
    matching: str | None = None
    warnings: tuple[str, ...] = ()
    cash: Cash | None = None
    doubts: tuple[tuple[str, Notice], ...] = ()
    beta: str | None = None
    since: date | None = None
    group: str | None = None

    @property
    def against(self) -> str | None:
        return against(self.benchmark, self.beta)

    @property
    def name(self) -> str:
        return f"{self.symbol} against {self.against}" if self.benchmark else self.symbol


@dataclass(frozen=True)
class Backtest:
    """``observations`` were monitored, from ``since`` on. Each design applies after its ``baseline_end``.

    Its figures run from ``asked_from``, if that start was given.
    """

    subject: Subject
    since: date
    observations: int
    expected_false_alarms: float
    alarms: tuple[Alarm, ...]
    periods: tuple[Period, ...]
    state: State
    injections: tuple[Injection, ...] = ()
    asked_from: date | None = None

    @property
    def designs(self) -> tuple[Design, ...]:
        return tuple(period.design for period in self.periods)

    @property
    def expected_by_kind(self) -> dict[str, float]:
        questions = dict.fromkeys(question for design in self.designs for question in design.questions)
        return {
            question: _expected(self.subject.history, self.designs, question)
            for question in questions
            if every_question()[question].is_a_test
        }

    @cached_property
    def answer(self) -> Answer:
        """Where it stands at its end."""
        history, open_ = self.subject.history, [episode[:2] for episode in self.state.episodes]

        def last_alarm(kind: str, after: date) -> Alarm | None:
            return next((one for one in reversed(self.alarms) if one.kind == kind and one.date > after), None)

        days = self._start, self.designs[0].baseline_end
        return answers_for(
            Facts(self.designs[-1], history, open_, lambda _: history, last_alarm, self.state, *days)
        )

    @property
    def _start(self) -> date:
        return min((self.asked_from or self.since) - timedelta(days=1), self.designs[0].baseline_end)

    @property
    def target(self) -> "Verdict | None":
        return self.answer.verdict

    @property
    def to_watch(self) -> list[Finding]:
        """What is found at its end, besides alarms, a verdict and a zone."""
        found = (one for one in self.answer.findings if one.grade in ("act", "unknown", "watch"))
        return [one for one in found if not one.is_episode and one.what not in ("verdict", "zone")]

    @property
    def tested(self) -> int:
        """The number of its alarms that chance could have raised. A limit that is passed is none."""
        return sum(alarm.may_be_chance for alarm in self.alarms)

    @property
    def so_far(self) -> list[tuple[Alarm, Course]]:
        """Each episode that is open at the end, up to then."""
        history, open_ = (
            self.subject.history,
            (one for one in self.alarms if not (one.end_date or one.is_ruin)),
        )
        found = (
            (one, course_of(one, history, self.designs[-1])) for one in open_ if one.date < history.day(-1)
        )
        return [(alarm, course) for alarm, course in found if course]

    @property
    def chance(self) -> float:
        """The chance of this many alarms or more with no change. Poisson, which slightly overstates it."""
        return chance_of_at_least(self.tested, self.expected_false_alarms)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The benchmark's and the latest design's, and the last of an earlier design if that has none."""
        *earlier, latest = self.designs
        before = [
            design.model_warnings for design in earlier if design.model_warnings and not latest.model_warnings
        ]
        summary = ["In an earlier design: " + " ".join(said) for said in before[-1:]]
        history, cash = self.subject.history, self.subject.cash
        others = (
            unfollowed_cadence(history, latest),
            cash.lacking(self.since, history.day(-1)) if cash else None,
        )
        return (
            *self.doubts_in_words,
            *self.subject.warnings,
            *summary,
            *latest.warnings,
            *filter(None, others),
        )

    @property
    def doubts_in_words(self) -> list[str]:
        return [
            f"The move{f' of {symbol}' * (symbol != self.subject.symbol)} on {notice.date} is in doubt, and left out. "
            f"{notice.message} Give --release {notice.date} if it is real, or else --dismiss {notice.date}."
            for symbol, notice in self.subject.doubts
            if notice.date in self.doubts
        ]

    @property
    def doubts(self) -> list[date]:
        """The dates of the moves in doubt since its start."""
        return sorted({one.date for _, one in self.subject.doubts if one.date > self._start})

    @property
    def years(self) -> float:
        """The time monitored."""
        return self.subject.history.after(self.designs[0].baseline_end).years

    @property
    def drawdown(self) -> float:
        """How far the series ends below its highest point."""
        return from_additive(self.subject.history.drawdown(), self.subject.history.unit)

    def followed(self, alarm: Alarm, *, compound: bool = False) -> dict[int, float | None]:
        """The summed or compounded returns over some months after an alarm; None where the data ends sooner.

        They are the returns of which the alarm speaks, such as those over cash.
        """
        history = alarm.question.judged(self.subject.history, self.designs[-1].settings)
        parts = {months: history.following(alarm.date, months) for months in FOLLOW_UP_MONTHS}
        return {
            months: None if part is None else part.total if compound else float(part.values.sum())
            for months, part in parts.items()
        }

    def alarm_rows(self) -> list[dict[str, Any]]:
        return [
            alarm.with_columns(
                {f"return_next_{months}m": value for months, value in self.followed(alarm).items()}
            )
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
            **self.answer.as_json(),
            "alarms": self.alarm_rows(),
            "designs": [design.summary() for design in self.designs],
            "injections": [injection.as_json() for injection in self.injections],
            "skipped": self.subject.skipped,
            "notices": [vars(notice) for notice in self.subject.notices],
            "warnings": self.warnings,
            "doubts": self.doubts,
            "drawdown": self.drawdown,
            "cash": self.subject.cash and self.subject.cash.account,
            "group": self.subject.group,
        }


def run_backtest(
    subject: Subject, settings: Settings, since: date | None = None, inject: tuple[float, ...] = ()
) -> Backtest:
    history, since = subject.history, subject.since or since
    check_record(history, settings, is_relative=subject.benchmark is not None)
    start = _start(history, settings, since)
    result = replay(
        subject.symbol,
        history,
        start,
        make_design=designer(),
        changes={start: (settings, "first")},
        benchmark=subject.benchmark,
        beta=subject.beta,
        since=since,
    )
    designs = tuple(period.design for period in result.periods)
    if late := late_start(history, designs[0], since):
        subject = replace(subject, warnings=(*subject.warnings, late))
    return Backtest(
        subject,
        history.day(start),
        sum(_observations(history, *span) for span in design_spans(history, designs)),
        _expected(history, designs),
        result.alarms,
        result.periods,
        result.state,
        tuple(plant(history, start, designs, result.alarms, shift) for shift in inject),
        since,
    )


def _observations(history: Record, design: Design, begin: int, end: int) -> int:
    """How many the question that leads scored between two rows."""
    view = view_for(history, design)
    return view.count_rows_before(end) - view.count_rows_before(begin)


def _expected(history: Record, designs: tuple[Design, ...], question: str | None = None) -> float:
    """A question that sees time raises its false alarms with time, however often the series is observed."""
    counts = [
        round(history[begin:end].years * design.per_year)
        if design.lead.sees == "time"
        else _observations(history, design, begin, end)
        for design, begin, end in design_spans(history, designs)
    ]
    steady = sum(
        design.expected_false_alarms(count, question) for design, count in zip(designs, counts, strict=True)
    )
    return max(0.0, steady + designs[0].start_excess(sum(counts), question))


def _start(history: Record, settings: Settings, since: date | None) -> int:
    if len(history) and since is not None and since > history.day(-1):
        last = "its ruin" if history.is_ruined else "the last observation"
        raise InputError(f"--since {since} is after {last}, {history.day(-1)}: use an earlier date.")
    start = first_position(history, settings, since)
    if (lacking := start + 1 - len(history)) > 0:
        shortest = baselines_at(history, settings, start).shortest
        raise InputError(
            f"There are {max(shortest + 1 - lacking, 0)} scored observations and the first baseline takes {shortest}: "
            f"a backtest needs at least {lacking} more." + " The record ends in ruin." * history.is_ruined
        )
    return start
