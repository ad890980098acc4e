"""A mandate's line for a committee: its figures, its verdict in plain words, and what has changed."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.drawdown import NEAR_SHARE
from fin_monitor.compounding import additive, from_additive
from fin_monitor.data import Notice, Status
from fin_monitor.home.folder import Home
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.question import Outlook
from fin_monitor.record import Record, months_from
from fin_monitor.review.results import SeriesDetail, SeriesStatus
from fin_monitor.setting import Amount
from fin_monitor.store.notes import Note
from fin_monitor.telling import a_year
from fin_monitor.words import capital, counted, listed, move, promised_a_year, size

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
    *("changes_since", "verdict_then", "return_since_then", "changes", "stale"),
]

# A month's last value may be dated this long before its end, and a period need not have a value on its first day.
_SLACK = timedelta(days=4)
_MOST_CHANGES = 4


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
    def lags(self) -> bool:
        """Whether it is not judged up to the page's date. That all are old is said once, for the page."""
        status = self.status
        return bool(
            status.error
            or status.unsound
            or (status.stale and (status.scanned_through or date.min) < (self.detail.as_of or date.max))
        )

    @property
    def status(self) -> SeriesStatus:
        return self.detail.status

    @property
    def monitored(self) -> Record:
        return self.judged.after(self.since or date.max)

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
    def unjudged(self) -> Record:
        """The returns after the start that was asked for, which had to serve as the baseline."""
        return self.judged.after(_asked_after(self.status)).through(self.since or date.max)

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
    def holes(self) -> list[date]:
        """The dates before which returns are missing."""
        kinds = ("missing", "gap") if self.status.unit != "log" else ("missing",)
        return self._dates_of(self.detail.notices, kinds)

    @property
    def benchmark_holes(self) -> list[date]:
        return self._dates_of(self.detail.benchmark_notices, ("missing",))

    @cached_property
    def wild(self) -> list[date]:
        """The dates of the last year's moves, its own or its benchmark's, that count but may be slips."""
        record, found = self.detail.history, (*self.detail.notices, *self.detail.benchmark_notices)
        # One that was dismissed is left out.
        counts = record.dates[record.status != Status.QUARANTINED.value]
        year_ago = months_from(record.day(-1), -12) if len(record) else date.max
        return [day for day in self._dates_of(found, ("large-move",)) if day > year_ago and day in counts]

    def _dates_of(self, notices: Iterable[Notice], kinds: Collection[str]) -> list[date]:
        return sorted({one.date for one in notices if one.kind in kinds and one.date > self._began})

    @property
    def limit(self) -> float | None:
        if self.status.design is None and self.settings.max_drawdown is not None:
            return abs(Amount.of(self.settings.max_drawdown).number)
        return (self.status.answer.json.get("max_drawdown") or {}).get("limit")

    @property
    def has_passed_limit(self) -> bool:
        return bool((falls := self.drawdowns) and self.limit and falls[1] < -self.limit * (1 + 1e-9))

    @property
    def is_back(self) -> bool:
        """Whether it is far enough within its limit for an episode to have ended."""
        return bool((falls := self.drawdowns) and self.limit and falls[0] >= -NEAR_SHARE * self.limit)

    @property
    def outlook(self) -> Outlook | None:
        design = self.status.design
        return design.lead.outlook(design, self.detail.history) if design else None

    @property
    def note(self) -> Note | None:
        """The latest. Earlier releases kept notes only with alarms."""
        of_alarms = (
            Note(one.acknowledged_at, one.acknowledged_by, one.note.rpartition("\n")[2])
            for one in self.detail.alarms
            if one.note and one.acknowledged_at
        )
        own = (one for one in reversed(self.detail.notes) if not one.changed_after)
        return next(own, None) or max(of_alarms, key=lambda one: one.written_at, default=None)

    @property
    def others(self) -> list[LoggedAlarm]:
        """Its open episodes of which the verdict does not speak."""
        lead = self.status.design.lead.kind if self.status.design and self.status.answer.verdict else None
        return [one for one in self.status.open_episodes if one.alarm.kind != lead]

    @cached_property
    def concern(self) -> int:
        """0 needs a decision, 1 cannot be judged, 2 is behind, 3 is early, 4 is well, and 5 has promised nothing."""
        status, verdict = self.status, self.status.answer.verdict
        if (verdict and verdict.is_a_concern) or any(one.alarm.direction == "down" for one in self.others):
            return 0
        if status.design is None and self.has_passed_limit and not self.is_back:
            return 0
        if status.doubt or self.lags or self.holes or self.benchmark_holes or status.design is None:
            return 1
        if status.is_near_limit or self.wild or (verdict and verdict.verdict == "behind"):
            return 2
        if verdict is None:
            return 4 if self.limit or status.answer.found else 5
        return 3 if verdict.verdict == "too-early" else 4

    @property
    def rank(self) -> tuple[int, float, str]:
        verdict, status = self.status.answer.verdict, self.status
        lacking = (
            verdict.lacking / verdict.years if verdict and verdict.years and verdict.unit != "money" else 0.0
        )
        return self.concern, -lacking, status.symbol.casefold()

    @property
    def sentences(self) -> list[str]:
        status, verdict = self.status, self.status.answer.verdict
        if status.design is None:
            why = "its figures cannot be used" if status.error else "too few returns so far"
            return [
                *["It has been past its limit."] * self.has_passed_limit,
                f"Its promise is not judged yet: {why}.",
            ]
        flagged = [
            f"{one.alarm.question.explain(one.alarm.direction, status.design)} (flagged on {one.alarm.date})."
            for one in self.others
        ]
        falls, is_for_limit = self.drawdowns, any(one.alarm.kind == "drawdown" for one in self.others)
        if is_for_limit and falls and self.limit and falls[0] >= -self.limit:
            end = size(NEAR_SHARE * self.limit, status.unit)
            flagged.append(
                f"It is back within the limit, and stays flagged until its fall is down to about {end}."
            )
        plainly, doubts = [verdict.plainly] if verdict else [], list(self._about_the_data())
        # The reason for the heading comes first.
        if verdict and verdict.is_a_concern:
            said = plainly + flagged + doubts
        else:
            said = flagged + doubts + (plainly if (verdict and verdict.doubts) or not doubts else [])
        said += [
            f"Close to a limit: {one.text}."
            for one in status.answer.near
            if not (verdict and one.kind == status.design.lead.kind)
        ]
        if self.has_passed_limit and not self.others:
            said.append("It has been past its limit, and is back within it.")
        if self.wild:
            days = listed([*map(str, self.wild)], 3)
            said.append(
                f"A move far outside the usual is counted for {days}: check it against the statement."
            )
        if verdict and len(early := self.unjudged):
            first = counted(len(early), status.design.period)
            said.append(
                f"Its first {first} ({move(early.total, early.unit)}) served to learn its ups and downs, "
                "and count only for its falls."
            )
        if self.concern == 5:
            return [*said, "It has no target or limit, and is only watched for a change from its own past."]
        return said or ["Nothing out of the ordinary has been seen."]

    def _about_the_data(self) -> Iterator[str]:
        status, verdict = self.status, self.status.answer.verdict
        if status.doubt and not (verdict and verdict.doubts):
            yield "One large move may be an error in the data, and is left out until that is settled."
        if status.unsound:
            yield status.unsound
        elif self.lags:
            yield f"Not up to date: nothing after {status.scanned_through} has been judged."
        for whose, holes in (("Returns", self.holes), ("Its benchmark's returns", self.benchmark_holes)):
            if holes:
                yield f"{whose} are missing before {listed([*map(str, holes)], 3)}, so these figures may be wrong."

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
        }
        return {name: found.get(name) for name in COLUMNS}


