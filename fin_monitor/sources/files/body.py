"""The rows of the table as arrays, parsed a block at a time by pandas' C parser."""

import io
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.layout import Layout
from fin_monitor.sources.files.numbers import MISSING_MARKS, is_missing_mark, read_number, read_ratio
from fin_monitor.sources.files.options import DecimalMark

Codes = NDArray[np.int32]
Mask = NDArray[np.bool_]

_BLOCK_BYTES_A_COLUMN = 8_000
_SMALLEST_BLOCK = 1 << 23


@dataclass(frozen=True, eq=False)
class Words:
    """A column of text: its distinct cells, and for each row the position of its own among them."""

    cells: list[str]
    codes: Codes


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column of numbers, NaN where there is none. A mask is None if no cell is of its sort."""

    values: Floats
    masks: dict[str, Mask] = field(default_factory=dict)

    @property
    def percent(self) -> Mask | None:
        """Cells with a per cent sign."""
        return self.masks.get("percent")

    @property
    def unreadable(self) -> Mask | None:
        """Cells with digits that do not make a number."""
        return self.masks.get("unreadable")


@dataclass(frozen=True, eq=False)
class Body:
    """Row ``i`` is line ``layout.start + i``. ``widths`` counts each row's cells."""

    words: dict[int, Words]
    numbers: dict[int, Numbers]
    widths: NDArray[np.int16]


def read_body(
    layout: Layout,
    words: Collection[int],
    numbers: Collection[int],
    splits: Collection[int],
    decimal: DecimalMark,
) -> Body:
    text, size = layout.text, len(layout.text) - layout.start
    if size * len(numbers) > max(2 * len(text.data), 1e7):
        raise InputError("most rows have far fewer cells than the header. Check the file, or give --column.")
    widths = np.empty(size, dtype=np.int16)
    seen: dict[int, dict[str, int]] = {column: {} for column in words}
    codes = {column: np.empty(size, dtype=np.int32) for column in words}
    read = {column: Numbers(np.empty(size)) for column in numbers}
    # Each block costs a fixed time for each column, so a wide table takes larger ones.
    for first, stop in text.blocks(layout.start, max(_SMALLEST_BLOCK, _BLOCK_BYTES_A_COLUMN * len(numbers))):
        rows = slice(first - layout.start, stop - layout.start)
        widths[rows] = text.widths(first, stop, layout.separator)
        frame = _parse(layout, first, stop, words, numbers, decimal)
        for column, cells in frame.items():
            at = int(str(column))
            if at in seen:
                known = seen[at]
                distinct = [*cells.cat.categories.tolist(), ""]
                positions = np.array(
                    [known.setdefault(cell, len(known)) for cell in distinct], dtype=np.int32
                )
                codes[at][rows] = positions[cells.cat.codes.to_numpy()]
            elif cells.dtype.kind in "fiu":
                read[at].values[rows] = cells.to_numpy()
            else:
                _read_written(cells, read[at], rows, decimal, at in splits)
    return Body({column: Words(list(seen[column]), codes[column]) for column in words}, read, widths)


def _parse(
    layout: Layout,
    first: int,
    stop: int,
    words: Collection[int],
    numbers: Collection[int],
    decimal: DecimalMark,
) -> pd.DataFrame:
    names = layout.separator.join(map(str, range(layout.width)))
    # Without one cell of text, pandas would turn the categories into numbers, and the code 0005 into 5.
    filler = layout.separator.join("x" if column in words else "" for column in range(layout.width))
    # NA is also a ticker, so columns of text get no missing marks; but a list for each column is slow.
    marks = {str(column): MISSING_MARKS for column in numbers} if len(numbers) < 200 else MISSING_MARKS
    try:
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(f"{names}\n{filler}\n".encode() + layout.text.span(first, stop)),
            sep=layout.separator,
            usecols=sorted({*words, *numbers}),
            index_col=False,
            dtype={str(column): "category" for column in words},
            decimal="," if decimal == "comma" else ".",
            na_values=marks,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            encoding_errors="replace",
        )
    except (ValueError, OverflowError):
        frame = pd.DataFrame()
    if len(frame) != stop - first + 1:
        raise InputError(
            f"the quotes or numbers between lines {first + 1} and {stop} are malformed. Export it again."
        )
    return frame.iloc[1:]


def _read_written(
    cells: "pd.Series[str]", into: Numbers, rows: slice, decimal: DecimalMark, ratios: bool
) -> None:
    """Cells that are not plain numbers, each distinct one read once."""
    codes, distinct = pd.factorize(cells)
    texts = [*map(str, distinct.tolist()), ""]
    values = np.array([read_number(text, decimal) for text in texts], dtype=np.float64)
    unreadable = np.zeros(len(texts), dtype=np.bool_)
    for at in np.flatnonzero(np.isnan(values)):
        if ratios:
            values[at] = read_ratio(texts[at], decimal) or np.nan
        unreadable[at] = not is_missing_mark(texts[at].strip())
    into.values[rows] = values[codes]
    percent = np.array(["%" in text or "％" in text for text in texts]) & ~np.isnan(values)
    for name, mask in (("percent", percent), ("unreadable", unreadable)):
        if mask.any():
            into.masks.setdefault(name, np.zeros(len(into.values), dtype=np.bool_))[rows] = mask[codes]
