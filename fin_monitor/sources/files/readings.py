"""How a series was read. It is stored with the series, since its next file may be too short to show that again."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypedDict

from fin_monitor.sources.accounts import LastRow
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


@dataclass(frozen=True)
class Reading:
    """``column`` names the values. ``flags`` are the fields of `ReadOptions` that were given."""

    column: str
    flags: dict[str, Any] = field(default_factory=dict)
    found: Found = field(default_factory=lambda: Found())
    last: LastRow | None = None

    def as_text(self) -> str:
        return json.dumps(vars(self), sort_keys=True)

    @classmethod
    def stored(cls, text: str) -> Self:
        fields = json.loads(text)
        flags = {name: _frozen(value) for name, value in fields["flags"].items()}
        return cls(fields["column"], flags, fields["found"], fields["last"] and LastRow(*fields["last"]))


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
