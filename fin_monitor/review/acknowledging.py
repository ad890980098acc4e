"""`ack`: a decision on alarms, and on all else that stands against their series."""

import getpass
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.finding import Finding
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose_in, named
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.review.results import SeriesStatus
from fin_monitor.review.status import overview_of
from fin_monitor.standing.decisions import Decision
from fin_monitor.store import alarms, notes, runs


class Acknowledged(NamedTuple):
    """``findings`` are those besides the alarms, each with its series' symbol."""

    alarms: list[LoggedAlarm]
    findings: list[tuple[str, Finding]]


def acknowledge(
    home: Home,
    targets: Sequence[str],
    note: str | None,
    *,
    everything: bool,
    by: str | None = None,
    group: str | None = None,
) -> Acknowledged:
    """A target is an alarm's id, or a symbol for all that waits for a decision in it. A further note is added on.

    ``by`` is who acknowledges, by default the user who is logged in. A ``group`` alone stands for all its series.
    The note also stays with each series concerned, whether or not it has an alarm.
    """
    everything, by = everything or (group is not None and not targets), by or _user()
    if bool(targets) == everything:
        raise InputError("Give alarm ids or symbols (see `fin-monitor alarms`), or else --all.")
    with home.run("ack") as writer, writer.connection.begin():
        connection = writer.connection
        chosen, whole = _chosen(connection, targets, group)
        concerned = [
            named(connection, symbol) for symbol in sorted(whole | {one.alarm.symbol for one in chosen})
        ]
        overview, done = overview_of(connection, concerned, home.config), Acknowledged(chosen, [])
        for series, row in zip(concerned, overview.series, strict=True):
            own = [one for one in chosen if one.alarm.symbol == row.symbol]
            covered = _to_decide(row, None if row.symbol in whole else own, is_named=bool(targets))
            done.findings.extend(
                (row.symbol, one) for one in covered if one.alarm_id not in [alarm.id for alarm in own]
            )
            if covered or (note and (own or targets)):
                decision = Decision.on(covered, overview.replayed or date.today(), row.judged_through)
                notes.add(connection, series.id, note or "", by, decision=decision.as_text())
        for one in chosen:
            texts = "\n".join(dict.fromkeys(text for text in (*(one.note or "").split("\n"), note) if text))
            alarms.change(
                connection,
                one.id,
                acknowledged_at=one.acknowledged_at or runs.now(),
                note=texts or None,
                acknowledged_by=one.acknowledged_by or by,
            )
    return done


def _chosen(
    connection: Connection, targets: Sequence[str], group: str | None
) -> tuple[list[LoggedAlarm], set[str]]:
    """The alarms, and the symbols of the series that are meant as a whole."""
    known = {row["id"]: read_alarm(row) for row in alarms.load(connection)}
    members = {series.symbol for series in choose_in(connection, (), group, removed=True)}
    by_id, whole = [], set() if targets else members
    for target in targets:
        number = target.removeprefix("#")
        if number.isdecimal() and int(number) in known:
            by_id.append(known[int(number)])
        elif number.isdecimal() and target not in members:
            raise InputError(f"There is no alarm {number}: `fin-monitor alarms` lists their ids.")
        else:
            whole.add(named(connection, target).symbol)
    for other in sorted((whole | {one.alarm.symbol for one in by_id}) - members):
        raise InputError(f"{other} is not in the group {group}: leave one of them out.")
    waiting = (one for one in known.values() if one.acknowledged_at is None and not one.superseded)
    return list(dict.fromkeys([*by_id, *(one for one in waiting if one.alarm.symbol in whole)])), whole


def _to_decide(row: SeriesStatus, only: Sequence[LoggedAlarm] | None, *, is_named: bool) -> list[Finding]:
    """An alarm's id stands for what its question has found. Only a series that ``is_named`` is decided anew."""
    grades = ("act", "decided") if is_named else ("act",)
    found = [one for one in row.standing.shown if one.grade in grades or one.asks_a_look]
    if only is None:
        return found
    ids, kinds = {one.id for one in only}, {one.alarm.kind for one in only if one.alarm.end_date is None}
    return [
        one
        for one in found
        if one.alarm_id in ids or (one.alarm_id is None and one.question in kinds and not one.asks_a_look)
    ]


def _user() -> str | None:
    """A container may run as a user that has no name."""
    with suppress(OSError, KeyError):
        return os.environ.get("SUDO_USER") or getpass.getuser()
    return None
