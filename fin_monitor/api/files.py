"""The importer, for anyone who wants a DataFrame."""

import logging
from collections.abc import Sequence
from os import PathLike, fspath
from typing import Any, TypedDict, Unpack

import pandas as pd

from fin_monitor.api.frames import KINDS
from fin_monitor.exceptions import InputError
from fin_monitor.process import warn
from fin_monitor.sources import files
from fin_monitor.sources.files.options import DateOrder, DecimalMark, FileKind


class FileOptions(TypedDict, total=False):
    """What settles a doubt about a file; each is the flag of the same name."""

    columns: Sequence[str]
    date_column: str
    symbol_column: str
    date_order: DateOrder
    decimal: DecimalMark
    encoding: str
    separator: str
    sheet: str
    last_of_day: bool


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
        ``sheet`` and ``last_of_day``, as the flags of ``import``. An ambiguous file's error names the one to give.

    Returns
    -------
    DataFrame
        A column for each series, indexed by date. Prices include payouts, and returns are fractions.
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
        "understood": contents.understood,
    }
    return frame


def read_contents(
    path: str | PathLike[str], kind: FileKind | None, symbol: str | None, options: dict[str, Any]
) -> files.FileContents:
    if unknown := options.keys() - FileOptions.__annotations__.keys():
        raise InputError(
            f"{min(unknown)} is not an option: choose from {', '.join(FileOptions.__annotations__)}."
        )
    columns = options.pop("columns", ())
    columns = (columns,) if isinstance(columns, str) else tuple(map(str, columns))
    contents = files.read_file(fspath(path), files.ReadOptions(kind, columns, symbol, **options))
    logging.getLogger("fin_monitor").info("%s: %s", contents.name, " ".join(contents.understood))
    for message in contents.warnings:
        warn(f"{contents.name}: {message}", stacklevel=3)
    return contents
