"""status."""

from datetime import date, timedelta
from typing import Annotated, Any

import typer

from fin_monitor.cli.options import SOME_FAILED, Group, Symbols, open_home
from fin_monitor.cli.output import JsonFlag, print_json, print_table, say
from fin_monitor.cli.tables import chance_line, print_verdicts
from fin_monitor.question import every_question
from fin_monitor.review.health import health_problems
from fin_monitor.review.results import Overview, SeriesStatus
from fin_monitor.review.status import load_overview
from fin_monitor.words import amount, capital, counted, shared_lines

_STATES = {
    "alarm": "NEW ALARM",
    "in-doubt": "IN DOUBT",
    "failing": "FAILING",
    "stale": "STALE",
    "near": "near a limit",
}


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
    """Example: fin-monitor status --check --max-age 26"""
    overview = load_overview(open_home(context), symbols or (), date.today() if check else None, group)
    problems = health_problems(overview, timedelta(hours=max_age))
    if as_json:
        print_json(_document(overview, problems))
    else:
        if not check:
            print_watchlist(overview)
        _print_health(overview, problems)
    if check and (
        problems
        or overview.undelivered
        or any(row.error or row.stale or row.doubt for row in overview.series)
    ):
        raise typer.Exit(1 if problems else SOME_FAILED)


def print_watchlist(overview: Overview) -> None:
    if not overview.series:
        say("The watchlist is empty: use `fin-monitor add` or `fin-monitor import`.")
        return
    headers = [
        "Symbol",
        "State",
        "Scanned to",
        "Last month",
        "Drawdown",
        "Count",
        "Where it stands",
        "False/year",
    ]
    rows = sorted(overview.series, key=lambda row: (not row.group, (row.group or "").casefold()))
    has_groups = len({row.group for row in rows}) > 1
    print_table(
        ["Group"] * has_groups + headers, ([*[row.group or "-"] * has_groups, *_cells(row)] for row in rows)
    )
    if verdicts := [(row.name, one, bool(row.benchmark)) for row in rows if (one := row.answer.verdict)]:
        say("")
        print_verdicts(verdicts)
        say("")
    if monitored := [row.design for row in overview.series if row.design]:
        say(chance_line(len(monitored), overview.false_alarms_per_year))
        for question in (one for one in every_question().values() if one.is_recommended):
            if lacking := sum(question.kind not in design.questions for design in monitored):
                what = question.finding.capitalize()
                say(f"{what} are not watched for {counted(lacking, 'series')}: see `{question.flag}`.")
    if unacknowledged := sum(len(row.unacknowledged) for row in overview.series):
        say(f"{counted(unacknowledged, 'alarm')} not acknowledged: `fin-monitor alarms --unacknowledged`.")
    said = [
        (row.symbol, message)
        for row in overview.series
        for message in (
            row.waiting,
            *(
                f"{capital(one.alarm.finding)}, as of {one.latest[1]}: {one.latest[0]}."
                for one in row.open_episodes
            ),
            *(f"Near a limit: {one.text}." for one in row.answer.near),
            *row.answer.remarks,
            row.answer.unwatched and row.answer.unwatched.fact,
            *(row.design.warnings if row.design else ()),
        )
        if message and not row.error
    ]
    for line in shared_lines(said):
        say(line)


def _cells(row: SeriesStatus) -> list[object]:
    state = _STATES.get(row.label, row.label.replace("-", " "))
    if row.label == "unwatched" and row.answer.unwatched:
        state = row.answer.unwatched.what
    if row.pressing:
        episodes = " and ".join(f"{one.alarm.finding} since {one.alarm.date}" for one in row.pressing)
        state = episodes if row.label == "episode" else f"{state}, {episodes}"
    if row.design is None:
        return [row.name, state, *"------"]
    reading, standing = row.reading, "-"
    if row.pressing:
        first = row.pressing[0]
        standing = "; ".join(str(part) for part in (first.strength, row.ways_out.get(first.id)) if part)
    elif row.answer.in_short:
        standing = row.answer.in_short
    elif row.answer.near and row.answer.near[0].kind != row.design.lead.kind:
        standing = f"near an alarm for {row.answer.near[0].kind}"
    elif reading and reading.towards:
        standing = f"{reading.moves_to_alarm} {reading.towards} to an alarm"
    return [
        row.name,
        state,
        row.scanned_through,
        *("-" if value is None else amount(value, row.unit) for value in (row.last_month, row.drawdown)),
        f"{reading.count} of {reading.rule.window}" if reading else "-",
        standing,
        f"{row.design.performance.false_alarms_per_year:.2g}",
    ]


def _print_health(overview: Overview, problems: list[str]) -> None:
    troubled = [row for row in overview.series if row.error or row.stale]
    for line in shared_lines(
        (row.symbol, f"failing. {row.error}" if row.error else f"stale. {row.stale}") for row in troubled
    ):
        say(line)
    for line in shared_lines((row.symbol, row.doubt) for row in overview.series if row.doubt):
        say(line)
    if (good := overview.last_good_scan) is not None:
        failed = f", {good.failed:,} failed" if good.failed else ""
        say(
            f"Last good scan: {good.finished_at:%Y-%m-%d %H:%M} UTC, {counted(good.series, 'series')}{failed}."
        )
    if overview.replayed:
        say(f"That was a replay, so what is stale is judged as of {overview.replayed}.")
    if overview.undelivered:
        say(f"{counted(overview.undelivered, 'notification')} not delivered yet: check notify.urls.")
    for problem in problems:
        say(problem)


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
