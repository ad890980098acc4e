"""Settling a move: the user says that it was real, or that it was false."""

from datetime import date

from fin_monitor.data import Status
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import named
from fin_monitor.home.monitored import load_leg
from fin_monitor.sources.returns import can_be_settled
from fin_monitor.store import notices
from fin_monitor.watchlist.ingest import refresh_dependants, refresh_outdated, refresh_returns


def settle(home: Home, symbol: str, day: date, *, real: bool, undo: bool = False) -> str:
    """Count a withheld move after all, or leave one out for good. The next scan replays from there."""
    with home.run("release" if real else "dismiss") as writer, writer.connection.begin():
        connection = writer.connection
        refresh_outdated(connection)
        series = named(connection, symbol)
        found = [one for one in notices.of_checks(connection, series.id, day) if one.notice.date == day]
        kinds = [
            one.notice.kind for one in found if can_be_settled(one.notice, real=real and not one.dismissed)
        ]
        if not kinds:
            what = "quarantined move" if real else "move with a notice"
            raise InputError(
                f"{series.symbol} has no {what} on {day}: `fin-monitor notices` lists the dates."
            )
        notices.mark(
            connection, series.id, day, kinds, released=real and not undo, dismissed=not (real or undo)
        )
        if real and not undo and (side := load_leg(connection, series)) is not None:
            returns = side.returns.through(day)
            if returns.status[-1] == Status.QUARANTINED.value and returns.recorded[-1] == 0:
                raise InputError(
                    f"No return can be computed for {series.symbol} on {day}, so there is nothing to release. "
                    "Import the right prices instead."
                )
        refresh_returns(connection, series)
        refresh_dependants(connection, [series.id])
    return series.symbol
