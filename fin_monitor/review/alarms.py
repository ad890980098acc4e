"""Reading what the scans found: alarms and data notices."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import Connection, RowMapping

from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, choose_in
from fin_monitor.home.position import Position
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.review.episodes import at_position
from fin_monitor.store import alarms, designs, notices
from fin_monitor.store.notices import StoredNotice
from fin_monitor.store.rows import batches


def list_alarms(
    home: Home,
    symbols: Sequence[str] = (),
    since: date | None = None,
    *,
    open_only: bool = False,
    unacknowledged: bool = False,
    superseded: bool = False,
    group: str | None = None,
) -> list[LoggedAlarm]:
    with home.database.reading() as connection:
        ids = (
            [one.id for one in choose_in(connection, symbols, group, removed=True)]
            if symbols or group
            else [None]
        )
        found = with_courses(
            connection, [row for series_id in ids for row in alarms.load(connection, series_id=series_id)]
        )
    kept = [
        one
        for one in found
        if (superseded or not one.superseded) and one.alarm.date >= (since or date.min)
        if not (open_only and one.alarm.end_date) and not (unacknowledged and one.acknowledged_at)
    ]
    return sorted(kept, key=lambda logged: (logged.alarm.date, logged.alarm.symbol.casefold()))


def load_alarms(connection: Connection, ids: Sequence[int]) -> list[LoggedAlarm]:
    return with_courses(
        connection, [row for batch in batches(ids) for row in alarms.load(connection, ids=batch)]
    )


def with_courses(connection: Connection, rows: Sequence[RowMapping]) -> list[LoggedAlarm]:
    """Each open episode with its strength, and as it stands."""
    needed = sorted({row["series_id"] for row in rows if row["end_date"] is None})
    positions = {
        series_id: Position.read(*stored)
        for batch in batches(needed)
        for series_id, stored in designs.load_states(connection, batch).items()
    }
    return [
        at_position(connection, row["series_id"], read_alarm(row), at)
        if (at := positions.get(row["series_id"]))
        else read_alarm(row)
        for row in rows
    ]


def list_notices(home: Home, symbols: Sequence[str] = (), since: date | None = None) -> list[StoredNotice]:
    with home.database.reading() as connection:
        ids = [series.id for series in choose(connection, symbols)] if symbols else [None]
        return [found for series_id in ids for found in notices.load(connection, series_id, since)]
