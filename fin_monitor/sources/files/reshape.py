"""Tables in unusual shapes, rewritten as a row for each date. Each gives None for text not of its shape."""

import re

from fin_monitor.sources.files import limits
from fin_monitor.sources.files.labels import DATE_ROLES, SYMBOL_ROLES, fold, read_label
from fin_monitor.sources.files.numbers import is_number
from fin_monitor.sources.files.sheets import as_csv
from fin_monitor.sources.files.stamps import is_written_date, read_stamp
from fin_monitor.sources.files.text import Text

_TOP = 30
_SUMMARIES = ("total", "subtotal", "average", "mean", "median")
_MONTH = rb"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
# The spaces inside quotes, inside a date, before its time and in "Adj Close" do not set columns apart.
_ONE_SPACE = re.compile(
    rb'(?im)("[^"\n]{0,200}"|^(?:\d\d? )?%b (?:\d\d?,? )?\d{4}\b(?!\.)|^\d{4} q[1-4]\b|\badj )' % _MONTH
    + rb"|(?<![ \t])[ \t]++(?!\d\d?:\d\d)"
)


def tabbed(text: Text, gap: int) -> Text:
    """Columns set apart by at least ``gap`` spaces."""
    data = re.sub(rb"(?m)^[ \t]+|(?<![ \t])[ \t]++$", b"", text.data)
    if gap > 1:
        return Text(re.sub(rb"[ \t]{2,}", b"\t", data))
    return Text(_ONE_SPACE.sub(lambda found: found[1] or b"\t", data))


def unquoted(text: Text) -> Text | None:
    """Whole lines in one cell, as a spreadsheet saves a file that it opened with the wrong separator."""
    data, count = re.subn(
        rb'(?m)^"((?:[^"\n]|"")*+)"[,;]*$', lambda line: line[1].replace(b'""', b'"'), text.data
    )
    return Text(data) if count else None


def turned(text: Text, separator: str) -> Text | None:
    """Dates along the top. Of the other columns only the names are kept: the rest describe or sum up a row."""
    for line in range(min(len(text), _TOP)):
        cells = text.cells(line, separator)
        if sum(map(is_written_date, cells[:40])) > max(2, len(cells[:40]) / 3):
            if len(text) > limits.MAX_COLUMNS or len(cells) * len(text) > limits.MAX_SHEET_CELLS:
                return None
            text.check_limits(len(text), separator)
            dated = [at for at, cell in enumerate(cells) if is_written_date(cell)]
            rows = [[*text.cells(at, separator), *[""] * len(cells)] for at in range(line + 1, len(text))]
            rows = [row for row in rows if any(is_number(row[at]) for at in dated)]
            name = _name_column(cells, rows, dated[0])
            rows = [row for row in rows if name is None or fold(row[name]) not in _SUMMARIES]
            names = ["date", *("" if name is None else row[name] for row in rows)]
            return Text(as_csv([names, *([cells[at], *(row[at] for row in rows)] for at in dated)]))
    return None


def _name_column(header: list[str], rows: list[list[str]], stop: int) -> int | None:
    """Of the columns before ``stop``, the one that best tells the rows apart."""

    def merit(at: int) -> tuple[bool, int, bool, bool]:
        label, cells = read_label(header[at]), [row[at] for row in rows]
        named = label.role in SYMBOL_ROLES
        words = any(cell and not is_number(cell) and not is_written_date(cell) for cell in cells)
        return words or named, len(set(cells) - {""}), label.role == "symbol", words

    return max(range(stop), key=merit, default=None)


def has_dates_across(text: Text, separator: str) -> bool:
    """Whether a header has so many dates that a column of them, such as each fund's launch, is beside the point."""
    for line in range(min(len(text), _TOP)):
        cells = text.cells(line, separator)[:40]
        dates = {cell for cell in cells if is_written_date(cell) and not is_number(cell)}
        if len(dates) >= 6 and not any(map(is_number, cells)):
            # Futures are named by their months, beside a column of dates.
            return not any(read_label(cell).means(*DATE_ROLES) for cell in cells) and bool(cells[0])
        if dates and any(map(is_number, cells)):
            break
    return False


def unrolled(text: Text, separator: str) -> Text | None:
    """A row for each year and a column for each month, as funds publish their returns; perhaps of several funds."""
    for line in range(min(len(text), _TOP) if len(text) <= limits.MAX_COLUMNS else 0):
        header = text.cells(line, separator)[:20]
        stamps = [read_stamp(f"{cell} 2000") for cell in header]
        columns = {stamp.parts[1]: at for at, stamp in enumerate(stamps) if stamp and stamp.form == "month"}
        if len(columns) == 12:
            first = min(columns.values())
            rows = [[*text.cells(at, separator), *[""] * 20] for at in range(line + 1, len(text))]
            year = next((at for row in rows for at, cell in enumerate(row[:first]) if is_year(cell)), 0)
            rows = [row for row in rows if is_year(row[year])]
            labels = [[cell if at != year else "" for at, cell in enumerate(row[:first])] for row in rows]
            several = len({row[year] for row in rows}) < len(rows) or any(
                read_label(cell).role in SYMBOL_ROLES for cell in header[:first]
            )
            name = _name_column(header, labels, first) if several else None
            # A fund's name may be written on its first row only.
            names = [""]
            for row in labels:
                names.append((name is not None and row[name]) or names[-1])
            months = [
                (f"{row[year]}-{month:02}", row[at], fund)
                for row, fund in zip(rows, names[1:], strict=True)
                for month, at in columns.items()
                if row[at]
            ]
            width = 3 if any(fund for *_, fund in months) else 2
            return Text(as_csv(row[:width] for row in [("month", "value", "name"), *months]))
    return None


def is_year(cell: str) -> bool:
    return re.fullmatch(r"[12]\d{3}", cell) is not None