def _asked_after(status: SeriesStatus) -> date:
    return status.asked_from - timedelta(days=1) if status.asked_from else date.max


def line_of(home: Home, detail: SeriesDetail, then: SeriesStatus | None, day: date) -> Line:
    status, design = detail.status, detail.status.design
    judged = design.lead.judged(detail.history, design.settings) if design else detail.history
    verdict = status.answer.verdict
    since = verdict.since if verdict else detail.designs[0].baseline_end if detail.designs else None
    part = judged.after(max(day, min(since or day, _asked_after(status))))
    total = part.total if len(part) and design else None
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
    if status.design is None:
        return
    over = status.against or ("cash" if status.answer.verdict and status.answer.verdict.over_cash else None)
    against = f" against {over}" if over else ""
    changes = [one.text for one in detail.notes if one.changed_after and one.changed_after >= day]
    yield from changes[-_MOST_CHANGES:] or ["New."] * (then is None)
    if len(changes) > _MOST_CHANGES:
        yield "Earlier changes are on its own page."
    yield "No new figures." if total is None else f"{capital(move(total, status.unit))}{against}."
    now, was = status.answer.verdict, then and then.answer.verdict
    if now and was and now.verdict != was.verdict:
        yield f"It was {was.in_a_word}."
    for alarm in (one.alarm for one in detail.alarms if not one.superseded):
        if alarm.date > day:
            yield f"Flagged on {alarm.date}: {alarm.finding}."
        if alarm.end_date and alarm.end_date > day and alarm.ending is None:
            yield f"No longer flagged for {alarm.finding} since {alarm.end_date}."
