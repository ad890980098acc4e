"""Word that an open episode has become much worse, once for each such step."""

from sqlalchemy import Connection

from fin_monitor.review.alarms import with_courses
from fin_monitor.store import alarms, outbox

# In logarithms. A step doubles the harm that was last told, but is at least the one and need not exceed the other.
_LEAST_STEP, _FULL_STEP = 0.03, 0.15


def tell_if_worse(connection: Connection) -> None:
    """An episode that is met for the first time is news as an alarm, and its steps count from today.

    One fall may be in several episodes of a series. It is told once a scan, and by a shift's only if there is no other.
    """
    rows = alarms.load_open(connection)
    pairs = sorted(zip(rows, with_courses(connection, rows), strict=True), key=lambda pair: pair[1].rank)
    with_others = {logged.alarm.symbol for _, logged in pairs if not logged.alarm.question.accepts_change}
    told: set[str] = set()
    for row, logged in pairs:
        alarm, course, before = logged.alarm, logged.course, row["harm_told"]
        if course is None or alarm.direction == "up":
            continue
        is_worse = before is not None and course.harm >= before + min(max(before, _LEAST_STEP), _FULL_STEP)
        if is_worse or before is None:
            alarms.change(connection, logged.id, harm_told=course.worst)
        if (
            is_worse
            and alarm.symbol not in told
            and not (alarm.question.accepts_change and alarm.symbol in with_others)
        ):
            told.add(alarm.symbol)
            outbox.add(
                connection,
                "worse",
                f"#{logged.id} {alarm.name}: now {course.text}, as of {logged.through}. At the alarm for "
                f"{alarm.finding}, on {alarm.date}: {alarm.fact}.",
                about=row["series_id"],
            )
