"""The watchlist and single series as they stand, or stood on a past day, read from one snapshot."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from sqlalchemy import Connection

from fin_monitor.data import Notice
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose_in, named
from fin_monitor.home.records import read_alarm, read_period
from fin_monitor.record import Record
from fin_monitor.review.assessor import Assessor
from fin_monitor.review.past import as_it_stood, era_returns
from fin_monitor.review.places import places_now, places_on
from fin_monitor.review.results import Overview, Run, SeriesDetail, SeriesStatus
from fin_monitor.standing.decisions import Decision
from fin_monitor.store import alarms, columns, designs, notes, notices, outbox, runs
from fin_monitor.store.watchlist import Series

_YEAR = timedelta(days=365)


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
        overview = overview_of(connection, chosen, home.config, as_of, today)
        named = chosen[0].group_name if group and chosen else group
        overview = replace(overview, group=named, symbols=tuple(wanted))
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


def overview_of(
    connection: Connection,
    chosen: list[Series],
    config: Config,
    past: date | None = None,
    today: date | None = None,
) -> Overview:
    """As they stand ``today``, by default the day as of which the last scan ran; or as they stood on a ``past`` day."""
    replayed = None if today else runs.replayed_day(connection)
    today, places = today or replayed or date.today(), places_now(connection, chosen)
    as_of = max((place.through for place in places.values()), default=None)
    if past is not None:
        places = places_on(connection, chosen, places, past)
        if not places:
            raise InputError(
                f"Nothing was being monitored on {past}. To replay that time, use `fin-monitor backtest`."
            )
        as_of = min(past, as_of or past)
    assessor = Assessor(
        connection, chosen, config, as_of, min(past, today) if past else today, is_past=past is not None
    )
    rows = [assessor.status(one, places.get(one.id)) for one in chosen if past is None or one.id in places]
    everyone = assessor.everyone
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
        replayed=replayed,
    )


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
        skipped=found.returns.skipped(),
        notes=tuple(
            one
            for one in notes.load(connection, series.id)
            if one.changed_after
            or (Decision.read(one).day if one.decision else one.written_at.date()) <= (past or date.max)
        ),
        flags=Flags.stored(series.overrides),
    )


def _notices(connection: Connection, series_id: int, past: date | None) -> tuple[Notice, ...]:
    found = notices.load(connection, series_id, slight=False)
    return tuple(one.notice for one in found if not one.released and one.notice.date <= (past or date.max))
