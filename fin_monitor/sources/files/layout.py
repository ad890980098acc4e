"""Where the table is: its separator, its date column and its first row, from a sample of lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits, reshape
from fin_monitor.sources.files.labels import DATE_ROLES, read_label
from fin_monitor.sources.files.numbers import MISSING_MARKS, is_number
from fin_monitor.sources.files.stamps import is_date_or_serial, is_written_date, read_stamp
from fin_monitor.sources.files.text import Text

Row = list[str]
Anchor = tuple[int, Callable[[str], bool]]
"""A column that marks the data rows, and the test that its cells pass there."""

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " ", "pipe": "|"}
_HEAD_LINES, _HEAD_BYTES, _SPREAD_LINES = 600, 400_000, 200
_LARGEST_RESHAPED = 50_000_000
_DATED_LINE = re.compile(rb'(?m)^"?(?:\d{1,4}[-/. ]\w{1,9}|[A-Za-z]{3,9}[ /]\d\d?,?)[-/. ]\d{2,4}\b')
_EDGE = 40
"""A date column is looked for among this many columns at each side of the table."""


class NoTableError(InputError):
    """The text has no rows with a date and a number."""


@dataclass(frozen=True, eq=False)
class Layout:
    """``above`` holds every line before ``start``; ``rows`` samples the data, ``width`` cells each."""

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


def is_word(cell: str) -> bool:
    return cell not in MISSING_MARKS and any(map(str.isalpha, cell)) and not is_number(cell)


def find_layout(text: Text, separator: str | None, date_column: str | None) -> Layout:
    if not re.search(rb"[^\s,;]", text.data):
        raise NoTableError("the file is empty. Export it again.")
    separator = _checked(separator) if separator is not None else _declared(text)
    for readings in _readings(text, separator):
        found = [
            _locate(shaped, mark, described, date_column) for shaped, mark, described in readings if shaped
        ]
        if any(found):
            layout = max(filter(None, found), key=lambda layout: len(layout.rows))
            layout.text.check_limits(layout.start, layout.separator)
            return layout
    if re.match(rb'\s*(?:\[\s*)*(?:\{\s*"|\[)', text.data[:100]):
        raise NoTableError("this is JSON. Export the table as CSV or xlsx.")
    text.check_limits(
        min(len(text), 40), max(SEPARATORS, key=lambda mark: text.data.count(mark.encode(), 0, 9999))
    )
    raise NoTableError(
        "no rows with a date and a number were found. A table needs a column of dates, such as 2024-01-31, "
        "and one of prices or returns; if it has them, give --date-column or --separator."
    )


def _readings(text: Text, separator: str | None) -> Iterator[list[tuple[Text | None, str, str]]]:
    """Ways to split the text into cells, the likeliest first."""
    marks = [mark for mark in SEPARATORS if mark.encode() in text.data[:_HEAD_BYTES]]
    marks = marks if separator is None else [] if separator == " " else [separator]
    across = "dates along the top (lines count columns)"
    small = len(text.data) <= _LARGEST_RESHAPED
    yield [
        (reshape.turned(text, mark), ",", across)
        for mark in marks
        if small and reshape.has_dates_across(text, mark)
    ]
    yield [(text, mark, f"separated by {SEPARATORS.get(mark, mark)}") for mark in marks]
    # Rewriting is slow, and a refusal should be quick.
    if not small and separator != " ":
        return
    yield [(reshape.turned(text, mark), ",", across) for mark in marks]
    yield [(reshape.unrolled(text, mark), ",", "years by months (lines count months)") for mark in marks]
    if separator in (None, " "):
        yield [(reshape.tabbed(text, gap), "\t", "separated by spaces") for gap in (2, 1)]
    whole_lines = reshape.unquoted(text)
    yield [(whole_lines, mark, f"quoted lines separated by {name}") for mark, name in SEPARATORS.items()]


def _checked(separator: str) -> str:
    separator = _NAMED_SEPARATORS.get(separator.lower(), separator)
    if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n\0':
        raise InputError('--separator takes one punctuation mark, "tab" or "space".')
    return separator


def _declared(text: Text) -> str | None:
    declared = re.match(rb'(?i)"?sep=([,;|\t:^~])"?[,;\t]*\n', text.data[:200])
    return declared[1].decode() if declared else None


def _locate(text: Text, separator: str, described: str, date_column: str | None) -> Layout | None:
    layout = _locate_from(0, text, separator, described, date_column)
    if layout is None and len(text) > _HEAD_LINES:
        # A fund's holdings may run for thousands of lines above its prices.
        start = int(text.starts[_HEAD_LINES])
        if later := _DATED_LINE.search(text.data, start, start + 10 * _HEAD_BYTES):
            first = int(np.searchsorted(text.starts, later.start())) - 5
            return _locate_from(first, text, separator, described, date_column)
    return layout


def _locate_from(
    first: int, text: Text, separator: str, described: str, date_column: str | None
) -> Layout | None:
    budget = max(int(np.searchsorted(text.starts, text.starts[first] + _HEAD_BYTES)) - first, 40)
    stop = min(len(text), first + min(_HEAD_LINES, budget))
    head = [text.cells(line, separator) for line in range(first, stop)]
    anchor = _anchor(head, date_column) or _year_anchor(head)
    if anchor is None:
        return None
    column, is_date = anchor

    def dated(row: Row) -> bool:
        return column < len(row) and is_date(row[column])

    lines = _main_block(head, column, [dated(row) for row in head])
    if not lines:
        return None
    rows = [head[line] for line in lines]
    width = mode(len(row) for row in rows)
    if stop < len(text):
        spread = np.linspace(stop, len(text) - 1, min(_SPREAD_LINES, budget)).astype(int)
        later = (text.cells(line, separator) for line in dict.fromkeys(spread.tolist()))
        rows += [row for row in later if dated(row)]
    if not any(is_number(cell) for row in rows for at, cell in enumerate(row) if at != column):
        return None
    above = head[: lines[0]]
    width = max([width, *(len(row) for row in above[-3:] if not any(len(cell) > 100 for cell in row))])
    if width > limits.MAX_COLUMNS:
        text.check_limits(stop, separator)
    rows = [(row + [""] * width)[:width] for row in rows]
    return Layout(text, separator, described, first + lines[0], column, width, [[""]] * first + above, rows)


def _year_anchor(head: Sequence[Row]) -> Anchor | None:
    """The years, where year and month have a column each."""
    for row in head[:30]:
        roles = [label.role if label.exact else None for label in map(read_label, row[:_EDGE])]
        if "year" in roles and "month" in roles:
            return roles.index("year"), reshape.is_year
    return None


def _anchor(head: Sequence[Row], date_column: str | None) -> Anchor | None:
    """The column with the most dates, preferring one that is named as such."""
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
        # Among volumes, a few look like 20240131 by chance.
        by_chance = sum(map(is_number, cells)) > 2 * written and all(map(is_number, serials))
        by_looks = (
            written >= 0.9 * len(serials) and not by_chance and (written > 1 or named or cells[-1] in serials)
        )
        if not (by_looks or named or (column == 0 and _counts_steadily(serials, titles))):
            continue
        score = len(serials) * (3 if chosen else 1.5 if named else 1)
        if best is None or score > best[0]:
            best = (score, column, by_looks and written == len(serials))
    return best and (best[1], is_written_date if best[2] else is_date_or_serial)


def _counts_steadily(cells: list[str], titles: list[str]) -> bool:
    """Whether unnamed numbers move one way, as dates do and prices do not."""
    stamps = [read_stamp(cell) for cell in cells]
    values = [float(stamp.digits) for stamp in stamps if stamp and stamp.form == "number"]
    if len(values) < 3 or (titles and read_label(titles[-1]).exact and titles[-1].lower() != "index"):
        return False
    steps = np.diff(values)
    whole = all(value.is_integer() for value in values)
    return bool(whole and steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95)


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
