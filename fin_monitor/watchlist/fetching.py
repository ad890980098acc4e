"""Fetching the watchlist from Yahoo, those missed last time first."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from fin_monitor.data import Notice
from fin_monitor.exceptions import FetchError, OutageError, RateLimitError
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import choose
from fin_monitor.home.workers import Progress, no_progress
from fin_monitor.store import history, outbox, runs, watchlist
from fin_monitor.store.errors import explained
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.ingest import refresh_dependants, store_bars

# This many symbols in a row point at Yahoo and not at the symbols. Asking on would only lengthen a block.
_GIVE_UP = {
    RateLimitError: (2, "Not fetched: Yahoo is limiting requests. The next run starts with this series."),
    OutageError: (10, "Not fetched: Yahoo cannot be reached. The next run starts with this series."),
}
_OUT_OF_TIME = "Not fetched before the deadline (yahoo.deadline). The next run starts with this series."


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
    """Fetch those of ``chosen`` and of their benchmarks that come from Yahoo, each in a transaction."""
    connection = writer.connection
    ids = {series.id for series in chosen} | {series.benchmark_id for series in chosen}
    with connection.begin():
        due = [row for row in watchlist.everything(connection) if row.id in ids and row.source == "yahoo"]
    if not due:
        return []
    from fin_monitor.sources.yahoo import FetchPolicy, YahooClient

    policy = home.config.yahoo.model_dump()
    url = policy.pop("url")
    with explained(home.data):
        client = YahooClient(home.data / "yahoo-cache", FetchPolicy(**policy), url)
    due.sort(key=lambda row: (row.fetch_error is None, row.fetch_tried_at or datetime.min))
    fetched: list[Fetched] = []
    streak: list[type[FetchError]] = []
    for done, series in enumerate(due):
        progress(done, len(due))
        stops = [text for kind, (limit, text) in _GIVE_UP.items() if streak[-limit:] == [kind] * limit]
        if stops or client.out_of_time:
            with connection.begin():
                for missed in due[done:]:
                    _fail(writer, missed, stops[0] if stops else _OUT_OF_TIME)
            break
        with connection.begin():
            watchlist.change(connection, series.id, fetch_tried_at=runs.now())
            stored = history.load_bars(connection, series.id, series.kind)
            try:
                merged = client.update(series.symbol, stored)
            except FetchError as error:
                streak.append(type(error))
                _fail(writer, series, str(error))
                continue
            streak.clear()
            watchlist.change(connection, series.id, fetch_error=None)
            found = store_bars(connection, series, merged.bars, stored)
            if found is not None:
                refresh_dependants(connection, [series.id])
            if stored is not None:
                announce(writer, series, found or [])
        fetched.append(
            Fetched(series.symbol, merged.added, merged.rescaled or merged.corrected > 0, tuple(found or ()))
        )
    return fetched


def announce(writer: Writer, series: Series, notices: Sequence[Notice]) -> None:
    """A move withheld from a series that is being monitored is news; its distant past on arrival is not."""
    for notice in notices:
        if notice.quarantined:
            outbox.add(writer.connection, "data", f"{series.symbol}, {notice.date}: {notice.message}")


def _fail(writer: Writer, series: Series, message: str) -> None:
    message = message.removeprefix(f"{series.symbol}: ")
    writer.failures[series.symbol] = message
    watchlist.change(writer.connection, series.id, fetch_error=message)
    if series.fetch_error is None:
        outbox.add(writer.connection, "failure", f"{series.symbol}: {message}")
