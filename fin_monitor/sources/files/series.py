"""From the rows of a table to series: missing values out, one value a date, returns as fractions."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Floats, Ints, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import kinds, net, symbols
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import MOST_COMPARED, Pick, Plan, plan_columns
from fin_monitor.sources.files.companions import is_account, is_distribution, is_flow, is_logarithmic
from fin_monitor.sources.files.contents import FileSeries
from fin_monitor.sources.files.flows import Column
from fin_monitor.sources.files.header import Header, read_header
from fin_monitor.sources.files.labels import PRICE_ROLES
from fin_monitor.sources.files.layout import Layout
from fin_monitor.sources.files.options import FileKind, ReadOptions
from fin_monitor.sources.files.readings import Found, Reading
from fin_monitor.sources.files.recall import meaning
from fin_monitor.sources.files.remarks import Remarks, describe
from fin_monitor.sources.files.strategies import Strategy
from fin_monitor.sources.files.total_returns import with_payouts
from fin_monitor.sources.files.wording import flags, printable, quoted
from fin_monitor.sources.rows.restatements import VALUE
from fin_monitor.sources.rows.written import Rows
from fin_monitor.words import listed

_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
"""Numbers that research databases write for "no value"."""
_MISSING_FRACTIONS = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_UNIT_IN_NAME = re.compile(r"(?i)(?<!\d)(?<!\d )%|(?<![a-z])(?:pct|per ?cent|(?P<points>bps?))(?![a-z])")
_SHORT = 60
"""With fewer values than this, a file's series are of the kind that they were in their earlier one."""


@dataclass(frozen=True, eq=False)
class _Draft:
    """``rows`` have a value. ``every_row`` also has the series' others, which may hold a payout or a flow."""

    symbol: str
    pick: Pick
    rows: Ints
    every_row: Ints


