"""What the engine has to do for a stored series: begin it, go on, change its design, or replay its past.

A series' state follows from its record and its orders, and from nothing else. So a change of settings is put back by
striking out its order and replaying from there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.replay import Reason, Replay, designer, replay
from fin_monitor.engine.state import State
from fin_monitor.engine.views import baselines_at, check_record, first_position
from fin_monitor.home.monitored import check_forecasts, load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import PROVISIONAL, Order, read_design, read_period
from fin_monitor.question import asked_by, every_question
from fin_monitor.record import Record
from fin_monitor.scan import upgrading
from fin_monitor.setting import Amount
from fin_monitor.store import designs, orders, watchlist
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.watchlist import Series

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Request:
    """``force`` is `calibrate`: make a design now, and score nothing new."""

    since: date | None = None
    as_of: date | None = None
    force: bool = False


class Resume(NamedTuple):
    """A stored design, and its state ``after`` a day."""

    design_id: int
    design: Design
    state: State
    after: date


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A replay of ``history`` from position ``start``, with the ``changes`` that the orders make from there on.

    The stored designs in ``redo`` are superseded unless the replay makes them again, and so are the era's alarms
    after ``keep_through``. No episode that ended before ``new_from`` is added to the log: nothing has changed for
    those days. Alarms of the designs in ``earlier_release`` stay as they were logged if their episodes are found again.
    """

    series: Series
    since: date
    history: Record
    orders: tuple[Order, ...]
    start: int
    changes: dict[int, tuple[Settings, Reason]]
    resume: Resume | None = None
    redo: tuple[StoredDesign, ...] = ()
    keep_through: date = date.min
    new_from: date = date.min
    benchmark: str | None = None
    is_upgrade: bool = False
    earlier_release: frozenset[int] = frozenset()

    @property
    def designs(self) -> float:
        """Roughly how many designs it will make."""
        due = self.resume is not None and self.resume.state.age >= self.resume.design.year
        return len(self.changes) + due + (len(self.history) - self.start) // 300

    def run(self) -> Replay:
        return replay(
            self.series.symbol,
            self.history,
            self.start,
            make_design=designer(read_design(row.design) for row in self.redo),
            resume=self.resume and (self.resume.design, self.resume.state),
            changes=self.changes,
            benchmark=self.benchmark,
            beta=self.series.beta,
            since=self.since,
        )


@dataclass(frozen=True)
class Wait:
    """Monitoring cannot begin yet, or no longer can: then the designs in ``redo`` are superseded."""

    since: date | None
    message: str
    redo: tuple[StoredDesign, ...] = ()


def is_restated(series: Series, position: Position) -> bool:
    return series.restated_from is not None and series.restated_from <= position.through


def _has_other_terms(series: Series, given: Sequence[Order], wanted: Order) -> bool:
    """A series with a start of its own is held to its present mandate from then on, as a backtest would hold it."""

    def terms(settings: Settings) -> list[object]:
        return [Amount.of(settings.floor).number, *(one.terms(settings) for one in every_question().values())]

    def has_other_inputs(before: Settings) -> bool:
        """The new column has taken the place of the old for the past too."""
        reading = (one for one in asked_by(wanted.settings) if one.inputs and one.is_asked(before))
        return any(one.terms(before) != one.terms(wanted.settings) for one in reading)

    lasting = [one.settings for one in given if not (one.for_one_run or wanted.for_one_run)]
    if series.since_asked is None:
        return any(map(has_other_inputs, lasting))
    return series.since_asked != series.since or any(terms(one) != terms(wanted.settings) for one in lasting)


def plan(
    connection: Connection, series: Series, position: Position | None, wanted: Order, request: Request
) -> Plan | Wait:
    """``wanted`` has the settings of this run. It takes its date here."""
    record = load_record(connection, series.id)
    if request.as_of is not None:
        record = record.through(max(request.as_of, position.through if position else date.min))
    check_forecasts(connection, series.id, wanted.settings)
    check_record(record, wanted.settings, is_relative=series.benchmark_id is not None)
    era = [row for row in designs.of_series(connection, series.id) if row.era == series.era]
    given = [Order.read(row) for row in orders.load(connection, series.id)]
    if _has_other_terms(series, given, wanted):
        record = record.through(position.through) if position and request.force else record
        position, given = None, []
    if position is not None and (sum(not row.superseded for row in era) > 1 or position.state.age > 0):
        record = record.through(position.through) if request.force else record
        found = _go_on(
            connection, series, record, position, era, given, wanted._replace(after=position.through)
        )
    elif position is None and era and given:
        # It was scanned before. Its era has been put back, or its history was for a while too short to monitor.
        if given[-1].settings != wanted.settings and len(record):
            given.append(wanted._replace(after=max(given[-1].after, record.day(-1)), reason="settings"))
        found = _begin(series, record, series.since, given, era)
        found = replace(found, keep_through=date.max) if isinstance(found, Plan) else found
    else:
        since = series.since if series.era > 1 else series.since_asked or request.since or series.since
        found = _begin(series, record, since, [wanted._replace(reason="first")], era)
        if request.force and isinstance(found, Plan):
            found = replace(found, history=record[: max(found.start, 1)])
    if isinstance(found, Wait):
        return found
    benchmark = watchlist.get(connection, series.benchmark_id).symbol if series.benchmark_id else None
    earlier = upgrading.with_the_promise(found.redo if series.since_asked else (), wanted.settings)
    return replace(found, benchmark=benchmark, earlier_release=earlier)


