"""status."""

from datetime import date, timedelta
from typing import Annotated, Any

import typer

from fin_monitor.cli.options import SOME_FAILED, Group, Symbols, open_home
from fin_monitor.cli.output import JsonFlag, print_json, say, say_wrapped
from fin_monitor.cli.tables import chance_line, print_board, print_verdict
from fin_monitor.question import every_question
from fin_monitor.report import board
from fin_monitor.review.health import health_problems
from fin_monitor.review.results import Overview, SeriesStatus
from fin_monitor.review.status import load_overview
from fin_monitor.words import amount, capital, counted, shared_lines


def status(
    context: typer.Context,
    symbols: Symbols = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Only check health: exit 1 if scans have stopped, 3 if series fail, are stale or are in doubt.",
        ),
    ] = False,
    max_age: Annotated[
        float,
        typer.Option(min=0, max=100_000, metavar="HOURS", help="For --check; the default spans a weekend."),
    ] = 80,
    group: Group = None,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor status SPY"""
    overview = load_overview(open_home(context), symbols or (), date.today() if check else None, group)
    problems, troubles = health_problems(overview, timedelta(hours=max_age)), _troubles(overview)
    if as_json:
        print_json(_document(overview, problems))
    else:
        if check:
            for line in troubles:
                say(line)
        elif symbols:
            for row in overview.series:
                _print_detail(row)
        else:
            _print_watchlist(overview)
        _print_health(overview, problems)
    if check and (problems or overview.undelivered or troubles):
        raise typer.Exit(1 if problems else SOME_FAILED)


def _print_watchlist(overview: Overview) -> None:
    if not overview.series:
        say("The watchlist is empty: use `fin-monitor add` or `fin-monitor import`.")
        return
    print_board(overview)
    say_wrapped("`fin-monitor status SYMBOL` has the detail.")
    if monitored := [row.design for row in overview.series if row.design]:
        say_wrapped(chance_line(len(monitored), overview.false_alarms_per_year))
        for question in (one for one in every_question().values() if one.is_recommended):
            if lacking := sum(question.kind not in design.questions for design in monitored):
                what = question.finding.capitalize()
                say_wrapped(
                    f"{what} are not watched for {counted(lacking, 'series')}: see `{question.flag}`."
                )
    for line in shared_lines(
        (row.symbol, text) for row in overview.series if row.design for text in row.design.warnings
    )[:3]:
        say_wrapped(line)


def _print_detail(row: SeriesStatus) -> None:
    standing, through = row.standing, f", as of {row.scanned_through}" if row.scanned_through else ""
    say_wrapped(f"{row.name}: {board.WORDS[standing.word].lower()}{through}.")
    said = [one.in_full for one in [one for one in standing.shown if one.what != "judged"] or standing.shown]
    said += [standing.decision.in_words] if standing.decision else []
    for one in row.open_episodes:
        chance = f" By chance: {one.strength}." if one.strength else ""
        way_out = f" It {row.ways_out[one.id]}." if one.id in row.ways_out and not one.alarm.is_ruin else ""
        said.append(f"#{one.id} {capital(one.alarm.finding)}: {one.latest[0]}.{chance}{way_out}")
    if row.last_month is not None:
        said.append(f"Last month: {amount(row.last_month, row.unit)}.")
    if row.fall is not None:
        said.append(
            f"It is {board.below_its_peak(row.fall, row.unit)}{' since its start' if row.limit else ''}."
        )
    if reading := row.reading:
        moves = (
            f", and {reading.moves_to_alarm} {reading.towards} would raise an alarm"
            if reading.towards
            else ""
        )
        said.append(f"{reading.count} of its last {reading.rule.window} returns are above the centre{moves}.")
    said += [text for text in row.answer.remarks if not any(text in other for other in said)]
    for text in (*said, *(row.design.warnings if row.design else ())):
        say_wrapped(text, indent=2)
    if verdict := row.answer.verdict:
        print_verdict("Its promise", verdict, relative=bool(row.benchmark), indent=2)
    say("")


def _troubles(overview: Overview) -> list[str]:
    said = [
        (row.symbol, f"failing. {row.error}" if row.error else f"stale. {row.stale}")
        for row in overview.series
        if row.error or row.stale
    ]
    return shared_lines([*said, *((row.symbol, row.doubt) for row in overview.series if row.doubt)])


def _print_health(overview: Overview, problems: list[str]) -> None:
    if (good := overview.last_good_scan) is not None:
        failed = f", {good.failed:,} failed" if good.failed else ""
        replayed = f" It replayed {overview.replayed}." if overview.replayed else ""
        say_wrapped(
            f"Last good scan: {good.finished_at:%Y-%m-%d %H:%M} UTC, "
            f"{counted(good.series, 'series')}{failed}.{replayed}"
        )
    if overview.undelivered:
        say_wrapped(f"{counted(overview.undelivered, 'notification')} not delivered yet: check notify.urls.")
    for problem in problems:
        say_wrapped(problem)


def _document(overview: Overview, problems: list[str]) -> dict[str, Any]:
    return {
        "as_of": overview.as_of,
        "problems": problems,
        "last_scan": overview.last_scan and overview.last_scan.as_json(),
        "last_good_scan": overview.last_good_scan and overview.last_good_scan.as_json(),
        "undelivered": overview.undelivered,
        "false_alarms_per_year": overview.false_alarms_per_year,
        "series": [row.as_json() for row in overview.series],
    }
