"""Designs and chart states. The store keeps both as text, and knows nothing of what they mean."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from fin_monitor.store.rows import insert_row
from fin_monitor.store.tables import designs, states


class StoredDesign(NamedTuple):
    id: int
    series_id: int
    baseline_end: date
    reason: str
    design: str
    entry: str
    superseded: bool
    era: int


class StoredState(NamedTuple):
    series_id: int
    design_id: int
    through: date
    state: str
    recent: bytes


_DESIGNS = select(*(designs.c[name] for name in StoredDesign._fields))


def of_series(connection: Connection, series_id: int) -> list[StoredDesign]:
    query = _DESIGNS.where(designs.c.series_id == series_id).order_by(designs.c.baseline_end, designs.c.id)
    return [StoredDesign._make(row) for row in connection.execute(query)]


def in_force(connection: Connection, day: date) -> dict[int, StoredDesign]:
    """Each series' design for the observation on ``day``."""
    live = ~designs.c.superseded & (designs.c.baseline_end < day)
    latest = select(designs.c.series_id, func.max(designs.c.baseline_end).label("day")).where(live)
    ends = latest.group_by(designs.c.series_id).subquery()
    query = _DESIGNS.join(
        ends, (designs.c.series_id == ends.c.series_id) & (designs.c.baseline_end == ends.c.day)
    )
    return {
        row.series_id: StoredDesign._make(row)
        for row in connection.execute(query.where(live).order_by(designs.c.id))
    }


def add(connection: Connection, **values: object) -> int:
    return insert_row(connection, designs, values)


def change(connection: Connection, design_id: int, **values: object) -> None:
    connection.execute(update(designs).where(designs.c.id == design_id), values)


def load_states(connection: Connection, series_ids: Sequence[int]) -> dict[int, tuple[StoredState, str]]:
    """Each state with the text of its design."""
    query = select(*(states.c[name] for name in StoredState._fields), designs.c.design).join(
        designs, designs.c.id == states.c.design_id
    )
    rows = connection.execute(query.where(states.c.series_id.in_(series_ids)))
    return {row[0]: (StoredState._make(row[:-1]), row[-1]) for row in rows}


def update_states(connection: Connection, rows: Sequence[StoredState]) -> None:
    if rows:
        statement = update(states).where(states.c.series_id == bindparam("which"))
        values = [
            {"which": row.series_id, "through": row.through, "state": row.state, "recent": row.recent}
            for row in rows
        ]
        connection.execute(statement, values)


def set_state(connection: Connection, series_id: int, row: StoredState | None) -> None:
    connection.execute(delete(states).where(states.c.series_id == series_id))
    if row is not None:
        connection.execute(insert(states), row._asdict())


def first_charted(connection: Connection) -> dict[tuple[int, int], date]:
    """By a series' id and era, the last day before its first design took over."""
    query = select(designs.c.series_id, designs.c.era, func.min(designs.c.baseline_end))
    query = query.where(~designs.c.superseded).group_by(designs.c.series_id, designs.c.era)
    return {(series_id, era): day for series_id, era, day in connection.execute(query)}


def last_scanned(connection: Connection) -> date | None:
    day: date | None = connection.scalar(select(func.max(states.c.through)))
    return day
