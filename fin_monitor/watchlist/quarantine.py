"""Releasing a quarantined move."""

from datetime import date

import numpy as np

from fin_monitor.data import Status
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import named
from fin_monitor.home.monitored import load_side
from fin_monitor.store import notices
from fin_monitor.watchlist.ingest import refresh_dependants, refresh_returns


def release(home: Home, symbol: str, day: date, *, undo: bool = False) -> str:
    """Score a quarantined move after all, or withhold it again. The next scan replays from there."""
    with home.run("release") as writer, writer.connection.begin():
        connection = writer.connection
        series = named(connection, symbol)
        if not notices.set_released(connection, series.id, day, released=not undo):
            raise InputError(
                f"{series.symbol} has no quarantined move on {day}: `fin-monitor notices` lists the dates."
            )
        side = load_side(connection, series)
        status = side.returns.status[side.returns.dates == np.datetime64(day)] if side else []
        if not undo and Status.QUARANTINED.value in status:
            raise InputError(
                f"No return can be computed for {series.symbol} on {day}, so there is nothing to release. "
                "Import the right prices instead."
            )
        refresh_returns(connection, series)
        refresh_dependants(connection, [series.id])
    return series.symbol
