"""fetch, import, notices, release and dismiss."""

import dataclasses
from collections.abc import Sequence
from datetime import date
from typing import Annotated

import typer

from fin_monitor.cli.matching import print_matched
from fin_monitor.cli.options import (
    SOME_FAILED,
    Mandates,
    Symbols,
    Values,
    against_options,
    day_option,
    design_values,
    file_options,
    mandate_options,
    open_home,
    parse_day,
    said_by,
    table_of,
    takes,
)
from fin_monitor.cli.output import JsonFlag, print_json, print_table, progress, say, warn
from fin_monitor.cli.tables import warn_failures, warn_notices
from fin_monitor.review.alarms import list_notices
from fin_monitor.sources.files import FileContents, ReadOptions
from fin_monitor.watchlist import fetching
from fin_monitor.watchlist.changes import on_starts
from fin_monitor.watchlist.editing import forecast
from fin_monitor.watchlist.imported import Imported, import_warnings
from fin_monitor.watchlist.importing import Import, import_series, import_what_fits, read_files
from fin_monitor.watchlist.quarantine import settle
from fin_monitor.words import counted, listed

_ROWS_SHOWN = 50


def fetch(context: typer.Context, symbols: Symbols = None, as_json: JsonFlag = False) -> None:
    """Example: fin-monitor fetch SPY"""
    with progress("Fetching") as update:
        fetched, run = fetching.fetch(open_home(context), symbols or (), update)
    if as_json:
        rows = [{"symbol": one.symbol, "added": one.added, "restated": one.restated} for one in fetched]
        print_json({"series": rows, "failures": run.failures})
    elif fetched:
        say(
            f"Fetched {counted(sum(one.added for one in fetched), 'new price')} for {counted(len(fetched), 'series')}."
        )
        if restated := [one.symbol for one in fetched if one.restated]:
            say(f"Yahoo restated the history of {listed(restated)}.")
    elif not run.failures:
        say("Nothing to fetch: no series here comes from Yahoo.")
    warn_notices([(one.symbol, notice) for one in fetched for notice in one.notices])
    warn_failures(run.failures)
    if run.failures:
        raise typer.Exit(SOME_FAILED)


@takes(against=against_options, options=file_options, design=design_values, mandate=mandate_options)
def import_(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="CSV, TSV, Excel or Parquet; - is standard input.")
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what was understood, and store nothing.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard these series' stored history first.")
    ] = False,
    keep_going: Annotated[
        bool,
        typer.Option("--keep-going", help="If a series or a file is refused, store the others; for cron."),
    ] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print only new series, warnings and notices, for cron.")
    ] = False,
    as_json: JsonFlag = False,
    mandates: Mandates = None,
    *,
    mandate: Values,
    against: Values,
    options: ReadOptions,
    design: Values,
) -> None:
    """Example: fin-monitor import fund.csv --symbol FUND"""
    home, said = open_home(context), said_by(mandate, against, design, options=options)
    table, options = (
        table_of(mandates, options),
        dataclasses.replace(options, inputs=said.flags.said_of_columns),
    )
    refused: list[str] = []
    keep_going = keep_going and not dry_run
    contents = read_files(
        home, files, options, table, replace=replace, unread=refused if keep_going else None
    )

    def store(some: Sequence[FileContents]) -> Import:
        with progress("Importing", hidden=quiet) as update:
            return import_series(home, some, said, table, replace=replace, dry_run=dry_run, progress=update)

    (results, given, of_table), left_out = (
        import_what_fits(home, contents, store) if keep_going else (store(contents), [])
    )
    refused += left_out
    if as_json:
        understood = [
            {"file": file.name, "understood": file.understood, "warnings": file.warnings} for file in contents
        ]
        print_json(
            {
                "series": [one.as_json() for one in results],
                "files": understood,
                "dry_run": dry_run,
                "refused": refused,
                "mandates": [one.as_json() for one in given if table],
            }
        )
    elif not quiet:
        for file in contents:
            say("\n  ".join([f"{file.name}:", *file.understood]))
        _print_imported(results)
    elif new := [one.symbol for one in results if one.is_new and one.watched]:
        warn(
            f"New, and now watched: {listed(new)}. If that is a stored series by another name, give --symbol."
        )
    if of_table and not as_json and (not quiet or any(one.changes for one in given)):
        say("\n".join(of_table))
    for line in on_starts(given):
        (warn if as_json else say)(line)
    # What a nightly job was told on its first night, it need not hear again.
    matched = [one.matched for one in results if one.matched and (one.matched.changed or not quiet)]
    print_matched(matched, warnings_only=quiet or as_json)
    if results and not quiet and not as_json:
        say("Dry run: nothing was stored." if dry_run else forecast(home))
    for file in contents:
        for message in file.warnings:
            warn(f"Warning: {file.name}: {message}")
    _warn_imported(results)
    for message in refused:
        warn(f"Refused: {message}")
    if refused:
        raise typer.Exit(SOME_FAILED)


