"""pandas objects as the package's own data, with the importer's judgement of what they hold."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from fin_monitor.api.arguments import as_arguments
from fin_monitor.data import Bars, Dates, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.research.paper.arrays import as_rows
from fin_monitor.sources.files import FileContents, FileSeries, ReadOptions, checks
from fin_monitor.sources.files.columns import MOST_COMPARED
from fin_monitor.sources.files.companions import is_account
from fin_monitor.sources.files.flows import Column
from fin_monitor.sources.files.kinds import check_kind
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.files.readings import Found, Reading, column_key
from fin_monitor.sources.files.recall import Readings, require_remembered
from fin_monitor.sources.files.symbols import check_distinct, checked
from fin_monitor.sources.files.zones import eastern_midnights
from fin_monitor.sources.returns import usual_spacing
from fin_monitor.sources.rows.restatements import VALUE
from fin_monitor.sources.rows.written import Rows

KINDS = "kinds"
"""The key in ``attrs`` under which `read_file` leaves each column's kind."""
ADJUSTED = "adjusted"
"""That of the columns whose past is rescaled by each payout or flow."""

_CLOSES = ("adj close", "close")
_QUOTE_FIELDS = {
    *_CLOSES,
    "open",
    "high",
    "low",
    "volume",
    "dividends",
    "stock splits",
    "capital gains",
    "repaired?",
}


def columns_of(frame: pd.DataFrame) -> dict[Hashable, "pd.Series[Any]"]:
    """A series for each column. Of quotes, as yfinance gives them, only each symbol's adjusted close."""
    for level in range(frame.columns.nlevels):
        fields = {str(label).casefold(): label for label in frame.columns.get_level_values(level)}
        close = next((fields[name] for name in _CLOSES if name in fields), None)
        if close is not None and fields.keys() <= _QUOTE_FIELDS:
            frame = frame[[close]] if frame.columns.nlevels == 1 else _per_symbol(frame, fields, level)
            break
    if frame.columns.has_duplicates:
        raise InputError(
            f"Several columns are called {frame.columns[frame.columns.duplicated()][0]!r}: rename them."
        )
    if frame.columns.empty:
        raise InputError("The DataFrame has no columns: give it one for each series.")
    return dict(frame.items())


def _per_symbol(frame: pd.DataFrame, fields: dict[str, Any], level: int) -> pd.DataFrame:
    """yfinance gives a symbol that failed an empty adjusted close, although the others have only a close."""
    chosen: dict[Hashable, pd.Series[Any]] = {}
    for name in reversed([name for name in _CLOSES if name in fields]):
        for symbol, values in frame.xs(fields[name], axis=1, level=level).items():
            if symbol not in chosen or values.notna().any():
                chosen[symbol] = values
    return pd.DataFrame(chosen)


def name_of(series: "pd.Series[Any]", default: str) -> str:
    if isinstance(series.name, tuple):
        return " ".join(map(str, series.name))
    return default if series.name is None else str(series.name)


def day_of(value: date | str | None, argument: str = "since") -> date | None:
    if value is None:
        return None
    # pandas would take a number for nanoseconds since 1970, and an empty text for no date.
    with suppress(ValueError, TypeError):
        if isinstance(value, date | str | np.datetime64) and not pd.isna(moment := pd.Timestamp(value)):
            return moment.date()
    raise InputError(f"{argument} must be a date, or text such as 2020-01-31, not {value!r}.")


def bars_of(
    series: "pd.Series[Any]",
    kind: FileKind | None,
    name: str,
    argument: str,
    beside: "Iterable[pd.Series[Any]]" = (),
) -> tuple[Bars, tuple[str, ...]]:
    """The bars, and warnings. They pass the checks that a file's do, with the other columns ``beside`` them."""
    bars, doubts = _bars_of(series, kind, name, argument)
    if not len(bars):
        return bars, doubts
    columns = [_column(one) for one in beside if one is not series and one.dtype.kind in "fiu"]
    # A DataFrame's columns are all watched, so none is chosen in another's place.
    read = checks.Read(name_of(series, "series"), bars, ReadOptions(kind, columns=("",)), columns)
    question, was_read = checks.question(read), series.name in series.attrs.get(KINDS, {})
    if question and not was_read and argument == "kind":
        raise InputError(as_arguments(f"{name}: {question}"))
    said = (question and question[0].upper() + question[1:], None if was_read else checks.changing_size(read))
    return bars, (*doubts, *map(as_arguments, filter(None, said)))


