"""Making the logged alarms of a series' era those of a replay, without losing or repeating one."""

from collections.abc import Mapping
from datetime import date

from sqlalchemy import Connection

from fin_monitor.charts.episodes import LONGEST_EPISODE
from fin_monitor.engine.alarm import Alarm, course_of
from fin_monitor.engine.replay import End, Replay
from fin_monitor.home import alarm_log
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.scan.planning import Plan
from fin_monitor.store import alarms, outbox
from fin_monitor.store.watchlist import Series


def reconcile(
    connection: Connection, run_id: int, plan: Plan, result: Replay, design_ids: Mapping[date, int]
) -> int:
    """``design_ids`` are by the last date before each design takes over. Returns the number of alarms raised."""
    logged, resumed_after = _of_era(connection, plan.series), plan.resume.after if plan.resume else date.min
    kept = [
        one
        for one in logged
        if not one.superseded and one.alarm.date <= max(resumed_after, plan.keep_through)
    ]
    # One that was acknowledged is not raised again only because this release finds its episode on another day.
    rows = alarms.load(connection, series_id=plan.series.id) if plan.earlier_release else ()
    earlier = {
        row["id"] for row in rows if row["design_id"] in plan.earlier_release and row["acknowledged_at"]
    }
    standing = [
        one
        for one in logged
        if one.id in earlier
        and not one.superseded
        and any(_overlap(one.alarm, other) for other in result.alarms)
    ]
    kept += [one for one in standing if one not in kept]
    others = {_identity(one.alarm): one for one in logged if one not in kept}

    # Each episode of the replay has one logged alarm, which takes its end. First those that were open as it began.
    ends: dict[int, End | None] = {}
    for question, side, _ in plan.resume.state.episodes if plan.resume else ():
        alike = [
            one
            for one in kept
            if _identity(one.alarm)[1:] == (question, side) and one.alarm.date <= resumed_after
        ]
        if alike:
            ends[max(alike, key=lambda one: one.alarm.end_date or date.max).id] = result.closed.get(
                (question, side)
            )

    raised, replayed = 0, set(map(_identity, result.alarms))
    for alarm in result.alarms:
        same = [one for one in kept if _identity(one.alarm) == _identity(alarm)]
        if not same and (alarm.date <= plan.keep_through or standing):
            # Other settings, or an earlier release's rules, may have logged the same episode from another day.
            candidates = kept if alarm.date <= plan.keep_through else standing
            free = (one for one in candidates if one.id not in ends and _identity(one.alarm) not in replayed)
            same = [one for one in free if _overlap(one.alarm, alarm)]
        if same:
            ends[same[0].id] = _end_of(alarm)
        elif (alarm.end_date or date.max) >= plan.new_from:
            design_id = design_ids[
                max((day for day in design_ids if day < alarm.date), default=min(design_ids))
            ]
            known = others.pop(_identity(alarm), None)
            raised += _save(connection, run_id, plan, alarm, design_id, known)

    for one in kept:
        ending = one.alarm.ending or ("upgraded" if plan.is_upgrade else "settings")
        end = ends.get(one.id, End(one.alarm.end_date or plan.keep_through, ending))
        was, now = one.alarm.end_date or date.max, end.day if end else date.max
        if was != now and max(was, now) >= plan.new_from:
            alarms.change(
                connection, one.id, end_date=end and max(end.day, one.alarm.date), ending=end and end.ending
            )
            _tell_if_lasted(connection, plan.series, one.alarm, end)
            if end is not None and end.ending is None and one.alarm.end_date is None:
                _tell_of_end(connection, plan, result, one, end.day)
    for one in others.values():
        _supersede(connection, plan.series, one)
    return raised


def supersede_era(connection: Connection, series: Series) -> None:
    for logged in _of_era(connection, series):
        _supersede(connection, series, logged)


def _of_era(connection: Connection, series: Series) -> list[LoggedAlarm]:
    return [
        read_alarm(row) for row in alarms.load(connection, series_id=series.id) if row["era"] == series.era
    ]


def _end_of(alarm: Alarm) -> End | None:
    return None if alarm.end_date is None else End(alarm.end_date, alarm.ending)


def _identity(alarm: Alarm) -> tuple[date, str, str]:
    return alarm.date, alarm.kind, alarm.direction


def _overlap(one: Alarm, other: Alarm) -> bool:
    first_end = min(one.end_date or date.max, other.end_date or date.max)
    is_alike = _identity(one)[1:] == _identity(other)[1:] and one.is_ruin == other.is_ruin
    return is_alike and max(one.date, other.date) <= first_end


def _save(
    connection: Connection, run_id: int, plan: Plan, alarm: Alarm, design_id: int, known: LoggedAlarm | None
) -> bool:
    """Tells whether the alarm is news: new, or back after it was superseded."""
    series, seen_on = plan.series, plan.history.day(-1)
    values = vars(alarm) | {"design_id": design_id, "superseded": False}
    del values["symbol"]
    if known is None:
        about = {"series_id": series.id, "era": series.era, "run_id": run_id, "seen_on": seen_on}
        alarm_id = alarms.add(connection, values | about)
    else:
        alarm_id = known.id
        alarms.change(connection, alarm_id, **values)
    if known is None or known.alarm.ending != alarm.ending:
        _tell_if_lasted(connection, series, alarm, _end_of(alarm))
    if known is not None and not known.superseded:
        return False
    alarm_log.record(connection, "restored" if known else "alarm", LoggedAlarm(alarm_id, alarm, seen_on))
    if known is not None and known.acknowledged_at is not None:
        said = "an acknowledged alarm holds again, and is restored."
        outbox.add(
            connection, series, "superseded", said, "alarm restored", subject=f"#{alarm_id} {alarm.symbol}"
        )
        return False
    outbox.add(
        connection,
        series,
        "alarm",
        alarm.account,
        alarm.finding,
        subject=f"#{alarm_id} {alarm.name}",
        alarm_id=alarm_id,
    )
    return True


def _supersede(connection: Connection, series: Series, logged: LoggedAlarm) -> None:
    if not logged.superseded:
        alarms.change(connection, logged.id, superseded=True)
        alarm_log.record(connection, "superseded", logged)
        why = "since the data was restated or its mandate has changed"
        said = f"{logged.alarm.finding} on {logged.alarm.date} no longer holds, {why}."
        outbox.add(
            connection, series, "superseded", said, "alarm withdrawn", subject=f"#{logged.id} {series.symbol}"
        )


def _tell_of_end(connection: Connection, plan: Plan, result: Replay, logged: LoggedAlarm, day: date) -> None:
    alarm = logged.alarm
    course = (
        course_of(alarm, plan.history.through(day), result.design)
        if alarm.kind in result.design.questions
        else None
    )
    said = f"the episode of {alarm.date} ({alarm.finding}) ended on {day}."
    said += f" From {course.first}: {course.text}." if course else ""
    outbox.add(connection, plan.series, "episode", said, "episode ended", subject=logged.subject)


def _tell_if_lasted(connection: Connection, series: Series, alarm: Alarm, end: End | None) -> None:
    if end is not None and end.ending == "lasted":
        said = (
            f"the {alarm.direction} episode of {alarm.date} had lasted {LONGEST_EPISODE} years by {end.day}, so it is "
            "taken as the new normal. The baseline now leaves out the time before it."
        )
        outbox.add(connection, series, "episode", said, "episode ended")
