"""Has it passed its drawdown limit? That is a fact and no test, so it has no share of the false alarms."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from fin_monitor.calibration.calibrate import Task, Watch, in_the_market
from fin_monitor.calibration.design import Delay, Design, Performance
from fin_monitor.calibration.flat_spells import spells_like
from fin_monitor.calibration.settings import PROMISE_YEARS, Settings
from fin_monitor.charts.chart import DOWN, Chart, Side
from fin_monitor.charts.drawdown import NEAR_SHARE, DrawdownChart
from fin_monitor.compounding import additive, from_additive
from fin_monitor.data import Ints, Unit
from fin_monitor.exceptions import InputError
from fin_monitor.finding import Course, Finding
from fin_monitor.question import Answer, Facts, Question
from fin_monitor.questions.promise.dependence import Dependence
from fin_monitor.questions.promise.promises import is_over_cash
from fin_monitor.record import Record
from fin_monitor.setting import Amount
from fin_monitor.telling import scale_of, since_its_peak
from fin_monitor.words import percent, period, size

# The chance then has a standard error of about a point.
_RUNS = 2500


class Drawdown(Question):
    kind, rank, keys, sees = "drawdown", 30, ("max_drawdown",), "time"
    is_set_apart, is_a_test = True, False

    noun, flag = "Drawdown", "--max-drawdown"
    asks = "Has it passed a drawdown limit?"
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
        chart = _chart(design)
        assert chart is not None
        return _course(part, chart, design.period, scale_of(design))

    def before_a_design(self, record: Record, settings: Settings) -> list[Finding]:
        chart = DrawdownChart(limit=_limit(settings, record.unit), unit=record.unit)
        return list(self._of_the_record(record, chart, period(len(record) / record.years)))

    def answer(self, facts: Facts) -> Answer:
        design = facts.design
        if (chart := _chart(design)) is None:
            return Answer()
        loss = 1.0 if facts.history.is_ruined else max(chart.loss_at(facts.statistic_of(chart)[DOWN]), 0.0)
        figures = {"limit": chart.limit, "drawdown": 0.0 - loss, "chance_in_three_years": _chance(design)}
        findings = [] if facts.history.is_ruined else list(self._findings(facts, chart, loss))
        return Answer({"max_drawdown": figures}, findings=findings, remarks=[self._how_often(design, chart)])

    def _findings(self, facts: Facts, chart: DrawdownChart, loss: float) -> Iterator[Finding]:
        alarm, limit = facts.last_alarm(self.kind, facts.start), chart.in_words(chart.limit)
        if alarm and (self.kind, "down") in facts.open:
            yield replace(self._passed(chart, loss, alarm.date), is_episode=True)
        elif chart.is_passed_by(loss):
            # The limit is newer than the last return, and its alarm comes with the next.
            yield from self._of_the_record(
                facts.since(facts.start).after(facts.start), chart, facts.design.period
            )
        elif loss >= NEAR_SHARE * chart.limit:
            fact = f"{size(loss, chart.unit)} below its peak"
            yield Finding.near(self.kind, "its limit", fact, f"the limit is {limit}", loss / chart.limit)
        elif alarm:
            text = f"It passed its limit on {alarm.date}, and is back within it."
            yield Finding(self.kind, "within", "fine", "back within its limit", text)

    def _of_the_record(self, record: Record, chart: DrawdownChart, period: str) -> Iterator[Finding]:
        """A limit that has been passed since the start, with no alarm to show for it yet."""
        depths = -record.depths()
        if not len(beyond := np.flatnonzero(depths > chart.depth_of(chart.limit) * (1 + 1e-9))):
            return
        calm = np.flatnonzero(depths[: beyond[-1]] <= chart.depth_of(NEAR_SHARE * chart.limit))
        loss, first = -from_additive(-depths[-1], chart.unit), int(beyond[beyond > calm.max(initial=-1)][0])
        peak = int(np.flatnonzero(depths[:first] == 0).max(initial=-1))
        course = _course(
            record[peak + 1 :], chart, period, 1 / chart.limit / 10 if chart.unit == "money" else 1.0
        )
        found = replace(
            self._passed(chart, loss, record.day(first)),
            course=course,
            harm=course.harm,
            nearness=loss / chart.limit,
        )
        yield found if chart.is_passed_by(loss) else replace(found, grade="watch", asks_a_look=True)

    def _passed(self, chart: DrawdownChart, loss: float, day: date) -> Finding:
        limit, now = chart.in_words(chart.limit), f"{chart.loss_in_words(loss)} below its peak"
        is_past = chart.is_passed_by(loss)
        return Finding(
            self.kind,
            "limit",
            "act",
            "past its limit" if is_past else "passed its limit",
            f"It passed its drawdown limit of {limit} on {day}, and is {'' if is_past else 'back within it, '}{now}.",
            f"{now}, limit {limit}",
            since=day,
            about=f"limit of {limit} on {day}",
            is_easing=not is_past,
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


def _course(part: Record, chart: DrawdownChart, period: str, scale: float) -> Course:
    """To fall by half the limit again is much worse, however small the limit."""
    return since_its_peak(part, period, scale)._replace(step=chart.depth_of(chart.limit) / 2)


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
