"""An open episode as it stands on the series' last scanned day."""

from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.engine.alarm import course_of, told_after
from fin_monitor.engine.state import State
from fin_monitor.home.monitored import load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.record import Record


def record_since(
    connection: Connection, series_id: int, at_hand: Record | None, day: date, through: date
) -> Record:
    """A record that has all returns after ``day``. What is ``at_hand`` may be whole, or a tail, which has no cash."""
    if at_hand is not None and at_hand.known_cadence is None:
        return at_hand
    return load_record(connection, series_id, day).through(through)


def as_it_stands(
    connection: Connection,
    series_id: int,
    logged: LoggedAlarm,
    design: Design,
    state: State,
    through: date,
    at_hand: Record | None,
) -> LoggedAlarm:
    alarm = logged.alarm
    if alarm.end_date is not None or logged.superseded or alarm.is_ruin or alarm.kind not in design.questions:
        return logged
    before = told_after(alarm, design)
    # The tail saves a query, unless the question reads cash.
    is_enough = at_hand is not None and at_hand.day(0) <= before and alarm.question.sees != "time"
    record = at_hand if is_enough else record_since(connection, series_id, at_hand, before, through)
    assert record is not None
    strength = state.strength(design, alarm.kind, alarm.direction)
    return replace(logged, strength=strength, course=course_of(alarm, record, design), through=through)


def at_position(connection: Connection, series_id: int, logged: LoggedAlarm, at: Position) -> LoggedAlarm:
    tail = at.tail.rows if at.tail else None
    return as_it_stands(connection, series_id, logged, at.design, at.state, at.through, tail)
