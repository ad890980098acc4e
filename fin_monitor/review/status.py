"""The watchlist and single series as they stand, or stood on a past day, read from one snapshot."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.compounding import from_additive
from fin_monitor.data import Notice, unit_of
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.readings import way_out
from fin_monitor.engine.state import State
from fin_monitor.engine.traces import state_at_end
from fin_monitor.engine.views import unfollowed_cadence, view_for
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose_in, named
from fin_monitor.home.monitored import load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import LoggedAlarm, read_alarm, read_period
from fin_monitor.question import Standing, answers_for
from fin_monitor.record import Record
from fin_monitor.review.doubts import open_doubts, summary
from fin_monitor.review.episodes import as_it_stands, record_since
from fin_monitor.review.health import Stale, find_stale
from fin_monitor.review.past import as_it_stood, era_returns
from fin_monitor.review.results import Overview, Run, SeriesDetail, SeriesStatus, is_tallied
from fin_monitor.store import alarms, columns, designs, notes, notices, outbox, runs, watchlist
from fin_monitor.store.rows import batches
from fin_monitor.store.watchlist import Series

_YEAR = timedelta(days=365)


class _Place(NamedTuple):
    """A series at its last scanned date, with its record up to that: all of it, or the latest part."""

    design: Design
    through: date
    history: Record
    drawdown: float
    state: State
    era: int
    benchmark_id: int | None


@contextmanager
def snapshot(
    home: Home,
    as_of: date | None = None,
    wanted: Sequence[str] = (),
    today: date | None = None,
    group: str | None = None,
    mandated: Sequence[SeriesStatus] | None = None,
) -> Iterator[tuple[Overview, Callable[[str], SeriesDetail]]]:
    """The overview of the series ``wanted`` or a ``group``, by default the watchlist; and a way to load their detail.

    A past day's has the series that were watched then. Of those that still are, ``mandated`` names all that are needed.
    """
    with home.database.reading() as connection:
        chosen = choose_in(connection, wanted, group, removed=as_of is not None)
        if as_of is not None and not wanted:
            chosen = [series for series in chosen if _was_watched(connection, series, as_of)]
        if mandated is not None:
            needed = {row.symbol for row in mandated}
            chosen = [series for series in chosen if series.symbol in needed or not series.watched]
        replayed = None if today else runs.replayed_day(connection)
        overview = _overview(connection, chosen, as_of, today or replayed or date.today(), home.config)
        named = chosen[0].group_name if group and chosen else group
        overview = replace(overview, group=named, symbols=tuple(wanted), replayed=replayed)
        yield overview, partial(_detail, connection, overview, {row.symbol: row for row in overview.series})


def _was_watched(connection: Connection, series: Series, day: date) -> bool:
    """Earlier releases did not record when a series was removed."""
    if series.watched or series.removed_after is not None:
        return series.watched or day <= (series.removed_after or day)
    return any(day <= state.through for state, _ in designs.load_states(connection, [series.id]).values())


def load_overview(
    home: Home, symbols: Sequence[str] = (), today: date | None = None, group: str | None = None
) -> Overview:
    with snapshot(home, wanted=symbols, today=today, group=group) as (overview, _):
        return overview


def spelt(overview: Overview, symbols: Sequence[str]) -> list[str]:
    """The symbols as the overview spells them."""
    known = {row.symbol.casefold(): row.symbol for row in overview.series}
    for symbol in symbols:
        if symbol.casefold() not in known:
            raise InputError(
                f"{symbol} is not part of this report: `fin-monitor status` lists the watchlist."
            )
    return [known[symbol.casefold()] for symbol in symbols]


def _overview(
    connection: Connection, chosen: list[Series], past: date | None, today: date, config: Config
) -> Overview:
    places = _places_now(connection, chosen)
    as_of = max((place.through for place in places.values()), default=None)
    if past is not None:
        places = _places_on(connection, chosen, places, past)
        if not places:
            raise InputError(
                f"Nothing was being monitored on {past}. To replay that time, use `fin-monitor backtest`."
            )
        as_of = min(past, as_of or past)

    recent: dict[int, list[LoggedAlarm]] = defaultdict(list)
    for row in alarms.load(connection, open_since=(as_of or today) - _YEAR if past is None else date.min):
        logged = as_it_stood(read_alarm(row), past)
        if logged is not None and not logged.superseded:
            recent[row["series_id"]].append(logged)

    everyone = {series.id: series for series in watchlist.everything(connection)}
    stale = {} if past else find_stale(connection, chosen, everyone, today, config)
    doubts, rows = open_doubts(connection, chosen, past), []
    for series in chosen:
        place = places.get(series.id)
        benchmark = everyone.get((place or series).benchmark_id or 0)
        status = _status(connection, series, benchmark, place, recent[series.id], as_of)
        if series.id in doubts:
            status = replace(status, doubt=summary(series.symbol, doubts[series.id]))
        if past is None:
            rows.append(_with_health(status, series, benchmark, stale.get(series.id)))
        elif status.design is not None:
            rows.append(replace(status, last_date=status.scanned_through))
    shown = notices.load(connection, since=(as_of or today) - timedelta(days=90), slight=False)
    serving = (
        everyone.get(other or 0) for series in chosen for other in (series.benchmark_id, series.cash_id)
    )
    concerned = {series.symbol for series in (*chosen, *serving) if series}
    last, good = runs.latest(connection, "scan"), runs.latest(connection, "scan", ("ok", "partial"))
    return Overview(
        as_of=as_of,
        historical=past is not None,
        series=tuple(rows),
        notices=tuple(
            (one.symbol, one.notice)
            for one in reversed(shown)
            if one.symbol in concerned
            and not (one.released or one.dismissed)
            and one.notice.date <= (past or max(today, as_of or today))
        ),
        last_scan=None if last is None else Run(**last),
        last_good_scan=None if good is None else Run(**good),
        undelivered=outbox.undelivered(connection),
    )


def _places_now(connection: Connection, chosen: list[Series]) -> dict[int, _Place]:
    places = {}
    for batch in batches(chosen):
        stored = designs.load_states(connection, [series.id for series in batch])
        for series in batch:
            if series.id in stored:
                at = Position.read(*stored[series.id])
                if at.tail is not None:
                    rows, drawdown = at.tail
                else:
                    rows = load_record(connection, series.id).through(at.through)
                    drawdown = rows.drawdown()
                if _fills_windows(rows, at.design) and _has_what_was_monitored(series, rows, at):
                    places[series.id] = _Place(
                        at.design, at.through, rows, drawdown, at.state, series.era, series.benchmark_id
                    )
    return places


def _places_on(
    connection: Connection, chosen: list[Series], now: dict[int, _Place], day: date
) -> dict[int, _Place]:
    places, in_force = {}, designs.in_force(connection, day)
    for series in chosen:
        if (row := in_force.get(series.id)) is None:
            continue
        through = min(day, now[series.id].through) if series.id in now else day
        if (found := era_returns(connection, series, row.era, through)) is None:
            continue
        period, record = (
            read_period(row),
            Record.of(found.returns).with_inputs(columns.load_inputs(connection, series.id)),
        )
        if _fills_windows(record.through(row.baseline_end), period.design):
            state = state_at_end(record, period)
            places[series.id] = _Place(
                period.design, record.day(-1), record, record.drawdown(), state, row.era, found.benchmark_id
            )
    return places


def _fills_windows(record: Record, design: Design) -> bool:
    """It may have been replaced by a shorter one since the design was made."""
    if record.known_cadence is not None:
        return True
    return (len(record) > 0 or not design.lead.needs_baseline) and all(
        len(view_for(record, design, chart.question)) >= chart.lookback for chart in design.charts
    )


def _has_what_was_monitored(series: Series, record: Record, at: Position) -> bool:
    """Until a scan has replayed it, a saved state may be that of a longer record."""
    if series.restated_from is None or at.tail is not None:
        return True
    return int((view_for(record, at.design).rows >= 0).sum()) >= (at.state.monitored or 0)


def _status(
    connection: Connection,
    series: Series,
    benchmark: Series | None,
    place: _Place | None,
    found: list[LoggedAlarm],
    as_of: date | None,
) -> SeriesStatus:
    year_ago = as_of - _YEAR if as_of else date.max
    recent = tuple(
        one
        for one in found
        if one.alarm.date > year_ago or one.alarm.end_date is None or one.acknowledged_at is None
    )
    status = SeriesStatus(
        symbol=series.symbol,
        source=series.source,
        benchmark=None if benchmark is None else benchmark.symbol,
        last_date=series.last_date,
        scanned_through=None,
        design=None,
        recent_alarms=recent,
        new_alarms=(),
        alarms_past_year=sum(
            one.alarm.date > year_ago and is_tallied(one.alarm, place.design if place else None)
            for one in recent
        ),
        expected_past_year=0.0,
        unit=unit_of(series.kind, relative=benchmark is not None),
        days_watched=0,
        matching=series.matching if place is None or place.era == series.era else None,
        cash=series.cash_note,
        beta=series.beta if place is None or place.era == series.era else None,
        group=series.group_name,
        has_own_start=series.since_asked is not None,
        asked_from=series.since or series.since_asked if place is None or place.era == series.era else None,
    )
    if place is None:
        return status
    design, through, record, drawdown, state = place[:5]
    recent = tuple(as_it_stands(connection, series.id, one, design, state, through, record) for one in recent)
    opened = [(one.alarm.kind, one.alarm.direction) for one in recent if one.alarm.end_date is None]

    def since(day: date) -> Record:
        return record_since(connection, series.id, record, day, through)

    def last_alarm(kind: str, after: date) -> Alarm | None:
        row = alarms.latest_between(connection, series.id, kind, after, through)
        return read_alarm(row).alarm if row else None

    # Monitoring began at --since, or later if there was no baseline by then.
    began = (series.since or through) - timedelta(days=1) if place.era == series.era else date.min
    if state.age == state.monitored:
        began = max(began, design.baseline_end)
    watched = max(through - max(year_ago, began), timedelta(0))
    expected = design.performance.false_alarms_per_year * (watched / _YEAR)
    if year_ago <= began < through:
        expected = max(
            0.0, expected + design.start_excess(max(1, round(design.per_year * (watched / _YEAR))))
        )
    return replace(
        status,
        scanned_through=through,
        design=design,
        answer=answers_for(Standing(design, record, opened, since, last_alarm, state)),
        new_alarms=tuple(one for one in recent if one.is_new(through)),
        expected_past_year=expected,
        days_watched=watched.days,
        recent_alarms=recent,
        ways_out={
            one.id: way_out(design, state, record, one.alarm.kind, one.alarm.direction)
            for one in recent
            if one.alarm.end_date is None
        },
        last_month=record.last_month(),
        drawdown=from_additive(drawdown, status.unit),
        stale=unfollowed_cadence(record, design),
    )


def _with_health(
    status: SeriesStatus, series: Series, benchmark: Series | None, stale: Stale | None
) -> SeriesStatus:
    """A benchmark that fails takes its series with it."""
    error = series.scan_error or series.fetch_error
    if error is None and benchmark is not None and benchmark.fetch_error:
        error = f"Its benchmark {benchmark.symbol} fails. {benchmark.fetch_error}"
    waiting = None if status.design else series.waiting or "Waiting for the first `fin-monitor scan`."
    if stale and not stale.has_ended:
        status = replace(status, unsound=stale.plainly or f"{stale.message.partition('. ')[0].rstrip('.')}.")
    return replace(status, error=error, stale=stale.message if stale else status.stale, waiting=waiting)


def _detail(
    connection: Connection, overview: Overview, by_symbol: dict[str, SeriesStatus], symbol: str
) -> SeriesDetail:
    series = named(connection, symbol)
    status = by_symbol[series.symbol]
    past = overview.as_of if overview.historical else None
    live = [row for row in designs.of_series(connection, series.id) if not row.superseded]
    era = (
        max((row.era for row in live if row.baseline_end < past), default=series.era) if past else series.era
    )
    found = era_returns(connection, series, era, status.scanned_through or overview.replayed or date.max)
    assert found is not None
    live = [
        row
        for row in live
        if row.era == era and status.design and row.baseline_end <= status.design.baseline_end
    ]
    logged = (as_it_stood(read_alarm(row), past) for row in alarms.load(connection, series_id=series.id))
    return SeriesDetail(
        as_of=overview.as_of,
        status=status,
        history=Record.of(found.returns).with_inputs(columns.load_inputs(connection, series.id)),
        periods=tuple(map(read_period, live)),
        alarms=tuple(one for one in logged if one is not None),
        notices=_notices(connection, series.id, past),
        benchmark_notices=_notices(connection, found.benchmark_id, past) if found.benchmark_id else (),
        skipped=found.returns.skipped(),
        notes=tuple(
            one
            for one in notes.load(connection, series.id)
            if one.changed_after or one.written_at.date() <= (past or date.max)
        ),
        flags=Flags.stored(series.overrides),
    )


def _notices(connection: Connection, series_id: int, past: date | None) -> tuple[Notice, ...]:
    found = notices.load(connection, series_id, slight=False)
    return tuple(one.notice for one in found if not one.released and one.notice.date <= (past or date.max))
