"""The cells of a small table without dates down its side, in any form that a table of prices may have."""

import csv
from pathlib import Path

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.encoding import to_utf8
from fin_monitor.sources.files.numbers import bare
from fin_monitor.sources.files.parquet import is_parquet, parquet_as_csv
from fin_monitor.sources.files.sheets import is_markup, is_workbook, markup_sheets, workbook_sheets
from fin_monitor.sources.files.source import read_bytes

Rows = list[list[str]]

HEAD_LINES = 200


def sheets_of(path: Path | str) -> list[list[str]]:
    """The lines of each sheet."""
    data = read_bytes(path)
    if is_workbook(data):
        texts = [text for _, text in workbook_sheets(data, None)]
    elif is_parquet(data):
        texts = [parquet_as_csv(data)]
    else:
        data = to_utf8(data, None)[0]
        texts = [text for _, text in markup_sheets(data, None)] if is_markup(data) else [data]
    return [text.decode("utf-8-sig", errors="replace").splitlines() for text in texts]


def splits(lines: list[str]) -> list[Rows]:
    """The lines split by each separator, the one on most lines first."""
    marks = sorted(",;\t|", key=lambda mark: -sum(mark in line for line in lines[:HEAD_LINES]))
    try:
        return [
            [[bare(cell) for cell in row] for row in csv.reader(lines, delimiter=mark, skipinitialspace=True)]
            for mark in marks[:2]
        ]
    except csv.Error:
        raise InputError("this is not a list or a table of symbols. Write one symbol a line.") from None
