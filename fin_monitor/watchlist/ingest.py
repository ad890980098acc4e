"""New bars into the store: prices, the returns derived from them, notices, and a mark on restated history."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
from sqlalchemy import Connection

from fin_monitor.data import Bars, Kind, Notice, Returns, Status
from fin_monitor.sources.returns import derive_returns, relative_returns, usual_spacing
from fin_monitor.store import history, notices, watchlist
from fin_monitor.store.watchlist import Series

# Yahoo's adjusted closes differ in the seventh digit between calls; that must not count as a restatement.
_NOISE: dict[Kind, float] = {"prices": 1e-5, "returns": 1e-10}
_NO_RETURNS = Returns(np.empty(0, "datetime64[D]"), np.empty(0), np.empty(0, np.int8))


def store_bars(
    connection: Connection, series: Series, bars: Bars, stored: Bars | None
) -> list[Notice] | None:
    """The notices that are new, or None if nothing changed. Call `refresh_dependants` afterwards."""
    if not history.save_bars(connection, series.id, bars, stored):
        return None
    present = bars.dates[~np.isnan(bars.values)]
    if len(present):
        spacing = usual_spacing(present) if len(present) > 1 else None
        watchlist.change(connection, series.id, last_date=present[-1].item(), spacing=spacing, kind=bars.kind)
    return refresh_returns(connection, series, bars)


def refresh_dependants(connection: Connection, series_ids: Iterable[int]) -> None:
    for series_id in series_ids:
        for dependant in watchlist.dependants(connection, series_id):
            refresh_returns(connection, dependant)


def refresh_returns(connection: Connection, series: Series, bars: Bars | None = None) -> list[Notice]:
    """Derive the series' returns again and store what differs. Returns the notices that are new."""
    bars = bars or history.load_bars(connection, series.id, series.kind)
    if bars is None:
        return []
    before = notices.load(connection, series.id)
    released = {stored.notice.date for stored in before if stored.released}
    derived, found = derive_returns(bars, released)
    if list(found) != [stored.notice for stored in before]:
        notices.replace(connection, series.id, found, released)
    if series.benchmark_id is not None:
        benchmark = own_returns(connection, watchlist.get(connection, series.benchmark_id))
        derived = _NO_RETURNS if benchmark is None else relative_returns(bars, derived, *benchmark)

    stored_returns = history.load_returns(connection, series.id)
    derived = _without_noise(derived, stored_returns, _NOISE[bars.kind])
    history.save_returns(connection, series.id, derived, stored_returns)
    if (restated := _first_restated(derived, stored_returns)) is not None:
        marked = watchlist.get(connection, series.id).restated_from
        watchlist.change(connection, series.id, restated_from=min(restated, marked or restated))
    known = {(stored.notice.date, stored.notice.kind) for stored in before}
    return [notice for notice in found if (notice.date, notice.kind) not in known]


def own_returns(connection: Connection, series: Series) -> tuple[Bars, Returns] | None:
    """The series' bars and returns without regard to any benchmark."""
    bars = history.load_bars(connection, series.id, series.kind)
    if bars is None:
        return None
    released = {stored.notice.date for stored in notices.load(connection, series.id) if stored.released}
    return bars, derive_returns(bars, released)[0]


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
