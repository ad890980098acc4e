"""A design: the charts for one series, what they rest on, and how they will perform. Never changed once made.

Designs are stored as JSON under these field names. A field may be added, with a default; none may go.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from fin_monitor.calibration.promise import Promise
from fin_monitor.calibration.settings import DEFAULT_ARL0, MIN_ARL, Settings
from fin_monitor.charts.bet import Bet
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Chart, Levels, Question
from fin_monitor.charts.losses import LossChart
from fin_monitor.charts.volatility import Volatility, filter_variances
from fin_monitor.data import Floats, Ints, Status, Unit
from fin_monitor.record import Record
from fin_monitor.words import duration, period, rounded

# A rarer figure would rest on the null model's far tail, which no baseline pins down.
_RAREST_YEARS = 500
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
                ("smoothed fund prices or a change of level", "more")
                if self.sign_autocorrelation > 0
                else ("bid-ask bounce", "fewer")
            )
            found.append(
                f"Signs in the baseline depend on the ones before, as with {cause}. Expect {effect} false "
                "alarms than stated, or use --model bootstrap."
            )
        return tuple(found)


def describe_model(model: str, distribution: str | None) -> str:
    if distribution is None:
        return {
            "assumed": "a typical model",
            "independent": "independent signs",
            "bootstrap": "block bootstrap",
        }[model]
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
    """Observations from a shift of this many σ to its alarm, over both watched directions.

    A shift that comes while its direction is in an episode counts as missed until there is a new alarm.
    """

    shift: float
    mean: float
    median: float
    within_year: float
    missed: float

    @classmethod
    def of(cls, shift: float, lengths: Ints, horizon: int, year: int) -> "Delay":
        figures = np.minimum(lengths, horizon).mean(), np.median(lengths), np.mean(lengths <= year)
        return cls(shift, *map(float, (*figures, np.mean(lengths > horizon))))


EarlyAlarms = tuple[tuple[int, float], ...]
"""Numbers of observations, each with the mean false alarms over that many from the start of monitoring, when
no episode is open and a count may already be outside its limits."""


@dataclass(frozen=True)
class LossFigures:
    """The loss chart's part of the false alarms, and its delay when volatility doubles."""

    false_alarms_per_year: float
    early_alarms: EarlyAlarms
    delay: Delay


@dataclass(frozen=True)
class Performance:
    """Figures from fresh simulation of the whole procedure, all charts together.

    ``rarities`` has for each chart ascending heights of its statistic, with the years between the times that
    chance takes it so far. ``chance_in_three_years`` is that of a false alarm, and is stated under a promise.
    """

    false_alarms_per_year: float
    false_alarms_se: float
    arl0: float
    arl0_se: float
    early_alarms: EarlyAlarms
    delays: tuple[Delay, ...]
    steps: int
    time_in_episode: float | None = None
    rarities: tuple[tuple[tuple[float, float], ...], ...] = ()
    losses: LossFigures | None = None
    chance_in_three_years: float | None = None


class Strength(NamedTuple):
    """Chance takes a chart so far once in ``years``; more seldom still, if the simulation is ``exceeded``."""

    years: float
    exceeded: bool

    def __str__(self) -> str:
        span = (
            rounded(float(f"{self.years:.2g}")) + " years"
            if self.years >= 1.5
            else duration(12 * self.years, 12)
        )
        return f"{'rarer than ' if self.exceeded else ''}once in {span}"


