"""Editing the watchlist: adding and removing series, and the flags remembered for them."""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.calibration.settings import MIN_ARL, Settings
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags, stack
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import budget_note, choose, settings_resolver
from fin_monitor.home.said import NOTHING_SAID, Said
from fin_monitor.question import asked_by
from fin_monitor.store import designs, runs, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.changes import Given, in_words
from fin_monitor.watchlist.giving import give_all, give_table
from fin_monitor.watchlist.mandates import MandateTable
from fin_monitor.watchlist.naming import check_symbol, find_or_create

# No alarm can come during an episode, so false alarms are about this many ARL0s apart.
_SPACING_IN_ARLS = 1.3


class Added(NamedTuple):
    """The symbols that are newly watched, those that were already, the terms that were given, and remarks."""

    new: list[str]
    known: list[str]
    given: list[Given]
    warnings: list[str]
    mandates: Sequence[str] = ()


def add_table(home: Home, table: MandateTable, said: Said) -> Added:
    with home.run("add", create=True) as writer, writer.connection.begin():
        before = {series.id for series in choose(writer.connection, ())}
        given = give_table(writer.connection, home, table, said, is_for_yahoo=True)
        writer.series, lines = len(given), in_words(given, without_a_row(writer.connection, given))
    return Added([one.series.symbol for one in given if one.series.id not in before], [], given, [], lines)


def add(home: Home, symbols: Sequence[str], said: Said = NOTHING_SAID) -> Added:
    """Watch series, new ones from Yahoo."""
    from fin_monitor.sources.yahoo import symbol_warning

    wanted = list({symbol.strip().casefold(): symbol.strip() for symbol in symbols}.values())
    if not wanted:
        raise InputError("Give the symbols to add, or a file of them with --file.")
    if not home.database.exists():
        # Refuse before a database is created for nothing.
        for symbol in wanted:
            check_symbol(symbol)
            home.config.settings(symbol, said.flags)
    with home.run("add", create=True) as writer, writer.connection.begin():
        chosen = [find_or_create(writer.connection, symbol) for symbol in wanted]
        watchlist.change_many(
            writer.connection, [series.id for series in chosen], watched=True, removed_after=None
        )
        given = give_all(writer.connection, home, chosen, said, are_named=True)
        writer.series = len(chosen)
    new = [row for row in chosen if not row.watched]
    return Added(
        [row.symbol for row in new],
        [row.symbol for row in chosen if row.watched],
        given,
        list(filter(None, (symbol_warning(row.symbol) for row in new if row.source == "yahoo"))),
    )


def forecast(home: Home) -> str:
    """The false alarms that the watchlist will raise, from the targets: new series have no design yet."""
    with home.database.reading() as connection:
        chosen = choose(connection, ())
    settings_of, rate = settings_resolver(home.config, Flags(), len(chosen)), 0.0
    for series in chosen:
        with suppress(InputError):  # The next scan reports it.
            settings, spacing = settings_of(series), series.spacing or 1.0
            per_year = 252 if spacing < 4 else 365.25 / spacing
            rate += _expected_rate(settings, per_year)
    figure = f"{float(f'{rate:.2g}'):,g}"
    return f"Watching {len(chosen):,} series: expect roughly {figure} false alarms a year in all." + (
        f" {note}" if (note := budget_note(home.config, chosen, Flags(), len(chosen))) else ""
    )


def _expected_rate(settings: Settings, per_year: float) -> float:
    if settings.false_alarms_per_year is not None:
        return min(settings.false_alarms_per_year, per_year / MIN_ARL)
    if settings.arl0 is None:
        spacings = (question.usual_spacing(round(per_year)) for question in asked_by(settings))
        return sum(per_year / spacing for spacing in spacings if spacing)
    return per_year / (settings.arl0 * _SPACING_IN_ARLS)


def remove(home: Home, symbols: Sequence[str], *, purge: bool) -> list[str]:
    with home.run("remove") as writer, writer.connection.begin():
        connection = writer.connection
        chosen = choose(connection, symbols)
        ids = [series.id for series in chosen]
        for series in (series for series in chosen if series.watched):
            watchlist.change(
                connection, series.id, watched=False, removed_after=_last_day_watched(connection, series)
            )
        if purge:
            watchlist.change_many(connection, ids, benchmark_id=None, cash_id=None)
            for series in chosen:
                if needing := watchlist.dependants(connection, series.id):
                    raise InputError(
                        f"{series.symbol} is the benchmark or the cash of {needing[0].symbol}: purge that too, give it "
                        "another, or leave --purge out."
                    )
                watchlist.purge(connection, series.id)
        writer.series = len(chosen)
    return [series.symbol for series in chosen]


def _last_day_watched(connection: Connection, series: Series) -> date:
    """Today; but a watchlist may be a replay, or its data late. Then it is just before the next value is due."""
    today, latest = runs.replayed_day(connection) or date.today(), designs.last_scanned(connection)
    return min(today, (latest or today) + timedelta(days=int(0.8 * (series.spacing or 1))))


def with_flags(home: Home, series: Series, flags: Flags, *, reset: bool = False) -> Series:
    """The series with design flags on top of its earlier ones, unless ``reset``. Nothing is stored."""
    both = stack([Flags.stored(None if reset else series.overrides), flags])
    home.config.settings(series.symbol, both)
    return series._replace(overrides=json.dumps(both.given, sort_keys=True) if both.given else None)


def without_a_row(connection: Connection, given: Sequence[Given]) -> list[str]:
    """The watched series of a table's groups that it does not name."""
    ids, groups = {one.series.id for one in given}, {one.series.group_name for one in given} - {None}
    return [one.symbol for one in choose(connection, ()) if one.group_name in groups and one.id not in ids]
