"""How a setting is declared. Its flag, TOML key, environment variable and keyword all follow from that."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from fin_monitor.exceptions import InputError

Reader = Callable[[Any], Any]
"""Takes a value or its text. For one that will not do, it raises a ValueError that can follow the flag's name."""

WATCHING, FALSE_ALARMS, TUNING = "What to watch", "False alarms", "Tuning the charts"

_OVER_CASH = re.compile(r"(?i)\s*cash\s*(?:\+\s*|(?=[-−])|$)")
_POINTS = re.compile(r"(?i)(\d+(?:\.\d+)?)\s*(?:bps?|basis points?)\s*$")


@dataclass(frozen=True)
class Setting:
    """``group`` is its heading in --help. One that takes ``several`` values can be repeated, or be given a list.

    It ``displaces`` the settings that it makes pointless in the sources that it overrides, and as "none" it
    ``undoes`` some. One that ``is_column`` names a further column of the series' file, for its question to read.
    """

    reader: Reader
    metavar: str
    group: str
    help: str
    _: KW_ONLY
    several: bool = False
    displaces: tuple[str, ...] = ()
    undoes: tuple[str, ...] = ()
    is_column: bool = False

    def read(self, name: str, value: object) -> Any:
        try:
            return tuple(map(self.reader, listed(value))) if self.several else self.reader(value)
        except ValueError as error:
            raise InputError(f"--{name.replace('_', '-')} {error}, not {value!r}.") from None


def listed(value: Any, separators: str = r"[\s,]+") -> list[Any]:
    """One value stands for a list of one, and text for the values that it separates."""
    if isinstance(value, str):
        return [part for part in re.split(separators, value) if part]
    return list(value) if np.iterable(value) else [value]


def number(low: float, high: float = math.inf, *, whole: bool = False) -> Reader:
    def read(value: Any) -> float:
        with suppress(TypeError, ValueError, OverflowError):
            is_int = whole and (isinstance(value, str) or value == int(value))
            found = int(value) if is_int else float(value)
            if (
                low <= found <= high
                and math.isfinite(found)
                and is_int == whole
                and not isinstance(value, bool)
            ):
                return value if type(value) is int else found
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"must be {'a whole number, ' * whole}{span}")

    return read


def one_of(*choices: str) -> Reader:
    def read(value: object) -> object:
        if not isinstance(value, str) or value not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}")
        return value

    return read


class Amount(NamedTuple):
    """A return a year, or money."""

    number: float
    is_over_cash: bool
    is_per_cent: bool

    @classmethod
    def of(cls, value: object) -> "Amount":
        """Its number is NaN if it is none."""
        text = str(value).strip().replace("−", "-")
        if over_cash := _OVER_CASH.match(text):
            text = text[over_cash.end() :].replace(" ", "") or "0"
        try:
            found = (
                float(Decimal(text.removesuffix("%").strip()) / 100) if text.endswith("%") else float(text)
            )
        except (ValueError, ArithmeticError):
            found = math.nan
        return cls(found, bool(over_cash), text.endswith("%"))


def in_per_cent(value: Any) -> Any:
    """With basis points, as in "200 bps" or "cash+150bp", written as per cent."""
    if not isinstance(value, str):
        return value
    return _POINTS.sub(lambda found: f"{(Decimal(found[1]) / 100).normalize():f}%", value)


def amount(examples: str, *words: str, what: str = "a return a year") -> Reader:
    """An `Amount` as it was written, or one of some words. Plain digits become a number, as they are in TOML."""

    def read(value: Any) -> object:
        value = in_per_cent(value)
        if not (isinstance(value, str) and value in words) and not math.isfinite(Amount.of(value).number):
            raise ValueError(f"takes {what}, such as {examples}")
        with suppress(ValueError):
            return float(value)
        return value

    return read
