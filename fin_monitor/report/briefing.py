"""The overview's content: what needs attention, most pressing first, and which series get a page."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, NamedTuple

from fin_monitor.calibration.design import Design
from fin_monitor.exceptions import InputError
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.question import Question, every_question
from fin_monitor.report import chance
from fin_monitor.report.wording import moment, utc
from fin_monitor.review.events import EVENT_DAYS, Event, find_events
from fin_monitor.review.results import Label, Overview, SeriesStatus
from fin_monitor.telling import harm_of
from fin_monitor.words import counted

SMALL_WATCHLIST = 30
"""Up to this many series, every one gets a page."""

MOST_ALARM_PAGES = 100
"""A crash may set off thousands of alarms, and the morning's report must not wait for all their pages."""

USUAL_PAGES = 20
"""On a large watchlist, other series that need attention get pages until there are this many."""

OVERDUE_DAYS = 4
"""A scan or a page this old has missed more than a long weekend."""

LABELS: dict[Label, str] = {
    "alarm": "New alarm",
    "in-doubt": "In doubt",
    "failing": "Failing",
    "stale": "Stale data",
    "episode": "Open episode",
    "unwatched": "Not watched",
    "near": "Near a limit",
    "unacknowledged": "To acknowledge",
    "behind": "Behind",
    "waiting": "Waiting",
    "too-early": "Too early",
    "on-track": "On track",
    "quiet": "Quiet",
}
"""Labels, in order of urgency."""

Entry = tuple[SeriesStatus, LoggedAlarm]


@dataclass(frozen=True)
class Health:
    """How the last scan went. While it is "bad", an absence of alarms means nothing."""

    level: Literal["good", "note", "warning", "bad"]
    title: str
    detail: str = ""


class Concern(NamedTuple):
    """The worst that is known of a series: ``what`` it is, and the ``fact`` up to a day."""

    row: SeriesStatus
    what: str
    fact: str
    through: date | None
    harm: float


@dataclass(frozen=True)
class Briefing:
    """``alarms`` are the new ones: those of ``events``, and ``singles``. ``episodes`` are the other open ones.

    ``earlier`` alarms have ended and are not acknowledged. ``troubled`` series are failing or stale.
    ``concerns`` has the worst first, whether or not an episode is open. ``blind`` counts the series whose charts for
    a question see little.
    """

    alarms: list[Entry]
    events: list[tuple[Event, list[Entry]]]
    singles: list[Entry]
    episodes: list[Entry]
    earlier: list[Entry]
    unacknowledged: int
    near: list[SeriesStatus]
    unwatched: list[SeriesStatus]
    doubted: list[SeriesStatus]
    troubled: list[SeriesStatus]
    waiting: list[SeriesStatus]
    watchlist: list[SeriesStatus]
    asked: dict[Question, int]
    week: chance.Tally
    year: chance.Tally
    time_watched: str
    concerns: list[Concern]
    blind: dict[Question, int]

    @property
    def groups(self) -> list["Group"]:
        """That of the most pressing series first. There are none if no series has one."""
        members: dict[str | None, list[SeriesStatus]] = {}
        for row in self.watchlist:
            members.setdefault(row.group, []).append(row)
        worst = {one.row.group: one for one in reversed(self.concerns)}
        return [
            Group(name, rows, worst.get(name)) for name, rows in members.items() if members.keys() != {None}
        ]


class Group(NamedTuple):
    name: str | None
    rows: list[SeriesStatus]
    worst: Concern | None


