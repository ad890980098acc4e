"""Design settings as Python keywords, under the names that `Settings` has for them."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

import pandas as pd

from fin_monitor.api.files import FileOptions
from fin_monitor.calibration.settings import SWITCHES, Centre, Distribution, Model, Settings, declared
from fin_monitor.charts.limits import Direction
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags


class DesignOptions(TypedDict, total=False):
    """For type checkers alone, which cannot follow the declarations."""

    arl0: float
    false_alarms_per_year: float
    confidence: float
    shifts: Sequence[float]
    window: int
    k: float
    cusum: bool
    losses: bool
    direction: Direction
    centre: Centre
    baseline: int
    model: Model
    distribution: Distribution
    seed: int
    target: float | str
    target_sharpe: float
    floor: float | str
    max_drawdown: float | str
    var: "str | pd.Series[Any] | pd.DataFrame"
    var_level: float | str
    var_dated: Literal["same", "before"]


class ImportOptions(DesignOptions, FileOptions, total=False):
    pass


def flags_of(design: Mapping[str, Any]) -> Flags:
    return Flags.parse(as_flags(design))


def as_flags(design: Mapping[str, Any]) -> dict[str, Any]:
    """``cusum`` and ``losses`` together stand for ``--with``: to give either is to say what the other is too."""
    known = [*("shifts" if name == "shift" else name for name in declared() if name != "with"), *SWITCHES]
    if unknown := design.keys() - known:
        raise InputError(f"{min(unknown)} is not a keyword here: those of Settings are {', '.join(known)}.")
    values = {
        "shift" if name == "shifts" else name: value for name, value in design.items() if name not in SWITCHES
    }
    if switches := {name: design[name] for name in SWITCHES if name in design}:
        values["with"] = Settings(**switches).with_ or "none"
    return values
