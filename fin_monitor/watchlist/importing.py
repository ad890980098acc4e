"""Series from files into the store: all of them or none."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace as with_fields
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import columns_asked, named
from fin_monitor.home.monitored import Benchmarks, check_inputs
from fin_monitor.home.said import NOTHING_SAID, Said
from fin_monitor.home.workers import Progress, no_progress
from fin_monitor.question import every_question
from fin_monitor.sources.files import Asked, FileContents, Reading, ReadOptions, read_file
from fin_monitor.store import columns, outbox, watchlist
from fin_monitor.store.database import Database
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist import restating
from fin_monitor.watchlist.arriving import Arrival, arrive
from fin_monitor.watchlist.changes import Given, in_words
from fin_monitor.watchlist.editing import without_a_row
from fin_monitor.watchlist.fetching import announce, fail
from fin_monitor.watchlist.giving import give, give_all, give_configured, give_table
from fin_monitor.watchlist.imported import Imported, dates_in, with_a_word_on_their_size
from fin_monitor.watchlist.ingest import refresh_dependants, store_rows
from fin_monitor.watchlist.mandates import MandateTable
from fin_monitor.watchlist.naming import by_former_name
from fin_monitor.words import capital

_MOST_REFUSALS = 10


class RefusedError(InputError):
    """``refusals`` say why, by the name of the file and the symbol in it."""

    def __init__(self, refusals: Mapping[tuple[str, str], str]) -> None:
        lines = [f"{file}, {symbol}: {why}" for (file, symbol), why in refusals.items()]
        more = [f"And {len(lines) - _MOST_REFUSALS:,} more."] * (len(lines) > _MOST_REFUSALS)
        super().__init__("\n".join([*lines[:_MOST_REFUSALS], *more, "Nothing was stored."]))
        self.refusals = refusals


class Import(NamedTuple):
    """``of_table`` says what a table of mandates has changed."""

    results: list[Imported]
    given: list[Given]
    of_table: list[str]


def what_to_read(
    home: Home, table: MandateTable | None, *, replace: bool
) -> tuple[dict[str, Reading], Asked]:
    """How each series' last file was read, and the further columns that its terms name and that reading lacks.

    Both are by every name that the series has had, without case.
    """
    readings, flags = {}, {}
    if home.database.exists():
        with home.database.reading() as connection:
            stored, renamed = watchlist.readings(connection), by_former_name(connection)
            everyone = {series.id: series for series in watchlist.everything(connection)}
        names = renamed | {everyone[series_id].symbol.casefold(): series_id for series_id in stored}
        for name, series_id in (pair for pair in names.items() if pair[1] in stored):
            readings[name], flags[name] = (
                Reading.stored(stored[series_id]),
                _flags(everyone[series_id].overrides),
            )
    readings = {name: one.afresh() for name, one in readings.items()} if replace else readings
    asked = columns_asked(home.config, table.by_symbol if table else {}, flags)
    is_known = {name: one.flags.get("inputs", ()) == asked[name] for name, one in readings.items()}
    return readings, {name: () if is_known.get(name) else inputs for name, inputs in asked.items()}


_flags = lru_cache(maxsize=1024)(Flags.stored)


def read_files(
    home: Home,
    paths: Sequence[str],
    options: ReadOptions,
    table: MandateTable | None = None,
    *,
    replace: bool,
    unread: list[str] | None = None,
) -> list[FileContents]:
    """Each series is read as in its last file, which may be an earlier one of these.

    With a list for the ``unread``, a file that is refused adds its message to that.
    """
    (earlier, asked), files = what_to_read(home, table, replace=replace), []
    for path in paths:
        try:
            files.append(read_file(path, options, earlier, asked))
        except InputError as error:
            if unread is None:
                raise
            unread.append(str(error))
        else:
            earlier |= {one.symbol.casefold(): one.reading for one in files[-1].series if one.reading}
    return files


def import_what_fits(
    home: Home, files: Sequence[FileContents], run: Callable[[Sequence[FileContents]], Import]
) -> tuple[Import, list[str]]:
    """``run`` imports all or nothing. The series that it refuses are left out, and fail until their next import."""
    refusals: dict[tuple[str, str], str] = {}
    done = Import([], [], [])
    while files and not done.results:
        try:
            done = run(files)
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
    return done, [f"{file}, {symbol}: {why}" for (file, symbol), why in refusals.items()]


def import_series(
    home: Home,
    files: Sequence[FileContents],
    said: Said = NOTHING_SAID,
    table: MandateTable | None = None,
    *,
    replace: bool = False,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Import:
    """New series are watched. One that was removed, or is only a benchmark, gets the data and stays as it is.

    What is ``said`` stays with the series, but for one that is the benchmark or the cash. With a ``table``, it is for
    what that leaves open, and only series with a row are watched.
    """
    files = [table.naming(file) for file in files] if table else files
    with _transaction(home, dry_run=dry_run) as writer:
        connection = writer.connection
        results = _store_all(writer, home, files, progress, replace=replace, watch=table is None)
        chosen = list(dict.fromkeys(named(connection, one.symbol) for one in results))
        if table is None:
            given, of_table = give_all(connection, home, chosen, said, are_named=False), []
        else:
            given = give_table(connection, home, table, said, is_for_yahoo=False)
            of_table = in_words(given, without_a_row(connection, given))
            with_a_row = {one.series.id for one in given}
            rowless = [one for one in chosen if one.id not in with_a_row]
            for symbol, failure in give_configured(connection, home, rowless)[0].items():
                raise InputError(f"{symbol}: {failure}")
        _ask_of_new_ones_too(connection, home, results)
        _check_inputs(connection, home, [one for one in results if one.found.rows.inputs])
        _refuse_benchmarked_profits(connection, [one.symbol for one in results if one.bars.kind == "pnl"])
        watched = {one.symbol for one in watchlist.everything(connection) if one.watched}
        writer.series = len(chosen)
    matched = {one.series.symbol: one.matched for one in given}
    results = [
        with_fields(one, matched=matched.get(one.symbol), watched=one.symbol in watched) for one in results
    ]
    return Import(results, given, of_table)


@contextmanager
def _transaction(home: Home, *, dry_run: bool) -> Iterator[Writer]:
    """A dry run is the import itself, rolled back. It records no run, and creates no database."""
    if not dry_run:
        with home.run("import", create=True) as writer, writer.connection.begin():
            yield writer
        return
    with ExitStack() as stack:
        database = home.database
        if not database.exists():
            database = Database(Path(stack.enter_context(TemporaryDirectory()), "dry-run.db"), 0)
        connection = stack.enter_context(database.writing(create=True))
        stack.callback(connection.begin().rollback)
        yield Writer(connection, 0)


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
    changed, refusals, seen, count = [], {}, set(), sum(len(file.series) for file in files)
    for file in files:
        worked, first, members = dates_in(file), len(results), []
        for found in file.series:
            progress(len(results), count)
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
            members.append(series)
            changed += [series.id] * has_changed
        watchlist.keep_together(connection, members)
        results[first:] = with_a_word_on_their_size(results[first:])
    if refusals:
        raise RefusedError(refusals)
    for symbol, text in ((one.symbol, text) for one in results for text in one.warnings):
        outbox.add(connection, named(connection, symbol), "data", text, "data notice")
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
    before = (
        restating.assessed(connection, home, series)
        if joined.restatements and not arrival.displaced
        else None
    )
    notices = store_rows(connection, series, joined.rows, arrival.stored, benchmarks, joined.bars)
    effects = (
        [*restating.consequences(before, restating.assessed(connection, home, series))] if before else []
    )
    restating.record(connection, series, result.file, arrival.displaced, are_told=True)
    restating.keep(connection, series, result.file, joined.restatements, effects)
    result = with_fields(
        result, notices=tuple(notices or ()), restatement=restating.news_of(joined.restatements, effects)
    )
    if arrival.stored is not None:
        announce(writer, series, result.notices)
    for day in result.untold_skips:
        outbox.add(connection, series, "data", result.about_skips([day]), "a missing day")
    if joined.added and series.last_date and arrival.stored is not None:
        late = result.bars.entries.without(arrival.stored.dates)
        for day in late.dates[: late.count_through(series.last_date)].tolist():
            outbox.reword(connection, series.id, None, result.about_skips([day]), None)
    return result, notices is not None


def _ask_of_new_ones_too(connection: Connection, home: Home, results: Sequence[Imported]) -> None:
    """A series that is new in a file, and whose terms name no further column, is asked as the file's others are."""
    names = {name for question in every_question().values() if question.inputs for name in question.settings}
    for new in (one for one in results if one.is_new and one.found.rows.inputs):
        series = named(connection, new.symbol)
        others = (named(connection, one.symbol) for one in results if one.file == new.file and not one.is_new)
        model = next((found for one in others if (found := _flags(one.overrides)).columns), None)
        if model and not _flags(series.overrides).said_of_columns:
            flags = Flags({name: value for name, value in model.given.items() if name in names})
            give(connection, home, series, Said(flags=flags), Benchmarks(connection))


def _check_inputs(connection: Connection, home: Home, results: Sequence[Imported]) -> None:
    refusals = {}
    for one in results:
        try:
            check_inputs(connection, home.config, named(connection, one.symbol))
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
