"""Panels on matplotlib Axes: as SVG for a page, or as a Figure for a notebook. pyplot is never touched.

On a page, titles and keys are the page's own text, so they wrap, and no user's text reaches a picture.
"""

import base64
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC
from functools import cache, lru_cache
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib import dates, style, ticker
from matplotlib.axes import Axes

from fin_monitor.panel import FAINT, INK, MUTED, RULE, Figure, Panel, Picture, Ticks
from fin_monitor.process import SETTINGS_LOCK

_NARROW = 350
_LEFT, _RIGHT, _TOP, _BOTTOM, _AXIS_LABEL = 52, 18, 10, 24, 20
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fin-monitor",
    "font.sans-serif": ["Segoe UI", "Roboto", "Helvetica", "Arial", "DejaVu Sans"],
    "text.parse_math": False,
    "font.size": 12,
    "text.color": MUTED,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "grid.color": RULE,
    "xtick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "ytick.major.pad": 2,
    "path.simplify_threshold": 0.4,
}


class _ShownFigure(matplotlib.figure.Figure):
    """A notebook shows a Figure only once pyplot has been used, unless the Figure can show itself."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


@contextmanager
def in_our_style(font_size: int = 12) -> Iterator[None]:
    """Whatever the user's matplotlibrc says."""
    with SETTINGS_LOCK, style.context(["default", _STYLE | {"font.size": font_size}]):
        yield


def for_notebook(title: str, panels: Sequence[Panel]) -> matplotlib.figure.Figure:
    heights = [panel.height / 90 for panel in panels]
    with in_our_style(9):
        figure = _ShownFigure(figsize=(9, sum(heights) + 0.4), layout="constrained")
        figure.suptitle(title, x=0.01, ha="left", color=INK, fontsize=12)
        rows = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
        for axes, panel in zip(rows[:, 0], panels, strict=True):
            axes.set_title(f"{panel.title}: {panel.units}", loc="left", fontsize=9)
            axes.set_yscale("log" if panel.logarithmic else "linear")
            _draw(axes, panel)
            axes.xaxis_date()
    return figure


def for_page(panels: Sequence[Panel], wide: int = 920) -> list[Figure]:
    """Each is drawn twice, wide and narrow: a wide one shrunk to a phone would have unreadable labels."""
    with in_our_style():
        drawn = []
        for panel in panels:
            axes = _axes_for_pages(logarithmic=panel.logarithmic)
            for artist in (*axes.lines, *axes.collections, *axes.patches):
                artist.remove()
            _draw(axes, panel)
            picture = Picture(*(_svg(axes, panel, width) for width in (wide, _NARROW)))
            drawn.append(Figure(panel.title, panel.units, panel.alt, picture, tuple(panel.key)))
    return drawn


@cache
def _axes_for_pages(*, logarithmic: bool) -> Axes:
    """Making Axes and their ticks takes longer than drawing on them, so they are used again."""
    axes = matplotlib.figure.Figure(dpi=72).add_axes((0, 0, 1, 1), yscale="log" if logarithmic else "linear")
    # To place these itself, matplotlib would measure every tick's label.
    axes.xaxis.set_label_coords(0.5, -0.14)
    axes.yaxis.set_label_coords(0, 0)
    return axes


def _draw(axes: Axes, panel: Panel) -> None:
    shift = _x_shift(panel)
    low, high = panel.y_range
    axes.set(xlim=np.add(panel.x_range, shift), xlabel=panel.x_label or "", ylim=(low, high))
    axes.minorticks_off()
    values = _log_ticks(low, high) if panel.logarithmic else _value_ticks(low, high, panel.suffix, 6)
    _set_ticks(axes.yaxis, values)
    for spans in panel.spans:
        boxes = [(begin + shift, end - begin) for begin, end in spans.pairs]
        axes.broken_barh(boxes, (low, high - low), facecolor=spans.colour, alpha=0.11, linewidth=0)
    for band in panel.bands:
        axes.fill_between(band.x + shift, band.low, band.high, color=FAINT, alpha=0.22, linewidth=0)
    for line in panel.lines:
        dashes = (0, line.dashes) if line.dashes else "-"
        axes.plot(line.x + shift, line.y, color=line.colour, linewidth=line.width, linestyle=dashes)
    for marks in panel.marks:
        look: dict[str, Any] = {"ms": marks.size, "mfc": marks.face, "mec": marks.edge, "clip_on": False}
        axes.plot(marks.x + shift, marks.y, marks.marker, **look)


