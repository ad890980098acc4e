"""How a series was read. It is stored with the series, since its next file may be too short to show that again."""

import json
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypedDict

from fin_monitor.sources.files.options import DateOrder, DecimalMark, FileKind

Payouts = Literal["as written", "hundredths", "included"]


class Found(TypedDict, total=False):
    """What a file's own evidence settled. The names are stored."""

    kind: FileKind
    date_order: DateOrder
    decimal: DecimalMark
    east_of_utc: bool
    payouts: Payouts
    flows: dict[str, tuple[int, bool] | None]
    """For each column, the sign and whether it runs to date. None if the value does not move with it."""
    span: tuple[int, int]
    closing_capital: bool
    week: int
    symbol_column: str
    currency: dict[str, str]
    costs: dict[str, int]
    """The sign with which each column goes into the balance."""


@dataclass(frozen=True)
class Reading:
    """``column`` names the values, and is empty if nothing is known but that the series is stored.

    ``flags`` are the fields of `ReadOptions` that were given.
    """

    column: str = ""
    flags: dict[str, Any] = field(default_factory=dict)
    found: Found = field(default_factory=lambda: Found())

    @property
    def kind(self) -> FileKind | None:
        return self.flags.get("kind") or self.found.get("kind")

    @property
    def titles(self) -> list[str]:
        """Of the columns that were chosen by their names. After a flow's stands the type of its rows."""
        return [self.column, *(name.partition(": ")[0] for name in self.found.get("flows", ()))]

    def is_of(self, title: str) -> bool:
        return bool(self.column) and column_key(self.column) == column_key(title)

    def afresh(self) -> "Reading":
        """All is forgotten but the further columns, since the series is still asked about those."""
        return Reading(self.column, {"inputs": self.flags["inputs"]}) if "inputs" in self.flags else Reading()

    def as_text(self) -> str:
        return json.dumps(vars(self), sort_keys=True)

    @classmethod
    def stored(cls, text: str | None) -> Self:
        if text is None:
            return cls()
        fields = json.loads(text)
        flags = {name: _frozen(value) for name, value in fields["flags"].items()}
        return cls(fields["column"], flags, fields["found"])


def column_key(title: str) -> str:
    """A column is the same whatever its case and spacing."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", title).casefold())


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
