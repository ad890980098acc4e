"""The steps from a file's bytes to its series: cells, a proposal, each series' rows, and the checks on those."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np

from fin_monitor.data import NO_ENTRIES, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits
from fin_monitor.sources.files.accounting import check_rows, check_series, unread_columns
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.companions import is_flow
from fin_monitor.sources.files.contents import FileContents, FileSeries
from fin_monitor.sources.files.flows import Column
from fin_monitor.sources.files.labels import read_label
from fin_monitor.sources.files.layout import NoTableError, find_layout
from fin_monitor.sources.files.opening import Opened
from fin_monitor.sources.files.options import Asked, DateOrder, DecimalMark, FileKind, Inputs, ReadOptions
from fin_monitor.sources.files.proposal import Draft, no_values, propose, with_values
from fin_monitor.sources.files.readings import column_key
from fin_monitor.sources.files.recall import Readings, Recalled, columns_in, recall, require_remembered
from fin_monitor.sources.files.remarks import describe, each_once
from fin_monitor.sources.files.series import Made
from fin_monitor.sources.files.source import read_bytes
from fin_monitor.sources.files.text import Text
from fin_monitor.sources.files.wording import printable, quoted
from fin_monitor.sources.rows.accounts import FlowTime
from fin_monitor.words import listed


def read(path: Path | str, options: ReadOptions, earlier: Readings, asked: Asked) -> FileContents:
    name = "stdin" if str(path) == "-" else printable(Path(path).name or str(path))
    stem = (
        Path(name.removesuffix(".gz").removesuffix(".zip")).stem if name.count(".") > 1 else Path(name).stem
    )
    check_options(options)
    try:
        return read_data(read_bytes(path), name, stem[: limits.MAX_SYMBOL], options, earlier, asked)
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise


def read_data(
    data: bytes, name: str, stem: str, options: ReadOptions, earlier: Readings, asked: Asked
) -> FileContents:
    """``stem`` names a series without a name. If that is empty, its column does.

    Unless the options name further columns, each series gets those that it is ``asked`` about and the file has.
    """
    wanted = set() if options.inputs else set(asked.values()) - {()}
    there = columns_in(data, options) if wanted else set()
    present = sorted(one for one in wanted if all(column_key(column) in there for _, column in one))
    if not present:
        return _read_recalled(data, name, stem, options, earlier)
    read_with = cache(
        lambda inputs: _read_recalled(data, name, stem, replace(options, inputs=inputs), earlier)
    )
    chosen: dict[Inputs, set[str]] = {}
    for one in read_with(present[0]).series:
        keys = (key.casefold() for key in (one.symbol, stem, one.column) if key and key.casefold() in asked)
        inputs = asked.get(next(keys, ""), ())
        chosen.setdefault(inputs if inputs in present else (), set()).add(one.symbol)
    parts = [read_with(inputs) for inputs in chosen]
    return _joined(
        name,
        [
            one
            for inputs, part in zip(chosen, parts, strict=True)
            for one in part.series
            if one.symbol in chosen[inputs]
        ],
        parts,
    )


def _joined(name: str, series: Iterable[FileSeries], parts: Sequence[FileContents]) -> FileContents:
    understood = dict.fromkeys(line for part in parts for line in part.understood)
    warnings = dict.fromkeys(line for part in parts for line in part.warnings)
    return FileContents(name, tuple(series), tuple(understood), tuple(warnings))


def _read_recalled(
    data: bytes, name: str, stem: str, options: ReadOptions, earlier: Readings
) -> FileContents:
    """Series that were read in different ways are each read as they were."""
    groups = recall(data, stem, options, earlier)
    parts = [_read_as(group, name, stem, earlier) for group in groups]
    owner = {symbol: number for number, group in enumerate(groups) for symbol in group.readings}
    series: dict[str, FileSeries] = {}
    for number, part in enumerate(parts):
        series |= {
            one.symbol: one
            for one in part.series
            if owner.get(one.symbol.casefold(), number) == number and one.symbol not in series
        }
    if owner and not owner.keys() & {symbol.casefold() for symbol in series}:
        parts = [_read_as(recall(data, stem, options, {})[0], name, stem, earlier)]
        series = {one.symbol: one for one in parts[0].series}
    for one in series.values():
        if one.reading and (stored := earlier.get(one.symbol.casefold())):
            require_remembered(one.symbol, stored, one.reading)
    return _joined(name, series.values(), parts)


def check_options(options: ReadOptions) -> None:
    for flag, value, allowed in (
        ("--kind", options.kind, get_args(FileKind)),
        ("--date-order", options.date_order, get_args(DateOrder)),
        ("--decimal", options.decimal, get_args(DecimalMark)),
        ("--flows-at", options.flows_at, get_args(FlowTime)),
    ):
        if value is not None and value not in allowed:
            raise InputError(f"{flag} takes one of {', '.join(allowed)}, not {quoted(str(value))}.")
    of_results = [
        flag
        for flag, given in (
            ("--capital", options.capital_given),
            ("--log-returns", options.log_returns),
            ("--losses-positive", options.losses_positive),
            ("--sum-by-day", options.sum_by_day),
            ("--cumulative", options.cumulative and not options.flow_columns),
        )
        if given
    ]
    of_values = (
        "--flows"
        if options.flow_columns
        else options.kind in ("prices", "account") and f"--kind {options.kind}"
    )
    if of_results and of_values:
        raise InputError(
            f"{of_results[0]} is for returns or P&L, and {of_values} for values. Give one of them."
        )
    if options.flow_columns and options.kind not in (None, "prices", "account"):
        raise InputError(
            f"--flows is for an account's values, not for --kind {options.kind}. Give one of them."
        )
    if options.sum_by_day and options.last_of_day:
        raise InputError("--sum-by-day adds up a day's rows, and --last-of-day keeps one. Give one of them.")


def _read_as(group: Recalled, name: str, stem: str, stored: Readings) -> FileContents:
    opened, options = group.opened, group.options
    try:
        tables = {name.casefold() for name in opened.others()} if options.flow_columns else set()
        cells = Cells(opened.layout, options, group.readings.values(), tables)
        proposal = propose(cells, stem, group.readings, stored)
        check_rows(proposal)
        flow_tables = cache(lambda: _flow_tables(opened, options))
        made = [
            Made(proposal, draft, group.readings.get(draft.symbol.casefold()), flow_tables)
            for draft in proposal.drafts
            if len(draft.rows)
        ]
        if not (series := {one.series.symbol: one.series for one in made if len(one.series.rows.dates)}):
            raise no_values(cells)
        check_series(made)
    except InputError as error:
        if not group.added:
            raise
        raise InputError(
            f"{error} The file was read as its series' last one was, with {group.added}. Flags that you give "
            "take the place of those."
        ) from None
    recalled = (f"Read as its series' last file was, with {group.added}.",) if group.added else ()
    empty, count = (
        [quoted(one.symbol) for one in proposal.drafts if one.symbol not in series],
        len(proposal.drafts),
    )
    understood = (
        f"{opened.form}, decimal {cells.decimal}.",
        *recalled,
        *describe(
            proposal, "account" if all(one.series.rows.values.is_account for one in made) else proposal.kind
        ),
        *[f"Left out, having no values: {listed(empty)}."] * bool(empty),
        *each_once(((one.series.symbol, one.remarks) for one in made), count),
        *cells.skips.account(),
    )
    warnings = each_once(((one.series.symbol, one.warnings) for one in made), count)
    unread = unread_columns(cells, is_first=not group.readings)
    return FileContents(name, tuple(series.values()), understood, (*unread, *warnings))


def _flow_tables(opened: Opened, options: ReadOptions) -> list[Column]:
    """Deposits and withdrawals in a sheet or section of their own: those that --flows names, or that are named so."""
    asked, found = {name.casefold() for name in (*options.flows, *options.outflows)}, []
    for name, data in opened.others().items():
        if name.casefold() in asked if asked else is_flow(read_label(name)):
            alike = ReadOptions(
                date_order=options.date_order, decimal=options.decimal, time_zone=options.time_zone
            )
            try:
                cells = Cells(
                    find_layout(Text(data), None, None), replace(alike, kind="pnl", sum_by_day=False)
                )
                entries = _entries(cells, name)
            except NoTableError:
                entries = [Column(name, NO_ENTRIES)]
            except InputError as error:
                raise InputError(
                    f"in {quoted(name)}, {error} To do without its flows, give --flows none."
                ) from None
            sign = -1 if name.casefold() in map(str.casefold, options.outflows) else None
            found += [replace(one, sign=sign) for one in entries]
    return found


def _entries(cells: Cells, title: str) -> list[Column]:
    """The amounts of a table that lists deposits and withdrawals, where two like rows are two of them."""
    pick, *more = cells.plan.picks
    if more:
        raise InputError("several columns hold amounts.")
    rows = np.flatnonzero(cells.dated[pick.dates].kept)
    rows = with_values(cells, Draft("", pick, rows, rows)).rows
    rows = rows[cells.in_time_order(pick, rows)]
    entries = Observations(cells.dates(pick, rows), cells.values(pick.column, rows))
    return cells.by_type(pick, pick.column, rows, Column(title, entries, is_listed=True), ())
