"""backtest."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fin_monitor.cli.options import (
    SOME_FAILED,
    Jobs,
    NoReport,
    Scheduler,
    day_option,
    design_flags,
    file_options,
    open_home,
    option_groups,
)
from fin_monitor.cli.output import JsonFlag, print_json, print_table, progress, say, warn
from fin_monitor.cli.review import destination
from fin_monitor.cli.tables import ALARM_HEADERS, alarm_cells, warn_failures, warn_notices
from fin_monitor.exceptions import InputError
from fin_monitor.words import counted

if TYPE_CHECKING:
    from fin_monitor.engine.backtest import Backtest, Injection
    from fin_monitor.home.config import Flags
    from fin_monitor.sources.files import ReadOptions

_SERIES_IN_FULL = 10


@option_groups(flags=design_flags, options=file_options)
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
    benchmark: Annotated[
        str | None, typer.Option(metavar="SYMBOL-or-FILE", help="Use the returns less this series'.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the alarms as CSV; - is standard output.")
    ] = None,
    no_report: NoReport = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
    *,
    flags: "Flags",
    options: "ReadOptions",
) -> None:
    """Example: fin-monitor backtest prices.csv --inject -0.25"""
    from fin_monitor.api.backtest_inputs import load_subjects, run_backtests
    from fin_monitor.home.workers import Workers
    from fin_monitor.review.export import COLUMNS_IF_EMPTY, write_csv

    csv_printed = str(csv) == "-"
    if as_json and csv_printed:
        raise InputError("--json and --csv - both want standard output: give --csv a file.")
    home = open_home(context)
    subjects = load_subjects(home, names or (), options, benchmark, flags, understood=warn)
    with Workers.configured(home.config, jobs, scheduler) as workers, progress("Backtesting") as update:
        results, failures = run_backtests(subjects, since, inject or (), workers, update)

    if as_json:
        print_json({"series": [result.as_json() for result in results], "failures": dict(failures)})
    elif not csv_printed:
        _print(results)
    if csv is not None:
        with destination(csv, for_spreadsheet=True) as file:
            write_csv(
                (row for result in results for row in result.alarm_rows()), file, COLUMNS_IF_EMPTY["alarms"]
            )
    notices = [(result.subject.symbol, notice) for result in results for notice in result.subject.notices]
    warn_notices(notices, "--json lists all")
    for result in results:
        for message in result.warnings:
            warn(f"Warning: {result.subject.symbol}: {message}")
    warn_failures(dict(failures))
    if not no_report:
        from fin_monitor.report.pages import write_backtest_report

        with progress("Drawing") as update:
            path = write_backtest_report(
                home.reports / "backtest", results, failures=failures, progress=update
            )
        (warn if as_json or csv_printed else say)(f"Report: {path}")
    if failures:
        raise typer.Exit(SOME_FAILED)


def _print(results: list["Backtest"]) -> None:
    from fin_monitor.engine.alarm import ESTIMATE_CAVEAT
    from fin_monitor.engine.backtest import FOLLOW_UP_MONTHS

    detailed = [result for result in results if result.alarms and len(results) <= _SERIES_IN_FULL]
    for result in detailed:
        rows = [
            [
                *alarm_cells(alarm),
                *("-" if value is None else f"{value:+.0%}" for value in result.followed(alarm).values()),
            ]
            for alarm in result.alarms
        ]
        print_table([*ALARM_HEADERS, *(f"+{months}m" for months in FOLLOW_UP_MONTHS)], rows, _name(result))
        say("")
    if detailed:
        say(f"+1m, +3m, +12m: the return in the months after the alarm.\n{ESTIMATE_CAVEAT}\n")
    summary: list[list[object]] = [
        [
            _name(result),
            result.since,
            f"{result.observations:,}",
            len(result.alarms),
            f"{result.expected_false_alarms:.1f}",
            f"{result.chance:.0%}" if result.chance >= 0.01 else "<1%",
        ]
        for result in results
    ]
    if len(results) > 1:
        alarms, expected = (
            sum(len(one.alarms) for one in results),
            sum(one.expected_false_alarms for one in results),
        )
        summary.append(
            ["All", "", f"{sum(one.observations for one in results):,}", alarms, f"{expected:.1f}", ""]
        )
    print_table(
        ["Series", "From", "Observations", "Alarms", "Expected by chance", "Chance of as many"], summary
    )
    for result in results:
        for injection in result.injections:
            say(f"{_name(result)}: {_planted(injection)}")


def _name(result: "Backtest") -> str:
    subject = result.subject
    return f"{subject.symbol} vs {subject.benchmark}" if subject.benchmark else subject.symbol


def _planted(injection: "Injection") -> str:
    what = f"a shift of {injection.shift:+g}σ ({injection.annual:+.0%} a year)"
    if injection.share_detected is None:
        return f"{what} could not be planted: an episode was open at every date."
    median, most = injection.delay_quantile(0.5), injection.delay_quantile(0.9)
    delays = f"; half within {median}" * (median is not None) + f", 9 in 10 within {most}" * (
        most is not None
    )
    return (
        f"{what}, planted at {counted(len(injection.dates), 'date')}: {injection.share_detected:.0%} seen within "
        f"{injection.horizon} observations{delays}. "
        f"With nothing planted: {injection.anyway / len(injection.dates):.0%}."
    )
