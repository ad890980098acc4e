"""New rows into the store, with the returns derived from them, notices, and a mark on restated history."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from fin_monitor.data import Bars, Kind, Notice, Returns, Status
from fin_monitor.exceptions import InputError
from fin_monitor.home.monitored import Benchmarks, leg_of
from fin_monitor.home.records import lapses_text
from fin_monitor.home.written import load_bars, load_rows, save_rows
from fin_monitor.sources.files import FileSeries
from fin_monitor.sources.flat import usual_flat_days
from fin_monitor.sources.moves import ACCOUNT_DECIMALS
from fin_monitor.sources.relative import Relative
from fin_monitor.sources.returns import DERIVATION, usual_spacing
from fin_monitor.sources.rows.deriving import derive
from fin_monitor.sources.rows.joining import join
from fin_monitor.sources.rows.written import Rows
from fin_monitor.store import history, notices, outbox, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist import restating

# Yahoo's adjusted closes differ in the seventh digit between calls; that must not count as a restatement.
_NOISE: dict[Kind, float] = {"prices": 1e-5, "returns": 1e-10, "pnl": 1e-10}
_DECIMALS = 7


def store_rows(
    connection: Connection,
    series: Series,
    rows: Rows,
    stored: Rows | None,
    benchmarks: Benchmarks | None = None,
    bars: Bars | None = None,
) -> list[Notice] | None:
    """The notices that are new, or None if nothing changed. Call `refresh_dependants` afterwards.

    ``bars`` are what the rows give, if the caller has derived them.
    """
    saved, bars = save_rows(connection, series, rows, stored), bars or derive(rows)
    if saved.inputs_from is not None and saved.inputs_from <= (series.last_date or date.min):
        first = min(saved.inputs_from, series.restated_from or date.max)
        watchlist.change(connection, series.id, restated_from=first)
    if not saved.changes_returns and (bars.kind, bars.is_account) == (series.kind, series.is_account):
        return None
    present = bars.present
    if len(present):
        spacing = usual_spacing(present) if len(present) > 1 else None
        watchlist.change(
            connection,
            series.id,
            last_date=present[-1].item(),
            spacing=spacing,
            kind=bars.kind,
            is_account=bars.is_account,
        )
    if benchmarks is not None:
        benchmarks.forget(series.id)
    return refresh_returns(connection, series, bars, benchmarks)


def store_cash(connection: Connection, source: FileSeries) -> int:
    """Returns the id of its series, which is not watched."""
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
    restating.keep(connection, series, "the file of cash", joined.restatements, ())
    if store_rows(connection, series, joined.rows, stored) is not None:
        refresh_dependants(connection, [series.id])
    return series.id


def refresh_dependants(connection: Connection, series_ids: Iterable[int]) -> None:
    for series_id in series_ids:
        benchmarks = Benchmarks(connection)
        for dependant in watchlist.dependants(connection, series_id):
            refresh_returns(connection, dependant, benchmarks=benchmarks)


def refresh_outdated(connection: Connection) -> None:
    """Bring the series whose returns follow an earlier release's rules up to date, and tell of any change."""
    outdated = [series for series in watchlist.everything(connection) if series.derivation < DERIVATION]
    benchmarks = Benchmarks(connection)
    for series in outdated:
        refresh_returns(connection, series, benchmarks=benchmarks)
    watchlist.change_many(connection, [series.id for series in outdated], derivation=DERIVATION)


