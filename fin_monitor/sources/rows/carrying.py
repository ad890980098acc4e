"""History whose rows are not kept, since an earlier release stored it or its files were of another form.

Its results are carried as they are, until a file brings the rows of their dates.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Bars, Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.rows.deriving import span_of, stretches
from fin_monitor.sources.rows.to_date import begins_anew
from fin_monitor.sources.rows.written import CAPITAL, CARRIED, EMPTY, FLOW_TO_DATE, Rows


class LastRow(NamedTuple):
    """All that version 1.2 kept of the rows, with a loss below zero. ``beside`` is flows to date, or capital."""

    day: str
    value: float
    beside: float = 0.0
    is_empty: bool = False


def in_form_of(incoming: Rows, stored: Rows, bars: Bars, last: LastRow | None) -> Rows:
    """The ``stored`` rows if the file's are of their form. Otherwise their ``bars``, to be carried."""
    if last is None and _is_alike(stored, incoming):
        form = replace(incoming.form, flows_at=incoming.form.flows_at or stored.form.flows_at)
        return replace(stored, form=form)
    is_account = bars.kind == "prices" and not incoming.values.is_adjusted
    if incoming.are_returns and not is_account:
        return Rows(bars, inputs=stored.inputs)
    carried = Rows(Bars(bars.dates[:0], bars.values[:0], bars.kind), incoming.form, inputs=stored.inputs)
    carried = carried.with_cell(CARRIED, bars.entries)
    if last is None or np.datetime64(last.day) != bars.dates[-1]:
        last = LastRow(str(bars.dates[-1]), bars.values[-1]) if is_account else None
    return carried if last is None else _with_last_rows(carried, last, incoming)


def _is_alike(stored: Rows, incoming: Rows) -> bool:
    if stored.values.kind == "prices":
        return stored.are_returns or not incoming.values.is_adjusted
    old, new = stored.form, incoming.form
    same_span = old.to_date == new.to_date or (old.to_date is not None and span_of(stored) == new.to_date)
    # Another first capital is a correction, for all the rows.
    same_capital = type(old.capital) is type(new.capital)
    alike = (old.losses_positive, old.is_log, old.week is None) == (
        new.losses_positive,
        new.is_log,
        new.week is None,
    )
    return same_span and same_capital and alike


def _with_last_rows(carried: Rows, last: LastRow, incoming: Rows) -> Rows:
    """So that a file which begins after the last row has the row before its first."""
    form, results = carried.form, carried.cells[CARRIED]
    if not (carried.values.kind == "prices" or form.to_date or form.closing_capital):
        return carried
    day, amounts = results.dates[-1:], np.array([last.value])
    if form.to_date and form.capital is None and not form.week:
        amounts = _worked_back(carried, last.value)
    values = 0.0 - amounts if form.losses_positive else amounts
    rows = replace(
        carried, values=replace(carried.values, dates=results.dates[-len(values) :], values=values)
    )
    cells = {CAPITAL: last.beside} if form.capital == "column" else {}
    cells |= {EMPTY: last.value} if last.is_empty else {}
    totals = [name for name in incoming.cells if name.startswith(FLOW_TO_DATE)]
    cells |= dict.fromkeys(totals, 0.0) | dict.fromkeys(totals[:1], last.beside)
    return replace(
        rows, cells=rows.cells | {name: Observations(day, np.array([cells[name]])) for name in cells}
    )


def _worked_back(carried: Rows, last: float) -> Floats:
    """The results to date of the latest span, which follow from the last of them and each period's."""
    assert carried.form.to_date is not None
    dates, results = carried.cells[CARRIED].dates, carried.cells[CARRIED].values
    start = max(np.flatnonzero(begins_anew(dates, carried.form.to_date)) + 1, default=0)
    later = np.append(results[start + 1 :], 0.0)[::-1]
    if carried.is_money:
        return last - np.cumsum(later)[::-1]
    if (later <= -1).any():
        return np.array([last])
    growth = np.cumsum(np.log1p(later))[::-1]
    return last - growth if carried.form.is_log else (1 + last) / np.exp(growth) - 1


def check_meets(rows: Rows) -> None:
    """Where a result needs the row before it, written rows and carried results must meet on a date that both have."""
    is_account = rows.values.kind == "prices"
    if CARRIED not in rows.cells or not (is_account or rows.form.to_date):
        return
    carried = rows.cells[CARRIED].dates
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
