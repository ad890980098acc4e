"""The further columns of a series' rows and its trades, which the store carries without knowing their meaning."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from sqlalchemy import Connection, Table, delete, func, select

from fin_monitor.data import NO_ENTRIES, Dates, Floats, Observations
from fin_monitor.store.history import as_arrays, first_difference, insert_arrays, raw_date, transposed
from fin_monitor.store.tables import cells, inputs, trades

Columns = Mapping[str, Observations]


def load_inputs(connection: Connection, series_id: int) -> dict[str, Observations]:
    return _load(connection, inputs, series_id)


def load_cells(connection: Connection, series_id: int) -> dict[str, Observations]:
    return _load(connection, cells, series_id)


def save_inputs(connection: Connection, series_id: int, new: Columns, stored: Columns) -> date | None:
    """Returns the first date on which anything changed."""
    return _save(connection, inputs, series_id, new, stored)


def save_cells(connection: Connection, series_id: int, new: Columns, stored: Columns) -> bool:
    """Tells whether anything changed."""
    return _save(connection, cells, series_id, new, stored) is not None


def last_date(connection: Connection, series_id: int, name: str) -> date | None:
    """Of an input other than zero, which feeds write for none."""
    query = select(func.max(inputs.c.date)).where(inputs.c.series_id == series_id, inputs.c.name == name)
    found: date | None = connection.scalar(query.where(inputs.c.value != 0))
    return found


def load_trades(connection: Connection, series_id: int, first: date, last: date) -> tuple[Floats, Floats]:
    """The moments and amounts of those days' trades."""
    query = select(raw_date(trades), trades.c.moment, trades.c.amount).where(
        trades.c.series_id == series_id, trades.c.date.between(first, last)
    )
    _, (moments, amounts) = as_arrays(
        connection.execute(query.order_by(trades.c.date, trades.c.place)).all(), 2
    )
    return moments, amounts


def delete_trades(
    connection: Connection, series_id: int, first: date = date.min, last: date = date.max
) -> None:
    connection.execute(
        delete(trades).where(trades.c.series_id == series_id, trades.c.date.between(first, last))
    )


def add_trades(
    connection: Connection, series_id: int, dates: Dates, moments: Floats, amounts: Floats
) -> None:
    places = np.arange(len(dates)) - dates.searchsorted(dates)
    insert_arrays(
        connection, trades, series_id, dates, {"place": places, "moment": moments, "amount": amounts}
    )


def _load(connection: Connection, table: Table, series_id: int) -> dict[str, Observations]:
    query = select(raw_date(table), table.c.value, table.c.name).where(table.c.series_id == series_id)
    with connection.execute(query.order_by(table.c.name, table.c.date)) as result:
        rows = result.cursor.fetchall()
    if not rows:
        return {}
    days, values, names = transposed(rows, 3)
    whole, found, start = Observations(np.array(days, "datetime64[D]"), np.array(values)), {}, 0
    while start < len(names):
        stop = start + names.count(names[start])
        found[names[start]], start = whole[start:stop], stop
    return found


def _save(connection: Connection, table: Table, series_id: int, new: Columns, stored: Columns) -> date | None:
    """Each column is written from its first entry that differs."""
    changed: list[date] = []
    for name in sorted({*new, *stored}):
        ours, theirs = new.get(name, NO_ENTRIES), stored.get(name, NO_ENTRIES)
        start = first_difference([ours.dates, ours.values], [theirs.dates, theirs.values])
        if start is None:
            continue
        changed += [side.day(start) for side in (ours, theirs) if start < len(side)]
        if start < len(theirs):
            of_column = (table.c.series_id == series_id) & (table.c.name == name)
            connection.execute(delete(table).where(of_column, table.c.date >= theirs.day(start)))
        insert_arrays(
            connection, table, series_id, ours.dates[start:], {"value": ours.values[start:]}, name=name
        )
    return min(changed, default=None)
