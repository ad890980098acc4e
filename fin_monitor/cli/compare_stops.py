"""What `compare` prints when it is given a promise."""

import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fin_monitor.cli.output import print_json, print_table, progress, say, warn
from fin_monitor.report.stops import write_stops_report
from fin_monitor.research.comparison import StopComparison, StopShares, compare_stops
from fin_monitor.words import counted

_WIDTH, _INDENT = 80, 18


def run_stops(options: dict[str, Any], folder: Path | None, as_json: bool) -> None:
    with progress("Comparing rules") as update:
        result = compare_stops(progress=update, **options)
    if as_json:
        print_json(asdict(result))
    else:
        _show(result)
    if folder is not None:
        (warn if as_json else say)(f"Report: {write_stops_report(folder, result)}")


def _show(result: StopComparison) -> None:
    best = [max(column) for column in zip(*(rule.found for rule in result.rules), strict=True)]
    target = (
        f"ARL0 {result.arl0:g}"
        if result.arl0
        else f"a {result.chance:.0%} chance of a false alarm in 3 years"
    )
    print_table(
        [
            "rule",
            *(["ARL0"] if result.arl0 else []),
            "false alarm",
            *(f"{counted(n, 'year')} " for n in result.years),
        ],
        [_row(rule, best, bool(result.arl0)) for rule in result.rules],
        title=f"Share of dead strategies found, at {target}\nSharpe ratio {result.target_sharpe:.2f} promised, "
        f"{result.floor_sharpe:z.2f} delivered; {result.observations_per_year} observations a year\n"
        f"Noise: {result.noise}\n",
    )
    error = max(se for rule in result.rules for se in (*rule.found_ses, rule.false_alarm_se))
    notes = {
        "*": f"The most found. Standard errors are {100 * error:.1f} points at most.",
        "false alarm": "The share stopped within 3 years although they keep the promise, measured on fresh runs. "
        "A count's limit is a whole number, so it can fall short of the target.",
    }
    if result.arl0:
        notes["ARL0"] = "A cone has none, and is given fin-monitor's chance of a false alarm."
    say("")
    for term, note in (notes | {rule.name: rule.parameters for rule in result.rules}).items():
        say(textwrap.fill(note, _WIDTH, initial_indent=f"{term:{_INDENT}}", subsequent_indent=" " * _INDENT))


def _row(rule: StopShares, best: list[float], with_arl0: bool) -> list[str]:
    arl0 = "-" if rule.arl0 is None else f"{'≥' if rule.arl0_capped else ''}{rule.arl0:,.0f}"
    found = [
        f"{share:.0%}{'*' if share == most else ' '}" for share, most in zip(rule.found, best, strict=True)
    ]
    return [rule.name, *([arl0] if with_arl0 else []), f"{rule.false_alarm_chance:.1%}", *found]
