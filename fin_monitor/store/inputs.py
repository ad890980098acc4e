"""Further dated columns of a series, which the store carries without knowing their meaning."""

from collections.abc import Mapping
from datetime import date
from itertools import groupby

import numpy as np
from sqlalchemy import Connection, delete, func, insert, select

from fin_monitor.data import Observations
from fin_monitor.store.tables import inputs

_Cells = dict[tuple[str, date], float]


def load(connection: Connection, series_id: int) -> dict[str, Observations]:
    found = {}
    for name, cells in groupby(sorted(_cells(connection, series_id).items()), lambda cell: cell[0][0]):
        dates, values = zip(*((day, value) for (_, day), value in cells), strict=True)
        found[name] = Observations(np.array(dates, "datetime64[D]"), np.array(values))
    return found


def save(
    connection: Connection, series_id: int, columns: Mapping[str, Observations], *, replace: bool
) -> date | None:
    """New values take the place of those stored for their dates. Returns the first date on which anything changed."""
    stored = _cells(connection, series_id) if columns or replace else {}
    wanted = ({} if replace else stored) | {
        (name, day): value
        for name, column in columns.items()
        for day, value in zip(column.dates.tolist(), column.values.tolist(), strict=True)
    }
    first = min((day for (_, day), _ in stored.items() ^ wanted.items()), default=None)
    if first is not None:
        connection.execute(delete(inputs).where(inputs.c.series_id == series_id, inputs.c.date >= first))
        rows = [
            {"series_id": series_id, "name": name, "date": day, "value": value}
            for (name, day), value in wanted.items()
            if day >= first
        ]
        if rows:
            connection.execute(insert(inputs), rows)
    return first


def last_date(connection: Connection, series_id: int, name: str) -> date | None:
    """Of a value other than zero, which feeds write for none."""
    query = select(func.max(inputs.c.date)).where(inputs.c.series_id == series_id, inputs.c.name == name)
    found: date | None = connection.scalar(query.where(inputs.c.value != 0))
    return found


def _cells(connection: Connection, series_id: int) -> _Cells:
    rows = connection.execute(select(inputs).where(inputs.c.series_id == series_id))
    return {(row.name, row.date): row.value for row in rows}
