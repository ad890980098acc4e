"""A mandate's line for a committee: its figures, its verdict in plain words, and what has changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from fin_monitor.calibration.settings import Settings
from fin_monitor.compounding import additive, from_additive
from fin_monitor.home.folder import Home
from fin_monitor.questions.promise.cone import Cone, cone
from fin_monitor.record import Record, months_from
from fin_monitor.review.results import SeriesDetail, SeriesStatus
from fin_monitor.setting import Amount
from fin_monitor.store.notes import Note
from fin_monitor.telling import a_year
from fin_monitor.words import capital, move, promised_a_year

YEARS = (1, 3, 5)

COLUMNS = [
    *(
        "symbol",
        "group",
        "benchmark",
        "promise",
        "since",
        "through",
        "verdict",
        "words",
        "promised",
        "realised",
    ),
    *("promised_sharpe", "realised_sharpe", "total", *(f"return_{years}y" for years in YEARS)),
    *("drawdown", "drawdown_since_start", "worst_drawdown", "max_drawdown", "sentence", "note"),
    *("changes_since", "verdict_then", "return_since_then", "changes", "stale", "standing"),
]

# A month's last value may be dated this long before its end, and a period need not have a value on its first day.
_SLACK = timedelta(days=4)
_MOST_CHANGES = _MOST_FINDINGS = 4


class Change(NamedTuple):
    """``then`` is how the series stood, unless it was not monitored yet, and ``total`` its return since."""

    then: SeriesStatus | None
    total: float | None
    news: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Line:
    """``judged`` is the record of which its promise speaks, such as that over cash, and ``since`` the day before it."""

    detail: SeriesDetail
    judged: Record
    since: date | None
    change: Change
    settings: Settings

    @property
    def status(self) -> SeriesStatus:
        return self.detail.status

    @property
    def monitored(self) -> Record:
        return self.judged.reaching(self.since or date.max).after(self.since or date.max)

    @property
    def a_year(self) -> float | None:
        return a_year(self.monitored) if len(self.monitored) else None

    def trailing(self, years: int) -> float | None:
        """A year, whenever monitoring began. None if the record is shorter."""
        record = self.judged
        if not len(record):
            return None
        start = months_from(record.day(-1), -12 * years)
        if record.day(0) - timedelta(float(record.days[0])) > start + _SLACK:
            return None
        part = record.after(start + _SLACK * int(record.days[-1] > 20))
        return from_additive(float(additive(part.values, part.unit).sum()) / years, part.unit)

    @property
    def _began(self) -> date:
        return min(_asked_after(self.status), self.since or date.max)

    @cached_property
    def drawdowns(self) -> tuple[float, float] | None:
        """Now and at its worst, below the highest point since the start that was asked for, as a limit is."""
        if not len(part := self.detail.history.after(self._began)):
            return None
        depths = part.depths()
        return from_additive(depths[-1], part.unit), from_additive(depths.min(), part.unit)

    @property
    def promise(self) -> str | None:
        if verdict := self.status.answer.verdict:
            return verdict.terms(self.status.against)
        if self.settings.target_sharpe is not None:
            return f"a Sharpe ratio of {self.settings.target_sharpe:g}"
        if self.settings.target in (None, "baseline"):
            return self.settings.target and "its own past return"
        number, is_over_cash, _ = Amount.of(self.settings.target)
        return promised_a_year(
            number, self.status.unit, self.status.against or ("cash" if is_over_cash else None)
        )

    @property
    def limit(self) -> float | None:
        if self.status.design is None and self.settings.max_drawdown is not None:
            return abs(Amount.of(self.settings.max_drawdown).number)
        return self.status.limit

    @cached_property
    def cone(self) -> Cone | None:
        design, verdict = self.status.design, self.status.answer.verdict
        return cone(design, self.detail.history, verdict) if design and verdict else None

    @property
    def note(self) -> Note | None:
        """The latest. Earlier releases kept notes only with alarms."""
        of_alarms = (
            Note(one.acknowledged_at, one.acknowledged_by, one.note.rpartition("\n")[2])
            for one in self.detail.alarms
            if one.note and one.acknowledged_at
        )
        own = (one for one in reversed(self.detail.notes) if one.text and not one.changed_after)
        return next(own, None) or max(of_alarms, key=lambda one: one.written_at, default=None)

    @property
    def rank(self) -> tuple[int, bool, float, str]:
        return *self.status.standing.reason.rank, self.status.symbol.casefold()

    @property
    def is_unpromised(self) -> bool:
        """Whether it is fine only for want of anything to be held to."""
        return self.status.standing.word == "fine" and not (
            self.promise or self.limit or self.status.answer.found
        )

    @property
    def sentences(self) -> list[str]:
        """The reason for its standing comes first. That its promise is kept is not said beside doubts of the data."""
        standing = self.status.standing
        is_sound = all(one.grade != "unknown" for one in standing.shown)
        shown = [one for one in standing.shown if one.what != "judged" and (is_sound or one.grade != "fine")]
        shown = [*shown[:1], *(one for one in shown[1:] if one.what != "earlier")]
        said = [one.text for one in shown[:_MOST_FINDINGS] or standing.shown]
        said += ["There is more on its own page."] if len(shown) > _MOST_FINDINGS else []
        if self.is_unpromised:
            said.append("It has no target or limit, and is only watched for a change from its own past.")
        return [*said, standing.decision.in_words] if standing.decision else said

    def as_row(self, changes_since: date) -> dict[str, Any]:
        status, verdict, then = self.status, self.status.answer.verdict, self.change.then
        now, worst = self.drawdowns or (None, None)
        figures = (
            {
                name: getattr(verdict, name)
                for name in ("verdict", "words", "promised", "promised_sharpe", "realised_sharpe")
            }
            if verdict
            else {}
        )
        found = figures | {
            "symbol": status.symbol,
            "group": status.group,
            "benchmark": status.benchmark,
            "promise": self.promise,
            "since": self.since,
            "through": status.scanned_through,
            "realised": self.a_year,
            "total": self.monitored.total if len(self.monitored) else None,
            **{f"return_{years}y": self.trailing(years) for years in YEARS},
            "drawdown": status.drawdown,
            "drawdown_since_start": now,
            "worst_drawdown": worst,
            "max_drawdown": self.limit,
            "sentence": " ".join(self.sentences),
            "stale": status.error or status.stale,
            "note": self.note and self.note.text,
            "changes_since": changes_since,
            "verdict_then": then and then.answer.verdict and then.answer.verdict.verdict,
            "return_since_then": self.change.total,
            "changes": " ".join(self.change.news),
            "standing": status.standing.word,
        }
        return {name: found.get(name) for name in COLUMNS}


def _asked_after(status: SeriesStatus) -> date:
    return status.asked_from - timedelta(days=1) if status.asked_from else date.max


def _last_date(record: Record, start: date) -> date | None:
    """That on or before ``start``, or else the day on which the record's first period began."""
    if not len(record) or start == date.max:
        return None
    record = record.reaching(start)
    return record.day(max(record.count_through(start) - 1, 0))


