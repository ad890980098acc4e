"""History whose rows are not kept, since an earlier release stored it or its files were of another form.

Its results are carried as they are, until a file brings the rows of their dates.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Bars, Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.rows.deriving import span_of, stretches
from fin_monitor.sources.rows.to_date import Span, begins_anew
from fin_monitor.sources.rows.written import CAPITAL, CARRIED, EMPTY, FLOW_TO_DATE, Rows


class LastRow(NamedTuple):
    """All that version 1.2 kept of the rows, with a loss below zero. ``beside`` is flows to date, or capital."""

    day: str
    value: float
    beside: float = 0.0
    is_empty: bool = False


def are_alike(stored: Rows, incoming: Rows) -> bool:
    """Whether the two can be read as one table. Another first capital is a correction, for all the rows."""
    if stored.values.kind == "prices":
        return stored.are_returns or not incoming.values.is_adjusted
    old, new = stored.form, incoming.form
    same_span = old.to_date == new.to_date or (old.to_date is not None and span_of(stored) == new.to_date)
    meanings = {(one.losses_positive, one.is_log, one.week is None, type(one.capital)) for one in (old, new)}
    return same_span and len(meanings) == 1


def carry(stored: Rows, bars: Bars, incoming: Rows, last: LastRow | None) -> Rows:
    """The ``bars`` that the stored rows gave, in a shape that the ``incoming`` rows can join."""
    is_account = bars.kind == "prices" and not incoming.values.is_adjusted
    if incoming.are_returns and not is_account:
        return Rows(bars, inputs=stored.inputs)
    no_values = Bars(bars.dates[:0], bars.values[:0], bars.kind)
    carried = Rows(no_values, incoming.form, {CARRIED: bars.entries}, stored.inputs)
    if last is None or np.datetime64(last.day) != bars.dates[-1]:
        last = LastRow(str(bars.dates[-1]), bars.values[-1]) if is_account else None
    return carried if last is None else _with_last_rows(carried, last, incoming)


def _with_last_rows(rows: Rows, last: LastRow, incoming: Rows) -> Rows:
    """So that a file which begins after the last row has the row before its first."""
    form, results = rows.form, rows.carried
    if not (rows.values.kind == "prices" or form.to_date or form.closing_capital):
        return rows
    amounts = np.array([last.value])
    if form.to_date and form.capital is None and not form.week:
        amounts = _worked_back(rows, form.to_date, last.value)
    values = 0.0 - amounts if form.losses_positive else amounts
    beside = {CAPITAL: last.beside} if form.capital == "column" else {}
    beside |= {EMPTY: last.value} if last.is_empty else {}
    totals = [name for name in incoming.cells if name.startswith(FLOW_TO_DATE)]
    beside |= dict.fromkeys(totals, 0.0) | dict.fromkeys(totals[:1], last.beside)
    cells = {name: Observations(results.dates[-1:], np.array([value])) for name, value in beside.items()}
    written = Bars(results.dates[-len(values) :], values, rows.values.kind)
    return replace(rows, values=written, cells=rows.cells | cells)


def _worked_back(rows: Rows, span: Span, last: float) -> Floats:
    """The results to date of the latest span, which follow from the last of them and each period's."""
    start = max(np.flatnonzero(begins_anew(rows.carried.dates, span)) + 1, default=0)
    later = np.append(rows.carried.values[start + 1 :], 0.0)[::-1]
    if rows.is_money:
        return last - np.cumsum(later)[::-1]
    if (later <= -1).any():
        return np.array([last])
    growth = np.cumsum(np.log1p(later))[::-1]
    return last - growth if rows.form.is_log else (1 + last) / np.exp(growth) - 1


def check_meets(rows: Rows) -> None:
    """Where a result needs the row before it, written rows and carried results must meet on a date that both have."""
    is_account = rows.values.kind == "prices"
    if CARRIED not in rows.cells or not (is_account or rows.form.to_date):
        return
    carried = rows.carried.dates
    for first, last in (stretch.dates[[0, -1]] for stretch in stretches(rows)):
        if first > carried[0] and first not in carried:
            wanted = f"from {carried[carried < first][-1]} on"
        elif last < carried[-1] and last not in carried and (is_account or last > carried[0]):
            wanted = f"through {carried[carried > last][0]}"
        else:
            continue
        raise InputError(
            f"Up to {carried[-1]} it was stored without its rows, so these cannot be joined on. Export them {wanted}."
        )
