"""What the user asks of a design."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from fin_monitor.charts.limits import Direction
from fin_monitor.exceptions import InputError

Centre = Literal["median", "zero"]
Model = Literal["gjr", "garch", "egarch", "independent", "bootstrap"]
Distribution = Literal["skewt", "t", "normal", "residuals"]

MIN_ARL, MAX_ARL = 20, 200_000
"""Rarer alarms than MAX_ARL cannot be counted in a simulation of bearable length."""

MIN_BASELINE = 20


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How one series is monitored. Each field is the flag of the same name; see docs/configuration.md.

    ``false_alarms_per_year``, if given, replaces ``arl0`` as the target, and is this series' own share of
    a budget. ``shifts`` are in baseline standard deviations an observation. ``companions`` names kinds of
    chart that have no field of their own.
    """

    arl0: float = 435.0
    false_alarms_per_year: float | None = None
    confidence: float | None = None
    shifts: tuple[float, ...] = (0.25,)
    window: int | None = None
    k: float | None = None
    cusum: bool = False
    direction: Direction = "both"
    centre: Centre = "median"
    baseline: int = 1260
    model: Model = "gjr"
    distribution: Distribution = "skewt"
    seed: int = 0
    companions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # The same shifts in another order or container are the same settings.
        object.__setattr__(self, "shifts", tuple(sorted({float(shift) for shift in self.shifts})))
        _within("arl0", self.arl0, MIN_ARL, MAX_ARL)
        _within("false-alarms-per-year", self.false_alarms_per_year, 1e-9, math.inf)
        _within("confidence", self.confidence, 0.5, 0.99)
        _within("baseline", self.baseline, MIN_BASELINE, 100_000)
        _within("window", self.window, 2, math.inf)
        _within("k", self.k, 0.1, 10)
        _within("seed", self.seed, 0, 2**63 - 1)
        for shift in self.shifts:
            _within("shift", shift, 0.01, 5)
        for name, choices in (
            ("direction", Direction),
            ("centre", Centre),
            ("model", Model),
            ("distribution", Distribution),
        ):
            if getattr(self, name) not in get_args(choices):
                raise InputError(
                    f"--{name} must be one of {', '.join(get_args(choices))}, not {getattr(self, name)!r}."
                )
        if not 1 <= len(self.shifts) <= 5:
            raise InputError("Give between one and five values of --shift.")
        self._check_fixed_chart()

    @property
    def with_charts(self) -> tuple[str, ...]:
        """The kinds of chart that run beside the binary one."""
        return ("cusum",) * self.cusum + self.companions

    def _check_fixed_chart(self) -> None:
        if self.window is None:
            if self.k is not None:
                raise InputError("--k is the limit for a given window: add --window, or leave --k out.")
            return
        if self.window > self.baseline // 2:
            raise InputError(
                f"A window of {self.window} is filled from the baseline and may be at most half of it: "
                f"use --baseline {2 * self.window}, or --window {self.baseline // 2}."
            )
        if len(self.shifts) > 1:
            raise InputError(
                "Each --shift gets a window of its own: leave --window out, or give one --shift."
            )
        if self.k is not None and (self.with_charts or self.confidence is not None):
            raise InputError(
                "A fixed --k leaves no limit to tune for --with cusum or --confidence: leave one of them out."
            )


def _within(flag: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"--{flag} must be {span}, not {value:g}.")
