"""backtest."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from fin_monitor.api.backtest_inputs import budget_remark, load_jobs, run_backtests
from fin_monitor.api.subjects import unmatched
from fin_monitor.cli.backtest_output import print_backtests
from fin_monitor.cli.matching import matching_lines
from fin_monitor.cli.options import (
    SOME_FAILED,
    Jobs,
    Mandates,
    NoReport,
    Scheduler,
    Values,
    against_options,
    day_option,
    design_values,
    file_options,
    open_home,
    said_by,
    table_of,
    takes,
)
from fin_monitor.cli.output import JsonFlag, print_json, progress, say, warn
from fin_monitor.cli.review import destination
from fin_monitor.cli.tables import warn_failures, warn_notices
from fin_monitor.engine.backtest import Backtest
from fin_monitor.exceptions import InputError
from fin_monitor.home.workers import Workers
from fin_monitor.report.pages import write_backtest_report
from fin_monitor.review.export import exports, write_csv
from fin_monitor.sources.files import ReadOptions
from fin_monitor.sources.returns import Settled
from fin_monitor.words import shared_lines


@takes(against=against_options, design=design_values, options=file_options)
def backtest(
    context: typer.Context,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL-or-FILE", help="By default the watchlist.")
    ] = None,
    since: Annotated[
        date | None, day_option("Monitor from here. [default: the end of the first baseline]")
    ] = None,
    inject: Annotated[
        list[float] | None,
        typer.Option(metavar="SIGMAS", help="Plant this shift (negative: down) at many dates; repeatable."),
    ] = None,
    release: Annotated[
        list[date] | None, day_option("The move in doubt on this date was real; repeatable.")
    ] = None,
    dismiss: Annotated[list[date] | None, day_option("The move on this date was false; repeatable.")] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the alarms as CSV; - is standard output.")
    ] = None,
    mandates: Mandates = None,
    no_report: NoReport = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
    *,
    against: Values,
    design: Values,
    options: ReadOptions,
) -> None:
    """Example: fin-monitor backtest prices.csv --inject -0.25"""
    csv_printed = str(csv) == "-"
    if as_json and csv_printed:
        raise InputError("--json and --csv - both want standard output: give --csv a file.")
    home = open_home(context)
    said = said_by({"since": since}, against, design, options=options)
    settled = Settled(tuple(release or ()), tuple(dismiss or ()))
    subjects, unplanned = load_jobs(
        home, names or (), options, said, warn, settled, table_of(mandates, options)
    )
    for line in dict.fromkeys(one.cash.account for one, _ in subjects if one.cash):
        warn(line)
    for line in matching_lines(
        (one.symbol, one.benchmark, one.matching) for one, _ in subjects if not unmatched(one)
    ):
        warn(line)
    with Workers.configured(home.config, jobs, scheduler) as workers, progress("Backtesting") as update:
        results, failures = run_backtests(subjects, inject or (), workers, update)
    failures |= unplanned

    if as_json:
        print_json({"series": [result.as_json() for result in results], "failures": failures})
    elif not csv_printed:
        print_backtests(results)
    if csv is not None:
        with destination(csv, for_spreadsheet=True) as file:
            write_csv((row for result in results for row in result.alarm_rows()), file, exports()["alarms"])
    notices = [
        (result.subject.symbol, notice)
        for result in results
        for notice in result.subject.notices
        if not (notice.in_doubt and notice.date in result.doubts)
    ]
    warn_notices(notices, "--json lists all")
    for line in shared_lines(
        (result.subject.symbol, message) for result in results for message in result.warnings
    ):
        warn(f"Warning: {line}")
    for line in shared_lines(_unwatched(results)):
        warn(f"Warning: {line}")
    if budget := budget_remark(subjects, said):
        warn(budget)
    warn_failures(failures)
    if not no_report:
        with progress("Drawing") as update:
            path = write_backtest_report(
                home.reports / "backtest", results, failures=[*failures.items()], progress=update
            )
        (warn if as_json or csv_printed else say)(f"Report: {path}")
    if failures:
        raise typer.Exit(SOME_FAILED)


def _unwatched(results: Sequence[Backtest]) -> Iterator[tuple[str, str]]:
    """The series that end in something for which no chart was looking."""
    for result in results:
        yield from (
            (result.subject.symbol, one.in_full) for one in result.to_watch if one.what == "unwatched"
        )
