"""A table of mandates from Python."""

from os import PathLike, fspath

import pandas as pd

from fin_monitor.exceptions import InputError
from fin_monitor.process import warn
from fin_monitor.watchlist.mandate_tables import mandates_in, read_mandates
from fin_monitor.watchlist.mandates import MandateTable

Mandates = pd.DataFrame | str | PathLike[str]


def table_of(given: Mandates | None) -> MandateTable | None:
    table = None if given is None else _read(given)
    for message in (*table.about_unread, *table.warnings) if table else ():
        warn(message, stacklevel=3)
    return table


def _read(given: Mandates) -> MandateTable:
    """A DataFrame's symbols are a column, or else its index. Its rows are numbered as in a spreadsheet."""
    if isinstance(given, pd.DataFrame):
        frames = [
            given,
            given.set_axis(given.index.to_flat_index())
            .rename_axis("symbol")
            .reset_index(allow_duplicates=True),
        ]
        grids = [
            [[*map(str, one.columns)], *([*map(_text, row)] for row in one.itertuples(index=False))]
            for one in frames
        ]
        is_named = given.index.dtype.kind not in "iu" or given.index.name is not None
        return mandates_in("mandates", grids[::-1] if is_named else grids[:1])
    if isinstance(given, str | PathLike):
        return read_mandates(fspath(given))
    raise InputError(f"mandates takes a DataFrame or a path, not {type(given).__name__}.")


def _text(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return " ".join(map(str, cell))
    if isinstance(cell, float) and cell.is_integer():  # A year, in a column that has an empty cell.
        return str(int(cell))
    return "" if pd.Series([cell]).isna().all() else str(cell).strip()
