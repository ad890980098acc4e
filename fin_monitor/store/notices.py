"""Data notices, and the user's releases from quarantine."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update

from fin_monitor.data import Notice
from fin_monitor.store.tables import notices, series


class StoredNotice(NamedTuple):
    symbol: str
    notice: Notice
    released: bool


def load(
    connection: Connection, series_id: int | None = None, since: date | None = None
) -> list[StoredNotice]:
    """By date; those of one series, or of all that are watched or serve as a benchmark."""
    query = select(series.c.symbol, notices).join(series).where(notices.c.date >= (since or date.min))
    if series_id is None:
        watched = series.alias()
        query = query.where(
            series.c.watched | series.c.id.in_(select(watched.c.benchmark_id).where(watched.c.watched))
        )
    else:
        query = query.where(notices.c.series_id == series_id)
    return [
        StoredNotice(row.symbol, Notice(row.date, row.kind, row.message, row.quarantined), row.released)
        for row in connection.execute(query.order_by(notices.c.date, series.c.id, notices.c.kind))
    ]


def replace(connection: Connection, series_id: int, found: Sequence[Notice], released: set[date]) -> None:
    connection.execute(delete(notices).where(notices.c.series_id == series_id))
    if found:
        rows = [
            vars(notice)
            | {"series_id": series_id, "released": notice.quarantined and notice.date in released}
            for notice in found
        ]
        connection.execute(insert(notices), rows)


def set_released(connection: Connection, series_id: int, day: date, *, released: bool) -> bool:
    """Tells whether there is a quarantine on that day."""
    held = update(notices).where(
        notices.c.series_id == series_id, notices.c.date == day, notices.c.quarantined
    )
    return connection.execute(held.values(released=released)).rowcount > 0
