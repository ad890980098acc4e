"""The designs that the user asked for, as opposed to the yearly refits."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from fin_monitor.store.tables import orders


class StoredOrder(NamedTuple):
    after: date
    reason: str
    settings: str
    for_one_run: bool


def load(connection: Connection, series_id: int) -> list[StoredOrder]:
    query = select(*(orders.c[name] for name in StoredOrder._fields)).where(orders.c.series_id == series_id)
    return [StoredOrder._make(row) for row in connection.execute(query.order_by(orders.c.id))]


def replace(connection: Connection, series_id: int, rows: Sequence[StoredOrder]) -> None:
    if list(rows) != load(connection, series_id):
        connection.execute(delete(orders).where(orders.c.series_id == series_id))
        for row in rows:
            connection.execute(insert(orders), row._asdict() | {"series_id": series_id})
