"""Restatements are all kept. They are news if they are large, or change an exception or a verdict."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from fin_monitor.home.folder import Home
from fin_monitor.review.results import SeriesStatus
from fin_monitor.review.status import overview_of
from fin_monitor.sources.rows.restatements import Restatement, in_words
from fin_monitor.store import notes, outbox, restatements, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.words import listed


def assessed(connection: Connection, home: Home, series: Series) -> SeriesStatus:
    """On the data as it is stored, up to the last scan: rows that come after that make no difference."""
    return overview_of(connection, [watchlist.get(connection, series.id)], home.config).series[0]


def consequences(before: SeriesStatus, after: SeriesStatus) -> Iterator[str]:
    old, new = ({str(one.since) for one in row.standing.of("exception")} for row in (before, after))
    for what, days in (("removes the", old - new), ("makes a", new - old)):
        if days:
            yield f"That {what} VaR exception of {listed(sorted(days), 5)}."
    if (was := before.answer.verdict) and (now := after.answer.verdict) and was.words != now.words:
        yield f"That changes its verdict from {was.words} to {now.words}."


def news_of(changes: Sequence[Restatement], effects: Sequence[str] = ()) -> str | None:
    told = [one for one in changes if one.is_large or effects]
    return " ".join([in_words(told), *effects]) if told else None


def keep(
    connection: Connection, series: Series, file: str, changes: Sequence[Restatement], effects: Sequence[str]
) -> None:
    """Those who read the digest or the pages do not see an import's warnings."""
    news = news_of(changes, effects)
    record(connection, series, file, changes, are_told=news is not None)
    if news:
        outbox.add(connection, series, "data", news, "restated")
        notes.add(connection, series.id, news, None, series.last_date)


def record(
    connection: Connection, series: Series, file: str, changes: Sequence[Restatement], *, are_told: bool
) -> None:
    rows = (
        {"date": one.date, "column_name": one.column, "old_value": one.old, "new_value": one.new}
        | {"change": one.change, "told": are_told}
        for one in changes
    )
    restatements.add(connection, series.id, file, rows)
