"""A backtest in the terminal."""

from typing import TYPE_CHECKING

from fin_monitor.cli.output import print_table, say
from fin_monitor.cli.tables import ALARM_HEADERS, alarm_cells
from fin_monitor.words import counted

if TYPE_CHECKING:
    from fin_monitor.engine.backtest import Backtest, Injection

_SERIES_IN_FULL = 10


def print_backtests(results: list["Backtest"]) -> None:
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
