"""Alarms, and the lines of the alarm log."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, RowMapping, func, insert, select, update

from fin_monitor.store.rows import insert_row
from fin_monitor.store.tables import alarm_log, alarms, series


def load(
    connection: Connection,
    *,
    series_id: int | None = None,
    ids: Sequence[int] | None = None,
    open_since: date | None = None,
) -> Sequence[RowMapping]:
    """By date, with each alarm's symbol. ``open_since`` leaves out acknowledged alarms that ended before it."""
    query = select(alarms, series.c.symbol).join(series)
    if series_id is not None:
        query = query.where(alarms.c.series_id == series_id)
    if ids is not None:
        query = query.where(alarms.c.id.in_(ids))
    if open_since is not None:
        recent = alarms.c.end_date.is_(None) | (alarms.c.end_date >= open_since)
        query = query.where(recent | alarms.c.acknowledged_at.is_(None))
    return connection.execute(query.order_by(alarms.c.date, alarms.c.id)).mappings().all()


def add(connection: Connection, values: dict[str, Any]) -> int:
    return insert_row(connection, alarms, values)


def change(connection: Connection, alarm_id: int, **values: object) -> None:
    connection.execute(update(alarms).where(alarms.c.id == alarm_id), values)


def last_seq(connection: Connection) -> int:
    return connection.scalar(select(func.max(alarm_log.c.seq))) or 0


def add_line(connection: Connection, seq: int, line: str) -> None:
    connection.execute(insert(alarm_log), {"seq": seq, "line": line})


def lines_from(connection: Connection, seq: int) -> Iterator[str]:
    yield from connection.scalars(
        select(alarm_log.c.line).where(alarm_log.c.seq >= seq).order_by(alarm_log.c.seq)
    )


def latest_between(
    connection: Connection, series_id: int, kind: str, after: date, through: date
) -> RowMapping | None:
    """The series' last alarm of that kind in that time, of those that still hold."""
    found = (
        select(alarms, series.c.symbol)
        .join(series)
        .where(
            alarms.c.series_id == series_id,
            alarms.c.kind == kind,
            ~alarms.c.superseded,
            alarms.c.date > after,
            alarms.c.date <= through,
        )
    )
    return connection.execute(found.order_by(alarms.c.date.desc()).limit(1)).mappings().first()
