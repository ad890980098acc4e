"""Which columns hold the dates, the symbols and the values."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import trades
from fin_monitor.sources.files.companions import (
    Sort,
    forecasts_among,
    is_account,
    is_cost,
    is_flow,
    is_profit,
    is_running_total,
    sort_of,
)
from fin_monitor.sources.files.fields import TICKER, field_columns, numbered, series_names
from fin_monitor.sources.files.header import Header
from fin_monitor.sources.files.kinds import is_named_as_return
from fin_monitor.sources.files.labels import DATE_ROLES, PRICE_ROLES, SYMBOL_ROLES
from fin_monitor.sources.files.layout import Layout, is_word
from fin_monitor.sources.files.numbers import bare, is_missing_mark, read_number
from fin_monitor.sources.files.options import NONE, ReadOptions
from fin_monitor.sources.files.shape import close_by_shape, has_highs_and_lows, sampled
from fin_monitor.sources.files.stamps import is_date_or_serial, is_written_date

MOST_COMPARED = 12
"""The columns of a table with more series than this are not held against one another."""

ONE_AT_A_TIME = "To read several desks at once, give each a row of its own: Date, Desk, P&L, VaR."
LEVEL = "var_level"
"""Among the further columns, that in which a file states the level of its VaR."""

_QUOTE_FIELDS = (*PRICE_ROLES[:-1], "previous", "open", "extreme", "volume", "split", "dividend")
_NO_VALUES = ("previous", "open", "extreme", "volume", "other", "change", "dividend", "split")
_SIDE_ROLES = {
    "close": ("close", "raw", "settlement", "last", "price"),
    "volume": ("volume",),
    "dividend": ("dividend",),
    "split": ("split",),
}


@dataclass(frozen=True)
class Pick:
    """A column of values. ``symbol`` is None where the header does not name the series.

    ``sides`` serve the data checks, and ``companions`` the total return. ``twin`` says that an earlier column
    has the same name.
    """

    column: int
    dates: tuple[int, ...]
    symbol: str | None
    role: str | None
    sides: dict[str, int] = field(default_factory=dict)
    companions: dict[int, Sort] = field(default_factory=dict)
    twin: bool = False


@dataclass(frozen=True)
class Plan:
    """``spare`` columns hold text, and may turn out to tell apart the rows of one date.

    ``capital`` is a column or, as a float, an amount. ``beside`` are the columns that may speak against a reading.
    ``forecasts`` are named as a value at risk or the like, and are no series.
    """

    picks: list[Pick]
    symbols: int | None
    spare: list[int]
    time: int | None
    remark: str = ""
    inputs: dict[str, int] = field(default_factory=dict)
    flows: list[int] = field(default_factory=list)
    outflows: list[int] = field(default_factory=list)
    capital: int | float | None = None
    costs: list[int] = field(default_factory=list)
    beside: list[int] = field(default_factory=list)
    forecasts: list[int] = field(default_factory=list)

    @property
    def named(self) -> list[int]:
        """The columns that are read for a flag's sake."""
        capital = [self.capital] if isinstance(self.capital, int) else []
        return [*self.inputs.values(), *self.flows, *capital, *self.costs]


