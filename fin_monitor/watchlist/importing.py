"""Series from files into the store: all of them or none."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace as with_fields
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from fin_monitor.engine.views import check_record
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import named
from fin_monitor.home.mandate import NO_MANDATE, Mandate
from fin_monitor.home.monitored import Benchmarks, load_record
from fin_monitor.home.workers import Progress, no_progress
from fin_monitor.question import every_question
from fin_monitor.sources.files import FileContents, Reading, ReadOptions, read_file
from fin_monitor.sources.returns import derive_returns
from fin_monitor.store import columns, outbox, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist import restating
from fin_monitor.watchlist.arriving import Arrival, arrive, as_new
from fin_monitor.watchlist.benchmarking import UNCHANGED, Against, Matched, set_against
from fin_monitor.watchlist.editing import remember, with_against, without_a_row
from fin_monitor.watchlist.fetching import announce, fail
from fin_monitor.watchlist.imported import Imported, dates_in
from fin_monitor.watchlist.ingest import refresh_dependants, store_rows
from fin_monitor.watchlist.mandates import Given, give_configured, give_table, in_words, keep_flags
from fin_monitor.watchlist.naming import by_former_name
from fin_monitor.words import capital

if TYPE_CHECKING:
    from fin_monitor.watchlist.mandate_tables import MandateTable

_MOST_REFUSALS = 10


class RefusedError(InputError):
    """``refusals`` say why, by the name of the file and the symbol in it."""

    def __init__(self, refusals: Mapping[tuple[str, str], str]) -> None:
        lines = [f"{file}, {symbol}: {why}" for (file, symbol), why in refusals.items()]
        more = [f"And {len(lines) - _MOST_REFUSALS:,} more."] * (len(lines) > _MOST_REFUSALS)
        super().__init__("\n".join([*lines[:_MOST_REFUSALS], *more, "Nothing was stored."]))
        self.refusals = refusals


def stored_readings(home: Home, *, replace: bool) -> dict[str, Reading]:
    """How each series' last file was read, by every name that the series has had, without case."""
    if not home.database.exists():
        return {}
    with home.database.reading() as connection:
        stored, renamed = watchlist.readings(connection), by_former_name(connection)
    names = renamed | {symbol.casefold(): series_id for series_id, (symbol, _) in stored.items()}
    readings = {name: Reading.stored(stored[number][1]) for name, number in names.items() if number in stored}
    return {name: one.afresh() for name, one in readings.items()} if replace else readings


def read_files(
    home: Home, paths: Sequence[str], options: ReadOptions, *, replace: bool, unread: list[str] | None = None
) -> list[FileContents]:
    """Each series is read as in its last file, which may be an earlier one of these.

    With a list for the ``unread``, a file that is refused adds its message to that.
    """
    earlier, files = stored_readings(home, replace=replace), []
    for path in paths:
        try:
            files.append(read_file(path, options, earlier))
        except InputError as error:
            if unread is None:
                raise
            unread.append(str(error))
        else:
            earlier |= {one.symbol.casefold(): one.reading for one in files[-1].series if one.reading}
    return files


def import_what_fits(
    home: Home, files: Sequence[FileContents], run: Callable[[Sequence[FileContents]], list[Imported]]
) -> tuple[list[Imported], list[str]]:
    """``run`` imports all or nothing. The series that it refuses are left out, and fail until their next import."""
    refusals: dict[tuple[str, str], str] = {}
    results: list[Imported] = []
    while files and not results:
        try:
            results = run(files)
        except RefusedError as error:
            refusals |= error.refusals
            kept = (
                tuple(one for one in file.series if (file.name, one.symbol) not in refusals) for file in files
            )
            files = [with_fields(file, series=some) for file, some in zip(files, kept, strict=True) if some]
    if refusals:
        with home.run("import") as writer, writer.connection.begin():
            for (file, symbol), why in refusals.items():
                series = watchlist.find(writer.connection, symbol)
                if series is not None and series.source == "file":
                    fail(writer, series, f"Its rows in {file} were refused. {why}")
    return results, [f"{file}, {symbol}: {why}" for (file, symbol), why in refusals.items()]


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
    with home.run("import", create=True) as writer, writer.connection.begin():
        connection = writer.connection
        results = _store_all(writer, home, files, progress, replace=replace, watch=table is None)
        chosen = {series.id: series for series in (named(connection, one.symbol) for one in results)}
        _ask_of_new_ones_too(connection, home, results)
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
        _check_inputs(connection, home, [one for one in results if one.found.rows.inputs])
        _refuse_benchmarked_profits(connection, [one.symbol for one in results if one.bars.kind == "pnl"])
        writer.series = len(chosen)
    if table is not None:
        tell(given, said)
    by_symbol = {one.symbol: one for one in matched}
    return [
        with_fields(one, matched=by_symbol.get(one.symbol), watched=one.symbol in watched) for one in results
    ]


