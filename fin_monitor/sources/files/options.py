"""What a user can say about a file. Standard library only, so that the command line starts quickly."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
FileKind = Literal["prices", "returns", "percent-returns", "pnl", "account"]


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line flag of the same name. What is left out is found from the file.

    A column is given by its name, in any letter case, or by its number from 1. ``symbol`` names a single
    series or, in a file with several, picks one. ``last_of_day`` keeps the last value of each day of
    intraday rows. Each of ``inputs`` is the name of a setting, and the further column that it names.
    """

    kind: FileKind | None = None
    columns: tuple[str, ...] = ()
    symbol: str | None = None
    date_column: str | None = None
    symbol_column: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    last_of_day: bool = False
    inputs: tuple[tuple[str, str], ...] = ()
