"""The last step of a scan: each series is assessed, and what differs from the last time goes into the outbox."""

from collections.abc import Sequence

from sqlalchemy import Connection

from fin_monitor.review.results import SeriesStatus
from fin_monitor.scan.upgrading import changed_verdict
from fin_monitor.standing.news import Item, difference, memory_text, read_memory
from fin_monitor.store import outbox, watchlist
from fin_monitor.store.watchlist import Series


def queue_news(connection: Connection, chosen: Sequence[Series], rows: Sequence[SeriesStatus]) -> None:
    for series, row in zip(chosen, rows, strict=True):
        before = read_memory(series.findings)
        items, memory = difference(before, row.standing, row.judged_through)
        if said := changed_verdict(series, row.answer.verdict):
            items = [
                Item("verdict", "another verdict", said),
                *(one for one in items if one.topic != "verdict"),
            ]
        for item in items:
            subject = None if item.alarm_id is None else f"#{item.alarm_id} {row.name}"
            outbox.add(connection, series, item.topic, item.text, item.title, subject=subject, day=item.day)
        # A series without data has not been seen yet.
        if (memory != before or series.told) and (series.last_date or items or before is not None):
            watchlist.change(connection, series.id, findings=memory_text(memory), told=None)
