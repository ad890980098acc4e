"""Setting series against a benchmark."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.data import Beta, CashKind, Dating
from fin_monitor.exceptions import InputError
from fin_monitor.home.monitored import Benchmarks, load_leg
from fin_monitor.sources.beta import parse_beta
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.cash import CashSource, set_cash
from fin_monitor.watchlist.eras import end_era, put_back_era
from fin_monitor.watchlist.ingest import refresh_dependants, refresh_returns
from fin_monitor.watchlist.naming import current_name, find_or_create

NO_BENCHMARK = "none"


class Against(NamedTuple):
    """What a command says about benchmarks and cash. None leaves a thing as it is."""

    benchmark: str | None = None
    beta: Beta | None = None
    dating: Dating | None = None
    cash: CashSource | None = None
    cash_kind: CashKind | None = None


UNCHANGED = Against()


class Matched(NamedTuple):
    """How a series is set against its benchmark and its cash. ``changed`` says that this command changed that."""

    symbol: str
    benchmark: str | None
    matching: str | None
    warnings: tuple[str, ...]
    blocked: bool
    changed: bool
    cash: str | None = None


def set_against(connection: Connection, chosen: Sequence[Series], asked: Against) -> list[Matched]:
    """Another benchmark or beta makes another series to the charts: monitoring begins anew, and the past stays
    as it was logged. Another dating corrects the same series, whose returns are then restated, and so does any
    change to one that has a start of its own.

    Raises InputError where the user has to say more before any return can be formed.
    """
    if asked == UNCHANGED:
        return []
    set_cash(connection, chosen, asked.cash, asked.cash_kind)
    after = {series.id: watchlist.get(connection, series.id) for series in chosen}
    cash_ids = {series.cash_id for series in after.values()}
    redated = {series.id for series in chosen if asked.dating not in (None, series.dating)}
    if redated:
        watchlist.change_many(connection, list(redated), dating=asked.dating)
    benchmark = None
    if asked.benchmark is not None and asked.benchmark.casefold() != NO_BENCHMARK:
        # A nightly command may still give the name that the benchmark had before `rename`.
        benchmark = find_or_create(connection, current_name(connection, asked.benchmark.strip()))
    others = [series for series in chosen if benchmark is None or series.id != benchmark.id]
    if not others:
        raise InputError(f"{asked.benchmark} cannot be its own benchmark: name another series.")
    # A file may hold the benchmark beside the series that have it, and then --beta is not meant for it.
    serving = {series.benchmark_id for series in chosen} if asked.benchmark is None else set()
    benchmarks, matched = Benchmarks(connection), []
    for series in others:
        if (series.benchmark_id is None and series.id in serving) or series.id in cash_ids:
            continue
        benchmark_id = series.benchmark_id if asked.benchmark is None else benchmark and benchmark.id
        changed = _define(connection, series, benchmark_id, asked.beta) or series.id in redated
        if changed:
            refresh_returns(connection, series, benchmarks=benchmarks, redefined=True)
        changed |= (series.cash_id, series.cash_rate) != (
            after[series.id].cash_id,
            after[series.id].cash_rate,
        )
        if one := _matched(connection, watchlist.get(connection, series.id), benchmarks, changed):
            matched.append(one)
    refresh_dependants(connection, sorted(redated))
    return matched


def _define(connection: Connection, series: Series, benchmark_id: int | None, asked: Beta | None) -> bool:
    """Tells whether anything changed."""
    if benchmark_id is None and asked is not None:
        raise InputError(
            f"--beta is a multiple of a benchmark, and {series.symbol} has none: give --benchmark."
        )
    before = parse_beta(series.beta)
    # A number was the beta to one benchmark, whereas "fit" holds for any.
    kept = benchmark_id == series.benchmark_id or (before == "fit" and benchmark_id is not None)
    beta = asked if asked is not None else before if kept else None
    if (benchmark_id, beta) == (series.benchmark_id, before):
        return False
    is_replayed = series.since_asked is not None and series.era == 1
    if not is_replayed and (benchmark_id != series.benchmark_id or {before, beta} != {None, 1.0}):
        end_era(connection, series.id)
        put_back_era(connection, series.id, benchmark_id, beta)
    watchlist.change(
        connection, series.id, benchmark_id=benchmark_id, beta=None if beta is None else str(beta)
    )
    return True


def _matched(connection: Connection, series: Series, benchmarks: Benchmarks, changed: bool) -> Matched | None:
    if series.benchmark_id is None:
        return (
            Matched(series.symbol, None, None, (), False, changed, series.cash_note)
            if series.cash_note
            else None
        )
    own = load_leg(connection, series)
    relative = None if own is None else benchmarks.monitored(series, own).relative
    benchmark = watchlist.get(connection, series.benchmark_id)
    if relative is None:
        if benchmark.kind == "pnl":
            raise InputError(
                f"{benchmark.symbol} is profit and loss in money: name a benchmark with returns."
            )
        return None
    if relative.refused:
        raise InputError(f"{series.symbol} vs {benchmark.symbol}: {relative.matching}")
    if relative.question and changed:
        raise InputError(f"{series.symbol} vs {benchmark.symbol}: {relative.question}")
    warnings = (relative.matching,) if relative.blocked else relative.warnings
    return Matched(
        series.symbol,
        benchmark.symbol,
        relative.matching,
        warnings,
        relative.blocked,
        changed,
        series.cash_note,
    )
