"""Data notices, the user's releases from quarantine, and the notice that keeps a series' former names."""

import json
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update

from fin_monitor.data import Notice
from fin_monitor.store.tables import notices, series

RENAMED = "renamed"
"""The one kind of notice that no data check makes, and so the one that outlasts `replace`."""
_FORMERLY = "Former names: "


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
    connection.execute(delete(notices).where(notices.c.series_id == series_id, notices.c.kind != RENAMED))
    if found:
        rows = [
            vars(notice)
            | {"series_id": series_id, "released": notice.quarantined and notice.date in released}
            for notice in found
        ]
        connection.execute(insert(notices), rows)


def former_names(connection: Connection) -> dict[int, list[str]]:
    """By the id of each series that was renamed."""
    rows = connection.execute(select(notices.c.series_id, notices.c.message).where(notices.c.kind == RENAMED))
    return {row.series_id: json.loads(f"[{row.message.removeprefix(_FORMERLY)}]") for row in rows}


def set_former_names(connection: Connection, series_id: int, names: Sequence[str], day: date) -> None:
    connection.execute(delete(notices).where(notices.c.series_id == series_id, notices.c.kind == RENAMED))
    if names:
        message = _FORMERLY + json.dumps(list(names), ensure_ascii=False)[1:-1]
        values = {"series_id": series_id, "date": day, "kind": RENAMED, "message": message}
        connection.execute(insert(notices), values)


def set_released(connection: Connection, series_id: int, day: date, *, released: bool) -> bool:
    """Tells whether there is a quarantine on that day."""
    held = update(notices).where(
        notices.c.series_id == series_id, notices.c.date == day, notices.c.quarantined
    )
    return connection.execute(held.values(released=released)).rowcount > 0
