"""Reading and annotating what the scans found: alarms and data notices."""

import getpass
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from sqlalchemy import Connection, RowMapping

from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, choose_in, named
from fin_monitor.home.position import Position
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.review.episodes import at_position
from fin_monitor.store import alarms, designs, notes, notices, runs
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


def acknowledge(
    home: Home,
    targets: Sequence[str],
    note: str | None,
    *,
    everything: bool,
    by: str | None = None,
    group: str | None = None,
) -> list[LoggedAlarm]:
    """A target is an alarm's id, or a symbol for its alarms not yet acknowledged. A further note is added on.

    ``by`` is who acknowledges, by default the user who is logged in. A ``group`` alone stands for all its alarms.
    The note also stays with each series concerned, whether or not it has an alarm.
    """
    everything = everything or (group is not None and not targets)
    if bool(targets) == everything:
        raise InputError("Give alarm ids or symbols (see `fin-monitor alarms`), or else --all.")
    with home.run("ack") as writer, writer.connection.begin():
        connection = writer.connection
        known = {row["id"]: read_alarm(row) for row in alarms.load(connection)}
        open_ = [one for one in known.values() if one.acknowledged_at is None and not one.superseded]
        chosen = {one.id: one for one in open_} if everything else {}
        noted = set()
        for target in targets:
            number = target.removeprefix("#")
            if number.isdecimal() and int(number) in known:
                chosen[int(number)] = known[int(number)]
            elif number.isdecimal() and all(one.alarm.symbol != target for one in known.values()):
                raise InputError(f"There is no alarm {number}: `fin-monitor alarms` lists their ids.")
            else:
                noted.add(symbol := named(connection, target).symbol)
                chosen |= {one.id: one for one in open_ if one.alarm.symbol == symbol}
        if group is not None:
            members = {series.symbol for series in choose_in(connection, (), group, removed=True)}
            for other in (one for one in chosen.values() if one.alarm.symbol not in members and targets):
                raise InputError(f"{other.alarm.symbol} is not in the group {group}: leave one of them out.")
            chosen = {one.id: one for one in chosen.values() if one.alarm.symbol in members}
        for symbol in sorted(noted | {one.alarm.symbol for one in chosen.values()}) if note else ():
            notes.add(connection, named(connection, symbol).id, str(note), by or _user())
        for one in chosen.values():
            texts = "\n".join(dict.fromkeys(text for text in (*(one.note or "").split("\n"), note) if text))
            alarms.change(
                connection,
                one.id,
                acknowledged_at=one.acknowledged_at or runs.now(),
                note=texts or None,
                acknowledged_by=one.acknowledged_by or by or _user(),
            )
    return list(chosen.values())


def _user() -> str | None:
    """A container may run as a user that has no name."""
    with suppress(OSError, KeyError):
        return os.environ.get("SUDO_USER") or getpass.getuser()
    return None


def list_notices(home: Home, symbols: Sequence[str] = (), since: date | None = None) -> list[StoredNotice]:
    with home.database.reading() as connection:
        ids = [series.id for series in choose(connection, symbols)] if symbols else [None]
        return [found for series_id in ids for found in notices.load(connection, series_id, since)]
