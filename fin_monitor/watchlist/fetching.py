"""Fetching the watchlist from Yahoo."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fin_monitor.data import Notice
from fin_monitor.exceptions import FetchError
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import choose
from fin_monitor.home.workers import Progress, no_progress
from fin_monitor.home.written import load_rows
from fin_monitor.sources.rows.written import Rows
from fin_monitor.store import outbox, runs, watchlist
from fin_monitor.store.errors import explained
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.fetch_queue import FetchQueue
from fin_monitor.watchlist.ingest import refresh_dependants, store_rows

if TYPE_CHECKING:
    from fin_monitor.sources.yahoo import YahooClient


@dataclass(frozen=True)
class Fetched:
    symbol: str
    added: int
    restated: bool
    notices: tuple[Notice, ...]


def fetch(
    home: Home, symbols: Sequence[str] = (), progress: Progress = no_progress
) -> tuple[list[Fetched], Writer]:
    with home.run("fetch") as writer:
        with writer.connection.begin():
            chosen = choose(writer.connection, symbols)
        writer.series = len(chosen)
        return fetch_series(home, writer, chosen, progress), writer


def fetch_series(home: Home, writer: Writer, chosen: Sequence[Series], progress: Progress) -> list[Fetched]:
    """Fetch those of ``chosen`` and of their benchmarks and cash that come from Yahoo, each in a transaction."""
    connection = writer.connection
    ids = {one for series in chosen for one in (series.id, series.benchmark_id, series.cash_id)}
    with connection.begin():
        due = [row for row in watchlist.everything(connection) if row.id in ids and row.source == "yahoo"]
    if not due:
        return []
    from fin_monitor.sources.yahoo import FetchPolicy, YahooClient

    policy = home.config.yahoo.model_dump()
    url = policy.pop("url")
    with explained(home.data):
        client = YahooClient(home.data / "yahoo-cache", FetchPolicy(**policy), url, len(due))
    queue = FetchQueue(due)
    fetched: list[Fetched] = []
    while queue and not queue.given_up and not client.out_of_time:
        progress(len(due) - len(queue), len(due))
        series = queue.take()
        try:
            fetched.append(_fetch_one(writer, client, series))
        except FetchError as error:
            queue.failed(series, error)
            with connection.begin():
                fail(writer, series, str(error))
                tried = {"fetch_tried_at": runs.now(), "fetch_failures": series.fetch_failures + 1}
                watchlist.change(connection, series.id, **tried)
        else:
            queue.succeeded()
    with connection.begin():
        for missed in queue.left:
            fail(writer, missed, queue.why_left(missed))
    return fetched


def _fetch_one(writer: Writer, client: "YahooClient", series: Series) -> Fetched:
    """No transaction is open during the requests: a server may end one that idles, and it holds up others.

    The writer's lock keeps the stored prices as they are meanwhile.
    """
    connection = writer.connection
    with connection.begin():
        stored = load_rows(connection, series, with_inputs=False)
    merged = client.update(series.symbol, stored.values if stored else None)
    with connection.begin():
        watchlist.change(connection, series.id, fetch_tried_at=runs.now(), fetch_error=None, fetch_failures=0)
        found = store_rows(connection, series, Rows(merged.bars), stored)
        if found is not None:
            refresh_dependants(connection, [series.id])
        if stored is not None:
            announce(writer, series, found or [])
    return Fetched(series.symbol, merged.added, merged.rescaled or merged.corrected > 0, tuple(found or ()))


def announce(writer: Writer, series: Series, notices: Sequence[Notice]) -> None:
    """A false move in a series that is being monitored is news; its distant past on arrival is not."""
    for notice in notices:
        if notice.quarantined and not notice.in_doubt:
            outbox.add(writer.connection, series, "data", notice.message, "a false move", day=notice.date)


def fail(writer: Writer, series: Series, message: str) -> None:
    writer.failures[series.symbol] = message
    watchlist.change(writer.connection, series.id, fetch_error=message)
