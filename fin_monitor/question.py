"""What every question provides. The rest of the package loops over them; docs/architecture.md shows how to add one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from fin_monitor.charts.change_dates import since_a_shift
from fin_monitor.charts.chart import Chart, Levels, Side
from fin_monitor.compounding import additive
from fin_monitor.data import Floats, Ints, Unit
from fin_monitor.finding import Course, Finding
from fin_monitor.panel import Panel
from fin_monitor.record import Record, View
from fin_monitor.setting import Setting
from fin_monitor.telling import course_from, moved, scale_of

if TYPE_CHECKING:
    from fin_monitor.calibration.calibrate import Task, Watch
    from fin_monitor.calibration.design import Delay, Design, Promise
    from fin_monitor.calibration.settings import Settings
    from fin_monitor.engine.alarm import Alarm
    from fin_monitor.engine.readings import Reading
    from fin_monitor.engine.state import State
    from fin_monitor.questions.promise.verdict import Verdict


class Facts(NamedTuple):
    """A series on one day. ``history`` is its record up to then, or only the latest part; ``since`` gives more.

    ``open`` has the question and side of each open episode. ``last_alarm`` takes a question, and a day to look after.
    Figures run from after the day ``start``, and the charts from after ``charted``, which is no earlier.
    """

    design: Design
    history: Record
    open: Collection[tuple[str, Side]]
    since: Callable[[date], Record]
    last_alarm: Callable[[str, date], Alarm | None]
    state: State
    start: date
    charted: date

    def statistic_of(self, chart: Chart) -> tuple[float, float]:
        return self.state.statistics[self.design.charts.index(chart)]


@dataclass(frozen=True)
class Answer:
    """Where a series stands on one question. ``json`` goes under the question's `keys` in the series' own.

    Its ``findings`` make the standing. A ``reading`` says how near a count is to an alarm. Each of ``tiles`` is
    a figure, its label and a remark. ``remarks`` are sentences for the terminal, ``in_short`` a few words for a table,
    and ``found`` is for its own part of a page.
    """

    json: Mapping[str, Any] = field(default_factory=dict)
    reading: Reading | None = None
    verdict: Verdict | None = None
    tiles: Sequence[tuple[str, str, str]] = ()
    findings: Sequence[Finding] = ()
    remarks: Sequence[str] = ()
    in_short: str | None = None
    found: Mapping[str, Any] = field(default_factory=dict)

    @property
    def near(self) -> list[str]:
        """The kinds of the questions that are close to an alarm, the closest first."""
        found = sorted((one for one in self.findings if one.nearness), key=lambda one: -one.nearness)
        return list(dict.fromkeys(one.question for one in found))

    def as_json(self) -> dict[str, Any]:
        keys = (key for question in every_question().values() for key in question.keys)
        return {key: self.json.get(key) for key in keys} | {"near": self.near}


class Question(ABC):
    """A module of `questions` holds one as ``QUESTION``. It has to give only its words and two methods.

    Of those that are asked, the first that ``leads`` does. It decides on the baseline and on when a refit is due,
    and the others run beside it.

    A question ``sees`` the "signs" of the scored returns, or all the "periods" of the design's cadence,
    or each return for the "time" that it spans. One that ``accepts_change`` compares a series with its own past: a
    refit waits for its episodes, and `calibrate` takes what it has found as the new normal.
    """

    kind: ClassVar[str]
    rank: ClassVar[int] = 100
    settings: ClassVar[Mapping[str, Setting]] = {}
    # Those that it adds to the JSON of every series, by default with null.
    keys: ClassVar[tuple[str, ...]] = ()
    leads: ClassVar[bool] = False
    sees: ClassVar[Literal["signs", "periods", "time"]] = "periods"
    accepts_change: ClassVar[bool] = False
    rests_on_model: ClassVar[bool] = False
    # A limit that the user sets is no test: its alarms are never false, and have no strength.
    is_a_test: ClassVar[bool] = True
    # Without a baseline, monitoring starts at `first_row`.
    needs_baseline: ClassVar[bool] = True
    # What `export` calls its `rows`, and their columns.
    exports: ClassVar[tuple[str, tuple[str, ...]] | None] = None
    # `status` says for how many series it is not asked.
    is_recommended: ClassVar[bool] = False
    # The kind of the alarm for ruin, where this question leads.
    ruin_kind: ClassVar[str] = ""

    # Its words. `finding`, `together` and `explanation` may hold {side}.
    noun: ClassVar[str]
    asks: ClassVar[str]
    flag: ClassVar[str]
    finding: ClassVar[str]
    together: ClassVar[str]
    explanation: ClassVar[str]
    # On a page its alarms have their side's colour and mark, unless they are set apart.
    is_set_apart: ClassVar[bool] = False

    # Settings.

    @abstractmethod
    def is_asked(self, settings: Settings) -> bool: ...

    def check(self, settings: Settings) -> None:
        """Raise InputError for settings that do not go together."""
        return

    def check_series(self, settings: Settings, unit: Unit, *, has_cash: bool) -> None:
        """Raise InputError for settings that do not suit a series."""
        return

    def check_record(self, history: Record, settings: Settings, *, is_relative: bool) -> None:
        """Raise InputError for inputs that cannot be right."""
        return

    def usual_spacing(self, year: int) -> float | None:
        """The observations between its false alarms if no target is given, and the one that leads has a figure too.

        Otherwise they share the default ARL0.
        """
        return None

    def narrowed(self, values: dict[str, Any], sources: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """The ``values`` of all sources, less those meant for other series. The first source is for all series."""
        return values

    def terms(self, settings: Settings) -> object:
        """If these change, the question starts afresh: its episodes end, and its evidence is dropped."""
        return None

    # The choice of its charts.

    def first_row(self, history: Record, settings: Settings) -> int:
        return 0

    def freeze(
        self,
        past: Record,
        baseline: Record,
        settings: Settings,
        previous: Design | None,
        stored: Sequence[Design],
    ) -> Promise | None:
        """What it keeps from one design to the next. ``previous`` has the same terms."""
        return None

    def can_watch(self, task: Task) -> bool:
        return True

    @abstractmethod
    def watch(self, task: Task) -> Watch:
        """Its charts for its share of the false alarms, and how they will perform."""

    def levels(self, levels: Levels, task: Task) -> Levels:
        """With those that it needs of every design, whether or not it is asked."""
        return levels

    # Monitoring. `scores`, `until_refit` and `normal_mean` concern the question that leads.

    def view(self, history: Record, design: Design) -> View | None:
        """What its charts read, if that is not returns."""
        return None

    def scores(self, design: Design, state: State, part: Record) -> tuple[Floats, State]:
        """What its charts read beside the returns of ``part``, and the state after them."""
        return np.empty(0), state

    def until_refit(self, design: Design, state: State, view: View, first: int) -> int:
        """The observations, from the one at ``first``, after which a refit is due."""
        return design.year - state.age

    def normal_mean(self, design: Design) -> float:
        """The mean return that an alarm is a departure from."""
        return design.mean if design.settings.centre == "median" else 0.0

    def judged(self, record: Record, settings: Settings) -> Record:
        """The returns of which its alarms speak."""
        return record

    def change_lengths(
        self, past: Record, design: Design, chart: Chart, side: Side, statistic: float
    ) -> Ints:
        """Quantiles of the observations from the change to the alarm."""
        reach = 3 * chart.lookback or 2 * design.year
        return since_a_shift((past.values[-reach:] - design.normal_mean) / design.sigma, side)

    def evidence(self, design: Design, of_chart: str) -> str:
        return of_chart

    # What a reader is told.

    def headline(self, past: Record, stretch: Record, design: Design, chart: Chart, side: Side) -> str:
        """The fact that raised an alarm. The chart saw ``past``. ``stretch`` is the record since the change."""
        return moved(stretch, design.period)

    def course(self, part: Record, design: Design, side: Side) -> Course:
        """Of an open episode, whose ``part`` of the record runs from its change up to today."""
        said, losses = moved(part, design.period), -np.cumsum(additive(part.values, part.unit))
        return course_from(part, losses, said, said, scale_of(design))

    def blindness(self, design: Design) -> str | None:
        """What its charts would miss that a reader expects them to see, as the end of a sentence."""
        return None

    def described(self, design: Design) -> str:
        """Its limits in the series' own terms."""
        return ""

    def answer(self, facts: Facts) -> Answer:
        """Called whether or not it is asked."""
        return Answer()

    def before_a_design(self, record: Record, settings: Settings) -> list[Finding]:
        """What is plain from the ``record`` since the start, though it is still too short for a baseline."""
        return []

    def rows(self, design: Design, history: Record, state: State) -> list[dict[str, Any]]:
        return []

    def panels(self, design: Design, history: Record, start: int) -> list[Panel]:
        """Figures of its own, from that row on."""
        return []

    def heading(self, side: Side) -> str:
        return self.finding.format(side=side).capitalize()

    def explain(self, side: Side, design: Design | None) -> str:
        return self.explanation.format(side=side)

    def how_watched(self, design: Design) -> str:
        if self.kind in design.questions:
            return f"Watched, but nearly blind: {what}." if (what := self.blindness(design)) else "Watched."
        return "Not watched yet: too few observations."

    def warnings(self, design: Design) -> list[str]:
        return []

    def summary(self, design: Design) -> dict[str, Any]:
        """Its columns in the table of designs, whether or not it is asked."""
        return {}

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        """For each chart that `calibrate` lists: its name, its limits, what it is tuned to, and its delay for that."""
        return [(chart.name, "", "", None) for chart in design.charts if chart.question == self.kind]

    @property
    def inputs(self) -> list[str]:
        return [name for name, setting in self.settings.items() if setting.is_column]


@cache
def every_question() -> Mapping[str, Question]:
    """By kind, in the order of their ranks."""
    package = import_module("fin_monitor.questions")
    found = [
        import_module(f"{package.__name__}.{one.name}").QUESTION for one in iter_modules(package.__path__)
    ]
    return {question.kind: question for question in sorted(found, key=lambda question: question.rank)}


def asked_by(settings: Settings) -> list[Question]:
    """The one that leads comes first."""
    found = (question for question in every_question().values() if question.is_asked(settings))
    return sorted(found, key=lambda question: not question.leads)


def answers_for(facts: Facts) -> Answer:
    """Those of all questions as one."""
    found = [question.answer(facts) for question in every_question().values()]
    return Answer(
        json={key: value for answer in found for key, value in answer.json.items()},
        reading=next((answer.reading for answer in found if answer.reading), None),
        verdict=next((answer.verdict for answer in found if answer.verdict), None),
        tiles=[tile for answer in found for tile in answer.tiles],
        findings=[one for answer in found for one in answer.findings],
        remarks=[one for answer in found for one in answer.remarks],
        in_short=next((answer.in_short for answer in found if answer.in_short), None),
        found={key: value for answer in found for key, value in answer.found.items()},
    )
