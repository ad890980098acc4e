"""All that is asked of one series, as a row of a table or a series' table in fin-monitor.toml gives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any, Self

from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags, stack
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import parse_rate

TERMS = ("group", "since", "benchmark", "beta", "cash")
"""What it says beside design settings. They are stored with the series."""

TERM_COLUMNS = {"since": "since_asked", "group": "group_name"}

_LONGEST_NAME = 100


@dataclass(frozen=True)
class Mandate:
    """A term that is None has been left blank, and so have the ``blank`` settings. What is not named stays as it is.

    ``place`` says where it was written, and ``mistakes`` what could not be read there.
    """

    symbol: str = ""
    terms: dict[str, Any] = field(default_factory=dict)
    flags: Flags = field(default_factory=Flags)
    blank: frozenset[str] = frozenset()
    place: str = ""
    mistakes: tuple[str, ...] = ()

    @classmethod
    def of(cls, **terms: object) -> Self:
        """From flags or arguments, where None says nothing."""
        return cls(terms={name: read_term(name, value) for name, value in terms.items() if value is not None})

    def over(self, other: "Mandate") -> "Mandate":
        """With what ``other`` says where this is silent or blank."""
        given = {name: value for name, value in self.terms.items() if value is not None}
        terms = self.terms | other.terms | given
        if "benchmark" in given and "beta" not in given and "benchmark" in other.terms:
            terms["beta"] = None
        return replace(self, terms=terms, flags=stack([other.flags, self.flags]))

    def kept_of(self, stored: Flags) -> Flags:
        return Flags({name: value for name, value in stored.given.items() if name not in self.blank})


NO_MANDATE = Mandate()


def read_term(name: str, value: object) -> Any:
    if name == "since":
        return None if value == "none" else read_since(value)
    if name == "beta":
        return parse_beta(value)
    if name == "cash" and (rate := parse_rate(value)) is not None:
        return rate
    text = " ".join(str(value).split())
    if (
        not isinstance(value, str | int)
        or not text.isprintable()
        or not text
        or (name == "group" and len(text) > _LONGEST_NAME)
    ):
        raise InputError(f"--{name} takes a name, not {str(value)[:_LONGEST_NAME]!r}.")
    return None if name == "group" and text.casefold() == "none" else text


def read_since(value: object) -> date:
    """A date years ahead is a slip, and would leave a series unwatched until then."""
    try:
        day = date.fromisoformat(str(value.date() if isinstance(value, datetime) else value))
    except ValueError:
        raise InputError(f"--since takes a date such as 2020-01-31, not {value!r}.") from None
    if day > date.today() + timedelta(days=366):
        raise InputError(f"--since {day} is more than a year ahead: check the year.")
    return day


def listed_mistakes(name: str, mistakes: Mapping[str, list[str]]) -> InputError:
    """They are by place."""
    lines = [f"  {place}: {text}" for place, texts in mistakes.items() for text in dict.fromkeys(texts)]
    return InputError(
        "\n".join(
            [f"{name} has {len(lines):,} mistake{'s' * (len(lines) > 1)}, so nothing was done:", *lines]
        )
    )