def plan_columns(layout: Layout, header: Header, options: ReadOptions, tables: Collection[str] = ()) -> Plan:
    """--flows may also name one of the file's other ``tables``."""
    if options.sum_by_day is None and not options.columns and trades.is_trade_list(layout, header):
        profit = header.shown(trades.profit_columns(layout, header)[0])
        raise InputError(
            f"the rows look like trades, with their profits in {profit}. Give --sum-by-day to add them up by "
            "closing day, or --no-sum-by-day if they are not."
        )
    if options.costs and not options.sum_by_day and options.costs[0].casefold() != NONE:
        raise InputError("--costs is for rows that are added up. Give --sum-by-day, or leave it out.")
    dates = _date_columns(layout, header, options)
    symbols = _symbol_column(layout, header, options, dates)
    numeric = set(header.numeric)
    # DAY, TS and SYM are also tickers, but their prices are not whole numbers.
    keys = [
        at
        for at in header.with_role(*DATE_ROLES, "year", "id", "symbol")
        if at not in numeric or _whole(layout, at) or _holds_dates(layout, header, at)
    ]
    times = [at for at in keys if at not in dates and header.labels[at].role == "time"] or [
        at for at in range(min(layout.width, 10)) if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", layout.rows[0][at])
    ]
    inputs = {name: header.find(column, f"--{name.replace('_', '-')}")[0] for name, column in options.inputs}
    levels = [at for at in header.numeric if inputs and _states_a_level(layout, header, at)]
    inputs |= {LEVEL: levels[0]} if levels else {}
    flow_names = [name for name in options.flow_columns if header.has(name) or name.casefold() not in tables]
    outflows = [
        at for name in flow_names if name in options.outflows for at in header.find(name, "--outflows")
    ]
    flows = list(dict.fromkeys(at for name in flow_names for at in header.find(name, "--flows")))
    capital = _capital(header, options.capital_given)
    costs = [at for name in options.costs if name.casefold() != NONE for at in header.find(name, "--costs")]
    costs = costs or [at for at in header.numeric if options.sum_by_day and is_cost(header.labels[at])]
    taken = {*dates, symbols, *times, *keys, *inputs.values(), *flows, *costs}
    forecasts = [at for at in forecasts_among(header.labels) if at in numeric or _may_fill_later(layout, at)]
    forecasts = forecasts if numeric - taken - {*forecasts} else []
    taken |= {*forecasts} - {at for name in options.columns for at in header.find(name, "--column")}
    taken |= {capital} if isinstance(capital, int) else set()
    candidates = [
        at
        for at in range(layout.width)
        if at not in taken
        and (at in numeric or (header.labels[at].text and _may_fill_later(layout, at)))
        and not _is_row_number(layout, header, at, dates[0])
    ]
    columns, named, remark = _value_columns(layout, header, options, candidates, symbols is not None)
    if inputs and len(columns) > 1 and not options.columns:
        # Further forecasts are all of one sign.
        columns = [at for at in columns if _has_both_signs(layout, at)] or columns
    panels = [] if options.date_column else _panel_dates(layout, header, columns)
    free = [at for at in range(layout.width) if at not in taken]
    picks = _picks(header, columns, candidates, free, named, dates, panels)
    spare = [
        at
        for at in range(min(layout.width, 30))
        if symbols is None and at not in taken and at not in numeric and _holds_words(layout, at)
        if not options.sum_by_day
    ]
    if inputs and len(picks) > 1:
        raise InputError(
            f"--{next(iter(inputs))} names one column, and several may hold its series. Give --column one of: "
            f"{header.choices(columns)}. {ONE_AT_A_TIME}"
        )
    first = picks[0]
    read = {
        *columns,
        *first.sides.values(),
        *(at for at, sort in first.companions.items() if sort != "unclear"),
    }
    spare = [at for at in spare if at not in read]
    fields = _QUOTE_FIELDS[: -1 if is_account(header.title(first.column)) else None]
    beside = [
        at
        for at in (candidates if len(picks) <= MOST_COMPARED and len(candidates) <= 60 and not panels else ())
        if header.labels[at].text and not header.labels[at].means(*fields) and at not in spare
    ]
    time = times[0] if times else None
    return Plan(
        picks,
        symbols,
        spare[:4],
        time,
        remark,
        inputs,
        flows,
        outflows,
        capital,
        costs,
        beside,
        [at for at in forecasts if at in taken],
    )


def _states_a_level(layout: Layout, header: Header, column: int) -> bool:
    """It never changes. A small number, such as 0.05, takes a name to be a level."""
    cell, *others = set(layout.sample(column))
    is_named = re.search("(?i)conf|level|alpha|quantil|percentil", header.labels[column].text)
    return not others and bool(
        re.fullmatch(r"(?:0[.,])?9[05789](?:[.,]?[059]0*)? ?%", cell)
        or re.fullmatch(r"0[.,]9[05789]?[59]?0*", cell)
        or (
            is_named
            and re.fullmatch(
                r"9[05789](?:[.,]\d+)?|0[.,]0{0,2}(?:1|25|5)0*|(?:0[.,][15]|1|2[.,]5|5) ?%", cell
            )
        )
    )


