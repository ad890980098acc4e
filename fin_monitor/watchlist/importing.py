"""Series from files into the store: all of them or none."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace as with_fields
from datetime import date
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from fin_monitor.data import Bars, Notice
from fin_monitor.engine.views import check_record
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import named
from fin_monitor.home.mandate import NO_MANDATE, Mandate
from fin_monitor.home.monitored import Benchmarks, load_record
from fin_monitor.home.workers import Progress, no_progress
from fin_monitor.question import every_question
from fin_monitor.sources.accounts import Account
from fin_monitor.sources.files import FileContents, FileSeries, Reading, ReadOptions, read_file
from fin_monitor.sources.merge import Merged, merge_bars
from fin_monitor.sources.returns import derive_returns
from fin_monitor.store import history, inputs, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.benchmarking import UNCHANGED, Against, Matched, set_against
from fin_monitor.watchlist.editing import remember, with_against, without_a_row
from fin_monitor.watchlist.fetching import announce
from fin_monitor.watchlist.imported import Imported, announce_changes, dates_in, skipped
from fin_monitor.watchlist.ingest import refresh_dependants, store_bars
from fin_monitor.watchlist.mandates import Given, give_configured, give_table, in_words, keep_flags
from fin_monitor.watchlist.naming import by_former_name

if TYPE_CHECKING:
    from fin_monitor.watchlist.mandate_tables import MandateTable


def stored_readings(home: Home, *, replace: bool) -> dict[str, Reading]:
    """How each series' last file was read, by every name that the series has had, without case."""
    if replace or not home.database.exists():
        return {}
    with home.database.reading() as connection:
        stored, renamed = watchlist.readings(connection), by_former_name(connection)
    names = renamed | {symbol.casefold(): series_id for series_id, (symbol, _) in stored.items()}
    return {
        name: Reading.stored(stored[series_id][1]) for name, series_id in names.items() if series_id in stored
    }


def read_files(
    home: Home, paths: Sequence[str], options: ReadOptions, *, replace: bool
) -> list[FileContents]:
    """Each series is read as in its last file, which may be an earlier one of these."""
    earlier, files = stored_readings(home, replace=replace), []
    for path in paths:
        files.append(read_file(path, options, earlier))
        earlier |= {one.symbol.casefold(): one.reading for one in files[-1].series if one.reading}
    return files


