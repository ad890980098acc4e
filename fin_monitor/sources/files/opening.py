"""From a file's bytes to the one table that is read: its format, and its sheet or section."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.companions import is_flow, is_profit
from fin_monitor.sources.files.encoding import to_utf8
from fin_monitor.sources.files.header import read_header
from fin_monitor.sources.files.labels import PRICE_ROLES, read_label
from fin_monitor.sources.files.layout import Layout, NoTableError, find_layout
from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.parquet import is_parquet, parquet_as_csv
from fin_monitor.sources.files.sections import marked_sections, titled_sections
from fin_monitor.sources.files.sheets import (
    NoSheetError,
    is_markup,
    is_workbook,
    markup_sheets,
    wanted_sheets,
    workbook_sheets,
)
from fin_monitor.sources.files.text import Text
from fin_monitor.sources.files.trades import is_trade_list
from fin_monitor.sources.files.wording import quoted
from fin_monitor.words import listed

Tables = dict[str, bytes]
_Load = Callable[[str | None], Iterable[tuple[str, bytes]]]


@dataclass(frozen=True, eq=False)
class Opened:
    """``form`` says in words what was opened. ``others`` loads the file's other sheets or sections, by name."""

    layout: Layout
    form: str
    others: Callable[[], Tables] = dict


def open_table(data: bytes, options: ReadOptions) -> Opened:
    if is_workbook(data):
        return _open_workbook(data, options)
    if is_parquet(data):
        return Opened(find_layout(Text(parquet_as_csv(data)), ",", options.date_column), "Parquet")
    data, encoding = to_utf8(data, options.encoding)
    if is_markup(data):
        return _open_sheets(partial(markup_sheets, data), options)
    text = Text(data)
    if section := _open_section(text, options.separator, options):
        return section
    layout = find_layout(text, options.separator, options.date_column)
    return Opened(layout, f"Text in {encoding}, {layout.described}")


def _open_workbook(data: bytes, options: ReadOptions) -> Opened:
    """Hidden sheets mostly hold workings, so they count only if no visible one has a table."""
    try:
        return _open_sheets(partial(workbook_sheets, data), options)
    except NoTableError:
        if options.sheet is None:
            with suppress(NoTableError):
                opened = _open_sheets(partial(workbook_sheets, data, hidden=True), options)
                return replace(
                    opened, form=f"{opened.form}, which is hidden (no visible sheet has a dated table)"
                )
        raise


def _open_sheets(load: _Load, options: ReadOptions) -> Opened:
    try:
        sheets, inside = dict(load(options.sheet)), replace(options, sheet=None)
    except NoSheetError:
        for _, data in load(None):
            if section := _open_section(Text(data), ",", options):
                return section
        raise
    for data in sheets.values():
        if section := _open_section(Text(data), ",", inside):
            return section
    opened = _choose(sheets, "Sheet", ",", options)
    return opened if options.sheet is None else replace(opened, others=lambda: dict(load(None)))


def _open_section(text: Text, separator: str | None, options: ReadOptions) -> Opened | None:
    """None if the text is to be read as one table. Titles divide it only where one is named, or heads trades."""
    if marked := marked_sections(text):
        sections, separator = marked, ","
    else:
        sections = titled_sections(text, separator)
    if options.sheet is not None and (marked or len(sections) > 1):
        names = wanted_sheets(list(sections), options.sheet)
    elif marked or len(sections) < 2 or options.sum_by_day is False:
        names = list(marked)
    else:
        names = [name for name, data in sections.items() if _lists_trades(data, separator)][:1]
    if not names:
        return None
    opened = _choose({name: sections[name] for name in names}, "Section", separator, options)
    return Opened(opened.layout, f"{opened.form} (lines count from its header)", lambda: sections)


def _lists_trades(data: bytes, separator: str | None) -> bool:
    with suppress(InputError):
        layout = find_layout(Text(data), separator, None)
        return is_trade_list(layout, read_header(layout))
    return False


def _choose(parts: Tables, noun: str, separator: str | None, options: ReadOptions) -> Opened:
    """The only one with a table or, beside holdings, distributions and flows, the only one with values."""
    tables = {}
    failure = NoTableError("the workbook has no sheets with cells. Export it again.")
    for name, data in parts.items():
        try:
            tables[name] = find_layout(Text(data), separator, options.date_column)
        except NoTableError as error:
            failure = error
    if not tables:
        raise failure
    chosen = list(tables)
    if len(tables) > 1:
        chosen = [name for name, layout in tables.items() if not _is_side_table(name, layout, options)]
    if len(chosen) > 1 and options.sum_by_day:
        chosen = [name for name in chosen if _lists_trades(parts[name], separator)]
    if len(chosen) != 1:
        raise InputError(
            f"several {noun.lower()}s hold dated rows. Give --sheet one of {listed([*map(quoted, tables)])}."
        )
    others = [quoted(name) for name in tables if name != chosen[0]]
    unread = f" (not {listed(others)}: see --sheet)" if others else ""
    return Opened(tables[chosen[0]], f"{noun} {quoted(chosen[0])}{unread}", lambda: parts)


def _is_side_table(name: str, layout: Layout, options: ReadOptions) -> bool:
    if is_flow(read_label(name)) or name.casefold() in map(str.casefold, options.flow_columns):
        return True
    header = read_header(layout)
    if header.with_role(*PRICE_ROLES, "return") or any(map(is_profit, header.labels)):
        return False
    return len(layout.rows) < 3 or bool(header.with_role("dividend", "split"))
