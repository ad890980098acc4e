"""What a committee is shown: which mandates, in what order, and against which earlier day."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, NamedTuple

from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.review.lines import Line, line_of
from fin_monitor.review.results import Overview, SeriesDetail, SeriesStatus
from fin_monitor.review.status import snapshot


class Committee(NamedTuple):
    """``lines`` come by group, the worst first. ``removed`` were watched on the day ``changes_since``.

    The series that are ``left_out`` have no mandate.
    """

    changes_since: date
    lines: list[Line]
    removed: list[str]
    left_out: list[str]

    def rows(self) -> list[dict[str, Any]]:
        return [line.as_row(self.changes_since) for line in self.lines]


def has_mandate(row: SeriesStatus) -> bool:
    return bool(row.group or row.answer.verdict or row.has_own_start)


def last_quarters_end(day: date) -> date:
    return date(day.year, 3 * ((day.month - 1) // 3) + 1, 1) - timedelta(days=1)


def committee(
    home: Home, overview: Overview, load_detail: Callable[[str], SeriesDetail], since: date | None = None
) -> Committee:
    since = since or last_quarters_end(overview.as_of or date.today())
    if overview.as_of and since > overview.as_of:
        raise InputError(
            f"--since {since} is after the latest figures, of {overview.as_of}: give an earlier date."
        )
    chosen, then = [row for row in overview.series if has_mandate(row)], {}
    # Nothing may have been monitored by then.
    with (
        suppress(InputError),
        snapshot(home, since, overview.symbols, group=overview.group, mandated=chosen) as past,
    ):
        then = {row.symbol: row for row in past[0].series}
    lines = [line_of(home, load_detail(row.symbol), then.get(row.symbol), since) for row in chosen]
    groups = {
        line.status.group or "": line.rank[:3]
        for line in sorted(lines, key=lambda line: line.rank, reverse=True)
    }
    lines.sort(
        key=lambda line: (
            not line.status.group,
            groups[line.status.group or ""],
            line.status.group or "",
            line.rank,
        )
    )
    now = {row.symbol for row in overview.series}
    return Committee(
        since,
        lines,
        [symbol for symbol, row in then.items() if symbol not in now and has_mandate(row)],
        [row.symbol for row in overview.series if not has_mandate(row)],
    )