def import_series(
    home: Home,
    files: Sequence[FileContents],
    *,
    against: Against = UNCHANGED,
    replace: bool = False,
    mandate: Mandate = NO_MANDATE,
    table: "MandateTable | None" = None,
    progress: Progress = no_progress,
    tell: Callable[[list[Given], list[str]], None] = lambda given, said: None,
) -> list[Imported]:
    """New series are watched. One that was removed, or is only a benchmark, gets the data and stays as it is.

    The ``mandate`` stays with the series, but for one that is the benchmark or the cash. With a ``table``, it is for
    what that leaves open, only series with a row are watched, and ``tell`` hears what has changed.
    """
    files = [table.naming(file) for file in files] if table else files
    incoming = [(file.name, found) for file in files for found in file.series]
    worked = {file.name: dates_in(file) for file in files}
    results: list[Imported] = []
    changed, chosen, serving = [], {}, home.config.serving()
    with home.run("import", create=True) as writer, writer.connection.begin():
        connection = writer.connection
        benchmarks, renamed = Benchmarks(connection), by_former_name(connection)
        readings: dict[int, str | None] = {
            series_id: text for series_id, (_, text) in watchlist.readings(connection).items()
        }
        for name, as_read in incoming:
            progress(len(results), len(incoming))
            series = _find(connection, as_read, renamed) or watchlist.create(
                connection,
                as_read.symbol,
                "file",
                as_read.bars.kind,
                watched=table is None and as_read.symbol.casefold() not in serving,
            )
            # Several files may make up one series: only the first replaces what was stored.
            afresh = replace and series.id not in chosen
            before = None if afresh else readings.get(series.id)
            found = _going_on(as_read, before)
            stored, merged = _merge(connection, series, name, found, replace=afresh)
            if (after := _reading_after(found, before)) != readings.get(series.id):
                watchlist.change(connection, series.id, reading=after)
                readings[series.id] = after
            restated = inputs.save(connection, series.id, found.inputs, replace=afresh)
            if is_restated := restated is not None and restated <= (series.last_date or date.min):
                first = min(filter(None, (restated, series.restated_from)))
                watchlist.change(connection, series.id, restated_from=first)
            notices = _store(writer, series, merged, stored, benchmarks)
            if notices is not None:
                changed.append(series.id)
            chosen[series.id] = series
            result = _result(name, found, series, merged, notices or ())
            results.append(
                with_fields(
                    result,
                    inputs_restated=is_restated,
                    is_new=stored is None,
                    skips=skipped(series, found, merged, worked[name]),
                )
            )
            announce_changes(connection, series, results[-1])
        _ask_of_new_ones_too(connection, home, results)
        refresh_dependants(connection, changed)
        for symbol, failure in give_configured(connection, home, chosen.values()).items():
            raise InputError(f"{symbol}: {failure}")
        if table is None:
            matched = _give_to_all(connection, home, list(chosen), against, mandate)
        else:
            given = give_table(
                connection, home, table.over(with_against(mandate, against)), against, is_for_yahoo=False
            )
            matched = [matched for one in given for matched in one.matched]
            said = in_words(given, without_a_row(connection, given))
        watched = {one.symbol for one in watchlist.everything(connection) if one.watched}
        _check_inputs(connection, home, {one.symbol: one.file for one in results if one.found.inputs})
        _refuse_benchmarked_profits(
            connection, [one.symbol for one in results if one.found.bars.kind == "pnl"]
        )
        writer.series = len(chosen)
    if table is not None:
        tell(given, said)
    by_symbol = {one.symbol: one for one in matched}
    return [
        with_fields(one, matched=by_symbol.get(one.symbol), watched=one.symbol in watched) for one in results
    ]


def _ask_of_new_ones_too(connection: Connection, home: Home, results: Sequence[Imported]) -> None:
    """A series that is new in a file is asked about its further columns as the file's other series are."""
    for new in (one for one in results if one.is_new and one.found.inputs):
        others = (named(connection, one.symbol) for one in results if one.file == new.file and not one.is_new)
        if model := next((found for one in others if (found := Flags.stored(one.overrides)).columns), None):
            names = {
                name
                for question in every_question().values()
                if question.inputs
                for name in question.settings
            }
            flags = Flags({name: value for name, value in model.given.items() if name in names})
            keep_flags(connection, home, named(connection, new.symbol).id, flags)


def _give_to_all(
    connection: Connection, home: Home, ids: list[int], against: Against, mandate: Mandate
) -> list[Matched]:
    if against == UNCHANGED and mandate == NO_MANDATE:
        return []
    matched = set_against(connection, [watchlist.get(connection, one) for one in ids], against)
    chosen = [watchlist.get(connection, one) for one in ids]
    serving, cash = {one.benchmark for one in matched}, {one.cash_id for one in chosen}
    remember(
        connection, home, [one for one in chosen if one.symbol not in serving and one.id not in cash], mandate
    )
    return matched


def preview(home: Home, files: Sequence[FileContents], *, replace: bool = False) -> list[Imported]:
    """What `import_series` would do, with nothing stored and no database created."""

    def look(
        connection: Connection | None, name: str, found: FileSeries, renamed: dict[str, int]
    ) -> Imported:
        series = None if connection is None else _find(connection, found, renamed)
        if connection is None or series is None:
            merged = merge_bars(None, found.bars)
        else:
            merged = _merge(connection, series, name, found, replace=replace)[1]
        return _result(name, found, series, merged, derive_returns(merged.bars)[1])

    if not home.database.exists():
        return [look(None, file.name, found, {}) for file in files for found in file.series]
    with home.database.reading() as connection:
        renamed = by_former_name(connection)
        return [look(connection, file.name, found, renamed) for file in files for found in file.series]


