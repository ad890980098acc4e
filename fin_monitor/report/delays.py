"""Delay by shift: of one design, and of the charts in a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.report import canvas
from fin_monitor.report.canvas import Figure
from fin_monitor.report.panel import COLOURS, FAINT, INK, Line, Marks, Panel
from fin_monitor.report.wording import rounded, shift_size, typical_delay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fin_monitor.research.comparison import ChartDelays, Comparison

_HALF_WIDTH = 440
# Each has a swatch in the style sheet: line-0, line-1 and so on.
LINES = (
    (COLOURS["up"], "-", "o"),
    (COLOURS["down"], (0, (4, 2)), "s"),
    ("#00795c", (0, (1, 1.5)), "^"),
    ("#7b4ea3", "-", "D"),
)


def draw_design_delays(symbol: str, design: Design) -> Figure | None:
    from fin_monitor.report.painting import paint

    delays = [delay for delay in design.performance.delays if delay.missed < 0.5]
    if len(delays) < 2:
        return None
    shifts, medians = np.array([(100 * delay.shift, delay.median) for delay in delays]).T
    said = (f"{shift_size(design, one.shift)} is {typical_delay(design, one.shift)}" for one in delays)
    panel = Panel(
        "Delay by shift",
        f"median scored {design.period}s from a shift to its alarm",
        f"Delay by shift for {symbol}: {'; '.join(said)}.",
        (0, 1.05 * shifts.max()),
        height=230,
        from_zero=True,
        x_label="size of the shift, % of a standard deviation",
        lines=[Line(shifts, medians)],
        marks=[Marks(shifts, medians, "o", INK)],
    )
    return paint(panel, _HALF_WIDTH)


def draw_comparison(comparison: "Comparison") -> list[Figure]:
    """A panel for each family, on one scale and beside the first chart: a dozen lines in one cannot be read."""
    families: dict[str, list[ChartDelays]] = {}
    for chart in comparison.charts[1:]:
        families.setdefault(chart.family, []).append(chart)
    panels = [
        charts[start : start + len(LINES)]
        for charts in families.values()
        for start in range(0, len(charts), len(LINES))
    ]
    return [_panel(comparison, charts) for charts in panels or [[]]]


def _panel(comparison: "Comparison", charts: Sequence["ChartDelays"]) -> Figure:
    first = comparison.charts[0]
    order = np.argsort(comparison.shifts)
    with canvas.new_axes() as axes:
        axes.plot(np.take(first.delays, order), "-o", color=FAINT, linewidth=3, markersize=4)
        for chart, (colour, dashes, marker) in zip(charts, LINES, strict=False):
            delays = np.take(chart.delays, order)
            axes.plot(delays, color=colour, linestyle=dashes, marker=marker, markersize=5, linewidth=1.5)
        _shared_scales(axes, comparison)
        picture = canvas.save(axes, 230, wide=_HALF_WIDTH)
    said = (
        f"{chart.name}: {', '.join(rounded(chart.delays[at]) for at in order)}" for chart in (first, *charts)
    )
    family = (charts[0] if charts else first).family
    shifts = ", ".join(f"{shift:g}σ" for shift in sorted(comparison.shifts))
    return Figure(
        family[:1].upper() + family[1:],
        "mean observations to the alarm, log scale",
        f"Mean delay at shifts of {shifts}. {'; '.join(said)}.",
        picture,
        (("reference", first.name), *((f"line-{n}", chart.name) for n, chart in enumerate(charts))),
    )


def _shared_scales(axes: "Axes", comparison: "Comparison") -> None:
    delays = [max(1.0, delay) for chart in comparison.charts for delay in chart.delays]
    low, high = min(delays) / 1.4, max(delays) * 1.4
    steps = (1, 3) if high > 30 * low else (1, 2, 5)
    ticks = [step * 10**power for power in range(10) for step in steps if low <= step * 10**power <= high]
    axes.set_yscale("log")
    axes.minorticks_off()
    axes.set_yticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set_ylim(low, high)
    shifts = sorted(comparison.shifts)
    shown = range(0, len(shifts), 1 + (len(shifts) - 1) // 8)
    axes.set_xticks(shown, [f"{shifts[at]:g}" for at in shown])
    axes.set_xlabel("size of the shift, in standard deviations (σ)")
