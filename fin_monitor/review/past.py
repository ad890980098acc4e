"""A series on a past day, with the returns of the era that it was in."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.data import Returns
from fin_monitor.home.monitored import monitored_returns
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.store import eras, history
from fin_monitor.store.watchlist import Series


class EraReturns(NamedTuple):
    returns: Returns
    benchmark_id: int | None


def era_returns(connection: Connection, series: Series, number: int, through: date) -> EraReturns | None:
    """None if the era's returns can no longer be worked out."""
    if number == series.era:
        return EraReturns(history.load_returns(connection, series.id).through(through), series.benchmark_id)
    era = eras.of_series(connection, series.id).get(number)
    returns = monitored_returns(connection, series, era.benchmark_id, era.beta) if era else None
    return (
        EraReturns(returns.through(min(through, era.through)), era.benchmark_id) if era and returns else None
    )


def as_it_stood(logged: LoggedAlarm, day: date | None) -> LoggedAlarm | None:
    if day is None:
        return logged
    alarm = logged.alarm
    if alarm.date > day:
        return None
    if alarm.end_date is not None and alarm.end_date > day:
        alarm = replace(alarm, end_date=None, ending=None)
    # A catch-up after that day must not make its month-old alarms new on it.
    logged = replace(logged, alarm=alarm, seen_on=logged.seen_on if logged.seen_on <= day else alarm.date)
    if logged.acknowledged_at is not None and logged.acknowledged_at.date() > day:
        return replace(logged, acknowledged_at=None, note=None, acknowledged_by=None)
    return logged
