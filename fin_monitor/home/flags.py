"""Design settings as one source gives them, and how the sources override one another."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from fin_monitor.calibration.settings import Settings, declared
from fin_monitor.exceptions import InputError
from fin_monitor.question import every_question


@dataclass(frozen=True)
class Flags:
    """The settings that were ``given``, under the names of their flags."""

    given: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """None leaves a setting as it is."""
        known = declared()
        given = {name: known[name].read(name, value) for name, value in values.items() if value is not None}
        if {"arl0", "false_alarms_per_year"} <= given.keys():
            raise InputError("--arl0 and --false-alarms-per-year are two ways to set one target: give one.")
        return cls(given)

    @classmethod
    def stored(cls, text: str | None) -> Self:
        return cls.parse(json.loads(text or "{}"))

    @property
    def budget(self) -> float | None:
        return self.given.get("false_alarms_per_year")

    @property
    def said_of_columns(self) -> tuple[tuple[str, str], ...]:
        """The further columns of a file that questions read, or "none", each after the name of its setting."""
        return tuple((name, column) for name, column in self.given.items() if declared()[name].is_column)

    @property
    def columns(self) -> tuple[tuple[str, str], ...]:
        return tuple(pair for pair in self.said_of_columns if pair[1] != "none")


def stack(sources: Iterable[Flags]) -> Flags:
    """Later sources win."""
    values: dict[str, Any] = {}
    known = declared()
    for source in sources:
        for name, value in source.given.items():
            for displaced in known[name].undoes if value == "none" else known[name].displaces:
                values.pop(displaced, None)
        values |= source.given
    return Flags(values)


def to_settings(sources: Sequence[Flags], shares: int) -> Settings:
    """The first source is meant for all series. A budget is divided by ``shares``."""
    values = stack(sources).given
    for question in every_question().values():
        values = question.narrowed(values, [source.given for source in sources])
    if "false_alarms_per_year" in values:
        values["false_alarms_per_year"] /= shares
    return Settings.of_flags(values)
