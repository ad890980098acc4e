"""Whether series are really being watched: judged by what was scored, not by what arrived."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.monitored import CASH_UNKNOWN
from fin_monitor.review.results import Overview
from fin_monitor.sources.cash import LONGEST_ASSUMED
from fin_monitor.sources.files.options import Inputs
from fin_monitor.sources.spacing import is_overdue, staleness
from fin_monitor.store import columns, history, runs
from fin_monitor.store.watchlist import Series

MOST_BEHIND = 3
"""Observations that a series may be ahead of its benchmark, as after a holiday on one exchange."""


class Stale(NamedTuple):
    """``has_ended`` says that no values arrive at all, as for a file of past history.

    ``plainly`` is for a reader of the committee's page, if the message's first sentence will not do.
    """

    message: str
    has_ended: bool = False
    plainly: str | None = None


def find_stale(
    connection: Connection,
    chosen: Sequence[Series],
    everyone: Mapping[int, Series],
    today: date,
    config: Config,
) -> dict[int, Stale]:
    """By id."""
    found, grace = {}, config.stale_after
    columns_of = cache(lambda symbol, own: config.columns(symbol, Flags.stored(own)))
    for series in chosen:
        benchmark = everyone.get(series.benchmark_id or 0)
        cash = everyone.get(series.cash_id or 0)
        stale = _stale(connection, series, benchmark, today, grace) or _stale_cash(series, cash)
        asked = columns_of(
            series.symbol if series.symbol.casefold() in config.series else "", series.overrides
        )
        if stale := stale or _stale_input(connection, series, asked, today, grace):
            found[series.id] = stale
    return found


def _stale(
    connection: Connection, series: Series, benchmark: Series | None, today: date, grace: float
) -> Stale | None:
    if series.last_date is None or series.is_ruined:
        return None
    spacing = series.spacing or 1.0
    if benchmark is not None and (behind := _behind(connection, series, benchmark, today)) > MOST_BEHIND:
        since = f"has no value after {benchmark.last_date}" if benchmark.last_date else "has no values"
        return Stale(
            f"Its benchmark {benchmark.symbol} {since}, so the {behind:,} latest observations are not scanned. "
            "Update it."
        )
    if message := staleness(series.last_date, spacing, today, grace):
        return Stale(message, has_ended=True)
    if benchmark is not None:
        spacing = max(spacing, benchmark.spacing or 1.0)
        if benchmark.is_ruined:
            return Stale(f"The record of its benchmark {benchmark.symbol} has ended in ruin. Name another.")
        # A frozen benchmark would leave the series' own returns posing as relative ones.
        if benchmark.benchmark_id is None and (theirs := _stale(connection, benchmark, None, today, grace)):
            return Stale(f"Its benchmark {benchmark.symbol} is stale. {theirs.message}")
    if series.last_scored is None:
        if series.spacing is None or (series.matching is None and benchmark is not None):
            return None
        return Stale(series.matching or "None of its returns can be scored: see `fin-monitor notices`.")
    if not is_overdue(series.last_scored, spacing, today, grace + (series.flat_days or 0)):
        return None
    return Stale(
        f"Nothing has been scored since {series.last_scored}, though values arrive. They are unchanged for longer "
        "than is usual for it, as from a frozen feed, or withheld: check the source, and `fin-monitor notices`.",
        plainly=f"Its figures after {series.last_scored} are flat or cannot be used: they may stand for missing ones.",
    )


def _stale_cash(series: Series, cash: Series | None) -> Stale | None:
    if cash is None or series.last_date is None:
        return None
    if series.cash_note and series.cash_note.startswith(CASH_UNKNOWN):
        return Stale(series.cash_note)
    if cash.last_date and (series.last_date - cash.last_date).days > LONGEST_ASSUMED + (cash.spacing or 0):
        return Stale(
            f"Its cash {cash.symbol} has no value after {cash.last_date}, so that rate is assumed. Update it."
        )
    return None


def _stale_input(
    connection: Connection, series: Series, asked: Inputs, today: date, grace: float
) -> Stale | None:
    for name, column in asked:
        last, scored = columns.last_date(connection, series.id, name), series.last_scored
        if last and scored and is_overdue(last, series.spacing or 1.0, min(scored, today), grace):
            return Stale(
                f'Its column "{column}" has no value after {last}, so the days since are not judged. Check its source.'
            )
    return None


def _behind(connection: Connection, series: Series, benchmark: Series, today: date) -> int:
    """In observations of the coarser of the two."""
    last = benchmark.last_date or date.min
    if (series.last_date or date.min) <= last:
        return 0
    ratio = (benchmark.spacing or 1.0) / (series.spacing or 1.0)
    ahead = history.count_values(connection, series.id, after=last, through=today)
    return ahead if ratio < 2 else int(ahead / ratio)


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
