"""The first scan of a series that an earlier release left."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.replay import Replay
from fin_monitor.engine.state import State
from fin_monitor.engine.views import view_for
from fin_monitor.home.earlier_releases import verdict_shown
from fin_monitor.home.position import Position
from fin_monitor.home.records import read_alarm, read_design
from fin_monitor.questions.promise.judging import judge
from fin_monitor.questions.promise.promises import terms_of
from fin_monitor.questions.promise.verdict import WORDS, Word
from fin_monitor.record import Record
from fin_monitor.store import alarms, designs, outbox
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.watchlist import Series
from fin_monitor.words import amount

Shown = tuple[Word, float]
"""A verdict, and the return a year that went with it."""


def outdated_from(position: Position, live: Sequence[StoredDesign]) -> date | None:
    """Promises that version 1.1 judged are judged again from their start. It left no series a tail."""
    designed = (read_design(row.design) for row in (live if position.tail is None else ()))
    return min((design.baseline_end for design in designed if design.is_outdated), default=None)


def with_the_promise(stored: Sequence[StoredDesign], settings: Settings) -> frozenset[int]:
    """The designs of version 1.1 that judged this same promise. Its shortfall comes on another day now."""
    read = {row.id: read_design(row.design) for row in stored}
    same = terms_of(settings)
    return frozenset(
        key for key, design in read.items() if design.is_outdated and terms_of(design.settings) == same
    )


def verdict_before(connection: Connection, series: Series, position: Position) -> Shown | None:
    if (promise := position.design.promise) is None:
        return None
    return verdict_shown(
        designs.load_states(connection, [series.id])[series.id][0].state,
        position.design,
        in_episode=position.state.is_open("shortfall", "down"),
        has_alarmed=bool(
            alarms.latest_between(connection, series.id, "shortfall", promise.after, position.through)
        ),
    )


def tell_if_verdict_changed(
    connection: Connection, series: Series, record: Record, result: Replay, before: Shown
) -> None:
    """It is news too if the figure has moved by more than a tenth of its interval's width."""
    if (promise := result.design.promise) is None:
        return
    (word, realised), in_episode = before, result.state.is_open("shortfall", "down")
    row = alarms.latest_between(connection, series.id, "shortfall", promise.after, record.day(-1))
    now = judge(result.design, record, in_episode=in_episode, alarm=read_alarm(row).alarm if row else None)
    if now.realised is None or now.low is None or now.high is None:
        return
    if now.verdict != word or (now.has_rate and abs(now.realised - realised) > (now.high - now.low) / 10):
        outbox.add(
            connection,
            "verdict",
            f"{series.symbol}: {now.words}, having delivered {now.delivered}. This version judges a promise "
            f"on the whole record; the last one said {WORDS[word]}, at {amount(realised, now.unit)} a year.",
            about=series.id,
        )


def with_episode_ages(connection: Connection, series: Series, record: Record, position: Position) -> State:
    """A state of schema 0001, which does not count what was monitored, does not say when its episodes began."""
    state = position.state
    if state.monitored is not None or not state.episodes:
        return state
    logged = map(read_alarm, alarms.load(connection, series_id=series.id))
    opened = {one.alarm.direction: one.alarm for one in logged if not (one.alarm.end_date or one.superseded)}
    signs = view_for(record, position.design)
    now = signs.count_through(position.through)
    episodes = tuple(
        one._replace(age=now - signs.count_through(opened[one.side].date)) if one.side in opened else one
        for one in state.episodes
    )
    changed_on = max((alarm.change_date for alarm in opened.values()), default=None)
    return replace(state, episodes=episodes, changed_on=changed_on)
