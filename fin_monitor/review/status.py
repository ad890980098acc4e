"""The watchlist and single series as they stand, or stood on a past day, read from one snapshot."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import batches, choose, named
from fin_monitor.home.records import TRAIL, LoggedAlarm, Position, read_alarm, read_design, read_period
from fin_monitor.review.results import Overview, Run, SeriesDetail, SeriesStatus, take_reading
from fin_monitor.sources.returns import staleness
from fin_monitor.store import alarms, designs, history, notices, outbox, runs, watchlist
from fin_monitor.store.watchlist import Series

_YEAR = timedelta(days=365)

Standing = tuple[Design, date, Floats]
"""A series' design, its last scanned date, and the returns up to that."""


def stale_message(series: Series, today: date) -> str | None:
    return staleness(series.last_date, series.spacing or 1.0, today) if series.last_date else None


@contextmanager
def snapshot(
    home: Home, as_of: date | None = None, symbols: Sequence[str] = (), today: date | None = None
) -> Iterator[tuple[Overview, Callable[[str], SeriesDetail]]]:
    """The overview of ``symbols`` (by default the watchlist), and a way to load the detail of any of them."""
    with home.database.reading() as connection:
        overview = _overview(connection, choose(connection, symbols), as_of, today or date.today())
        by_symbol = {row.symbol: row for row in overview.series}
        yield overview, partial(_detail, connection, overview, by_symbol)


def load_overview(home: Home, symbols: Sequence[str] = ()) -> Overview:
    with snapshot(home, symbols=symbols) as (overview, _):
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


def health_problems(overview: Overview, max_age: timedelta) -> list[str]:
    """Why `status --check` fails: scans have stopped, or the last one did not run to its end."""
    good, last = overview.last_good_scan, overview.last_scan
    if good is None or good.finished_at is None:
        return ["No scan has finished yet: run `fin-monitor scan`."]
    problems = []
    if (age := runs.now() - good.finished_at) > max_age:
        hours = age / timedelta(hours=1)
        problems.append(
            f"No scan has finished for {hours:,.0f} hours: check the crontab or timer, and its mail."
        )
    if last is not None and last.status in ("failed", "interrupted"):
        problems.append(f"The last scan did not finish. {last.message or 'It was interrupted.'}")
    return problems


def _overview(connection: Connection, chosen: list[Series], past: date | None, today: date) -> Overview:
    standings = _standings_now(connection, chosen)
    as_of = max((through for _, through, _ in standings.values()), default=None)
    if past is not None:
        standings = _standings_on(connection, standings, past)
        if not standings:
            raise InputError(
                f"Nothing was being monitored on {past}. To replay that time, use `fin-monitor backtest`."
            )
        as_of = min(past, as_of or past)

    recent: dict[int, list[LoggedAlarm]] = defaultdict(list)
    for row in alarms.load(connection, open_since=as_of - _YEAR) if as_of else ():
        logged = _as_it_stood(read_alarm(row), past)
        if logged is not None and not logged.superseded:
            recent[row["series_id"]].append(logged)

    everyone = {series.id: series for series in watchlist.everything(connection)}
    rows = []
    for series in chosen:
        benchmark = everyone.get(series.benchmark_id or 0)
        status = _status(series, benchmark, standings.get(series.id), recent[series.id], as_of)
        if past is None:
            rows.append(_with_health(status, series, benchmark, today))
        elif status.design is not None:
            rows.append(replace(status, last_date=status.scanned_through))
    shown = notices.load(connection, since=(as_of or today) - timedelta(days=90))
    last, good = runs.latest(connection, "scan"), runs.latest(connection, "scan", ("ok", "partial"))
    return Overview(
        as_of=as_of,
        historical=past is not None,
        series=tuple(rows),
        notices=tuple(
            (one.symbol, one.notice)
            for one in reversed(shown)
            if not one.released and one.notice.date <= (past or date.max)
        ),
        last_scan=None if last is None else Run(**last),
        last_good_scan=None if good is None else Run(**good),
        undelivered=outbox.undelivered(connection),
    )


def _standings_now(connection: Connection, chosen: list[Series]) -> dict[int, Standing]:
    standings = {}
    for batch in batches(chosen):
        for series_id, stored in designs.load_states(connection, [series.id for series in batch]).items():
            position = Position.read(*stored)
            standings[series_id] = (position.design, position.through, position.recent)
    return standings