def _begin(
    series: Series, record: Record, since: date | None, given: Sequence[Order], era: Sequence[StoredDesign]
) -> Plan | Wait:
    redo = tuple(era)
    if not len(record.view(None, signs=True)):
        lacking = "it or its benchmark" if series.benchmark_id else "it"
        return Wait(
            since,
            series.matching or f"Waiting for data: there are no scored returns for {lacking} yet.",
            redo,
        )
    since = since or record.day(-1 if asked_by(given[0].settings)[0].needs_baseline else 0)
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
        return Wait(
            since, f"Waiting for the first observation from {since} on: `scan --since` gives another.", redo
        )
    changes = _changes([given[0]._replace(after=date.min), *given[1:]], record, start)
    changes[start] = (changes[start][0], "first")
    return Plan(
        series=series,
        since=since,
        history=record,
        orders=tuple(given),
        start=start,
        changes=changes,
        redo=redo,
    )


def _go_on(
    connection: Connection,
    series: Series,
    record: Record,
    position: Position,
    era: Sequence[StoredDesign],
    given: Sequence[Order],
    wanted: Order,
) -> Plan | Wait:
    through, live = position.through, [row for row in era if not row.superseded]
    standing, struck_from = _put_back(given, wanted)
    in_force = standing[-1].settings if struck_from else position.design.settings
    new = [wanted] if wanted.reason == "forced" or wanted.settings != in_force else []
    restated = series.restated_from if is_restated(series, position) else None
    outdated = upgrading.outdated_from(position, live)

    def resuming(resume: Resume, due: Sequence[Order], redo: Sequence[StoredDesign]) -> Plan:
        assert series.since is not None
        start = record.count_through(resume.after)
        return Plan(
            series=series,
            since=series.since,
            history=record,
            orders=(*standing, *new),
            start=start,
            changes=_changes(due, record, start),
            resume=resume,
            redo=tuple(redo),
        )

    if not (changed_from := min(filter(None, (restated, struck_from, outdated)), default=None)):
        state = upgrading.with_episode_ages(connection, series, record, position)
        # `calibrate` replaces a design that never scored an observation.
        unused = live[-1:] if wanted.reason == "forced" and state.age == 0 else ()
        going_on = resuming(Resume(position.design_id, position.design, state, through), new, unused)
        return replace(going_on, keep_through=through, new_from=through + _DAY)

    # Replay from the last design that the change does not touch, with the settings of each time.
    sound = [row for row in live if row.baseline_end < changed_from]
    redo = [row for row in era if row not in sound]
    if sound:
        period, after = read_period(sound[-1]), sound[-1].baseline_end
        due = [order for order in (*standing, *new) if order.after > after]
        found: Plan | Wait = resuming(Resume(sound[-1].id, period.design, period.entry, after), due, redo)
    else:
        found = _begin(series, record, series.since, [*standing, *new], redo)
    if isinstance(found, Wait):
        return found
    return replace(
        found,
        keep_through=through if restated is None else restated - _DAY,
        new_from=min(filter(None, (restated, *(day and day + _DAY for day in (struck_from, outdated))))),
        is_upgrade=outdated is not None,
    )


def _put_back(given: Sequence[Order], wanted: Order) -> tuple[list[Order], date | None]:
    """The orders that stand once the settings are ``wanted``, and the day after which any were struck out.

    A change is provisional if it came from the flags of a run, or is still new. If the settings return to what they
    were before such changes, those never happened. A `calibrate` among them still did, with these settings. The flags
    of a run cannot put back what was meant to last.
    """
    for kept in reversed(range(len(given))):
        order, later = given[kept], given[kept + 1 :]
        if order.settings.means(wanted.settings) and (
            order.for_one_run or not wanted.for_one_run or not later
        ):
            forced = [one._replace(settings=order.settings) for one in later if one.reason == "forced"]
            return [*given[: kept + 1], *forced], later[0].after if later else None
        if not order.for_one_run and order.after < wanted.after - PROVISIONAL:
            break
    return list(given), None


def _changes(given: Sequence[Order], record: Record, start: int) -> dict[int, tuple[Settings, Reason]]:
    """Of several orders at one position the last settings count, and the design is forced if any was."""
    changes: dict[int, tuple[Settings, Reason]] = {}
    at = start
    for order in given:
        at = max(record.count_through(order.after), at)
        forced = at in changes and changes[at][1] == "forced"
        changes[at] = (order.settings, "forced" if forced else order.reason)
    return changes
