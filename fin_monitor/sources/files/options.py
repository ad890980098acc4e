"""What a user can say about a file. Standard library only, so that the command line starts quickly."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
FileKind = Literal["prices", "returns", "percent-returns", "pnl", "account"]
Inputs = tuple[tuple[str, str], ...]
"""Further columns to read, each after the name of the setting that names it."""
Asked = Mapping[str, Inputs]
"""Those that the terms of series name, by symbol without case. Under "" are those of any other series."""

NONE = "none"
"""For a flag that names a column or a zone: there is none, whatever the file suggests or an earlier one had."""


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
    last_of_day: bool | None = None
    inputs: Inputs = ()
    flows: tuple[str, ...] = ()
    outflows: tuple[str, ...] = ()
    flows_at: Literal["start", "end"] | None = None
    capital: str | None = None
    cumulative: bool | None = None
    log_returns: bool | None = None
    losses_positive: bool | None = None
    sum_by_day: bool | None = None
    time_zone: str | None = None
    where: tuple[str, ...] = ()
    costs: tuple[str, ...] = ()

    def given(self) -> dict[str, Any]:
        """What says how to read the file, which ``symbol`` does not."""
        values = {one.name: getattr(self, one.name) for one in fields(self) if one.name != "symbol"}
        return {name: value for name, value in values.items() if value not in (None, ())}

    def over(self, earlier: Mapping[str, Any]) -> "ReadOptions":
        """With ``earlier`` flags where these say nothing."""
        kept = {
            name: value for name, value in earlier.items() if not (name.endswith("flows") and self.says_flows)
        }
        return ReadOptions(symbol=self.symbol, **{**kept, **self.given()})

    @property
    def says_flows(self) -> bool:
        return bool(self.flows or self.outflows)

    @property
    def flow_columns(self) -> tuple[str, ...]:
        return tuple(name for name in (*self.flows, *self.outflows) if name.casefold() != NONE)

    @property
    def input_columns(self) -> Inputs:
        return tuple(pair for pair in self.inputs if pair[1] != NONE)

    @property
    def capital_given(self) -> str | None:
        return None if self.capital is None or self.capital.casefold() == NONE else self.capital