def _x_shift(panel: Panel) -> float:
    """From days since 1970 to matplotlib's dates, whose epoch a user's matplotlibrc may have moved."""
    return 0.0 if panel.x_label else float(dates.date2num(np.datetime64("1970-01-01")))


def _svg(axes: Axes, panel: Panel, width: int) -> str:
    """As a data URL."""
    figure, bottom = axes.figure, _BOTTOM + _AXIS_LABEL * bool(panel.x_label)
    assert isinstance(figure, matplotlib.figure.Figure)
    figure.set_size_inches(width / 72, panel.height / 72)
    inner = (width - _LEFT - _RIGHT) / width, (panel.height - _TOP - bottom) / panel.height
    axes.set_position((_LEFT / width, bottom / panel.height, *inner))
    if panel.x_label:
        _set_ticks(axes.xaxis, panel.x_ticks or _value_ticks(*panel.x_range, "%", 5))
    else:
        _set_ticks(axes.xaxis, _date_ticks(*axes.get_xlim(), width))
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    # In a path, a tenth of a pixel is as fine as anyone sees, and halves the size of a page.
    short = re.sub(r'(?<= d=")[^"]*', lambda path: re.sub(r"(?<=\.\d)\d+", "", path[0]), svg.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(short.encode()).decode()


def _set_ticks(axis: Any, ticks: Ticks) -> None:
    axis.set_major_locator(ticker.FixedLocator([place for place, _ in ticks]))
    axis.set_major_formatter(ticker.FixedFormatter([label for _, label in ticks]))


def _value_ticks(low: float, high: float, suffix: str, most: int) -> Ticks:
    locator = ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=not suffix and high - low > 4)
    return tuple(
        (tick, _label(tick) + suffix) for tick in locator.tick_values(low, high) if low <= tick <= high
    )


def _log_ticks(low: float, high: float) -> Ticks:
    decades = math.log10(high / low)
    steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.5 else (1,)
    every = ticker.LogLocator(subs=steps, numticks=400).tick_values(low, high)
    ticks = [tick for tick in every if low <= tick <= high]
    return tuple((tick, _label(tick)) for tick in ticks[:: 1 + len(ticks) // 8])


def _label(value: float) -> str:
    """Short enough for the margin, whatever the money."""
    scales = ((1e9, 1e9, "bn"), (1e6, 1e6, "m"), (1e4, 1e3, "k"), (0, 1, ""))
    size, letter = next((size, letter) for least, size, letter in scales if abs(value) >= least)
    return f"{round(value / size, 9) + 0:,g}{letter}".replace("-", "−")


@lru_cache(maxsize=256)
def _date_ticks(low: float, high: float, width: int) -> Ticks:
    """The locator is slow, and most series of a watchlist share their dates."""
    locator = dates.AutoDateLocator(UTC, minticks=2 if width == _NARROW else 4, maxticks=width // 75 + 1)
    locator.intervald[dates.YEARLY] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000]
    ticks = locator.tick_values(dates.num2date(low, UTC), dates.num2date(high, UTC))
    inside = [tick for tick in ticks if low <= tick <= high and tick == int(tick)]
    labels = dates.ConciseDateFormatter(locator, UTC, usetex=False).format_ticks(inside) if inside else []
    return tuple(zip(inside, labels, strict=True))
