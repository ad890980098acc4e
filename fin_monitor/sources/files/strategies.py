"""From a strategy's columns to its rows: an account with its flows, or results by period, to date or by trade."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fin_monitor.data import Bars, Dates, Floats, Ints, Kind, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import trades
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import Pick
from fin_monitor.sources.files.companions import is_account, named_span
from fin_monitor.sources.files.costs import checked_costs
from fin_monitor.sources.files.flows import Changes, Column, read_flow, repeats
from fin_monitor.sources.files.ledger import Ledger
from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.readings import Found, column_key
from fin_monitor.sources.files.sums import check_sum
from fin_monitor.sources.rows.accounts import Account, Flow
from fin_monitor.sources.rows.capital import includes_its_profit, over_capital
from fin_monitor.sources.rows.to_date import EVER, PLAINLY, Span, likeliest_span
from fin_monitor.sources.rows.trades import by_day, days_a_week
from fin_monitor.sources.rows.written import CAPITAL, FEW, FLOW, FLOW_TO_DATE, Form, Rows, Trades
from fin_monitor.words import counted, listed

# Above this share of the value, the time of day at which a flow counts is worth a warning if it was not given.
_LARGEST_DOUBT = 0.01


@dataclass(eq=False)
class Strategy:
    """One series being read. ``found`` begins as what its earlier file settled, and gains what this one does."""

    cells: Cells
    pick: Pick
    options: ReadOptions
    found: Found
    ledger_of: Callable[[int], Ledger]
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    flows: list[tuple[str, Flow]] = field(default_factory=list)

    @property
    def ledger(self) -> Ledger:
        return self.ledger_of(self.pick.column)

    @property
    def name(self) -> str:
        return self.cells.header.shown(self.pick.column)

    def account(self, dates: Dates, values: Floats, columns: Sequence[Column]) -> Rows | None:
        """None if no column is one of flows. One that the user did not name is, if the value may move with it."""
        known, said = dict(self.found.get("flows", {})), []
        # A net figure comes after its parts, so that it is the one that is found to repeat them.
        for column in sorted(
            columns, key=lambda one: one.entries.values.min(initial=0) < 0 < one.entries.values.max(initial=0)
        ):
            changes = Changes(dates, values, (flow for _, flow in self.flows))
            # In a night's few rows, a loss on the day of a deposit would plainly look like a withdrawal.
            is_settled = bool(known.get(column.title)) and len(dates) <= FEW
            flow = read_flow(column, changes, self.options.cumulative, known.get(column.title), is_settled)
            if repeats(column, changes, [one for _, one in self.flows]):
                self.remarks.append(f"{column.name} is not used: it repeats the other flows.")
                known[column.title] = None
                continue
            gain, was_refused = changes.gain(flow), known.get(column.title, ()) is None
            is_foreign = gain < (PLAINLY if was_refused else -PLAINLY) or not (
                changes.may_be(flow) or np.mean(np.abs(changes.shares - changes.of(flow)) < 1e-4) < 0.5
            )
            if is_foreign and not (self.options.flow_columns or is_settled):
                known[column.title] = None
                (
                    self.warnings if is_account(self.cells.header.title(self.pick.column)) else self.remarks
                ).append(f"{column.name} is not used: {self.name} does not move with it as with flows.")
                continue
            if gain < -PLAINLY:
                self.warnings.append(
                    f"{self.name} does not seem to include the flows in {column.name}. Check --flows."
                )
            self.flows.append((column.title, flow))
            if flow.by_period(dates).any() or flow.to_date:
                known[column.title] = (flow.sign, flow.to_date)
            way = "paid in" if flow.sign > 0 else "taken out"
            said.append(f"{column.name} (above zero is {way}{', to date' * flow.to_date})")
        self.found["flows"] = known
        if not self.flows:
            return None
        when = self.options.flows_at or "end"
        account = Account(dates, values, tuple(flow for _, flow in self.flows), when)
        self.remarks.append(
            f"Time-weighted: without the flows in {listed(said)}, each at the {when} of its day (see --flows-at)."
        )
        if self.options.flows_at is None:
            self._weigh_timing(account)
        cells, titles = {}, {}
        for title, flow in self.flows:
            name = (FLOW_TO_DATE if flow.to_date else FLOW) + column_key(title)
            cells[name], titles[name] = flow.by_day(), title
        return Rows(Bars(dates, values, is_account=True), Form(flows_at=when), cells, titles=titles)

    def _weigh_timing(self, account: Account) -> None:
        ends, starts = (
            np.divide(*one.bars().values[[-1, 0]]) - 1 if one.values.any() else 0.0
            for one in (account, Account(account.dates, account.values, account.flows, "start"))
        )
        if ends <= -1 < starts:
            raise InputError(
                f"with its flows at the end of their day, {self.name} loses more than everything. Give --flows-at "
                "start or, if it did, --flows-at end."
            )
        if abs(ends - starts) > _LARGEST_DOUBT * (1 + ends):
            self.warnings.append(
                f"{self.name} returns {ends:+.1%} in all with flows at the end of their day, and {starts:+.1%} with "
                "--flows-at start. Give --flows-at as your statement has it."
            )

    def results(self, rows: Ints, amounts: Floats, *, is_money: bool) -> Rows:
        """``rows`` have a date each, or are trades."""
        options, capital = self.options, self.cells.plan.capital
        if capital is not None and not is_money:
            raise InputError(
                f"--capital divides a P&L, and {self.name} is not one. Give --column, or --kind pnl."
            )
        if options.log_returns and is_money:
            raise InputError(f"{self.name} is money, which --log-returns is not for. Give --kind returns.")
        if options.losses_positive:
            self.remarks.append(f"A number above zero in {self.name} is a loss.")
        if options.log_returns:
            self.remarks.append(f"{self.name} holds log returns, which are turned into simple ones.")
        if isinstance(capital, float):
            self.remarks.append(
                f"Returns: on a capital of {capital:,.10g} at the start, to which each profit adds."
            )
        form = Form(
            losses_positive=bool(options.losses_positive),
            is_log=bool(options.log_returns),
            capital="column" if isinstance(capital, int) else capital,
        )
        kind: Kind = "pnl" if is_money and capital is None else "returns"
        if options.sum_by_day:
            return self._by_closing_day(*self._closed_trades(rows, amounts), form, kind)
        return self._by_date(rows, amounts, form, kind)

    def _by_date(self, rows: Ints, amounts: Floats, form: Form, kind: Kind) -> Rows:
        dates = self.cells.dates(self.pick, rows)
        form = replace(form, to_date=self._span(dates, amounts) if self.options.cumulative else None)
        if not isinstance(at := self.cells.plan.capital, int):
            return Rows(Bars(dates, amounts, kind), form)
        profits = np.diff(amounts, prepend=np.nan) if form.to_date else amounts
        is_closing = self._capital(at, rows, -profits if form.losses_positive else profits)[1]
        capital = Observations(dates, self.cells.values(at, rows))
        return Rows(
            Bars(dates, amounts, kind),
            replace(form, closing_capital=is_closing, flows_at=self.options.flows_at),
            {CAPITAL: capital[np.isfinite(capital.values)]},
            titles={CAPITAL: self.cells.header.title(at)},
        )

    def _span(self, dates: Dates, amounts: Floats) -> Span:
        """As in its earlier file or as its name says, unless it plainly falls back to zero at other turns."""
        known = self.found.get("span")
        usual = Span(*known) if known else named_span(self.cells.header.labels[self.pick.column])
        self.found["span"] = span = likeliest_span(dates, amounts, usual)
        again = "" if span == EVER else f", from zero each {span}"
        self.remarks.append(f"{self.name} is the result to date{again}: each period's is its change.")
        return span

    def _capital(self, at: int, rows: Ints, profits: Floats) -> tuple[Floats, bool]:
        """With whether it includes the profit of its row. An empty cell is the one before."""
        self.cells.check_readable(at, rows)
        values, name = self.cells.values(at, rows), self.cells.header.shown(at)
        values = values[np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(rows)), 0))]
        if (
            is_closing := includes_its_profit(values, profits, self.found.get("closing_capital"))
        ) is not None:
            self.found["closing_capital"] = is_closing
        which = "before that profit, which it includes" if is_closing else "on the same row"
        self.remarks.append(f"Returns: each profit over the capital in {name} {which}.")
        return values, bool(is_closing)

    def _closed_trades(self, rows: Ints, amounts: Floats) -> tuple[Ints, Floats, Floats]:
        """The rows that count, in the order of time, with their moments and amounts."""
        cells, ledger = self.cells, self.ledger
        order = cells.in_time_order(self.pick, rows)
        order = order[~ledger.transfers[rows[order]]]
        cells.skip(rows[ledger.transfers[rows]], "of deposits and withdrawals")
        rows, amounts = rows[order], amounts[order]
        moments = cells.dates(self.pick, rows).astype(np.float64) * 86_400 + cells.times(self.pick, rows)
        counts = np.ones(len(rows), np.bool_)
        lines = [*map(cells.row, rows.tolist())]
        for left_out, reason in (
            trades.uncounted(lines, moments, amounts, ledger.open_trades[rows]) if lines else ()
        ):
            cells.skip(np.sort(rows[left_out]), reason)
            counts &= ~left_out
        if not counts.any():
            raise InputError(f"{self.name} has no closed trade. Give --column the profit of each.")
        paid = np.flatnonzero(ledger.transfers & np.isfinite(ledger.amounts))
        later = paid[(paid - rows[0]) * (rows[-1] - rows[0]) > 0]
        if isinstance(cells.plan.capital, float) and len(later):
            self.warnings.append(
                f"Money is paid in or out between the trades, {ledger.amounts[later].sum():+,.0f} in all, which "
                "--capital with an amount does not follow. If there is a column with the balance, give --capital that."
            )
        return rows[counts], moments[counts], amounts[counts]

    def _by_closing_day(self, rows: Ints, moments: Floats, amounts: Floats, form: Form, kind: Kind) -> Rows:
        dates = self.cells.dates(self.pick, rows)
        days = np.unique(dates)
        week = self.found.setdefault("week", days_a_week(days))
        self.remarks.append(
            f"Summed by closing day: {counted(int(np.count_nonzero(amounts)), 'result')} on "
            f"{counted(len(days), 'day')}. Each other {'day' if week == 7 else 'weekday'} is flat."
        )
        if self.options.cumulative:
            last = np.append(dates[1:] != dates[:-1], True)
            return self._by_date(rows[last], amounts[last], replace(form, week=week), kind)
        is_money = kind == "pnl" or form.capital is not None
        amounts = 0.0 - amounts if form.losses_positive else amounts
        if is_money:
            costs = checked_costs(self.ledger, np.sort(rows), self.found, self.remarks, self.warnings)
            amounts = amounts + (self.ledger.net(costs) - self.ledger.amounts)[rows]
        else:
            check_sum(self.ledger, np.sort(rows), None, self.found)
        adds_up, form = is_money or form.is_log, replace(form, losses_positive=False, week=week)
        if isinstance(at := self.cells.plan.capital, int):
            capital, is_closing = self._capital(at, rows, amounts)
            amounts = over_capital(dates, amounts, capital, is_closing, "start")
            adds_up, form = not is_closing, replace(form, capital=None)
        elif not is_money:
            self.warnings.append(
                f"The returns in {self.name} are compounded, as if each trade took the whole account. If not, read "
                "the profits in money, with --capital."
            )
        closed = Trades(moments, amounts, adds_up)
        return Rows(by_day(closed, kind, week), form, trades=closed)
