"""What the user asks of a design."""

import math
import re
from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Literal, get_args

from fin_monitor.charts.limits import Direction
from fin_monitor.data import Unit
from fin_monitor.exceptions import InputError

Centre = Literal["median", "zero"]
Model = Literal["gjr", "garch", "egarch", "independent", "bootstrap"]
Distribution = Literal["skewt", "t", "normal", "residuals"]
_CHOICES = {
    "direction": get_args(Direction),
    "centre": get_args(Centre),
    "model": get_args(Model),
    "distribution": get_args(Distribution),
}

MIN_ARL, MAX_ARL = 20, 200_000
"""Rarer alarms than MAX_ARL cannot be counted in a simulation of bearable length."""

MIN_BASELINE = 12
DEFAULT_ARL0 = 435.0

PROMISE_YEARS, PROMISE_CHANCE = 3, 0.1
"""The default false-alarm target under a promise: this chance of one within so many years."""


class _NotGiven(float):
    """The default ARL0, as opposed to the same number given by the user."""


class _NoBaselineGiven(int):
    """The same for the baseline."""


_NOT_GIVEN, _NO_BASELINE_GIVEN = _NotGiven(DEFAULT_ARL0), _NoBaselineGiven(1260)
_OVER_CASH = re.compile(r"(?i)\s*cash\s*(?:\+\s*|(?=[-−])|$)")


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """How one series is monitored. Each field is the flag of the same name; see docs/configuration.md.

    Parameters
    ----------
    arl0 : float
        The false-alarm target, as the mean observations to the first. By default 435 or, under a promise, None:
        a 10% chance of a false alarm in the first three years.
    false_alarms_per_year : float, optional
        Replaces ``arl0``. It is this series' own share of a budget.
    target : float or str, optional
        The promised return a year, compounded: 0.03, "3%", "cash+4%", money for profit and loss, or "baseline".
    target_sharpe : float, optional
        The promise as a Sharpe ratio or, with a benchmark, an information ratio.
    floor : float or str
        The return a year that counts as breaking the promise.
    losses, cusum : bool
        Also watch for clustered losses; add CUSUMs, which see large shifts sooner.
    shifts : tuple of float
        The shifts to see soonest, in baseline standard deviations an observation. Each gets a window.
    window, k : optional
        Your own M and limit. A count signals outside M·p0 ± k·√(M·p0·(1 − p0)).
    direction, centre, baseline, confidence, model, distribution, seed
        The sides watched, what is normal, how many observations say so, and the null model that is simulated.
    companions : tuple of str
        Further kinds of chart, by the name of their module.
    baseline_given : bool, optional
        Leave it out: it records whether ``baseline`` was given, which then limits ``target="baseline"``.

    Examples
    --------
    >>> from fin_monitor import Settings
    >>> Settings(target=0.03, losses=True)
    Settings(losses=True, target=0.03)
    """

    arl0: float | None = _NOT_GIVEN
    false_alarms_per_year: float | None = None
    confidence: float | None = None
    shifts: tuple[float, ...] = (0.25,)
    window: int | None = None
    k: float | None = None
    cusum: bool = False
    direction: Direction = "both"
    centre: Centre = "median"
    baseline: int = _NO_BASELINE_GIVEN
    model: Model = "gjr"
    distribution: Distribution = "skewt"
    seed: int = 0
    losses: bool = False
    target: float | str | None = None
    target_sharpe: float | None = None
    floor: float | str = 0.0
    companions: tuple[str, ...] = ()
    # Kept apart from the number, so that it outlasts being stored. It matters only when a promise is made.
    baseline_given: bool | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        # The same shifts in another order or container are the same settings.
        object.__setattr__(self, "shifts", tuple(sorted({float(shift) for shift in self.shifts})))
        if self.arl0 is None or isinstance(self.arl0, _NotGiven):
            object.__setattr__(self, "arl0", None if self.has_promise else _NOT_GIVEN)
        if self.baseline_given is None:
            object.__setattr__(self, "baseline_given", not isinstance(self.baseline, _NoBaselineGiven))
        _within("arl0", self.arl0, MIN_ARL, MAX_ARL)
        _within("false-alarms-per-year", self.false_alarms_per_year, 1e-9, math.inf)
        _within("confidence", self.confidence, 0.5, 0.99)
        _within("baseline", self.baseline, MIN_BASELINE, 100_000)
        _within("window", self.window, 2, math.inf)
        _within("k", self.k, 0.1, 10)
        _within("seed", self.seed, 0, 2**63 - 1)
        for shift in self.shifts:
            _within("shift", shift, 0.01, 5)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(
                    f"--{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}."
                )
        if not 1 <= len(self.shifts) <= 5:
            raise InputError("Give between one and five values of --shift.")
        self._check_promise()
        self._check_fixed_chart()

    def __repr__(self) -> str:
        values = ((one.name, getattr(self, one.name), one.default) for one in fields(self) if one.compare)
        given = [f"{name}={value!r}" for name, value, default in values if value not in (None, default)]
        return f"Settings({', '.join(given)})"

    @property
    def has_promise(self) -> bool:
        return self.target is not None or self.target_sharpe is not None

    @property
    def promise_terms(self) -> tuple[object, ...]:
        """Equal for settings that make the same promise, however it is spelt."""
        target = self.target if self.target in (None, "baseline") else _number("target", self.target)
        return target, self.target_sharpe, self.is_over_cash

    @property
    def is_over_cash(self) -> bool:
        return bool(_OVER_CASH.match(str(self.target)))

    @property
    def limits_the_promise(self) -> bool:
        """Whether `--target baseline` means the last ``baseline`` observations, and not the whole record."""
        return bool(self.baseline_given) or self.baseline != _NO_BASELINE_GIVEN

    def yearly_amounts(self, unit: Unit) -> tuple[float | None, float]:
        """The target, if it is an amount, and the floor: as fractions a year or, for profit and loss, in money."""
        target = None if self.target in (None, "baseline") else _amount("target", self.target, unit)
        return target, _amount("floor", self.floor, unit)

    def check_cash(self, *, is_known: bool) -> None:
        if self.is_over_cash and not is_known:
            raise InputError(
                f"--target {self.target} needs --cash, such as --cash 4% or a file of yields, and no benchmark. "
                "Against a benchmark, or for P&L, give the excess or the money itself."
            )

    def _check_promise(self) -> None:
        floor = _number("floor", self.floor)
        _within("target-sharpe", self.target_sharpe, -10, 20)
        if not self.has_promise:
            if floor:
                raise InputError(
                    "--floor says what counts as breaking a promise: add --target or --target-sharpe."
                )
            return
        if _OVER_CASH.match(str(self.floor)) and not self.is_over_cash:
            raise InputError(
                f"--floor {self.floor} goes with a target such as cash+4%: give the floor as a return."
            )
        if self.target is not None and self.target_sharpe is not None:
            raise InputError("--target and --target-sharpe are two ways to state one promise: give one.")
        if self.target not in (None, "baseline") and _number("target", self.target) <= floor:
            raise InputError(
                f"--target {self.target} is not above the floor, {self.floor}, the return that counts as failure. "
                "Raise the target, or give a lower --floor."
            )
        unused = {
            "shift": self.shifts != (0.25,),
            "window": self.window is not None,
            "confidence": self.confidence is not None,
            "direction": self.direction == "up",
            "centre": self.centre != "median",
        }
        for flag in (flag for flag, given in unused.items() if given):
            raise InputError(f"With a target the charts follow from the promise: leave --{flag} out.")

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
        if self.k is not None and (self.with_charts or self.losses or self.confidence is not None):
            raise InputError(
                "A fixed --k leaves no limit to tune for --with or --confidence: leave one of them out."
            )


