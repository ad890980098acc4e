"""Is its VaR still right? Exceptions to a correct one are independent and have a known chance, so nothing is fitted."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, ClassVar

import numpy as np

from fin_monitor.calibration.design import Delay, Design
from fin_monitor.calibration.settings import OF_SHIFTS, Settings
from fin_monitor.charts.chart import Chart, Side
from fin_monitor.charts.exceptions import BEYOND, ExceptionChart
from fin_monitor.compounding import as_fractions
from fin_monitor.data import Ints
from fin_monitor.engine.state import State
from fin_monitor.engine.views import view_for
from fin_monitor.exceptions import InputError
from fin_monitor.finding import Course, Finding
from fin_monitor.panel import COLOURS, FAINT, INK, Line, Marks, Panel
from fin_monitor.question import Answer, Facts, Question
from fin_monitor.questions.var.figures import Figures
from fin_monitor.questions.var.findings import findings_of
from fin_monitor.questions.var.forecasts import (
    COLUMN,
    Forecasts,
    Terms,
    check_units,
    is_assumed,
    named_level,
    plainly,
    read_level,
    stated_level,
)
from fin_monitor.questions.var.watching import LONGEST_BUNCH, MULTIPLES, watch_exceptions
from fin_monitor.record import Record, View
from fin_monitor.setting import WATCHING, Setting, one_of
from fin_monitor.telling import course_from, scale_of
from fin_monitor.words import counted

CHANCE_A_YEAR = 0.05


def _read_column(value: object) -> str:
    if not str(value).strip():
        raise ValueError("takes the name of a column")
    return str(value)


class ValueAtRisk(Question):
    kind, rank, keys, leads = "var", 15, ("var",), True
    needs_baseline, is_set_apart = False, True
    ruin_kind = "losses"
    exports = "exceptions", ("date", "loss", "var", "ratio")
    settings: ClassVar = {
        COLUMN: Setting(
            _read_column,
            *("COLUMN", WATCHING, "Test the value at risk in this column of the file; or none."),
            is_column=True,
            displaces=OF_SHIFTS,
        ),
        "var_level": Setting(
            read_level,
            "P",
            WATCHING,
            "Its level: 0.99, 99% or 0.01. [default: as its column is named, or 0.99]",
        ),
        "var_dated": Setting(
            one_of("same", "before"),
            *(
                "same|before",
                WATCHING,
                "A forecast has the date that it is for, or the one before. [default: same]",
            ),
        ),
    }

    noun, flag = "VaR", "--var"
    asks = "Is its VaR still right?"
    finding, together = "VaR exceptions", "had too many VaR exceptions"
    explanation = "Its losses pass its VaR more often than a correct model allows"

    watch = staticmethod(watch_exceptions)

    def is_asked(self, settings: Settings) -> bool:
        return any(name == COLUMN for name, _ in settings.further)

    def check(self, settings: Settings) -> None:
        if self.is_asked(settings):
            settings.refuse_those_of_shifts("For a VaR the charts follow from its level")

    def check_record(self, history: Record, settings: Settings, *, is_relative: bool) -> None:
        if is_relative:
            raise InputError(
                "A VaR is judged on the series' own returns: give --benchmark none, or --var none."
            )
        if len(history) and np.isnan(history.inputs.get(COLUMN, np.nan)).all():
            column = dict(settings.further)[COLUMN]
            raise InputError(
                f'It has no VaR beside any return. Import a file with --var "{column}", or give --var none.'
            )
        stated = stated_level(history) if len(history) and is_assumed(settings) else None
        if stated not in (None, Terms.of(settings).level):
            raise InputError(
                f"Its file gives a level of {stated:g}. If that is the VaR's, give --var-level {stated:g}."
            )
        check_units(history, Forecasts.of(history, settings))

    def usual_spacing(self, year: int) -> float:
        return -year / math.log1p(-CHANCE_A_YEAR)

    def narrowed(self, values: dict[str, Any], sources: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """A level may be meant for other series, and so may the settings of shifts."""
        if values.get(COLUMN, "none") == "none":
            unmeant = set(self.settings)
        else:
            unmeant = set(OF_SHIFTS) - next(one for one in reversed(sources) if COLUMN in one).keys()
        return {name: value for name, value in values.items() if name not in unmeant}

    def terms(self, settings: Settings) -> object:
        return Terms.of(settings) if self.is_asked(settings) else None

    def first_row(self, history: Record, settings: Settings) -> int:
        return int(min(Forecasts.of(history, settings).rows, default=len(history)))

    def view(self, history: Record, design: Design) -> View:
        return Forecasts.of(history, design.settings).as_view(history)

    def normal_mean(self, design: Design) -> float:
        return 0.0

    def change_lengths(
        self, past: Record, design: Design, chart: Chart, side: Side, statistic: float
    ) -> Ints:
        """Back to the first exception in the window."""
        return np.array([chart.lookback - np.argmax(past.values[-chart.lookback :] <= BEYOND)])

    def headline(self, past: Record, stretch: Record, design: Design, chart: Chart, side: Side) -> str:
        return _exceptions_in(Forecasts.of(stretch, design.settings), design)

    def course(self, part: Record, design: Design, side: Side) -> Course:
        """The harm is what was lost beyond the VaR."""
        found = Forecasts.of(part, design.settings)
        beyond = np.zeros(len(part))
        beyond[found.rows] = np.where(found.exceptions, -(found.returns + found.var), 0.0)
        lost = plainly(float(beyond.sum()), part.unit, exact=True)
        fact = f"{lost} beyond its VaR, in {counted(int(found.exceptions.sum()), 'exception')}"
        return course_from(part, np.cumsum(beyond), _exceptions_in(found, design), fact, scale_of(design))

    def answer(self, facts: Facts) -> Answer:
        design, history = facts.design, facts.history
        if self.kind not in design.questions:
            return Answer()
        figures, column = _figures(design, history, facts.state), dict(design.settings.further)[COLUMN]
        findings = list(findings_of(figures, history, Forecasts.of(history, design.settings), column))
        if (self.kind, "down") in facts.open or history.is_ruined:
            findings = [replace(one, nearness=0.0) for one in findings]
            findings += self._episode(facts, figures)
        else:
            findings += self._near(facts, figures)
        return Answer(
            {"var": figures.as_json()},
            tiles=[
                (
                    figures.zone.capitalize(),
                    "Zone, our own" if figures.is_our_own else "Basel zone",
                    figures.lately,
                )
            ],
            findings=findings,
            remarks=figures.sentences(),
            in_short=figures.in_short,
            found={"var": figures},
        )

    def _episode(self, facts: Facts, figures: Figures) -> list[Finding]:
        """Each further exception renews it."""
        if (alarm := facts.last_alarm(self.kind, date.min)) is None:
            return []
        found = Forecasts.of(facts.history, facts.design.settings).from_row(
            facts.history.count_before(alarm.change_date)
        )
        fact, text = _against_expected(found, facts.design), f"{self.explanation} (flagged on {alarm.date})."
        return [
            Finding(
                self.kind,
                "alarm",
                "act",
                "VaR alarm",
                text,
                fact,
                is_episode=True,
                renewed=figures.last_exception,
            )
        ]

    def _near(self, facts: Facts, figures: Figures) -> Iterator[Finding]:
        design = facts.design
        exceptions = self.view(facts.history, design).values <= BEYOND
        for chart in _charts(design):
            if (count := int(exceptions[1 - chart.window :].sum())) == chart.upper > 1:
                fact = f"{count} exceptions in the last {counted(min(chart.window - 1, figures.window), design.period)}"
                yield Finding.near(
                    self.kind, "a VaR alarm", fact, "one more would raise an alarm", count / (count + 1)
                )
                return

    def warnings(self, design: Design) -> list[str]:
        if self.kind not in design.questions:
            return []
        column, terms, said = dict(design.settings.further)[COLUMN], Terms.of(design.settings), []
        days = re.search(r"(?i)(?<![\d.,])(\d\d?)[ -]?d(?:ays?)?(?![a-z])", column)
        if days and int(days[1]) != 1 and design.period == "day":
            said.append(
                f"Its VaR is named as one for {days[1]} days, not for one: give the column for one day."
            )
        if named_level(column) not in (None, terms.level):
            said.append(
                f'"{column}" is tested as a {terms.name}, which its name contradicts: check --var-level.'
            )
        return said

    def rows(self, design: Design, history: Record, state: State) -> list[dict[str, Any]]:
        return list(_figures(design, history, state).listed)

    def panels(self, design: Design, history: Record, start: int) -> list[Panel]:
        found, name = Forecasts.of(history, design.settings).from_row(start), Terms.of(design.settings).name
        is_money, x = history.unit == "money", history.dates.astype(np.float64)
        scale, what = (1, "Profit and loss") if is_money else (100, "Returns")
        var, marked = np.full(len(history), np.nan), found.rows[found.exceptions]
        var[found.rows], returns = -scale * found.var, scale * as_fractions(history.values, history.unit)
        return [
            Panel(
                f"{what} against the {name}",
                f"each {design.period}, in {'money' if is_money else 'per cent'}",
                f"{what} against the {name}, with {counted(len(marked), 'exception')} marked.",
                (min(x[start], x[-1] - 7), x[-1]),
                height=260,
                suffix="" if is_money else "%",
                lines=[Line(x[start:], returns[start:], FAINT, 0.7), Line(x[start:], var[start:], INK)],
                marks=[Marks(x[marked], returns[marked], "o", COLOURS["down"], size=6)],
                key=[("before", what.lower()), ("var", "the VaR, as a loss"), ("exception", "exception")],
            )
        ]

    def heading(self, side: Side) -> str:
        return "VaR"

    def summary(self, design: Design) -> dict[str, Any]:
        if self.kind not in design.questions:
            return {"var_level": None}
        of_shifts = ("centre", "shift", "shift_per_year") * (design.lead is self)
        return dict.fromkeys(of_shifts) | {"var_level": Terms.of(design.settings).level}

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        figures = design.performance.parts.get(self.kind, design.performance)
        first, *others = ((chart.name, f"0 to {chart.upper}") for chart in _charts(design))
        return [
            (*first, f"{MULTIPLES[1]:g} times the exceptions", figures.delays[1]),
            *((*one, "", None) for one in others),
        ]


QUESTION = ValueAtRisk()


def _charts(design: Design) -> list[ExceptionChart]:
    return [chart for chart in design.charts if isinstance(chart, ExceptionChart)]


def _figures(design: Design, history: Record, state: State) -> Figures:
    rows = view_for(history, design).rows
    return Figures.of(design, history, int(rows[-state.monitored]) if state.monitored else len(history))


def _against_expected(found: Forecasts, design: Design) -> str:
    count, size = int(found.exceptions.sum()), len(found.rows)
    expected = f"{float(f'{size * Terms.of(design.settings).p0:.2g}'):g}"
    return f"{counted(count, 'exception')} in {counted(size, design.period)} against {expected} expected"


def _exceptions_in(found: Forecasts, design: Design) -> str:
    count = int(found.exceptions.sum())
    worst = (
        f", the worst {-found.ratios.min():.1f} times the VaR" if count and found.ratios.min() < -1.05 else ""
    )
    days, bunch = np.flatnonzero(found.exceptions), _charts(design)[-1]
    spans = days[bunch.upper :] - days[: max(count - bunch.upper, 0)] + 1
    if count > bunch.upper + 1 and (span := int(spans.min())) <= min(bunch.window, LONGEST_BUNCH):
        worst = f", {bunch.upper + 1} of them within {counted(span, design.period)}{worst}"
    return _against_expected(found, design) + worst
