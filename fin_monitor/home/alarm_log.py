"""alarms.jsonl: an append-only copy of the lines that the database commits with each alarm event."""

import itertools
import json
import os
from pathlib import Path
from typing import Literal

from sqlalchemy import Connection

from fin_monitor.home.records import LoggedAlarm
from fin_monitor.store import alarms
from fin_monitor.store.errors import explained

Event = Literal["alarm", "superseded", "restored"]

_TAIL = 1 << 16


def record(connection: Connection, event: Event, logged: LoggedAlarm) -> None:
    """No clock time goes into a line, so an interrupted scan and an undisturbed one write the same log."""
    seq = alarms.last_seq(connection) + 1
    fields = {"seq": seq, "event": event, "id": logged.id} | logged.alarm.as_json()
    del fields["end_date"]
    alarms.add_line(connection, seq, json.dumps(fields, default=str))


def catch_up(connection: Connection, path: Path) -> Path | None:
    """Append what the file lacks, finishing a line that a crash cut short.

    A file that this database did not write is moved aside, and its new name returned.
    """
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        moved, missing = None, _missing(connection, path)
        if missing is None:
            names = (path.with_name(f"{path.name}.{number}") for number in itertools.count(1))
            moved = path.rename(next(name for name in names if not name.exists()))
            missing = _text_from(connection, 1)
        if missing or not path.exists():
            with path.open("ab") as file:
                file.write(missing)
                file.flush()
                os.fsync(file.fileno())
        return moved


def _missing(connection: Connection, path: Path) -> bytes | None:
    tail = b""
    if path.exists():
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _TAIL))
            tail = file.read()
    *whole, torn = tail.split(b"\n")
    try:
        seq = int(json.loads(whole[-1])["seq"]) if whole else 1
    except (ValueError, KeyError, TypeError):
        return None
    written, expected = b"\n".join([*whole[-1:], torn]), _text_from(connection, seq)
    return expected[len(written) :] if expected.startswith(written) else None


def _text_from(connection: Connection, seq: int) -> bytes:
    return "".join(f"{line}\n" for line in alarms.lines_from(connection, seq)).encode()
