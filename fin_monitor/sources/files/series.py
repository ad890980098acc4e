"""The rows that a proposal gives for one series: missing values out, one value a date, returns as fractions."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Floats, Ints, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import kinds
from fin_monitor.sources.files.columns import LEVEL
from fin_monitor.sources.files.companions import is_account, is_distribution, is_flow
from fin_monitor.sources.files.contents import FileSeries
from fin_monitor.sources.files.flows import Column
from fin_monitor.sources.files.proposal import Draft, Proposal
from fin_monitor.sources.files.readings import Found, Reading
from fin_monitor.sources.files.strategies import Strategy
from fin_monitor.sources.files.total_returns import with_payouts
from fin_monitor.sources.files.wording import printable
from fin_monitor.sources.rows.restatements import VALUE
from fin_monitor.sources.rows.written import Rows

_MISSING_FRACTIONS = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_UNIT_IN_NAME = re.compile(r"(?i)(?<!\d)(?<!\d )%|(?<![a-z])(?:pct|per ?cent|(?P<points>bps?))(?![a-z])")


class Made(Strategy):
    """One series of a proposal. ``written`` are its values before flows were taken out.

    ``earlier`` is the reading of its last file, and ``flow_tables`` reads the file's other tables that hold flows.
    """

    def __init__(
        self,
        proposal: Proposal,
        draft: Draft,
        earlier: Reading | None,
        flow_tables: Callable[[], list[Column]],
    ) -> None:
        cells = proposal.cells
        super().__init__(
            cells,
            draft.pick,
            proposal.options,
            earlier.found.copy() if earlier else Found(),
            proposal.ledger_of,
        )
        self.draft, self.earlier, self._kind, self._flow_tables = draft, earlier, proposal.kind, flow_tables
        self.title = cells.header.title(draft.pick.column)
        if proposal.symbols is not None and cells.header.labels[proposal.symbols].text:
            self.found["symbol_column"] = cells.header.title(proposal.symbols)
        self.found.update({**cells.dated[draft.pick.dates].found, "decimal": cells.decimal})
        # Signs say what the values are, but not the next file's.
        if cells.body.numbers[draft.pick.column].percent is None:
            self.found["kind"] = proposal.kind
        rows, self.written = self._values()
        self.series = self._series(rows, self.written)

    def _series(self, rows: Ints, values: Floats) -> FileSeries:
        cells, symbol, inputs = self.cells, self.draft.symbol, self.cells.plan.inputs
        if not len(rows):
            return FileSeries(symbol, self.title, Rows(Bars(cells.dates(self.pick, rows), values)))
        if self._kind == "prices":
            series = self._of_values(rows, values)
        elif (
            self.options.cumulative
            and not self.earlier
            and self._kind != "pnl"
            and kinds.begins_as_index(values)
        ):
            raise InputError(
                f"{self.name} begins at {values[0]:.0%}, like the growth of 1 and not a return to date. Give "
                "--kind account in place of --cumulative."
            )
        else:
            series = FileSeries(symbol, self.title, self.results(rows, values, is_money=self._kind == "pnl"))
        titles = {name: cells.header.title(column) for name, column in inputs.items()}
        titles = {VALUE: series.column, **series.rows.titles, **titles}
        whole = replace(
            series.rows,
            inputs={name: self._input(column) for name, column in inputs.items()},
            titles={name: printable(one) for name, one in titles.items()},
        )
        return replace(series, rows=whole, reading=Reading(self.title, cells.options.given(), self.found))

    def _values(self) -> tuple[Ints, Floats]:
        cells, pick, kind, rows = self.cells, self.pick, self._kind, self.draft.rows
        numbers = cells.body.numbers[pick.column]
        values, missing = numbers.values[rows], np.zeros(len(rows), np.bool_)
        if kind == "prices":
            missing = self._zeros_for_no_value(values)
        elif kind != "pnl":
            percent = np.full(len(rows), kind == "percent-returns")
            if numbers.percent is not None:
                percent |= numbers.percent[rows]
            missing = np.isin(values, _MISSING_FRACTIONS) & ~percent
            values = np.where(percent, values / 100, values)
            if kind == "percent-returns" and kinds.is_in_basis_points(cells.header.labels[pick.column]):
                values = values / 100
                self.remarks.append("They are named as basis points, so 100 is 1%.")
        cells.skip(rows[missing], "with a price of 0" if kind == "prices" else "without a value")
        rows, values = rows[~missing], values[~missing]
        if self.options.sum_by_day or (np.diff(cells.dated[pick.dates].days[rows]) > 0).all():
            return rows, values
        are_levels = kind == "prices" or bool(self.options.cumulative)
        chosen = cells.one_a_day(self.draft.symbol, pick, rows, values, are_levels=are_levels)
        return rows[chosen], values[chosen]

    @property
    def _is_account(self) -> bool:
        given = self.options.kind
        return given == "account" or (given in (None, "prices") and is_account(self.title))

    def _zeros_for_no_value(self, values: Floats) -> NDArray[np.bool_]:
        """A price of 0 before a later price marks a missing one. At the end it may be ruin: the data checks say."""
        zero, days = values == 0, self.cells.dates(self.pick, self.draft.rows)
        if not zero.any() or self._flow_columns():
            return np.zeros(len(values), np.bool_)
        if self._is_account:
            return np.asarray(zero & (days < days[~zero].min()) if not zero.all() else ~zero)
        return np.asarray(zero & (days <= days[~zero].max()) if not zero.all() else zero)

    def _flow_columns(self) -> list[Column]:
        """Those that --flows names; or else, beside what may be an account, those that are named as flows."""
        cells, options, pick, rows = self.cells, self.options, self.pick, self.draft.every_row
        columns, labels = cells.plan.flows, cells.header.labels
        if not options.says_flows:
            is_quote = pick.role in ("adjusted", "close", "last", "price", "raw") and not self._is_account
            if is_quote or len(cells.plan.picks) > 1:
                return []
            columns = [
                at
                for at in cells.plan.beside
                if at != pick.column
                and (is_flow(labels[at]) or (is_distribution(labels[at]) and self._is_account))
            ]
        found = []
        for at in columns:
            cells.check_readable(at, rows)
            whole = cells.column(pick, at, rows)
            if at in cells.plan.outflows:
                found.append(replace(whole, sign=-1))
            else:
                found += cells.by_type(pick, at, rows, whole, cells.known.get("flows", ()))
        return found if found and not options.says_flows else [*found, *self._flow_tables()]

    def _of_values(self, rows: Ints, values: Floats) -> FileSeries:
        pick, cells, symbol = self.pick, self.cells, self.draft.symbol
        dates = cells.dates(pick, rows)
        if (columns := self._flow_columns()) and (account := self.account(dates, values, columns)):
            return FileSeries(symbol, self.title, account, values[int((values != 0).argmax()) :])
        sides = {side: _side(side, cells.values(column, rows)) for side, column in pick.sides.items()}
        bars = Bars(
            dates,
            values,
            "prices",
            *(sides.get(side) for side in ("close", "volume", "dividend", "split")),
            is_adjusted=pick.role == "adjusted",
            is_account=self._is_account,
        )
        if not pick.companions:
            return FileSeries(symbol, self.title, Rows(bars))
        priced = with_payouts(
            cells, pick, bars, rows, self.draft.every_row, self.found, chosen=bool(self.options.columns)
        )
        self.remarks += priced.remarks
        self.warnings += priced.warnings
        return FileSeries(
            symbol, priced.column or self.title, Rows(priced.bars), None if priced.column else values
        )

    def _input(self, column: int) -> Observations:
        """The size of a loss, in the unit of the values. It may stand in a row that has no value yet."""
        cells, pick, kind, rows = self.cells, self.pick, self._kind, self.draft.every_row
        numbers = cells.body.numbers[column]
        cells.check_readable(column, rows)
        rows = rows[np.isfinite(numbers.values[rows])]
        rows = rows[cells.in_time_order(pick, rows)]
        dates, values = cells.dates(pick, rows), numbers.values[rows]
        if column == cells.plan.inputs.get(LEVEL):
            return Observations(dates, values / (1 if numbers.percent is None else 100)).last_each_day()
        is_per_cent = kind == "percent-returns" and cells.body.numbers[pick.column].percent is None
        scale = 10_000 if kinds.is_in_basis_points(cells.header.labels[pick.column]) else 100
        if kind != "pnl" and (own := _UNIT_IN_NAME.search(cells.header.title(column))):
            is_per_cent, scale = True, 10_000 if own["points"] else 100
        values = values / np.where(
            False if numbers.percent is None else numbers.percent[rows], 100, scale if is_per_cent else 1
        )
        if self.options.log_returns:
            values = np.copysign(np.expm1(-np.abs(values)), values)
        return Observations(dates, values).last_each_day()


def _side(side: str, values: Floats) -> Floats | None:
    known = np.isfinite(values)
    if not known.any():
        return None
    if side in ("dividend", "split"):
        return np.where(known & ((values != 1) | (side == "dividend")), values, 0.0)
    return np.where(known & ((values != 0) | (side == "volume")), values, np.nan)
