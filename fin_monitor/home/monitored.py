"""A stored series' returns as the charts see them, computed from its bars. Nothing here writes."""

from typing import cast

from sqlalchemy import Connection

from fin_monitor.data import Bars, Dating, Returns
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.relative import Relative, Side, relative_returns
from fin_monitor.sources.returns import derive_returns
from fin_monitor.store import history, notices, watchlist
from fin_monitor.store.watchlist import Series


def monitored_returns(
    connection: Connection, series: Series, benchmark_id: int | None, beta: str | None
) -> Returns | None:
    """The series' returns under any benchmark and stored beta, such as an earlier era's. None without data."""
    if (own := load_side(connection, series)) is None:
        return None
    relative = Benchmarks(connection).relative(series._replace(benchmark_id=benchmark_id, beta=beta), own)
    return relative.returns if relative else own.returns


def load_side(connection: Connection, series: Series) -> Side | None:
    """The series' bars and returns without regard to any benchmark."""
    bars = history.load_bars(connection, series.id, series.kind)
    if bars is None:
        return None
    released = {stored.notice.date for stored in notices.load(connection, series.id) if stored.released}
    return side_of(series, bars, derive_returns(bars, released)[0])


def side_of(series: Series, bars: Bars, returns: Returns) -> Side:
    return Side(series.symbol, bars, returns, cast("Dating | None", series.dating))


class Benchmarks:
    """Reads a benchmark once for all the series that share it. Use it within one transaction."""

    # Enough for a benchmark a sector, and little memory where each series has its own.
    _KEPT = 64

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._sides: dict[int, Side | None] = {}

    def side(self, series_id: int) -> Side | None:
        if series_id not in self._sides:
            if len(self._sides) == self._KEPT:
                self.forget(next(iter(self._sides)))
            self._sides[series_id] = load_side(self._connection, watchlist.get(self._connection, series_id))
        return self._sides[series_id]

    def forget(self, series_id: int) -> None:
        """Call when a series' bars have changed."""
        self._sides.pop(series_id, None)

    def relative(self, series: Series, own: Side) -> Relative | None:
        """None for a series without a benchmark."""
        if series.benchmark_id is None:
            return None
        return relative_returns(own, self.side(series.benchmark_id), parse_beta(series.beta))
