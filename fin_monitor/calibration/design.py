"""A design: the charts for one series, what they rest on, and how they will perform. Never changed once made.

Designs are stored as JSON under these field names. A field may be added, with a default; none may go.
"""

import hashlib
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from fin_monitor.calibration.frequency import period
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Chart, Levels
from fin_monitor.charts.volatility import Volatility, filter_variances
from fin_monitor.data import Floats, Ints, Observations

_SLOW = 20  # Observations a year.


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

    def scores(self, scaled: Floats, variance: float, *, drift: bool) -> tuple[Floats, Floats]:
        """Scores of returns divided by σ, and the variance forecast before each and after the last."""
        residuals = scaled - self.mean
        variances = filter_variances(self.volatility, residuals, variance)
        scores = (residuals if drift else scaled) / np.sqrt(variances[:-1])
        return scores, variances


@dataclass(frozen=True)
class Delay:
    """Observations from a shift of this many σ to its alarm, over both watched directions."""

    shift: float
    mean: float
    median: float
    within_year: float
    missed: float

    @classmethod
    def of(cls, shift: float, lengths: Ints, horizon: int, year: int) -> "Delay":
        figures = np.minimum(lengths, horizon).mean(), np.median(lengths), np.mean(lengths <= year)
        return cls(shift, *map(float, (*figures, np.mean(lengths > horizon))))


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
    charts: tuple[Chart, ...]
    scoring: Scoring
    null: NullFit
    performance: Performance

    @property
    def year(self) -> int:
        """The observations after which a refit is due."""
        return max(1, round(self.per_year))

    @property
    def counts(self) -> tuple[CountChart, ...]:
        """The binary charts. Every design has one."""
        return tuple(chart for chart in self.charts if type(chart) is CountChart)

    @property
    def lookback(self) -> int:
        return max(chart.lookback for chart in self.charts)

    @property
    def period(self) -> str:
        return period(self.per_year)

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
        first, figures = self.counts[0], self.performance
        return {
            "baseline_start": self.baseline_start,
            "baseline_end": self.baseline_end,
            "baseline_size": self.baseline_size,
            "charts": ", ".join(chart.name for chart in self.charts),
            "window": first.window,
            "k": first.k,
            "lower": first.lower,
            "upper": first.upper,
            "p0": first.p0,
            "direction": first.direction,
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
