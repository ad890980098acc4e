"""Between the store's rows and the engine's objects."""

import json
import math
from dataclasses import dataclass, field, fields
from datetime import date, datetime, timedelta
from typing import NamedTuple, cast

from pydantic import TypeAdapter
from sqlalchemy import RowMapping

from fin_monitor.calibration.design import Design, Strength
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.replay import Period, Reason
from fin_monitor.engine.state import State
from fin_monitor.finding import Course
from fin_monitor.home import earlier_releases
from fin_monitor.sources.lapses import Lapse
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.orders import StoredOrder

PROVISIONAL = timedelta(days=35)
"""Until this much data has been scanned with a change, it can be put back without a trace."""

_DESIGN, _STATE = TypeAdapter(Design), TypeAdapter(State)
_SETTINGS, _LAPSES = TypeAdapter(Settings), TypeAdapter(list[Lapse])
_ALARM_FIELDS = [one.name for one in fields(Alarm)]


@dataclass(frozen=True)
class LoggedAlarm:
    """An alarm of the live log. ``seen_on`` is the series' latest date at the scan that raised it.

    While its episode is open, ``strength`` and ``course`` are those so far, ``through`` the last scanned day.
    """

    id: int
    alarm: Alarm
    seen_on: date
    superseded: bool = False
    acknowledged_at: datetime | None = None
    note: str | None = None
    acknowledged_by: str | None = None
    strength: Strength | None = field(default=None, compare=False)
    course: Course | None = field(default=None, compare=False)
    through: date | None = field(default=None, compare=False)

    @property
    def harm(self) -> float:
        """What its episode has cost, as a logarithm: by today, or else by its alarm. A rise costs nothing."""
        alarm = self.alarm
        if alarm.is_ruin or alarm.direction == "up":
            return math.inf if alarm.is_ruin else 0.0
        if self.course is not None or alarm.unit == "money":
            return max(self.course.harm if self.course else 0.0, 1e-9)
        return max(-math.log1p(max(alarm.return_since_change or 0, -0.999)), 1e-9)

    @property
    def rank(self) -> tuple[float, float, int]:
        """The most harmful first, then the strongest episode, then the latest alarm."""
        return -self.harm, -self.strength.years if self.strength else 0.0, -self.alarm.date.toordinal()

    @property
    def so_far(self) -> str | None:
        """Its open episode up to today, if that is later than the alarm."""
        return self.course.text if self.course and self.through != self.alarm.date else None

    @property
    def latest(self) -> tuple[str, date]:
        """The last that is known of its episode, and up to which day."""
        return (
            (self.so_far, self.through)
            if self.so_far and self.through
            else (self.alarm.fact, self.alarm.date)
        )

    @property
    def subject(self) -> str:
        return f"#{self.id} {self.alarm.name}"

    @property
    def account(self) -> str:
        """The alarm, and its episode so far."""
        since = f" As of {self.through}: {self.so_far}." if self.so_far else ""
        return f"{self.alarm.account}{since}" + (f" By chance: {self.strength}." if self.strength else "")

    def __str__(self) -> str:
        return f"{self.subject}: {self.account}"

    def is_new(self, through: date) -> bool:
        """Unacknowledged and at most a week old; or, if a scan caught up on it that week, up to 45 days.

        Age runs to the series' own last scanned date, since a monthly fund's data may come weeks late.
        """
        age = (through - self.alarm.date).days
        recent = age <= 7 or (age <= 45 and (through - self.seen_on).days <= 7)
        return recent and not self.superseded and self.acknowledged_at is None

    def as_json(self) -> dict[str, object]:
        extra = {
            "superseded": self.superseded,
            "acknowledged_at": utc_text(self.acknowledged_at),
            "acknowledged_by": self.acknowledged_by,
            "note": self.note,
            "once_in_years": self.strength and self.strength.years,
            "or_rarer": self.strength and self.strength.exceeded,
        }
        return {"id": self.id} | self.alarm.with_columns(extra) | {"so_far": self.so_far}


def utc_text(time: datetime | None) -> str | None:
    return None if time is None else f"{time:%Y-%m-%dT%H:%M:%S}Z"


def design_text(design: Design) -> str:
    return _DESIGN.dump_json(design).decode()


def read_design(text: str) -> Design:
    if earlier_releases.DESIGN_MARK in text:
        return _DESIGN.validate_python(earlier_releases.design_fields(json.loads(text)))
    if earlier_releases.LOSS_FIGURES_MARK in text and '"parts":' not in text:
        return _DESIGN.validate_python(earlier_releases.with_parts(json.loads(text)))
    return _DESIGN.validate_json(text)


def state_text(state: State) -> str:
    return _STATE.dump_json(state).decode()


def read_state(text: str, design: Design) -> State:
    if earlier_releases.STATE_MARK in text:
        return _STATE.validate_python(earlier_releases.state_fields(json.loads(text), design))
    if earlier_releases.SUMS_MARK in text:
        return _STATE.validate_python(earlier_releases.without_sums(json.loads(text)))
    return _STATE.validate_json(text)


def lapses_text(lapses: list[Lapse]) -> str:
    return _LAPSES.dump_json(lapses).decode()


def read_lapses(text: str | None) -> list[Lapse]:
    return _LAPSES.validate_json(text or "[]")


def read_period(row: StoredDesign) -> Period:
    design = read_design(row.design)
    return Period(design, cast("Reason", row.reason), read_state(row.entry, design))


class Order(NamedTuple):
    """A design that the user asked for, to take over ``after`` a day. It is kept so that a replay can repeat it."""

    after: date
    reason: Reason
    settings: Settings
    for_one_run: bool = False

    @classmethod
    def read(cls, row: StoredOrder) -> "Order":
        return cls(
            row.after, cast("Reason", row.reason), _SETTINGS.validate_json(row.settings), row.for_one_run
        )

    def row(self) -> StoredOrder:
        return StoredOrder(
            self.after, self.reason, _SETTINGS.dump_json(self.settings).decode(), self.for_one_run
        )


def read_alarm(row: RowMapping) -> LoggedAlarm:
    alarm = Alarm(**{name: row[name] for name in _ALARM_FIELDS})
    return LoggedAlarm(
        row["id"],
        alarm,
        row["seen_on"],
        row["superseded"],
        row["acknowledged_at"],
        row["note"],
        row["acknowledged_by"],
    )
