"""What `status` and the reports show: plain results, as they stood on one date."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from fin_monitor.calibration.design import Design, Strength
from fin_monitor.data import Notice, Unit
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.readings import Reading
from fin_monitor.engine.replay import Period
from fin_monitor.home.flags import Flags
from fin_monitor.home.records import LoggedAlarm, utc_text
from fin_monitor.question import Answer
from fin_monitor.record import Record
from fin_monitor.standing.assessing import Standing
from fin_monitor.store.notes import Note
from fin_monitor.words import against

_ALIKE = 0.8

Condition = Literal["failing", "alarm", "in-doubt", "episode", "near", "stale", "waiting", "quiet"]


def is_tallied(alarm: Alarm, design: Design | None) -> bool:
    """Whether it is to be set against the false alarms that ``design`` states. Those of questions not asked are not."""
    return alarm.may_be_chance and (design is None or alarm.is_ruin or alarm.kind in design.questions)


@dataclass(frozen=True)
class SeriesStatus:
    """One line of the watchlist. Its ``standing`` is that on the figures ``judged_through`` a day.

    ``design`` is None, and ``answer`` empty, until monitoring has begun. ``recent_alarms`` are those of the
    past year and any that is open or unacknowledged, oldest first, none superseded. ``ways_out`` says, by
    alarm id, what ends each open episode.
    ``days_watched`` is of the past year. ``last_month`` and ``drawdown`` are fractions, or money.
    Monitoring was ``asked_from`` a day, and may have begun later. ``lately`` is the end of its record.
    """

    symbol: str
    source: Literal["yahoo", "file"]
    benchmark: str | None
    last_date: date | None
    scanned_through: date | None
    design: Design | None
    recent_alarms: tuple[LoggedAlarm, ...]
    new_alarms: tuple[LoggedAlarm, ...]
    alarms_past_year: int
    expected_past_year: float
    standing: Standing = field(default_factory=Standing)
    judged_through: date = date.min
    ways_out: Mapping[int, str] = field(default_factory=dict)
    answer: Answer = field(default_factory=Answer)
    last_month: float | None = None
    drawdown: float | None = None
    unit: Unit = "log"
    days_watched: int = 365
    matching: str | None = None
    cash: str | None = None
    beta: str | None = None
    group: str | None = None
    has_own_start: bool = False
    asked_from: date | None = None
    lately: Record | None = None

    @property
    def error(self) -> str | None:
        return self.standing.said("failing")

    @property
    def stale(self) -> str | None:
        return self.standing.said("stale")

    @property
    def doubt(self) -> str | None:
        """Of its moves in doubt, the first in full."""
        found = sorted(self.standing.of("doubt"), key=lambda one: one.since or date.min)
        more = f" And {len(found) - 1} more: see `fin-monitor notices`." if len(found) > 1 else ""
        return found[0].in_full + more if found else None

    @property
    def waiting(self) -> str | None:
        return None if self.design else next((one.remedy for one in self.standing.of("waiting")), None)

    @property
    def limit(self) -> float | None:
        return (self.answer.json.get("max_drawdown") or {}).get("limit")

    @property
    def fall(self) -> float | None:
        """The one drawdown that a reader is shown: that which its limit judges, if it has one."""
        return (self.answer.json.get("max_drawdown") or {}).get("drawdown", self.drawdown)

    @property
    def against(self) -> str | None:
        return against(self.benchmark, self.beta)

    @property
    def name(self) -> str:
        return f"{self.symbol} against {self.against}" if self.benchmark else self.symbol

    @property
    def unacknowledged(self) -> tuple[LoggedAlarm, ...]:
        return tuple(logged for logged in self.recent_alarms if logged.acknowledged_at is None)

    @property
    def strongest(self) -> Strength | None:
        return next((logged.strength for logged in self.open_episodes), None)

    @property
    def reading(self) -> Reading | None:
        """That of a count which is shown: a verdict takes its place."""
        return None if self.answer.verdict else self.answer.reading

    @property
    def open_episodes(self) -> tuple[LoggedAlarm, ...]:
        """The most harmful first. Two charts may tell of much the same fall: then the stronger."""
        found = sorted(
            (one for one in self.recent_alarms if one.alarm.end_date is None), key=lambda one: one.rank
        )
        alike = [one for one in found if one.harm >= _ALIKE * found[0].harm > 0]
        alike.sort(key=lambda one: -one.strength.years if one.strength else 0)
        return tuple(alike + found[len(alike) :])

    @property
    def condition(self) -> Condition:
        """The most pressing thing that is true of the series."""
        checks: tuple[tuple[object, Condition], ...] = (
            (self.new_alarms, "alarm"),
            (self.doubt, "in-doubt"),
            (self.error, "failing"),
            (self.stale, "stale"),
            (self.open_episodes, "episode"),
            (self.answer.near, "near"),
            (self.design is None, "waiting"),
        )
        return next((condition for holds, condition in checks if holds), "quiet")

    def as_json(self) -> dict[str, object]:
        plain = ("symbol", "source", "benchmark", "condition", "last_date", "scanned_through")
        return {name: getattr(self, name) for name in (*plain, "error", "stale", "waiting")} | {
            "reading": self.answer.reading and self.answer.reading.as_json(),
            "open_episodes": [logged.as_json() for logged in self.open_episodes],
            "unacknowledged": [logged.id for logged in self.unacknowledged],
            "questions": self.design.questions if self.design else (),
            **self.answer.as_json(),
            "last_month": self.last_month,
            "drawdown": self.drawdown,
            "matching": self.matching,
            "design": self.design and self.design.summary(),
            "warnings": self.design.warnings if self.design else (),
            "doubt": self.doubt,
            "cash": self.cash,
            "group": self.group,
            **self.standing.as_json(),
        }


@dataclass(frozen=True)
class Run:
    """A command that wrote to the database. Times are UTC. "partial" means that some series failed."""

    id: int
    command: str
    started_at: datetime
    finished_at: datetime | None
    status: Literal["running", "ok", "partial", "failed", "interrupted"]
    series: int
    failed: int
    alarms: int
    message: str | None
    as_of: date | None = None

    def as_json(self) -> dict[str, object]:
        return vars(self) | {
            "started_at": utc_text(self.started_at),
            "finished_at": utc_text(self.finished_at),
        }


@dataclass(frozen=True)
class Overview:
    """The watchlist on ``as_of``, its latest scanned date (None before the first scan).

    ``historical`` marks a past day asked for by name: the failures of that day are not kept.
    ``last_good_scan`` is the latest that ran to its end. ``notices`` are (symbol, notice) pairs from the 90
    days to ``as_of``, newest first, without those released. It is of the ``group`` or the ``symbols``, if any were
    named. If the last scan ``replayed`` a day, what is stale is judged as of that.
    """

    as_of: date | None
    historical: bool
    series: tuple[SeriesStatus, ...]
    notices: tuple[tuple[str, Notice], ...]
    last_scan: Run | None
    last_good_scan: Run | None
    undelivered: int = 0
    group: str | None = None
    symbols: tuple[str, ...] = ()
    replayed: date | None = None

    @property
    def false_alarms_per_year(self) -> float:
        return sum(row.design.performance.false_alarms_per_year for row in self.series if row.design)


@dataclass(frozen=True)
class SeriesDetail:
    """Everything about one series up to ``as_of``, baseline included.

    Each period's design applies from just after its ``baseline_end`` until the next takes over. ``alarms``
    includes superseded ones. ``skipped`` counts the returns that are not scored, by reason.
    ``flags`` are the series' own.
    """

    as_of: date | None
    status: SeriesStatus
    history: Record
    periods: tuple[Period, ...]
    alarms: tuple[LoggedAlarm, ...]
    notices: tuple[Notice, ...]
    skipped: dict[str, int]
    notes: tuple[Note, ...] = ()
    flags: Flags = field(default_factory=Flags)

    @property
    def designs(self) -> tuple[Design, ...]:
        return tuple(period.design for period in self.periods)
