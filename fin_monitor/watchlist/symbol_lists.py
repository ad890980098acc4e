"""A file of symbols, for `add --file`."""

import csv
import re
from pathlib import Path

from fin_monitor.exceptions import InputError

_HEADERS = {"symbol", "symbols", "ticker", "tickers"}


def read_symbols(path: Path) -> list[str]:
    """Symbols separated by line ends, commas or spaces, with # comments; or a table's symbol column."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if raw.startswith(b"PK"):
        raise InputError(f"{path} is a workbook: save the symbols as CSV or plain text.")
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    lines = [line for line in (line.partition("#")[0].strip() for line in text.splitlines()) if line]
    separator = max(",;\t", key=lines[0].count) if lines else ","
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
    for column, header in enumerate(rows[0] if rows else []):
        if header.casefold() in _HEADERS:
            return [row[column] for row in rows[1:] if column < len(row) and row[column]]
    if len(rows) > 1 and any(len(row) > 1 and " " in cell for row in rows for cell in row):
        raise InputError(f"{path} looks like a table: head the column of symbols with the word Symbol.")
    return [symbol for row in rows for cell in row for symbol in re.split(r"[\s,;]+", cell) if symbol]
