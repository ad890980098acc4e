"""The days of a list of trades, which may begin or end in the middle of one."""

from collections import Counter
from dataclasses import replace

import numpy as np

from fin_monitor.data import Bars, Dates, Kind, Observations
from fin_monitor.sources.rows.written import Rows, Trades


def by_day(trades: Trades, kind: Kind, week: int) -> Bars:
    days, firsts = np.unique(trades.dates, return_index=True)
    if trades.add_up:
        return with_flat_days(Bars(days, np.add.reduceat(trades.amounts, firsts), kind), week)
    return with_flat_days(Bars(days, np.multiply.reduceat(1 + trades.amounts, firsts) - 1, kind), week)


def days_a_week(traded: Dates) -> int:
    return 7 if len(traded) and np.is_busday(traded, weekmask="Sat").mean() > 0.03 else 5


def with_flat_days(bars: Bars, week: int) -> Bars:
    if not len(bars):
        return bars
    days = np.arange(bars.dates[0], bars.dates[-1] + 1)
    rows = (bars.dates - days[0]).astype(np.int64)
    is_open, filled = np.is_busday(days, weekmask=np.arange(7) < week), np.zeros(len(days))
    is_open[rows], filled[rows] = True, bars.values
    return replace(bars, dates=days[is_open], values=filled[is_open])


def with_stored_trades(incoming: Rows, stored: Trades) -> Rows:
    """``stored`` are of the file's days. A list has all the trades from its first moment to its last.

    At those two moments it may have only some, as when the trades have no time of day.
    """
    assert incoming.trades is not None
    assert incoming.form.week is not None
    moments, amounts, add_up = incoming.trades
    is_kept = (stored.moments < moments[0]) | (stored.moments > moments[-1])
    is_taken = np.ones(len(moments), np.bool_)
    for edge in (moments[0], moments[-1]):
        ours, theirs = stored.moments == edge, moments == edge
        if Counter(amounts[theirs].tolist()) < Counter(stored.amounts[ours].tolist()):
            is_kept[ours], is_taken[theirs] = True, False
    moments = np.concatenate((stored.moments[is_kept], moments[is_taken]))
    amounts = np.concatenate((stored.amounts[is_kept], amounts[is_taken]))
    order = np.argsort(moments, kind="stable")
    trades = Trades(moments[order], amounts[order], add_up)
    days = by_day(trades, incoming.values.kind, incoming.form.week)
    # A day that has lost its only trade is flat, even at a weekend.
    sums = Observations(stored.dates, np.zeros(len(stored.dates))).last_each_day().overlaid(days.entries)
    return replace(incoming, values=replace(days, dates=sums.dates, values=sums.values), trades=trades)
