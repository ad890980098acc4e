"""Between the store's rows and the engine's objects."""

from dataclasses import dataclass, fields
from datetime import date

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import RowMapping

from fin_monitor.calibration.design import Design
from fin_monitor.data import Floats
from fin_monitor.monitoring.alarm import Alarm
from fin_monitor.monitoring.engine import State
from fin_monitor.monitoring.views import TRAIL, LoggedAlarm
from fin_monitor.store.designs import StoredState

_DESIGN, _STATE = TypeAdapter(Design), TypeAdapter(State)
_ALARM_FIELDS = [field.name for field in fields(Alarm)]


def design_text(design: Design) -> str:
    return _DESIGN.dump_json(design).decode()


def read_design(text: str) -> Design:
    return _DESIGN.validate_json(text)


def state_text(state: State) -> str:
    return _STATE.dump_json(state).decode()


def read_state(text: str) -> State:
    return _STATE.validate_json(text)


def read_alarm(row: RowMapping) -> LoggedAlarm:
    alarm = Alarm(**{name: row[name] for name in _ALARM_FIELDS})
    return LoggedAlarm(
        row["id"], alarm, row["seen_on"], row["superseded"], row["acknowledged_at"], row["note"]
    )


@dataclass(frozen=True, eq=False)
class Position:
    """How far a series has been scanned, with enough ``recent`` returns to go on without its history."""

    design_id: int
    design: Design
    through: date
    state: State
    recent: Floats

    @classmethod
    def read(cls, row: StoredState, design: str) -> "Position":
        recent = np.frombuffer(row.recent, "<f8")
        return cls(row.design_id, read_design(design), row.through, read_state(row.state), recent)

    def row(self, series_id: int) -> StoredState:
        recent = self.recent[-(self.design.charts.longest_window + TRAIL) :].astype("<f8").tobytes()
        return StoredState(series_id, self.design_id, self.through, state_text(self.state), recent)