@dataclass(frozen=True)
class Design:
    """Applies to the observations after ``baseline_end``. ``per_year`` is the series' observations a year.

    ``cadence`` is the period of those observations, and ``bet`` how a promise scores them. Designs of versions 1.0 and
    1.1 have neither: their promises were judged on the scored returns, by ``scoring``.
    """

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
    unit: Unit = "log"
    promise: Promise | None = None
    bet: Bet | None = None
    cadence: int | None = None

    @property
    def questions(self) -> tuple[Question, ...]:
        return tuple(dict.fromkeys(chart.question for chart in self.charts))

    @property
    def is_outdated(self) -> bool:
        """Whether it is one of version 1.1 that judges a promise on the scored returns."""
        return self.promise is not None and self.bet is None

    @property
    def loss_chart(self) -> LossChart | None:
        return next((chart for chart in self.charts if isinstance(chart, LossChart)), None)

    @property
    def normal_mean(self) -> float:
        """The mean return that an alarm is a departure from."""
        if self.promise is not None:
            return self.scoring.mean * self.sigma
        return self.mean if self.settings.centre == "median" else 0.0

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
        """The null model's, and what the settings ask for that this series cannot give."""
        settings, found = self.settings, list(self.model_warnings)
        untouched = (settings.arl0, settings.false_alarms_per_year, settings.k) == (DEFAULT_ARL0, None, None)
        if untouched and self.per_year < _SLOW and self.promise is None:
            found.append(
                f"The default target counts observations, and here allows one false alarm in over "
                f"{10 * int(DEFAULT_ARL0 / self.per_year / 10)} years, so true ones come late. "
                "Lower --arl0, or give --false-alarms-per-year."
            )
        if (settings.false_alarms_per_year or 0) > self.per_year / MIN_ARL:
            found.append(
                f"Its share of the budget, {rounded(settings.false_alarms_per_year or 0)} false alarms a year, is "
                f"more than a chart can use. It is held to one in {MIN_ARL} {self.period}s."
            )
        if settings.losses and self.loss_chart is None:
            found.append(
                "Losses are not watched yet: a later refit adds them, once the baseline is long enough."
            )
        return tuple(found)

    @property
    def model_warnings(self) -> tuple[str, ...]:
        """The rate of a promise's charts hardly rests on the volatility model, and allows for dependence."""
        return self.null.warnings if self.promise is None or self.loss_chart else ()

    def annual(self, shift: float) -> float:
        """A shift in σ an observation as a return a year."""
        return shift * self.sigma * self.per_year

    def delay_at(self, shift: float) -> Delay:
        return next(delay for delay in self.performance.delays if delay.shift == shift)

    def expected_false_alarms(self, observations: int, question: Question | None = None) -> float:
        """At the steady rate; of one question, or of all."""
        return self._part(
            question, lambda figures: figures.false_alarms_per_year * observations / self.per_year
        )

    def start_excess(self, observations: int, question: Question | None = None) -> float:
        """How many more false alarms than the steady rate gives fall in the first observations monitored."""

        def excess(figures: Performance | LossFigures) -> float:
            steady, before, found = figures.false_alarms_per_year / self.per_year, 0, 0.0
            for span, alarms in figures.early_alarms:
                if observations < span:
                    return found + (alarms - steady * span - found) * (observations - before) / (
                        span - before
                    )
                before, found = span, alarms - steady * span
            return found

        return self._part(question, excess)

    def _part(self, question: Question | None, figure: Callable[[Performance | LossFigures], float]) -> float:
        if question is None:
            return figure(self.performance)
        losses = figure(self.performance.losses) if self.performance.losses else 0.0
        return (
            losses
            if question == "losses"
            else (figure(self.performance) - losses) * (question in self.questions)
        )

    def strength(self, chart: int, height: float) -> Strength:
        """How seldom chance takes chart number ``chart`` to this height."""
        if (
            not self.performance.rarities
        ):  # Designs of the first release know only how seldom any alarm comes.
            return Strength(1 / self.performance.false_alarms_per_year, exceeded=True)
        heights, years = np.array(self.performance.rarities[chart]).T
        found = float(np.exp(np.interp(height, heights, np.log(years))))
        return Strength(min(found, _RAREST_YEARS), bool(height > heights[-1] + 1e-3 or found > _RAREST_YEARS))

    def summary(self) -> dict[str, Any]:
        """The main figures, flat, for JSON and CSV. Window and limits are the first binary chart's."""
        first, losses, figures = self.counts[0], self.loss_chart, self.performance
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
            "questions": ", ".join(self.questions),
            "seen_within_year": self.delay_at(first.shift).within_year,
            "time_in_episode": figures.time_in_episode,
            "chance_in_three_years": figures.chance_in_three_years,
            "promised": self.promise and self.promise.promised,
            "loss_window": losses and losses.window,
            "loss_limit": losses and losses.upper,
            "large_loss": self.levels.large_loss,
            "dependence": self.bet and self.bet.dependence,
        }


def lead_part(baseline: Record, settings: Settings) -> Record:
    """A promise rests on the whole of a baseline, and a count of signs on its scored returns."""
    if settings.has_promise:
        return baseline
    return replace(baseline[baseline.status == Status.SCORED.value], cash=None)


def hash_baseline(baseline: Record) -> str:
    digest = hashlib.sha256(baseline.dates.astype("<M8[D]").tobytes())
    digest.update(baseline.values.astype("<f8").tobytes())
    if baseline.cash is not None:
        digest.update(baseline.cash.astype("<f8").tobytes())
    return digest.hexdigest()[:16]
