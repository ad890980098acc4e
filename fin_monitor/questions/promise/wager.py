"""The bet that watches a promise: its scores, its stake and its threshold."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.choice import Charts, Problem, tune
from fin_monitor.calibration.flat_spells import Mask, spells_like
from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.calibration.runs import Runs
from fin_monitor.calibration.settings import PROMISE_YEARS
from fin_monitor.charts.bet import IDLE, WILD, Bet, Rule, Size, score
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import DOWN, Levels
from fin_monitor.charts.cusum import CLIP, threshold_for
from fin_monitor.charts.shortfall import MOST_STAKE, ShortfallChart
from fin_monitor.data import Floats, Ints
from fin_monitor.questions.promise.dependence import Dependence

_LEAST_STAKE, _NO_THRESHOLD, _NO_CLIP = 0.005, 200.0, 1e6
# Clipping moves the mean of skewed scores, and a shorter baseline cannot say by how much. Nor can it say how much
# its volatility varies.
_TELLING_BASELINE = 500
_PILOT = 1 << 15
# Observations a year, and how much of the size each leaves: it follows within some weeks, or half a year of months.
_DECAYS = (12, 52, 252), (0.8, 0.9, 0.94)
# A return is owed at any exposure, so the calm times of a strategy that varies its size must not weigh more.
_LEAST_SIZE_OF_A_RETURN = 0.75
# A change of size inside the baseline looks like varying volatility, and must not raise the promise much. So
# the variation is measured within parts of this many observations, and its effect is bounded.
_PART, _MOST_LIFT = 600, 1.35
# A strategy is likelier to be dead from its first day than to die on any other. The bet begins this far up, as ln W,
# for a fall of 1.5 in the Sharpe ratio or more; a lesser fall has a lower threshold, and begins lower in proportion.
_HEAD_START, _FULL_FALL = 1.1, 1.5


# Of the stake that makes W grow fastest at the floor. Less than all of it finds more within two or three years.
_CAUTION = 0.7


class Terms(NamedTuple):
    """The promise and its floor, a period: as Sharpe ratios, or as logarithms or money. ``error`` is the promise's."""

    is_ratio: bool
    promised: float
    floor: float
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Strategy:
    """What a baseline shows: its returns, as `bet.score` takes them, and which of them were ``idle``.

    The returns of ``paths`` are those of its time in the market, less their mean, once multiplied by ``scale``.
    """

    returns: Floats
    periods: Floats
    idle: Mask
    paths: Paths
    scale: float
    dependence: Dependence
    imposes_dependence: bool = True
    cash: Floats | None = None

    def noise(self, steps: int, seed: int) -> tuple[Floats, Mask]:
        values = self.scale * self.paths.simulate(steps, seed).values
        values = self.dependence.imposed_on(values) if self.imposes_dependence else values
        return values, spells_like(self.idle, len(values), seed)

    @property
    def own_noise(self) -> tuple[Floats, Mask]:
        return self.returns - self.returns[~self.idle].mean(), self.idle


@dataclass(frozen=True, eq=False)
class FairScores:
    """Paths of the scores of a strategy that keeps its promise exactly, and so earns ``mean`` a period."""

    strategy: Strategy
    bet: Bet
    mean: float

    def simulate(self, steps: int, seed: int) -> Path:
        scores = score(
            self.bet.rule, self.bet.size, _earning(self.mean, *self.strategy.noise(steps, seed))
        ).scores
        # The rule was made fair for the baseline, whose volatility the model only resembles.
        scores -= scores.mean()
        return Path(scores, scores.astype(np.float32))


class Wager(NamedTuple):
    """``fall`` is how far the scores fall if the strategy is at its floor, and ``refits`` has the error of the rule."""

    bet: Bet
    stake: float
    fall: float
    paths: FairScores
    refits: Refits


def make_wager(strategy: Strategy, terms: Terms, year: int, seed: int) -> Wager:
    noise, idle = strategy.own_noise
    sigma = float(np.std(_earning(0.0, noise, idle), ddof=1))
    mean, floor = (value * (sigma if terms.is_ratio else 1) for value in (terms.promised, terms.floor))
    is_telling = np.count_nonzero(~idle) >= _TELLING_BASELINE
    if not is_telling:
        noise, idle = strategy.noise(_PILOT, seed)
        noise -= noise[~idle].mean()
    kept = _earning(mean, noise, idle)

    active_sigma = sigma / math.sqrt(1 - strategy.idle.mean())
    rule = Rule(
        is_ratio=terms.is_ratio,
        promised=0.0 if terms.is_ratio else mean,
        decay=float(np.interp(math.log(year), np.log(_DECAYS[0]), _DECAYS[1])),
        least=active_sigma * (0.02 if terms.is_ratio else _LEAST_SIZE_OF_A_RETURN),
        clip=WILD,
        skew=0.0,
        activity=1 - float(strategy.idle.mean()),
    )
    memory = 1 / (1 - rule.decay)
    size = Size(active_sigma**2 * memory, memory, rule.activity)
    rule = rule._replace(activity=_usual_activity(rule, size, kept))
    size = size._replace(activity=rule.activity)
    if terms.is_ratio:
        rule = rule._replace(promised=_fair_multiple(rule, size, kept, idle, terms.promised))
    skew_error = 0.0
    if is_telling:
        rule, skew_error = _clipping(rule, size, kept)
    elif terms.is_ratio:
        # Where gains follow gains they meet a size that has just grown, and so score less than losses do.
        unfair = float(score(rule, size, kept).scores.mean())
        rule = rule._replace(promised=rule.promised + unfair / math.sqrt(rule.activity))

    fair = score(rule, size, kept).scores
    fall = float(fair.mean() - score(rule, size, _earning(floor, noise, idle)).scores.mean())
    fall, ratio = max(fall, 1e-4), strategy.dependence.ratio
    stake = round(min(max(_CAUTION * fall / float(fair.var()) / ratio, _LEAST_STAKE), MOST_STAKE), 5)
    bet = Bet(rule, score(rule, size, strategy.returns, strategy.periods, strategy.cash).after, ratio, sigma)
    error = math.hypot(terms.error * math.sqrt(ratio) * fall / (mean - floor), skew_error)
    bias = _luck(mean - floor, terms.error * math.sqrt(ratio)) * fall / (mean - floor)
    known = Levels(0.0, 0.0, 1.0, 0.0)
    refits = Refits(year, year, weight=0.0, known=known, promise_error=error, promise_bias=bias)
    return Wager(bet, stake, fall, FairScores(strategy, replace(bet, size=size), mean), refits)


