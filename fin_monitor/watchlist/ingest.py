"""New bars into the store: prices, the returns derived from them, notices, and a mark on restated history."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
from sqlalchemy import Connection

from fin_monitor.data import Bars, Kind, Notice, Returns, Status
from fin_monitor.home.lookup import batches
from fin_monitor.home.monitored import Benchmarks, side_of
from fin_monitor.sources.relative import Relative
from fin_monitor.sources.returns import DERIVATION, derive_returns, usual_spacing
from fin_monitor.store import history, notices, outbox, watchlist
from fin_monitor.store.watchlist import Series

# Yahoo's adjusted closes differ in the seventh digit between calls; that must not count as a restatement.
_NOISE: dict[Kind, float] = {"prices": 1e-5, "returns": 1e-10, "pnl": 1e-10}


def store_bars(
    connection: Connection,
    series: Series,
    bars: Bars,
    stored: Bars | None,
    benchmarks: Benchmarks | None = None,
) -> list[Notice] | None:
    """The notices that are new, or None if nothing changed. Call `refresh_dependants` afterwards."""
    if not history.save_bars(connection, series.id, bars, stored) and bars.kind == series.kind:
        return None
    present = bars.dates[~np.isnan(bars.values)]
    if len(present):
        spacing = usual_spacing(present) if len(present) > 1 else None
        watchlist.change(connection, series.id, last_date=present[-1].item(), spacing=spacing, kind=bars.kind)
    if benchmarks is not None:
        benchmarks.forget(series.id)
    return refresh_returns(connection, series, bars, benchmarks)


def refresh_dependants(connection: Connection, series_ids: Iterable[int]) -> None:
    for series_id in series_ids:
        benchmarks = Benchmarks(connection)
        for dependant in watchlist.dependants(connection, series_id):
            refresh_returns(connection, dependant, benchmarks=benchmarks)


def refresh_outdated(connection: Connection) -> None:
    """Bring the series whose returns follow an earlier release's rules up to date, and tell of any change."""
    outdated = [series for series in watchlist.everything(connection) if series.derivation < DERIVATION]
    benchmarks = Benchmarks(connection)
    for batch in batches(outdated):
        # The rules have changed only for benchmarks and dividends, so no other series has to be read.
        paying = history.with_dividends(connection, [series.id for series in batch])
        for series in batch:
            if series.benchmark_id is not None or series.id in paying:
                refresh_returns(connection, series, benchmarks=benchmarks)
        watchlist.change_many(connection, [series.id for series in batch], derivation=DERIVATION)


def refresh_returns(
    connection: Connection,
    series: Series,
    bars: Bars | None = None,
    benchmarks: Benchmarks | None = None,
    *,
    redefined: bool = False,
) -> list[Notice]:
    """Derive the series' returns again and store what differs. Returns the notices that are new.

    ``redefined`` is for a caller that has changed the benchmark, beta or dating, and tells the user itself.
    """
    series = watchlist.get(connection, series.id)
    bars = bars or history.load_bars(connection, series.id, series.kind)
    if bars is None:
        return []
    before = [
        stored for stored in notices.load(connection, series.id) if stored.notice.kind != notices.RENAMED
    ]
    released = {stored.notice.date for stored in before if stored.released}
    derived, found = derive_returns(bars, released)
    if list(found) != [stored.notice for stored in before]:
        notices.replace(connection, series.id, found, released)
    relative = (benchmarks or Benchmarks(connection)).relative(series, side_of(series, bars, derived))

    stored_returns = history.load_returns(connection, series.id)
    derived = relative.returns if relative else derived
    if not redefined:
        derived = _without_noise(derived, stored_returns, _NOISE[bars.kind])
    history.save_returns(connection, series.id, derived, stored_returns)
    restated, scored = _first_restated(derived, stored_returns), derived.scored()
    facts = {
        "restated_from": min(filter(None, (restated, series.restated_from)), default=None),
        "last_scored": scored.day(-1) if len(scored) else None,
        "matching": relative and " ".join((relative.matching, *relative.warnings)),
        "derivation": DERIVATION,
    }
    if any(getattr(series, name) != value for name, value in facts.items()):
        watchlist.change(connection, series.id, **facts)
    if not redefined:
        for text in _news(series, bars, relative, stored_returns, restated):
            outbox.add(connection, "data", f"{series.symbol}: {text}")
    known = {(stored.notice.date, stored.notice.kind) for stored in before}
    return [notice for notice in found if (notice.date, notice.kind) not in known]


def _news(
    series: Series, bars: Bars, relative: Relative | None, stored: Returns, restated: date | None
) -> Iterable[str]:
    """What the user would not otherwise hear of, once. ``series`` is the row before the refresh."""
    upgraded = series.derivation < DERIVATION and len(stored) > 0
    if upgraded and restated is not None:
        how = (
            relative.matching
            if relative
            else "Its dividends are checked in a new way: see `fin-monitor notices`."
        )
        yield f"This release corrects its returns, which are restated from {restated}. {how}"
    # With splits beside the dividends and no close, the prices are yfinance's, which are adjusted already.
    unused = (
        bars.close is None and bars.split is None and bars.dividend is not None and (bars.dividend > 0).any()
    )
    if upgraded and unused:
        yield "Its payouts were stored but not added to its returns. Import its file again to include them."
    if relative is None or not series.watched:
        return
    # The message holds the latest dates, which change every night while its cause stays.
    known = re.sub(r"\d", "", relative.matching) == re.sub(r"\d", "", series.matching or "")
    if relative.blocked and not known and not (upgraded and restated):
        yield relative.matching
    if upgraded or series.last_scored is None:
        yield from relative.warnings


def _without_noise(new: Returns, stored: Returns, noise: float) -> Returns:
    _, ours, theirs = np.intersect1d(new.dates, stored.dates, assume_unique=True, return_indices=True)
    plain = np.maximum(new.status[ours], stored.status[theirs]) <= Status.UNCHANGED.value
    same = plain & (np.abs(new.values[ours] - stored.values[theirs]) < noise)
    values, status = new.values.copy(), new.status.copy()
    values[ours[same]], status[ours[same]] = stored.values[theirs[same]], stored.status[theirs[same]]
    return replace(new, values=values, status=status)


def _first_restated(new: Returns, stored: Returns) -> date | None:
    """The date from which the scored returns differ, unless the new ones merely go on from the old."""
    ours, theirs = new.scored(), stored.scored()
    first = history.first_difference([ours.dates, ours.values], [theirs.dates, theirs.values])
    if first is None or first >= len(theirs):
        return None
    return min(side.day(first) for side in (ours, theirs) if first < len(side))
