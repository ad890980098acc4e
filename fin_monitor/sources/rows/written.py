"""The rows of a series, and the form that says what their values mean."""

import json
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import NO_ENTRIES, Bars, Dates, Floats, Observations, rows_of
from fin_monitor.sources.rows.accounts import Flow, FlowTime
from fin_monitor.sources.rows.to_date import Span

FEW = 10
"""So many rows are a night's file, or a correction. More are a history."""

# The names of cells. They are stored.
FLOW, FLOW_TO_DATE = "flow: ", "flow to date: "
"""Before the name of a column of money paid in."""
CAPITAL = "capital"
ANEW = "anew"
"""On the first row of a statement that counts its result to date from its own start."""
CARRIED = "carried"
"""A result, or an account's time-weighted value, from a time whose rows are not kept."""
EMPTY = "empty"
"""What was left in an account that had been emptied at the end of that time."""


@dataclass(frozen=True)
class Form:
    """What turns values into returns. The names are stored.

    A ``capital`` that is a number is the first day's. ``week`` is set for trades: so many days from Monday are flat
    if they have none. ``to_date``, ``closing_capital`` and ``week`` hold unless the rows plainly show otherwise.
    """

    losses_positive: bool = False
    is_log: bool = False
    to_date: Span | None = None
    capital: float | Literal["column"] | None = None
    closing_capital: bool = False
    week: int | None = None
    flows_at: FlowTime | None = None

    def as_text(self) -> str:
        return json.dumps(vars(self), sort_keys=True)

    @classmethod
    def stored(cls, text: str | None) -> Self:
        fields = json.loads(text or "{}")
        return cls(**fields | ({"to_date": Span(*fields["to_date"])} if fields.get("to_date") else {}))


PLAIN = Form()


class Trades(NamedTuple):
    """By the moment of closing, in seconds since 1970. The results of a day are added up, or else compounded."""

    moments: Floats
    amounts: Floats
    add_up: bool = True

    @property
    def dates(self) -> Dates:
        return (self.moments // 86_400).astype(np.int64).astype("datetime64[D]")


@dataclass(frozen=True, eq=False)
class Rows:
    """``values`` are in the unit of the returns, and have the kind that the returns have.

    ``cells`` are the other columns that the returns depend on, and ``inputs`` those that only a question reads. Each
    is on the dates on which it has entries. A file's rows also have the ``titles`` of those columns, and any
    ``trades`` that their days were summed from.
    """

    values: Bars
    form: Form = PLAIN
    cells: dict[str, Observations] = field(default_factory=dict)
    inputs: dict[str, Observations] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    trades: Trades | None = None

    @property
    def dates(self) -> Dates:
        return self.values.dates

    @property
    def carried(self) -> Observations:
        return self.cells.get(CARRIED, NO_ENTRIES)

    @property
    def is_money(self) -> bool:
        return self.values.kind == "pnl" or self.form.capital is not None

    @property
    def flows(self) -> dict[str, Flow]:
        return {
            name: Flow(entries, to_date=name.startswith(FLOW_TO_DATE))
            for name, entries in self.cells.items()
            if name.startswith((FLOW, FLOW_TO_DATE))
        }

    @property
    def are_returns(self) -> bool:
        """Whether the values need no working out: they are prices, or each period's result."""
        return not self.cells and replace(self.form, flows_at=None) == PLAIN

    def where(self, chosen: slice | NDArray[np.bool_]) -> Self:
        """With only those values. The other columns stay whole."""
        return replace(self, values=replace(self.values, **rows_of(self.values, chosen)))

    def with_cell(self, name: str, entries: Observations) -> Self:
        return replace(self, cells=self.cells | {name: entries})

    def without(self, dates: Dates) -> Self:
        return replace(
            self.where(~np.isin(self.dates, dates)),
            cells={name: column.without(dates) for name, column in self.cells.items()},
            inputs={name: column.without(dates) for name, column in self.inputs.items()},
        )
