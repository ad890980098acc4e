"""From the rows of a table to series: missing values out, one value a date, returns as fractions."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Floats, Ints, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import symbols
from fin_monitor.sources.files.body import Body, read_body
from fin_monitor.sources.files.columns import Pick, Plan, plan_columns
from fin_monitor.sources.files.companions import is_account, is_running_total
from fin_monitor.sources.files.header import Header, read_header
from fin_monitor.sources.files.kinds import KIND_NAMES, RUNNING_TOTAL, find_kind, is_running_sum
from fin_monitor.sources.files.labels import PRICE_ROLES, read_label
from fin_monitor.sources.files.layout import Layout
from fin_monitor.sources.files.marks import find_decimal_mark
from fin_monitor.sources.files.options import DecimalMark, FileKind, ReadOptions
from fin_monitor.sources.files.remarks import Remarks
from fin_monitor.sources.files.results import FileSeries
from fin_monitor.sources.files.rows import Rows, Skips, read_rows
from fin_monitor.sources.files.stamps import read_time
from fin_monitor.sources.files.total_returns import Companion, Priced, add_payouts
from fin_monitor.sources.files.wording import quoted
from fin_monitor.words import counted, listed

_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
"""Numbers that research databases write for "no value"."""
_MISSING_FRACTIONS = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)


@dataclass(frozen=True, eq=False)
class _Draft:
    symbol: str
    pick: Pick
    rows: Ints


class Table:
    """One table being read. ``series`` does the work; ``account`` then says what was understood."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self._layout, self._options = layout, options
        self._header: Header = read_header(layout)
        self._plan: Plan = plan_columns(layout, self._header, options)
        self._skips = Skips(layout.start)
        self._remarks: list[str] = []
        self._count = 0
        self._on_series, self._warnings = Remarks(), Remarks()
        picks = self._plan.picks
        values = [*(pick.column for pick in picks), *self._plan.inputs.values()]
        self.decimal: DecimalMark = options.decimal or find_decimal_mark(layout, values, self._header.numeric)
        words = {*(at for pick in picks for at in pick.dates), *self._plan.spare}
        words |= {at for at in (self._plan.symbols, self._plan.time) if at is not None}
        if clash := words.intersection(values):
            raise InputError(
                f"{self._header.shown(min(clash))} holds no values. Give --column another column."
            )
        sides = {at for pick in picks for at in (*pick.sides.values(), *pick.companions)} - words
        splits = {pick.sides["split"] for pick in picks if "split" in pick.sides}
        self._body: Body = read_body(layout, words, {*values, *sides}, splits, self.decimal)
        sharing: dict[tuple[int, ...], list[Pick]] = {}
        for pick in picks:
            sharing.setdefault(pick.dates, []).append(pick)
        self._rows: dict[tuple[int, ...], Rows] = {
            dates: read_rows(
                layout, self._header, self._body, group, options.date_order, len(sharing) == 1, self._skips
            )
            for dates, group in sharing.items()
        }
        self._noun = "cell" if len(picks) > 1 else "row"

    def series(self, default_symbol: str) -> list[FileSeries]:
        whole = self._chosen(self._drafts(default_symbol))
        drafts = [self._with_values(draft) for draft in whole]
        kind = self._kind([draft for draft in drafts if len(draft.rows)])
        self._count = len(drafts)
        found = [self._finish(draft, kind, every.rows) for draft, every in zip(drafts, whole, strict=True)]
        accounts = all(series.bars.is_account for series in found)
        if not any(len(series.bars) for series in found):
            raise self._no_values()
        self._describe([draft.pick for draft in drafts], "account" if accounts else kind)
        if empty := [quoted(series.symbol) for series in found if not len(series.bars)]:
            self._remarks.append(f"Left out, having no values: {listed(empty)}.")
        return [series for series in found if len(series.bars)]

    def account(self) -> list[str]:
        return [*self._remarks, *self._on_series.lines(self._count), *self._skips.account()]

    def warnings(self) -> list[str]:
        return self._warnings.lines(self._count)

    def _no_values(self) -> InputError:
        name = self._header.shown(self._plan.picks[0].column)
        return InputError(f"{name} has no values. Give --column one of: {self._header.choices()}.")

    def _line(self, row: int) -> int:
        return self._layout.start + int(row) + 1

    def _cell(self, row: int, column: int) -> str:
        cells = self._layout.text.cells(self._line(row) - 1, self._layout.separator)
        return cells[column] if column < len(cells) else ""

    def _drafts(self, default: str) -> list[_Draft]:
        picks = self._plan.picks
        kept = {dates: np.flatnonzero(rows.kept) for dates, rows in self._rows.items()}
        rows = self._rows[picks[0].dates]
        column = self._plan.symbols
        if column is None:
            column = symbols.telling_column(self._body, self._plan.spare, rows)
        if column is None or len(kept) > 1:
            return [_Draft(symbols.tidy(pick.symbol or default), pick, kept[pick.dates]) for pick in picks]
        self._plan = replace(self._plan, symbols=column)
        groups = symbols.group_rows(self._body.words[column], kept[picks[0].dates], rows.days)
        if "" in groups and len(groups) <= 2:
            groups = {max(groups) or symbols.tidy(default): kept[picks[0].dates]}
        elif (nameless := groups.pop("", None)) is not None:
            valued = nameless[~np.isnan(self._body.numbers[picks[0].column].values[nameless])]
            if len(valued):
                raise InputError(
                    f"line {self._line(valued[0])} has no symbol in {self._header.shown(column)}. "
                    "Fill it in, or give another --symbol-column."
                )
            self._skips.add(nameless, "without a value", self._noun)
        return [
            _Draft(name if len(picks) == 1 else symbols.tidy(f"{name} {pick.symbol}"), pick, part)
            for name, part in groups.items()
            for pick in picks
        ]

    def _chosen(self, drafts: list[_Draft]) -> list[_Draft]:
        if (wanted := self._options.symbol) is not None:
            if len(drafts) == 1:
                drafts = [replace(drafts[0], symbol=symbols.tidy(wanted))]
            else:
                drafts = [drafts[symbols.select([draft.symbol for draft in drafts], wanted)]]
        symbols.check_distinct([symbols.checked(draft.symbol) for draft in drafts])
        return drafts

    def _check_readable(self, column: int, rows: Ints) -> None:
        unreadable = self._body.numbers[column].unreadable
        for row in rows[unreadable[rows]] if unreadable is not None else ():
            cell = self._cell(row, column)
            # Sites list dividends and splits as rows among the prices.
            if read_label(cell).role not in ("dividend", "split"):
                raise InputError(
                    f"{quoted(cell)} on line {self._line(row)}, in {self._header.shown(column)}, "
                    f"is not a number with a decimal {self.decimal}. "
                    "Correct or empty the cell, or give --decimal."
                )

    def _with_values(self, draft: _Draft) -> _Draft:
        self._check_readable(draft.pick.column, draft.rows)
        values = self._body.numbers[draft.pick.column].values[draft.rows]
        present = np.isfinite(values)
        # Any amount can be a loss, so money has no codes for a missing value.
        if (values < -99).any() and (self._options.kind or draft.pick.role) != "pnl":
            present &= ~np.isin(values, _MISSING_CODES)
        if present.all():
            return draft
        if present.any():
            self._skips.add(draft.rows[~present], "without a value", self._noun)
        return replace(draft, rows=draft.rows[present])

    def _kind(self, drafts: list[_Draft]) -> FileKind:
        if not drafts:
            raise self._no_values()
        pick, given = drafts[0].pick, self._options.kind
        name = self._header.shown(pick.column)
        # A thousand values of a few hundred series tell as much as all of them.
        some = drafts[:: max(1, len(drafts) // 300)]
        samples = [self._body.numbers[draft.pick.column].values[draft.rows[-2000:]] for draft in some]
        if given == "account":
            return "prices"
        if given:
            priced = pick.role in PRICE_ROLES[:-1] and all(values.min() >= 0 for values in samples)
            if given == "pnl" and self._signed(drafts[0]):
                raise InputError(f"{name} holds percentages, not money. Give --kind percent-returns.")
            if given != "prices" and priced and not self._options.columns and np.median(samples[0]) > 1:
                raise InputError(
                    f"{name} holds prices. Leave out --kind, or name the right column with --column."
                )
            return given
        roles = {draft.pick.role for draft in drafts}
        if "pnl" in roles and is_running_total(self._header.labels[pick.column]):
            raise InputError(f"{name} {RUNNING_TOTAL}. Export its changes or, if it is not, give --kind pnl.")
        signed = {self._signed(draft) for draft in drafts} == {True}
        days = np.unique(self._rows[pick.dates].days[drafts[0].rows[:200]])
        daily = len(days) < 2 or bool(np.median(np.diff(days)) < 20)
        return find_kind(samples, pick.role if len(roles) == 1 else None, name, signed, daily)

    def _values(self, draft: _Draft, kind: FileKind) -> tuple[Ints, Floats]:
        numbers = self._body.numbers[draft.pick.column]
        rows, values = draft.rows, numbers.values[draft.rows]
        if kind == "pnl":
            return rows, values
        if kind == "prices":
            missing, reason = self._zeros_for_no_value(draft, values), "with a price of 0"
        else:
            missing, reason = (
                np.isin(values, _MISSING_FRACTIONS if kind == "returns" else ()),
                "without a value",
            )
            percent = np.full(len(rows), kind == "percent-returns")
            if numbers.percent is not None:
                percent |= numbers.percent[rows]
            missing &= ~percent
            values = np.where(percent, values / 100, values)
        self._skips.add(rows[missing], reason, self._noun)
        return rows[~missing], values[~missing]

    def _is_account(self, draft: _Draft) -> bool:
        given = self._options.kind
        return given == "account" or (
            given in (None, "prices") and is_account(self._header.title(draft.pick.column))
        )

    def _zeros_for_no_value(self, draft: _Draft, values: Floats) -> NDArray[np.bool_]:
        """A price of 0 before a later price marks a missing one. At the end it may be ruin: the data checks say."""
        zero, days = values == 0, self._rows[draft.pick.dates].days[draft.rows]
        if self._is_account(draft):
            return np.asarray(zero & (days < days[~zero].min()) if not zero.all() else ~zero)
        return np.asarray(zero & (days <= days[~zero].max()) if not zero.all() else zero)

    def _signed(self, draft: _Draft) -> bool:
        """Whether the values carry per cent signs."""
        numbers = self._body.numbers[draft.pick.column]
        if numbers.percent is None or not (signed := numbers.percent[draft.rows]).any():
            return False
        if (unsigned := ~signed & (numbers.values[draft.rows] != 0)).any():
            raise InputError(
                f"line {self._line(draft.rows[signed.argmax()])} has a % sign and line "
                f"{self._line(draft.rows[unsigned.argmax()])} has none. Correct one, or give --kind."
            )
        return True

    def _finish(self, draft: _Draft, kind: FileKind, every_row: Ints) -> FileSeries:
        """``every_row`` also has the series' rows without a value, which may hold a payout."""
        rows, values = self._values(draft, kind)
        days = self._rows[draft.pick.dates].days[rows]
        if (days[1:] <= days[:-1]).any():
            chosen = self._one_a_day(draft, rows, values, kind)
            rows, values, days = rows[chosen], values[chosen], days[chosen]
        sides = {
            side: self._side(side, column, rows)
            for side, column in draft.pick.sides.items()
            if kind == "prices"
        }
        bars = Bars(
            days.astype("datetime64[D]"),
            values,
            "returns" if kind == "percent-returns" else "prices" if kind == "account" else kind,
            *(sides.get(side) for side in ("close", "volume", "dividend", "split")),
            is_account=kind == "prices" and self._is_account(draft),
        )
        pick, title = draft.pick, self._header.title(draft.pick.column)
        if pick.twin:
            self._warnings.add(
                draft.symbol,
                f"Column {pick.column + 1} has the name of an earlier one. Rename it in the file, or keep the "
                "columns in this order.",
            )
        if kind == "pnl" and is_running_sum(values):
            self._warnings.add(draft.symbol, f"{self._header.shown(pick.column)} {RUNNING_TOTAL}.")
        inputs = {name: self._input(draft, column, rows) for name, column in self._plan.inputs.items()}
        if kind != "prices" or not pick.companions or not len(bars):
            return FileSeries(draft.symbol, title, bars, inputs=inputs)
        priced = Priced(bars, self._header.shown(pick.column), is_nav=pick.role == "settlement")
        companions = [
            self._companion(pick, at, rows, every_row) for at in pick.companions if at in self._body.numbers
        ]
        add_payouts(priced, companions, chosen=bool(self._options.columns))
        self._on_series.add(draft.symbol, *priced.remarks)
        self._warnings.add(draft.symbol, *priced.warnings)
        return FileSeries(
            draft.symbol, priced.column or title, priced.bars, None if priced.column else values, inputs
        )

    def _input(self, draft: _Draft, column: int, rows: Ints) -> Observations:
        """The numbers as they are written, but for a per cent sign."""
        numbers = self._body.numbers[column]
        self._check_readable(column, rows)
        rows = rows[np.isfinite(numbers.values[rows])]
        scale = 1 if numbers.percent is None else np.where(numbers.percent[rows], 100, 1)
        days = self._rows[draft.pick.dates].days[rows]
        return Observations(days.astype("datetime64[D]"), numbers.values[rows] / scale)

    def _companion(self, pick: Pick, column: int, rows: Ints, every_row: Ints) -> Companion:
        numbers, sort = self._body.numbers[column], pick.companions[column]
        values = np.where(np.isfinite(numbers.values[rows]), numbers.values[rows], np.nan)
        if sort in ("payout", "flow"):
            # An amount on a row without a price belongs to the next price. A row that is repeated counts once.
            days = self._rows[pick.dates].days
            filled = every_row[np.isfinite(numbers.values[every_row])]
            paid_on, amounts = np.unique(np.vstack((days[filled], numbers.values[filled])), axis=1)
            values = np.bincount(days[rows].searchsorted(paid_on), amounts, len(rows) + 1)[:-1].astype(
                np.float64
            )
        percent, unreadable = (
            mask is not None and bool(mask[every_row].any()) for mask in (numbers.percent, numbers.unreadable)
        )
        return Companion(
            self._header.shown(column), self._header.title(column), sort, values, percent, unreadable
        )

    def _side(self, side: str, column: int, rows: Ints) -> Floats | None:
        values = self._body.numbers[column].values[rows]
        known = np.isfinite(values)
        if not known.any():
            return None
        if side in ("dividend", "split"):
            return np.where(known & ((values != 1) | (side == "dividend")), values, 0.0)
        return np.where(known & ((values != 0) | (side == "volume")), values, np.nan)

    def _times(self, pick: Pick, rows: Ints) -> Floats:
        dated = self._rows[pick.dates]
        seconds = dated.seconds[dated.codes[rows]]
        if self._plan.time is None or seconds.any():
            return seconds
        words = self._body.words[self._plan.time]
        codes, back = np.unique(words.codes[rows], return_inverse=True)
        return np.array([read_time(words.cells[code]) or 0.0 for code in codes.tolist()])[back]

    def _one_a_day(self, draft: _Draft, rows: Ints, values: Floats, kind: FileKind) -> Ints:
        """The positions that leave each date once, ascending."""
        days = self._rows[draft.pick.dates].days[rows]
        order = np.argsort(days, kind="stable")
        if not (days[order][1:] == days[order][:-1]).any():
            return order
        times = self._times(draft.pick, rows)
        order = np.lexsort((times, days))
        same_day = np.diff(days[order]) == 0
        same_time = same_day & (np.diff(times[order]) == 0)
        differs = ~np.isclose(values[order][1:], values[order][:-1], rtol=1e-12, atol=0)
        last_of_day = self._options.last_of_day
        if last_of_day and (same_day & ~same_time).any() and kind != "prices":
            raise InputError(
                "the last return of a day is not the day's return. Export prices or daily returns."
            )
        if last_of_day:
            # Only a disagreement at a day's last time leaves the choice open.
            final = times[order][np.searchsorted(days[order], days[order], side="right") - 1]
            conflicts = same_time & differs & (times[order] == final)[1:]
        else:
            conflicts = same_day & differs
        if conflicts.any():
            at = int(conflicts.argmax())
            raise self._conflict(draft, np.sort(rows[order[at : at + 2]]), intraday=not same_time[at])
        reason = "earlier in their day" if last_of_day else "repeating a date and its value"
        self._skips.add(rows[order[:-1][same_day]], reason, self._noun)
        return np.delete(order, np.flatnonzero(same_day))

    def _conflict(self, draft: _Draft, pair: Ints, intraday: bool) -> InputError:
        day = np.datetime64(int(self._rows[draft.pick.dates].days[pair[0]]), "D")
        lines = f"lines {self._line(pair[0])} and {self._line(pair[1])}"
        if intraday:
            return InputError(
                f"{lines} are different times of {day}: the rows are intraday. "
                "Give --last-of-day to keep the last value of each day."
            )
        first, second = (quoted(self._cell(row, draft.pick.column)) for row in pair)
        return InputError(
            f"{lines} give {quoted(draft.symbol)} two values for {day}: {first} and {second}. "
            "Remove the wrong line or, if they are different series, give --symbol-column."
        )

    def _describe(self, picks: list[Pick], kind: FileKind) -> None:
        header = self._header
        names = list(dict.fromkeys(header.shown(pick.column) for pick in picks))
        remark = f" ({self._plan.remark})" if self._plan.remark else ""
        dates = list(dict.fromkeys(header.shown(at) for columns in self._rows for at in columns))
        spellings = dict.fromkeys(rows.spelling for rows in self._rows.values())
        if header.line is None:
            above = f", below {counted(self._layout.start, 'line')} not read" if self._layout.start else ""
            self._remarks.append(f"No header; rows from line {self._layout.start + 1}{above}.")
        elif self._layout.start > 1:
            self._remarks.append(
                f"Header on line {header.line + 1}; rows from line {self._layout.start + 1}."
            )
        self._remarks.append(f"Values: {listed(names)}{remark}, read as {KIND_NAMES[kind]}.")
        read = {pick.column for pick in self._plan.picks} | {self._plan.symbols, *self._plan.inputs.values()}
        read |= {at for pick in picks for at in pick.companions if kind in ("prices", "account")}
        unread = [
            at
            for at in header.numeric
            if at not in read and header.labels[at].text and not header.labels[at].role
        ]
        if unread and not self._options.columns:
            self._remarks.append(f"Not read (see --column): {listed([*map(header.shown, unread)])}.")
        self._remarks.append(f"Dates: {listed(dates)}, {'; '.join(spellings)}.")
        if self._plan.symbols is not None:
            self._remarks.append(f"Symbols: {header.shown(self._plan.symbols)}.")