def brief(overview: Overview) -> Briefing:
    series = overview.series
    rank = {label: place for place, label in enumerate(LABELS)}
    alarms = _ranked((row, new) for row in series for new in row.new_alarms)
    rows = {logged.id: row for row, logged in alarms}
    events, singles = find_events(
        [logged for _, logged in alarms], chance.expected_lately(series, EVENT_DAYS, least=EVENT_DAYS)
    )
    return Briefing(
        alarms=alarms,
        events=[(event, _ranked((rows[one.id], one) for one in event.alarms)) for event in events],
        singles=[(rows[one.id], one) for one in singles],
        episodes=_ranked((row, old) for row in series for old in row.open_episodes if old.id not in rows),
        earlier=_ranked(
            (row, old)
            for row in series
            for old in row.unacknowledged
            if old.alarm.end_date and old.id not in rows
        ),
        unacknowledged=sum(len(row.unacknowledged) for row in series),
        near=sorted((row for row in series if row.is_near_limit), key=lambda row: -row.answer.near[0].share),
        unwatched=[row for row in series if row.answer.unwatched],
        doubted=[row for row in series if row.doubt],
        troubled=sorted((row for row in series if row.error or row.stale), key=lambda row: not row.error),
        waiting=[row for row in series if row.design is None and not (row.error or row.stale)],
        watchlist=sorted(
            series, key=lambda row: (rank[row.label], -_harm(row), -_years(row), row.symbol.casefold())
        ),
        asked=times_asked([row.design for row in series if row.design]),
        week=chance.past_week(series, overview.as_of) if overview.as_of else chance.Tally(0, 0.0),
        year=chance.past_year(series),
        time_watched=chance.time_watched(series),
        concerns=sorted(filter(None, map(_concern, series)), key=lambda one: -one.harm),
        blind=times_blind([row.design for row in series if row.design]),
    )


def _concern(row: SeriesStatus) -> Concern | None:
    alarms = (one for one in (*row.new_alarms, *row.pressing) if one.alarm.direction == "down")
    found = [Concern(row, one.alarm.finding, *one.latest, one.harm) for one in alarms]
    if (verdict := row.answer.verdict) and verdict.is_a_concern and row.design:
        harm = harm_of(verdict.lacking, row.design)
        found.append(Concern(row, verdict.words, verdict.in_short, row.scanned_through, harm))
    return max(found, key=lambda one: one.harm, default=None)


def times_blind(designs: Collection[Design]) -> dict[Question, int]:
    return Counter(question for design in designs for question in design.asked if question.blindness(design))


def times_asked(designs: Collection[Design]) -> dict[Question, int]:
    kinds = Counter(kind for design in designs for kind in design.questions)
    return {question: kinds[kind] for kind, question in every_question().items()}


def label_of(row: SeriesStatus) -> str:
    found = row.answer.unwatched
    return found.what.capitalize() if found and row.label == "unwatched" else LABELS[row.label]


def choose_pages(briefing: Briefing, wanted: Collection[str], *, everything: bool) -> list[str]:
    symbols = [row.symbol for row in briefing.watchlist]
    if unknown := sorted(set(wanted) - set(symbols)):
        raise InputError(f"{', '.join(unknown)}: not on the watchlist, which `fin-monitor status` lists.")
    if everything or len(symbols) <= SMALL_WATCHLIST:
        return symbols
    alarmed = list(
        dict.fromkeys(row.symbol for row in (*(row for row, _ in briefing.alarms), *briefing.doubted))
    )[:MOST_ALARM_PAGES]
    others = [
        *(row for row, _ in briefing.episodes),
        *briefing.unwatched,
        *briefing.near,
        *briefing.troubled,
    ]
    pressing = list(dict.fromkeys([*alarmed, *(row.symbol for row in others)]))
    return list(dict.fromkeys([*pressing[: max(USUAL_PAGES, len(alarmed))], *wanted]))


def check_health(overview: Overview, now: datetime) -> Health:
    run, good = overview.last_scan, overview.last_good_scan
    if overview.historical:
        detail = "It uses the data as it is stored today. Failures and stale data of that day are not kept."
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


def _ranked(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (entry[1].rank, -abs(entry[1].alarm.return_since_change or 0)))


def _years(row: SeriesStatus) -> float:
    return strength.years if (strength := row.strongest) else 0.0


def _harm(row: SeriesStatus) -> float:
    return found.harm if (found := _concern(row)) else 0.0
