"""Prices and returns, moved between arrays and tables in bulk."""

import math
from collections.abc import Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, Text, delete, func, select, type_coerce

from fin_monitor.data import Bars, Dates, Floats, Returns, unit_of
from fin_monitor.store import watchlist
from fin_monitor.store.tables import prices, returns, states
from fin_monitor.store.watchlist import Series

_SIDE_COLUMNS = ("close", "volume", "dividend", "split")
_RECORD_COLUMNS = ("kept", "cash", "doubt")
_ROWS_A_STATEMENT = 128


def load_values(connection: Connection, of: Series) -> Bars:
    """As they were written. Only prices have columns beside them."""
    names = _SIDE_COLUMNS if of.kind == "prices" else ()
    dates, (values, *sides) = _load(connection, prices, of.id, ["value", *names])
    present = (None if np.isnan(side).all() else side for side in sides)
    return Bars(dates, values, of.kind, *present, is_account=of.is_account)


def save_values(connection: Connection, series_id: int, bars: Bars, stored: Bars) -> bool:
    """Write the rows from the first that differs from ``stored``; tells whether any did."""

    def columns(of: Bars) -> list[Floats]:
        sides = [getattr(of, name) for name in _SIDE_COLUMNS]
        return [of.values, *(np.full(len(of), np.nan) if side is None else side for side in sides)]

    start = first_difference([bars.dates, *columns(bars)], [stored.dates, *columns(stored)])
    if start is None:
        return False
    if start < len(stored):
        _delete_from(connection, prices, series_id, stored.dates[start])
    present = {name: getattr(bars, name) for name in _SIDE_COLUMNS if getattr(bars, name) is not None}
    new = {name: column[start:] for name, column in {"value": bars.values, **present}.items()}
    insert_arrays(connection, prices, series_id, bars.dates[start:], new)
    return True


def load_returns(connection: Connection, series_id: int, since: date | None = None) -> Returns:
    """All of them, or those from the last one on or before ``since``."""
    first = None
    if since is not None:
        earlier = select(func.max(returns.c.date)).where(
            returns.c.series_id == series_id, returns.c.date <= since
        )
        first = connection.scalar(earlier)
    dates, (values, status, *more) = _load(
        connection, returns, series_id, ["value", "status", *_RECORD_COLUMNS], first
    )
    kept, cash, doubt = (None if np.isnan(column).all() else column for column in more)
    own = watchlist.get(connection, series_id)
    unit = unit_of(own.kind, relative=own.benchmark_id is not None)
    return Returns(
        dates,
        values,
        status.astype(np.int8),
        unit,
        kept,
        cash,
        None if doubt is None else np.nan_to_num(doubt),
    )


def save_returns(connection: Connection, series_id: int, new: Returns, stored: Returns) -> None:
    def columns(of: Returns) -> dict[str, Any]:
        doubt = None if of.doubt is None else np.where(of.doubt == 0, np.nan, of.doubt)
        more = zip(_RECORD_COLUMNS, (of.kept, of.cash, doubt), strict=True)
        return {"value": of.values, "status": of.status} | {
            name: np.full(len(of), np.nan) if column is None else column for name, column in more
        }

    wanted = columns(new)
    start = first_difference([new.dates, *wanted.values()], [stored.dates, *columns(stored).values()])
    if start is None:
        return
    if start < len(stored):
        _delete_from(connection, returns, series_id, stored.dates[start])
    filled = {name: column[start:] for name, column in wanted.items() if not np.isnan(column[start:]).all()}
    insert_arrays(connection, returns, series_id, new.dates[start:], filled)


def unscanned(connection: Connection, series_ids: Sequence[int], as_of: date | None) -> dict[int, Returns]:
    """The returns after each series' last scanned one, in one query that reads nothing older.

    They have no unit, and nothing on moves that are withheld: such a series is read whole.
    """
    query = (
        select(raw_date(returns), returns.c.value, returns.c.status, returns.c.cash, states.c.series_id)
        .join(returns, (returns.c.series_id == states.c.series_id) & (returns.c.date > states.c.through))
        .where(states.c.series_id.in_(series_ids), returns.c.date <= (as_of or date.max))
    )
    dates, columns = as_arrays(connection.execute(query).all(), 4)
    order = np.lexsort((dates, columns[-1]))
    values, codes, cash, ids = (column[order] for column in columns)
    found, start, dates, status = {}, 0, dates[order], codes.astype(np.int8)
    for series_id, rows in groupby(ids.tolist()):
        part = slice(start, start := start + len(list(rows)))
        earned = None if math.isnan(cash[part.start]) else cash[part]
        found[int(series_id)] = Returns(dates[part], values[part], status[part], cash=earned)
    return found


