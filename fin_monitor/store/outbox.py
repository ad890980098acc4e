"""News that has yet to reach everyone. It is queued in the transaction of the event, so none is lost."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from fin_monitor.store.tables import deliveries, outbox
from fin_monitor.store.watchlist import Series

Topic = Literal[
    "alarm",
    "limit",
    "doubt",
    "worse",
    "verdict",
    "exception",
    "failure",
    "data",
    "watch",
    "superseded",
    "episode",
    "cleared",
]

TERMINAL = "terminal"
"""The target that stands for a scan's own output, which cron mails."""


class News(NamedTuple):
    """A ``message`` about a ``subject``, such as "#12 FUND against SPY", and perhaps about a ``day``.

    ``title`` is a few words for a mail's subject. What an earlier release queued is all in the message.
    """

    id: int
    kind: Topic
    message: str
    alarm_id: int | None = None
    series_id: int | None = None
    symbol: str | None = None
    subject: str | None = None
    day: date | None = None
    title: str | None = None

    @property
    def text(self) -> str:
        lead = ", ".join(str(part) for part in (self.subject, self.day) if part)
        return f"{lead}: {self.message}" if lead else self.message


def add(
    connection: Connection,
    series: Series,
    kind: Topic,
    message: str,
    title: str,
    *,
    subject: str | None = None,
    day: date | None = None,
    alarm_id: int | None = None,
) -> None:
    about = {"series_id": series.id, "symbol": series.symbol, "subject": subject or series.symbol, "day": day}
    connection.execute(
        insert(outbox), about | {"kind": kind, "text": message, "title": title, "alarm_id": alarm_id}
    )


def reword(connection: Connection, series_id: int, day: date | None, old: str, new: str | None) -> None:
    """For news of a fault in the data that has changed, or gone, before anyone has had it."""
    waiting = (outbox.c.series_id == series_id) & (outbox.c.day == day) & (outbox.c.text == old)
    waiting &= outbox.c.id.not_in(select(deliveries.c.outbox_id))
    connection.execute(
        delete(outbox).where(waiting) if new is None else update(outbox).where(waiting).values(text=new)
    )


def pending(connection: Connection, target: str) -> list[News]:
    had = select(deliveries.c.outbox_id).where(deliveries.c.target == target)
    query = select(*(outbox.c["text" if name == "message" else name] for name in News._fields))
    return [
        News._make(row)
        for row in connection.execute(query.where(outbox.c.id.not_in(had)).order_by(outbox.c.id))
    ]


def mark_delivered(connection: Connection, target: str, news: Sequence[News]) -> None:
    if news:
        connection.execute(insert(deliveries), [{"outbox_id": item.id, "target": target} for item in news])


def clear_delivered(connection: Connection, targets: Collection[str]) -> None:
    done = (
        select(deliveries.c.outbox_id)
        .where(deliveries.c.target.in_(targets))
        .group_by(deliveries.c.outbox_id)
        .having(func.count() == len(targets))
    )
    connection.execute(delete(outbox).where(outbox.c.id.in_(done)))


def undelivered(connection: Connection) -> int:
    """News that a scan has shown, and a notification target has not taken."""
    return connection.scalar(select(func.count()).where(deliveries.c.target == TERMINAL)) or 0
