"""Giving stored series their terms. `give` is the one place that decides between going on and a replay."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from sqlalchemy import Connection

from fin_monitor.calibration.frequency import minimum_for
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.monitored import Benchmarks, check_forecasts, check_inputs, load_leg
from fin_monitor.home.said import NOTHING_SAID, UNSAID, Said, plain_name
from fin_monitor.home.terms import Stored, Terms, configured_text, resolve
from fin_monitor.question import asked_by
from fin_monitor.sources.cash import Cash
from fin_monitor.sources.files import FileSeries, is_file, read_cash
from fin_monitor.store import eras, notes, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.changes import Given, Matched, differences, in_short, is_same, on_starts
from fin_monitor.watchlist.eras import end_era, put_back_era
from fin_monitor.watchlist.ingest import refresh_dependants, refresh_returns, store_cash
from fin_monitor.watchlist.mandates import MandateTable, no_such_series
from fin_monitor.watchlist.naming import current_name, find_or_create

_Named = TypeVar("_Named", Said, Terms)


def give(connection: Connection, home: Home, series: Series, said: Said, benchmarks: Benchmarks) -> Given:
    """A series with a start of its own is replayed from there. To one without, another benchmark or beta makes
    another series: monitoring begins anew, and the past stays as it was logged. Other cash or dating corrects the past.
    """
    series = watchlist.get(connection, series.id)
    stored = Stored.of(connection, series)
    terms = resolve(home.config, series.symbol, stored, _as_stored(connection, said, benchmarks))
    wanted = _with_terms(connection, series, _as_stored(connection, terms, benchmarks), stored.said)
    wanted = wanted._replace(configured=configured_text(home.config, series.symbol))
    _check(connection, home, wanted, terms)
    changed = {name: value for name, value in wanted._asdict().items() if getattr(series, name) != value}
    betas = {1.0 if beta is None else beta for beta in (stored.said.beta, terms.beta)}
    if terms.since is not None and series.era > 1:
        eras.make_one(connection, series.id)
    elif terms.since is None and ("benchmark_id" in changed or len(betas) > 1):
        end_era(connection, series.id)
        put_back_era(connection, series.id, wanted.benchmark_id, terms.beta)
    if changed:
        watchlist.change(connection, series.id, **changed)
    matched = None
    if changed.keys() - {"group_name", "since_asked", "overrides", "configured"}:
        benchmarks.forget(series.id)
        refresh_returns(connection, wanted, benchmarks=benchmarks, redefined=True)
        refresh_dependants(connection, [series.id] if "dating" in changed else [])
        matched = _matched(connection, series.id, benchmarks, changed=True)
    changes = differences(stored.said, Stored.of(connection, wanted).said)
    of_terms = {name: pair for name, pair in changes.items() if name != "group"}
    if series.since and series.last_date and of_terms:
        notes.add(connection, series.id, f"New terms: {in_short(of_terms)}.", None, series.last_date)
    return Given(
        wanted, changes, series.since is None, matched, terms.on_start if "since" in changes else None
    )


def _as_stored(connection: Connection, terms: _Named, benchmarks: Benchmarks) -> _Named:
    """With its benchmark and its cash under the names that they have in the store. A file of cash is stored now."""
    source = read_cash(terms.cash) if isinstance(terms.cash, str) and is_file(terms.cash) else terms.cash
    changes: dict[str, Any] = {}
    if isinstance(source, FileSeries):
        benchmarks.forget(store_cash(connection, source))
        changes["cash"] = source.symbol
        if terms.cash_kind in (None, UNSAID) and source.column != source.symbol:
            # The header is not stored, so what it says is settled now.
            with suppress(InputError):
                changes["cash_kind"] = Cash.of(source.symbol, source.bars, None, source.column).kind
    # A nightly command may still give the name that a series had before `rename`.
    names = {role: name for role in ("benchmark", "cash") if isinstance(name := getattr(terms, role), str)}
    present = {role: current_name(connection, plain_name(name)) for role, name in names.items()}
    return replace(terms, **present | changes)


def _with_terms(connection: Connection, series: Series, terms: Terms, before: Said) -> Series:
    """Its row as it is to be. A name that no series has is taken for a Yahoo symbol."""
    cash_id = find_or_create(connection, terms.cash).id if isinstance(terms.cash, str) else None
    benchmark_id = find_or_create(connection, terms.benchmark).id if terms.benchmark else None
    if series.id in (benchmark_id, cash_id):
        raise InputError(f"{series.symbol} cannot be its own benchmark or cash: name another series.")
    # Another spelling of the same amount is no reason for a new design.
    spelt = {
        name: before.flags.given[name] if is_same(value, before.flags.given.get(name)) else value
        for name, value in terms.flags.given.items()
    }
    return series._replace(
        group_name=terms.group,
        since_asked=terms.since,
        benchmark_id=benchmark_id,
        beta=None if terms.beta is None else str(terms.beta),
        dating=terms.dating or series.dating,
        cash_id=cash_id,
        cash_rate=terms.cash if isinstance(terms.cash, float) else None,
        cash_kind=terms.cash_kind,
        overrides=json.dumps(spelt, sort_keys=True) if spelt else None,
    )


def _check(connection: Connection, home: Home, series: Series, terms: Terms) -> None:
    """As far as what is known of its data shows. Flags that were given at different times are now one source."""
    settings = home.config.settings(series.symbol, terms.flags)
    replace(terms, settings=settings).check(series.symbol, series.kind)
    check_forecasts(connection, series.id, settings)
    # Against a benchmark, returns have the longer period of the two.
    theirs = watchlist.get(connection, series.benchmark_id).spacing or math.inf if series.benchmark_id else 0
    least = minimum_for(max(series.spacing or 1.0, theirs), young=asked_by(settings)[0].sees == "time")
    if settings.baseline < least:
        raise InputError(
            f"--baseline {settings.baseline} is too short for {series.symbol}: use {least} or more."
        )


def _matched(connection: Connection, series_id: int, benchmarks: Benchmarks, *, changed: bool) -> Matched:
    """Raises InputError where the user has to say more before any return can be formed."""
    series = watchlist.get(connection, series_id)
    if series.cash_id is not None and benchmarks.leg(series.cash_id) is not None:
        benchmarks.cash(series)
    plain = Matched(series.symbol, changed, series.cash_note)
    if series.benchmark_id is None:
        return plain
    own, benchmark = load_leg(connection, series), watchlist.get(connection, series.benchmark_id)
    if own is None and benchmark.kind == "pnl":
        raise InputError(f"{benchmark.symbol} is profit and loss in money: name a benchmark with returns.")
    if own is None or (relative := benchmarks.monitored(series, own).relative) is None:
        return plain
    if refusal := relative.matching if relative.refused else changed and relative.question:
        raise InputError(f"{series.symbol} vs {benchmark.symbol}: {refusal}")
    warnings = (relative.matching,) if relative.blocked else relative.warnings
    return plain._replace(
        benchmark=benchmark.symbol, matching=relative.matching, warnings=warnings, blocked=relative.blocked
    )


def give_all(
    connection: Connection, home: Home, chosen: Sequence[Series], said: Said, *, are_named: bool
) -> list[Given]:
    """What a command says. Unless the series ``are_named``, one that is their benchmark or cash is not meant."""
    named = _as_stored(connection, said, benchmarks := Benchmarks(connection))
    benchmark, cash = (
        name.casefold() if isinstance(name, str) else None for name in (named.benchmark, named.cash)
    )
    serving = {one.benchmark_id for one in chosen} if said.benchmark is UNSAID else set()
    given, is_any_meant = [], False
    for series in chosen:
        own, name = named, series.symbol.casefold()
        is_benchmark = name == benchmark or (series.id in serving and series.benchmark_id is None)
        if is_benchmark or name == cash:
            own = replace(named, benchmark=UNSAID, beta=UNSAID) if are_named else Said(dating=named.dating)
            own = replace(own, cash=UNSAID, cash_kind=UNSAID) if name == cash else own
        is_any_meant |= name not in (benchmark, cash)
        if own.terms or own.flags.given or series.configured != configured_text(home.config, series.symbol):
            given.append(give(connection, home, series, own, benchmarks))
    if not is_any_meant:
        raise InputError(f"{chosen[0].symbol} cannot be its own benchmark or cash: name another series.")
    if not said.terms.keys() - {"group", "since"}:
        return given
    return [
        one._replace(matched=one.matched or _matched(connection, one.series.id, benchmarks, changed=False))
        for one in given
    ]


def give_table(
    connection: Connection, home: Home, table: MandateTable, said: Said, *, is_for_yahoo: bool
) -> list[Given]:
    """Its series are watched, but for removed ones that an import only brings up to date."""
    benchmarks = Benchmarks(connection)
    said = _as_stored(connection, said, benchmarks) if isinstance(said.cash, FileSeries) else said
    known = {series.symbol.casefold(): series.symbol for series in watchlist.everything(connection)}

    def take(symbol: str, row: Said) -> Given:
        names = {"symbol": symbol, "benchmark": row.benchmark, "cash": row.cash}
        if not is_for_yahoo and (slips := [*_unknown(connection, names, known)]):
            raise InputError("\n".join(slips))
        with connection.begin_nested():
            series = find_or_create(connection, current_name(connection, plain_name(symbol)))
            if not series.watched and (is_for_yahoo or series.removed_after is None):
                watchlist.change(connection, series.id, watched=True, removed_after=None)
            given = give(connection, home, series, row, benchmarks)
            if row.flags.columns and series.last_date:
                check_inputs(connection, home.config, given.series)
            return given

    return table.each(said, take)


def _unknown(connection: Connection, names: Mapping[str, object], known: Mapping[str, str]) -> Iterator[str]:
    """Beside a file, a name that is in neither it nor the store is a slip, unless it is marked as Yahoo's."""
    for role, name in names.items():
        if not isinstance(name, str) or name != plain_name(name) or name.startswith("^"):
            continue
        if current_name(connection, name).casefold() not in known and not (role == "cash" and is_file(name)):
            yield f"{no_such_series(role, name, known.values())} For a Yahoo symbol, write yahoo:{name}."


def give_configured(
    connection: Connection, home: Home, chosen: Iterable[Series]
) -> tuple[dict[str, str], list[str]]:
    """The terms that have changed in fin-monitor.toml, and starts not yet in force. Returns failures and remarks."""
    failures, remarks, benchmarks = {}, [], Benchmarks(connection)
    for series in chosen:
        is_start_unused = series.since_asked is not None and series.era > 1
        if series.configured == configured_text(home.config, series.symbol) and not is_start_unused:
            continue
        try:
            with connection.begin_nested():
                remarks += on_starts([give(connection, home, series, NOTHING_SAID, benchmarks)])
        except InputError as error:
            failures[series.symbol] = f"In fin-monitor.toml: {error}"
    return failures, remarks
