"""A stored series' rows, from the tables that hold their columns and back."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.data import Bars
from fin_monitor.sources.rows.deriving import derive
from fin_monitor.sources.rows.trades import with_stored_trades
from fin_monitor.sources.rows.written import Form, Rows, Trades
from fin_monitor.store import columns, history, watchlist
from fin_monitor.store.watchlist import Series


class Saved(NamedTuple):
    """``inputs_from`` is the first date on which an input has changed."""

    changes_returns: bool
    inputs_from: date | None


def load_rows(connection: Connection, series: Series, *, with_inputs: bool = True) -> Rows | None:
    values, form = history.load_values(connection, series), Form.stored(series.form)
    if not len(values) and series.form is None:
        return None
    cells = {} if series.form is None else columns.load_cells(connection, series.id)
    return Rows(values, form, cells, columns.load_inputs(connection, series.id) if with_inputs else {})


def load_bars(connection: Connection, series: Series) -> Bars | None:
    rows = load_rows(connection, series, with_inputs=False)
    return None if rows is None else derive(rows)


def with_whole_days(connection: Connection, series: Series, incoming: Rows) -> Rows:
    """A list of trades with the stored ones of its first and last day that it leaves out."""
    if incoming.trades is None or replace(Form.stored(series.form), week=incoming.form.week) != incoming.form:
        return incoming
    first, last = incoming.dates[[0, -1]].tolist()
    return with_stored_trades(incoming, Trades(*columns.load_trades(connection, series.id, first, last)))


def save_rows(connection: Connection, series: Series, rows: Rows, stored: Rows | None) -> Saved:
    """Writes what differs from the ``stored`` rows."""
    before = stored or Rows(rows.where(slice(0)).values)
    has_values = history.save_values(connection, series.id, rows.values, before.values)
    has_cells = columns.save_cells(connection, series.id, rows.cells, before.cells)
    # Without a form, no cells are looked for.
    form = None if rows.are_returns else rows.form.as_text()
    if form != series.form:
        watchlist.change(connection, series.id, form=form)
    if before.form.week is not None and rows.trades is None:
        columns.delete_trades(connection, series.id)
    if rows.trades is not None:
        columns.delete_trades(connection, series.id, *rows.trades.dates[[0, -1]].tolist())
        columns.add_trades(connection, series.id, rows.trades.dates, rows.trades.moments, rows.trades.amounts)
    inputs_from = columns.save_inputs(connection, series.id, rows.inputs, before.inputs)
    return Saved(has_values or has_cells or form != series.form, inputs_from)
