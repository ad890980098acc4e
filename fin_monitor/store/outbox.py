"""News that has yet to reach everyone. It is queued in the transaction of the event, so none is lost."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from fin_monitor.store.tables import deliveries, outbox

Topic = Literal["alarm", "limit", "doubt", "worse", "verdict", "superseded", "episode", "failure", "data"]

TERMINAL = "terminal"
"""The target that stands for a scan's own output, which cron mails."""


class News(NamedTuple):
    id: int
    kind: Topic
    text: str
    alarm_id: int | None
    series_id: int | None = None


def add(
    connection: Connection, kind: Topic, text: str, alarm_id: int | None = None, *, about: int | None = None
) -> None:
    """It is ``about`` the series with that id."""
    connection.execute(insert(outbox), {"kind": kind, "text": text, "alarm_id": alarm_id, "series_id": about})


def reword(connection: Connection, series_id: int, old: str, new: str | None) -> None:
    """For news of a fault in the data that has changed, or gone, before anyone has had it."""
    waiting = (outbox.c.series_id == series_id) & (outbox.c.text == old)
    waiting &= outbox.c.id.not_in(select(deliveries.c.outbox_id))
    connection.execute(
        delete(outbox).where(waiting) if new is None else update(outbox).where(waiting).values(text=new)
    )


def pending(connection: Connection, target: str) -> list[News]:
    had = select(deliveries.c.outbox_id).where(deliveries.c.target == target)
    query = select(*(outbox.c[name] for name in News._fields)).where(outbox.c.id.not_in(had))
    return [News._make(row) for row in connection.execute(query.order_by(outbox.c.id))]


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
