"""The importer, for anyone who wants a DataFrame."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any, TypedDict, Unpack

import pandas as pd

from fin_monitor.api.arguments import as_arguments
from fin_monitor.api.frames import ADJUSTED, KINDS, name_of
from fin_monitor.exceptions import InputError
from fin_monitor.process import warn
from fin_monitor.sources import files
from fin_monitor.sources.files.companions import (
    forecasts_among,
    is_account,
    is_flow,
    is_logarithmic,
    is_profit,
    is_running_total,
)
from fin_monitor.sources.files.kinds import is_named_as_return
from fin_monitor.sources.files.labels import read_label
from fin_monitor.sources.files.options import DateOrder, DecimalMark, FileKind
from fin_monitor.sources.files.parquet import frame_as_csv
from fin_monitor.sources.files.reader import check_options, read_data
from fin_monitor.sources.files.readings import column_key
from fin_monitor.sources.files.recall import meaning
from fin_monitor.sources.rows.accounts import FlowTime


class TableOptions(TypedDict, total=False):
    """How a table is to be read, from a file or from pandas; each is the flag of the same name."""

    columns: Sequence[str]
    date_column: str
    symbol_column: str
    last_of_day: bool
    time_zone: str
    flows: "str | Sequence[str] | pd.Series[Any]"
    outflows: str | Sequence[str]
    flows_at: FlowTime
    capital: "str | float | pd.Series[Any]"
    cumulative: bool
    log_returns: bool
    losses_positive: bool
    sum_by_day: bool
    where: str | Sequence[str]
    costs: str | Sequence[str]


class FileOptions(TableOptions, total=False):
    date_order: DateOrder
    decimal: DecimalMark
    encoding: str
    separator: str
    sheet: str


_OF_TABLES = {*TableOptions.__annotations__, "inputs"}


def read_file(
    path: str | PathLike[str],
    *,
    kind: FileKind | None = None,
    symbol: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Read prices, returns or profits from a CSV, Excel or Parquet file, as it was exported.

    Parameters
    ----------
    path : str or path
    kind : {"prices", "returns", "percent-returns", "pnl", "account"}, optional
        Needed only where the file cannot tell.
    symbol : str, optional
        Names a single series or, of several, picks one.
    **options
        ``columns``, ``date_column``, ``symbol_column``, ``date_order``, ``decimal``, ``encoding``, ``separator``,
        ``sheet``, ``where``, ``last_of_day`` and ``time_zone``; and for an account or a strategy ``flows``,
        ``outflows``, ``flows_at``, ``capital``, ``cumulative``, ``log_returns``, ``losses_positive``,
        ``sum_by_day`` and ``costs``. Each is the flag of ``import``. An error names the one to give.

    Returns
    -------
    DataFrame
        A column for each series, indexed by date. Prices include payouts, an account's values leave out its
        flows, and returns are each period's, as fractions.
        ``attrs["kinds"]`` has each column's kind, which `backtest` uses, and ``attrs["understood"]`` how the
        file was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> from fin_monitor import read_file
    >>> _ = Path("fund.csv").write_text("Datum;Kurs\\n30.01.2024;101,5\\n31.01.2024;102,25\\n")
    >>> read_file("fund.csv", symbol="FUND")["FUND"].tolist()
    [101.5, 102.25]
    """
    contents = read_contents(path, kind, symbol, dict(options))
    columns = {
        one.symbol: pd.Series(one.bars.values, pd.DatetimeIndex(one.bars.dates)) for one in contents.series
    }
    frame = pd.DataFrame(columns).sort_index().rename_axis("date")
    frame.attrs = {
        KINDS: {one.symbol: "account" if one.bars.is_account else one.bars.kind for one in contents.series},
        ADJUSTED: [one.symbol for one in contents.series if one.bars.is_adjusted or one.bars.adds_payouts],
        "understood": contents.understood,
    }
    return frame


def read_contents(
    path: str | PathLike[str],
    kind: FileKind | None,
    symbol: str | None,
    options: Mapping[str, Any],
    earlier: Mapping[str, files.Reading] | None = None,
    inputs: tuple[tuple[str, str], ...] = (),
    asked: files.Asked | None = None,
) -> files.FileContents:
    contents = files.read_file(
        fspath(path), replace(_read_options(kind, symbol, options), inputs=inputs), earlier, asked
    )
    logging.getLogger("fin_monitor").info("%s: %s", contents.name, " ".join(contents.understood))
    for message in contents.warnings:
        warn(f"{contents.name}: {message}", stacklevel=3)
    return contents


