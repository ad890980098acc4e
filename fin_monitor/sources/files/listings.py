"""A list or table of symbols, in any form that a table of prices may have."""

import re
from pathlib import Path

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.grids import HEAD_LINES, Rows, sheets_of, splits
from fin_monitor.sources.files.labels import TOTAL_WORDS, fold, read_label
from fin_monitor.sources.files.numbers import MISSING_MARKS


def read_listing(path: Path) -> tuple[list[str], list[str]]:
    """The symbols, and the cells among them that were skipped as being none."""
    sheets = sheets_of(path)
    for lines in sheets:
        for rows in splits([line for line in lines if not line.lstrip().startswith("#") or "," in line]):
            if (found := _symbol_column(rows)) is not None:
                return found
    lines = [line for line in (line.partition("#")[0].strip() for line in (sheets or [[]])[0]) if line]
    rows = next(iter(splits(lines)))
    if len(rows) > 1 and any(sum(map(bool, row)) > 1 and " " in cell for row in rows for cell in row):
        raise InputError("this looks like a table: head the column of symbols with the word Symbol.")
    return [symbol for row in rows for cell in row for symbol in re.split(r"[\s,;]+", cell) if symbol], []


def _symbol_column(rows: Rows) -> tuple[list[str], list[str]] | None:
    """Of the columns headed Symbol or Ticker, the longest: a title may give the fund's own ticker."""
    columns = [
        _below(rows[line + 1 :], column, cell, max(map(_filled, rows[line : line + 2])) > 1)
        for line, row in enumerate(rows[:HEAD_LINES])
        for column, cell in enumerate(row)
        if _is_heading(cell) and not any(map(_is_heading, row[:column])) and _heads_a_table(rows, line)
    ]
    return max(columns, key=lambda found: len(found[0]), default=None)


def _heads_a_table(rows: Rows, line: int) -> bool:
    """A line of particulars above the table is narrower than the table."""
    return not any(
        _filled(row) > _filled(rows[line]) and any(map(_is_heading, row))
        for row in rows[line + 1 : HEAD_LINES]
    )


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_heading(cell: str) -> bool:
    """SYM and TIC are tickers as well as headings."""
    label = read_label(cell)
    words = fold(cell).split()
    named = label.role == "symbol" and (label.exact or (len(words) == 2 and words[1] in ("symbol", "ticker")))
    return named and not (cell.isascii() and cell.isupper() and len(cell) <= 3) and not cell.endswith(":")


def _below(rows: Rows, column: int, heading: str, wide: bool) -> tuple[list[str], list[str]]:
    symbols, skipped = [], []
    last = max((at for at, row in enumerate(rows) if _filled(row) > 1), default=len(rows))
    for at, row in enumerate(rows):
        cell = row[column].partition(" #")[0].strip() if column < len(row) else ""
        if not cell or cell == heading or cell.startswith("#"):
            continue
        # MAX and SUM are tickers, so a word in capitals is a total only if it says so in full.
        word = fold(cell).strip(":*")
        total = word in TOTAL_WORDS and (not cell.isupper() or len(word) > 4)
        footnote = wide and at > last + 1 and not any(rows[last + 1])
        missing = cell in MISSING_MARKS and cell != "NA"
        if total or footnote or missing or (wide and " " in cell and _is_remark(row, cell)):
            skipped.append(cell)
        else:
            symbols.append(cell)
    return symbols, skipped


def _is_remark(row: list[str], cell: str) -> bool:
    return _filled(row) == 1 or bool(TOTAL_WORDS.intersection(re.findall(r"\w+", fold(cell))))
