"""Which lines are rows of the table, with their dates; and an account of those that are not."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fin_monitor.data import Floats, Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.body import Body, Codes, Mask, Words
from fin_monitor.sources.files.columns import Pick
from fin_monitor.sources.files.dates import IMPOSSIBLE, NO_DATE, read_dates
from fin_monitor.sources.files.header import Header
from fin_monitor.sources.files.labels import DATE_ROLES, TOTAL_WORDS, fold, read_label
from fin_monitor.sources.files.layout import Layout, is_word
from fin_monitor.sources.files.numbers import is_number
from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.readings import Found
from fin_monitor.sources.files.stamps import read_stamp
from fin_monitor.sources.files.wording import lines_named, quoted
from fin_monitor.words import counted


class Skips:
    """What was left out, by reason."""

    def __init__(self, start: int) -> None:
        self._start = start
        self._rows: dict[tuple[str, str], list[Ints]] = {}

    def add(self, rows: Ints, reason: str, noun: str = "row") -> None:
        if len(rows):
            self._rows.setdefault((noun, reason), []).append(rows)

    def account(self) -> list[str]:
        lines = []
        for (noun, reason), parts in self._rows.items():
            every = np.concatenate(parts)
            rows = np.flatnonzero(np.bincount(every))
            count = counted(len(every if noun == "cell" else rows), noun)
            lines.append(f"Skipped {count} {reason}: {lines_named(rows + self._start)}.")
        return lines


@dataclass(frozen=True, eq=False)
class Rows:
    """For every line of the body: its day, and whether it is a row of the table."""

    days: Codes
    kept: Mask
    codes: Codes
    seconds: Floats
    """By ``codes``."""
    spelling: str
    found: Found


def read_rows(
    layout: Layout,
    header: Header,
    body: Body,
    picks: list[Pick],
    options: ReadOptions,
    earlier: Found,
    alone: bool,
    skips: Skips,
) -> Rows:
    """``picks`` share their date column; ``alone`` if there is no other table at their side."""
    words = _date_words(body, picks[0].dates)
    end = _table_end(layout, header, body, words, picks)
    # The order of first appearance is evidence, and a table further down must not be.
    present = pd.unique(words.codes[:end])
    cells = [words.cells[code] for code in present.tolist()]
    column = read_dates(
        cells, options, lambda at: layout.start + int((words.codes == present[at]).argmax()) + 1, earlier
    )
    day_of, seconds = np.full(len(words.cells), NO_DATE, dtype=np.int32), np.zeros(len(words.cells))
    day_of[present], seconds[present] = column.days, column.seconds
    days = day_of[words.codes]
    days[end:] = NO_DATE
    kept = days > IMPOSSIBLE
    if options.sum_by_day:  # A trade that is still open has a word in place of its closing date.
        words = Words([cell if any(map(str.isdigit, cell)) else "" for cell in words.cells], words.codes)
    _account_for_undated(layout, body, words, picks, days[:end], alone, skips)
    if not kept.any():
        raise InputError(
            f"{header.shown(picks[0].dates[0])} holds no dates that can be read, such as 2024-01-31. "
            "Give --date-column, or write the dates that way."
        )
    skips.add(np.arange(end, len(days)), "of another table below (save it apart to read it)", "line")
    _check_widths(layout, body, kept, len(picks) > 1, skips)
    if kept[-1] and picks[-1].column == body.widths[-1] - 1 and _last_number_cut(layout, picks[-1].column):
        kept[-1] = False
        skips.add(np.array([len(kept) - 1]), "cut short")
    return Rows(days, kept, words.codes, seconds, column.spelling, column.found)


def _date_words(body: Body, columns: tuple[int, ...]) -> Words:
    """The date column; or the year, month and day columns, joined."""
    words = body.words[columns[0]]
    for column in columns[1:]:
        part = body.words[column]
        codes, pairs = pd.factorize(words.codes.astype(np.int64) * len(part.cells) + part.codes)
        cells = [
            f"{words.cells[left].strip()}-{part.cells[right].strip()}".strip("-")
            for left, right in (divmod(pair, len(part.cells)) for pair in pairs.tolist())
        ]
        words = Words(cells, codes.astype(np.int32))
    return words


def _has_value(body: Body, picks: list[Pick], rows: Ints) -> Mask:
    found = np.zeros(len(rows), dtype=np.bool_)
    for pick in picks if len(rows) else ():
        found |= ~np.isnan(body.numbers[pick.column].values[rows])
    return found


def _filled(layout: Layout, rows: Ints) -> Ints:
    """Without the lines that hold nothing but separators."""
    lengths = np.diff(layout.text.starts[layout.start :])[rows] if len(rows) else rows
    blank = f' \t"{layout.separator}'
    filled = [row for row in rows[lengths > 1].tolist() if layout.text.line(layout.start + row).strip(blank)]
    return np.array(filled, dtype=np.int64)


def _table_end(layout: Layout, header: Header, body: Body, words: Words, picks: list[Pick]) -> int:
    """Where another table starts: under other names, or under a title and with the same dates again."""
    dated = np.array([read_stamp(cell) is not None for cell in words.cells])[words.codes]
    undated = np.flatnonzero(~dated)
    undated = _filled(layout, undated[undated < len(dated) - dated[::-1].argmax()])
    if not len(undated) or not dated.any():
        return len(dated)
    above = [[cell.casefold() for cell in row if cell] for row in layout.above]
    own = above[header.line :] if header.line is not None else []
    dated_rows = np.flatnonzero(dated)
    following = dated_rows[np.searchsorted(dated_rows, undated)]
    for gap in np.split(undated, np.flatnonzero(np.diff(following)) + 1):
        lines = [layout.text.cells(layout.start + row, layout.separator) for row in gap.tolist()]
        names = [[cell.casefold() for cell in cells if cell] for cells in lines]
        headers = [name for cells, name in zip(lines, names, strict=True) if _is_header(cells, picks[0])]
        if not headers:
            continue
        if own and own[0] not in names:
            wanted = [header.labels[at].text.casefold() for at in (picks[0].dates[0], picks[0].column)]
            if again := [row for row, name in zip(gap, names, strict=True) if set(wanted) <= set(name)]:
                raise InputError(
                    f"line {layout.start + again[0] + 1} repeats the header with other columns. "
                    "Save each table as a file of its own."
                )
            return int(gap[0])
        titled = any(name not in above for name in names)
        next_date = words.codes[dated_rows[np.searchsorted(dated_rows, gap[-1])]]
        if titled and len(body.words) == len(picks[0].dates) and next_date in words.codes[: gap[0]]:
            return int(gap[0])
    return len(dated)


def _is_header(cells: list[str], pick: Pick) -> bool:
    corner = cells[pick.dates[0]] if pick.dates[0] < len(cells) else ""
    others = [cell for cell in cells[:60] if cell is not corner and is_word(cell)]
    if read_label(corner).role in DATE_ROLES or any(read_label(cell).exact for cell in others):
        return bool(others) and not any(map(read_stamp, cells[:60])) and not any(map(_is_amount, cells[:60]))
    return not corner and pick.column < len(cells) and is_word(cells[pick.column])


def _is_amount(cell: str) -> bool:
    return not cell.isdecimal() and is_number(cell)


def _account_for_undated(
    layout: Layout, body: Body, words: Words, picks: list[Pick], days: Codes, alone: bool, skips: Skips
) -> None:
    undated = np.flatnonzero(days <= IMPOSSIBLE)
    valued = _has_value(body, picks, undated)
    last_dated = len(days) - 1 - int((days > IMPOSSIBLE)[::-1].argmax())
    for row in undated[valued].tolist() if len(undated) < len(days) else ():
        cell = words.cells[words.codes[row]].strip()
        summary = TOTAL_WORDS.intersection(re.findall(r"\w+", fold(cell))) or read_label(cell).exact
        if days[row] == IMPOSSIBLE or (row < last_dated and cell and cell != "NaT" and not summary):
            raise InputError(
                f"{quoted(cell)} on line {layout.start + row + 1} is not a date, read like the others. "
                "Correct or remove the line, or check --date-order."
            )
    if not alone:
        # Below a short table, the lines belong to the longer one beside it.
        undated = undated[valued]
    skips.add(_filled(layout, undated), "without a date", "line")


def _last_number_cut(layout: Layout, column: int) -> bool:
    """A download that broke off within a number shows only where all the others have as many decimals."""
    if not layout.text.ends_mid_line or len(layout.rows) < 20:
        return False
    last = layout.text.cells(len(layout.text) - 1, layout.separator)[-1]
    cells = [*(row[column] for row in layout.rows[:-1] if is_number(row[column])), last]
    *usual, own = (len(found[1]) if (found := re.search(r"[.,](\d+)$", cell)) else 0 for cell in cells)
    return len(set(usual)) == 1 and own < usual[0] and is_number(last)


def _check_widths(layout: Layout, body: Body, kept: Mask, wide: bool, skips: Skips) -> None:
    """A cell too many or too few moves the values into the wrong columns."""
    counts = np.bincount(body.widths[kept])
    usual = int(counts.argmax())
    if np.count_nonzero(counts) == 1 and usual <= layout.width:
        return
    for row in np.flatnonzero(kept & (body.widths > layout.width)).tolist():
        cells = layout.text.cells(layout.start + row, layout.separator)
        if any(cells[layout.width :]) or (
            usual == layout.width and not layout.rows[0][-1] and cells[usual - 1]
        ):
            raise InputError(
                f"line {layout.start + row + 1} has {len(cells)} cells where the table has {layout.width}. "
                "Put quotes around cells that hold the separator, or remove the extra ones."
            )
    filled_width = max(at for row in layout.rows[:50] for at, cell in enumerate(row) if cell) + 1
    short = np.flatnonzero(kept & (body.widths < min(usual, filled_width)))
    # Many short rows, or any in a wide table, come from a writer that leaves out empty cells at the end.
    if wide or len(short) > max(2, 0.05 * counts.sum()):
        short = short[short == len(kept) - 1] if layout.text.ends_mid_line else short[:0]
    kept[short] = False
    skips.add(short, "with too few cells")
