"""Moves in doubt that bear on what is being monitored. Those from before monitoring began concern no one."""

from collections.abc import Mapping, Sequence
from datetime import date

from sqlalchemy import Connection

from fin_monitor.shell import command
from fin_monitor.store import designs, notices
from fin_monitor.store.notices import StoredNotice
from fin_monitor.store.watchlist import Series


def open_doubts(
    connection: Connection, chosen: Sequence[Series], through: date | None = None
) -> Mapping[int, list[StoredNotice]]:
    """By the id of each series that has any: its own and its benchmark's, as far as it has been scanned."""
    doubts, found = notices.in_doubt(connection), {}
    for series in chosen:
        its = [*doubts.get(series.id, ()), *doubts.get(series.benchmark_id or 0, ())]
        if its and (span := designs.monitored_span(connection, series.id)):
            last = min(span[1], through or date.max)
            if inside := [one for one in its if span[0] < one.notice.date <= last]:
                found[series.id] = sorted(inside, key=lambda one: one.notice.date)
    return found


def how_to_settle(doubt: StoredNotice) -> str:
    real, false = (command(doubt.symbol, name, str(doubt.notice.date)) for name in ("release", "dismiss"))
    return f"{doubt.notice.message} It is left out until you say which: `{real}` if it is real, or else `{false}`."


def summary(symbol: str, doubts: Sequence[StoredNotice]) -> str:
    """Of a series' doubts, the first in full."""
    first = doubts[0]
    whose = "" if first.symbol == symbol else f" of its benchmark {first.symbol}"
    more = f" And {len(doubts) - 1} more: see `fin-monitor notices`." * (len(doubts) > 1)
    return f"The move{whose} on {first.notice.date} is in doubt. {how_to_settle(first)}{more}"
