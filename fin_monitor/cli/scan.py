"""scan, calibrate and demo."""

import sys
from collections.abc import Collection, Sequence
from datetime import date
from functools import partial
from itertools import groupby
from typing import Annotated

import typer

from fin_monitor.api.reporting import report
from fin_monitor.calibration.design import Design
from fin_monitor.cli.options import (
    NEW_ALARM,
    SOME_FAILED,
    Jobs,
    NoReport,
    Scheduler,
    Symbols,
    day_option,
    design_flags,
    open_home,
    takes,
)
from fin_monitor.cli.output import JsonFlag, print_json, print_table, progress, say, warn
from fin_monitor.cli.tables import (
    chance_line,
    print_board,
    print_new_alarms,
    print_report,
    warn_failures,
)
from fin_monitor.home.flags import Flags
from fin_monitor.home.starter import write_starter
from fin_monitor.report import board
from fin_monitor.review.alarms import list_alarms
from fin_monitor.review.results import Overview
from fin_monitor.review.status import load_overview
from fin_monitor.scan import calibrating, digest, job
from fin_monitor.scan.job import ScanOptions, ScanResult
from fin_monitor.words import capital, counted, shared_lines

Since = Annotated[date | None, day_option("Monitor new series from this date. [default: their latest]")]


@takes(flags=design_flags)
def scan(
    context: typer.Context,
    no_fetch: Annotated[bool, typer.Option("--no-fetch", help="Use the stored prices.")] = False,
    no_report: NoReport = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing unless there is news.")] = False,
    fail_on_alarm: Annotated[
        bool, typer.Option("--fail-on-alarm", help="Exit with 4 on a new alarm or a new move in doubt.")
    ] = False,
    since: Since = None,
    as_of: Annotated[date | None, day_option("Leave later observations for another scan.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
    *,
    flags: Flags,
) -> None:
    """Example: fin-monitor --home /srv/monitor scan --quiet"""
    home, stage = open_home(context), partial(progress, hidden=quiet)
    result = job.scan(
        home,
        ScanOptions(not no_fetch, since, as_of, flags, jobs, scheduler),
        report=None if no_report else partial(report, home, today=as_of, stage=stage),
        stage=stage,
        show=partial(_show, quiet=quiet, as_json=as_json),
    )
    if fail_on_alarm and (
        result.alarms or any(item.kind in ("limit", "doubt", "worse") for item in result.news)
    ):
        raise typer.Exit(NEW_ALARM)
    if result.failures or result.problems:
        raise typer.Exit(SOME_FAILED)


def _show(result: ScanResult, *, quiet: bool = False, as_json: bool = False) -> None:
    # A failure that persists is printed below, every time.
    news = [item for item in result.news if item.kind not in ("alarm", "failure")]
    if as_json:
        print_json(result.as_json() | {"news": [item.text for item in news]})
    elif result.alarms or news or not quiet:
        _print_news(result, news, quiet=quiet)
    for message in () if quiet else result.warnings:
        warn(f"Warning: {message}")
    warn_failures(result.failures)
    for message in result.problems:
        warn(f"Failed: {message}")
    sys.stdout.flush()


def _print_news(result: ScanResult, news: Sequence[digest.News], *, quiet: bool) -> None:
    standings = f" {capital(board.tally(result.standings))}." if result.standings else ""
    say(f"Scanned {counted(result.series, 'series')}: {counted(len(result.alarms), 'new alarm')}.{standings}")
    if result.alarms:
        print_new_alarms(result.alarms, result.expected_lately)
    for topic, lines in groupby(digest.lines_of(news), key=lambda line: line.topic):
        say("\n  ".join([f"{digest.HEADINGS[topic]}:", *(line.text(short=False) for line in lines)]))
    # What lasts is news only once, so that cron's mail is not the same every night.
    told = {(item.symbol, item.message) for item in news}
    lasting = () if quiet else (result.waiting | result.stale | result.doubts).items()
    for line in shared_lines(pair for pair in lasting if pair[0] not in result.failures and pair not in told):
        say(line)
    if result.false_alarms_per_year:
        say(chance_line(result.designed, result.false_alarms_per_year))
    if result.budget:
        say(result.budget)
    if result.report is not None:
        print_report(result.report)


@takes(flags=design_flags)
def calibrate(
    context: typer.Context,
    symbols: Symbols = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="Forget the design flags kept with these series.")
    ] = False,
    since: Since = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
    *,
    flags: Flags,
) -> None:
    """Example: fin-monitor calibrate SPY --shift 0.1 --with cusum"""
    options = ScanOptions(since=since, flags=flags, jobs=jobs, scheduler=scheduler)
    home = open_home(context)
    run, budget = calibrating.calibrate(home, symbols or (), options, reset=reset, stage=progress)
    overview = load_overview(home, symbols or ())
    if as_json:
        print_json({"series": [row.as_json() for row in overview.series], "failures": run.failures})
    else:
        _print_designs(overview, run.failures)
        if budget:
            say(budget)
        if flags.given and len(run.failures) < run.series:
            say("These flags now stay with the series; `calibrate --reset` forgets them.")
    for message in run.warnings:
        warn(f"Warning: {message}")
    warn_failures(run.failures)
    if run.failures:
        raise typer.Exit(SOME_FAILED)


def _print_designs(overview: Overview, failed: Collection[str]) -> None:
    designs = {row.symbol: row.design for row in overview.series if row.design and row.symbol not in failed}
    rows = []
    for symbol, design in designs.items():
        figures = design.performance
        shared = [
            f"{figures.false_alarms_per_year:.2g}",
            f"{figures.arl0:,.0f} ± {figures.arl0_se:,.0f}",
            design.null.description,
        ]
        for chart in _chart_rows(design):
            rows.append([symbol, *chart, *shared])
            shared = [""] * 3
    if rows:
        print_table(
            ["Symbol", "Chart", "Limits", "Tuned to", "Delay", "False/year", "ARL0", "Null model"], rows
        )
        say("Delay is the median number of observations from that change to its alarm.")
        say(chance_line(len(designs), sum(one.performance.false_alarms_per_year for one in designs.values())))
    for row in overview.series:
        if row.waiting and not row.error:
            say(f"{row.symbol}: {row.waiting}")


def _chart_rows(design: Design) -> list[list[str]]:
    return [
        [
            name,
            limits,
            tuned_to,
            "-" if delay is None else "missed" if delay.missed >= 0.5 else f"{delay.median:.0f}",
        ]
        for question in design.asked
        for name, limits, tuned_to, delay in question.tuning(design)
    ]


def init(context: typer.Context) -> None:
    """Example: fin-monitor init"""
    path = write_starter(context.obj.root.expanduser().absolute())
    say(f"Wrote {path}. Next: `fin-monitor add SPY`, or `fin-monitor import prices.csv`.")


def demo(context: typer.Context) -> None:
    """Example: fin-monitor demo"""
    from fin_monitor.api.demo import AS_OF, run_demo

    warn("Fitting, calibrating and scanning up to 2018. This can take a minute.")
    home, result = run_demo(context.obj.root, progress)
    print_board(load_overview(home, today=AS_OF))
    say(f"They have raised {counted(len(list_alarms(home)), 'alarm')} since monitoring began.")
    say(chance_line(result.series, result.false_alarms_per_year))
    say(f"Explore it: fin-monitor --home {home.root} alarms")
    say(f"Report: {result.report}")
    warn_failures(result.failures)
    if result.failures:
        raise typer.Exit(SOME_FAILED)
