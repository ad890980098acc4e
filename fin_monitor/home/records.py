"""Between the store's rows and the engine's objects."""

import json
import math
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple, cast

from pydantic import TypeAdapter
from sqlalchemy import RowMapping

from fin_monitor.calibration.design import Design, Strength
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.replay import Period, Reason
from fin_monitor.engine.state import State
from fin_monitor.home import earlier_releases
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.orders import StoredOrder

PROVISIONAL = timedelta(days=35)
"""Until this much data has been scanned with a change, it can be put back without a trace."""

_DESIGN, _STATE = TypeAdapter(Design), TypeAdapter(State)
_SETTINGS = TypeAdapter(Settings)
_ALARM_FIELDS = [one.name for one in fields(Alarm)]


@dataclass(frozen=True)
class LoggedAlarm:
    """An alarm of the live log. ``seen_on`` is the series' latest date at the scan that raised it.

    ``strength`` is that of its episode so far, while that is open.
    """

    id: int
    alarm: Alarm
    seen_on: date
    superseded: bool = False
    acknowledged_at: datetime | None = None
    note: str | None = None
    acknowledged_by: str | None = None
    strength: Strength | None = field(default=None, compare=False)

    @property
    def rank(self) -> tuple[float, int]:
        """Ruin first, then the strongest episode, then the latest alarm."""
        if self.alarm.is_ruin:
            return -math.inf, -self.alarm.date.toordinal()
        return -self.strength.years if self.strength else 0.0, -self.alarm.date.toordinal()

    def with_strength(self, design: Design, state: State) -> "LoggedAlarm":
        if self.alarm.end_date is not None or self.superseded:
            return self
        return replace(self, strength=state.strength(design, self.alarm.kind, self.alarm.direction))

    def __str__(self) -> str:
        return f"#{self.id} {self.alarm}" + (f" By chance: {self.strength}." if self.strength else "")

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
        return {"id": self.id} | self.alarm.as_json() | extra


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
