"""Series from files into the store: all of them or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from fin_monitor.data import Bars, Notice
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.workers import Progress, no_progress
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.merge import Merged, merge_bars
from fin_monitor.sources.returns import derive_returns
from fin_monitor.store import history, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.editing import set_benchmark
from fin_monitor.watchlist.fetching import announce
from fin_monitor.watchlist.ingest import refresh_dependants, store_bars


@dataclass(frozen=True)
class Imported:
    """One series of a file, and what it does to the stored one. ``notices`` are the new ones."""

    file: str
    found: FileSeries
    added: int
    corrected: int
    rescaled: bool
    joined_blind: bool
    notices: tuple[Notice, ...]

    def as_json(self) -> dict[str, Any]:
        bars = self.found.bars
        return {
            "symbol": self.found.symbol,
            "kind": bars.kind,
            "n_values": len(bars),
            "first_date": bars.dates[0].item(),
            "last_date": bars.dates[-1].item(),
            "first_value": float(bars.values[0]),
            "last_value": float(bars.values[-1]),
            "file": self.file,
            "column": self.found.column,
            "added": self.added,
            "corrected": self.corrected,
            "rescaled": self.rescaled,
            "notices": [vars(notice) for notice in self.notices],
        }


def import_series(
    home: Home,
    files: Sequence[FileContents],
    *,
    benchmark: str | None = None,
    replace: bool = False,
    progress: Progress = no_progress,
) -> list[Imported]:
    incoming = [(file.name, found) for file in files for found in file.series]
    results: list[Imported] = []
    changed, chosen = [], {}
    with home.run("import", create=True) as writer, writer.connection.begin():
        connection = writer.connection
        for name, found in incoming:
            progress(len(results), len(incoming))
            series = watchlist.find(connection, found.symbol) or watchlist.create(
                connection, found.symbol, "file", found.bars.kind, watched=True
            )
            # Several files may make up one series: only the first replaces what was stored.
            stored, merged = _merge(
                connection, series, name, found, replace=replace and series.id not in chosen
            )
            notices = _store(writer, series, merged.bars, stored)
            if notices is not None:
                changed.append(series.id)
            chosen[series.id] = series
            results.append(_result(name, found, merged, notices or ()))
        refresh_dependants(connection, changed)
        if benchmark is not None:
            set_benchmark(connection, list(chosen.values()), benchmark)
        writer.series = len(chosen)
    return results


def preview(home: Home, files: Sequence[FileContents], *, replace: bool = False) -> list[Imported]:
    """What `import_series` would do, with nothing stored and no database created."""

    def look(connection: Connection | None, name: str, found: FileSeries) -> Imported:
        series = None if connection is None else watchlist.find(connection, found.symbol)
        if connection is None or series is None:
            merged = merge_bars(None, found.bars)
        else:
            merged = _merge(connection, series, name, found, replace=replace)[1]
        return _result(name, found, merged, derive_returns(merged.bars)[1])

    if not home.database.exists():
        return [look(None, file.name, found) for file in files for found in file.series]
    with home.database.reading() as connection:
        return [look(connection, file.name, found) for file in files for found in file.series]


def _merge(
    connection: Connection, series: Series, name: str, found: FileSeries, *, replace: bool
) -> tuple[Bars | None, Merged]:
    stored = history.load_bars(connection, series.id, series.kind)
    if series.source == "yahoo" and stored is not None and not replace:
        raise InputError(
            f"{name}: {series.symbol} comes from Yahoo. Import it under another name with --symbol, or add "
            "--replace to take it from files from now on."
        )
    try:
        return stored, merge_bars(None if replace else stored, found.bars)
    except InputError as error:
        raise InputError(f"{name}, {series.symbol}: {error}") from None


def _store(writer: Writer, series: Series, bars: Bars, stored: Bars | None) -> list[Notice] | None:
    if series.source != "file" or not series.watched:
        watchlist.change(writer.connection, series.id, source="file", watched=True, fetch_error=None)
    notices = store_bars(writer.connection, series, bars, stored)
    if stored is not None:
        announce(writer, series, notices or [])
    return notices


def _result(name: str, found: FileSeries, merged: Merged, notices: Sequence[Notice]) -> Imported:
    return Imported(
        name, found, merged.added, merged.corrected, merged.rescaled, merged.joined_blind, tuple(notices)
    )
