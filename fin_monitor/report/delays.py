"""Delay by shift: of one design, and of the charts in a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.data import Floats
from fin_monitor.panel import COLOURS, DASHED, FAINT, INK, Figure, Line, Marks, Panel
from fin_monitor.report.wording import rounded, shift_size, typical_delay

if TYPE_CHECKING:
    from fin_monitor.research.comparison import ChartDelays, Comparison

_HALF_WIDTH = 440
# Each has a swatch in the style sheet: line-0, line-1 and so on.
_LINES = (
    (COLOURS["up"], None, "o"),
    (COLOURS["down"], DASHED, "s"),
    ("#00795c", (1.0, 1.5), "^"),
    ("#7b4ea3", None, "D"),
)


def add_rival(panel: Panel, number: int, name: str, values: Floats, marked: slice = slice(None)) -> None:
    """One of up to four lines that are told apart by colour, dashes and marks."""
    (colour, dashes, marker), x = _LINES[number], np.arange(float(len(values)))
    panel.lines.append(Line(x, values, colour, 1.5, dashes))
    panel.marks.append(Marks(x[marked], values[marked], marker, colour, colour, 5))
    panel.key.append((f"line-{number}", name))


def draw_design_delays(symbol: str, design: Design) -> Figure | None:
    from fin_monitor.report.drawing import for_page

    delays = [delay for delay in design.performance.delays if delay.missed < 0.5]
    if len(delays) < 2 or not design.lead.accepts_change:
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
    return for_page([panel], _HALF_WIDTH)[0]


def draw_comparison(comparison: "Comparison") -> list[Figure]:
    """A panel for each family, on one scale and beside the first chart: a dozen lines in one cannot be read."""
    from fin_monitor.report.drawing import for_page

    families: dict[str, list[ChartDelays]] = {}
    for chart in comparison.charts[1:]:
        families.setdefault(chart.family, []).append(chart)
    groups = [
        charts[start : start + len(_LINES)]
        for charts in families.values()
        for start in range(0, len(charts), len(_LINES))
    ]
    return for_page([_panel(comparison, charts) for charts in groups or [[]]], _HALF_WIDTH)


def _panel(comparison: "Comparison", charts: Sequence["ChartDelays"]) -> Panel:
    first, order, shifts = comparison.charts[0], np.argsort(comparison.shifts), sorted(comparison.shifts)
    said = (
        f"{chart.name}: {', '.join(rounded(chart.delays[at]) for at in order)}" for chart in (first, *charts)
    )
    family = (charts[0] if charts else first).family
    panel = Panel(
        family[:1].upper() + family[1:],
        "mean observations to the alarm, log scale",
        f"Mean delay at shifts of {', '.join(f'{shift:g}σ' for shift in shifts)}. {'; '.join(said)}.",
        (-0.2, len(shifts) - 0.8),
        height=230,
        logarithmic=True,
        x_label="size of the shift, in standard deviations (σ)",
        x_ticks=tuple((at, f"{shift:g}") for at, shift in enumerate(shifts))[:: 1 + (len(shifts) - 1) // 8],
        also_spans=[max(1.0, delay) for chart in comparison.charts for delay in chart.delays],
        lines=[Line(np.arange(float(len(shifts))), np.take(first.delays, order), FAINT, 3)],
        key=[("reference", first.name)],
    )
    for number, chart in enumerate(charts):
        add_rival(panel, number, chart.name, np.take(chart.delays, order))
    return panel
