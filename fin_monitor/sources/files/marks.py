"""Whether a file's decimal mark is the point or the comma."""

import re
from collections.abc import Iterator

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.layout import Layout
from fin_monitor.sources.files.numbers import weigh_marks
from fin_monitor.sources.files.options import DecimalMark
from fin_monitor.sources.files.wording import quoted


def find_decimal_mark(
    layout: Layout, values: list[int], numeric: list[int], earlier: DecimalMark | None
) -> DecimalMark:
    """The columns of values decide; then the other numeric columns, the series' earlier file, and every line."""
    sample = [row[column] for row in layout.rows for column in values]
    mark, doubtful = weigh_marks(sample)
    mark = mark or weigh_marks(row[column] for row in layout.rows for column in numeric)[0]
    if mark:
        return mark
    if earlier and doubtful:
        return earlier
    if doubtful and "." in doubtful and not _continental(layout) and not _crosses_a_thousand(sample):
        return "point"
    if not doubtful and layout.separator == "," and b'"' not in layout.text.data:
        return "point"
    mark, doubtful = weigh_marks(_every_cell(layout, values))
    if mark or not doubtful:
        return mark or "point"
    if _crosses_a_thousand(sample):
        return "comma" if "." in doubtful else "point"
    line = next(
        line
        for line in range(layout.start, len(layout.text))
        if doubtful in layout.text.cells(line, layout.separator)
    )
    raise InputError(
        f"{quoted(doubtful)} on line {line + 1} may have a decimal mark or a thousands mark, and no other "
        "number settles it. Say which is the decimal mark: --decimal point or --decimal comma."
    )


def _continental(layout: Layout) -> bool:
    """Semicolons and dates with dots come from countries that group thousands with points."""
    return layout.separator == ";" or bool(re.match(r"\d\d?\.\d\d?\.\d", layout.rows[0][layout.anchor]))


def _crosses_a_thousand(cells: list[str]) -> bool:
    """998 beside 1,002: only a thousands mark appears exactly where the fourth digit does."""
    below = any(re.fullmatch(r"[5-9]\d\d", cell) for cell in cells)
    above = any(re.fullmatch(r"1[.,]\d{3}", cell) for cell in cells)
    return below and above and not any(re.fullmatch(r"[5-9]\d\d[.,]\d{3}|\d{4,}", cell) for cell in cells)


def _every_cell(layout: Layout, columns: list[int]) -> Iterator[str]:
    for line in range(layout.start, len(layout.text)):
        cells = layout.text.cells(line, layout.separator)
        yield from (cells[column] for column in columns if column < len(cells))