def _column(series: "pd.Series[Any]") -> Column:
    dates, values = _dates(series.index, "The series"), series.to_numpy(np.float64, na_value=np.nan)
    rows = np.argsort(dates)
    rows = rows[np.isfinite(values[rows])]
    return Column(name_of(series, ""), Observations(dates[rows], values[rows]))


def neighbours(columns: "Collection[pd.Series[Any]]") -> "Collection[pd.Series[Any]]":
    return columns if len(columns) <= MOST_COMPARED else ()


def _bars_of(
    series: "pd.Series[Any]", kind: FileKind | None, name: str, argument: str
) -> tuple[Bars, tuple[str, ...]]:
    if kind not in (None, *get_args(FileKind)):
        raise InputError(
            f'{argument} must be "prices", "returns" (as fractions), "percent-returns", "pnl" or "account", '
            f"not {kind!r}."
        )
    if not isinstance(series, pd.Series):
        raise InputError(f"{name} must be a pandas Series or DataFrame indexed by date.")
    kind = kind or series.attrs.get(KINDS, {}).get(series.name)
    dates = _dates(series.index, name)
    order = np.argsort(dates)
    dates, values = dates[order], as_rows(series, name)[0][0][order]
    if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
        raise InputError(f"{name} has several values for {repeated[0]}: keep one a day.")
    # The file reader's rule too: a missing return is no row, and a missing price is bridged.
    present = ~np.isnan(values)
    dates, values = dates[present], values[present]
    doubt = check_kind(values[np.isfinite(values)], kind, usual_spacing(dates) < 20, name, argument)
    if kind == "percent-returns":
        return Bars(dates, values / 100, "returns"), ()
    doubts = (doubt,) if doubt else ()
    if kind in ("returns", "pnl"):
        return Bars(dates, values, kind), doubts
    is_of_account = kind == "account" or is_account(name_of(series, ""))
    is_adjusted = str(series.name).casefold() == _CLOSES[0] or series.name in series.attrs.get(ADJUSTED, ())
    return Bars(dates, values, is_adjusted=is_adjusted, is_account=is_of_account), doubts


def cash_of(given: object) -> object:
    """A pandas object as a series of numbers as they are. Anything else is left as it is."""
    if isinstance(given, pd.DataFrame):
        given, *more = columns_of(given).values()
        if more:
            raise InputError(f"The cash has {1 + len(more)} series: pass the one you mean.")
    if not isinstance(given, pd.Series):
        return given
    dates, name = _dates(given.index, "The cash"), name_of(given, "cash")
    values = as_rows(given, "The cash")[0][0]
    days, first = np.unique(dates[~np.isnan(values)], return_index=True)
    is_returns = given.attrs.get(KINDS, {}).get(given.name) == "returns"
    return FileSeries(
        name, name, Rows(Bars(days, values[~np.isnan(values)][first], "returns" if is_returns else "prices"))
    )


