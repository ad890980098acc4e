"""Is it delivering what was promised? A bet against the promise, and a verdict from the record."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.design import Delay, Design, Promise
from fin_monitor.calibration.settings import OF_SHIFTS, PROMISE_CHANCE, PROMISE_YEARS, Settings
from fin_monitor.charts.bet import Size, score
from fin_monitor.charts.change_dates import SHIFTS, since_a_change
from fin_monitor.charts.chart import DOWN, Chart, Side
from fin_monitor.charts.episodes import NEVER
from fin_monitor.charts.shortfall import ShortfallChart
from fin_monitor.data import Floats, Ints, Unit
from fin_monitor.engine.readings import take_reading
from fin_monitor.engine.state import State
from fin_monitor.question import Answer, Course, Near, Outlook, Question, Standing
from fin_monitor.questions import shift
from fin_monitor.questions.promise import promises
from fin_monitor.questions.promise.cone import cone
from fin_monitor.questions.promise.judging import judge
from fin_monitor.questions.promise.stretches import against_the_promise, shortfall_of, shortfalls
from fin_monitor.questions.promise.watching import watch_promise
from fin_monitor.record import Record, View
from fin_monitor.telling import harm_of
from fin_monitor.words import amount

# Its design lasts a year by the calendar, with room for a month's end that a weekend moves.
_YEAR = timedelta(days=370)
_NEAR = 0.8
_PROMISES = {"target", "target_sharpe"}


class Shortfall(Question):
    kind = ruin_kind = "shortfall"
    rank, leads, sees, keys = 10, True, "time", ("target",)

    noun, flag = "Shortfall", "--target"
    asks, asks_of_many = "Is it keeping a promise?", "Are promises kept?"
    finding, together = "shortfall", "fell short"
    explanation = "It has fallen short of its promise by more than chance explains"

    check = staticmethod(promises.check)
    terms = staticmethod(promises.terms_of)
    judged = staticmethod(promises.judged_part)
    is_over_cash = staticmethod(promises.is_over_cash)
    watch = staticmethod(watch_promise)

    def is_asked(self, settings: Settings) -> bool:
        return settings.has_promise

    def usual_spacing(self, year: int) -> float:
        return -PROMISE_YEARS * year / math.log1p(-PROMISE_CHANCE)

    def check_series(self, settings: Settings, unit: Unit, *, has_cash: bool) -> None:
        promises.yearly_amounts(settings, unit)
        promises.check_cash(settings, is_known=has_cash)

    def narrowed(self, values: dict[str, Any], sources: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """A source that holds for series of both sorts may have settings for each.

        So a series with a promise takes those of shifts only from where it takes the promise, and one without
        takes no floor that is meant for all series.
        """
        values = {name: value for name, value in values.items() if (name, value) != ("target", "none")}
        if _PROMISES & values.keys():
            unmeant = set(OF_SHIFTS) - next(one for one in reversed(sources) if _PROMISES & one.keys()).keys()
        else:
            unmeant = {"floor"}.difference(*sources[1:])
        return {name: value for name, value in values.items() if name not in unmeant}

    def freeze(
        self,
        past: Record,
        baseline: Record,
        settings: Settings,
        previous: Design | None,
        stored: Sequence[Design],
    ) -> Promise:
        kept = (previous and previous.promise) or promises.as_frozen_by_1_1(stored, past, settings)
        return promises.make_promise(past, baseline, settings, kept)

    def scores(self, design: Design, state: State, part: Record) -> tuple[Floats, State]:
        if design.is_outdated:
            return shift.QUESTION.scores(design, state, part)
        scores, size = _bet_scores(design, state.size, part)
        return scores, replace(state, size=size)

    def until_refit(self, design: Design, state: State, view: View, first: int) -> int:
        if design.bet is None:
            return super().until_refit(design, state, view, first)
        inside = view.count_through(design.baseline_end + _YEAR)
        # The year is known to be over only when a later date has come, and each design scores something.
        return max(inside - first, int(state.age == 0)) if inside < len(view) else NEVER // 2

    def normal_mean(self, design: Design) -> float:
        return design.scoring.mean * design.sigma

    def change_lengths(
        self, past: Record, design: Design, chart: Chart, side: Side, statistic: float
    ) -> Ints:
        """Within the time since the bet was last at its floor, and with much of the shortfall in the stretch."""
        if design.promise is None or design.bet is None:
            return super().change_lengths(past, design, chart, side, statistic)
        assert isinstance(chart, ShortfallChart)
        promised, shifts = past.after(design.promise.after), 2 * SHIFTS**0.5 * design.counts[0].shift
        scores, periods = _bet_scores(design, None, promised)[0], promised.days * design.per_year / YEAR_DAYS
        lacking = np.where(np.arange(len(scores)) < chart.run_length(scores), shortfalls(promised, design), 0)
        possible = (lacking > 0) & (lacking >= lacking.max() / 2)
        return since_a_change(shifts * (-scores[::-1] - periods[::-1] * shifts / 2), possible)

    def headline(self, past: Record, stretch: Record, design: Design, chart: Chart, side: Side) -> str:
        return against_the_promise(stretch, design)

    def course(self, part: Record, design: Design, side: Side) -> Course:
        harm = harm_of(shortfall_of(part, design), design)
        return Course(part.day(0), against_the_promise(part, design), harm, harm)

    def evidence(self, design: Design, of_chart: str) -> str:
        assert design.promise is not None
        if design.settings.target_sharpe is not None:
            return f"a ratio of {design.promise.sharpe:g} to its volatility was promised, and {of_chart}"
        cash = "cash " * promises.is_over_cash(design.settings)
        return f"{cash}{amount(design.promise.promised, design.unit)} a year was promised, and {of_chart}"

    def answer(self, standing: Standing) -> Answer:
        if (promise := standing.design.promise) is None:
            return Answer()
        design, is_open = standing.design, (self.kind, "down") in standing.open
        alarm = standing.last_alarm(self.kind, promise.after)
        share = design.charts[0].nearness(standing.state.statistics[0][DOWN], "down")
        is_near = share >= _NEAR and not is_open and not standing.history.is_ruined
        verdict = judge(design, standing.since(promise.after), in_episode=is_open, alarm=alarm)
        near = Near(
            self.kind,
            f"the evidence of a shortfall is at {min(share, 0.99):.0%} of what raises an alarm",
            share,
        )
        return Answer({"target": verdict.as_json()}, take_reading(standing), verdict, near=[near] * is_near)

    def summary(self, design: Design) -> dict[str, Any]:
        return {"promised": design.promise and design.promise.promised}

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        promise, unit = design.promise, design.unit
        assert promise is not None
        fall = f"a fall from {amount(promise.promised, unit)} a year to {amount(promise.floor, unit)}"
        if design.settings.target_sharpe is not None:
            fall = f"a fall of the ratio from {promise.sharpe:g} to {promise.sharpe - promise.gap:z.1f}"
        return [(design.charts[0].name, "", fall, design.performance.delays[0])]

    def outlook(self, design: Design, history: Record) -> Outlook | None:
        assert design.promise is not None
        if not 0 < len(part := history.after(design.promise.after)) < len(history):
            return None
        over_cash = promises.is_over_cash(design.settings)
        return Outlook(
            "Against the promise",
            part.less_cash() if over_cash else part,
            "cash" if over_cash else None,
            *cone(design, history),
            keys=("the promise", "9 in 10 that keep it are here at any one time"),
        )


QUESTION = Shortfall()


def _bet_scores(design: Design, size: Size | None, part: Record) -> tuple[Floats, Size]:
    """Without a ``size``, from that after the baseline."""
    assert design.bet is not None
    returns, cash = (
        promises.bet_returns(part, design.settings),
        promises.cash_taken_off(part, design.settings),
    )
    periods = part.days * design.per_year / YEAR_DAYS
    scores, _, after = score(design.bet.rule, size or design.bet.size, returns, periods, cash)
    return scores, after