def refresh_returns(
    connection: Connection,
    series: Series,
    bars: Bars | None = None,
    benchmarks: Benchmarks | None = None,
    *,
    redefined: bool = False,
) -> list[Notice]:
    """Derive the series' returns again and store what differs. Returns the notices that are new.

    ``redefined`` is for a caller that has changed the benchmark, beta, dating or cash, and tells the user itself.
    """
    series = watchlist.get(connection, series.id)
    bars = bars or load_bars(connection, series)
    if bars is None:
        return []
    before = notices.of_checks(connection, series.id)
    own = leg_of(series, bars, before)
    if list(own.notices) != [stored.notice for stored in before]:
        notices.replace(connection, series.id, own.notices, before)
        now = {(notice.date, notice.kind): notice.message for notice in own.notices}
        for old in (stored.notice for stored in before if stored.notice not in own.notices):
            outbox.reword(connection, series.id, old.date, old.message, now.get((old.date, old.kind)))
    benchmarks = benchmarks or Benchmarks(connection)
    derived, relative, cash_note = benchmarks.monitored(series, own)

    stored_returns = history.load_returns(connection, series.id)
    if not redefined:
        noise = 10.0**-ACCOUNT_DECIMALS if bars.is_time_weighted and relative is None else _NOISE[bars.kind]
        derived = _without_noise(derived, stored_returns, noise)
    history.save_returns(connection, series.id, derived, stored_returns)
    restated = _first_restated(derived, stored_returns)
    moved = derived.dates[(derived.status == Status.SCORED.value) | (derived.status == Status.GAP.value)]
    facts = {
        "restated_from": min(filter(None, (restated, series.restated_from)), default=None),
        "last_scored": moved[-1].item() if len(moved) else None,
        "flat_days": usual_flat_days(bars),
        "is_ruined": Status.RUIN.value in derived.status[-1:],
        "matching": relative and " ".join((relative.matching, *relative.warnings)),
        "cash_note": cash_note,
        "lapses": lapses_text(benchmarks.lapses(series, own, derived)),
        "derivation": DERIVATION,
    }
    if any(getattr(series, name) != value for name, value in facts.items()):
        watchlist.change(connection, series.id, **facts)
    if not redefined:
        for text in _news(series, bars, relative, stored_returns, restated):
            outbox.add(connection, series, "data", text, "data notice")
    known = {(stored.notice.date, stored.notice.kind) for stored in before}
    return [notice for notice in own.notices if (notice.date, notice.kind) not in known]


def _news(
    series: Series, bars: Bars, relative: Relative | None, stored: Returns, restated: date | None
) -> Iterable[str]:
    """What the user would not otherwise hear of, once. ``series`` is the row before the refresh."""
    upgraded = series.derivation < DERIVATION and len(stored) > 0
    from_first_release = upgraded and series.derivation == 1
    if upgraded and restated is not None and series.watched:
        how = (
            relative.matching if relative else "Its data is checked in a new way: see `fin-monitor notices`."
        )
        yield f"This release corrects its returns, which are restated from {restated}. {how}"
    # With splits beside the dividends and no close, the prices are yfinance's, which are adjusted already.
    unused = (
        bars.close is None and bars.split is None and bars.dividend is not None and (bars.dividend > 0).any()
    )
    if from_first_release and unused:
        yield "Its payouts were stored but not added to its returns. Import its file again to include them."
    if relative is None or not series.watched:
        return
    # The message holds the latest dates, which change every night while its cause stays.
    known = re.sub(r"\d", "", relative.matching) == re.sub(r"\d", "", series.matching or "")
    if relative.blocked and not known and not (upgraded and restated):
        yield relative.matching
    if from_first_release or series.last_scored is None:
        yield from relative.warnings


def _without_noise(new: Returns, stored: Returns, noise: float) -> Returns:
    _, ours, theirs = np.intersect1d(new.dates, stored.dates, assume_unique=True, return_indices=True)
    plain = np.maximum(new.status[ours], stored.status[theirs]) <= Status.UNCHANGED.value
    same = plain & (np.abs(new.values[ours] - stored.values[theirs]) < noise)
    values, status = new.values.copy(), new.status.copy()
    values[ours[same]], status[ours[same]] = stored.values[theirs[same]], stored.status[theirs[same]]
    return replace(new, values=values, status=status)


def _first_restated(new: Returns, stored: Returns) -> date | None:
    """The date from which the record differs, unless the new one merely goes on from the old."""

    def columns(of: Returns) -> list[NDArray[Any]]:
        # A withheld move and one across a gap are alike to the charts, but for what the record takes from them.
        status = np.where(of.status == Status.QUARANTINED.value, Status.GAP.value, of.status)
        exact = np.where(of.status == Status.SCORED.value, of.values, of.recorded.round(_DECIMALS))
        return [of.dates, exact, status, np.zeros(len(of)) if of.cash is None else of.cash.round(_DECIMALS)]

    first = history.first_difference(columns(new), columns(stored))
    if first is None or first >= len(stored):
        return None
    day: date = min(side.dates[first] for side in (new, stored) if first < len(side)).item()
    return day
