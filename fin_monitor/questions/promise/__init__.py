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
from fin_monitor.finding import Course, Finding
from fin_monitor.question import Answer, Facts, Question
from fin_monitor.questions import shift
from fin_monitor.questions.promise import promises
from fin_monitor.questions.promise.findings import findings_of, half_lost
from fin_monitor.questions.promise.judging import judge
from fin_monitor.questions.promise.stretches import against_the_promise, course_of, shortfalls
from fin_monitor.questions.promise.watching import watch_promise
from fin_monitor.record import Record, View
from fin_monitor.words import amount

# Its design lasts a year by the calendar, with room for a month's end that a weekend moves.
_YEAR = timedelta(days=370)
_NEAR = 0.8
_PROMISES = {"target", "target_sharpe"}


class Shortfall(Question):
    kind = ruin_kind = "shortfall"
    rank, leads, sees, keys = 10, True, "time", ("target",)

    noun, flag = "Shortfall", "--target"
    asks = "Is it keeping a promise?"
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
        return course_of(part, design)

    def evidence(self, design: Design, of_chart: str) -> str:
        assert design.promise is not None
        if design.settings.target_sharpe is not None:
            return f"a ratio of {design.promise.sharpe:g} to its volatility was promised, and {of_chart}"
        cash = "cash " * promises.is_over_cash(design.settings)
        return f"{cash}{amount(design.promise.promised, design.unit)} a year was promised, and {of_chart}"

    def before_a_design(self, record: Record, settings: Settings) -> list[Finding]:
        return [half] if (half := half_lost(record)) else []

    def answer(self, facts: Facts) -> Answer:
        if (promise := facts.design.promise) is None:
            return Answer()
        design, is_open = facts.design, (self.kind, "down") in facts.open
        # A promise that was there from the first holds from the start, though its chart had to wait for a baseline.
        start = facts.start if promise.after == facts.charted else promise.after
        history, alarm = facts.since(start), facts.last_alarm(self.kind, promise.after)
        verdict = judge(design, history, start, in_episode=is_open, alarm=alarm)
        whole = course_of(part, design) if len(part := history.after(start)) else None
        findings = [] if verdict.ruined else list(findings_of(verdict, part, whole, in_episode=is_open))
        share = design.charts[0].nearness(facts.state.statistics[0][DOWN], "down")
        if share >= _NEAR and not is_open and not verdict.ruined:
            rest = f"is at {min(share, 0.99):.0%} of what raises an alarm"
            findings.append(
                Finding.near(self.kind, "a shortfall", "the evidence of a shortfall has grown", rest, share)
            )
        return Answer({"target": verdict.as_json()}, take_reading(facts), verdict, findings=findings)

    def summary(self, design: Design) -> dict[str, Any]:
        return {"promised": design.promise and design.promise.promised}

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        promise, unit = design.promise, design.unit
        assert promise is not None
        fall = f"a fall from {amount(promise.promised, unit)} a year to {amount(promise.floor, unit)}"
        if design.settings.target_sharpe is not None:
            fall = f"a fall of the ratio from {promise.sharpe:g} to {promise.sharpe - promise.gap:z.1f}"
        return [(design.charts[0].name, "", fall, design.performance.delays[0])]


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
