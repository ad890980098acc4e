"""The names of the columns, from the lines above the data."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.labels import DATE_ROLES, SYMBOL_ROLES, Label, read_label
from fin_monitor.sources.files.layout import Layout, Row, is_word
from fin_monitor.sources.files.numbers import bare, is_number
from fin_monitor.sources.files.readings import column_key
from fin_monitor.sources.files.stamps import is_written_date
from fin_monitor.sources.files.wording import quoted
from fin_monitor.words import listed

_GROUPED = re.compile(r"(?:^|,)\D?\d{1,3}(?:,\d{3}(?:[.,]|$)|(?:\.\d{3})+,\d+(?:,|$))")
_NO_FIELD = {None, "value", "year", *DATE_ROLES, *SYMBOL_ROLES}
"""Rows of units and descriptions have these words too."""
_TALLEST = 5
_REACH = 30
"""Central banks put about this many lines of particulars between the names and the data."""


@dataclass(frozen=True, eq=False)
class Header:
    """``line`` is None for a table without names. ``others`` are the rows near it, nearest first.

    ``stack`` is the header's own row and those that touch it from above, top first.
    """

    line: int | None
    labels: list[Label]
    others: list[Row]
    numeric: list[int]
    stack: list[Row]

    def title(self, column: int) -> str:
        return self.labels[column].text or f"column {column + 1}"

    def shown(self, column: int) -> str:
        return quoted(self.title(column)) if self.labels[column].text else self.title(column)

    def key(self, column: int) -> str:
        """What names it in a flag."""
        text = self.labels[column].text
        return text if text and "=" not in text and self.find(text, "") == [column] else str(column + 1)

    def choices(self, columns: list[int] | None = None) -> str:
        every = range(len(self.labels))
        return listed(
            [f"{at + 1} {quoted(self.labels[at].text)}".removesuffix(' ""') for at in columns or every], 12
        )

    def find(self, wanted: str, flag: str) -> list[int]:
        """The columns with this name or, failing that, this number."""
        key = read_label(wanted).text.casefold()
        for spelling in (str.casefold, lambda text: "".join(filter(str.isalnum, text.casefold()))):
            found = [
                at for at, label in enumerate(self.labels) if spelling(label.text) == spelling(key) != ""
            ]
            if found:
                return found
        if key.isdecimal() and len(key) < 9 and 1 <= int(key) <= len(self.labels):
            return [int(key) - 1]
        raise InputError(f"there is no column {quoted(wanted)}. Give {flag} one of: {self.choices()}.")

    def has(self, wanted: str) -> bool:
        try:
            return bool(self.find(wanted, ""))
        except InputError:
            return False

    def spelt_as(self, titles: Iterable[str]) -> "Header":
        """With these names for the columns that have them in another case or spacing, which may hide their words."""
        own = {label.text for label in self.labels}
        by_key = {column_key(title): read_label(title) for title in titles if title not in own}
        return (
            replace(self, labels=[by_key.get(column_key(one.text), one) for one in self.labels])
            if by_key
            else self
        )

    def with_role(self, *roles: str) -> list[int]:
        return [at for at, label in enumerate(self.labels) if label.means(*roles)]


def read_header(layout: Layout) -> Header:
    numeric = [
        column for column in range(layout.width) if column != layout.anchor and _is_numeric(layout, column)
    ]
    rows = {
        line: _aligned(layout, layout.above[line], line == layout.start - 1)
        for line in range(max(0, layout.start - _REACH), layout.start)
        if any(layout.above[line])
    }
    scores = {line: _score(row, layout.anchor, numeric) for line, row in rows.items()}
    line = max(scores, key=lambda at: (scores[at], at), default=None)
    if line is None or not scores[line]:
        return Header(None, [read_label("")] * layout.width, [], numeric, [])
    names = list(rows[line])
    others = [rows[at] for at in sorted(rows, key=lambda at: abs(at - line)) if at != line]
    for row in others[:2]:
        _complete(names, row, layout.anchor, numeric)
    _check_overhang(layout, layout.above[line], names, numeric)
    top = line
    while line - top < _TALLEST - 1 and top - 1 in rows and any(rows[top - 1][at] for at in numeric):
        top -= 1
    stack = [rows[at] for at in range(top, line + 1)]
    return Header(line, [read_label(name) for name in names], others, numeric, stack)


def _is_numeric(layout: Layout, column: int) -> bool:
    cells = [cell for cell in layout.sample(column, 10) if not cell.startswith("#")]
    numbers = sum(map(is_number, cells))
    return (
        numbers > 0
        and 2 * numbers >= sum(any(map(str.isdigit, cell)) for cell in cells)
        and 4 * numbers > len(cells)
    )


def _aligned(layout: Layout, row: Row, adjacent: bool) -> Row:
    row = [" ".join(bare(cell).split()) for cell in row]
    row[0] = row[0].lstrip("# ") or row[0]
    if adjacent and len(row) == layout.width - 1 and any(data[-1] for data in layout.rows):
        # R and pandas leave out the name of the row labels.
        dates_named = [at for at, name in enumerate(row[:60]) if read_label(name).means(*DATE_ROLES)]
        if layout.anchor - 1 in dates_named or (layout.anchor == 0 and not dates_named):
            row = ["", *row] if len(row) > 1 or " " not in row[0] or read_label(row[0]).exact else row
    return (row + [""] * layout.width)[: layout.width]


def _score(row: Row, anchor: int, numeric: list[int]) -> float:
    """How much a row looks like the names of the numeric columns; 0 if not at all."""
    cells = [row[column] for column in numeric[:60]]
    corner = read_label(row[anchor])
    cornered = corner.means(*DATE_ROLES, "year")
    keyed = corner.means(*SYMBOL_ROLES)
    # Tickers are numbers in much of Asia.
    names = [
        cell
        for cell in cells
        if (is_word(cell) and not is_written_date(cell))
        or (cell and cornered)
        or (cell.isdecimal() and (keyed or not corner.text))
    ]
    # "As of: 3 March 2023" is a title, whereas futures are named by their months, several to a row.
    if not names or (len(names) == 1 and is_written_date(names[0]) and not names[0].isdecimal()):
        return 0.0
    roles = {read_label(name).role for name in names} - _NO_FIELD
    exact = sum(read_label(name).exact and read_label(name).role not in _NO_FIELD for name in names) / len(
        cells
    )
    filled, distinct = len(names) / len(cells), len(set(names)) / len(cells)
    corner_score = 2 if cornered else 1 if keyed or corner.role == "date" else 0.5 if not corner.text else 0
    return 3 * filled + distinct + corner_score + 4 * exact + min(len(roles), 3) / 4


def _complete(names: Row, row: Row, anchor: int, numeric: list[int]) -> None:
    """Take in a name that is split over two rows, or that stands on a row of its own."""
    values = set(numeric)
    for column, cell in enumerate(row):
        if not cell:
            continue
        label = read_label(cell)
        if not names[column]:
            if label.exact and (column in values or column == anchor or not any(row[at] for at in numeric)):
                names[column] = cell
        elif column == anchor:
            own = read_label(names[column])
            if label.means("date") and not (own.role == "date" or own.means(*DATE_ROLES)):
                names[column] = cell
        elif cell == "%" or (label.means("adjusted", "previous") and len(cell.split()) == 1):
            names[column] = f"{names[column]} {cell}" if cell == "%" else f"{cell} {names[column]}"


def _check_overhang(layout: Layout, written: Row, names: Row, numeric: list[int]) -> None:
    """More numbers than names: a comma inside the numbers has probably split them."""
    named = max(at for at, name in enumerate(names) if name) + 1
    if layout.separator != "," or len(written) >= layout.width or named == layout.width:
        return
    longer = [",".join(row[at] for at in numeric) for row in layout.rows if any(map(is_number, row[named:]))]
    split = [row for row in longer if "." not in row or _GROUPED.search(row)]
    if len(split) > 0.9 * len(longer):
        raise InputError(
            f"the rows from line {layout.start + 1} have {layout.width} cells but the header has "
            f"{len(written)}. If numbers hold commas, quote them or separate the cells with semicolons."
        )