def _has_both_signs(layout: Layout, column: int) -> bool:
    (values,) = sampled(layout, [column])
    return bool((values < 0).mean() > 0.1 and (values > 0).mean() > 0.1)


def _capital(header: Header, given: str | None) -> int | float | None:
    if given is None:
        return None
    amount = read_number(given, "point")
    if amount is None or (given.isdecimal() and 0 < amount <= len(header.labels)):
        return header.find(given, "--capital")[0]
    if amount <= 0:
        raise InputError("--capital takes a column, or the amount above zero that the account began with.")
    return amount


def _may_fill_later(layout: Layout, column: int) -> bool:
    """Whether the sample holds only one missing mark or none, as for a series that starts late."""
    cells = set(layout.sample(column))
    return len(cells) <= 1 and all(is_missing_mark(cell) and not TICKER.fullmatch(cell) for cell in cells)


def _whole(layout: Layout, column: int) -> bool:
    return all(bare(cell).removesuffix(".0").isdecimal() for cell in layout.sample(column, 50))


def _holds_words(layout: Layout, column: int) -> bool:
    cells = layout.sample(column, 20)
    return len(cells) > 0 and 2 * sum(is_word(cell) and not is_written_date(cell) for cell in cells) > len(
        cells
    )


def _holds_dates(layout: Layout, header: Header, column: int) -> bool:
    cells = layout.sample(column, 10)
    looks = is_date_or_serial if header.labels[column].means(*DATE_ROLES) else is_written_date
    return len(cells) > 0 and sum(map(looks, cells)) > 0.8 * len(cells)


def _date_columns(layout: Layout, header: Header, options: ReadOptions) -> tuple[int, ...]:
    if options.date_column:
        return (header.find(options.date_column, "--date-column")[0],)
    parts = [found[0] for role in ("year", "month", "day") if (found := header.with_role(role))]
    if layout.anchor in parts and len(parts) > 1 and header.labels[layout.anchor].means("year"):
        return tuple(parts)

    def merit(column: int) -> tuple[bool, bool, bool, int]:
        cells = layout.sample(column)
        varies = len(set(cells)) > 0.5 * len(set(layout.sample(layout.anchor)))
        return varies, header.labels[column].means("date"), is_written_date(cells[0]), -column

    rivals = [at for at in range(min(layout.width, 40)) if _holds_dates(layout, header, at)]
    rivals = [at for at in rivals if at not in header.numeric or header.labels[at].means(*DATE_ROLES)]
    if options.sum_by_day:
        return (trades.closing_date(layout, header, sorted({layout.anchor, *rivals})),)
    return (max({layout.anchor, *rivals}, key=merit),)


def _symbol_column(
    layout: Layout, header: Header, options: ReadOptions, dates: tuple[int, ...]
) -> int | None:
    if options.symbol_column:
        column = header.find(options.symbol_column, "--symbol-column")[0]
        if column in dates:
            raise InputError(f"{header.shown(column)} holds the dates. Give --symbol-column another column.")
        return column
    if options.sum_by_day:  # A strategy's trades are in many symbols.
        return None
    dates_repeat = len({row[dates[-1]] for row in layout.rows}) < len(layout.rows)
    if (
        header.line is None
        and 0 not in dates
        and all(TICKER.fullmatch(row[0]) and is_word(row[0]) for row in layout.rows)
    ):
        return 0
    for role in SYMBOL_ROLES:
        for column in header.with_role(role):
            cells = [row[column] for row in layout.rows if row[column]]
            if column in dates or not cells:
                continue
            if column not in header.numeric:
                if layout.width < 60 or layout.sample(column):
                    return column
            elif role != "name" and _whole(layout, column) and len(header.numeric) > 1:
                distinct = len(set(cells))
                numbers_the_rows = role == "code" and distinct == len(cells)
                if distinct == 1 or (not numbers_the_rows and (dates_repeat or role != "code")):
                    return column
    return None


