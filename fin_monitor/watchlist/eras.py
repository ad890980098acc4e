"""Eras. Returns with another definition, such as a new benchmark, are another series to the charts."""

from datetime import timedelta

from sqlalchemy import Connection

from fin_monitor.store import alarms, designs, eras, orders, watchlist


def end_era(connection: Connection, series_id: int) -> None:
    """Call before redefining a series' returns. Monitoring begins anew, and the past stays as it was logged."""
    series = watchlist.get(connection, series_id)
    for state, _ in designs.load_states(connection, [series_id]).values():
        for row in alarms.load(connection, series_id=series_id):
            if row["end_date"] is None and not row["superseded"]:
                alarms.change(connection, row["id"], end_date=state.through, ending="redefined")
        eras.add(connection, eras.Era(series_id, series.era, state.through, series.benchmark_id, series.beta))
        designs.set_state(connection, series_id, None)
        orders.replace(connection, series_id, ())
        watchlist.change(connection, series_id, era=series.era + 1, since=state.through + timedelta(days=1))