def read_table(
    data: "pd.Series[Any] | pd.DataFrame",
    kind: FileKind | None,
    symbol: str | None,
    options: Mapping[str, Any],
    earlier: Mapping[str, files.Reading] | None = None,
    inputs: tuple[tuple[str, str], ...] = (),
    asked: files.Asked | None = None,
) -> files.FileContents:
    """A pandas object, read as the same table in a file would be. Flows and capital may be Series of their own."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        raise InputError(f"The data must be a pandas Series or DataFrame, not {type(data).__name__}.")
    if only_for_files := options.keys() - TableOptions.__annotations__.keys():
        raise InputError(
            f"{min(only_for_files)} says how to read a file, and the data is not one: leave it out."
        )
    frame = data.to_frame(name_of(data, symbol or "series")) if isinstance(data, pd.Series) else data
    given = dict(options)
    if isinstance(data, pd.Series):
        given["columns"], symbol = list(frame.columns), symbol or str(frame.columns[0])
    for name in ("flows", "capital"):
        if isinstance(column := given.get(name), pd.Series):
            frame, given[name] = _joined(frame, column, name), name
    if frame.index.nlevels == 1 and frame.index.name is None and frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis("date")
    try:
        check_options(read := _read_options(kind, symbol, {**given, "decimal": "point", "separator": ","}))
        contents = read_data(
            frame_as_csv(frame), "the data", "", replace(read, inputs=inputs), earlier or {}, asked or {}
        )
    except InputError as error:
        raise InputError(as_arguments(f"The data: {error}")) from None
    logging.getLogger("fin_monitor").info("%s", as_arguments(" ".join(contents.understood[1:])))
    return replace(contents, warnings=tuple(map(as_arguments, contents.warnings)))


def is_named_as_table(data: object) -> bool:
    """Whether its names say what flags would: an account's flows, a VaR, or one column of log returns or to date."""
    if not isinstance(data, pd.Series | pd.DataFrame) or KINDS in data.attrs:
        return False
    labels = [
        read_label(str(name)) for name in (data.columns if isinstance(data, pd.DataFrame) else [data.name])
    ]
    if len(labels) > 1:
        has_flows = any(map(is_flow, labels)) and sum(is_account(label.text) for label in labels) == 1
        return has_flows or 0 < len(forecasts_among(labels)) < len(labels)
    return any(
        (is_logarithmic(label) or is_running_total(label)) and (is_named_as_return(label) or is_profit(label))
        for label in labels
    )


def has_any(data: object, asked: files.Asked) -> bool:
    """Whether it has a further column that a series' terms name."""
    names = {column_key(str(name)) for name in data.columns} if isinstance(data, pd.DataFrame) else set()
    return any(column_key(column) in names for inputs in asked.values() for _, column in inputs)


def was_table(data: object, symbol: str | None, earlier: Mapping[str, files.Reading]) -> bool:
    """Whether the data goes on with series that were read from such columns, as more than plain values."""
    if not isinstance(data, pd.Series | pd.DataFrame) or KINDS in data.attrs:
        return False
    names = data.columns if isinstance(data, pd.DataFrame) else [name_of(data, symbol or "series")]
    titles = {column_key(str(name)) for name in names}

    def goes_on(name: str, reading: files.Reading) -> bool:
        is_long = column_key(reading.found.get("symbol_column", "")) in titles - {""}
        is_named = name == symbol.strip().casefold() if symbol else column_key(name) in titles
        flags = (meaning(reading).keys() | reading.flags.keys()) & _OF_TABLES
        return column_key(reading.column) in titles and (is_long or (is_named and bool(flags)))

    return any(goes_on(name, reading) for name, reading in earlier.items())


def _joined(frame: pd.DataFrame, column: "pd.Series[Any]", name: str) -> pd.DataFrame:
    """Several flows may share a date."""
    try:
        by_date = column.groupby(level=0)
        one_each = by_date.sum(min_count=1) if name == "flows" else by_date.last()
        return frame.join(one_each.rename(name), how="outer" if name == "flows" else "left")
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, under dates like those of the series.") from None


def _read_options(kind: FileKind | None, symbol: str | None, options: Mapping[str, Any]) -> files.ReadOptions:
    if unknown := options.keys() - FileOptions.__annotations__.keys():
        raise InputError(
            f"{min(unknown)} is not an option: choose from {', '.join(FileOptions.__annotations__)}."
        )
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            raise InputError(
                f"With a file, {name} names one of its columns. For a Series, pass the data as one too."
            )
        if name in ("columns", "flows", "outflows", "where", "costs"):
            given[name] = (
                tuple(map(str, value))
                if isinstance(value, Iterable) and not isinstance(value, str)
                else (str(value),)
            )
        elif FileOptions.__annotations__[name] is not bool:
            given[name] = str(float(value) if name == "capital" and isinstance(value, int) else value)
        elif value not in (True, False):
            raise InputError(f"{name} is True or False, not {value!r}.")
        else:
            given[name] = bool(value)
    return files.ReadOptions(kind, symbol=symbol, **given)
