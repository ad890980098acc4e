"""A replay's outcome into the store. Nothing logged is deleted: what no longer holds is marked superseded."""

from collections.abc import Mapping, Sequence
from datetime import date

from sqlalchemy import Connection

from fin_monitor.charts.chart import Question, Side
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.replay import Replay
from fin_monitor.home import alarm_log
from fin_monitor.home.records import LoggedAlarm, Position, design_text, read_alarm, read_design, state_text
from fin_monitor.scan.planning import Plan, Wait
from fin_monitor.store import alarms, designs, outbox, watchlist
from fin_monitor.store.watchlist import Series


def save_replay(connection: Connection, run_id: int, plan: Plan, result: Replay) -> int:
    """Returns the number of alarms raised."""
    series, through = plan.series, plan.history.day(-1)
    redo = {design_text(read_design(row.design)): row.id for row in plan.redo}
    # By the last date before each takes over.
    design_ids = {} if plan.resume_id is None else {date.min: plan.resume_id}
    for period in result.periods:
        text, entry, end = design_text(period.design), state_text(period.entry), period.design.baseline_end
        if text in redo:
            design_ids[end] = redo.pop(text)
            designs.change(connection, design_ids[end], entry=entry)
        else:
            design_ids[end] = designs.add(
                connection,
                series_id=series.id,
                run_id=run_id,
                baseline_end=end,
                reason=period.reason,
                design=text,
                entry=entry,
            )
    for design_id in redo.values():
        designs.change(connection, design_id, superseded=True)

    found = [
        (alarm, design_ids[max(end for end in design_ids if end < alarm.date)]) for alarm in result.alarms
    ]
    raised = _reconcile(connection, series, plan.cut, found, result.closed, (run_id, through))
    position = Position(
        design_ids[max(design_ids)], result.design, through, result.state, plan.history.values
    )
    designs.set_state(connection, series.id, position.row(series.id))
    watchlist.change(
        connection, series.id, since=plan.since, restated_from=None, scan_error=None, waiting=None
    )
    return raised


def save_wait(connection: Connection, run_id: int, series: Series, wait: Wait) -> None:
    for row in wait.redo:
        designs.change(connection, row.id, superseded=True)
    if wait.redo:
        _reconcile(connection, series, wait.cut, [], {}, (run_id, wait.cut))
        designs.set_state(connection, series.id, None)
    values = {"since": wait.since, "restated_from": None, "scan_error": None, "waiting": wait.message}
    if any(getattr(series, name) != value for name, value in values.items()):
        watchlist.change(connection, series.id, **values)


def _reconcile(
    connection: Connection,
    series: Series,
    cut: date,
    found: Sequence[tuple[Alarm, int]],
    closed: Mapping[tuple[Question, Side], date],
    seen: tuple[int, date],
) -> int:
    """Make the alarms after ``cut`` those ``found`` (each with its design's id), seen by a run on a date."""
    later: dict[tuple[date, Side], LoggedAlarm] = {}
    for logged in map(read_alarm, alarms.load(connection, series_id=series.id)):
        alarm = logged.alarm
        if alarm.date > cut:
            later[alarm.date, alarm.direction] = logged
        elif not logged.superseded and (alarm.end_date is None or alarm.end_date > cut):
            alarms.change(connection, logged.id, end_date=closed.get((alarm.kind, alarm.direction)))

    raised = 0
    for alarm, design_id in found:
        values = alarm.as_json() | {"design_id": design_id, "superseded": False}
        del values["symbol"]
        known = later.pop((alarm.date, alarm.direction), None)
        if known is None:
            alarm_id = alarms.add(
                connection, values | {"series_id": series.id, "run_id": seen[0], "seen_on": seen[1]}
            )
        else:
            alarm_id = known.id
            alarms.change(connection, alarm_id, **values)
        if known is None or known.superseded:
            alarm_log.record(
                connection, "restored" if known else "alarm", LoggedAlarm(alarm_id, alarm, seen[1])
            )
            outbox.add(connection, "alarm", f"#{alarm_id} {alarm}", alarm_id)
            raised += 1

    for logged in later.values():
        if not logged.superseded:
            alarms.change(connection, logged.id, superseded=True)
            alarm_log.record(connection, "superseded", logged)
            what = f"#{logged.id} {series.symbol}: {logged.alarm.direction} on {logged.alarm.date}"
            outbox.add(connection, "superseded", f"{what} no longer holds, since the data was restated.")
    return raised