def _is_row_number(layout: Layout, header: Header, column: int, date_column: int) -> bool:
    name = header.labels[column].text
    unnamed = re.fullmatch(r"(?i)|unnamed.*|index|#|(?:s\.? ?)?n[or]\.?|id|row|x|\.\.\.1", name)
    return bool(unnamed) and column < date_column and _whole(layout, column)


def _value_columns(
    layout: Layout, header: Header, options: ReadOptions, candidates: list[int], long: bool
) -> tuple[list[int], bool, str]:
    """The columns to read; whether their names are fields rather than series; and a remark on the choice."""
    fields = field_columns(header, candidates, options.kind, long)
    if options.columns:
        columns = [at for name in options.columns for at in header.find(name, "--column")]
        named = bool(fields) or all(header.labels[at].exact for at in columns)
        return list(dict.fromkeys(columns)), named and (len(fields) > 1 or _one_name(header, columns)), ""
    numeric = set(header.numeric)
    filled = [at for at in candidates if at in numeric]
    if options.sum_by_day and options.kind in (None, "pnl"):
        return [_trades_profit(layout, header, filled)], True, ""
    accounts = [at for at in filled if is_account(header.labels[at].text)]
    has_flows = options.flow_columns or any(is_flow(header.labels[at]) for at in candidates)
    wants_profits = options.kind == "pnl" or (options.kind is None and options.capital_given is not None)
    if len(accounts) == 1 and (
        options.kind == "account" or (has_flows and not options.kind and not wants_profits)
    ):
        others = [at for at in filled if at not in accounts and not is_flow(header.labels[at])]
        if options.flow_columns or (has_flows and not fields) or not others:
            return accounts, False, ""
    if (
        len(accounts) == 1
        and not (wants_profits or fields)
        and _has_its_parts(layout, header, accounts[0], filled)
    ):
        return accounts, False, ""
    may_be_profits = wants_profits or (options.kind is None and not fields and not options.flow_columns)
    if may_be_profits and (profits := _profit_columns(header, filled, asked=wants_profits)):
        return profits, False, ""
    if fields:
        return fields, True, ""
    # Deposits and withdrawals are no series, and there may be none in the sample.
    if (others := [at for at in candidates if not is_flow(header.labels[at])]) and numeric.intersection(
        others
    ):
        candidates, filled = others, [at for at in others if at in numeric]
    if accounts:
        candidates = [at for at in candidates if "drawdown" not in header.labels[at].text.casefold()]
        filled = [at for at in filled if at in candidates]
    if all(is_flow(header.labels[at]) for at in filled):
        raise InputError(f"no column holds prices or returns. Give --column one of: {header.choices()}.")
    if header.line is None and (close := close_by_shape(layout, filled)) is not None:
        return [close], True, "the close of four columns that behave as open, high, low and close"
    side = [at for at in filled if header.labels[at].means("volume", "other", "change", "dividend", "split")]
    rest = [at for at in filled if at not in side] or [
        at for at in side if is_named_as_return(header.labels[at])
    ]
    if len(rest) == 1 and not header.labels[rest[0]].means("previous", "open", "extreme"):
        return rest, False, ""
    ruled_out = 2 * sum(header.labels[at].means(*_NO_VALUES) for at in filled) > len(filled)
    if ruled_out or (len(filled) > 1 and (long or header.line is None or has_highs_and_lows(layout, filled))):
        raise InputError(
            f"no column is named as a close or a return. Give --column one of: {header.choices(filled)}."
        )
    if len(filled) == 1 and (long or header.line is None):
        return filled, False, ""
    kept = [at for at in candidates if at in numeric or header.labels[at].role != "other"]
    return kept, False, ""


