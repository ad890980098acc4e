"""The overview's content: its board, what stands under it, and which series get a page."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from fin_monitor.calibration.design import Design
from fin_monitor.exceptions import InputError
from fin_monitor.finding import Word
from fin_monitor.question import Question, every_question
from fin_monitor.report import chance
from fin_monitor.report.board import Group, by_group, in_order
from fin_monitor.report.wording import moment, utc
from fin_monitor.review.events import EVENT_DAYS, Event, find_events
from fin_monitor.review.results import Overview
from fin_monitor.words import counted

SMALL_WATCHLIST = 30
"""Up to this many series, every one gets a page."""

MOST_ALARM_PAGES = 100
"""A crash may set off thousands of alarms, and the morning's report must not wait for all their pages."""

USUAL_PAGES = 20
"""On a large watchlist, other series that need attention get pages until there are this many."""

OVERDUE_DAYS = 4
"""A scan or a page this old has missed more than a long weekend."""

_FOLDING = 12
"""A longer board folds its rows that are fine. One of a large watchlist shows only those that need something."""

_MOST_IN_FULL = 1000
"""So many rows have a picture and the evidence, which keeps the page of 5,000 series small enough to mail."""


@dataclass(frozen=True)
class Health:
    """How the last scan went. While it is "bad", an absence of alarms means nothing."""

    level: Literal["good", "note", "warning", "bad"]
    title: str
    detail: str = ""


@dataclass(frozen=True)
class Briefing:
    """Rows whose standing is ``folded`` are a click away. ``blind`` counts the series whose charts see little."""

    groups: list[Group]
    folded: tuple[Word, ...]
    in_full: set[str]
    events: list[Event]
    asked: dict[Question, int]
    blind: dict[Question, int]
    week: chance.Tally
    year: chance.Tally
    time_watched: str


def brief(overview: Overview) -> Briefing:
    series, designs = overview.series, [row.design for row in overview.series if row.design]
    folded: tuple[Word, ...] = (
        ("decided", "watch", "too-early", "fine") if len(series) > SMALL_WATCHLIST else ("fine",)
    )
    new = [logged for row in series for logged in row.new_alarms]
    return Briefing(
        groups=by_group(series),
        folded=folded if len(series) > _FOLDING else (),
        in_full={row.symbol for row in in_order(series)[:_MOST_IN_FULL]},
        events=find_events(new, chance.expected_lately(series, EVENT_DAYS, least=EVENT_DAYS))[0],
        asked=times_asked(designs),
        blind=times_blind(designs),
        week=chance.past_week(series, overview.as_of) if overview.as_of else chance.Tally(0, 0.0),
        year=chance.past_year(series),
        time_watched=chance.time_watched(series),
    )


def times_blind(designs: Collection[Design]) -> dict[Question, int]:
    return Counter(question for design in designs for question in design.asked if question.blindness(design))


def times_asked(designs: Collection[Design]) -> dict[Question, int]:
    kinds = Counter(kind for design in designs for kind in design.questions)
    return {question: kinds[kind] for kind, question in every_question().items()}


def choose_pages(overview: Overview, wanted: Collection[str], *, everything: bool) -> list[str]:
    rows = in_order(overview.series)
    if unknown := sorted(set(wanted) - {row.symbol for row in rows}):
        raise InputError(f"{', '.join(unknown)}: not on the watchlist, which `fin-monitor status` lists.")
    if everything or len(rows) <= SMALL_WATCHLIST:
        return [row.symbol for row in rows]
    new = [
        row.symbol
        for row in rows
        if row.new_alarms or row.doubt or (row.standing.word == "act" and row.standing.is_new)
    ][:MOST_ALARM_PAGES]
    others = [row.symbol for row in rows if row.standing.word not in ("too-early", "fine")]
    return list(dict.fromkeys([*list(dict.fromkeys([*new, *others]))[: max(USUAL_PAGES, len(new))], *wanted]))


def check_health(overview: Overview, now: datetime) -> Health:
    run, good = overview.last_scan, overview.last_good_scan
    if overview.historical:
        detail = "It uses the data as it is stored today. The failures of that day are not kept."
        return Health("note", "This is a past day's report", detail)
    if run is None:
        return Health("warning", "No scan has run yet", "Run `fin-monitor scan`.")
    when = run.finished_at or run.started_at
    if run.status in ("failed", "interrupted", "running"):
        outcome = {"failed": "failed", "interrupted": "was interrupted", "running": "has not finished"}
        cause = f": {run.message.rstrip('.')}" if run.message else ""
        complete = "No scan has ever run to its end."
        if good:
            complete = f"The last complete scan was on {moment(good.finished_at or good.started_at)}."
        detail = f"It began on {moment(run.started_at)}{cause}. {complete}"
        return Health("bad", f"The last scan {outcome[run.status]}", detail)
    if (age := (now - utc(when)).days) >= OVERDUE_DAYS:
        detail = f"The last was on {moment(when)}. Check the schedule, or run `fin-monitor scan`."
        return Health("bad", f"No scan has run for {age:,} days", detail)
    if run.failed:
        title = f"{run.failed:,} of {counted(run.series, 'series')} failed in the last scan"
        return Health("bad" if run.failed >= run.series else "warning", title, f"It ended on {moment(when)}.")
    return Health("good", "The last scan ran to its end", f"{counted(run.series, 'series')}, {moment(when)}.")
