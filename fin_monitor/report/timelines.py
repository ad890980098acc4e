"""A series through time: its growth, its charts between their limits, and its volatility."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.compounding import additive, from_additive
from fin_monitor.data import Floats
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.backtest import Backtest
from fin_monitor.engine.replay import Period
from fin_monitor.engine.traces import ChartHistory, trace_charts
from fin_monitor.panel import (
    COLOURS,
    DASHED,
    FAINT,
    INK,
    MARKERS,
    MUTED,
    Band,
    Figure,
    Line,
    Marks,
    Panel,
    Spans,
)
from fin_monitor.questions.promise.cone import Cone, cone
from fin_monitor.questions.promise.verdict import Verdict
from fin_monitor.record import Record, months_from
from fin_monitor.report.volatility import baseline_volatility, realised_volatility
from fin_monitor.report.wording import day, signed
from fin_monitor.words import counted, period, uncapitalised

_RECENT_YEARS = 3
_RECENT_OBSERVATIONS = 60
# Growth that spans more than this factor gets a log scale, or its early years would look flat.
_LINEAR_RANGE, _LOG_RANGE = 4, 1e8


@dataclass(frozen=True)
class Timeline:
    """Figures that share their dates."""

    title: str
    first: date
    last: date
    figures: tuple[Figure, ...]


@dataclass(eq=False)
class Story:
    """A series, its designs and its alarms."""

    symbol: str
    benchmark: str | None
    history: Record
    periods: Sequence[Period]
    alarms: Sequence[Alarm]
    verdict: Verdict | None = None

    def __post_init__(self) -> None:
        # A picture from the start needs the day before it.
        self.history = self.history.reaching(self.verdict.since if self.verdict else date.max)

    @classmethod
    def of(cls, backtest: Backtest) -> "Story":
        subject = backtest.subject
        return cls(
            subject.symbol,
            subject.against,
            subject.history,
            backtest.periods,
            backtest.alarms,
            backtest.target,
        )

    @cached_property
    def designs(self) -> list[Design]:
        return [one.design for one in self.periods]

    @cached_property
    def per_year(self) -> float:
        return self.designs[-1].per_year if self.designs else observations_per_year(self.history.dates)

    @cached_property
    def charts(self) -> list[ChartHistory]:
        """A count that cannot alarm is left out."""
        found = trace_charts(self.history, self.periods)
        return [
            one for one in found if not (np.nan_to_num(one.lower) == 0).all() or not np.isnan(one.upper).all()
        ]

    @cached_property
    def outlook(self) -> Cone | None:
        return cone(self.designs[-1], self.history, self.verdict) if self.verdict else None


@dataclass(frozen=True, eq=False)
class _View:
    """A story from position ``start`` on."""

    story: Story
    start: int

    @cached_property
    def x(self) -> Floats:
        return self.story.history.dates[self.start :].astype(np.float64)

    @cached_property
    def alarms(self) -> list[tuple[Alarm, int, int]]:
        """Those whose episode reaches into the view, with the positions of its beginning and its end."""
        found = [
            (one, self.position(one.date), self.position(one.end_date or date.max))
            for one in self.story.alarms
        ]
        return [one for one in found if one[2] >= 0]

    @cached_property
    def span(self) -> str:
        history = self.story.history
        return f"from {day(history.day(self.start))} to {day(history.day(-1))}"

    def position(self, when: date) -> int:
        """Within the view; negative before it."""
        return self.story.history.count_through(when) - 1 - self.start

    def panel(self, title: str, units: str, alt: str, height: int = 200) -> Panel:
        return Panel(title, units, alt, (min(self.x[0], self.x[-1] - 7), self.x[-1]), height)


def draw_timelines(story: Story) -> list[Timeline]:
    """The time that has an outlook or else recent years first, then the whole history, unless it is much the same."""
    from fin_monitor.report.drawing import for_page

    history = story.history
    if len(history) < 2:
        return []
    years = max(_RECENT_YEARS, round(_RECENT_OBSERVATIONS / story.per_year))
    recent = len(history.after(months_from(history.day(-1), -12 * years)))
    parts = {}
    if story.outlook is not None:
        parts["Against the promise"] = main_panels(story)
    elif len(history) > 1.5 * recent:
        parts[f"The last {years} years"] = _panels(_View(story, len(history) - recent))
    whole = _View(story, 0)
    parts["The whole history"] = [
        *(_panels(whole) if story.outlook is None else [_growth(whole)]),
        *_volatility(whole),
    ]
    return [
        Timeline(
            title,
            history.day(history.count_before(_day(panels[0].x_range[0]))),
            history.day(-1),
            tuple(for_page(panels)),
        )
        for title, panels in parts.items()
    ]


def main_panels(story: Story) -> list[Panel]:
    """Growth and the charts: within the outlook if there is one, or else over the whole history."""
    if story.outlook is None:
        return _panels(_View(story, 0))
    view = _View(story, len(story.history) - len(story.outlook.record) - 1)
    return _panels(view, story.outlook)


def _day(number: float) -> date:
    return date.fromordinal(date(1970, 1, 1).toordinal() + int(number))


def _panels(view: _View, outlook: Cone | None = None) -> list[Panel]:
    story = view.story
    asked = story.designs[-1].asked if story.designs else ()
    own = [
        panel for question in asked for panel in question.panels(story.designs[-1], story.history, view.start)
    ]
    return [*own, _growth(view, outlook), *filter(None, (_chart(view, chart) for chart in story.charts))]


def _growth(view: _View, outlook: Cone | None = None) -> Panel:
    story, unit = view.story, view.story.history.unit
    part = outlook.record if outlook else story.history[view.start + 1 :]

    def summed(record: Record) -> Floats:
        return np.concatenate(([0.0], np.cumsum(additive(record.values, unit))))

    def shown(sums: Floats) -> Floats:
        return sums if unit == "money" else 100 * np.exp(np.clip(sums, -30, 30))

    sums, against = summed(part), "cash" if outlook and outlook.over_cash else story.benchmark
    relative = f" relative to {against}" if against else ""
    title, values = (
        "Cumulative profit and loss" if unit == "money" else f"Growth of 100{relative}",
        shown(sums),
    )
    panel = view.panel(
        title,
        "in money" if unit == "money" else "the returns, compounded",
        f"{title} for {story.symbol} {view.span}: {signed(from_additive(sums[-1], unit), unit)} in all, "
        f"with {counted(len(view.alarms), 'episode')} shaded.",
        260 if outlook else 220,
    )
    highest, lowest = values.max(), values.min()
    if outlook:
        steps, (low, middle, high) = outlook.steps, map(shown, (outlook.low, outlook.promised, outlook.high))
        panel.bands.append(Band(view.x[steps], low, high))
        panel.lines.append(Line(view.x[steps], middle, MUTED, dashes=DASHED))
        panel.key += [("limit", "the promise"), ("cone", "9 in 10 that keep it are here at any one time")]
        highest, lowest = max(highest, high.max()), min(lowest, low.min())
    if part.doubts and story.designs and part.doubts[-1] > story.designs[0].baseline_end:
        real, first = shown(summed(part.if_doubts_are_real())), part.count_before(part.doubts[0])
        panel.lines.append(Line(view.x[first:], real[first:], COLOURS["down"], 0.9))
        panel.key.append(("doubt", "if the move in doubt is real"))
        highest, lowest = max(highest, real.max()), min(lowest, real.min())
    # Nothing has no place on a log scale.
    if unit != "money" and _LINEAR_RANGE * lowest < highest < _LOG_RANGE * lowest:
        panel.logarithmic, panel.units = True, f"{panel.units}; log scale"
    _add_line(panel, view, values, mark_baseline=not outlook)
    if changes := [at for alarm, _, _ in view.alarms if (at := view.position(alarm.change_date)) >= 0]:
        panel.marks.append(Marks(view.x[changes], values[changes], "o", "white", INK))
    _add_alarms(panel, view, [values])
    panel.key += [("change", "estimated change date")] * bool(changes)
    return panel


def _chart(view: _View, trace: ChartHistory) -> Panel | None:
    window, chart, unit = trace.window[view.start :], trace.chart, period(view.story.per_year)
    known = np.flatnonzero(~np.isnan(window))
    if not len(known):
        return None
    shortest, longest = int(window[known].min()), int(window[known].max())
    units, last = chart.units(unit), f"{trace.lines[0, view.start + known[-1]]:.0f}"
    if shortest != longest:
        units += f", % of the window ({shortest} to {longest} {unit}s, set at each refit)"
    elif longest:
        units += f" among the last {longest}"
    alt = f"{chart.title} for {view.story.symbol} {view.span}, ending at {last}"
    panel = view.panel(chart.title, units, alt + (f" of {chart.lookback}." if longest else "."), 180)
    # Counts in windows of different lengths would jump at each refit; as shares they line up.
    scale, panel.suffix = (100 / window, "%") if shortest != longest else (1.0, "" if longest else "%")
    _add_level(panel, view, trace.middle[view.start :] * scale, faint=True)
    for limit in (trace.lower, trace.upper):
        _add_level(panel, view, limit[view.start :] * scale)
    lines = [line[view.start :] * scale for line in trace.lines if not np.isnan(line).all()]
    for line in lines:
        _add_line(panel, view, line, mark_baseline=bool(longest))
    panel.key += [
        ("limit", "limit" + "s" * (len(chart.sides) - 1)),
        *[("middle", "centre line")] * bool(longest),
    ]
    _add_alarms(panel, view, lines, trace)
    return panel


def _volatility(view: _View) -> list[Panel]:
    story, unit = view.story, view.story.history.unit
    window = max(12, round(story.per_year / 4))
    history = story.history
    if len(history) <= window + 1:
        return []
    realised, scale = (
        realised_volatility(history.values, history.days, window),
        1 if unit == "money" else 100,
    )
    if history.is_ruined:
        realised[-1] = realised[-2]
    now, highest = (signed(value, unit).lstrip("+") for value in (realised[-1], np.nanmax(realised)))
    panel = view.panel(
        "Volatility",
        f"over the last {counted(window, period(story.per_year))}, {'money' if unit == 'money' else '%'} a year",
        f"Volatility of {story.symbol} {view.span}: {now} a year at the end, {highest} at its highest.",
        150,
    )
    panel.from_zero, panel.suffix = True, "" if unit == "money" else "%"
    _add_line(panel, view, scale * realised, mark_baseline=True)
    if story.designs:
        _add_level(panel, view, scale * baseline_volatility(story.history, story.designs))
        panel.key.append(("limit", "the baseline's volatility"))
    return [panel]


def _add_line(panel: Panel, view: _View, values: Floats, *, mark_baseline: bool = False) -> None:
    designs = view.story.designs
    split = max(0, view.position(designs[0].baseline_end) + 1) if designs and mark_baseline else 0
    for part, colour in ((slice(split), FAINT), (slice(max(0, split - 1), None), INK)):
        panel.lines.append(Line(view.x[part], values[part], colour, 0.9 if len(values) > 1500 else 1.3))
    panel.key += [("before", "before monitoring")] * (split > 1)


def _add_level(panel: Panel, view: _View, values: Floats, *, faint: bool = False) -> None:
    panel.lines.append(
        Line(view.x, values, FAINT, 1) if faint else Line(view.x, values, MUTED, dashes=DASHED)
    )


def _add_alarms(panel: Panel, view: _View, lines: list[Floats], trace: ChartHistory | None = None) -> None:
    """On a chart, shade only the episodes of its question, and mark only the alarms that it raised itself."""
    groups: dict[tuple[str, str], list[tuple[Alarm, int, int]]] = {}
    for alarm, begin, end in view.alarms:
        question = alarm.question
        style, name = (
            ("apart", uncapitalised(question.noun)) if question.is_set_apart else (alarm.direction,) * 2
        )
        if trace is None or alarm.kind == trace.chart.question:
            groups.setdefault((style, f"{name} alarm, episode"), []).append((alarm, begin, end))
    for (style, meaning), alarms in sorted(groups.items(), reverse=True):
        panel.spans.append(
            Spans([(view.x[max(0, begin)], view.x[end]) for _, begin, end in alarms], COLOURS[style])
        )
        values = lines[0 if style == "up" else -1]
        raised = [
            at for alarm, at, _ in alarms if at >= 0 and (trace is None or _raised_by(view, alarm, trace, at))
        ]
        panel.marks.append(
            Marks(
                view.x[raised],
                values[raised],
                MARKERS[style],
                COLOURS[style],
                size=8 if style == "apart" else 11,
            )
        )
        panel.key.append((style, meaning))


def _raised_by(view: _View, alarm: Alarm, trace: ChartHistory, at: int) -> bool:
    designs = (design for design in view.story.designs if design.data_hash == alarm.design)
    identity = (alarm.chart, trace.chart.kind, trace.window[view.start + at])
    return any(
        (chart.name, chart.kind, chart.counts_among) == identity
        for design in designs
        for chart in design.charts
    )
