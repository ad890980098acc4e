"""Tables in unusual shapes, rewritten as a row for each date. Each gives None for text not of its shape."""

import re
from itertools import zip_longest

from fin_monitor.sources.files import limits
from fin_monitor.sources.files.sheets import as_csv
from fin_monitor.sources.files.stamps import is_written_date, read_stamp
from fin_monitor.sources.files.text import Text

_TOP = 30


def tabbed(text: Text, gap: int) -> Text:
    """Columns set apart by at least ``gap`` spaces."""
    data = re.sub(rb"(?m)^[ \t]+|(?<![ \t])[ \t]++$", b"", text.data)
    if gap > 1:
        return Text(re.sub(rb"[ \t]{2,}", b"\t", data))
    # A time stays with its date, and "Adj Close" stays one name.
    return Text(re.sub(rb"(?i)(?<!adj)(?<![ \t])[ \t]++(?!\d\d?:\d\d)", b"\t", data))


def unquoted(text: Text) -> Text | None:
    """Whole lines in one cell, as a spreadsheet saves a file that it opened with the wrong separator."""
    data, count = re.subn(
        rb'(?m)^"((?:[^"\n]|"")*+)"[,;]*$', lambda line: line[1].replace(b'""', b'"'), text.data
    )
    return Text(data) if count else None


def turned(text: Text, separator: str) -> Text | None:
    """Dates along the top."""
    for line in range(min(len(text), _TOP)):
        cells = text.cells(line, separator)
        if sum(map(is_written_date, cells[:40])) > max(2, len(cells[:40]) / 2):
            if len(text) > limits.MAX_COLUMNS or len(cells) * len(text) > limits.MAX_SHEET_CELLS:
                return None
            text.check_limits(len(text), separator)
            rows = [text.cells(at, separator)[: len(cells)] for at in range(line, len(text))]
            return Text(as_csv(zip_longest(*rows, fillvalue="")))
    return None


def unrolled(text: Text, separator: str) -> Text | None:
    """A row for each year and a column for each month, as funds publish their returns."""
    for line in range(min(len(text), _TOP) if len(text) < 1000 else 0):
        stamps = [read_stamp(f"{cell} 2000") for cell in text.cells(line, separator)[:20]]
        columns = {stamp.parts[1]: at for at, stamp in enumerate(stamps) if stamp and stamp.form == "month"}
        if len(columns) == 12:
            rows = [text.cells(at, separator) for at in range(line + 1, len(text))]
            year = next((at for row in rows for at, cell in enumerate(row[: columns[1]]) if is_year(cell)), 0)
            months = [
                (f"{row[year]}-{month:02}", row[at])
                for row in rows
                for month, at in columns.items()
                if max(at, year) < len(row) and is_year(row[year]) and row[at]
            ]
            return Text(as_csv([("month", "value"), *months]))
    return None


def is_year(cell: str) -> bool:
    return re.fullmatch(r"[12]\d{3}", cell) is not None
