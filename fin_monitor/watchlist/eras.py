"""Eras. Returns with another definition, such as a new benchmark, are another series to the charts."""

from datetime import timedelta

from sqlalchemy import Connection

from fin_monitor.store import alarms, designs, watchlist


def end_era(connection: Connection, series_id: int) -> None:
    """Call before redefining a series' returns. Monitoring begins anew, and the past stays as it was logged."""
    for state, _ in designs.load_states(connection, [series_id]).values():
        for row in alarms.load(connection, series_id=series_id):
            if row["end_date"] is None:
                alarms.change(connection, row["id"], end_date=state.through)
        designs.set_state(connection, series_id, None)
        watchlist.change(connection, series_id, since=state.through + timedelta(days=1))