def _number(flag: str, value: object) -> float:
    text = str(value).strip().replace("−", "-")
    if over_cash := _OVER_CASH.match(text):
        text = text[over_cash.end() :].replace(" ", "") or "0"
    try:
        number = float(Decimal(text.removesuffix("%").strip()) / 100) if text.endswith("%") else float(text)
    except (ValueError, ArithmeticError):
        number = math.nan
    if not math.isfinite(number):
        examples = "3%, 0.03, cash+4% or baseline" if flag == "target" else "-2% or 0"
        raise InputError(f"--{flag} takes a return a year, such as {examples}, not {value!r}.")
    return number


def _amount(flag: str, value: object, unit: Unit) -> float:
    number, in_per_cent = _number(flag, value), str(value).strip().endswith("%")
    if unit == "money" and in_per_cent:
        raise InputError(
            f"Profit and loss has no capital for --{flag} {value} to be a share of: give money a year, "
            "or use --target-sharpe."
        )
    if unit != "money" and abs(number) >= 1 and not in_per_cent:
        raise InputError(
            f"--{flag} {number:g} is ambiguous: write {number:g}% or {number / 100:g} if it is per cent a year, "
            f"or {100 * number:g}% if it is a fraction."
        )
    if unit != "money" and number <= -1:
        raise InputError(f"--{flag} {value} is a loss of everything: give more than -100%.")
    return number


def _within(flag: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"--{flag} must be {span}, not {value:g}.")