def _luck(margin: float, error: float) -> float:
    """How much too high a promise from the record tends to be, given that one below the floor is refused.

    It is the mean of a truncated normal error, taken at a margin half an error smaller than the one seen, since
    that is too high as well.
    """
    if not error:
        return 0.0
    normal, t = NormalDist(), margin / error - 0.5
    return error * normal.pdf(t) / normal.cdf(t)


def _earning(mean: float, noise: Floats, idle: Mask) -> Floats:
    """Returns with that mean, all of which is earned in the market."""
    return np.where(idle, 0.0, noise + mean / (1 - idle.mean()))


def _usual_activity(rule: Rule, size: Size, returns: Floats) -> float:
    return float(np.mean(np.abs(returns) > IDLE * score(rule, size, returns).sizes))


def _fair_multiple(rule: Rule, size: Size, returns: Floats, idle: Mask, ratio: float) -> float:
    """The multiple of its recent size that a strategy with this Sharpe ratio earns.

    It exceeds the ratio where volatility varies: the ratio's σ is raised by the wild spells, and most days are calm.
    """
    sizes = score(rule, size, returns).sizes
    parts = np.array_split(np.arange(len(returns)), max(1, len(returns) // _PART))
    lifts = [
        returns[part].std() * np.mean(1 / sizes[part][~idle[part]]) for part in parts if not idle[part].all()
    ]
    return ratio * min(float(np.mean(lifts)) / math.sqrt(rule.activity), _MOST_LIFT)


def _clipping(rule: Rule, size: Size, returns: Floats) -> tuple[Rule, float]:
    """The rule with a clip, which finds a shortfall sooner under heavy tails; and the error of its ``skew``."""
    clipped = rule._replace(clip=CLIP)
    moved = score(clipped, size, returns).scores - score(rule, size, returns).scores
    skew, error = float(moved.mean()), float(moved.std() / math.sqrt(len(moved)))
    weight = skew**2 / (skew**2 + error**2) if skew else 0.0
    return clipped._replace(skew=weight * skew / rule.activity), error


def shortfall_chart(wager: Wager, problem: Problem, path: Path, alarms: float) -> ShortfallChart:
    spread = float(path.values.std()) * math.sqrt(wager.bet.dependence)
    yearly_fall = wager.fall / spread * math.sqrt(problem.refits.year)
    head_start = round(_HEAD_START * min(1.0, yearly_fall / _FULL_FALL), 3)
    chart = ShortfallChart(
        stake=wager.stake, clip=_NO_CLIP, threshold=_NO_THRESHOLD, head_start=head_start, wild=WILD
    )
    if problem.measure == "chance":
        return replace(chart, threshold=_threshold_for_chance(chart, problem, path))

    def plan(scale: float) -> Charts:
        threshold = round(wager.stake * spread * threshold_for(wager.fall / spread / 2, scale), 5)
        return (replace(chart, threshold=threshold, head_start=min(head_start, round(threshold / 3, 3))),)

    (tuned,) = tune(plan, problem.spacing, problem, problem.refits, path, alarms)
    assert isinstance(tuned, ShortfallChart)
    return tuned


def hit_rate(shift: float, size: int) -> CountChart:
    """A count that never signals. It shows how many returns were above the promise's median."""
    window = min(max(round(3.4 / shift**2), 12), size // 2)
    return CountChart(
        question="shortfall",
        direction="down",
        window=window,
        k=math.sqrt(window),
        lower=0,
        upper=window,
        shift=shift,
    )


def _threshold_for_chance(chart: ShortfallChart, problem: Problem, path: Path) -> float:
    """Until its first alarm the bet does not depend on its threshold, so each run's highest value settles it."""
    span = PROMISE_YEARS * problem.refits.year
    starts = np.arange(problem.refits.baseline, len(path.values) - span, span)
    highest = np.zeros(len(starts))

    def look(runs: Ints, statistics: Floats) -> None:
        highest[runs] = np.maximum(highest[runs], statistics[0, DOWN].max(axis=1))

    Runs((chart,), problem.refits, path, starts).advance(starts + span, steps=problem.refits.year, look=look)
    return round(math.log1p(np.quantile(highest, math.exp(-span / problem.spacing))), 5)
