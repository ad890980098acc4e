"""Has it passed its drawdown limit? That is a fact and no test, so it has no share of the false alarms."""

import math

import numpy as np

from fin_monitor.calibration.calibrate import Task, Watch, in_the_market
from fin_monitor.calibration.design import Delay, Design, Performance
from fin_monitor.calibration.flat_spells import spells_like
from fin_monitor.calibration.settings import PROMISE_YEARS, Settings
from fin_monitor.charts.chart import DOWN, Chart, Side
from fin_monitor.charts.drawdown import NEAR_SHARE, DrawdownChart
from fin_monitor.compounding import additive
from fin_monitor.data import Ints, Unit
from fin_monitor.exceptions import InputError
from fin_monitor.question import Answer, Course, Near, Question, Standing
from fin_monitor.questions.losses import since_its_peak
from fin_monitor.questions.promise.dependence import Dependence
from fin_monitor.questions.promise.promises import is_over_cash
from fin_monitor.record import Record
from fin_monitor.setting import Amount
from fin_monitor.words import percent, size

# The chance then has a standard error of about a point.
_RUNS = 2500


class Drawdown(Question):
    kind, rank, keys, sees = "drawdown", 30, ("max_drawdown",), "time"
    is_set_apart, is_a_test = True, False

    noun, flag = "Drawdown", "--max-drawdown"
    asks, asks_of_many = "Has it passed a drawdown limit?", "Are drawdown limits kept?"
    finding, together = "drawdown limit", "passed their drawdown limits"
    explanation = "It has fallen further from its highest point than its limit allows"

    def is_asked(self, settings: Settings) -> bool:
        return settings.max_drawdown is not None

    def check(self, settings: Settings) -> None:
        if self.is_asked(settings) and (
            (found := Amount.of(settings.max_drawdown)).is_over_cash or not found.number
        ):
            raise InputError(f"--max-drawdown takes a fall, such as 20%, not {settings.max_drawdown}.")

    def check_series(self, settings: Settings, unit: Unit, *, has_cash: bool) -> None:
        _limit(settings, unit)

    def terms(self, settings: Settings) -> object:
        return abs(Amount.of(settings.max_drawdown).number) if self.is_asked(settings) else None

    def watch(self, task: Task) -> Watch:
        chart = DrawdownChart(limit=_limit(task.settings, task.baseline.unit), unit=task.baseline.unit)
        steps = PROMISE_YEARS * task.problem.refits.year
        chance = _chance_when_healthy(task, chart, steps) if len(task.null.scaled) else None
        return Watch((chart,), Performance(0, 0, 0, 0, (), (), _RUNS * steps, chance_in_three_years=chance))

    def change_lengths(
        self, past: Record, design: Design, chart: Chart, side: Side, statistic: float
    ) -> Ints:
        """Back to the peak: the latest point that lies as high as the chart says."""
        assert isinstance(chart, DrawdownChart)
        depths = -np.cumsum(additive(past.values[::-1], past.unit))
        return np.array([np.argmax(depths >= chart.depth_at(statistic) * (1 - 1e-9)) + 1])

    def course(self, part: Record, design: Design, side: Side) -> Course:
        return since_its_peak(part, design)

    def passed(self, record: Record, settings: Settings) -> str | None:
        chart = DrawdownChart(limit=_limit(settings, record.unit), unit=record.unit)
        beyond = np.flatnonzero(record.depths() < -chart.depth_of(chart.limit) * (1 + 1e-9))
        return (
            f"It passed its drawdown limit of {chart.in_words(chart.limit)} on {record.day(beyond[0])}."
            if len(beyond)
            else None
        )

    def answer(self, standing: Standing) -> Answer:
        design = standing.design
        if (chart := _chart(design)) is None:
            return Answer()
        is_ruined = standing.history.is_ruined
        loss = 1.0 if is_ruined else max(chart.loss_at(standing.statistic_of(chart)[DOWN]), 0.0)
        now, limit = size(loss, design.unit), chart.in_words(chart.limit)
        is_near = (
            loss >= NEAR_SHARE * chart.limit and not is_ruined and (self.kind, "down") not in standing.open
        )
        figures = {"limit": chart.limit, "drawdown": 0.0 - loss, "chance_in_three_years": _chance(design)}
        return Answer(
            {"max_drawdown": figures},
            near=[Near(self.kind, f"{now} below its peak, and the limit is {limit}", loss / chart.limit)]
            * is_near,
            tiles=[(limit, "Drawdown limit", f"now {now} below its peak since monitoring began")],
            remarks=[self._how_often(design, chart)],
        )

    def heading(self, side: Side) -> str:
        return "Drawdown"

    def how_watched(self, design: Design) -> str:
        said = super().how_watched(design)
        return f"{said} {self._how_often(design, chart)}" if (chart := _chart(design)) else said

    def _how_often(self, design: Design, chart: DrawdownChart) -> str:
        if (chance := _chance(design)) is None:
            return f"The drawdown limit is {chart.in_words(chart.limit)}."
        share = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else percent(round(chance, 2))
        healthy = "keep this promise" if design.promise else "go on as in its baseline"
        return (
            f"The drawdown limit is {chart.in_words(chart.limit)}. Of series that {healthy}, {share} would pass it "
            "within three years."
        )

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        chart = _chart(design)
        return [("drawdown", chart.in_words(chart.limit), "", None)] if chart else []


QUESTION = Drawdown()


def _chart(design: Design) -> DrawdownChart | None:
    return next((chart for chart in design.charts if isinstance(chart, DrawdownChart)), None)


def _chance(design: Design) -> float | None:
    return design.performance.parts[Drawdown.kind].chance_in_three_years


def _limit(settings: Settings, unit: Unit) -> float:
    number, _, in_per_cent = Amount.of(given := settings.max_drawdown)
    if unit == "money" and in_per_cent:
        raise InputError(
            f"Profit and loss has no capital for --max-drawdown {given} to be a share of: give it in money, or read "
            "the file with --capital."
        )
    if unit != "money" and abs(number) >= 1:
        raise InputError(
            f"--max-drawdown {str(given).removesuffix('.0')} is 100% or more: write it as 20%, or 0.2."
        )
    return abs(number)


def _chance_when_healthy(task: Task, chart: DrawdownChart, steps: int) -> float:
    """On paths of the null model at the baseline's volatility, which earn the promise or else the baseline's mean."""
    lead, promise = task.lead, task.frozen
    returns, moves = additive(lead.values, lead.unit), in_the_market(lead)
    mean = float(returns.mean())
    if promise is not None:
        mean = (promise.promised if lead.unit == "money" else math.log1p(promise.promised)) / task.per_year
        mean += float(lead.cash.mean()) if lead.cash is not None and is_over_cash(task.settings) else 0.0
    null = task.null.tempered()
    noise = null.simulate(_RUNS * steps, task.seed + 3).values[: _RUNS * steps]
    if null.fit.model != "bootstrap":
        noise = Dependence.of(returns[moves]).imposed_on(noise)
    noise *= returns[moves].std(ddof=1) / noise.std()
    noise[spells_like(~moves, len(noise), task.seed)] = 0
    paths = np.cumsum((noise + mean).reshape(_RUNS, steps), axis=1)
    deepest = (np.maximum(np.maximum.accumulate(paths, axis=1), 0) - paths).max(axis=1)
    return float(np.mean(deepest > chart.depth_of(chart.limit)))
