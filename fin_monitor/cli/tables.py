"""Results that several commands print."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from fin_monitor.cli.output import print_table, say, warn
from fin_monitor.words import counted, listed

if TYPE_CHECKING:
    from fin_monitor.data import Notice
    from fin_monitor.engine.alarm import Alarm
    from fin_monitor.home.records import LoggedAlarm

ALARM_HEADERS = ["Date", "Move", "Seen by", "Changed", "Shift a year (95%)", "Until"]
_NOTICES_SHOWN = 10


def alarm_cells(alarm: "Alarm") -> list[object]:
    return [
        alarm.date,
        alarm.direction,
        f"{alarm.count} of {alarm.window}" if alarm.by_count else alarm.chart,
        alarm.change_date,
        f"{alarm.shift:+.0%} ({alarm.shift_low:+.0%}, {alarm.shift_high:+.0%})",
        alarm.end_date or "open",
    ]


def print_alarms(alarms: Sequence["LoggedAlarm"]) -> None:
    from fin_monitor.engine.alarm import ESTIMATE_CAVEAT

    remarks = [
        "superseded"
        if one.superseded
        else f"ack: {one.note}"
        if one.note
        else "ack"
        if one.acknowledged_at
        else ""
        for one in alarms
    ]
    extra = 1 if any(remarks) else 0
    print_table(
        ["Id", "Symbol", *ALARM_HEADERS, *["Note"] * extra],
        [
            [one.id, one.alarm.symbol, *alarm_cells(one.alarm), *[remark] * extra]
            for one, remark in zip(alarms, remarks, strict=True)
        ],
    )
    say(ESTIMATE_CAVEAT)


def chance_line(series: int, rate: float) -> str:
    figure = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
    return f"Chance alone will raise about {figure} false alarms a year on {counted(series, 'series')}."


def warn_failures(failures: Mapping[str, str]) -> None:
    """Series that fail for one reason, as in an outage, share a line."""
    by_message: dict[str, list[str]] = {}
    for symbol, message in failures.items():
        by_message.setdefault(message, []).append(symbol)
    for message, symbols in by_message.items():
        warn(f"Failed: {listed(symbols)}: {message}")


def warn_notices(
    notices: Sequence[tuple[str, "Notice"]], remedy: str = "`fin-monitor notices` lists all"
) -> None:
    shown = sorted(notices, key=lambda pair: not pair[1].quarantined)[:_NOTICES_SHOWN]
    for symbol, notice in shown:
        warn(f"Data notice: {symbol}, {notice.date}: {notice.message}")
    if len(notices) > len(shown):
        warn(f"And {counted(len(notices) - len(shown), 'more data notice')}: {remedy}.")
