"""The series table."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, select, update

from fin_monitor.data import Kind
from fin_monitor.store.rows import batches, insert_row
from fin_monitor.store.tables import series

Source = Literal["yahoo", "file"]


class Series(NamedTuple):
    """A row of the table; see `tables.series`."""

    id: int
    symbol: str
    source: Source
    kind: Kind
    watched: bool
    benchmark_id: int | None
    overrides: str | None
    since: date | None
    last_date: date | None
    spacing: float | None
    restated_from: date | None
    fetch_tried_at: datetime | None
    fetch_error: str | None
    scan_error: str | None
    waiting: str | None
    was_stale: bool | None
    era: int
    beta: str | None
    dating: str | None
    matching: str | None
    last_scored: date | None
    derivation: int
    fetch_failures: int
    is_account: bool
    is_ruined: bool
    flat_days: float | None
    cash_rate: float | None
    cash_id: int | None
    cash_kind: str | None
    cash_note: str | None
    told: str | None
    group_name: str | None
    removed_after: date | None
    since_asked: date | None
    configured: str | None
    form: str | None
    lapses: str | None
    file_group: int | None
    findings: str | None


_SELECT = select(*(series.c[name] for name in Series._fields))


def everything(connection: Connection) -> list[Series]:
    """By symbol. Sorted here, since the order of text differs between databases."""
    return sorted(map(Series._make, connection.execute(_SELECT)), key=lambda row: row.symbol.casefold())


def find(connection: Connection, symbol: str) -> Series | None:
    row = connection.execute(_SELECT.where(series.c.folded == symbol.casefold())).first()
    return None if row is None else Series._make(row)


def get(connection: Connection, series_id: int) -> Series:
    return Series._make(connection.execute(_SELECT.where(series.c.id == series_id)).one())


def dependants(connection: Connection, series_id: int) -> list[Series]:
    """The series that have this one as their benchmark or their cash."""
    query = _SELECT.where((series.c.benchmark_id == series_id) | (series.c.cash_id == series_id))
    return [Series._make(row) for row in connection.execute(query)]


def waiting(connection: Connection) -> dict[str, str]:
    """Why each watched series that is not monitored yet is waiting."""
    query = select(series.c.symbol, series.c.waiting).where(series.c.watched, series.c.waiting.is_not(None))
    return {row.symbol: row.waiting for row in connection.execute(query.order_by(series.c.id))}


def readings(connection: Connection) -> dict[int, str | None]:
    """Any stored reading of each series that comes from files."""
    query = select(series.c.id, series.c.reading).where(series.c.source == "file")
    return {row.id: row.reading for row in connection.execute(query.order_by(series.c.id))}


def reading(connection: Connection, series_id: int) -> str | None:
    text: str | None = connection.scalar(select(series.c.reading).where(series.c.id == series_id))
    return text


def create(connection: Connection, symbol: str, source: Source, kind: Kind, *, watched: bool) -> Series:
    values = {
        "symbol": symbol,
        "folded": symbol.casefold(),
        "source": source,
        "kind": kind,
        "watched": watched,
    }
    return get(connection, insert_row(connection, series, values))


def change(connection: Connection, series_id: int, **values: object) -> None:
    connection.execute(update(series).where(series.c.id == series_id), values)


def change_many(connection: Connection, series_ids: list[int], **values: object) -> None:
    for batch in batches(series_ids):
        connection.execute(update(series).where(series.c.id.in_(batch)), values)


def keep_together(connection: Connection, members: Sequence[Series]) -> None:
    """These have come in one file, so each is expected whenever another is. So are those that came with them before."""
    groups = {one.file_group or one.id for one in members}
    if len(groups) > 1:
        change_many(connection, [one.id for one in members], file_group=min(groups))
        for batch in batches(sorted(groups)):
            connection.execute(
                update(series).where(series.c.file_group.in_(batch)), {"file_group": min(groups)}
            )


def purge(connection: Connection, series_id: int) -> None:
    connection.execute(delete(series).where(series.c.id == series_id))
