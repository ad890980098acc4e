"""A series through time: its cumulative return, its counts between their limits, and its volatility."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.charts.chart import SIDES
from fin_monitor.data import Floats, Observations
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.replay import Period
from fin_monitor.engine.traces import ChartHistory, trace_charts
from fin_monitor.report import canvas, traces
from fin_monitor.report.canvas import Figure
from fin_monitor.report.wording import day, percent, signed
from fin_monitor.words import counted, period

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RECENT_YEARS = 3
_RECENT_OBSERVATIONS = 60


@dataclass(frozen=True)
class Timeline:
    """Figures that share their dates."""

    title: str
    first: date
    last: date
    figures: tuple[Figure, ...]


@dataclass(frozen=True, eq=False)
class _View:
    """A series from position ``start`` on."""

    symbol: str
    benchmark: str | None
    history: Observations
    designs: Sequence[Design]
    all_alarms: Sequence[Alarm]
    per_year: float
    start: int

    @property
    def x(self) -> Floats:
        return self.history.dates[self.start :].astype(np.float64)

    @property
    def alarms(self) -> list[Alarm]:
        """Those whose episode reaches into the view."""
        first = self.history.day(self.start)
        return [alarm for alarm in self.all_alarms if (alarm.end_date or date.max) >= first]

    @property
    def monitored_from(self) -> int:
        if not self.designs:
            return 0
        return max(0, self.history.count_through(self.designs[0].baseline_end) - self.start)

    @property
    def span(self) -> str:
        return f"from {day(self.history.day(self.start))} to {day(self.history.day(-1))}"

    def position(self, when: date) -> int:
        """Within the view; negative before it."""
        return self.history.count_through(when) - 1 - self.start


def draw_timelines(
    symbol: str,
    benchmark: str | None,
    history: Observations,
    periods: Sequence[Period],
    alarms: Sequence[Alarm],
) -> list[Timeline]:
    """Recent years first, then the whole history, unless that would show much the same again."""
    if len(history) < 2:
        return []
    designs = [one.design for one in periods]
    per_year = designs[-1].per_year if designs else observations_per_year(history.dates)
    years = max(_RECENT_YEARS, round(_RECENT_OBSERVATIONS / per_year))
    recent = round(years * per_year)
    starts = {f"The last {years} years": len(history) - recent} if len(history) > 1.5 * recent else {}
    charts = trace_charts(history, periods)
    timelines = []
    for title, start in (starts | {"The whole history": 0}).items():
        view = _View(symbol, benchmark, history, designs, alarms, per_year, start)
        figures = [_cumulative(view), *(_chart(view, chart) for chart in charts)]
        figures += [] if start else [_volatility(view)]
        timelines.append(Timeline(title, history.day(start), history.day(-1), tuple(filter(None, figures))))
    return timelines


def _cumulative(view: _View) -> Figure:
    total = np.cumsum(view.history.values[view.start :])
    with canvas.new_axes() as axes:
        key = _line(axes, view, 100 * total)
        key += _alarms(axes, view, [100 * total])
        changes = [at for alarm in view.alarms if (at := view.position(alarm.change_date)) >= 0]
        if changes:
            _mark(axes, view.x[changes], 100 * total[changes], "o", "white", canvas.INK)
            key.append(("change", "estimated change date"))
        picture = _finish(axes, view, 220, "%")
    relative = f" relative to {view.benchmark}" if view.benchmark else ""
    return Figure(
        f"Cumulative return{relative}",
        "running sum of the scored returns, %",
        f"Cumulative return of {view.symbol}{relative} {view.span}, ending at {signed(total[-1])}, "
        f"with {counted(len(view.alarms), 'episode')} shaded.",
        picture,
        tuple(key),
    )


def _chart(view: _View, trace: ChartHistory) -> Figure | None:
    window, chart, unit = trace.window[view.start :], trace.chart, period(view.per_year)
    known = np.flatnonzero(~np.isnan(window))
    if not len(known):
        return None
    shortest, longest = int(window[known].min()), int(window[known].max())
    # Counts in windows of different lengths would jump at each refit; as shares they line up.
    scale = 100 / window if shortest != longest else 1.0
    lines = [line[view.start :] * scale for line in trace.lines if not np.isnan(line).all()]
    with canvas.new_axes() as axes:
        _level(axes, view, trace.middle[view.start :] * scale, color=canvas.FAINT, linewidth=1)
        for limit in (trace.lower, trace.upper):
            _level(axes, view, limit[view.start :] * scale, color=canvas.MUTED, linestyle=(0, (4, 2.5)))
        for line in lines:
            _line(axes, view, line)
        key = (("limit", "limits"), ("middle", "centre line"), *_alarms(axes, view, lines, trace))
        picture = _finish(axes, view, 200, "%" if shortest != longest else "")
    units, last = chart.units(unit), f"{trace.lines[0, view.start + known[-1]]:.0f}"
    if shortest != longest:
        units += f", % of the window ({shortest} to {longest} {unit}s, set at each refit)"
    elif longest:
        units += f" among the last {longest}"
    alt = f"{chart.title} for {view.symbol} {view.span}, ending at {last}"
    return Figure(chart.title, units, alt + (f" of {chart.lookback}." if longest else "."), picture, key)


def _volatility(view: _View) -> Figure | None:
    window = max(12, round(view.per_year / 4))
    if len(view.history) <= window:
        return None
    realised = traces.realised_volatility(view.history.values, window, view.per_year)
    with canvas.new_axes() as axes:
        key = _line(axes, view, 100 * realised)
        if view.designs:
            baseline = 100 * traces.baseline_volatility(view.history, view.designs)
            _level(axes, view, baseline, color=canvas.MUTED, linestyle=(0, (4, 2.5)))
            key.append(("limit", "the baseline's volatility"))
        axes.set_ylim(bottom=0)
        picture = _finish(axes, view, 150, "%")
    return Figure(
        "Volatility",
        f"over the last {counted(window, period(view.per_year))}, % a year",
        f"Volatility of {view.symbol} {view.span}: {percent(realised[-1])} a year at the end, "
        f"{percent(np.nanmax(realised))} at its highest.",
        picture,
        tuple(key),
    )


def _line(axes: "Axes", view: _View, values: Floats) -> list[tuple[str, str]]:
    split = view.monitored_from
    for part, colour in ((slice(split), canvas.FAINT), (slice(max(0, split - 1), None), canvas.INK)):
        kept = canvas.thin(values[part])
        axes.plot(
            view.x[part][kept], values[part][kept], color=colour, linewidth=0.9 if len(values) > 1500 else 1.3
        )
    return [("before", "before monitoring")] if split else []


def _level(axes: "Axes", view: _View, values: Floats, **style: Any) -> None:
    """A line that only steps, so its corners are enough."""
    steps = np.flatnonzero(np.diff(np.nan_to_num(values, nan=-1.0)))
    kept = np.unique(np.concatenate(([0, len(values) - 1], steps, steps + 1)))
    axes.plot(view.x[kept], values[kept], **style)


def _alarms(
    axes: "Axes", view: _View, lines: list[Floats], chart: ChartHistory | None = None
) -> list[tuple[str, str]]:
    """Shade every episode. On a chart, mark only the alarms that it raised itself."""
    key: list[tuple[str, str]] = []
    x = view.x
    for side in SIDES:
        alarms = [alarm for alarm in view.alarms if alarm.direction == side]
        spans = [(view.position(alarm.date), view.position(alarm.end_date or date.max)) for alarm in alarms]
        if not spans:
            continue
        colour = canvas.COLOURS[side]
        for begin, end in spans:
            axes.axvspan(x[max(0, begin)], x[end], facecolor=colour, alpha=0.11, linewidth=0)
        raised = [
            at
            for alarm, (at, _) in zip(alarms, spans, strict=True)
            if at >= 0 and (chart is None or _raised_by(view, alarm, chart, at))
        ]
        _mark(
            axes, x[raised], lines[0 if side == "up" else -1][raised], canvas.MARKERS[side], colour, "white"
        )
        key.append((side, f"{side} alarm, episode"))
    return key


def _raised_by(view: _View, alarm: Alarm, trace: ChartHistory, at: int) -> bool:
    charts = (chart for design in view.designs if design.data_hash == alarm.design for chart in design.charts)
    identity = (alarm.chart, trace.chart.kind, trace.window[view.start + at])
    return any((chart.name, chart.kind, chart.lookback) == identity for chart in charts)


def _mark(axes: "Axes", x: Floats, y: Floats, marker: str, face: str, edge: str) -> None:
    size, layer = (7, 3) if marker == "o" else (11, 4)
    axes.plot(x, y, marker, ms=size, mfc=face, mec=edge, zorder=layer, clip_on=False)


def _finish(axes: "Axes", view: _View, height: int, suffix: str) -> canvas.Picture:
    first, last = view.x[[0, -1]]
    axes.set_xlim(min(first, last - 7), last)
    canvas.label_values(axes, suffix)
    return canvas.save(axes, height, partial(canvas.label_dates, axes))
