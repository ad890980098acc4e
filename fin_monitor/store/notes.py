"""What people have written about a series, and the changes to its mandate and its past figures."""

from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from fin_monitor.store.runs import now
from fin_monitor.store.tables import notes


class Note(NamedTuple):
    """One that tells of such a change has the series' last date then, as ``changed_after``.

    An acknowledgement has a ``decision``, and may have no text.
    """

    written_at: datetime
    author: str | None
    text: str
    changed_after: date | None = None
    decision: str | None = None


def add(
    connection: Connection,
    series_id: int,
    text: str,
    author: str | None,
    changed_after: date | None = None,
    decision: str | None = None,
) -> None:
    note = Note(now(), author, text, changed_after, decision)
    connection.execute(insert(notes), {"series_id": series_id, **note._asdict()})


_SELECT = select(notes.c.series_id, *(notes.c[name] for name in Note._fields)).order_by(notes.c.id)


def load(connection: Connection, series_id: int) -> list[Note]:
    return [Note._make(row[1:]) for row in connection.execute(_SELECT.where(notes.c.series_id == series_id))]


def decisions(connection: Connection) -> dict[int, list[Note]]:
    """By the id of each series that has any."""
    found: dict[int, list[Note]] = {}
    for row in connection.execute(_SELECT.where(notes.c.decision.is_not(None))):
        found.setdefault(row[0], []).append(Note._make(row[1:]))
    return found
