"""From rows to the prices or results that are monitored. Backtests and imports both come through `derive`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fin_monitor.data import NO_ENTRIES, Bars, Floats, Observations
from fin_monitor.sources.rows.accounts import Account
from fin_monitor.sources.rows.capital import includes_its_profit, over_capital, over_first_capital
from fin_monitor.sources.rows.to_date import Span, by_period, likeliest_span
from fin_monitor.sources.rows.trades import days_a_week, with_flat_days
from fin_monitor.sources.rows.written import ANEW, CAPITAL, EMPTY, Rows


def derive(rows: Rows) -> Bars:
    """Raises InputError for a profit without a capital."""
    if rows.are_returns:
        return rows.values
    is_account, found = rows.values.kind == "prices", rows.carried
    for stretch in stretches(rows):
        found = _with_levels(found, stretch) if is_account else found.overlaid(_results(stretch, found))
    bars = Bars(found.dates, found.values, rows.values.kind, is_adjusted=is_account, is_account=is_account)
    if rows.form.week is None:
        return bars
    return with_flat_days(bars, max(rows.form.week, days_a_week(bars.dates[bars.values != 0])))


def stretches(rows: Rows) -> Iterator[Rows]:
    """The runs of rows that no carried date interrupts. As a rule there is one."""
    unwritten = rows.carried.without(rows.dates).dates
    starts = np.flatnonzero(np.diff(unwritten.searchsorted(rows.dates), prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], None], strict=False):
        yield rows.where(slice(start, stop))


def span_of(rows: Rows) -> Span:
    """Of results to date."""
    assert rows.form.to_date is not None
    latest = max(stretches(rows), key=lambda stretch: len(stretch.dates), default=rows)
    return likeliest_span(latest.dates, latest.values.values, rows.form.to_date)


def period_amounts(rows: Rows) -> Floats:
    """Each row's own result in the unit in which it was written, with a gain above zero. NaN if it is unknown."""
    form = rows.form
    amounts = 0.0 - rows.values.values if form.losses_positive else rows.values.values
    if form.to_date is None:
        return amounts.copy()
    anew = rows.cells.get(ANEW, NO_ENTRIES).on(rows.dates) > 0
    return by_period(rows.dates, amounts, span_of(rows), anew, not (rows.is_money or form.is_log))


def _results(rows: Rows, known: Observations) -> Observations:
    """Of a stretch, beside the results that are ``known`` apart from it."""
    form, dates = rows.form, rows.dates
    amounts = period_amounts(rows)
    if _lacks_its_past(rows, known):
        amounts[0] = np.nan
    results = np.expm1(amounts) if form.is_log else amounts
    if form.capital == "column":
        capital = rows.cells.get(CAPITAL, NO_ENTRIES).as_of(dates)
        is_closing = includes_its_profit(capital, results, form.closing_capital or None)
        results = over_capital(dates, results, capital, bool(is_closing), form.flows_at)
    elif form.capital is not None:
        earlier = known.values[
            : known.dates.searchsorted(dates[0], "right" if np.isnan(results[0]) else "left")
        ]
        results = over_first_capital(results, form.capital * float(np.prod(1 + earlier)))
    return Observations(dates, results)[~np.isnan(results)]


def _lacks_its_past(rows: Rows, known: Observations) -> bool:
    """Whether the first row's result needs the row before it, or the earlier trades of its day, which are not kept."""
    form, first = rows.form, rows.dates[:1]
    if not len(known) or known.dates[0] >= first[0] or rows.cells.get(ANEW, NO_ENTRIES).on(first)[0] > 0:
        return False
    is_carried = not np.isnan(known.on(first)[0])
    is_cut = form.week is not None and first[0] < known.dates[-1]
    return form.to_date is not None or (is_carried and (form.closing_capital or is_cut))


def _with_levels(known: Observations, rows: Rows) -> Observations:
    """Time-weighted values. Those that are ``known`` before and after the stretch are scaled to meet it."""
    dates, values = rows.dates, rows.values.values
    left = np.abs(rows.cells.get(EMPTY, NO_ENTRIES).values)
    is_empty = bool(len(left) and len(known) and abs(values[0]) <= max(2 * left[0], 1e-9))
    funded = known[(known.values > 0) & (known.dates < dates[0])]
    if len(funded) and values[0] <= 0 and known.as_of(dates[:1])[0] <= 0:
        # It begins where the account was lost, which must not pass for one that is yet to be funded.
        dates, values = np.append(funded.dates[-1], dates), np.append(funded.values[-1], values)
    flows, flows_at = tuple(rows.flows.values()), rows.form.flows_at or "end"
    own = Account(dates, values, flows, flows_at, is_empty).bars().entries
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = own.values / known.on(own.dates)
    if not len(ratios := ratios[np.isfinite(ratios) & (ratios > 0)]):
        return known.overlaid(own)
    scale = np.where(known.dates < own.dates[0], ratios[0], ratios[-1])
    return replace(known, values=known.values * scale).overlaid(own)