def line_of(home: Home, detail: SeriesDetail, then: SeriesStatus | None, day: date) -> Line:
    status, design = detail.status, detail.status.design
    judged = design.lead.judged(detail.history, design.settings) if design else detail.history
    verdict = status.answer.verdict
    start = min(_asked_after(status), detail.designs[0].baseline_end if detail.designs else date.max)
    since = verdict.since if verdict else _last_date(judged, start)
    part = judged.after(max(day, min(since or day, start)))
    total = part.total if len(part) else None
    settings = design.settings if design else home.config.settings(status.symbol, detail.flags)
    return Line(
        detail,
        judged,
        since,
        Change(then, total, tuple(_news(detail, then, day, total))),
        settings,
    )


def _news(detail: SeriesDetail, then: SeriesStatus | None, day: date, total: float | None) -> Iterator[str]:
    status = detail.status
    over = status.against or ("cash" if status.answer.verdict and status.answer.verdict.over_cash else None)
    against = f" against {over}" if over else ""
    changes = [one.text for one in detail.notes if one.changed_after and one.changed_after >= day]
    is_new = status.asked_from > day if status.asked_from else then is None and status.design is not None
    yield from changes[-_MOST_CHANGES:] or ["New."] * is_new
    if len(changes) > _MOST_CHANGES:
        yield "Earlier changes are on its own page."
    last = detail.history.day(-1) if len(detail.history) else day
    wanting = (*status.standing.of("late"), *status.standing.of("stale"))
    only = f", to {last} only" if any(one.since == last and one.grade == "unknown" for one in wanting) else ""
    yield "No new figures." if total is None else f"{capital(move(total, status.unit))}{against}{only}."
    now, was = status.answer.verdict, then and then.answer.verdict
    if now and was and now.verdict != was.verdict:
        yield f"It was {was.in_a_word}."
    for alarm in (one.alarm for one in detail.alarms if not one.superseded):
        if alarm.date > day:
            yield f"Flagged on {alarm.date}: {alarm.finding}."
        if alarm.end_date and alarm.end_date > day and alarm.ending is None:
            yield f"No longer flagged for {alarm.finding} since {alarm.end_date}."
