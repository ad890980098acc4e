"""A design: the charts for one series, what they rest on, and how they will perform. Never changed once made.

Designs are stored as JSON under these field names. A field may be added, with a default; none may go.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.settings import MIN_ARL, Settings
from fin_monitor.charts.bet import Bet
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Chart, Levels
from fin_monitor.charts.volatility import Volatility, filter_variances
from fin_monitor.data import Floats, Ints, Status, Unit
from fin_monitor.question import Question, asked_by, every_question
from fin_monitor.record import Record
from fin_monitor.words import duration, period, rounded

# A rarer figure would rest on the null model's far tail, which no baseline pins down.
_RAREST_YEARS = 500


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
            "none": "none is needed",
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
class Performance:
    """Figures from fresh simulation of the whole procedure, all charts together.

    ``rarities`` has for each chart ascending heights of its statistic, with the years between the times that
    chance takes it so far. ``chance_in_three_years`` is that of a false alarm, and is stated under a promise.
    ``parts`` has the figures of each question that does not lead, and ``lead_chance`` is then the chance for that which
    does.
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
    chance_in_three_years: float | None = None
    parts: dict[str, "Performance"] = field(default_factory=dict)
    lead_chance: float | None = None

    def alarms_by(self, observations: float, per_year: float) -> float:
        """The mean false alarms in so many observations from the start of monitoring."""
        spans, alarms = zip((0, 0.0), *self.early_alarms, strict=True)
        steady = self.false_alarms_per_year / per_year * max(0, observations - spans[-1])
        return float(np.interp(observations, spans, alarms) + steady)


