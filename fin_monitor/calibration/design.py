"""A design: the charts for one series, what they rest on, and how they will perform. Never changed once made.

Designs are stored as JSON under these field names. A field may be added, with a default; none may go.
"""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.limits import Direction
from fin_monitor.charts.procedure import Levels, Rules
from fin_monitor.charts.volatility import Volatility, filter_variances
from fin_monitor.data import Floats, Observations

_SLOW = 20  # Observations a year.


@dataclass(frozen=True)
class BinaryRule:
    """Signals when the count is strictly outside ``lower`` to ``upper``. ``shift`` is what it was chosen for."""

    window: int
    k: float
    lower: int
    upper: int
    shift: float

    @property
    def name(self) -> str:
        return f"binary M={self.window}"


@dataclass(frozen=True)
class CusumRule:
    reference: float
    threshold: float

    @property
    def name(self) -> str:
        return f"CUSUM k={self.reference:g}"


@dataclass(frozen=True)
class Charts:
    """Charts that share one false-alarm target. ``p0`` is the in-control chance of a sign above the centre."""

    binary: tuple[BinaryRule, ...]
    cusums: tuple[CusumRule, ...]
    p0: float
    direction: Direction

    @property
    def all(self) -> tuple[BinaryRule | CusumRule, ...]:
        return (*self.binary, *self.cusums)

    @property
    def longest_window(self) -> int:
        return max(rule.window for rule in self.binary)

    @cached_property
    def rules(self) -> Rules:
        return Rules(
            windows=np.array([rule.window for rule in self.binary], np.int64),
            lower=np.array([rule.lower for rule in self.binary], np.int64),
            upper=np.array([rule.upper for rule in self.binary], np.int64),
            middle=np.array([rule.window * self.p0 for rule in self.binary]),
            references=np.array([rule.reference for rule in self.cusums], np.float64),
            thresholds=np.array([rule.threshold for rule in self.cusums], np.float64),
            up=self.direction != "down",
            down=self.direction != "up",
        )


@dataclass(frozen=True)
class NullFit:
    """The null model that was used, for returns divided by σ. ``fallbacks`` says which failed, and why."""

    model: str
    distribution: str | None
    parameters: dict[str, float]
    persistence: float | None
    fallbacks: tuple[str, ...]
    sign_autocorrelation: float
    dependent_signs: bool

    @property
    def description(self) -> str:
        return describe_model(self.model, self.distribution)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.fallbacks:
            found.append(f"The null model fell back to {self.description}: {'; '.join(self.fallbacks)}.")
        if self.dependent_signs and self.model != "bootstrap":
            cause, effect = (
                ("smoothed fund prices", "more")
                if self.sign_autocorrelation > 0
                else ("bid-ask bounce", "fewer")
            )
            found.append(
                f"Signs in the baseline depend on the ones before (lag-1 autocorrelation "
                f"{self.sign_autocorrelation:+.2f}), as with {cause}. Expect {effect} false alarms than "
                "stated, or use --model bootstrap."
            )
        return tuple(found)


def describe_model(model: str, distribution: str | None) -> str:
    if distribution is None:
        return {"independent": "independent signs", "bootstrap": "block bootstrap"}[model]
    shapes = {"skewt": "skewed t", "t": "Student's t", "normal": "normal", "residuals": "its own residuals"}
    return f"{model.upper()} with {shapes[distribution]}"


@dataclass(frozen=True)
class Scoring:
    """How returns are standardised for the CUSUMs. ``variance`` is the forecast for the first new one."""

    volatility: Volatility
    mean: float
    variance: float
    clip: float

    def scores(self, scaled: Floats, variance: float, *, drift: bool) -> tuple[Floats, Floats]:
        """Scores of returns divided by σ, and the variance forecast before each and after the last."""
        residuals = scaled - self.mean
        variances = filter_variances(self.volatility, residuals, variance)
        scores = (residuals if drift else scaled) / np.sqrt(variances[:-1])
        return np.clip(scores, -self.clip, self.clip), variances


