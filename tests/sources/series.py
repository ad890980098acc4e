"""Small series for the tests of returns, quality checks and merging."""

import dataclasses

import numpy as np

from fin_monitor.data import Bars
from fin_monitor.sources.relative import Leg
from fin_monitor.sources.returns import derive_returns
from fin_monitor.sources.rows.joining import join
from fin_monitor.sources.rows.written import Rows

COLUMNS = ("values", "close", "volume", "dividend", "split")


def weekdays(count, start="2020-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def walk(count, seed=0, level=100.0, volatility=0.01):
    return level * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, volatility, count)))


def bars_of(values, dates=None, kind="prices", **columns):
    dates = weekdays(len(values)) if dates is None else np.asarray(dates, dtype="datetime64[D]")
    columns = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    return Bars(dates, np.asarray(values, dtype=float), kind, **columns)


def side(values, kind="prices", dating=None):
    """From a pandas Series indexed by date."""
    bars = bars_of(values.to_numpy(), values.index.to_numpy(), kind)
    return Leg("A", bars, derive_returns(bars)[0], dating)


def events(count, by_row):
    column = np.zeros(count)
    column[list(by_row)] = list(by_row.values())
    return column


def adjust(close, dividend):
    """The adjusted close as Yahoo defines it: each dividend scales down all that lies before it."""
    adjusted = np.array(close, dtype=float)
    for row in np.flatnonzero(dividend):
        adjusted[:row] *= 1 - dividend[row] / close[row - 1]
    return adjusted


def rows(bars, part):
    present = [name for name in ("dates", *COLUMNS) if getattr(bars, name) is not None]
    return dataclasses.replace(bars, **{name: getattr(bars, name)[part] for name in present})


def assert_same_bars(first, second):
    for name in ("dates", *COLUMNS):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)


def joined(stored, incoming):
    return join(stored and Rows(stored), Rows(incoming))
