"""status."""

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fin_monitor.cli.options import SOME_FAILED, Symbols, open_home
from fin_monitor.cli.output import JsonFlag, print_json, print_table, say
from fin_monitor.cli.tables import chance_line
from fin_monitor.words import counted

if TYPE_CHECKING:
    from fin_monitor.review.results import Overview, SeriesStatus


def status(
    context: typer.Context,
    symbols: Symbols = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Only check health: exit 1 if scans have stopped, 3 if series fail."),
    ] = False,
    max_age: Annotated[
        float,
        typer.Option(min=0, max=100_000, metavar="HOURS", help="For --check; the default spans a weekend."),
    ] = 80,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor status --check --max-age 26"""
    from fin_monitor.review.status import health_problems, load_overview

    overview = load_overview(open_home(context), symbols or ())
    problems = health_problems(overview, timedelta(hours=max_age))
    if as_json:
        print_json(_document(overview, problems))
    else:
        if not check:
            print_watchlist(overview)
        _print_health(overview, problems)
    if check and (problems or overview.undelivered or any(row.error for row in overview.series)):
        raise typer.Exit(1 if problems else SOME_FAILED)


def print_watchlist(overview: "Overview") -> None:
    if not overview.series:
        say("The watchlist is empty: use `fin-monitor add` or `fin-monitor import`.")
        return
    headers = ["Symbol", "State", "Scanned to", "Count", "Limits", "To an alarm", "False/year"]
    print_table(headers, map(_cells, overview.series))
    if monitored := sum(row.design is not None for row in overview.series):
        say(chance_line(monitored, overview.false_alarms_per_year))
    for row in overview.series:
        for message in (row.waiting, *(row.design.warnings if row.design else ())):
            if message and not row.error:
                say(f"{row.symbol}: {message}")


def _cells(row: "SeriesStatus") -> list[object]:
    name = f"{row.symbol} vs {row.benchmark}" if row.benchmark else row.symbol
    words = {"alarm": "NEW ALARM", "failing": "FAILING", "near": "near a limit"}
    state = words.get(row.condition, row.condition)
    if row.open_episodes:
        episodes = " and ".join(f"{one.alarm.direction} since {one.alarm.date}" for one in row.open_episodes)
        state = episodes if row.condition == "episode" else f"{state}, {episodes}"
    if row.reading is None or row.design is None:
        return [name, state, *"-----"]
    reading, rule = row.reading, row.reading.rule
    limits = {"up": f"≤ {rule.upper}", "down": f"≥ {rule.lower}", "both": f"{rule.lower} to {rule.upper}"}
    return [
        name,
        state,
        row.scanned_through,
        f"{reading.count} of {rule.window}",
        limits[rule.direction],
        f"{reading.moves_to_alarm} {reading.towards}" if reading.towards else "-",
        f"{row.design.performance.false_alarms_per_year:.2g}",
    ]


def _print_health(overview: "Overview", problems: list[str]) -> None:
    for row in overview.series:
        if row.error or row.stale:
            say(f"{row.symbol} is {'failing' if row.error else 'stale'}: {row.error or row.stale}")
    if (good := overview.last_good_scan) is not None:
        failed = f", {good.failed:,} failed" if good.failed else ""
        say(
            f"Last good scan: {good.finished_at:%Y-%m-%d %H:%M} UTC, {counted(good.series, 'series')}{failed}."
        )
    if overview.undelivered:
        say(f"{counted(overview.undelivered, 'notification')} not delivered yet: check notify.urls.")
    for problem in problems:
        say(problem)


def _document(overview: "Overview", problems: list[str]) -> dict[str, Any]:
    return {
        "as_of": overview.as_of,
        "problems": problems,
        "last_scan": overview.last_scan and overview.last_scan.as_json(),
        "last_good_scan": overview.last_good_scan and overview.last_good_scan.as_json(),
        "undelivered": overview.undelivered,
        "false_alarms_per_year": overview.false_alarms_per_year,
        "series": [row.as_json() for row in overview.series],
    }
