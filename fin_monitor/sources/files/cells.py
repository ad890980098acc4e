"""The parsed cells of one table, with their dates and the lines that they stand on."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Dates, Floats, Ints, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.body import Body, Mask, read_body
from fin_monitor.sources.files.columns import Pick, plan_columns
from fin_monitor.sources.files.companions import is_paid_out
from fin_monitor.sources.files.flows import Column
from fin_monitor.sources.files.header import Header, read_header
from fin_monitor.sources.files.labels import read_label
from fin_monitor.sources.files.layout import Layout, Row, is_word
from fin_monitor.sources.files.marks import find_decimal_mark
from fin_monitor.sources.files.options import NONE, DecimalMark, ReadOptions
from fin_monitor.sources.files.readings import Found, Reading
from fin_monitor.sources.files.rows import Rows, Skips, read_rows
from fin_monitor.sources.files.stamps import read_time
from fin_monitor.sources.files.wording import flags, quoted

_MOST_TYPED, _MOST_TYPES = 5000, 6


class Condition(NamedTuple):
    """One --where: rows with this ``value``, without case, are kept or else left out. Any value is "*"."""

    column: int
    value: str
    is_kept: bool

    @classmethod
    def read(cls, given: str, header: Header) -> "Condition":
        name, sign, value = given.partition("=")
        if not sign:
            raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not {quoted(given)}.")
        column = header.find(name.removesuffix("!"), "--where")[0]
        return cls(column, value.strip().casefold(), not name.endswith("!"))


class Cells:
    """Rows are counted from the first line of data. ``dated`` has the rows of each set of date columns.

    ``earlier`` are the readings of its series' last files. Those have shown what is ``known``, and had the further
    columns that it is ``lacking``. ``tables`` names the file's other tables.
    """

    def __init__(
        self,
        layout: Layout,
        options: ReadOptions,
        earlier: Collection[Reading] = (),
        tables: Collection[str] = (),
    ) -> None:
        header = read_header(layout).spelt_as(title for one in earlier for title in one.titles)
        self.layout, self.header, self.options = layout, header, options
        self.known: Found = next((one.found for one in earlier), Found())
        had = {pair for one in earlier for pair in one.flags.get("inputs", ())}
        self.lacking = [pair for pair in options.input_columns if pair in had and not header.has(pair[1])]
        present = replace(
            options, inputs=tuple(pair for pair in options.input_columns if pair not in self.lacking)
        )
        if not options.symbol_column and header.has(column := self.known.get("symbol_column", "")):
            present = replace(present, symbol_column=column)
        self.plan = plan = plan_columns(layout, header, present, tables)
        self.skips = Skips(layout.start)
        picks = plan.picks
        values = [*(pick.column for pick in picks), *plan.named]
        self.decimal: DecimalMark = options.decimal or find_decimal_mark(
            layout, values, header.numeric, self.known.get("decimal")
        )
        words = {*(at for pick in picks for at in pick.dates), *plan.spare}
        words |= {at for at in (plan.symbols, plan.time) if at is not None}
        if clash := words.intersection(values):
            raise InputError(f"{header.shown(min(clash))} holds no values. Give --column another column.")
        sides = {
            *plan.beside,
            *(at for pick in picks for at in (*pick.sides.values(), *pick.companions)),
        } - words
        splits = {pick.sides["split"] for pick in picks if "split" in pick.sides}
        self.body: Body = read_body(layout, words, {*values, *sides}, splits, self.decimal)
        sharing: dict[tuple[int, ...], list[Pick]] = {}
        for pick in picks:
            sharing.setdefault(pick.dates, []).append(pick)
        self.dated: dict[tuple[int, ...], Rows] = {
            dates: read_rows(
                layout, header, self.body, group, options, self.known, len(sharing) == 1, self.skips
            )
            for dates, group in sharing.items()
        }
        self._noun = "cell" if len(picks) > 1 else "row"
        self.conditions = [Condition.read(one, header) for one in options.where if one.casefold() != NONE]
        self.wanted = self._wanted()
        for rows in self.dated.values():
            self.skips.add(np.flatnonzero(rows.kept & ~self.wanted), "that --where leaves out")
            rows.kept[~self.wanted] = False
            if not rows.kept.any():
                raise InputError(
                    f"no row is left by {flags(*(f'--where={one}' for one in options.where))}. Check its spelling."
                )

    def _wanted(self) -> Mask:
        """Several values to keep in one column are alternatives."""
        wanted, columns = np.ones(len(self.body.widths), np.bool_), {one.column for one in self.conditions}
        for at, words in (
            read_body(self.layout, columns, (), (), self.decimal).words.items() if columns else ()
        ):
            kept, left = (
                {one.value for one in self.conditions if (one.column, one.is_kept) == (at, way)}
                for way in (True, False)
            )
            values = [cell.strip().casefold() for cell in words.cells]
            fits = [one not in left and (not kept or not kept.isdisjoint((one, "*"))) for one in values]
            wanted &= np.array(fits)[words.codes]
        return wanted

    def skip(self, rows: Ints, reason: str) -> None:
        self.skips.add(rows, reason, self._noun)

    def line(self, row: int) -> int:
        return self.layout.start + int(row) + 1

    def row(self, row: int) -> Row:
        return self.layout.text.cells(self.line(row) - 1, self.layout.separator)

    def cell(self, row: int, column: int) -> str:
        cells = self.row(row)
        return cells[column] if column < len(cells) else ""

    def values(self, column: int, rows: Ints) -> Floats:
        return self.body.numbers[column].values[rows]

    def dates(self, pick: Pick, rows: Ints) -> Dates:
        return self.dated[pick.dates].days[rows].astype("datetime64[D]")

    def times(self, pick: Pick, rows: Ints) -> Floats:
        dated = self.dated[pick.dates]
        seconds = dated.seconds[dated.codes[rows]]
        if self.plan.time is None or seconds.any():
            return seconds
        words = self.body.words[self.plan.time]
        codes, back = np.unique(words.codes[rows], return_inverse=True)
        return np.array([read_time(words.cells[code]) or 0.0 for code in codes.tolist()])[back]

    def in_time_order(self, pick: Pick, rows: Ints) -> Ints:
        """Positions. Rows of one moment stay as they are, or are turned round if the file has the newest first."""
        days = self.dated[pick.dates].days[rows]
        if (days[1:] > days[:-1]).all():
            return np.arange(len(rows))
        return np.lexsort((rows if days[-1] >= days[0] else -rows, self.times(pick, rows), days))

    def column(self, pick: Pick, at: int, rows: Ints) -> Column:
        """The numbers as they are written. A row that is repeated counts once."""
        numbers = self.body.numbers[at]
        rows = rows[np.isfinite(numbers.values[rows])]
        rows = rows[self.in_time_order(pick, rows)]
        dates, values = self.dates(pick, rows), numbers.values[rows]
        if (again := (dates[1:] == dates[:-1]) & (values[1:] == values[:-1])).any():
            once = np.append(True, ~(again & (np.diff(self.times(pick, rows)) == 0)))
            dates, values = dates[once], values[once]
        percent = numbers.percent is not None and bool(numbers.percent[rows].any())
        return Column(self.header.title(at), Observations(dates, values), percent)

    def beside(self, pick: Pick, rows: Ints) -> list[Column]:
        """The other columns of numbers that may speak for or against its reading."""
        others = (at for at in self.plan.beside if at != pick.column and at in self.body.numbers)
        return [self.column(pick, at, rows) for at in others]

    def by_type(self, pick: Pick, at: int, rows: Ints, whole: Column, known: Collection[str]) -> list[Column]:
        """Flows that are all above zero, set apart by a word on their rows such as Deposit or Withdrawal.

        ``known`` are the titles that an earlier file's flows had.
        """
        entered = rows[np.nan_to_num(self.values(at, rows)) != 0]
        if not len(entered) or whole.entries.values.min() < 0 or len(entered) > _MOST_TYPED:
            return [whole]
        entered = entered[self.in_time_order(pick, entered)]
        texts = [np.array(cells) for cells in zip(*map(self.row, entered.tolist()), strict=False)]
        is_sparse = whole.is_listed or 2 * len(entered) < len(rows)
        for place, cells in enumerate(texts):
            titles = {word: f"{whole.title}: {word}" for word in dict.fromkeys(cells.tolist())}
            if place in pick.dates or len(titles) > _MOST_TYPES or not all(map(is_word, titles)):
                continue
            is_told = any(
                is_paid_out(word) or title.casefold() in map(str.casefold, known)
                for word, title in titles.items()
            )
            if is_told or (
                is_sparse and len(titles) == 2 and not any(map(is_paid_out, np.concatenate(texts).tolist()))
            ):
                parts = ((title, entered[cells == word]) for word, title in titles.items())
                return [
                    Column(title, Observations(self.dates(pick, part), self.values(at, part)), is_listed=True)
                    for title, part in parts
                ]
        return [whole]

    def check_readable(self, column: int, rows: Ints) -> None:
        unreadable = self.body.numbers[column].unreadable
        for row in rows[unreadable[rows]] if unreadable is not None else ():
            cell = self.cell(row, column)
            # Sites list dividends and splits as rows among the prices.
            if read_label(cell).role not in ("dividend", "split"):
                raise InputError(
                    f"{quoted(cell)} on line {self.line(row)}, in {self.header.shown(column)}, "
                    f"is not a number with a decimal {self.decimal}. "
                    "Correct or empty the cell, or give --decimal."
                )

    def one_a_day(self, symbol: str, pick: Pick, rows: Ints, values: Floats, *, are_levels: bool) -> Ints:
        """The positions that leave each date once, ascending."""
        days = self.dated[pick.dates].days[rows]
        order = np.argsort(days, kind="stable")
        if not (days[order][1:] == days[order][:-1]).any():
            return order
        times = self.times(pick, rows)
        order = self.in_time_order(pick, rows)
        same_day = np.diff(days[order]) == 0
        same_time = same_day & (np.diff(times[order]) == 0)
        differs = ~np.isclose(values[order][1:], values[order][:-1], rtol=1e-12, atol=0)
        last_of_day = self.options.last_of_day
        if last_of_day and (same_day & ~same_time).any() and not are_levels:
            raise InputError(
                "the last return of a day is not the day's return. Give --sum-by-day in place of --last-of-day or, "
                "if each is the result to date, add --cumulative."
            )
        # Where the file is in the order of time, the later of two rows at one moment is the later value.
        is_ordered = len(set(np.sign(np.diff(order)).tolist())) == 1
        is_final = times[order] == times[order][np.searchsorted(days[order], days[order], side="right") - 1]
        is_open = same_time & is_final[1:] & (not (is_ordered and are_levels)) if last_of_day else same_day
        conflicts = is_open & differs
        if conflicts.any():
            at = int(conflicts.argmax())
            raise self._conflict(
                symbol, pick, np.sort(rows[order[at : at + 2]]), not same_time[at], are_levels
            )
        self.skip(
            rows[order[:-1][same_day]],
            "earlier in their day" if last_of_day else "repeating a date and its value",
        )
        return np.delete(order, np.flatnonzero(same_day))

    def _conflict(self, symbol: str, pick: Pick, pair: Ints, intraday: bool, are_levels: bool) -> InputError:
        day, lines = self.dates(pick, pair)[0], f"lines {self.line(pair[0])} and {self.line(pair[1])}"
        trades = "they are trades, give --sum-by-day" + " and the --column of their profits" * are_levels
        if intraday:
            remedy = f"Give --last-of-day to keep the last value of each day or, if {trades}."
            return InputError(
                f"{lines} are different times of {day}: the rows are intraday. "
                + (remedy if are_levels else "Give --sum-by-day to add up each day's results.")
            )
        is_next = are_levels and int(pair[1] - pair[0]) == 1 and not self.options.last_of_day
        first, second = (quoted(self.cell(row, pick.column)) for row in pair)
        return InputError(
            f"{lines} give {quoted(symbol)} two values for {day}: {first} and {second}. Remove the wrong line or, "
            f"if they are different series, give --symbol-column. If {trades}."
            + " If the later one is the day's last value, give --last-of-day."
            * is_next
        )
