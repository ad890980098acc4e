"""Results as JSON and as tables."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

_DATES = {
    "date",
    "change_date",
    "end_date",
    "since",
    "last_date",
    "scanned_through",
    "first_date",
    "baseline_end",
}


class Day(str):
    """A date as JSON has it. It also works as the `datetime.date` that programs find in ``as_json()``."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(date.fromisoformat(self), name)

    def __format__(self, specification: str) -> str:
        return format(date.fromisoformat(self) if "%" in specification else str(self), specification)

    __hash__ = str.__hash__


def _as_date(name: str) -> Callable[[Day, Any], Any]:
    def operator(self: Day, other: Any) -> Any:
        if isinstance(other, str) and not isinstance(other, Day):
            return getattr(str, name)(self, other) if hasattr(str, name) else NotImplemented
        return getattr(date.fromisoformat(self), name)(
            date.fromisoformat(other) if isinstance(other, Day) else other
        )

    return operator


for _name in ("eq", "ne", "lt", "le", "gt", "ge", "add", "sub", "rsub"):
    setattr(Day, f"__{_name}__", _as_date(f"__{_name}__"))


def jsonable(value: Any) -> Any:
    """With dates as text, and null for a number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(jsonable, value))
    if isinstance(value, date):
        return Day(value.isoformat())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], index: str | None = None
) -> pd.DataFrame:
    """It has its columns even without rows, and dates as pandas has them."""
    frame = pd.DataFrame([[row.get(name) for name in columns] for row in rows], columns=list(columns))
    for name in _DATES.intersection(columns):
        frame[name] = pd.to_datetime(frame[name])
    return frame.set_index(index) if index else frame
