"""The first scan of a series that an earlier release left."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.state import State
from fin_monitor.engine.views import view_for
from fin_monitor.home.config import Config
from fin_monitor.home.earlier_releases import verdict_shown
from fin_monitor.home.lookup import choose
from fin_monitor.home.monitored import load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import read_alarm, read_design
from fin_monitor.questions.promise.judging import judge
from fin_monitor.questions.promise.promises import terms_of
from fin_monitor.questions.promise.verdict import WORDS, Verdict, Word
from fin_monitor.record import Record
from fin_monitor.review.status import overview_of
from fin_monitor.standing.news import memory_text, told_of
from fin_monitor.store import alarms, designs, notices, watchlist
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.watchlist import Series
from fin_monitor.words import amount

# The findings of which earlier releases told as they arose, or which they showed and nobody needs a mail about.
_ALWAYS_TOLD = ("zone", "near", "unwatched")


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


def take_over_what_was_told(connection: Connection, config: Config) -> None:
    """What the user has heard from an earlier release is not told again. Its verdict is kept for `changed_verdict`."""
    earlier = [one for one in choose(connection, ()) if one.was_stale is not None and one.findings is None]
    moves = notices.unsettled(connection) if earlier else {}
    for series, row in zip(
        earlier, overview_of(connection, earlier, config).series if earlier else (), strict=True
    ):
        known, verdict = {*_ALWAYS_TOLD, *(["stale"] if series.was_stale else [])}, row.answer.verdict
        told = {
            one.notice.date
            for leg in (series.id, series.benchmark_id)
            for one in moves.get(leg or 0, ())
            if one.told
        }
        memory = {
            one.key: told_of(one, row.judged_through)
            for one in row.standing.findings
            if one.what in known
            or (one.what == "doubt" and one.since in told)
            or one.alarm_id
            or one.grade == "note"
            or (verdict and one.question == "shortfall")
        }
        before = verdict and _verdict_before(connection, series, verdict)
        watchlist.change(
            connection, series.id, findings=memory_text(memory), told=before and json.dumps(before)
        )


def changed_verdict(series: Series, now: Verdict | None) -> str | None:
    """News, if this release changes the verdict, or moves the figure by more than a tenth of its interval's width."""
    if not series.told or series.findings is None or now is None:
        return None
    word, realised = json.loads(series.told)
    if now.realised is None or now.low is None or now.high is None:
        return None
    has_moved = (
        realised is not None and now.has_rate and abs(now.realised - realised) > (now.high - now.low) / 10
    )
    if now.verdict == word and not has_moved:
        return None
    rate = "" if realised is None else f", at {amount(realised, now.unit)} a year"
    return (
        f"{now.words}, having delivered {now.delivered}. This version judges a promise on the whole record "
        f"since its start; the last one said {WORDS[word]}{rate}."
    )


def _verdict_before(connection: Connection, series: Series, now: Verdict) -> tuple[Word, float | None] | None:
    """With the return a year that went with it. Version 1.2 judged a promise from where its chart began."""
    stored = designs.load_states(connection, [series.id])[series.id]
    at = Position.read(*stored)
    assert at.design.promise is not None
    after, in_episode = at.design.promise.after, at.state.is_open("shortfall", "down")
    row = alarms.latest_between(connection, series.id, "shortfall", after, at.through)
    if at.design.is_outdated:
        return verdict_shown(stored[0].state, at.design, in_episode=in_episode, has_alarmed=row is not None)
    if now.since == after:
        return None
    record = load_record(connection, series.id).through(at.through)
    before = judge(
        at.design, record, after, in_episode=in_episode, alarm=read_alarm(row).alarm if row else None
    )
    return before.verdict, before.realised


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
