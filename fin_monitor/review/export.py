"""Returns, designs and alarms as rows, and rows as CSV that is safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, TextIO

from sqlalchemy import Connection

from fin_monitor.data import Status
from fin_monitor.engine.alarm import FIRST_COLUMNS, LAST_COLUMNS
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose_in
from fin_monitor.home.monitored import load_record
from fin_monitor.home.position import Position
from fin_monitor.home.records import read_design
from fin_monitor.question import every_question
from fin_monitor.review.alarms import list_alarms
from fin_monitor.review.committee import committee
from fin_monitor.review.lines import COLUMNS
from fin_monitor.review.status import snapshot
from fin_monitor.store import designs, history
from fin_monitor.store.watchlist import Series

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def exports() -> dict[str, list[str]]:
    """What can be exported, each with the columns that it has if it is empty."""
    own = (question.exports for question in every_question().values() if question.exports)
    return {
        "returns": ["symbol", "date", "return", "status"],
        "designs": ["symbol"],
        "alarms": [*FIRST_COLUMNS, *LAST_COLUMNS],
        "verdicts": COLUMNS,
    } | {name: ["symbol", *columns] for name, columns in own}


def export_rows(
    home: Home,
    what: str,
    symbols: Sequence[str],
    group: str | None = None,
    since: date | None = None,
    as_of: date | None = None,
) -> Iterator[Row]:
    """Of the series named or else of all. Removed ones are included, but for verdicts, which alone take the dates."""
    if what == "verdicts":
        with snapshot(home, as_of, symbols, group=group) as (overview, load_detail):
            yield from committee(home, overview, load_detail, since).rows()
        return
    if since or as_of:
        raise InputError("--since and --as-of are for verdicts: leave them out.")
    if what == "alarms":
        yield from (logged.as_json() for logged in list_alarms(home, symbols, superseded=True, group=group))
        return
    with home.database.reading() as connection:
        for series in choose_in(connection, symbols, group, removed=True):
            if what == "designs":
                for row in designs.of_series(connection, series.id):
                    facts = {"symbol": series.symbol, "reason": row.reason, "superseded": row.superseded}
                    yield facts | read_design(row.design).summary()
                continue
            if what != "returns":
                yield from _of_a_question(connection, series, what)
                continue
            returns = history.load_returns(connection, series.id)
            names = {status.value: status.name.lower() for status in Status}
            columns = (returns.dates.tolist(), returns.values.tolist(), returns.status.tolist())
            for day, value, status in zip(*columns, strict=True):
                value = None if math.isnan(value) else value
                yield {"symbol": series.symbol, "date": day, "return": value, "status": names[status]}


def _of_a_question(connection: Connection, series: Series, what: str) -> Iterator[Row]:
    for stored in designs.load_states(connection, [series.id]).values():
        at = Position.read(*stored)
        for question in (one for one in at.design.asked if one.exports and one.exports[0] == what):
            record = load_record(connection, series.id).through(at.through)
            yield from ({"symbol": series.symbol} | row for row in question.rows(at.design, record, at.state))


def write_csv(rows: Iterable[Row], file: TextIO, columns_if_empty: Sequence[str]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    empty = True
    for row in rows:
        if empty:
            writer.writerow(row)
            empty = False
        writer.writerow(map(_inert, row.values()))
    if empty:
        writer.writerow(columns_if_empty)


def _inert(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet show text that it would otherwise run as a formula."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return (
        f"'{cell}" if cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )
