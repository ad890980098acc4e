"""Eras. Returns with another definition, such as a new benchmark, are another series to the charts."""

from datetime import timedelta

from sqlalchemy import Connection

from fin_monitor.data import Beta
from fin_monitor.home.records import PROVISIONAL, Order, read_period
from fin_monitor.sources.beta import parse_beta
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


def put_back_era(connection: Connection, series_id: int, benchmark_id: int | None, beta: Beta | None) -> None:
    """Call after `end_era`. If the new definition is one that has only just been left, its era goes on."""
    series, stored = watchlist.get(connection, series_id), designs.of_series(connection, series_id)
    for era in reversed(eras.of_series(connection, series_id).values()):
        live = [row for row in stored if row.era == era.number and not row.superseded]
        betas = {1.0 if one is None else one for one in (beta, parse_beta(era.beta))}
        is_recent = series.since is not None and series.since <= era.through + PROVISIONAL
        if era.benchmark_id == benchmark_id and len(betas) == 1 and live and is_recent:
            for row in (row for row in stored if row.era > era.number):
                designs.change(connection, row.id, superseded=True)
            eras.reopen(connection, era, series.era)
            asked_for = [period for period in map(read_period, live) if period.reason != "refit"]
            given = [
                Order(one.design.baseline_end, one.reason, one.design.settings).row() for one in asked_for
            ]
            orders.replace(connection, series_id, given)
            watchlist.change(connection, series_id, since=live[0].baseline_end + timedelta(days=1))
            return