class GivenVar(NamedTuple):
    """A VaR from Python: its settings, and its ``forecasts`` unless it is a column of the data."""

    flags: Flags
    forecasts: "pd.Series[Any] | pd.DataFrame | None"

    @classmethod
    def of(cls, var: object, level: object, dated: object) -> "GivenVar":
        forecasts = var if isinstance(var, pd.Series | pd.DataFrame) else None
        if not (var is None or forecasts is not None or isinstance(var, str)):
            raise InputError(
                f"var takes a Series of forecasts or the name of a column, not {type(var).__name__}."
            )
        name = var if forecasts is None else name_of(var, "VaR") if isinstance(var, pd.Series) else "VaR"
        return cls(Flags.parse({"var": name, "var_level": level, "var_dated": dated}), forecasts)

    @property
    def columns(self) -> tuple[tuple[str, str], ...]:
        return self.flags.columns if self.forecasts is None else ()

    @property
    def said_of_columns(self) -> tuple[tuple[str, str], ...]:
        """Forecasts of their own take the place of any column that was read before."""
        return self.flags.said_of_columns if self.forecasts is None else (("var", "none"),)

    def given_to(self, found: FileSeries, kind: FileKind | None, *, is_alone: bool) -> FileSeries:
        inputs = self.inputs_of(found.symbol, kind or (found.reading or Reading()).kind, is_alone=is_alone)
        titles = found.rows.titles | {"var": self.flags.given["var"]}
        return replace(found, rows=replace(found.rows, inputs=inputs, titles=titles))

    def inputs_of(self, symbol: str, kind: FileKind | None, *, is_alone: bool) -> dict[str, Observations]:
        """They are in the unit of the values."""
        if (own := self.forecasts) is None:
            return {}
        if isinstance(own, pd.DataFrame):
            by_name = {name_of(column, ""): column for column in columns_of(own).values()}
            if (
                own := by_name.get(
                    symbol, next(iter(by_name.values())) if is_alone and len(by_name) == 1 else None
                )
            ) is None:
                raise InputError(f"var has no column {symbol!r}: give it one for each series.")
        elif not is_alone:
            raise InputError(
                "There are several series, and one VaR: give var a DataFrame with the same columns."
            )
        found = _column(pd.Series(as_rows(own, "var")[0][0], own.index)).entries
        if len(repeated := found.dates[1:][found.dates[1:] == found.dates[:-1]]):
            raise InputError(f"var has several values for {repeated[0]}: keep one a day.")
        return {"var": Observations(found.dates, found.values / (100 if kind == "percent-returns" else 1))}


def days_of(given: date | str | Iterable[date | str], argument: str) -> frozenset[date]:
    several = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return frozenset(filter(None, (day_of(one, argument) for one in several)))


def contents_of(
    data: "pd.Series[Any] | pd.DataFrame", kind: FileKind | None, symbol: str | None, earlier: Readings
) -> FileContents:
    """Without a ``kind``, each series is of the one that its column was."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        raise InputError(f"The data must be a path, a Series or a DataFrame, not {type(data).__name__}.")
    columns = list(columns_of(data).values()) if isinstance(data, pd.DataFrame) else [data]
    names = [name_of(one, "").strip() for one in columns]
    check_distinct(names)
    named: Mapping[str, pd.Series[Any]] = dict(zip(names, columns, strict=True))
    symbol = None if symbol is None else checked(str(symbol).strip())
    if symbol is not None and len(named) > 1 and symbol not in named:
        raise InputError(f"There is no column {symbol!r}: leave symbol out to import them all.")
    if symbol is not None:
        named = {symbol: named.get(symbol, columns[0])}
    series = []
    doubts: list[str] = []
    by_column = {column_key(name): name for name, reading in earlier.items() if reading.is_of(name)}
    for given, values in named.items():
        name = given if given.casefold() in earlier else by_column.get(column_key(given), given)
        if name.casefold() in ("", "close", "adj close") and symbol is None:
            raise InputError('The series has no name of its own: give one, as in symbol="SP500".')
        if not name.isprintable():
            raise InputError(f"{name!r} cannot be a symbol: give a name on one line.")
        title, stored = name_of(values, name), earlier.get(name.casefold(), Reading())
        was_read = values.name in values.attrs.get(KINDS, {})
        own = kind or (stored.kind if stored.is_of(title) and not was_read else None)
        bars, doubt = bars_of(values, own, name, "kind", neighbours(columns))
        reading = Reading(title, {"kind": own} if own else {}, Found(kind=own or bars.kind))
        if not len(bars):
            raise InputError(f"{name} has no values: leave its column out.")
        try:
            require_remembered(name, Reading() if was_read else stored, reading)
        except InputError as error:
            raise InputError(as_arguments(str(error))) from None
        series.append(FileSeries(name, name, Rows(bars, titles={VALUE: title}), reading=reading))
        doubts += doubt
    return FileContents("the data", tuple(series), (), tuple(doubts))


def _dates(index: "pd.Index", name: str) -> Dates:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    elif isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        index = pd.DatetimeIndex(index.to_list())
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"{name} needs a date for each value in its index: see pandas.to_datetime.")
    days, seconds = np.divmod(
        index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64), 86_400
    )
    local = eastern_midnights(days, seconds.astype(np.float64)) if str(index.tz) == "UTC" else None
    dates: Dates = (days if local is None else local).astype("datetime64[D]")
    return dates
