"""The eras that have ended: how a series' returns were defined, and until when."""

from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update

from fin_monitor.store.tables import alarms, designs, eras, orders, series, states


class Era(NamedTuple):
    series_id: int
    number: int
    through: date
    benchmark_id: int | None
    beta: str | None


def add(connection: Connection, era: Era) -> None:
    connection.execute(insert(eras), era._asdict())


def of_series(connection: Connection, series_id: int) -> dict[int, Era]:
    """By number. One whose benchmark has been purged is missing, and so are those that ended under schema 0001."""
    rows = connection.execute(select(eras).where(eras.c.series_id == series_id).order_by(eras.c.number))
    return {row.number: Era._make(row) for row in rows}


def reopen(connection: Connection, era: Era, number: int) -> None:
    """Its designs and alarms pass to the era that has just begun, with that ``number``."""
    for table in (designs, alarms):
        own = (table.c.series_id == era.series_id) & (table.c.era == era.number)
        connection.execute(update(table).where(own), {"era": number})
    connection.execute(delete(eras).where(eras.c.series_id == era.series_id, eras.c.number == era.number))


def make_one(connection: Connection, series_id: int) -> None:
    """For a series that is to be replayed from its start: all that was logged is then held against that replay."""
    for table in (designs, alarms):
        connection.execute(update(table).where(table.c.series_id == series_id), {"era": 1})
    for table in (eras, states, orders):
        connection.execute(delete(table).where(table.c.series_id == series_id))
    connection.execute(update(series).where(series.c.id == series_id), {"era": 1})
