"""Results that several commands print."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from fin_monitor.cli.output import print_table, say, say_wrapped, warn, width
from fin_monitor.data import Notice
from fin_monitor.engine.alarm import ENDINGS, Alarm
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.questions.promise.verdict import Verdict
from fin_monitor.report import board
from fin_monitor.report.files import COMMITTEE
from fin_monitor.review.events import find_events
from fin_monitor.review.results import Overview
from fin_monitor.words import counted, shared_lines

ALARM_HEADERS = ["Date", "Alarm", "What happened", "Until"]
_NOTICES_SHOWN, _IN_AN_EVENT, _VERDICTS_IN_FULL = 10, 25, 3


def alarm_cells(alarm: Alarm) -> list[object]:
    return [alarm.date, alarm.finding, alarm.fact, f"{alarm.end_date or 'open'}{'*' * bool(alarm.ending)}"]


def print_board(overview: Overview) -> None:
    """A line a series. What does not fit is cut, the figure first."""
    say_wrapped(board.headline(overview.series) + (f", as of {overview.as_of}." if overview.as_of else "."))
    groups = board.by_group(overview.series)
    cells = {
        row.symbol: (
            row.symbol,
            board.WORDS[row.standing.word],
            "NEW " * row.standing.is_new + board.why(row),
            board.figure_alone(row),
        )
        for row in overview.series
    }
    sizes = [
        min(max(len(row[at]) for row in cells.values()), width() // most) for at, most in enumerate((4, 4, 3))
    ]
    for group in groups:
        say(f"\n{group.name or 'No group'}"[: width()] if len(groups) > 1 else "")
        for *first, last in (cells[row.symbol] for row in group.rows):
            padded = (_cut(cell, size).ljust(size) for cell, size in zip(first, sizes, strict=True))
            say(_cut("  ".join([*padded, last]).rstrip(), width()))
    say("")


def _cut(text: str, size: int) -> str:
    return text if len(text) <= size else f"{text[: size - 1]}…"


def print_endings(alarms: Iterable[Alarm]) -> None:
    if endings := dict.fromkeys(ENDINGS[alarm.ending] for alarm in alarms if alarm.ending):
        say_wrapped(f"* {'; or '.join(endings).capitalize()}.")


def print_alarms(alarms: Sequence[LoggedAlarm]) -> None:
    rows = [[one.id, one.alarm.name, *alarm_cells(one.alarm)] for one in alarms]
    print_table(["Id", "Symbol", *ALARM_HEADERS], rows, folds=True)
    print_endings(one.alarm for one in alarms)
    for one in (one for one in alarms if one.so_far or one.strength):
        so_far = f", as of {one.through}: {one.so_far}." if one.so_far else "."
        say_wrapped(
            f"#{one.id} {one.alarm.symbol}{so_far}" + (f" By chance: {one.strength}." if one.strength else "")
        )
    for line in shared_lines((f"#{one.id}", said) for one in alarms if (said := _remark(one))):
        say_wrapped(line)


def _remark(logged: LoggedAlarm) -> str:
    if logged.superseded or logged.acknowledged_at is None:
        return "superseded" if logged.superseded else ""
    by = f" by {logged.acknowledged_by}" if logged.acknowledged_by else ""
    return f"ack{by}: {logged.note}" if logged.note else f"ack{by}"


def print_new_alarms(alarms: Sequence[LoggedAlarm], expected_lately: float) -> None:
    """In sentences, since cron mails them: events first, then the most harmful episodes, then those that have ended.

    Those of the distant past, as a first scan finds, are only counted.
    """
    events, others = find_events([one for one in alarms if one.alarm.end_date is None], expected_lately)
    for event in events:
        say(f"\n{event}.")
        shown = _IN_AN_EVENT + (len(event.alarms) == _IN_AN_EVENT + 1)
        for one in sorted(event.alarms, key=lambda one: one.rank)[:shown]:
            say(f"  #{one.id} {one.alarm.name}: {one.latest[0]}, as of {one.latest[1]}")
        if len(event.alarms) > shown:
            say(f"  And {len(event.alarms) - shown:,} more: `fin-monitor alarms --open` lists all.")
    if others:
        say("\n".join(["", *map(str, sorted(others, key=lambda one: one.rank))]))
    ended = [one for one in alarms if one.alarm.end_date is not None]
    if recent := [one for one in ended if one.is_new(one.seen_on)]:
        say("\nAlarms whose episodes have ended already:")
        print_alarms(recent)
    if earlier := [one for one in ended if one not in recent]:
        first, last = (pick(one.alarm.date for one in earlier) for pick in (min, max))
        when = f"on {first}" if first == last else f"from {first} to {last}"
        say(f"\nEnded already: {counted(len(earlier), 'alarm')} {when}. `fin-monitor alarms` lists them.")
    say("")


def print_verdict(name: str, target: Verdict, *, relative: bool, indent: int = 0) -> None:
    say_wrapped(f"{name}: {target.words}.", indent)
    for sentence in target.sentences(relative=relative):
        say_wrapped(sentence, indent + 2)


def print_verdicts(verdicts: Sequence[tuple[str, Verdict, bool]]) -> None:
    """Each is a name, its verdict, and whether it has a benchmark. A few get sentences, and more a table."""
    if len(verdicts) <= _VERDICTS_IN_FULL:
        for name, target, relative in verdicts:
            print_verdict(name, target, relative=relative)
        return
    headers, rows, notes = verdicts[0][1].table(verdicts)
    print_table(headers, rows, folds=True)
    for note in notes:
        say_wrapped(note)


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