def _store_all(
    writer: Writer,
    home: Home,
    files: Sequence[FileContents],
    progress: Progress,
    *,
    replace: bool,
    watch: bool,
) -> list[Imported]:
    connection, serving = writer.connection, home.config.serving()
    benchmarks, renamed = Benchmarks(connection), by_former_name(connection)
    results: list[Imported] = []
    changed, refusals, seen = [], {}, set()
    for file in files:
        worked = dates_in(file)
        for found in file.series:
            progress(len(results), sum(len(one.series) for one in files))
            try:
                # Several files may make up one series: only the first replaces what was stored.
                arrival = arrive(
                    connection, found, renamed, afresh=replace and found.symbol.casefold() not in seen
                )
            except InputError as error:
                refusals[file.name, found.symbol] = capital(str(error))
                continue
            is_watched = watch and found.symbol.casefold() not in serving
            series = arrival.series or watchlist.create(
                connection, found.symbol, "file", arrival.joined.bars.kind, watched=is_watched
            )
            seen |= {found.symbol.casefold(), series.symbol.casefold()}
            result = Imported.of(file.name, found, arrival._replace(series=series), worked)
            result, has_changed = _store(writer, home, series, arrival, result, benchmarks)
            results.append(result)
            changed += [series.id] * has_changed
    if refusals:
        raise RefusedError(refusals)
    refresh_dependants(connection, changed)
    return results


def _store(
    writer: Writer, home: Home, series: Series, arrival: Arrival, result: Imported, benchmarks: Benchmarks
) -> tuple[Imported, bool]:
    """With whether its returns may have changed."""
    connection, joined = writer.connection, arrival.joined
    watchlist.change(connection, series.id, source="file", fetch_error=None, reading=arrival.reading)
    if arrival.is_afresh:
        columns.delete_trades(connection, series.id)
    before = restating.judged(connection, home, series) if joined.restatements else None
    notices = store_rows(connection, series, joined.rows, arrival.stored, benchmarks, joined.bars)
    effects = [*restating.consequences(before, restating.judged(connection, home, series))] if before else []
    restating.keep(connection, series, result.file, joined.restatements, effects)
    result = with_fields(
        result, notices=tuple(notices or ()), restatement=restating.news_of(joined.restatements, effects)
    )
    if arrival.stored is not None:
        announce(writer, series, result.notices)
    for text in result.doubts:
        outbox.add(connection, "data", f"{series.symbol}: {text}", about=series.id)
    return result, notices is not None


def _ask_of_new_ones_too(connection: Connection, home: Home, results: Sequence[Imported]) -> None:
    """A series that is new in a file is asked about its further columns as the file's other series are."""
    for new in (one for one in results if one.is_new and one.found.rows.inputs):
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

    def look(connection: Connection | None) -> list[Imported]:
        renamed, results, refusals = by_former_name(connection) if connection else {}, [], {}
        for file in files:
            worked = dates_in(file)
            for found in file.series:
                try:
                    arrival = (
                        arrive(connection, found, renamed, afresh=replace) if connection else as_new(found)
                    )
                except InputError as error:
                    refusals[file.name, found.symbol] = capital(str(error))
                    continue
                result = Imported.of(file.name, found, arrival, worked)
                results.append(with_fields(result, notices=derive_returns(arrival.joined.bars)[1]))
        if refusals:
            raise RefusedError(refusals)
        return results

    if not home.database.exists():
        return look(None)
    with home.database.reading() as connection:
        return look(connection)


def _check_inputs(connection: Connection, home: Home, results: Sequence[Imported]) -> None:
    """What is new is checked together with what was stored."""
    refusals = {}
    for one in results:
        series = named(connection, one.symbol)
        record = load_record(connection, series.id)
        settings = home.config.settings(one.symbol, Flags.stored(series.overrides))
        try:
            check_record(record, settings, is_relative=series.benchmark_id is not None)
        except InputError as error:
            refusals[one.file, one.found.symbol] = str(error)
    if refusals:
        raise RefusedError(refusals)


def _refuse_benchmarked_profits(connection: Connection, symbols: Sequence[str]) -> None:
    """--replace can put P&L in the place of a series that has a benchmark, or that is one."""
    for series in filter(None, (watchlist.find(connection, symbol) for symbol in symbols)):
        for tied in (series, *watchlist.dependants(connection, series.id)):
            if series.id in (tied.id, tied.benchmark_id) and tied.benchmark_id is not None and tied.matching:
                raise InputError(f"{tied.symbol}: {tied.matching}")
