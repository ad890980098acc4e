"""The eras that have ended: how a series' returns were defined, and until when."""

from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from fin_monitor.store.tables import eras


class Era(NamedTuple):
    series_id: int
    number: int
    through: date
    benchmark_id: int | None
    beta: str | None


def add(connection: Connection, era: Era) -> None:
    connection.execute(insert(eras), era._asdict())


def find(connection: Connection, series_id: int, number: int) -> Era | None:
    """None if its benchmark has been purged, or if it ended under schema 0001, which kept no record."""
    row = connection.execute(
        select(eras).where(eras.c.series_id == series_id, eras.c.number == number)
    ).first()
    return None if row is None else Era._make(row)
