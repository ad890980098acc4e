"""Every cell that a later file has changed. Nothing here is ever deleted, but with its series."""

from collections.abc import Iterable, Mapping
from datetime import date

from sqlalchemy import Connection, insert, select, update

from fin_monitor.store.runs import now
from fin_monitor.store.tables import restatements


def add(connection: Connection, series_id: int, file: str, changes: Iterable[Mapping[str, object]]) -> None:
    shared = {"series_id": series_id, "file": file, "restated_at": now()}
    if rows := [{**shared, **change} for change in changes]:
        connection.execute(insert(restatements), rows)


def take_untold(connection: Connection, series_id: int, since: date) -> list[str]:
    """The changes from that date on that were too slight to be news, in words. They now count as told."""
    untold = (restatements.c.series_id == series_id) & (restatements.c.date >= since) & ~restatements.c.told
    rows = connection.execute(select(restatements).where(untold).order_by(restatements.c.id.desc())).all()
    if rows:
        connection.execute(update(restatements).where(untold).values(told=True))
    return [f'{row.date} "{row.column_name}" {row.change}' for row in rows]
