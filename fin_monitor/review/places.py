"""How far each series has been scanned, or had been on a past day."""

from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.engine.state import State
from fin_monitor.engine.traces import state_at_end
from fin_monitor.engine.views import view_for
from fin_monitor.home.monitored import load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import read_period
from fin_monitor.record import Record
from fin_monitor.review.past import era_returns
from fin_monitor.store import columns, designs
from fin_monitor.store.rows import batches
from fin_monitor.store.watchlist import Series


class Place(NamedTuple):
    """A series at its last scanned date, with its record up to that: all of it, or the latest part."""

    design: Design
    through: date
    history: Record
    drawdown: float
    state: State
    era: int
    benchmark_id: int | None


def places_now(connection: Connection, chosen: list[Series]) -> dict[int, Place]:
    places = {}
    for batch in batches(chosen):
        stored = designs.load_states(connection, [series.id for series in batch])
        for series in batch:
            if series.id in stored:
                at = Position.read(*stored[series.id])
                if at.tail is not None:
                    rows, drawdown = at.tail
                else:
                    rows = load_record(connection, series.id).through(at.through)
                    drawdown = rows.drawdown()
                if _fills_windows(rows, at.design) and _has_what_was_monitored(series, rows, at):
                    places[series.id] = Place(
                        at.design, at.through, rows, drawdown, at.state, series.era, series.benchmark_id
                    )
    return places


def places_on(
    connection: Connection, chosen: list[Series], now: dict[int, Place], day: date
) -> dict[int, Place]:
    places, in_force = {}, designs.in_force(connection, day)
    for series in chosen:
        if (row := in_force.get(series.id)) is None:
            continue
        through = min(day, now[series.id].through) if series.id in now else day
        if (found := era_returns(connection, series, row.era, through)) is None:
            continue
        period, record = (
            read_period(row),
            Record.of(found.returns).with_inputs(columns.load_inputs(connection, series.id)),
        )
        if _fills_windows(record.through(row.baseline_end), period.design):
            state = state_at_end(record, period)
            places[series.id] = Place(
                period.design, record.day(-1), record, record.drawdown(), state, row.era, found.benchmark_id
            )
    return places


def _fills_windows(record: Record, design: Design) -> bool:
    """It may have been replaced by a shorter one since the design was made."""
    if record.known_cadence is not None:
        return True
    return (len(record) > 0 or not design.lead.needs_baseline) and all(
        len(view_for(record, design, chart.question)) >= chart.lookback for chart in design.charts
    )


def _has_what_was_monitored(series: Series, record: Record, at: Position) -> bool:
    """Until a scan has replayed it, a saved state may be that of a longer record."""
    if series.restated_from is None or at.tail is not None:
        return True
    return int((view_for(record, at.design).rows >= 0).sum()) >= (at.state.monitored or 0)
