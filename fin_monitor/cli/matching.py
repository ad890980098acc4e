"""How series were set against their benchmarks, in the terminal."""

from collections.abc import Iterable, Sequence

from fin_monitor.cli.output import say, warn
from fin_monitor.watchlist.changes import Matched
from fin_monitor.words import counted, listed, shared_lines

_LINES_SHOWN = 10


def matching_lines(rows: Iterable[tuple[str, str | None, str | None]]) -> list[str]:
    """From each series' symbol, benchmark and message: one line for all that have the same to say."""
    groups: dict[tuple[str, str], list[str]] = {}
    for symbol, benchmark, message in rows:
        if benchmark and message:
            groups.setdefault((benchmark, message), []).append(symbol)
    lines = [
        f"{listed(symbols)} vs {benchmark}: {message}" for (benchmark, message), symbols in groups.items()
    ]
    if rest := [symbol for symbols in list(groups.values())[_LINES_SHOWN:] for symbol in symbols]:
        lines[_LINES_SHOWN:] = [f"And {counted(len(rest), 'more such remark')}, on {listed(rest)}."]
    return lines


def print_matched(matched: Sequence[Matched], *, warnings_only: bool = False) -> None:
    if not warnings_only:
        for line in matching_lines(
            (one.symbol, one.benchmark, one.matching) for one in matched if not one.blocked
        ):
            say(line)
        for line in shared_lines((one.symbol, one.cash) for one in matched if one.cash):
            say(line)
    for line in matching_lines((one.symbol, one.benchmark, text) for one in matched for text in one.warnings):
        warn(f"Warning: {line}")
