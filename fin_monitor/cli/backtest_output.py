"""A backtest in the terminal."""

from fin_monitor.cli.output import print_table, say, say_wrapped
from fin_monitor.cli.tables import ALARM_HEADERS, alarm_cells, print_endings, print_verdicts
from fin_monitor.engine.backtest import FOLLOW_UP_MONTHS, Backtest
from fin_monitor.engine.injection import Injection
from fin_monitor.words import amount, counted, shared_lines

_SERIES_IN_FULL = 10


def print_backtests(results: list[Backtest]) -> None:
    verdicts = [
        (one.subject.name, target, bool(one.subject.benchmark)) for one in results if (target := one.target)
    ]
    if verdicts:
        print_verdicts(verdicts)
        say("")
    detailed = [result for result in results if result.alarms and len(results) <= _SERIES_IN_FULL]
    for result in detailed:
        rows = [
            [
                *alarm_cells(alarm),
                *(
                    "-" if value is None else amount(value, alarm.unit)
                    for value in result.followed(alarm, compound=True).values()
                ),
            ]
            for alarm in result.alarms
        ]
        print_table(
            [*ALARM_HEADERS, *(f"+{months}m" for months in FOLLOW_UP_MONTHS)],
            rows,
            result.subject.name,
            folds=True,
        )
        print_endings(result.alarms)
        for alarm, course in result.so_far:
            say_wrapped(
                f"The episode of {alarm.date} is open. From {course.first} to the end: {course.text}."
            )
        say("")
    if detailed:
        say("What happened: the fact that raised the alarm. +1m, +3m, +12m: the months after it.\n")
    summary: list[list[object]] = [
        [
            result.subject.name,
            result.since,
            f"{result.observations:,}",
            result.tested,
            f"{result.expected_false_alarms:.1f}",
            f"{result.chance:.0%}" if result.chance >= 0.01 else "<1%",
        ]
        for result in results
    ]
    if len(results) > 1:
        alarms, expected = (
            sum(one.tested for one in results),
            sum(one.expected_false_alarms for one in results),
        )
        summary.append(
            ["All", "", f"{sum(one.observations for one in results):,}", alarms, f"{expected:.1f}", ""]
        )
    print_table(
        ["Series", "From", "Observations", "Alarms", "Expected by chance", "Chance of as many"],
        summary,
        folds=True,
    )
    if any(len(result.expected_by_kind) > 1 for result in results):
        say_wrapped(_by_kind(results))
    if passed := sum(len(result.alarms) - result.tested for result in results):
        say_wrapped(
            f"Not counted there, being no matter of chance: {counted(passed, 'alarm')} for a limit that you set."
        )
    for line in shared_lines(
        (result.subject.name, text)
        for result in results
        for text in (
            *(f"Its figures leave out the move of {day}, which is in doubt." for day in result.doubts[:3]),
            *result.answer.remarks,
            *(one.text for one in result.to_watch if one.what != "unwatched"),
        )
    ):
        say_wrapped(line)
    for result in results:
        for injection in result.injections:
            say_wrapped(f"{result.subject.name}: {_planted(injection)}")


def _by_kind(results: list[Backtest]) -> str:
    parts = []
    for kind in dict.fromkeys(kind for result in results for kind in result.expected_by_kind):
        raised = sum(alarm.kind == kind for result in results for alarm in result.alarms)
        parts.append(
            f"{kind} {raised} ({sum(result.expected_by_kind.get(kind, 0) for result in results):.1f} by chance)"
        )
    return f"By kind: {', '.join(parts)}."


def _planted(injection: Injection) -> str:
    what = f"a shift of {injection.shift:+g}σ"
    if injection.share_detected is None:
        return f"{what} could not be planted."
    median, most = injection.delay_quantile(0.5), injection.delay_quantile(0.9)
    delays = f"; half within {median}" * (median is not None) + f", 9 in 10 within {most}" * (
        most is not None
    )
    return (
        f"{what}, planted at {counted(len(injection.dates), 'date')}: {injection.share_detected:.0%} seen within "
        f"{injection.horizon} observations{delays}. "
        f"With nothing planted: {injection.anyway / len(injection.dates):.0%}."
    )
