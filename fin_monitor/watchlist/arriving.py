"""One series of a file meets the store: which stored series it is, and what its rows do to that one's."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.home.earlier_releases import last_row
from fin_monitor.home.written import load_rows, with_whole_days
from fin_monitor.questions.var.forecasts import COLUMN as VAR
from fin_monitor.questions.var.forecasts import is_another_var
from fin_monitor.sources.files import FileSeries, Reading
from fin_monitor.sources.rows.deriving import derive
from fin_monitor.sources.rows.joining import Joined, join
from fin_monitor.sources.rows.restatements import Restatement
from fin_monitor.sources.rows.sameness import remedy
from fin_monitor.sources.rows.written import Rows
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series


class Arrival(NamedTuple):
    """``series`` and ``stored`` are None for one that is new. ``reading`` is the text to keep for its next file.

    ``is_afresh`` says that the file's rows take the place of all the stored ones. ``displaced`` are the forecasts
    that another VaR takes the place of: they are kept, but the news is the new terms.
    """

    series: Series | None
    stored: Rows | None
    joined: Joined
    reading: str | None
    is_afresh: bool = False
    displaced: tuple[Restatement, ...] = ()


def arrive(connection: Connection, found: FileSeries, renamed: Mapping[str, int], *, afresh: bool) -> Arrival:
    """Stores nothing. The series is that of its name; or one that had it, unless the name has passed to other data."""
    series = watchlist.find(connection, found.symbol)
    if series is not None:
        return _meet(connection, series, found, afresh=afresh)
    if found.symbol.casefold() in renamed:
        series = watchlist.get(connection, renamed[found.symbol.casefold()])
        with suppress(InputError):
            arrival = _meet(connection, series, found, afresh=False)
            return _meet(connection, series, found, afresh=True) if afresh else arrival
    return as_new(found)


def as_new(found: FileSeries) -> Arrival:
    return Arrival(None, None, join(None, found.rows), _reading_after(Reading(), found.reading))


def _meet(connection: Connection, series: Series, found: FileSeries, *, afresh: bool) -> Arrival:
    stored, text = load_rows(connection, series), watchlist.reading(connection, series.id)
    if stored is None:
        return as_new(found)._replace(series=series)
    last = last_row(text)
    if afresh:
        new = as_new(found)._replace(series=series, stored=stored, is_afresh=True)
        # What it changes is kept all the same, where the two can be compared.
        with suppress(InputError):
            changes = join(stored, found.rows, last, is_checked=False).restatements
            return new._replace(joined=replace(new.joined, restatements=changes))
        return new
    if series.source == "yahoo":
        raise InputError(
            f"It comes from Yahoo, and is not taken from files as well. {remedy(derive(stored))}"
        )
    joined = join(stored, with_whole_days(connection, series, found.rows), last)
    arrival = Arrival(series, stored, joined, _reading_after(Reading.stored(text), found.reading))
    if not _is_another_var(Reading.stored(text), found, stored):
        return arrival
    restated = tuple(one for one in joined.restatements if one.cell != VAR)
    displaced = tuple(one for one in joined.restatements if one.cell == VAR)
    rows = replace(joined.rows, inputs=joined.rows.inputs | found.rows.inputs)
    return arrival._replace(joined=replace(joined, rows=rows, restatements=restated), displaced=displaced)


def _is_another_var(before: Reading, found: FileSeries, stored: Rows) -> bool:
    """Raises InputError if it is, and the file would leave the old one's forecasts for part of the time."""
    old, new = dict(before.flags.get("inputs", ())).get(VAR, ""), found.rows.titles.get(VAR, "")
    if VAR not in stored.inputs or not is_another_var(old, new):
        return False
    if len(left := stored.inputs[VAR].without(found.rows.dates)):
        raise InputError(
            f'It has the forecasts of "{old}" from {left.day(0)} on, which "{new}" cannot go on from. To test that '
            "one instead, import its whole history. To test both, give it another --symbol, or a --home of its own."
        )
    return True


def _reading_after(before: Reading, now: Reading | None) -> str | None:
    """Plain values from Python say nothing about the series' files, which have a decimal mark."""
    kept = before if now is None or ("decimal" in before.found and "decimal" not in now.found) else now
    return kept.as_text() if kept.column else None