def _find(connection: Connection, found: FileSeries, renamed: dict[str, int]) -> Series | None:
    """The series of that name; or one that had it, unless the name has passed to different data."""
    series = watchlist.find(connection, found.symbol)
    if series is not None or found.symbol.casefold() not in renamed:
        return series
    series = watchlist.get(connection, renamed[found.symbol.casefold()])
    with suppress(InputError):
        _merge(connection, series, "", found, replace=False)
        return series
    return None


def _check_inputs(connection: Connection, home: Home, files: Mapping[str, str]) -> None:
    """``files`` are by symbol. What is new is checked together with what was stored."""
    for symbol, file in files.items():
        series = named(connection, symbol)
        record, settings = (
            load_record(connection, series.id),
            home.config.settings(symbol, Flags.stored(series.overrides)),
        )
        try:
            check_record(record, settings, is_relative=series.benchmark_id is not None)
        except InputError as error:
            raise InputError(f"{file}, {symbol}: {error}") from None


def _refuse_benchmarked_profits(connection: Connection, symbols: Sequence[str]) -> None:
    """--replace can put P&L in the place of a series that has a benchmark, or that is one."""
    for series in filter(None, (watchlist.find(connection, symbol) for symbol in symbols)):
        for tied in (series, *watchlist.dependants(connection, series.id)):
            if series.id in (tied.id, tied.benchmark_id) and tied.benchmark_id is not None and tied.matching:
                raise InputError(f"{tied.symbol}: {tied.matching}")


def _merge(
    connection: Connection, series: Series, name: str, found: FileSeries, *, replace: bool
) -> tuple[Bars | None, Merged]:
    stored = history.load_bars(connection, series)
    if series.source == "yahoo" and stored is not None and not replace:
        raise InputError(
            f"{name}: {series.symbol} comes from Yahoo. Import it under another name with --symbol, or add "
            "--replace to take it from files from now on."
        )
    try:
        kept, last = (None, None) if replace else (stored, found.reading.last if found.reading else None)
        bars = found.bars if found.ledger is None or kept is None else found.ledger.bars(last, kept)
        merged = merge_bars(kept, bars)
    except InputError as error:
        raise InputError(f"{name}, {series.symbol}: {error}") from None
    if isinstance(found.ledger, Account) and found.ledger.may_miss_flows(last, series.spacing or 1.0):
        merged = with_fields(merged, joined_blind=True)
    return stored, merged


def _going_on(found: FileSeries, stored: str | None) -> FileSeries:
    """With the last row of the series' earlier files, if they had the same column."""
    if found.reading is None or found.ledger is None:
        return found
    before = None if stored is None else Reading.stored(stored)
    last = before.last if before and before.column == found.reading.column else None
    return with_fields(found, reading=with_fields(found.reading, last=last))


def _reading_after(found: FileSeries, stored: str | None) -> str | None:
    """Values from Python say nothing about the series' files. An older file does not move the last row."""
    if found.reading is None:
        return stored
    last = found.reading.last
    if found.ledger is not None and (last is None or last.day <= str(found.ledger.dates[-1])):
        last = found.ledger.last_row(last)
    return with_fields(found.reading, last=last).as_text()


def _store(
    writer: Writer, series: Series, merged: Merged, stored: Bars | None, benchmarks: Benchmarks
) -> list[Notice] | None:
    if series.source != "file":
        watchlist.change(writer.connection, series.id, source="file", fetch_error=None)
    notices = store_bars(writer.connection, series, merged.bars, stored, benchmarks)
    if stored is not None:
        announce(writer, series, notices or [])
    return notices


def _result(
    name: str, found: FileSeries, series: Series | None, merged: Merged, notices: Sequence[Notice]
) -> Imported:
    return Imported(
        name,
        found,
        symbol=series.symbol if series else found.symbol,
        watched=series is None or series.watched,
        added=merged.added,
        corrected=merged.corrected,
        rescaled=merged.rescaled,
        joined_blind=merged.joined_blind,
        gained_payouts=merged.gained_payouts,
        notices=tuple(notices),
        replaced=merged.replaced,
        restatement=merged.restatement,
    )
