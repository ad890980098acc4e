"""A replay's outcome into the store. Nothing logged is deleted: what no longer holds is marked superseded."""

from datetime import date

from sqlalchemy import Connection

from fin_monitor.engine.replay import Replay
from fin_monitor.home.position import Position, Tail
from fin_monitor.home.records import design_text, read_design, state_text
from fin_monitor.scan.planning import Plan, Wait
from fin_monitor.scan.reconciling import reconcile, supersede_era
from fin_monitor.store import alarms, designs, orders, outbox, restatements, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.words import listed


def save_replay(connection: Connection, run_id: int, plan: Plan, result: Replay) -> int:
    """Returns the number of alarms raised."""
    series = plan.series
    # A superseded design that is made again is restored. Of equal ones the live one comes last, and counts.
    in_order = sorted(plan.redo, key=lambda row: not row.superseded)
    known, unused = (
        {design_text(read_design(row.design)): row.id for row in in_order},
        {row.id: row for row in in_order},
    )
    # By the last date before each takes over.
    design_ids = {date.min: plan.resume.design_id} if plan.resume else {}
    for period in result.periods:
        text, end = design_text(period.design), period.design.baseline_end
        values = {"entry": state_text(period.entry), "reason": period.reason, "superseded": False}
        # Of designs that take over on one day the one with the highest id is in force, so that must be this one.
        if text in known and not (
            plan.resume and plan.resume.after == end and known[text] < plan.resume.design_id
        ):
            design_ids[end] = unused.pop(known.pop(text)).id
            designs.change(connection, design_ids[end], **values)
        else:
            about = {"series_id": series.id, "run_id": run_id, "era": series.era, "baseline_end": end}
            design_ids[end] = designs.add(connection, design=text, **about, **values)
    for row in unused.values():
        if not row.superseded:
            designs.change(connection, row.id, superseded=True)

    standing = _standing_alarms(connection, series)
    raised = reconcile(connection, run_id, plan, result, design_ids)
    if series.restated_from is not None and _standing_alarms(connection, series) != standing:
        _tell_of_slight_restatements(connection, series, series.restated_from)
    tail = Tail.of(plan.history, result.design, plan.history.drawdown())
    position = Position(design_ids[max(design_ids)], result.design, plan.history.day(-1), result.state, tail)
    designs.set_state(connection, series.id, position.row(series.id))
    orders.replace(connection, series.id, [order.row() for order in plan.orders])
    watchlist.change(
        connection, series.id, since=plan.since, restated_from=None, scan_error=None, waiting=None
    )
    return raised


def _standing_alarms(connection: Connection, series: Series) -> set[int]:
    logged = alarms.load(connection, series_id=series.id) if series.restated_from else ()
    return {row["id"] for row in logged if not row["superseded"]}


def _tell_of_slight_restatements(connection: Connection, series: Series, since: date) -> None:
    if changes := restatements.take_untold(connection, series.id, since):
        said = f"Restated, which may be why its alarms have changed: {listed(changes, 3)}."
        outbox.add(connection, series, "data", said, "restated")


def save_wait(connection: Connection, series: Series, wait: Wait) -> None:
    if live := [row for row in wait.redo if not row.superseded]:
        for row in live:
            designs.change(connection, row.id, superseded=True)
        supersede_era(connection, series)
        designs.set_state(connection, series.id, None)
    values = {"since": wait.since, "restated_from": None, "scan_error": None, "waiting": wait.message}
    if any(getattr(series, name) != value for name, value in values.items()):
        watchlist.change(connection, series.id, **values)
