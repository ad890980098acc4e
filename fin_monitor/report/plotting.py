"""Panels as a matplotlib Figure, for a notebook. pyplot, and so the user's backend, is never touched."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import dates, style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fin_monitor.data import Dates, Floats
from fin_monitor.report.canvas import STYLE
from fin_monitor.report.panel import FAINT, INK, Panel


class _ShownFigure(Figure):
    """A notebook shows a Figure only once pyplot has been used, unless the Figure can show itself."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def plot_panels(title: str, panels: Sequence[Panel]) -> Figure:
    heights = [panel.height / 90 for panel in panels]
    with style.context(["default", STYLE | {"font.size": 9}]):
        figure = _ShownFigure(figsize=(9, sum(heights) + 0.4), layout="constrained")
        figure.suptitle(title, x=0.01, ha="left", color=INK, fontsize=12, parse_math=False)
        rows = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
        for axes, panel in zip(rows[:, 0], panels, strict=True):
            _draw(axes, panel)
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    axes.set_title(f"{panel.title}: {panel.units}", loc="left", fontsize=9, parse_math=False)
    for band in panel.bands:
        axes.fill_between(_days(band.x), band.low, band.high, color=FAINT, alpha=0.22, linewidth=0)
    for line in panel.lines:
        dashes = (0, line.dashes) if line.dashes else "-"
        axes.plot(_days(line.x), line.y, color=line.colour, linewidth=0.8 * line.width, linestyle=dashes)
    for spans in panel.spans:
        for begin, end in dates.date2num(_days(np.array(spans.pairs))):
            axes.axvspan(begin, end, facecolor=spans.colour, alpha=0.11, linewidth=0)
    for marks in panel.marks:
        axes.plot(
            _days(marks.x),
            marks.y,
            marks.marker,
            ms=0.8 * marks.size,
            mfc=marks.face,
            mec=marks.edge,
            clip_on=False,
        )
    axes.set_xlim(*dates.date2num(_days(np.array(panel.x_range))))
    if panel.logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.minorticks_off()
    axes.yaxis.set_major_formatter("{x:,.10g}" + panel.suffix)


def _days(numbers: Floats) -> Dates:
    return numbers.astype(np.int64).astype("datetime64[D]")
