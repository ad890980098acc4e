"""What `status` and the reports show: plain results, as they stood on one date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Levels, Side
from fin_monitor.data import Floats, Notice, Observations
from fin_monitor.engine.replay import Period
from fin_monitor.home.records import TRAIL, LoggedAlarm, utc_text

NEAR_LIMIT = 3
"""A series is near a limit when this many moves the same way would trigger an alarm."""

Condition = Literal["failing", "alarm", "episode", "near", "stale", "waiting", "quiet"]


@dataclass(frozen=True)
class Reading:
    """Where a binary chart stands. ``trail`` holds its latest counts, ending with ``count``.

    ``moves_to_alarm`` observations in a row on the side ``towards`` would raise an alarm; both are None
    when every watched side already has an open episode.
    """

    rule: CountChart
    count: int
    trail: tuple[int, ...]
    moves_to_alarm: int | None
    towards: Side | None


@dataclass(frozen=True)
class SeriesStatus:
    """One line of the watchlist. ``error``, ``stale`` and ``waiting`` are messages for the reader.

    ``design`` and ``reading`` are None until monitoring has begun. ``recent_alarms`` are those of the
    past year and any whose episode is open, oldest first, none superseded.
    """

    symbol: str
    source: Literal["yahoo", "file"]
    benchmark: str | None
    last_date: date | None
    scanned_through: date | None
    design: Design | None
    reading: Reading | None
    recent_alarms: tuple[LoggedAlarm, ...]
    new_alarms: tuple[LoggedAlarm, ...]
    alarms_past_year: int
    expected_past_year: float
    error: str | None = None
    stale: str | None = None
    waiting: str | None = None

    @property
    def open_episodes(self) -> tuple[LoggedAlarm, ...]:
        return tuple(logged for logged in self.recent_alarms if logged.alarm.end_date is None)

    @property
    def is_near_limit(self) -> bool:
        moves = self.reading.moves_to_alarm if self.reading else None
        return moves is not None and moves <= NEAR_LIMIT

    @property
    def condition(self) -> Condition:
        """The most pressing thing that is true of the series."""
        checks: tuple[tuple[object, Condition], ...] = (
            (self.new_alarms, "alarm"),
            (self.error, "failing"),
            (self.stale, "stale"),
            (self.open_episodes, "episode"),
            (self.is_near_limit, "near"),
            (self.design is None, "waiting"),
        )
        return next((condition for holds, condition in checks if holds), "quiet")

    def as_json(self) -> dict[str, object]:
        plain = (
            "symbol",
            "source",
            "benchmark",
            "condition",
            "last_date",
            "scanned_through",
            "error",
            "stale",
            "waiting",
        )
        reading = self.reading and {
            "window": self.reading.rule.window,
            "count": self.reading.count,
            "lower": self.reading.rule.lower,
            "upper": self.reading.rule.upper,
            "moves_to_alarm": self.reading.moves_to_alarm,
            "towards": self.reading.towards,
        }
        return {name: getattr(self, name) for name in plain} | {
            "reading": reading,
            "open_episodes": [logged.as_json() for logged in self.open_episodes],
            "design": self.design and self.design.summary(),
            "warnings": self.design.warnings if self.design else (),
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

    def as_json(self) -> dict[str, object]:
        return vars(self) | {
            "started_at": utc_text(self.started_at),
            "finished_at": utc_text(self.finished_at),
        }


@dataclass(frozen=True)
class Overview:
    """The watchlist on ``as_of``, its latest scanned date (None before the first scan).

    ``historical`` marks a past day asked for by name: failures and staleness of that day are not kept.
    ``last_good_scan`` is the latest that ran to its end. ``notices`` are (symbol, notice) pairs from the 90
    days to ``as_of``, newest first, without those released.
    """

    as_of: date | None
    historical: bool
    series: tuple[SeriesStatus, ...]
    notices: tuple[tuple[str, Notice], ...]
    last_scan: Run | None
    last_good_scan: Run | None
    undelivered: int = 0

    @property
    def false_alarms_per_year(self) -> float:
        return sum(row.design.performance.false_alarms_per_year for row in self.series if row.design)


@dataclass(frozen=True)
class SeriesDetail:
    """Everything about one series up to ``as_of``, baseline included.

    Each period's design applies from just after its ``baseline_end`` until the next takes over. ``alarms``
    includes superseded ones. ``skipped`` counts the returns that are not scored, by reason.
    """

    as_of: date | None
    status: SeriesStatus
    history: Observations
    periods: tuple[Period, ...]
    alarms: tuple[LoggedAlarm, ...]
    notices: tuple[Notice, ...]
    skipped: dict[str, int]

    @property
    def designs(self) -> tuple[Design, ...]:
        return tuple(period.design for period in self.periods)


def take_reading(design: Design, values: Floats, open_sides: Sequence[Side]) -> Reading:
    """The reading of the binary chart that is nearest to an alarm; ``values`` end with the latest."""
    sides = [side for side in design.counts[0].sides if side not in open_sides]
    readings = [_read(chart, values, design.levels, sides) for chart in design.counts]
    return min(readings, key=lambda reading: reading.moves_to_alarm or 0)


def _read(rule: CountChart, values: Floats, levels: Levels, sides: Sequence[Side]) -> Reading:
    counted = rule.counted(values[-(rule.window + TRAIL - 1) :], levels)
    trail = np.convolve(counted, np.ones(rule.window, int), "valid").tolist()
    above = counted[-rule.window :] > 0
    options: list[tuple[int, Side]] = []
    for side in sides:
        # A new sign moves the count only when the one it pushes out of the window is its opposite.
        opposite = (~above if side == "up" else above).nonzero()[0]
        needed = 1 + (rule.upper - trail[-1] if side == "up" else trail[-1] - rule.lower)
        options.append((int(opposite[needed - 1]) + 1 if needed > 0 else 1, side))
    moves, towards = min(options) if options else (None, None)
    return Reading(rule, trail[-1], tuple(trail), moves, towards)