def _standings_on(connection: Connection, now: dict[int, Standing], day: date) -> dict[int, Standing]:
    standings = {}
    for series_id, row in designs.in_force(connection, day).items():
        if series_id in now:
            design = read_design(row.design)
            needed = design.lookback + TRAIL
            recent = history.latest_scored(connection, series_id, min(day, now[series_id][1]), needed)
            if len(recent) >= design.lookback:
                standings[series_id] = (design, recent.day(-1), recent.values)
    return standings


def _as_it_stood(logged: LoggedAlarm, day: date | None) -> LoggedAlarm | None:
    if day is None:
        return logged
    alarm = logged.alarm
    if alarm.date > day:
        return None
    if alarm.end_date is not None and alarm.end_date > day:
        alarm = replace(alarm, end_date=None)
    # A catch-up after that day must not make its month-old alarms new on it.
    logged = replace(logged, alarm=alarm, seen_on=logged.seen_on if logged.seen_on <= day else alarm.date)
    if logged.acknowledged_at is not None and logged.acknowledged_at.date() > day:
        return replace(logged, acknowledged_at=None, note=None)
    return logged


def _status(
    series: Series,
    benchmark: Series | None,
    standing: Standing | None,
    found: list[LoggedAlarm],
    as_of: date | None,
) -> SeriesStatus:
    design = through = reading = None
    expected, year_ago = 0.0, as_of - _YEAR if as_of else date.max
    recent = tuple(one for one in found if one.alarm.date > year_ago or one.alarm.end_date is None)
    if standing is not None:
        design, through, values = standing
        reading = take_reading(
            design, values, [one.alarm.direction for one in recent if one.alarm.end_date is None]
        )
        watched = through - max(year_ago, (series.since or through) - timedelta(days=1))
        expected = design.performance.false_alarms_per_year * max(watched / _YEAR, 0.0)
        if series.since is not None and year_ago < series.since <= through:
            expected += design.start_excess(max(1, round(design.per_year * (watched / _YEAR))))
    return SeriesStatus(
        symbol=series.symbol,
        source=series.source,
        benchmark=None if benchmark is None else benchmark.symbol,
        last_date=series.last_date,
        scanned_through=through,
        design=design,
        reading=reading,
        recent_alarms=recent,
        new_alarms=tuple(one for one in recent if through and one.is_new(through)),
        alarms_past_year=sum(one.alarm.date > year_ago for one in recent),
        expected_past_year=expected,
    )


def _with_health(status: SeriesStatus, series: Series, benchmark: Series | None, today: date) -> SeriesStatus:
    """A benchmark that fails or stops takes its series with it."""
    error, stale = series.scan_error or series.fetch_error, stale_message(series, today)
    if benchmark is not None:
        if error is None and benchmark.fetch_error:
            error = f"Its benchmark {benchmark.symbol} fails. {benchmark.fetch_error}"
        if stale is None and (message := stale_message(benchmark, today)):
            stale = f"Its benchmark {benchmark.symbol} is stale. {message}"
    waiting = None if status.design else series.waiting or "Waiting for the first `fin-monitor scan`."
    return replace(status, error=error, stale=stale, waiting=waiting)


def _detail(
    connection: Connection, overview: Overview, by_symbol: dict[str, SeriesStatus], symbol: str
) -> SeriesDetail:
    series = named(connection, symbol)
    status = by_symbol[series.symbol]
    past = overview.as_of if overview.historical else None
    returns = history.load_returns(connection, series.id).through(status.scanned_through or date.max)
    live = [row for row in designs.of_series(connection, series.id) if not row.superseded]
    live = [row for row in live if status.design and row.baseline_end <= status.design.baseline_end]
    logged = (_as_it_stood(read_alarm(row), past) for row in alarms.load(connection, series_id=series.id))
    return SeriesDetail(
        as_of=overview.as_of,
        status=status,
        history=returns.scored(),
        periods=tuple(map(read_period, designs.latest_era(live))),
        alarms=tuple(one for one in logged if one is not None),
        notices=tuple(
            one.notice
            for one in notices.load(connection, series.id)
            if not one.released and one.notice.date <= (past or date.max)
        ),
        skipped=returns.skipped(),
    )
