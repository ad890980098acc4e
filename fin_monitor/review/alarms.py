"""Reading and annotating what the scans found: alarms and data notices."""

from collections.abc import Sequence
from datetime import date

from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, named
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.store import alarms, notices, runs
from fin_monitor.store.notices import StoredNotice


def list_alarms(
    home: Home, symbols: Sequence[str] = (), since: date | None = None, *, superseded: bool = False
) -> list[LoggedAlarm]:
    with home.database.reading() as connection:
        ids = [series.id for series in choose(connection, symbols)] if symbols else [None]
        found = [read_alarm(row) for series_id in ids for row in alarms.load(connection, series_id=series_id)]
    kept = [
        one for one in found if (superseded or not one.superseded) and one.alarm.date >= (since or date.min)
    ]
    return sorted(kept, key=lambda logged: (logged.alarm.date, logged.alarm.symbol.casefold()))


def acknowledge(
    home: Home, targets: Sequence[str], note: str | None, *, everything: bool
) -> list[LoggedAlarm]:
    """A target is an alarm's id, or a symbol for its alarms not yet acknowledged. A further note is added on."""
    if bool(targets) == everything:
        raise InputError("Give alarm ids or symbols (see `fin-monitor alarms`), or else --all.")
    with home.run("ack") as writer, writer.connection.begin():
        connection = writer.connection
        known = {row["id"]: read_alarm(row) for row in alarms.load(connection)}
        open_ = [one for one in known.values() if one.acknowledged_at is None and not one.superseded]
        chosen = {one.id: one for one in open_} if everything else {}
        for target in targets:
            number = target.removeprefix("#")
            if number.isdecimal() and int(number) in known:
                chosen[int(number)] = known[int(number)]
            elif number.isdecimal() and all(one.alarm.symbol != target for one in known.values()):
                raise InputError(f"There is no alarm {number}: `fin-monitor alarms` lists their ids.")
            else:
                symbol = named(connection, target).symbol
                chosen |= {one.id: one for one in open_ if one.alarm.symbol == symbol}
        for one in chosen.values():
            notes = "\n".join(dict.fromkeys(text for text in (*(one.note or "").split("\n"), note) if text))
            alarms.change(
                connection, one.id, acknowledged_at=one.acknowledged_at or runs.now(), note=notes or None
            )
    return list(chosen.values())


def list_notices(home: Home, symbols: Sequence[str] = (), since: date | None = None) -> list[StoredNotice]:
    with home.database.reading() as connection:
        ids = [series.id for series in choose(connection, symbols)] if symbols else [None]
        return [found for series_id in ids for found in notices.load(connection, series_id, since)]
