"""From the symbols a user types to stored series."""

import difflib
from collections.abc import Sequence

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series


def choose(connection: Connection, symbols: Sequence[str]) -> list[Series]:
    """The series named, watched or not; with none named, the watchlist."""
    if not symbols:
        return [series for series in watchlist.everything(connection) if series.watched]
    return list(dict.fromkeys(named(connection, symbol) for symbol in symbols))


def named(connection: Connection, symbol: str) -> Series:
    if (found := watchlist.find(connection, symbol.strip())) is not None:
        return found
    known = {series.symbol.casefold(): series.symbol for series in watchlist.everything(connection)}
    close = difflib.get_close_matches(symbol.casefold(), known, 1)
    remedy = f"did you mean {known[close[0]]}?" if close else "`fin-monitor status` lists the watchlist."
    raise InputError(f"There is no series {symbol}: {remedy}")
