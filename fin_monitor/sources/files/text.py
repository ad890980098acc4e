"""UTF-8 text with one record a line, so that a row's position is its line number."""

import codecs
import csv
import re
from collections.abc import Iterator

import numpy as np

from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits

_BLOCK = 1 << 23
_QUOTE = ord('"')
_LONGEST_RECORD = 40
"""In lines: a quote left open for longer is a stray one."""


class Text:
    """Lines are counted from 0 here, and from 1 in messages."""

    def __init__(self, data: bytes) -> None:
        if not data.isascii():
            data = data.replace(codecs.BOM_UTF8, b"")
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        for padding in (b"\0", b"\x1a"):
            if padding in data:
                data = data.replace(padding, b"")
        if b"\x1b" in data:
            data = re.sub(rb"\x1b\[[0-9;]*m", b"", data)
        self.ends_mid_line = not data.endswith(b"\n")
        self._index(data + b"\n" if self.ends_mid_line else data)
        if b'"' in self.data:
            self._close_quotes()

    def _index(self, data: bytes) -> None:
        self.data = data
        codes = np.frombuffer(data, dtype=np.uint8)
        starts = [np.zeros(1, dtype=np.int64)]
        for at in range(0, len(data), _BLOCK):
            starts.append(np.flatnonzero(codes[at : at + _BLOCK] == ord("\n")) + (at + 1))
            if sum(map(len, starts)) - 1 > limits.MAX_LINES:
                raise InputError(f"the file is over the limit of {limits.MAX_LINES:,} lines. Split it.")
        self.starts: Ints = np.concatenate(starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def span(self, first: int, stop: int) -> bytes:
        return self.data[self.starts[first] : self.starts[stop]]

    def line(self, number: int) -> str:
        return self.span(number, number + 1)[:-1].decode(errors="replace")

    def cells(self, number: int, separator: str) -> list[str]:
        line = self.line(number)
        if '"' not in line:
            cells = line.split(separator, limits.MAX_COLUMNS + 1)
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        return [cell.strip() for cell in cells]

    def blocks(self, first: int, size: int = _BLOCK) -> Iterator[tuple[int, int]]:
        """Ranges of whole lines of about ``size`` bytes."""
        while first < len(self):
            stop = min(int(np.searchsorted(self.starts, self.starts[first] + size)), len(self))
            yield first, stop
            first = stop

    def widths(self, first: int, stop: int, separator: str) -> Ints:
        """The number of cells on each line. Refuses what is past the limits."""
        codes = np.frombuffer(self.data, dtype=np.uint8)[self.starts[first] : self.starts[stop]]
        bounds = (codes == ord(separator)) | (codes == ord("\n"))
        if self.data.find(b'"', self.starts[first], self.starts[stop]) >= 0:
            bounds &= ~np.logical_xor.accumulate(codes == _QUOTE)
        ends = np.flatnonzero(bounds)
        widths = np.diff(np.flatnonzero(codes[ends] == ord("\n")), prepend=-1)
        if widths.max() > limits.MAX_COLUMNS:
            raise InputError(
                f"line {first + widths.argmax() + 1} is over the limit of {limits.MAX_COLUMNS:,} columns. "
                "Split the file, or write it with date, symbol and value columns."
            )
        if np.diff(self.starts[first : stop + 1]).max() > limits.MAX_CELL:
            sizes = np.diff(ends, prepend=-1) - 1
            if sizes.max() > limits.MAX_CELL:
                line = np.searchsorted(self.starts, self.starts[first] + ends[sizes.argmax()], side="right")
                raise InputError(
                    f"line {line} has a cell over the limit of {limits.MAX_CELL:,} bytes. "
                    "Shorten it, or give the right --separator."
                )
        return widths

    def check_limits(self, lines: int, separator: str) -> None:
        """Refuse what is past the limits among the first ``lines``."""
        for first, stop in self.blocks(0):
            if first >= lines:
                break
            self.widths(first, min(stop, lines), separator)

    def _close_quotes(self) -> None:
        """Join the lines of a cell that holds line breaks, leaving blank lines; remove stray quotes."""
        odd: list[int] = []
        for first, stop in self.blocks(0):
            quotes = np.frombuffer(self.span(first, stop), dtype=np.uint8) == _QUOTE
            uneven = np.logical_xor.reduceat(quotes, self.starts[first:stop] - self.starts[first])
            odd.extend((np.flatnonzero(uneven) + first).tolist())
        if not odd:
            return
        pieces, done = [], 0
        for line, later in zip(odd, [*odd[1:], None], strict=True):
            if line < done:
                continue
            pieces.append(self.span(done, line))
            before, _, after = self.span(line, line + 1).rpartition(b'"')
            opens = re.search(rb"(?:^|[,;\t|]) *$", before[-50:]) is not None
            if opens and later is not None and self._one_cell(line, later):
                done = later + 1
                pieces.append(self.span(line, done)[:-1].replace(b"\n", b" ") + b"\n" * (done - line))
            else:
                done = line + 1
                # Where the quote opened a cell, the cell was cut short and must not be read.
                pieces.append(before + (b"\n" if opens else after))
        self._index(b"".join([*pieces, self.span(done, len(self))]))

    def _one_cell(self, line: int, later: int) -> bool:
        if later - line > _LONGEST_RECORD:
            return False
        inside, _, after = self.span(line + 1, later + 1).partition(b'"')
        swallows_a_row = re.search(rb"(?m)^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[,;\t|]", inside)
        return not swallows_a_row and after.lstrip(b" ")[:1] in b',;\t|\n"'
