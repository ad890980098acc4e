"""Prices and returns, moved between arrays and tables in bulk."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, Text, delete, func, select, type_coerce

from fin_monitor.data import Bars, Dates, Floats, Kind, Observations, Returns, Status, Unit, unit_of
from fin_monitor.store.tables import prices, returns, series, states

_SIDE_COLUMNS = ("close", "volume", "dividend", "split")
_ROWS_A_STATEMENT = 128


def load_bars(connection: Connection, series_id: int, kind: Kind) -> Bars | None:
    dates, (values, *sides) = _load(connection, prices, series_id, ["value", *_SIDE_COLUMNS])
    if not len(dates):
        return None
    return Bars(dates, values, kind, *(None if np.isnan(side).all() else side for side in sides))


def save_bars(connection: Connection, series_id: int, bars: Bars, stored: Bars | None) -> bool:
    """Write the rows from the first that differs from ``stored``; tells whether any did."""

    def columns(of: Bars) -> list[Floats]:
        sides = [getattr(of, name) for name in _SIDE_COLUMNS]
        return [of.values, *(np.full(len(of), np.nan) if side is None else side for side in sides)]

    start = (
        0
        if stored is None
        else first_difference([bars.dates, *columns(bars)], [stored.dates, *columns(stored)])
    )
    if start is None:
        return False
    if stored is not None and start < len(stored):
        _delete_from(connection, prices, series_id, stored.dates[start])
    present = {name: getattr(bars, name) for name in _SIDE_COLUMNS if getattr(bars, name) is not None}
    new = {name: column[start:] for name, column in {"value": bars.values, **present}.items()}
    _insert(connection, prices, series_id, bars.dates[start:], new)
    return True


def load_returns(connection: Connection, series_id: int) -> Returns:
    dates, (values, status) = _load(connection, returns, series_id, ["value", "status"])
    return Returns(dates, values, status.astype(np.int8), _units(connection, [series_id])[series_id])


def save_returns(connection: Connection, series_id: int, new: Returns, stored: Returns) -> None:
    start = first_difference(
        [new.dates, new.values, new.status], [stored.dates, stored.values, stored.status]
    )
    if start is None:
        return
    if start < len(stored):
        _delete_from(connection, returns, series_id, stored.dates[start])
    columns: dict[str, Any] = {"value": new.values[start:], "status": new.status[start:]}
    _insert(connection, returns, series_id, new.dates[start:], columns)


def latest_scored(connection: Connection, series_id: int, through: date, count: int) -> Observations:
    query = (
        select(_raw_date(returns), returns.c.value)
        .where(
            returns.c.series_id == series_id,
            returns.c.date <= through,
            returns.c.status == Status.SCORED.value,
        )
        .order_by(returns.c.date.desc())
        .limit(count)
    )
    dates, (values,) = _arrays(connection.execute(query).all()[::-1], 1)
    return Observations(dates, values, _units(connection, [series_id])[series_id])


def unscanned(
    connection: Connection, series_ids: Sequence[int], as_of: date | None
) -> dict[int, Observations]:
    """The scored returns after each series' last scanned one, in one query that reads nothing older."""
    query = (
        select(_raw_date(returns), returns.c.value, states.c.series_id)
        .join(returns, (returns.c.series_id == states.c.series_id) & (returns.c.date > states.c.through))
        .where(states.c.series_id.in_(series_ids), returns.c.status == Status.SCORED.value)
        .where(returns.c.date <= (as_of or date.max))
    )
    dates, (values, ids) = _arrays(connection.execute(query).all(), 2)
    order = np.lexsort((dates, ids))
    dates, values, units = dates[order], values[order], _units(connection, series_ids)
    found, start = {}, 0
    for series_id, rows in groupby(ids[order].tolist()):
        stop = start + len(list(rows))
        found[int(series_id)] = Observations(dates[start:stop], values[start:stop], units[int(series_id)])
        start = stop
    return found


def with_dividends(connection: Connection, series_ids: Sequence[int]) -> set[int]:
    """Those of the series that have a dividend stored."""
    paid = select(prices.c.date).where(prices.c.series_id == series.c.id, prices.c.dividend > 0).exists()
    return set(connection.scalars(select(series.c.id).where(series.c.id.in_(series_ids), paid)))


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


def _units(connection: Connection, series_ids: Sequence[int]) -> dict[int, Unit]:
    query = select(series.c.id, series.c.kind, series.c.benchmark_id).where(series.c.id.in_(series_ids))
    return {
        row.id: unit_of(row.kind, relative=row.benchmark_id is not None) for row in connection.execute(query)
    }


def _raw_date(table: Table) -> Any:
    """NumPy reads SQLite's ISO text some twenty times faster than it reads date objects."""
    return type_coerce(table.c.date, Text)


def _load(
    connection: Connection, table: Table, series_id: int, names: list[str]
) -> tuple[Dates, list[Floats]]:
    query = select(_raw_date(table), *(table.c[name] for name in names)).where(table.c.series_id == series_id)
    with connection.execute(query.order_by(table.c.date)) as result:
        # The driver's own tuples: making a Row of each would take as long again.
        return _arrays(result.cursor.fetchall(), len(names))


def _arrays(rows: Sequence[Any], width: int) -> tuple[Dates, list[Floats]]:
    dates, *columns = zip(*rows, strict=True) if rows else [()] * (width + 1)
    return np.array(dates, "datetime64[D]"), [np.array(column, np.float64) for column in columns]


def _delete_from(connection: Connection, table: Table, series_id: int, day: Any) -> None:
    connection.execute(delete(table).where(table.c.series_id == series_id, table.c.date >= day.item()))


def _insert(
    connection: Connection, table: Table, series_id: int, dates: Dates, columns: dict[str, Any]
) -> None:
    """Through the driver: SQLAlchemy's work for each row would triple the time of a large import."""
    names = ", ".join(["series_id", "date", *columns])
    cells = np.empty((len(dates), len(columns) + 2), object)
    cells[:, 0], cells[:, 1] = series_id, _iso(dates)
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


def _iso(dates: Dates) -> Any:
    return dates.astype("S10").astype("U10")


def count_values(connection: Connection, series_id: int, *, after: date, through: date) -> int:
    span = (prices.c.date > after) & (prices.c.date <= through)
    return (
        connection.scalar(select(func.count(prices.c.value)).where(prices.c.series_id == series_id, span))
        or 0
    )