def first_difference(new: Sequence[Any], old: Sequence[Any]) -> int | None:
    """The first row at which two sets of columns differ or one ends; None if they are the same."""
    shared = min(len(new[0]), len(old[0]))
    differs = np.zeros(shared, bool)
    for ours, theirs in zip(new, old, strict=True):
        ours, theirs = ours[:shared], theirs[:shared]
        differs |= (ours != theirs) & ((ours == ours) | (theirs == theirs))  # NaN is the same as NaN
    if differs.any():
        return int(differs.argmax())
    return None if len(new[0]) == len(old[0]) else shared


def raw_date(table: Table) -> Any:
    """NumPy reads SQLite's ISO text some twenty times faster than it reads date objects."""
    return type_coerce(table.c.date, Text)


def _load(
    connection: Connection, table: Table, series_id: int, names: list[str], first: date | None = None
) -> tuple[Dates, list[Floats]]:
    query = select(raw_date(table), *(table.c[name] for name in names)).where(table.c.series_id == series_id)
    if first is not None:
        query = query.where(table.c.date >= first)
    with connection.execute(query.order_by(table.c.date)) as result:
        # The driver's own tuples: making a Row of each would take as long again.
        return as_arrays(result.cursor.fetchall(), len(names))


def as_arrays(rows: Sequence[Any], width: int) -> tuple[Dates, list[Floats]]:
    dates, *columns = transposed(rows, width + 1)
    return np.array(dates, "datetime64[D]"), list(map(_as_floats, columns))


def transposed(rows: Sequence[Any], width: int) -> list[list[Any]]:
    """`zip` makes an iterator of each row, which keeps the garbage collector busy for twice as long as this takes."""
    return [list(map(itemgetter(place), rows)) for place in range(width)]


def _as_floats(column: list[float | None]) -> Floats:
    """Most columns are empty throughout, and NumPy is slow to read that."""
    is_empty = column[:1] == [None] and column.count(None) == len(column)
    return np.full(len(column), np.nan) if is_empty else np.array(column, np.float64)


def _delete_from(connection: Connection, table: Table, series_id: int, day: Any) -> None:
    connection.execute(delete(table).where(table.c.series_id == series_id, table.c.date >= day.item()))


def insert_arrays(
    connection: Connection, table: Table, series_id: int, dates: Dates, columns: dict[str, Any], **shared: str
) -> None:
    """Through the driver: SQLAlchemy's work for each row would triple the time of a large import."""
    names = ", ".join(["series_id", "date", *columns, *shared])
    cells = np.empty((len(dates), 2 + len(columns) + len(shared)), object)
    cells[:, 2 + len(columns) :] = list(shared.values())
    cells[:, 0], cells[:, 1] = series_id, dates.astype("S10").astype("U10")
    for place, column in enumerate(columns.values(), start=2):
        cells[:, place] = column
        cells[np.isnan(column), place] = None
    if connection.dialect.name == "postgresql":
        driver: Any = connection.connection.driver_connection
        with driver.cursor().copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
            for row in cells.tolist():
                copy.write_row(row)
        return
    whole = len(cells) - len(cells) % _ROWS_A_STATEMENT
    marks = f"({', '.join('?' * cells.shape[1])})"
    for part, rows in ((cells[:whole], _ROWS_A_STATEMENT), (cells[whole:], 1)):
        if len(part):
            statement = f"INSERT INTO {table.name} ({names}) VALUES {', '.join([marks] * rows)}"
            connection.exec_driver_sql(
                statement, list(map(tuple, part.reshape(-1, rows * cells.shape[1]).tolist()))
            )


def count_values(connection: Connection, series_id: int, *, after: date, through: date) -> int:
    span = (prices.c.date > after) & (prices.c.date <= through)
    return (
        connection.scalar(select(func.count(prices.c.value)).where(prices.c.series_id == series_id, span))
        or 0
    )
