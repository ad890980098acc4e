"""How far a series has been scanned, with enough of its record to go on without reading the rest."""

import struct
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, get_args

import numpy as np

from fin_monitor.cadence import CADENCES, keeps_to
from fin_monitor.calibration.design import Design
from fin_monitor.data import Returns, Status, Unit, spacings_of
from fin_monitor.engine.readings import TRAIL
from fin_monitor.engine.state import State
from fin_monitor.engine.views import cadence_of, view_for
from fin_monitor.home.records import read_design, read_state, state_text
from fin_monitor.record import Record
from fin_monitor.store.designs import StoredState

_HEADER = struct.Struct("<dBB")
_ROW = np.dtype([("date", "<i4"), ("value", "<f8"), ("status", "i1")])
_UNITS: tuple[Unit, ...] = get_args(Unit)


class Tail(NamedTuple):
    """The latest rows of the record, and the drawdown of all of it. Cash is needed only for the returns to come."""

    rows: Record
    drawdown: float

    @classmethod
    def of(cls, history: Record, design: Design, drawdown: float) -> "Tail | None":
        """None if the rows are not all of the design's cadence: a view of them would depend on earlier ones.

        A question that reads further columns has none either.
        """
        if any(question.inputs for question in design.asked):
            return None
        views = (view_for(history, design, question).rows for question in design.questions)
        rows = history[min(int(view[-(design.lookback + TRAIL) :][0]) for view in views) :]
        if history.known_cadence is not None:
            return cls(rows, drawdown)
        cadence = cadence_of(history, design)
        is_steady = (history.cadences[-len(rows) :] == cadence).all()
        if not is_steady or (cadence and (rows.days < CADENCES[cadence].days / 2).any()):
            return None
        return cls(replace(rows, known_cadence=cadence), drawdown)

    def followed_by(self, new: Returns) -> Record | None:
        """None unless the new returns are ordinary ones at the same cadence."""
        old = self.rows
        assert old.known_cadence is not None
        dates = np.concatenate((old.dates, new.dates))
        days = spacings_of(dates)
        if new.status.max() > Status.UNCHANGED.value or not keeps_to(old.known_cadence, days[len(old) :]):
            return None
        return Record(
            dates,
            np.concatenate((old.values, new.values)),
            old.unit,
            days=days,
            status=np.concatenate((old.status, new.status)),
            cash=None if new.cash is None else np.concatenate((np.zeros(len(old)), new.cash)),
            known_cadence=old.known_cadence,
        )

    def packed(self) -> bytes:
        table = np.empty(len(self.rows), _ROW)
        table["date"], table["value"] = self.rows.dates.view(np.int64), self.rows.values
        table["status"] = self.rows.status
        return (
            _HEADER.pack(self.drawdown, self.rows.known_cadence, _UNITS.index(self.rows.unit))
            + table.tobytes()
        )

    @classmethod
    def unpacked(cls, data: bytes) -> "Tail":
        drawdown, cadence, unit = _HEADER.unpack_from(data)
        table = np.frombuffer(data, _ROW, offset=_HEADER.size)
        dates, values = table["date"].astype("datetime64[D]"), table["value"].astype(np.float64)
        rows = Record(
            dates,
            values,
            _UNITS[unit],
            days=spacings_of(dates),
            status=table["status"],
            known_cadence=cadence,
        )
        return cls(rows, drawdown)


@dataclass(frozen=True, eq=False)
class Position:
    design_id: int
    design: Design
    through: date
    state: State
    tail: Tail | None

    @classmethod
    def read(cls, row: StoredState, text: str) -> "Position":
        design, tail = read_design(text), Tail.unpacked(row.recent) if row.recent else None
        return cls(row.design_id, design, row.through, read_state(row.state, design), tail)

    def row(self, series_id: int) -> StoredState:
        recent = b"" if self.tail is None else self.tail.packed()
        return StoredState(series_id, self.design_id, self.through, state_text(self.state), recent)
