"""What people have written about a series, and the changes to its mandate and its past figures."""

from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from fin_monitor.store.runs import now
from fin_monitor.store.tables import notes


class Note(NamedTuple):
    """One that tells of such a change has the series' last date then, as ``changed_after``."""

    written_at: datetime
    author: str | None
    text: str
    changed_after: date | None = None


def add(
    connection: Connection, series_id: int, text: str, author: str | None, changed_after: date | None = None
) -> None:
    connection.execute(
        insert(notes), {"series_id": series_id, **Note(now(), author, text, changed_after)._asdict()}
    )


def load(connection: Connection, series_id: int) -> list[Note]:
    query = select(*(notes.c[name] for name in Note._fields)).where(notes.c.series_id == series_id)
    return [Note._make(row) for row in connection.execute(query.order_by(notes.c.id))]
