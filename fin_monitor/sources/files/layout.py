"""Where the table is: its separator, its date column and its first row, from a sample of lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import mode

import numpy as np

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits
from fin_monitor.sources.files.labels import DATE_ROLES, read_label
from fin_monitor.sources.files.numbers import MISSING_MARKS, is_number
from fin_monitor.sources.files.sheets import as_csv
from fin_monitor.sources.files.stamps import number_form, read_stamp
from fin_monitor.sources.files.text import Text

Row = list[str]

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " ", "pipe": "|"}
_HEAD_LINES, _HEAD_BYTES, _SPREAD_LINES = 600, 400_000, 200
_EDGE = 40
"""A date column is looked for among this many columns at each side of the table."""


class NoTableError(InputError):
    """The text has no rows with a date and a number."""


@dataclass(frozen=True, eq=False)
class Layout:
    """``above`` holds every line before ``start``; ``rows`` is a sample of data rows, ``width`` cells each."""

    text: Text
    separator: str
    described: str
    start: int
    anchor: int
    width: int
    above: list[Row]
    rows: list[Row]

    def sample(self, column: int, most: int = 1000) -> list[str]:
        filled = [row[column] for row in self.rows if row[column] not in MISSING_MARKS]
        return filled[:: max(1, len(filled) // most)]


def is_written_date(cell: str) -> bool:
    """A date by its looks alone, unlike a serial number."""
    stamp = read_stamp(cell)
    if stamp is None or stamp.form != "number":
        return stamp is not None
    return number_form(stamp.digits) == "compact"


def is_date_or_serial(cell: str) -> bool:
    stamp = read_stamp(cell)
    return stamp is not None and (stamp.form != "number" or number_form(stamp.digits) is not None)


def is_word(cell: str) -> bool:
    return cell not in MISSING_MARKS and any(map(str.isalpha, cell)) and not is_number(cell)


def find_layout(text: Text, separator: str | None, date_column: str | None) -> Layout:
    if not re.search(rb"[^\s,;]", text.data):
        raise NoTableError("the file is empty. Export it again.")
    separator = _checked(separator) if separator is not None else _declared(text)
    marks = (
        [separator]
        if separator
        else [mark for mark in SEPARATORS if mark.encode() in text.data[:_HEAD_BYTES]]
    )
    found = [
        _locate(text, mark, f"separated by {SEPARATORS.get(mark, mark)}", date_column)
        for mark in marks
        if mark != " "
    ]
    if not any(found) and separator in (None, " "):
        found = [_locate(_tabbed(text, gap), "\t", "separated by spaces", date_column) for gap in (2, 1)]
    if not any(found):
        found = [_turned(text, mark) for mark in marks if mark != " "]
    if any(found):
        return max(filter(None, found), key=lambda layout: len(layout.rows))
    for first, stop in text.blocks(0):
        text.widths(
            first, stop, max(marks or [","], key=lambda mark: text.data.count(mark.encode(), 0, 9999))
        )
        break
    if re.match(rb'\s*(?:\[\s*)*(?:\{\s*"|\[)', text.data[:100]):
        raise NoTableError("this is JSON. Export the table as CSV or xlsx.")
    raise NoTableError(
        "no rows with a date and a number were found. A table needs a column of dates, such as 2024-01-31, "
        "and one of prices or returns; if it has them, give --date-column or --separator."
    )


def _checked(separator: str) -> str:
    separator = _NAMED_SEPARATORS.get(separator.lower(), separator)
    if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n\0':
        raise InputError('--separator takes one punctuation mark, "tab" or "space".')
    return separator


def _declared(text: Text) -> str | None:
    declared = re.match(rb'(?i)"?sep=([,;|\t:^~])"?[,;\t]*\n', text.data[:200])
    return declared[1].decode() if declared else None


def _tabbed(text: Text, gap: int) -> Text:
    data = re.sub(rb"(?m)^[ \t]+|(?<![ \t])[ \t]+$", b"", text.data)
    if gap > 1:
        return Text(re.sub(rb"[ \t]{2,}", b"\t", data))
    # A time stays with its date, and "Adj Close" stays one name.
    return Text(re.sub(rb"(?i)(?<!adj)[ \t]++(?!\d\d?:\d\d)", b"\t", data))


def _turned(text: Text, separator: str) -> Layout | None:
    """A table with its dates along the top."""
    for line in range(min(len(text), 30)):
        cells = text.cells(line, separator)
        if sum(map(is_written_date, cells[:_EDGE])) > max(2, len(cells[:_EDGE]) / 2):
            if len(text) > limits.MAX_COLUMNS or len(cells) * len(text) > limits.MAX_SHEET_CELLS:
                return None
            for first, stop in text.blocks(0):
                text.widths(first, stop, separator)
            rows = [text.cells(at, separator) for at in range(line, len(text))]
            turned = Text(as_csv(zip_longest(*rows, fillvalue="")))
            return _locate(turned, ",", "dates along the top (a line below means a column)", None)
    return None


def _locate(text: Text, separator: str, described: str, date_column: str | None) -> Layout | None:
    within_budget = max(int(np.searchsorted(text.starts, _HEAD_BYTES)), 40)
    head = [text.cells(line, separator) for line in range(min(len(text), _HEAD_LINES, within_budget))]
    anchor = _anchor(head, date_column)
    if anchor is None:
        return None
    column, written = anchor

    def dated(row: Row) -> bool:
        return column < len(row) and (is_written_date if written else is_date_or_serial)(row[column])

    lines = _main_block(head, column, [dated(row) for row in head])
    if not lines:
        return None
    rows = [head[line] for line in lines]
    width = mode(len(row) for row in rows)
    if len(text) > len(head):
        spread = np.linspace(len(head), len(text) - 1, min(_SPREAD_LINES, within_budget)).astype(int)
        later = (text.cells(line, separator) for line in dict.fromkeys(spread.tolist()))
        rows += [row for row in later if dated(row)]
    if not any(is_number(cell) for row in rows for at, cell in enumerate(row) if at != column):
        return None
    above = head[: lines[0]]
    width = max([width, *(len(row) for row in above[-3:] if not any(len(cell) > 100 for cell in row))])
    if width > limits.MAX_COLUMNS:
        text.widths(0, len(head), separator)
    rows = [(row + [""] * width)[:width] for row in rows]
    return Layout(text, separator, described, lines[0], column, width, above, rows)


def _anchor(head: Sequence[Row], date_column: str | None) -> tuple[int, bool] | None:
    """A column that marks the data rows, and whether its dates are written out."""
    width = mode([len(row) for row in head if len(row) > 1] or [0])
    best: tuple[float, int, bool] | None = None
    for column in range(max(width, min(_EDGE, max(map(len, head))))):
        if _EDGE <= column < width - _EDGE:
            continue
        cells = [row[column] for row in head if column < len(row) and len(row) > 1]
        written = sum(map(is_written_date, cells))
        serials = [cell for cell in cells if is_date_or_serial(cell)]
        if not serials:
            continue
        titles = [cell for cell in cells[: cells.index(serials[0]) + 60] if is_word(cell)]
        chosen = date_column is not None and (
            date_column == str(column + 1) or date_column.casefold() in map(str.casefold, titles)
        )
        named = chosen or any(read_label(title).role in DATE_ROLES for title in titles)
        by_looks = written >= 0.9 * len(serials) and (written > 1 or named or len(head) < 3)
        if not (by_looks or named or (column == 0 and _counts_steadily(serials, titles))):
            continue
        score = len(serials) * (3 if chosen else 1.5 if named else 1)
        if best is None or score > best[0]:
            best = (score, column, by_looks and written == len(serials))
    return best and best[1:]


def _counts_steadily(cells: list[str], titles: list[str]) -> bool:
    """Whether unnamed numbers move one way, as dates do and prices do not."""
    stamps = [read_stamp(cell) for cell in cells]
    values = [float(stamp.digits) for stamp in stamps if stamp and stamp.form == "number"]
    if len(values) < 3 or (titles and read_label(titles[-1]).exact and titles[-1].lower() != "index"):
        return False
    steps = np.diff(values)
    whole = all(value.is_integer() for value in values)
    return whole and steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95


def _main_block(head: Sequence[Row], column: int, dated: list[bool]) -> list[int]:
    """The dated lines of the first table that is not a small summary above the real one."""
    blocks: list[list[int]] = [[]]
    header: list[str] = []
    for line, row in enumerate(head):
        if dated[line]:
            others = [cell for at, cell in enumerate(row) if at != column and cell]
            titled = len(others) > 0 and all(is_word(cell) and read_label(cell).exact for cell in others)
            if not titled:
                blocks[-1].append(line)
        elif _is_header(row, column, head[blocks[-1][-1]] if blocks[-1] else None):
            names = [cell.casefold() for cell in row if cell]
            if blocks[-1] and names not in (header, *([c.casefold() for c in r if c] for r in head[:3])):
                blocks.append([])
            header = names
    largest = max(map(len, blocks))
    return next(block for block in blocks if 2 * len(block) > largest or not largest)


def _is_header(row: Row, column: int, last_data: Row | None) -> bool:
    others = [cell for at, cell in enumerate(row[: 2 * _EDGE]) if at != column and cell]
    if not others or not any(map(is_word, others)):
        return False
    if last_data is None:
        return True
    pairs = [pair for at, pair in enumerate(zip(row, last_data, strict=False)) if at != column]
    numeric = [cell for cell, value in pairs[: 2 * _EDGE] if is_number(value)]
    named = column < len(row) and read_label(row[column]).means(*DATE_ROLES)
    return named or all(map(is_word, numeric))
