"""The record of every command that wrote to the database."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from sqlalchemy import Connection, RowMapping, select, update

from fin_monitor.store.rows import insert_row
from fin_monitor.store.tables import runs


def now() -> datetime:
    """UTC without a zone, the one form that both databases give back unchanged."""
    return datetime.now(UTC).replace(tzinfo=None)


def start(connection: Connection, command: str, as_of: date | None = None) -> int:
    """The caller holds the writer's lock, so any run still marked as running has died."""
    connection.execute(update(runs).where(runs.c.status == "running").values(status="interrupted"))
    values = {
        "command": command,
        "started_at": now(),
        "status": "running",
        "series": 0,
        "failed": 0,
        "alarms": 0,
        "as_of": as_of,
    }
    return insert_row(connection, runs, values)


def finish(connection: Connection, run_id: int, status: str, **values: object) -> None:
    connection.execute(
        update(runs).where(runs.c.id == run_id), {"status": status, "finished_at": now(), **values}
    )


def latest(connection: Connection, command: str, statuses: Sequence[str] | None = None) -> RowMapping | None:
    query = select(runs).where(runs.c.command == command)
    if statuses is not None:
        query = query.where(runs.c.status.in_(statuses))
    return connection.execute(query.order_by(runs.c.id.desc()).limit(1)).mappings().first()


def replayed_day(connection: Connection) -> date | None:
    """The day as of which the last scan ran, if that was not its own."""
    run = latest(connection, "scan", ("ok", "partial"))
    day: date | None = None if run is None else run["as_of"]
    return day