@dataclass(frozen=True)
class Delay:
    """Observations from a shift of this many σ to its alarm, over both watched directions."""

    shift: float
    mean: float
    median: float
    within_year: float
    missed: float


@dataclass(frozen=True)
class Performance:
    """Figures from fresh simulation of the whole procedure.

    ``early_alarms`` pairs numbers of observations with the mean false alarms over that many from the start
    of monitoring, when no episode is open and the count may already be outside its limits.
    """

    false_alarms_per_year: float
    false_alarms_se: float
    arl0: float
    arl0_se: float
    early_alarms: tuple[tuple[int, float], ...]
    delays: tuple[Delay, ...]
    steps: int


@dataclass(frozen=True)
class Design:
    """Applies to the observations after ``baseline_end``. ``per_year`` is the series' observations a year."""

    settings: Settings
    version: str
    data_hash: str
    baseline_start: date
    baseline_end: date
    baseline_size: int
    per_year: float
    mean: float
    sigma: float
    levels: Levels
    charts: Charts
    scoring: Scoring
    null: NullFit
    performance: Performance

    @property
    def year(self) -> int:
        """The observations after which a refit is due."""
        return max(1, round(self.per_year))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The null model's, and one if the default target, which counts observations, meets a slow series."""
        years = 1 / self.performance.false_alarms_per_year
        settings, default = self.settings, Settings()
        untouched = (settings.arl0, settings.false_alarms_per_year, settings.k) == (default.arl0, None, None)
        if not (untouched and self.per_year < _SLOW):
            return self.null.warnings
        return (
            *self.null.warnings,
            f"With {self.per_year:.0f} observations a year, the default target allows one false alarm in "
            f"{years:.0f} years, so true ones come late. Lower --arl0, or give --false-alarms-per-year.",
        )

    def annual(self, shift: float) -> float:
        """A shift in σ an observation as a return a year."""
        return shift * self.sigma * self.per_year

    def delay_at(self, shift: float) -> Delay:
        return next(delay for delay in self.performance.delays if delay.shift == shift)

    def expected_false_alarms(self, observations: int) -> float:
        return self.performance.false_alarms_per_year * observations / self.per_year

    def start_excess(self, observations: int) -> float:
        """How many more false alarms than the steady rate gives fall in the first observations monitored."""
        spans, alarms = zip((0, 0.0), *self.performance.early_alarms, strict=True)
        excess = [mean - self.expected_false_alarms(span) for span, mean in zip(spans, alarms, strict=True)]
        return float(np.interp(observations, spans, excess))

    def summary(self) -> dict[str, Any]:
        """The main figures, flat, for JSON and CSV. Window and limits are the first binary chart's."""
        first, figures = self.charts.binary[0], self.performance
        return {
            "baseline_start": self.baseline_start,
            "baseline_end": self.baseline_end,
            "baseline_size": self.baseline_size,
            "charts": ", ".join(rule.name for rule in self.charts.all),
            "window": first.window,
            "k": first.k,
            "lower": first.lower,
            "upper": first.upper,
            "p0": self.charts.p0,
            "direction": self.charts.direction,
            "centre": self.levels.centre,
            "sigma": self.sigma,
            "observations_per_year": self.per_year,
            "false_alarms_per_year": figures.false_alarms_per_year,
            "false_alarms_se": figures.false_alarms_se,
            "arl0": figures.arl0,
            "arl0_se": figures.arl0_se,
            "shift": first.shift,
            "shift_per_year": self.annual(first.shift),
            "median_delay": self.delay_at(first.shift).median,
            "model": self.null.model,
            "distribution": self.null.distribution,
            "persistence": self.null.persistence,
            "fallbacks": "; ".join(self.null.fallbacks),
            "sign_autocorrelation": self.null.sign_autocorrelation,
            "seed": self.settings.seed,
            "data_hash": self.data_hash,
            "version": self.version,
        }


def hash_baseline(baseline: Observations) -> str:
    digest = hashlib.sha256(baseline.dates.astype("<M8[D]").tobytes())
    digest.update(baseline.values.astype("<f8").tobytes())
    return digest.hexdigest()[:16]
