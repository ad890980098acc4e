"""Data notices, what the user has said of them, and the notice that keeps a series' former names."""

import json
from collections.abc import Sequence
from datetime import UTC, date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, delete, insert, select, update

from fin_monitor.data import Notice
from fin_monitor.store.tables import notices, restatements, series

RENAMED = "renamed"
"""The one kind of notice that no data check makes, and so the one that outlasts `replace`."""
RESTATED = "restated"
_FORMERLY = "Former names: "
RESTATED_KEYS = ("column", "old", "new", "restated_at", "file")
_MARKS = ("released", "dismissed", "told")


class StoredNotice(NamedTuple):
    """The user has said that the move was real (``released``) or false (``dismissed``).

    ``restated`` has the particulars of a cell that was changed, and such a notice is ``told`` if that was news.
    """

    symbol: str
    notice: Notice
    released: bool
    dismissed: bool = False
    told: bool = False
    restated: dict[str, object] | None = None

    @property
    def state(self) -> str:
        if self.released or self.dismissed:
            return "released" if self.released else "dismissed"
        if self.restated:
            return RESTATED
        return "in doubt" if self.notice.in_doubt else "quarantined" if self.notice.quarantined else "remark"

    def as_json(self) -> dict[str, object]:
        return {
            "symbol": self.symbol,
            **vars(self.notice),
            "released": self.released,
            "dismissed": self.dismissed,
            **(self.restated or dict.fromkeys(RESTATED_KEYS)),
        }


_SELECT = select(series.c.symbol, notices).join(series)


def _read(row: Row[Any]) -> StoredNotice:
    notice = Notice(row.date, row.kind, row.message, row.quarantined, row.in_doubt)
    return StoredNotice(row.symbol, notice, row.released, row.dismissed, row.told)


def _read_restated(row: Row[Any]) -> StoredNotice:
    when = row.restated_at.replace(tzinfo=UTC)
    message = f'"{row.column_name}" was restated {row.change} by {row.file}, on {when:%Y-%m-%d}.'
    particulars = (row.column_name, row.old_value, row.new_value, when, row.file)
    restated = dict(zip(RESTATED_KEYS, particulars, strict=True))
    return StoredNotice(row.symbol, Notice(row.date, RESTATED, message), False, False, row.told, restated)


def of_checks(connection: Connection, series_id: int, since: date | None = None) -> list[StoredNotice]:
    """What the data checks have found in one series, by date."""
    query = _SELECT.where(notices.c.series_id == series_id, notices.c.date >= (since or date.min))
    query = query.where(notices.c.kind != RENAMED).order_by(notices.c.date, notices.c.kind)
    return list(map(_read, connection.execute(query)))


def load(
    connection: Connection, series_id: int | None = None, since: date | None = None, *, slight: bool = True
) -> list[StoredNotice]:
    """By date; those of one series, or of all that are watched or serve as a benchmark.

    ``slight`` includes the restatements that were no news.
    """
    watched = series.alias()
    serving = select(watched.c.benchmark_id).where(watched.c.watched)
    chosen: ColumnElement[bool] = (
        series.c.watched | series.c.id.in_(serving) if series_id is None else series.c.id == series_id
    )
    query = _SELECT.where(chosen, notices.c.date >= (since or date.min))
    found = list(map(_read, connection.execute(query.order_by(notices.c.date, series.c.id, notices.c.kind))))
    changes = select(series.c.symbol, restatements).join(series)
    changes = changes.where(chosen, restatements.c.date >= (since or date.min))
    changes = changes if slight else changes.where(restatements.c.told)
    found += map(_read_restated, connection.execute(changes.order_by(restatements.c.id)))
    return sorted(found, key=lambda one: one.notice.date)


def unsettled(connection: Connection) -> dict[int, list[StoredNotice]]:
    """The moves in doubt, and the wild ones that count, by the id of each series that has any."""
    found: dict[int, list[StoredNotice]] = {}
    is_wild = (notices.c.kind == "large-move") & ~notices.c.dismissed & ~notices.c.released
    for row in connection.execute(_SELECT.where(notices.c.in_doubt | is_wild).order_by(notices.c.date)):
        found.setdefault(row.series_id, []).append(_read(row))
    return found


def replace(
    connection: Connection, series_id: int, found: Sequence[Notice], before: Sequence[StoredNotice]
) -> None:
    """What was said or told of a day's move stays with that day."""
    marked = {name: {one.notice.date for one in before if getattr(one, name)} for name in _MARKS}
    connection.execute(delete(notices).where(notices.c.series_id == series_id, notices.c.kind != RENAMED))
    if found:
        rows = [
            vars(notice)
            | {name: notice.kind != "flat" and notice.date in days for name, days in marked.items()}
            | {"series_id": series_id}
            for notice in found
        ]
        connection.execute(insert(notices), rows)


def former_names(connection: Connection) -> dict[int, list[str]]:
    """By the id of each series that was renamed."""
    rows = connection.execute(select(notices.c.series_id, notices.c.message).where(notices.c.kind == RENAMED))
    return {row.series_id: json.loads(f"[{row.message.removeprefix(_FORMERLY)}]") for row in rows}


def set_former_names(connection: Connection, series_id: int, names: Sequence[str], day: date) -> None:
    connection.execute(delete(notices).where(notices.c.series_id == series_id, notices.c.kind == RENAMED))
    if names:
        message = _FORMERLY + json.dumps(list(names), ensure_ascii=False)[1:-1]
        values = {"series_id": series_id, "date": day, "kind": RENAMED, "message": message}
        connection.execute(insert(notices), values)


def mark(connection: Connection, series_id: int, day: date, kinds: Sequence[str], **marks: bool) -> None:
    """Sets these marks on the day's notices of those kinds, and clears them on its others."""
    of_day = update(notices).where(notices.c.series_id == series_id, notices.c.date == day)
    connection.execute(of_day.values(dict.fromkeys(marks, False)))
    connection.execute(of_day.where(notices.c.kind.in_(kinds)).values(marks))
