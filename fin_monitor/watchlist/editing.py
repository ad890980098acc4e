"""Editing the watchlist: adding and removing series, their benchmarks, and the flags remembered for them."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Flags, stack
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, settings_resolver
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.eras import end_era
from fin_monitor.watchlist.ingest import refresh_returns

NO_BENCHMARK = "none"

_SYMBOL = re.compile(r"[^\s\x00-\x1f\x7f-\x9f\ud800-\udfff]{1,100}")
# No alarm can come during an episode, so false alarms are about this many ARL0s apart.
_SPACING_IN_ARLS = 1.3


def add(
    home: Home, symbols: Sequence[str], benchmark: str | None, flags: Flags
) -> tuple[list[str], list[str]]:
    """Watch series, new ones from Yahoo. Returns the symbols added and those that were watched already."""
    wanted = list({symbol.strip().casefold(): symbol.strip() for symbol in symbols}.values())
    if not wanted:
        raise InputError("Give the symbols to add, or a file of them with --file.")
    if not home.database.exists():
        # Refuse before a database is created for nothing.
        for symbol in wanted:
            _check_symbol(symbol)
            home.config.settings(symbol, flags)
    with home.run("add", create=True) as writer, writer.connection.begin():
        chosen = [_find_or_create(writer.connection, symbol) for symbol in wanted]
        watchlist.change_many(writer.connection, [series.id for series in chosen], watched=True)
        remember(writer.connection, home, chosen, flags)
        if benchmark is not None:
            set_benchmark(writer.connection, chosen, benchmark)
        writer.series = len(chosen)
    return [row.symbol for row in chosen if not row.watched], [row.symbol for row in chosen if row.watched]


def symbol_warnings(symbols: Sequence[str]) -> list[str]:
    from fin_monitor.sources.yahoo import symbol_warning

    return [message for message in map(symbol_warning, symbols) if message]


def forecast(home: Home) -> str:
    """The false alarms that the watchlist will raise, from the targets: new series have no design yet."""
    with home.database.reading() as connection:
        chosen = choose(connection, ())
    settings_of, rate = settings_resolver(home.config, Flags(), len(chosen)), 0.0
    for series in chosen:
        with suppress(InputError):  # The next scan reports it.
            settings, spacing = settings_of(series), series.spacing or 1.0
            per_year = 252 if spacing < 4 else 365.25 / spacing
            rate += settings.false_alarms_per_year or per_year / (settings.arl0 * _SPACING_IN_ARLS)
    figure = f"{float(f'{rate:.2g}'):,g}"
    return f"Watching {len(chosen):,} series: expect roughly {figure} false alarms a year in all."


def remove(home: Home, symbols: Sequence[str], *, purge: bool) -> list[str]:
    with home.run("remove") as writer, writer.connection.begin():
        connection = writer.connection
        chosen = choose(connection, symbols)
        ids = [series.id for series in chosen]
        watchlist.change_many(connection, ids, watched=False)
        if purge:
            watchlist.change_many(connection, ids, benchmark_id=None)
            for series in chosen:
                if needing := watchlist.dependants(connection, series.id):
                    raise InputError(
                        f"{series.symbol} is the benchmark of {needing[0].symbol}: purge that too, give it "
                        "another benchmark, or leave --purge out."
                    )
                watchlist.purge(connection, series.id)
        writer.series = len(chosen)
    return [series.symbol for series in chosen]


def remember(
    connection: Connection, home: Home, chosen: Sequence[Series], flags: Flags, *, reset: bool = False
) -> list[Series]:
    """Keep design flags with the series, on top of earlier ones unless ``reset``."""
    updated = []
    for series in chosen:
        values = stack([{} if reset else json.loads(series.overrides or "{}"), flags.given()])
        home.config.settings(series.symbol, Flags.parse(values))
        text = json.dumps(values, sort_keys=True) if values else None
        if text != series.overrides:
            watchlist.change(connection, series.id, overrides=text)
        updated.append(series._replace(overrides=text))
    return updated


def set_benchmark(connection: Connection, chosen: Sequence[Series], symbol: str) -> None:
    """Other returns are another series to the chart: monitoring begins anew, and the past stays as logged."""
    benchmark = None if symbol.casefold() == NO_BENCHMARK else _find_or_create(connection, symbol.strip())
    benchmark_id = benchmark and benchmark.id
    others = [series for series in chosen if series.id != benchmark_id]
    if not others:
        raise InputError(f"{symbol} cannot be its own benchmark: name another series.")
    for series in others:
        if series.benchmark_id == benchmark_id:
            continue
        end_era(connection, series.id)
        watchlist.change(connection, series.id, benchmark_id=benchmark_id)
        refresh_returns(connection, watchlist.get(connection, series.id))


def _find_or_create(connection: Connection, symbol: str) -> Series:
    if symbol.isprintable() and (found := watchlist.find(connection, symbol)) is not None:
        return found
    _check_symbol(symbol)
    return watchlist.create(connection, symbol.upper(), "yahoo", "prices", watched=False)


def _check_symbol(symbol: str) -> None:
    if not _SYMBOL.fullmatch(symbol) or "," in symbol:
        raise InputError(
            f"{symbol[:100]!r} cannot be a Yahoo symbol: give each on its own, without spaces or commas, "
            "as in `fin-monitor add SPY QQQ`."
        )
    if symbol.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
        raise InputError(f"{symbol} looks like a file: use `add --file` for symbols, or `import` for prices.")
