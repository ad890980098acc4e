"""Restatements are all kept. They are news if they are large, or change an exception or a verdict."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.monitored import load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import read_alarm
from fin_monitor.questions.promise.judging import judge
from fin_monitor.questions.var import QUESTION as VAR
from fin_monitor.questions.var.forecasts import Forecasts
from fin_monitor.record import Record
from fin_monitor.sources.rows.restatements import Restatement, in_words
from fin_monitor.store import alarms, designs, notes, outbox, restatements
from fin_monitor.store.watchlist import Series
from fin_monitor.words import listed


class Judged(NamedTuple):
    """What a series' data has come to so far. ``exceptions`` are to its VaR."""

    exceptions: frozenset[date] = frozenset()
    verdict: str | None = None


def judged(connection: Connection, home: Home, series: Series) -> Judged:
    """Up to the last date that ``series`` had, so that rows which come after it make no difference."""
    history, exceptions = load_record(connection, series.id).through(series.last_date or date.min), []
    with suppress(InputError):  # The next scan reports settings that fail.
        settings = home.config.settings(series.symbol, Flags.stored(series.overrides))
        if VAR.is_asked(settings) and len(history):
            forecasts = Forecasts.of(history, settings)
            exceptions = history.dates[forecasts.rows[forecasts.exceptions]].tolist()
    return Judged(frozenset(exceptions), _verdict(connection, series, history))


def _verdict(connection: Connection, series: Series, history: Record) -> str | None:
    for stored in designs.load_states(connection, [series.id]).values():
        at = Position.read(*stored)
        if (promise := at.design.promise) is not None and len(history := history.through(at.through)):
            row = alarms.latest_between(connection, series.id, "shortfall", promise.after, at.through)
            in_episode, alarm = at.state.is_open("shortfall", "down"), read_alarm(row).alarm if row else None
            return judge(at.design, history, in_episode=in_episode, alarm=alarm).words
    return None


def consequences(before: Judged, after: Judged) -> Iterator[str]:
    for verb, days in (
        ("removes", before.exceptions - after.exceptions),
        ("makes", after.exceptions - before.exceptions),
    ):
        if days:
            what = "the VaR exception" if verb == "removes" else "a VaR exception"
            yield f"That {verb} {what} of {listed([*map(str, sorted(days))], 5)}."
    if before.verdict and after.verdict and before.verdict != after.verdict:
        yield f"That changes its verdict from {before.verdict} to {after.verdict}."


def news_of(changes: Sequence[Restatement], effects: Sequence[str] = ()) -> str | None:
    told = [one for one in changes if one.is_large or effects]
    return " ".join([in_words(told), *effects]) if told else None


def keep(
    connection: Connection, series: Series, file: str, changes: Sequence[Restatement], effects: Sequence[str]
) -> None:
    """Those who read the digest or the pages do not see an import's warnings."""
    news = news_of(changes, effects)
    record(connection, series, file, changes, are_told=news is not None)
    if news:
        outbox.add(connection, "data", f"{series.symbol}: {news}", about=series.id)
        notes.add(connection, series.id, news, None, series.last_date)


def record(
    connection: Connection, series: Series, file: str, changes: Sequence[Restatement], *, are_told: bool
) -> None:
    rows = (
        {"date": one.date, "column_name": one.column, "old_value": one.old, "new_value": one.new}
        | {"change": one.change, "told": are_told}
        for one in changes
    )
    restatements.add(connection, series.id, file, rows)
