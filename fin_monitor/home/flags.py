"""Design settings as one source gives them, and how the sources override one another."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_settings import NoDecode

from fin_monitor.calibration.settings import Centre, Distribution, Model, Settings
from fin_monitor.charts.chart import chart_class
from fin_monitor.charts.limits import Direction
from fin_monitor.exceptions import InputError

_PROMISES = {"target", "target_sharpe"}
_OF_SHIFTS = {"shift", "window", "k", "confidence", "direction", "centre"}
# What a setting makes pointless in the sources that it overrides.
_DISPLACES = {
    "arl0": {"false_alarms_per_year", "k"},
    "false_alarms_per_year": {"arl0", "k"},
    "window": {"k"},
    "target": {"target_sharpe", *_OF_SHIFTS},
    "target_sharpe": {"target", *_OF_SHIFTS},
}


def _known_charts(kinds: tuple[str, ...] | None) -> tuple[str, ...] | None:
    for kind in set(kinds or ()) - {"cusum", "losses", "none"}:
        with suppress(LookupError):
            if chart_class(kind).rung(1000, "both"):
                continue
        raise ValueError(f"takes cusum, losses or none, not {kind!r}")
    return kinds


def _as_number(value: object) -> object:
    """So that 0.03 is the same setting in TOML and on the command line."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def listed_by(separators: str) -> BeforeValidator:
    """One value stands for a list of one, and the environment's text for the values it separates."""

    def listed(value: object) -> object:
        if isinstance(value, str):
            return [part for part in re.split(separators, value) if part]
        return value if value is None or isinstance(value, list | tuple) else [value]

    return BeforeValidator(listed)


ChartKinds = Annotated[tuple[str, ...] | None, NoDecode, listed_by(r"[\s,]+"), AfterValidator(_known_charts)]
Amount = Annotated[float | str | None, BeforeValidator(_as_number)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False)


class Overrides(Section):
    """Design settings from one source, under the names of their flags. None leaves a setting as it is."""

    arl0: float | None = None
    confidence: float | None = None
    shift: Annotated[tuple[float, ...] | None, NoDecode, listed_by(r"[\s,]+")] = None
    window: int | None = None
    k: float | None = None
    with_: ChartKinds = Field(default=None, alias="with")
    direction: Direction | None = None
    centre: Centre | None = None
    baseline: int | None = None
    model: Model | None = None
    distribution: Distribution | None = None
    seed: int | None = None
    target: Amount = None
    target_sharpe: float | None = None
    floor: Amount = None

    def given(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_none=True)


class Flags(Overrides):
    """What the command line or the environment can say: the budget as well."""

    false_alarms_per_year: float | None = Field(default=None, gt=0)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        try:
            flags = cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"--{str(first['loc'][0]).replace('_', '-')}: {first['msg'].removeprefix('Value error, ')}."
            ) from None
        if flags.arl0 is not None and flags.false_alarms_per_year is not None:
            raise InputError("--arl0 and --false-alarms-per-year are two ways to set one target: give one.")
        return flags


def stack(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Later layers win."""
    values: dict[str, Any] = {}
    for layer in layers:
        displaced = {name for given in _DISPLACES.keys() & layer.keys() for name in _DISPLACES[given]}
        if layer.get("target") == "none":
            displaced = {"target_sharpe", "floor"}
        values = {name: value for name, value in values.items() if name not in displaced} | dict(layer)
    return values


def to_settings(layers: Sequence[Mapping[str, Any]], shares: int, *, general: int) -> Settings:
    """A budget is divided by ``shares``. The first ``general`` layers are meant for many series.

    Sources that hold for series of both sorts may have settings for each. A series with a promise therefore takes
    those of shifts only from where it takes the promise, and one without takes no general floor.
    """
    values = stack(layers)
    if values.get("target") == "none":
        del values["target"]
    if _PROMISES & values.keys():
        promising = next(layer for layer in reversed(layers) if _PROMISES & layer.keys())
        values = {
            name: value for name, value in values.items() if name not in _OF_SHIFTS or name in promising
        }
    elif not any("floor" in layer for layer in layers[general:]):
        values.pop("floor", None)
    if "shift" in values:
        values["shifts"] = values.pop("shift")
    kinds = set(values.pop("with", ()))
    if "false_alarms_per_year" in values:
        values["false_alarms_per_year"] /= shares
    companions = tuple(sorted(kinds - {"cusum", "losses", "none"}))
    return Settings(**values, cusum="cusum" in kinds, losses="losses" in kinds, companions=companions)