@dataclass(frozen=True)
class Promise:
    """It holds for the observations after ``after``, where a baseline of ``size`` ended.

    ``promised`` and ``floor`` are compounded returns a year, or money. ``sharpe`` is the promise, and ``gap`` its
    distance from the floor, in that baseline's yearly standard deviations. A promise of a ratio is ``sharpe``, and
    ``promised`` is only what that came to at the baseline's size.

    A promise that was read from the record is missed by a strategy that never changes: ``yearly_error`` is that
    standard error, for independent returns. Version 1.1 kept it an observation, as ``error``.
    """

    after: date
    size: int
    promised: float
    floor: float
    sharpe: float
    gap: float
    error: float = 0.0
    yearly_error: float = 0.0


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
    1.1 have neither: their promises were judged on the scored returns, by ``scoring``. ``earlier_windows`` are those
    that it was offered from the design before.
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
    earlier_windows: tuple[tuple[str, int], ...] = ()

    @property
    def questions(self) -> tuple[str, ...]:
        """The kinds of those that it has charts for."""
        return tuple(dict.fromkeys(chart.question for chart in self.charts))

    @property
    def lead(self) -> Question:
        return every_question()[self.charts[0].question]

    @property
    def asked(self) -> list[Question]:
        return [every_question()[kind] for kind in self.questions]

    @property
    def is_outdated(self) -> bool:
        """Whether it is one of version 1.1 that judges a promise on the scored returns."""
        return self.promise is not None and self.bet is None

    @property
    def normal_mean(self) -> float:
        return self.lead.normal_mean(self)

    @property
    def year(self) -> int:
        """The observations after which a refit is due."""
        return max(1, round(self.per_year))

    @property
    def counts(self) -> tuple[CountChart, ...]:
        """Those of the question that leads. Every design has one."""
        found = (chart for chart in self.charts if chart.question == self.charts[0].question)
        return tuple(chart for chart in found if isinstance(chart, CountChart))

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
        if (settings.false_alarms_per_year or 0) > self.per_year / MIN_ARL:
            found.append(
                f"Its share of the budget, {rounded(settings.false_alarms_per_year or 0)} false alarms a year, is "
                f"more than a chart can use. It is held to one in {MIN_ARL} {self.period}s."
            )
        figures = self.performance
        if figures.false_alarms_per_year - 3 * figures.false_alarms_se > 1.25 * (
            settings.false_alarms_per_year or math.inf
        ):
            found.append(
                "Its charts cannot keep to their share of the budget. The stated rate is the true one."
            )
        found += [
            f"At so few false alarms, {question.noun.lower()} alarms are nearly blind: {what}. A lower --arl0, "
            "or a larger budget, would see more."
            for question in self.asked
            if (what := question.blindness(self))
        ]
        return (*found, *(text for question in every_question().values() for text in question.warnings(self)))

    @property
    def model_warnings(self) -> tuple[str, ...]:
        return self.null.warnings if any(question.rests_on_model for question in self.asked) else ()

    def annual(self, shift: float) -> float:
        """A shift in σ an observation as a return a year."""
        return shift * self.sigma * self.per_year

    def delay_at(self, shift: float) -> Delay:
        return next(delay for delay in self.performance.delays if delay.shift == shift)

    def expected_false_alarms(self, observations: int, question: str | None = None) -> float:
        """At the steady rate; of one question, or of all."""
        return self._part(question, lambda one: one.false_alarms_per_year * observations / self.per_year)

    def start_excess(self, observations: int, question: str | None = None) -> float:
        """How many more false alarms than the steady rate gives fall in the first observations monitored."""
        early = self._part(question, lambda one: one.alarms_by(observations, self.per_year))
        return early - self.expected_false_alarms(observations, question)

    def expected_lately(self, days: float, monitored: float) -> float:
        """The false alarms of the last ``days``, after so many observations of monitoring.

        A series may start with its count already outside the limits, so hundreds that are added at once alarm
        together with no market move behind it.
        """
        before = max(0.0, monitored - max(1.0, self.per_year * days / YEAR_DAYS))
        alarms_by = self.performance.alarms_by
        return alarms_by(monitored, self.per_year) - alarms_by(before, self.per_year)

    def _part(self, question: str | None, figure: Callable[[Performance], float]) -> float:
        parts = self.performance.parts
        if question == self.lead.kind:
            return figure(self.performance) - sum(map(figure, parts.values()))
        return (
            figure(self.performance)
            if question is None
            else figure(parts[question])
            if question in parts
            else 0.0
        )

    def strength(self, chart: int, height: float) -> Strength:
        """How seldom chance takes chart number ``chart`` to this height."""
        # Designs of the first release know only how seldom any alarm comes, and so do charts that are not simulated.
        if not any(self.performance.rarities[chart : chart + 1]):
            return Strength(1 / (self.performance.false_alarms_per_year or 1 / _RAREST_YEARS), exceeded=True)
        heights, years = np.array(self.performance.rarities[chart]).T
        found = float(np.exp(np.interp(height, heights, np.log(years))))
        return Strength(min(found, _RAREST_YEARS), bool(height > heights[-1] + 1e-3 or found > _RAREST_YEARS))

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
            "questions": ", ".join(self.questions),
            "seen_within_year": self.delay_at(first.shift).within_year,
            "time_in_episode": figures.time_in_episode,
            "chance_in_three_years": figures.chance_in_three_years,
        } | {name: value for one in every_question().values() for name, value in one.summary(self).items()}


def lead_part(baseline: Record, settings: Settings) -> Record:
    """What the question that leads sees of it."""
    if asked_by(settings)[0].sees != "signs":
        return baseline
    return replace(baseline[baseline.status == Status.SCORED.value], cash=None)


def hash_baseline(baseline: Record) -> str:
    digest = hashlib.sha256(baseline.dates.astype("<M8[D]").tobytes())
    # Adding zero turns -0.0 into 0.0, as SQLite does. The hash is a seed, and must not tell a home from a file.
    digest.update((baseline.values + 0.0).astype("<f8").tobytes())
    if baseline.cash is not None:
        digest.update(baseline.cash.astype("<f8").tobytes())
    return digest.hexdigest()[:16]