class Table:
    """One table being read. ``series`` does the work; ``account`` then says what was understood.

    ``earlier`` are the readings of its series' last files, and ``stored`` those of all series. ``tables``
    names the file's other tables, and ``flow_tables`` reads those that hold flows.
    """

    def __init__(
        self,
        layout: Layout,
        options: ReadOptions,
        earlier: Mapping[str, Reading] | None = None,
        tables: Collection[str] = (),
        flow_tables: Callable[[], list[Column]] = list,
        stored: Mapping[str, Reading] | None = None,
    ) -> None:
        self._given, self._options, self._earlier = options.given(), options, earlier or {}
        self._known: Found = next((one.found for one in self._earlier.values()), Found())
        self._flow_tables, self._stored = cache(flow_tables), stored or {}
        self._header: Header = read_header(layout).spelt_as(
            title for one in self._earlier.values() for title in one.titles
        )
        titles = {label.text.casefold() for label in self._header.labels}
        self._elsewhere = [name for name in options.flow_columns if name.casefold() in set(tables) - titles]
        had = {pair for one in self._earlier.values() for pair in one.flags.get("inputs", ())}
        self._lacking = [
            pair for pair in options.input_columns if pair in had and not self._header.has(pair[1])
        ]
        inputs = tuple(pair for pair in options.input_columns if pair not in self._lacking)
        present = replace(options, inputs=inputs)
        if not options.symbol_column and self._header.has(column := self._known.get("symbol_column", "")):
            present = replace(present, symbol_column=column)
        self._plan: Plan = plan_columns(layout, self._header, present, self._elsewhere)
        self._cells = Cells(layout, self._header, self._plan, options, self._known)
        self.decimal = self._cells.decimal
        self._remarks: list[str] = []
        self._count = 0
        self._on_series, self._warnings = Remarks(), Remarks()
        self._questions: list[tuple[str, str]] = []

    def series(self, default_symbol: str) -> list[FileSeries]:
        whole = self._drafts(default_symbol)
        drafts = [self._with_values(draft) for draft in self._chosen(whole)]
        if not (valued := [draft for draft in drafts if len(draft.rows)]):
            raise self._no_values()
        kind = self._kind(valued, whole if len(drafts) < len(whole) else [])
        self._count = len(drafts)
        found = [self._finish(draft, kind) for draft in valued]
        if not (kept := [series for series in found if len(series.rows.dates)]):
            raise self._no_values()
        self._ask()
        accounts = all(series.rows.values.is_account for series in found)
        picks = [draft.pick for draft in drafts]
        self._remarks = describe(
            self._cells, self._plan, picks, "account" if accounts else kind, self._options
        )
        present = {series.symbol for series in kept}
        if empty := [quoted(draft.symbol) for draft in drafts if draft.symbol not in present]:
            self._remarks.append(f"Left out, having no values: {listed(empty)}.")
        return kept

    def entries(self, title: str) -> list[Column]:
        """The amounts of a table that lists deposits and withdrawals, where two like rows are two of them."""
        pick, *more = self._plan.picks
        if more:
            raise InputError("several columns hold amounts.")
        rows = np.flatnonzero(self._cells.dated[pick.dates].kept)
        rows = self._with_values(_Draft("", pick, rows, rows)).rows
        rows = rows[self._cells.in_time_order(pick, rows)]
        entries = Observations(self._cells.dates(pick, rows), self._cells.values(pick.column, rows))
        return self._cells.by_type(pick, pick.column, rows, Column(title, entries, is_listed=True), ())

    def account(self) -> list[str]:
        return [*self._remarks, *self._on_series.lines(self._count), *self._cells.skips.account()]

    def warnings(self) -> list[str]:
        said = [f"It has no column {quoted(column)}, which the last file had." for _, column in self._lacking]
        if self._plan.forecasts and not (self._options.inputs or self._earlier):
            first = self._header.title(self._plan.forecasts[0])
            said.append(
                f"{quoted(first)} looks like a VaR, and is no series. To test it, give {flags('--var', first)}."
            )
        return [*said, *self._warnings.lines(self._count)]

    def _ask(self) -> None:
        """Among many series, a few that look odd do not speak against the reading of all."""
        if self._questions and (self._count <= MOST_COMPARED or 2 * len(self._questions) > self._count):
            raise InputError(self._questions[0][1])
        for symbol, question in self._questions:
            self._warnings.add(symbol, question[0].upper() + question[1:])

    def _no_values(self) -> InputError:
        name = self._header.shown(self._plan.picks[0].column)
        return InputError(f"{name} has no values. Give --column one of: {self._header.choices()}.")

    def _drafts(self, default: str) -> list[_Draft]:
        picks, cells = self._plan.picks, self._cells
        kept = {dates: np.flatnonzero(rows.kept) for dates, rows in cells.dated.items()}
        rows = cells.dated[picks[0].dates]
        column = self._plan.symbols
        if column is None:
            column = symbols.telling_column(cells.body, self._plan.spare, rows)
        title = self._header.title(picks[0].column)
        if column is None and len(picks) == 1:
            is_stored = default.casefold() in self._stored or title.casefold() in self._stored
            if not is_stored and self._options.symbol is None:
                column = symbols.lone_name(cells, self._plan.spare, rows, self._stored)
            elif picks[0].symbol in (None, title):
                picks = [replace(picks[0], symbol=self._stored_name(default, title) or picks[0].symbol)]
        if column is None or len(kept) > 1:
            return [
                _Draft(
                    symbols.tidy(pick.symbol or default or self._header.title(pick.column)),
                    pick,
                    kept[pick.dates],
                    kept[pick.dates],
                )
                for pick in picks
            ]
        self._plan = replace(self._plan, symbols=column)
        groups = symbols.group_rows(cells.body.words[column], kept[picks[0].dates], rows.days)
        if "" in groups and len(groups) <= 2:
            groups = {max(groups) or symbols.tidy(default): kept[picks[0].dates]}
        elif (nameless := groups.pop("", None)) is not None:
            if len(valued := nameless[~np.isnan(cells.values(picks[0].column, nameless))]):
                raise InputError(
                    f"line {cells.line(valued[0])} has no symbol in {self._header.shown(column)}. "
                    "Fill it in, or give another --symbol-column."
                )
            cells.skip(nameless, "without a value")
        return [
            _Draft(name if len(picks) == 1 else symbols.tidy(f"{name} {pick.symbol}"), pick, part, part)
            for name, part in groups.items()
            for pick in picks
        ]

    def _stored_name(self, file: str, title: str) -> str | None:
        """Whether its column or its file names a series depends on the other columns, which may be empty tonight."""
        if name := next((name for name in (file, title) if name.casefold() in self._earlier), None):
            return name
        # Another header must not make a new series of rows that needed flags.
        needs_flags = meaning(self._stored.get(file.casefold(), Reading()))
        return file if needs_flags and title.casefold() not in self._stored else None

    def _chosen(self, drafts: list[_Draft]) -> list[_Draft]:
        if (wanted := self._options.symbol) is not None:
            if len(drafts) == 1:
                drafts = [replace(drafts[0], symbol=symbols.tidy(wanted))]
            else:
                drafts = [drafts[symbols.select([draft.symbol for draft in drafts], wanted)]]
        symbols.check_distinct([symbols.checked(draft.symbol) for draft in drafts])
        return drafts

    def _present(self, draft: _Draft) -> NDArray[np.bool_]:
        values = self._cells.values(draft.pick.column, draft.rows)
        present: NDArray[np.bool_] = np.isfinite(values)
        # Any amount can be a loss, so money has no codes for a missing value.
        if (values < -99).any() and (self._options.kind or draft.pick.role) != "pnl":
            present &= ~np.isin(values, _MISSING_CODES)
        return present

    def _with_values(self, draft: _Draft) -> _Draft:
        self._cells.check_readable(draft.pick.column, draft.rows)
        if (present := self._present(draft)).all():
            return draft
        if present.any():
            self._cells.skip(draft.rows[~present], "without a value")
        return replace(draft, rows=draft.rows[present])

    def _kind(self, drafts: list[_Draft], whole: list[_Draft]) -> FileKind:
        """A series that is picked from the ``whole`` table is of its kind, if that is all of one."""
        pick, known = drafts[0].pick, self._known.get("kind")
        label, options = self._header.labels[pick.column], self._options
        rows = drafts[0].rows[self._cells.in_time_order(pick, drafts[0].rows)]
        values = self._cells.values(pick.column, rows) / (1 if options.kind != "percent-returns" else 100)
        stated = options.kind or known
        if options.cumulative is None and stated not in ("prices", "account") and not options.flow_columns:
            is_to_date = kinds.is_named_to_date(label, values, stated is not None)
            options = replace(options, cumulative=is_to_date or None)
        if options.log_returns is None and is_logarithmic(label) and kinds.is_named_as_return(label):
            options = replace(options, log_returns=True)
        self._options = options
        if options.kind is None and known and len(rows) < _SHORT:
            return known
        if others := [
            one for draft in whole if len((one := replace(draft, rows=draft.rows[self._present(draft)])).rows)
        ]:
            with suppress(InputError):
                return self._kind_of(others)
        try:
            return self._kind_of(drafts)
        except InputError:
            if options.kind is None and known:
                return known
            raise

    def _kind_of(self, drafts: list[_Draft]) -> FileKind:
        pick, options, cells = drafts[0].pick, self._options, self._cells
        name, given = self._header.shown(pick.column), options.kind
        # A thousand values of a few hundred series tell as much as all of them.
        some = drafts[:: max(1, len(drafts) // 300)]
        samples = [cells.values(draft.pick.column, draft.rows[-2000:]) for draft in some]
        if given == "account" or options.flow_columns:
            return "prices"
        if given is None and kinds.is_in_basis_points(self._header.labels[pick.column]):
            return "percent-returns"
        if given:
            priced = pick.role in PRICE_ROLES[:-1] and all(values.min() >= 0 for values in samples)
            if given == "pnl" and self._signed(drafts[0]):
                raise InputError(f"{name} holds percentages, not money. Give --kind percent-returns.")
            if given != "prices" and priced and not options.columns and np.median(samples[0]) > 1:
                raise InputError(
                    f"{name} holds prices. Leave out --kind, or name the right column with --column."
                )
            return given
        roles = {draft.pick.role for draft in drafts}
        role = pick.role if len(roles) == 1 else None
        signed = {self._signed(draft) for draft in drafts} == {True}
        is_money = options.capital_given or (options.sum_by_day and not options.columns)
        if is_money and not signed and not kinds.is_named_as_return(self._header.labels[pick.column]):
            return "pnl"
        days = np.unique(cells.dates(pick, drafts[0].rows[:200])).astype(np.int64)
        daily = len(days) < 2 or bool(np.median(np.diff(days)) < 20)
        if options.cumulative:
            return kinds.kind_to_date(samples, role, name, signed, daily)
        if role != "pnl" and (options.log_returns or options.losses_positive or options.sum_by_day):
            role = "return"
        elif role is None and len(drafts) == 1 and options.columns:
            # Cash never loses, and only the returns beside it show that it is no price.
            role = (
                "return"
                if kinds.is_among_returns(samples[0], [one.entries.values for one in self._beside(drafts[0])])
                else None
            )
        return kinds.find_kind(
            samples, [self._header.title(one.pick.column) for one in some], role, signed, daily
        )

    def _values(self, draft: _Draft, kind: FileKind) -> tuple[Ints, Floats]:
        numbers = self._cells.body.numbers[draft.pick.column]
        rows, values = draft.rows, numbers.values[draft.rows]
        if kind == "pnl":
            return rows, values
        if kind == "prices":
            missing, reason = self._zeros_for_no_value(draft, values), "with a price of 0"
        else:
            codes = _MISSING_FRACTIONS if kind == "returns" else ()
            missing, reason = np.isin(values, codes), "without a value"
            percent = np.full(len(rows), kind == "percent-returns")
            if numbers.percent is not None:
                percent |= numbers.percent[rows]
            missing &= ~percent
            values = np.where(percent, values / 100, values)
            if kind == "percent-returns" and kinds.is_in_basis_points(self._header.labels[draft.pick.column]):
                values = values / 100
                self._on_series.add(draft.symbol, "They are named as basis points, so 100 is 1%.")
        self._cells.skip(rows[missing], reason)
        return rows[~missing], values[~missing]

    def _is_account(self, draft: _Draft) -> bool:
        given = self._options.kind
        return given == "account" or (
            given in (None, "prices") and is_account(self._header.title(draft.pick.column))
        )

    def _zeros_for_no_value(self, draft: _Draft, values: Floats) -> NDArray[np.bool_]:
        """A price of 0 before a later price marks a missing one. At the end it may be ruin: the data checks say."""
        zero, days = values == 0, self._cells.dates(draft.pick, draft.rows)
        if not zero.any() or self._flow_columns(draft):
            return np.zeros(len(values), np.bool_)
        if self._is_account(draft):
            return np.asarray(zero & (days < days[~zero].min()) if not zero.all() else ~zero)
        return np.asarray(zero & (days <= days[~zero].max()) if not zero.all() else zero)

    def _signed(self, draft: _Draft) -> bool:
        """Whether the values carry per cent signs."""
        numbers, line = self._cells.body.numbers[draft.pick.column], self._cells.line
        if numbers.percent is None or not (signed := numbers.percent[draft.rows]).any():
            return False
        if (unsigned := ~signed & (numbers.values[draft.rows] != 0)).any():
            raise InputError(
                f"line {line(draft.rows[signed.argmax()])} has a % sign and line "
                f"{line(draft.rows[unsigned.argmax()])} has none. Correct one, or give --kind."
            )
        return True

    def _beside(self, draft: _Draft, without: Collection[str] = ()) -> list[Column]:
        return [
            self._cells.column(draft.pick, at, draft.every_row)
            for at in self._plan.beside
            if at != draft.pick.column
            and at in self._cells.body.numbers
            and self._header.title(at) not in without
        ]

    def _flow_columns(self, draft: _Draft) -> list[Column]:
        """Those that --flows names; or else, beside what may be an account, those that are named as flows."""
        options, pick = self._options, draft.pick
        columns = self._plan.flows
        if not options.says_flows:
            if pick.role in ("adjusted", "close", "last", "price", "raw") and not self._is_account(draft):
                return []
            if len(self._plan.picks) > 1:
                return []
            labels = {at: self._header.labels[at] for at in self._plan.beside if at != pick.column}
            columns = [
                at
                for at, label in labels.items()
                if is_flow(label) or (is_distribution(label) and self._is_account(draft))
            ]
        for at in columns:
            self._cells.check_readable(at, draft.every_row)
        taken_out = {
            at
            for name in options.outflows
            if name not in self._elsewhere
            for at in self._header.find(name, "--outflows")
        }
        found = []
        for at in columns:
            whole = replace(
                self._cells.column(pick, at, draft.every_row), sign=-1 if at in taken_out else None
            )
            found += (
                [whole]
                if whole.sign
                else self._cells.by_type(pick, at, draft.every_row, whole, self._known.get("flows", ()))
            )
        return found if found and not options.says_flows else [*found, *self._flow_tables()]

    def _finish(self, draft: _Draft, kind: FileKind) -> FileSeries:
        pick, cells, options = draft.pick, self._cells, self._options
        title, earlier = self._header.title(pick.column), self._earlier.get(draft.symbol.casefold())
        found = earlier.found.copy() if earlier else Found()
        if self._plan.symbols is not None and self._header.labels[self._plan.symbols].text:
            found["symbol_column"] = self._header.title(self._plan.symbols)
        found.update({**cells.dated[pick.dates].found, "decimal": self.decimal})
        if (
            cells.body.numbers[pick.column].percent is None
        ):  # Signs say what the values are, but not the next file's.
            found["kind"] = kind
        rows, values = self._values(draft, kind)
        if not len(rows):
            return FileSeries(draft.symbol, title, Rows(Bars(cells.dates(pick, rows), values)))
        if not options.sum_by_day and (np.diff(cells.dated[pick.dates].days[rows]) <= 0).any():
            are_levels = kind == "prices" or bool(options.cumulative)
            chosen = cells.one_a_day(draft.symbol, pick, rows, values, are_levels=are_levels)
            rows, values = rows[chosen], values[chosen]
        strategy = Strategy(cells, self._plan, pick, options, found)
        if kind == "prices":
            series = self._of_values(draft, strategy, rows, values)
        else:
            series = self._of_results(draft, strategy, rows, values, kind, is_first=earlier is None)
        if pick.twin:
            strategy.warnings.append(
                f"Column {pick.column + 1} has the name of an earlier one. Rename it in the file, or keep the "
                "columns in this order."
            )
        try:
            bars = series.bars
        except InputError:
            if earlier is None:
                raise
        else:  # Otherwise the stored rows may have what these lack, such as their capital.
            if len(bars):
                self._check(draft, strategy, series, values[-len(bars) :] if strategy.flows else None)
        had_flows = earlier and any((earlier.found.get("flows") or {}).values())
        if had_flows and not (strategy.flows or options.says_flows):
            strategy.warnings.append(
                "It has no flows, which the last file had. A deposit would count as a gain."
            )
        self._on_series.add(draft.symbol, *strategy.remarks)
        self._warnings.add(draft.symbol, *strategy.warnings)
        inputs = {name: self._input(draft, column, kind) for name, column in self._plan.inputs.items()}
        titles = {name: self._header.title(column) for name, column in self._plan.inputs.items()}
        titles = {VALUE: series.column, **series.rows.titles, **titles}
        whole = replace(
            series.rows, inputs=inputs, titles={name: printable(one) for name, one in titles.items()}
        )
        return replace(series, rows=whole, reading=Reading(title, self._given, found))

    def _check(self, draft: _Draft, strategy: Strategy, series: FileSeries, written: Floats | None) -> None:
        judged = {
            name.partition(": ")[0]
            for name in (*(name for name, _ in strategy.flows), *strategy.found.get("flows", ()))
        }
        title = self._header.title(draft.pick.column)
        read = net.Read(
            title, series.bars, self._options, self._beside(draft, judged), written, tuple(strategy.flows)
        )
        if question := net.question(read):
            self._questions.append((draft.symbol, question))
        strategy.warnings.extend(filter(None, [None if self._plan.inputs else net.changing_size(read)]))

    def _of_results(
        self, draft: _Draft, strategy: Strategy, rows: Ints, values: Floats, kind: FileKind, *, is_first: bool
    ) -> FileSeries:
        title = self._header.title(draft.pick.column)
        if self._options.cumulative and is_first and kind != "pnl" and kinds.begins_as_index(values):
            raise InputError(
                f"{strategy.name} begins at {values[0]:.0%}, like the growth of 1 and not a return to date. Give "
                "--kind account in place of --cumulative."
            )
        return FileSeries(draft.symbol, title, strategy.results(rows, values, is_money=kind == "pnl"))

    def _of_values(self, draft: _Draft, strategy: Strategy, rows: Ints, values: Floats) -> FileSeries:
        pick, cells = draft.pick, self._cells
        title, dates = self._header.title(pick.column), cells.dates(pick, rows)
        if (columns := self._flow_columns(draft)) and (account := strategy.account(dates, values, columns)):
            return FileSeries(draft.symbol, title, account, values[int((values != 0).argmax()) :])
        sides = {side: self._side(side, column, rows) for side, column in pick.sides.items()}
        bars = Bars(
            dates,
            values,
            "prices",
            *(sides.get(side) for side in ("close", "volume", "dividend", "split")),
            is_adjusted=pick.role == "adjusted",
            is_account=self._is_account(draft),
        )
        if not pick.companions:
            return FileSeries(draft.symbol, title, Rows(bars))
        priced = with_payouts(
            cells, pick, bars, rows, draft.every_row, strategy.found, chosen=bool(self._options.columns)
        )
        strategy.remarks += priced.remarks
        strategy.warnings += priced.warnings
        return FileSeries(
            draft.symbol, priced.column or title, Rows(priced.bars), None if priced.column else values
        )

    def _input(self, draft: _Draft, column: int, kind: FileKind) -> Observations:
        """The size of a loss, in the unit of the values. It may stand in a row that has no value yet."""
        cells, pick = self._cells, draft.pick
        numbers = cells.body.numbers[column]
        cells.check_readable(column, draft.every_row)
        rows = draft.every_row[np.isfinite(numbers.values[draft.every_row])]
        rows = rows[cells.in_time_order(pick, rows)]
        dates, values = cells.dates(pick, rows), numbers.values[rows]
        is_per_cent = kind == "percent-returns" and cells.body.numbers[pick.column].percent is None
        scale = 10_000 if kinds.is_in_basis_points(self._header.labels[pick.column]) else 100
        if kind != "pnl" and (own := _UNIT_IN_NAME.search(self._header.title(column))):
            is_per_cent, scale = True, 10_000 if own["points"] else 100
        values = values / np.where(
            False if numbers.percent is None else numbers.percent[rows], 100, scale if is_per_cent else 1
        )
        if self._options.log_returns:
            values = np.copysign(np.expm1(-np.abs(values)), values)
        return Observations(dates, values).last_each_day()

    def _side(self, side: str, column: int, rows: Ints) -> Floats | None:
        values = self._cells.values(column, rows)
        known = np.isfinite(values)
        if not known.any():
            return None
        if side in ("dividend", "split"):
            return np.where(known & ((values != 1) | (side == "dividend")), values, 0.0)
        return np.where(known & ((values != 0) | (side == "volume")), values, np.nan)
