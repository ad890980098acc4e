"""What a committee is shown: each mandate with its figures and its verdict in plain words, and what has changed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from fin_monitor.compounding import additive, from_additive
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.question import Outlook
from fin_monitor.record import Record, months_from
from fin_monitor.review.results import Overview, SeriesDetail, SeriesStatus
from fin_monitor.review.status import snapshot
from fin_monitor.words import capital, move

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
    as_of: date | None

    @property
    def lags(self) -> bool:
        """Whether it is not judged up to the page's date. That all are old is said once, for the page."""
        status = self.status
        return bool(
            status.error or (status.stale and (status.scanned_through or date.min) < (self.as_of or date.max))
        )

    @property
    def status(self) -> SeriesStatus:
        return self.detail.status

    @property
    def monitored(self) -> Record:
        return self.judged.after(self.since or date.max)

    @property
    def a_year(self) -> float | None:
        part = self.monitored
        return (
            from_additive(float(additive(part.values, part.unit).sum()) / part.years, part.unit)
            if len(part)
            else None
        )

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
    def drawdowns(self) -> tuple[float, float] | None:
        """Now and at its worst, below the highest point since the start."""
        if not len(part := self.detail.history.after(self.since or date.max)):
            return None
        path = np.cumsum(np.append(0.0, additive(part.values, part.unit)))
        depths = path - np.maximum.accumulate(path)
        return from_additive(depths[-1], part.unit), from_additive(depths.min(), part.unit)

    @property
    def limit(self) -> float | None:
        return (self.status.answer.json.get("max_drawdown") or {}).get("limit")

    @property
    def outlook(self) -> Outlook | None:
        design = self.status.design
        return design.lead.outlook(design, self.detail.history) if design else None

    @property
    def note(self) -> LoggedAlarm | None:
        noted = (one for one in self.detail.alarms if one.note)
        return max(noted, key=lambda one: (one.acknowledged_at, one.id), default=None)

    @property
    def others(self) -> list[LoggedAlarm]:
        """Its open episodes of which the verdict does not speak."""
        lead = self.status.design.lead.kind if self.status.design and self.status.answer.verdict else None
        return [one for one in self.status.open_episodes if one.alarm.kind != lead]

    @property
    def concern(self) -> int:
        """0 needs a decision, 1 cannot be judged, 2 is behind, 3 is early, and 4 is well."""
        status, verdict = self.status, self.status.answer.verdict
        if (verdict and verdict.is_a_concern) or any(one.alarm.direction == "down" for one in self.others):
            return 0
        if status.doubt or self.lags or status.design is None:
            return 1
        if status.is_near_limit or (verdict and verdict.verdict == "behind"):
            return 2
        return 3 if verdict and verdict.verdict == "too-early" else 4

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
            return [
                "Not judged yet: "
                + ("its figures cannot be used." if status.error else "too few returns so far.")
            ]
        said = [verdict.plainly] if verdict else []
        said += [
            f"{one.alarm.question.explain(one.alarm.direction, status.design)} (flagged on {one.alarm.date})."
            for one in self.others
        ]
        said += [
            f"Close to a limit: {one.text}."
            for one in status.answer.near
            if not (verdict and one.kind == status.design.lead.kind)
        ]
        if (falls := self.drawdowns) and self.limit and falls[1] < -self.limit and not self.others:
            said.append("It has been past its limit, and is back within it.")
        if status.doubt and not (verdict and verdict.doubts):
            said.append("One large move may be an error in the data, and is left out until that is settled.")
        if self.lags:
            said.append(f"Not up to date: nothing after {status.scanned_through} has been judged.")
        return said or ["Nothing out of the ordinary has been seen."]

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
            "promise": verdict and verdict.terms(status.against),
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
            "note": self.note and self.note.note,
            "changes_since": changes_since,
            "verdict_then": then and then.answer.verdict and then.answer.verdict.verdict,
            "return_since_then": self.change.total,
            "changes": " ".join(self.change.news),
        }
        return {name: found.get(name) for name in COLUMNS}


class Committee(NamedTuple):
    """``lines`` come by group, the worst first. ``removed`` were watched on the day ``changes_since``."""

    changes_since: date
    lines: list[Line]
    removed: list[str]

    def rows(self) -> list[dict[str, Any]]:
        return [line.as_row(self.changes_since) for line in self.lines]


def has_mandate(row: SeriesStatus) -> bool:
    return bool(row.group or row.answer.verdict or row.has_own_start)


def last_quarters_end(day: date) -> date:
    return date(day.year, 3 * ((day.month - 1) // 3) + 1, 1) - timedelta(days=1)


def committee(
    home: Home, overview: Overview, load_detail: Callable[[str], SeriesDetail], since: date | None = None
) -> Committee:
    since = since or last_quarters_end(overview.as_of or date.today())
    if overview.as_of and since > overview.as_of:
        raise InputError(
            f"--since {since} is after the latest figures, of {overview.as_of}: give an earlier date."
        )
    chosen, then = [row for row in overview.series if has_mandate(row)], {}
    # Nothing may have been monitored by then.
    with (
        suppress(InputError),
        snapshot(home, since, overview.symbols, group=overview.group, mandated=chosen) as past,
    ):
        then = {row.symbol: row for row in past[0].series}
    lines = [_line(load_detail(row.symbol), then.get(row.symbol), since) for row in chosen]
    groups = {
        line.status.group or "": line.rank[:2]
        for line in sorted(lines, key=lambda line: line.rank, reverse=True)
    }
    lines.sort(
        key=lambda line: (
            not line.status.group,
            groups[line.status.group or ""],
            line.status.group or "",
            line.rank,
        )
    )
    now = {row.symbol for row in overview.series}
    return Committee(
        since, lines, [symbol for symbol, row in then.items() if symbol not in now and has_mandate(row)]
    )


def _line(detail: SeriesDetail, then: SeriesStatus | None, day: date) -> Line:
    status, design = detail.status, detail.status.design
    judged = design.lead.judged(detail.history, design.settings) if design else detail.history
    verdict = status.answer.verdict
    since = verdict.since if verdict else detail.designs[0].baseline_end if detail.designs else None
    part = judged.after(max(day, since or day))
    total = part.total if len(part) and design else None
    return Line(
        detail, judged, since, Change(then, total, tuple(_news(detail, then, day, total))), detail.as_of
    )


def _news(detail: SeriesDetail, then: SeriesStatus | None, day: date, total: float | None) -> Iterator[str]:
    status = detail.status
    if status.design is None:
        return
    over = status.against or ("cash" if status.answer.verdict and status.answer.verdict.over_cash else None)
    against = f" against {over}" if over else ""
    if then is None:
        yield "New."
    yield "No new figures." if total is None else f"{capital(move(total, status.unit))}{against}."
    now, was = status.answer.verdict, then and then.answer.verdict
    if now and was and now.verdict != was.verdict:
        yield f"It was {was.in_a_word}."
    for alarm in (one.alarm for one in detail.alarms if not one.superseded):
        if alarm.date > day:
            yield f"Flagged on {alarm.date}: {alarm.finding}."
        if alarm.end_date and alarm.end_date > day and alarm.ending is None:
            yield f"Cleared on {alarm.end_date}: {alarm.finding}."