def _has_its_parts(layout: Layout, header: Header, account: int, filled: list[int]) -> bool:
    """Whether the columns beside an account only break it down: into cash and holdings, or open and closed profits."""
    names = {at: header.labels[at].text.casefold() for at in filled[:MOST_COMPARED] if at != account}
    total, *parts = sampled(layout, [account, *names])
    cash = [part for part, name in zip(parts, names.values(), strict=True) if "cash" in name]
    return any("unreali" in name for name in names.values()) or any(
        np.allclose(one + other, total, rtol=1e-4, equal_nan=True) for one in cash for other in parts
    )


def _trades_profit(layout: Layout, header: Header, filled: list[int]) -> int:
    found = [at for at in trades.profit_columns(layout, header) if at in filled] or filled
    if len(found) != 1:
        raise InputError(
            f"which column has each trade's profit? Give --column one of: {header.choices(found)}."
        )
    return found[0]


def _profit_columns(header: Header, filled: list[int], asked: bool) -> list[int]:
    """Each period's profit rather than the profit to date. Among tickers, PNL is one more."""
    labels = header.labels
    found = [at for at in filled if is_profit(labels[at])]
    tickers = [at for at in filled if TICKER.fullmatch(labels[at].text) and not labels[at].role]
    if not asked and len(tickers) > len(found) and set(found) <= set(tickers):
        return []
    return [at for at in found if not is_running_total(labels[at])] or found


def _one_name(header: Header, columns: list[int]) -> bool:
    return len({header.labels[at].text for at in columns}) == 1


def _panel_dates(layout: Layout, header: Header, columns: list[int]) -> list[int]:
    """The date columns of tables set side by side, where each series has its own."""
    values = set(columns)
    dates = [at for at in range(max(columns)) if at not in values and _holds_dates(layout, header, at)]
    if len(columns) > 1:
        return dates if dates and dates[-1] > min(columns) else []
    # One series may have a second date, such as an expiry; a table beside it repeats the first one's name.
    labels = [header.labels[at] for at in dates]
    names = {
        "" if label.role == "date" and not label.exact else label.text.rstrip("._0123456789")
        for label in labels
    }
    names = {label.text.rstrip("._0123456789") for label in labels} if len(names) > 1 else names
    between = dates and any(dates[0] < at < dates[-1] for at in header.numeric)
    return dates if between and len(names) == 1 else []


def _picks(
    header: Header,
    columns: list[int],
    candidates: list[int],
    free: list[int],
    named: bool,
    dates: tuple[int, ...],
    panels: list[int],
) -> list[Pick]:
    keys = series_names(header, columns, named, panels)
    by_role: dict[tuple[str | None, str | None], list[int]] = {}
    for at in candidates:
        by_role.setdefault((header.labels[at].role, keys[at]), []).append(at)
    beside: dict[str | None, list[int]] = {}
    for at in sorted(set(free) - set(columns)):
        beside.setdefault(keys[at], []).append(at)
    names = [keys[column] for column in columns]
    picks, repeated = [], {name for name, count in Counter(names).items() if count > 1}
    for column, symbol in zip(columns, numbered(names), strict=True):
        label = header.labels[column]
        role = label.role if named or label.exact or (len(columns) == 1 and label.role == "return") else None
        role = "pnl" if is_profit(label) and (label.text != "PNL" or len(columns) == 1) else role
        # Which of two series with one name a side column belongs to is unknown.
        alone = keys[column] not in repeated
        sides = {}
        for side, roles in _SIDE_ROLES.items() if role in PRICE_ROLES and alone else ():
            found = [at for each in roles for at in by_role.get((each, keys[column]), []) if at != column]
            found = [at for at in found if header.labels[at].exact or header.labels[at].rest == label.rest]
            if found and (side != "close" or role == "adjusted"):
                sides[side] = found[0]
        own = max((at for at in panels if at < column), default=None)
        near = beside.get(keys[column], []) if alone and role != "adjusted" else []
        companions = {at: sort for at in near if (sort := sort_of(header.labels[at], label))}
        twin = symbol != keys[column]
        picks.append(Pick(column, dates if own is None else (own,), symbol, role, sides, companions, twin))
    return picks
