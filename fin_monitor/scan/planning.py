"""What the engine has to do for a stored series: begin it, go on, change its design, or replay its past.

New settings are on trial until the next scan. If that comes with the settings of before, as after a flag for one
run, the days in between are replayed with those, as if the flag had never been given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.replay import Reason, Replay, designer, replay
from fin_monitor.engine.state import State
from fin_monitor.engine.verdict import Word
from fin_monitor.engine.views import baselines_at, check_baseline, first_position, view_for
from fin_monitor.home.earlier_releases import verdict_shown
from fin_monitor.home.position import Position
from fin_monitor.home.records import Order, read_alarm, read_design, read_period
from fin_monitor.record import Record
from fin_monitor.store import alarms, designs, history, orders, watchlist
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.watchlist import Series

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Request:
    """``force`` is `calibrate`: make a design now, and score nothing new."""

    since: date | None = None
    as_of: date | None = None
    force: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    """A replay from position ``start``, which follows the day ``cut``.

    The stored designs in ``redo`` are superseded unless the replay makes them again, and so are the era's alarms
    after ``keep_through``. No alarm before ``new_from`` is added to the log: nothing has changed for those days.
    """

    series: Series
    since: date
    history: Record
    start: int
    cut: date
    orders: tuple[Order, ...]
    changes: dict[int, tuple[Settings, Reason]]
    resume: tuple[Design, State] | None = None
    resume_id: int | None = None
    redo: tuple[StoredDesign, ...] = ()
    keep_through: date = date.min
    new_from: date = date.min
    adopt: dict[int, list[Alarm]] = field(default_factory=dict)
    trial_from: date | None = None
    benchmark: str | None = None
    is_upgrade: bool = False
    verdict_before: tuple[Word, float] | None = None

    @property
    def designs(self) -> float:
        """Roughly how many designs it will make."""
        due = self.resume is not None and self.resume[1].age >= self.resume[0].year
        return len(self.changes) + due + (len(self.history) - self.start) // 300

    def run(self) -> Replay:
        result = replay(
            self.series.symbol,
            self.history,
            self.start,
            make_design=designer(read_design(row.design) for row in self.redo),
            resume=self.resume,
            changes=self.changes,
            adopt=self.adopt,
            benchmark=self.benchmark,
        )
        return replace(result, state=replace(result.state, trial_from=self.trial_from))


@dataclass(frozen=True)
class Wait:
    """Monitoring cannot begin yet, or no longer can: then the designs in ``redo`` are superseded."""

    since: date | None
    message: str
    redo: tuple[StoredDesign, ...] = ()


def is_restated(series: Series, position: Position) -> bool:
    return series.restated_from is not None and series.restated_from <= position.through


def plan(
    connection: Connection, series: Series, position: Position | None, settings: Settings, request: Request
) -> Plan | Wait:
    record = Record.of(history.load_returns(connection, series.id))
    if request.as_of is not None:
        record = record.through(max(request.as_of, position.through if position else date.min))
    check_baseline(record, settings)
    era = [row for row in designs.of_series(connection, series.id) if row.era == series.era]
    live = [row for row in era if not row.superseded]
    given = [Order.read(row) for row in orders.load(connection, series.id)]
    if position is not None and (len(live) > 1 or position.state.age > 0):
        found = _go_on(connection, series, record, position, era, given, settings, request)
    else:
        # Nothing has been scanned in this era, or its history was replaced by one too short to monitor.
        scanned = position is None and bool(era)
        # --since must not reach into the time of an earlier era.
        since = series.since if scanned or series.era > 1 else request.since or series.since
        if not scanned or not given:
            given = [Order(date.min, "first", settings)]
        elif given[-1].settings != settings and len(record):
            given.append(Order(max(given[-1].after, record.day(-1)), "settings", settings))
        found = _begin(series, record, since, given, era, only_design=request.force and not scanned)
    if isinstance(found, Wait) or series.benchmark_id is None:
        return found
    return replace(found, benchmark=watchlist.get(connection, series.benchmark_id).symbol)


def _begin(
    series: Series,
    record: Record,
    since: date | None,
    given: Sequence[Order],
    era: Sequence[StoredDesign],
    *,
    only_design: bool = False,
) -> Plan | Wait:
    redo = tuple(era)
    if not len(record.view(None, signs=True)):
        lacking = "it or its benchmark" if series.benchmark_id else "it"
        return Wait(
            since,
            series.matching or f"Waiting for data: there are no scored returns for {lacking} yet.",
            redo,
        )
    since = since or record.day(-1)
    start = first_position(record, given[0].settings, since)
    if record.is_ruined and start >= len(record):
        return Wait(
            since, f"Its record ended in ruin on {record.day(-1)}, before monitoring could begin.", redo
        )
    if start > len(record):
        shortest = baselines_at(record, given[0].settings, start).shortest
        message = (
            f"Waiting for {start - len(record)} more observations: a baseline takes at least {shortest}."
        )
        return Wait(since, message, redo)
    if since > record.day(-1) + _DAY:
        return Wait(since, f"Waiting for the first observation from {since} on.", redo)
    changes = _changes([given[0]._replace(after=date.min), *given[1:]], record, start)
    changes[start] = (changes[start][0], "first")
    return Plan(
        series,
        since,
        record[:start] if only_design else record,
        start,
        date.min,
        tuple(given),
        changes,
        redo=redo,
    )


def _go_on(
    connection: Connection,
    series: Series,
    record: Record,
    position: Position,
    era: list[StoredDesign],
    given: list[Order],
    settings: Settings,
    request: Request,
) -> Plan | Wait:
    assert series.since is not None
    through, trial_from = position.through, position.state.trial_from
    now = record.count_through(through)
    if request.force:
        record = record[:now]
    restated = series.restated_from if is_restated(series, position) else None
    standing = [one for one in given if one.reason != "settings" or one.after < (trial_from or date.max)]
    undone, new = None, []
    if trial_from is not None and settings != position.design.settings and settings == standing[-1].settings:
        given, undone = standing, trial_from
    if request.force:
        new = [Order(through, "forced", settings)]
    elif settings != position.design.settings and undone is None:
        new = [Order(through, "settings", settings)]
    given = given + new
    trial_from = (trial_from or through) if new and not request.force else None
    live = [row for row in era if not row.superseded]

    # Promises that version 1.1 judged are judged again from their start. It left no series a tail.
    designed = (read_design(row.design) for row in (live if position.tail is None else ()))
    outdated = min((design.baseline_end for design in designed if design.is_outdated), default=None)

    if restated is None and undone is None and outdated is None:
        # `calibrate` replaces a design that never scored an observation.
        unused = tuple(live[-1:]) if request.force and position.state.age == 0 else ()
        resume = position.design, _with_episode_ages(connection, series, record, position)
        changes = _changes(new, record, now)
        return Plan(
            series,
            series.since,
            record,
            now,
            through,
            tuple(given),
            changes,
            resume,
            position.design_id,
            unused,
            through,
            through + _DAY,
            trial_from=trial_from,
        )

    # Replay from the last design that rests on untouched data, with the settings of each time.
    changed_from = min(filter(None, (restated, undone, outdated)))
    sound = [row for row in live if row.baseline_end < changed_from]
    redo = tuple(row for row in era if row not in sound)
    if sound:
        period, cut = read_period(sound[-1]), sound[-1].baseline_end
        start = record.count_through(cut)
        changes = _changes([one for one in given if one.after > cut], record, start)
        resume = period.design, period.entry
        found: Plan | Wait = Plan(
            series, series.since, record, start, cut, tuple(given), changes, resume, sound[-1].id, redo
        )
    else:
        found = _begin(series, record, series.since, given, redo)
    if isinstance(found, Wait):
        return found
    keep_through = through if restated is None else restated - _DAY
    raised_on_trial = [
        one for one in _open_alarms(connection, series) if undone and undone < one.date <= keep_through
    ]
    new_from = min(filter(None, (restated, *(day and day + _DAY for day in (undone, outdated)))))
    adopt = {max(now, found.start): raised_on_trial}
    if outdated is not None:
        found = replace(found, is_upgrade=True, verdict_before=_verdict_before(connection, series, position))
    return replace(found, keep_through=keep_through, new_from=new_from, adopt=adopt, trial_from=trial_from)


def _changes(given: Sequence[Order], record: Record, start: int) -> dict[int, tuple[Settings, Reason]]:
    """Of several orders at one position the last settings count, and the design is forced if any was."""
    changes: dict[int, tuple[Settings, Reason]] = {}
    at = start
    for order in given:
        at = max(record.count_through(order.after), at)
        forced = at in changes and changes[at][1] == "forced"
        changes[at] = (order.settings, "forced" if forced else order.reason)
    return changes


def _open_alarms(connection: Connection, series: Series) -> list[Alarm]:
    logged = map(read_alarm, alarms.load(connection, series_id=series.id))
    return [one.alarm for one in logged if one.alarm.end_date is None and not one.superseded]


def _verdict_before(connection: Connection, series: Series, position: Position) -> tuple[Word, float] | None:
    if (promise := position.design.promise) is None:
        return None
    return verdict_shown(
        designs.load_states(connection, [series.id])[series.id][0].state,
        position.design,
        in_episode=position.state.is_open("shortfall", "down"),
        has_alarmed=alarms.any_between(connection, series.id, "shortfall", promise.after, position.through),
    )


def _with_episode_ages(connection: Connection, series: Series, record: Record, position: Position) -> State:
    """A state of schema 0001, which does not count what was monitored, does not say when its episodes began."""
    state = position.state
    if state.monitored is not None or not state.episodes:
        return state
    opened = {alarm.direction: alarm for alarm in _open_alarms(connection, series)}
    signs = view_for(record, position.design)
    now = signs.count_through(position.through)
    episodes = tuple(
        one._replace(age=now - signs.count_through(opened[one.side].date)) if one.side in opened else one
        for one in state.episodes
    )
    changed_on = max((alarm.change_date for alarm in opened.values()), default=None)
    return replace(state, episodes=episodes, changed_on=changed_on)
