"""Results that several commands print."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from fin_monitor.cli.output import print_table, say, warn
from fin_monitor.data import Notice
from fin_monitor.engine.alarm import ENDINGS, Alarm
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.questions.promise.verdict import Verdict
from fin_monitor.report.files import COMMITTEE
from fin_monitor.review.events import find_events
from fin_monitor.words import counted, shared_lines

ALARM_HEADERS = ["Date", "Alarm", "What happened", "Seen by", "Until"]
_NOTICES_SHOWN, _IN_AN_EVENT, _VERDICTS_IN_FULL = 10, 25, 3


def alarm_cells(alarm: Alarm) -> list[object]:
    seen_by = (
        f"{alarm.count} of {alarm.window}"
        if alarm.by_count
        else "-"
        if alarm.is_ruin
        else alarm.chart.replace("shortfall CUSUM", "sum of shortfalls")
    )
    return [
        alarm.date,
        alarm.finding,
        alarm.fact,
        seen_by,
        f"{alarm.end_date or 'open'}{'*' * bool(alarm.ending)}",
    ]


def print_endings(alarms: Iterable[Alarm]) -> None:
    if endings := dict.fromkeys(ENDINGS[alarm.ending] for alarm in alarms if alarm.ending):
        say(f"* {'; or '.join(endings).capitalize()}.")


def print_alarms(alarms: Sequence[LoggedAlarm]) -> None:
    columns = {
        "By chance": [str(one.strength or "") for one in alarms],
        "Note": ["superseded" if one.superseded else _acknowledgement(one) for one in alarms],
    }
    used = {header: cells for header, cells in columns.items() if any(cells)}
    print_table(
        ["Id", "Symbol", *ALARM_HEADERS, *used],
        [
            [one.id, one.alarm.name, *alarm_cells(one.alarm), *extra]
            for one, *extra in zip(alarms, *used.values(), strict=True)
        ],
    )
    print_endings(one.alarm for one in alarms)
    for one in alarms:
        if one.so_far:
            say(f"#{one.id} {one.alarm.symbol}, as of {one.through}: {one.so_far}.")


def _acknowledgement(logged: LoggedAlarm) -> str:
    if logged.acknowledged_at is None:
        return ""
    return (
        "ack"
        + f" by {logged.acknowledged_by}" * bool(logged.acknowledged_by)
        + f": {logged.note}" * bool(logged.note)
    )


def print_new_alarms(alarms: Sequence[LoggedAlarm], expected_lately: float) -> None:
    """In sentences, since cron mails them: events first, then the most harmful episodes, then those that have ended."""
    events, others = find_events([one for one in alarms if one.alarm.end_date is None], expected_lately)
    for event in events:
        say(f"\n{event}.")
        for one in sorted(event.alarms, key=lambda one: one.rank)[:_IN_AN_EVENT]:
            chance = f"; by chance {one.strength}" if one.strength else ""
            say(f"  #{one.id} {one.alarm.name}: {one.latest[0]}, as of {one.latest[1]}{chance}")
        if len(event.alarms) > _IN_AN_EVENT:
            say(f"  And {len(event.alarms) - _IN_AN_EVENT:,} more: `fin-monitor alarms --open` lists all.")
    if others:
        say("\n".join(["", *map(str, sorted(others, key=lambda one: one.rank))]))
    if ended := [one for one in alarms if one.alarm.end_date is not None]:
        say("\nAlarms whose episodes have ended already:")
        print_alarms(ended)
    say("")


def print_verdict(name: str, target: Verdict, *, relative: bool) -> None:
    say("\n  ".join([f"{name}: {target.words}.", *target.sentences(relative=relative)]))


def print_verdicts(verdicts: Sequence[tuple[str, Verdict, bool]]) -> None:
    """Each is a name, its verdict, and whether it has a benchmark. A few get sentences, and more a table."""
    if len(verdicts) <= _VERDICTS_IN_FULL:
        for name, target, relative in verdicts:
            print_verdict(name, target, relative=relative)
        return
    headers, rows, notes = verdicts[0][1].table(verdicts)
    print_table(headers, rows)
    say("\n".join(notes))


def chance_line(series: int, rate: float) -> str:
    figure = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
    return f"Chance alone will raise about {figure} false alarms a year on {counted(series, 'series')}."


def warn_failures(failures: Mapping[str, str]) -> None:
    """Series that fail for one reason, as in an outage, share a line."""
    for line in shared_lines(failures.items()):
        warn(f"Failed: {line}")


def warn_notices(
    notices: Sequence[tuple[str, Notice]], remedy: str = "`fin-monitor notices` lists all"
) -> None:
    shown = sorted(notices, key=lambda pair: not pair[1].quarantined)[:_NOTICES_SHOWN]
    for symbol, notice in shown:
        warn(f"Data notice: {symbol}, {notice.date}: {notice.message}")
    if len(notices) > len(shown):
        warn(f"And {counted(len(notices) - len(shown), 'more data notice')}: {remedy}.")


def print_report(index: Path) -> None:
    say(f"Report: {index}")
    if (page := index.with_name(COMMITTEE)).exists():
        say(f"For a committee: {page}")
