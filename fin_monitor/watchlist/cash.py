"""Giving series their cash."""

from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy import Connection

from fin_monitor.data import CashKind
from fin_monitor.exceptions import InputError
from fin_monitor.home.monitored import Benchmarks
from fin_monitor.home.written import load_rows
from fin_monitor.sources.cash import NO_CASH, Cash, check_takes_cash
from fin_monitor.sources.files import FileSeries
from fin_monitor.sources.rows.joining import join
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist import restating
from fin_monitor.watchlist.ingest import refresh_dependants, refresh_returns, store_rows
from fin_monitor.watchlist.naming import current_name, find_or_create

CashSource = float | str | FileSeries
"""A rate a year; the name of a series, or "none"; or a series from a file."""


def set_cash(
    connection: Connection, chosen: Sequence[Series], source: CashSource | None, kind: CashKind | None
) -> None:
    """Other cash corrects the same series, so its past is replayed. The series that is the cash gets none."""
    if source is None and kind is None:
        return
    if kind is None and isinstance(source, FileSeries) and source.column != source.symbol:
        # The header is not stored, so what it says is settled now.
        with suppress(InputError):
            kind = Cash.of(source.symbol, source.bars, None, source.column).kind
    values: dict[str, object] = {} if kind is None else {"cash_kind": kind}
    cash = _series_of(connection, source)
    if source is not None:
        values |= {"cash_rate": source if isinstance(source, float) else None, "cash_id": cash and cash.id}
    others = [watchlist.get(connection, series.id) for series in chosen if not cash or series.id != cash.id]
    if not others:
        raise InputError("A series cannot be its own cash: name another, or give a rate.")
    benchmarks = Benchmarks(connection)
    for before in others:
        # What was said about one series' values does not hold for another's.
        forgotten = {"cash_kind": None} if values.get("cash_id", before.cash_id) != before.cash_id else {}
        watchlist.change(connection, before.id, **forgotten | values)
        series = watchlist.get(connection, before.id)
        if series.cash_id is None and kind is not None:
            raise InputError("--cash-kind says what a series of cash holds: name one with --cash.")
        if series.cash_id is not None or series.cash_rate is not None:
            check_takes_cash(series.symbol, series.kind)
        if series.cash_id is not None and benchmarks.leg(series.cash_id) is not None:
            benchmarks.cash(series)
        if series != before:
            refresh_returns(connection, series, benchmarks=benchmarks, redefined=True)


def _series_of(connection: Connection, source: CashSource | None) -> Series | None:
    if isinstance(source, str) and source.casefold() != NO_CASH:
        return find_or_create(connection, current_name(connection, source.strip()))
    if not isinstance(source, FileSeries):
        return None
    series = watchlist.find(connection, source.symbol) or watchlist.create(
        connection, source.symbol, "file", source.bars.kind, watched=False
    )
    stored = load_rows(connection, series)
    try:
        joined = join(stored, source.rows)
    except InputError:
        raise InputError(
            f"The cash is called {source.symbol}, and so is a stored series with other values. Import it under "
            "another name with --symbol, and give that name to --cash."
        ) from None
    restating.keep(connection, series, "--cash", joined.restatements, ())
    if store_rows(connection, series, joined.rows, stored) is not None:
        refresh_dependants(connection, [series.id])
    return series