def _warn_imported(results: list[Imported]) -> None:
    warn_notices([(one.symbol, notice) for one in results for notice in one.notices])
    for message in import_warnings(results):
        warn(message)


def _print_imported(results: list[Imported]) -> None:
    rows = []
    for one in results[:_ROWS_SHOWN]:
        bars = one.bars
        changes = [f"{one.added:,} new"] + [f"{one.corrected:,} corrected"] * bool(one.corrected)
        changes += ["further columns corrected"] * one.inputs_restated
        changes += ["history rescaled"] * one.rescaled
        changes += [f"the row of {one.replaced} replaced"] * bool(one.replaced)
        rows.append(
            [
                one.symbol,
                "account" if bars.is_account else bars.kind,
                f"{len(bars):,}",
                bars.dates[0],
                bars.dates[-1],
                ", ".join(changes),
            ]
        )
    print_table(["Symbol", "Kind", "Values", "From", "To", "Change"], rows)
    if len(results) > len(rows):
        say(f"And {len(results) - len(rows):,} more series: --json lists all.")
    if renamed := [f"{one.found.symbol} into {one.symbol}" for one in results if one.renamed]:
        say(f"Imported under the names they were given since: {listed(renamed)}.")
    if unwatched := list(dict.fromkeys(one.symbol for one in results if not one.watched)):
        say(
            f"Not watched, being removed, only a benchmark or without a mandate: {listed(unwatched)}. "
            "The data is kept up to date; `fin-monitor add SYMBOL` watches a series."
        )


def notices(
    context: typer.Context,
    symbols: Symbols = None,
    since: Annotated[date | None, day_option("Only from this date on.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor notices AAPL"""
    found = list_notices(open_home(context), symbols or (), since)
    if as_json:
        print_json({"notices": [one.as_json() for one in found]})
    elif not found:
        say("No data notices.")
    else:
        rows = [[one.symbol, one.notice.date, one.state, one.notice.message] for one in found]
        print_table(["Symbol", "Date", "State", "Reason"], rows)


def release(
    context: typer.Context,
    symbol: Annotated[str, typer.Argument(metavar="SYMBOL")],
    day: Annotated[date, typer.Argument(metavar="DATE", parser=parse_day)],
    undo: Annotated[bool, typer.Option("--undo", help="Put the move back into quarantine.")] = False,
) -> None:
    """Example: fin-monitor release AAPL 2000-09-29"""
    name = settle(open_home(context), symbol, day, real=True, undo=undo)
    say(f"{name}, {day}: {'back in quarantine' if undo else 'released'}. The next scan replays from there.")


def dismiss(
    context: typer.Context,
    symbol: Annotated[str, typer.Argument(metavar="SYMBOL")],
    day: Annotated[date, typer.Argument(metavar="DATE", parser=parse_day)],
    undo: Annotated[bool, typer.Option("--undo", help="Take that back.")] = False,
) -> None:
    """Example: fin-monitor dismiss FUND 2024-06-10"""
    name = settle(open_home(context), symbol, day, real=False, undo=undo)
    say(f"{name}, {day}: {'no longer dismissed' if undo else 'dismissed as false, and left out'}.")
