"""The steps from a path to its series."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import get_args

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits
from fin_monitor.sources.files.companions import is_profit
from fin_monitor.sources.files.encoding import to_utf8
from fin_monitor.sources.files.header import read_header
from fin_monitor.sources.files.labels import PRICE_ROLES
from fin_monitor.sources.files.layout import Layout, NoTableError, find_layout
from fin_monitor.sources.files.options import DateOrder, DecimalMark, FileKind, ReadOptions
from fin_monitor.sources.files.parquet import is_parquet, parquet_as_csv
from fin_monitor.sources.files.results import FileContents
from fin_monitor.sources.files.series import Table
from fin_monitor.sources.files.sheets import is_markup, is_workbook, markup_sheets, workbook_sheets
from fin_monitor.sources.files.source import read_bytes
from fin_monitor.sources.files.text import Text
from fin_monitor.sources.files.wording import printable, quoted
from fin_monitor.words import listed


def read(path: Path | str, options: ReadOptions) -> FileContents:
    _check(options)
    name = "stdin" if str(path) == "-" else printable(Path(path).name or str(path))
    stem = (
        Path(name.removesuffix(".gz").removesuffix(".zip")).stem if name.count(".") > 1 else Path(name).stem
    )
    try:
        layout, form = _open(path, options)
        table = Table(layout, options)
        series = table.series(stem[: limits.MAX_SYMBOL])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    understood = (f"{form}, decimal {table.decimal}.", *table.account())
    return FileContents(name, tuple(series), understood, tuple(table.warnings()))


def _check(options: ReadOptions) -> None:
    for flag, value, allowed in (
        ("--kind", options.kind, get_args(FileKind)),
        ("--date-order", options.date_order, get_args(DateOrder)),
        ("--decimal", options.decimal, get_args(DecimalMark)),
    ):
        if value is not None and value not in allowed:
            raise InputError(f"{flag} takes one of {', '.join(allowed)}, not {quoted(str(value))}.")


def _open(path: Path | str, options: ReadOptions) -> tuple[Layout, str]:
    data = read_bytes(path)
    if is_workbook(data):
        return _open_workbook(data, options)
    if is_parquet(data):
        return find_layout(Text(parquet_as_csv(data)), ",", options.date_column), "Parquet"
    data, encoding = to_utf8(data, options.encoding)
    if is_markup(data):
        return _choose_sheet(markup_sheets(data, options.sheet), options)
    layout = find_layout(Text(data), options.separator, options.date_column)
    return layout, f"Text in {encoding}, {layout.described}"


def _open_workbook(data: bytes, options: ReadOptions) -> tuple[Layout, str]:
    """Hidden sheets mostly hold workings, so they count only if no visible one has a table."""
    try:
        return _choose_sheet(workbook_sheets(data, options.sheet), options)
    except NoTableError:
        if options.sheet is None:
            with suppress(NoTableError):
                layout, form = _choose_sheet(workbook_sheets(data, None, hidden=True), options)
                return layout, f"{form}, which is hidden (no visible sheet has a dated table)"
        raise


def _choose_sheet(sheets: Iterable[tuple[str, bytes]], options: ReadOptions) -> tuple[Layout, str]:
    """The only sheet with a table or, beside holdings and distributions, the only one with prices."""
    tables = {}
    failure = NoTableError("the workbook has no sheets with cells. Export it again.")
    for name, data in sheets:
        try:
            tables[name] = find_layout(Text(data), ",", options.date_column)
        except NoTableError as error:
            failure = error
    if not tables:
        raise failure
    chosen = list(tables)
    if len(tables) > 1:
        chosen = [name for name, layout in tables.items() if not _is_side_table(layout)]
    if len(chosen) != 1:
        raise InputError(
            f"several sheets hold dated rows. Give --sheet one of {listed([*map(quoted, tables)])}."
        )
    others = [quoted(name) for name in tables if name != chosen[0]]
    unread = f" (not {listed(others)}: see --sheet)" if others else ""
    return tables[chosen[0]], f"Sheet {quoted(chosen[0])}{unread}"


def _is_side_table(layout: Layout) -> bool:
    header = read_header(layout)
    if header.with_role(*PRICE_ROLES, "return") or any(map(is_profit, header.labels)):
        return False
    return len(layout.rows) < 3 or bool(header.with_role("dividend", "split"))
