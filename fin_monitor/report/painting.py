"""A panel as SVG, through matplotlib's renderer and tick locators.

Axes would take some twenty times as long, nearly all of it for ticks and layout, and a night draws hundreds.
A panel is drawn twice, wide and narrow: a wide one shrunk to a phone would have unreadable labels.
"""

import io
import math
from datetime import UTC
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_rgb
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Affine2D, IdentityTransform

from fin_monitor.data import Floats
from fin_monitor.report.canvas import (
    AXIS_LABEL,
    BOTTOM,
    FONTS,
    LEFT,
    NARROW,
    NO_METADATA,
    RIGHT,
    TOP,
    WIDE,
    Figure,
    Picture,
    data_url,
)
from fin_monitor.report.panel import FAINT, MUTED, RULE, Marks, Panel

Ticks = tuple[tuple[float, str], ...]

_MARGIN = 0.08
# Whole units of a tenth of a pixel are as fine as anyone sees, and keep the file small.
_FINE = 10
_IDENTITY = IdentityTransform()


def paint(panel: Panel, wide: int = WIDE) -> Figure:
    y_range = _y_range(panel)
    ticks = _log_ticks(*y_range) if panel.logarithmic else _value_ticks(*y_range, panel.suffix, 6)
    picture = Picture(*(_Painter(panel, width, y_range).paint(ticks) for width in (wide, NARROW)))
    return Figure(panel.title, panel.units, panel.alt, picture, tuple(panel.key))


class _Painter:
    def __init__(self, panel: Panel, width: int, y_range: tuple[float, float]) -> None:
        self._panel, self._width, self._svg = panel, width, io.StringIO()
        self._renderer: Any = RendererSVG(
            _FINE * width, _FINE * panel.height, self._svg, metadata=NO_METADATA
        )
        self._left, self._right = LEFT, width - RIGHT
        self._bottom, self._top = BOTTOM + AXIS_LABEL * bool(panel.x_label), panel.height - TOP
        self._y_range = np.log(y_range) if panel.logarithmic else np.array(y_range)

    def paint(self, y_ticks: Ticks) -> str:
        panel, left, right, bottom = self._panel, self._left, self._right, self._bottom
        for spans in panel.spans:
            boxes = [
                [(a, bottom), (b, bottom), (b, self._top), (a, self._top)]
                for a, b in self._x(np.array(spans.pairs))
            ]
            self._shapes(np.array(boxes), fill=spans.colour, alpha=0.11)
        for band in panel.bands:
            outline = self._points(np.r_[band.x, band.x[::-1]], np.r_[band.low, band.high[::-1]])
            self._shapes(outline[None], fill=FAINT, alpha=0.22)
        heights = self._y(np.array([value for value, _ in y_ticks]))
        self._shapes(np.array([[(left, y), (right, y)] for y in heights]), stroke=RULE)
        x_ticks = (
            _value_ticks(*panel.x_range, "%", 5)
            if panel.x_label
            else _date_ticks(*panel.x_range, self._width)
        )
        places = self._x(np.array([value for value, _ in x_ticks]))
        axis = [[(left, bottom), (right, bottom)], *([(x, bottom), (x, bottom - 3.5)] for x in places)]
        self._shapes(np.array(axis), stroke=FAINT)
        for line in panel.lines:
            path = Path(np.round(_FINE * self._points(line.x, line.y)))
            path.simplify_threshold = 0.4 * _FINE
            self._draw(path, line.colour, line.width, line.dashes)
        for marks in panel.marks:
            self._shapes(self._points(marks.x, marks.y)[:, None] + _outline(marks), marks.face, marks.edge)

        for y, (_, label) in zip(heights, y_ticks, strict=True):
            self._text(label, left - 5, y - 4, "end")
        for x, (_, label) in zip(places, x_ticks, strict=True):
            self._text(label, min(x, self._width - 3.4 * len(label)), bottom - 17, "middle")
        if panel.x_label:
            self._text(panel.x_label, (left + right) / 2, 6, "middle")
        self._renderer.finalize()
        text = self._svg.getvalue()
        root = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self._width}" height="{panel.height}" '
            f'viewBox="0 0 {_FINE * self._width} {_FINE * panel.height}" font-family="{FONTS}" '
            f'font-size="{12 * _FINE}" fill="{MUTED}"'
        )
        return data_url(root + text[text.index(">", text.index("<svg")) :].replace(" \n", ""))

    def _x(self, x: Floats) -> Floats:
        low, high = self._panel.x_range
        return self._left + (x - low) * ((self._right - self._left) / (high - low))

    def _y(self, y: Floats) -> Floats:
        low, high = self._y_range
        scaled = np.log(y) if self._panel.logarithmic else y
        return np.asarray(self._bottom + (scaled - low) * ((self._top - self._bottom) / (high - low)))

    def _points(self, x: Floats, y: Floats) -> Floats:
        return np.column_stack((self._x(x), self._y(y)))

    def _shapes(
        self, shapes: Floats, fill: str | None = None, stroke: str | None = None, alpha: float = 1.0
    ) -> None:
        """``shapes[shape, corner]`` is a point. Filled shapes are closed."""
        if not len(shapes):
            return
        if fill:
            shapes = np.concatenate((shapes, shapes[:, :1]), axis=1)
        codes = np.full(shapes.shape[:2], Path.LINETO)
        codes[:, 0], codes[:, -1] = Path.MOVETO, Path.CLOSEPOLY if fill else Path.LINETO
        path = Path(np.round(_FINE * shapes.reshape(-1, 2)), codes.ravel())
        self._draw(path, stroke or "black", 0.9 if stroke else 0, None, fill and (*to_rgb(fill), alpha))

    def _draw(
        self, path: Path, colour: str, width: float, dashes: tuple[float, float] | None, fill: object = None
    ) -> None:
        pen = self._renderer.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(_FINE * width)
        if dashes:
            pen.set_dashes(0, [_FINE * width * length for length in dashes])
        self._renderer.draw_path(pen, path, _IDENTITY, fill)

    def _text(self, text: str, x: float, y: float, anchor: str) -> None:
        place = {
            "x": f"{_FINE * x:.0f}",
            "y": f"{_FINE * (self._panel.height - y):.0f}",
            "text-anchor": anchor,
        }
        self._renderer.writer.element("text", text, attrib=place)


def _y_range(panel: Panel) -> tuple[float, float]:
    values = np.concatenate(
        [*(line.y for line in panel.lines), *(edge for band in panel.bands for edge in band[1:])]
    )
    values = values[np.isfinite(values)]
    values = np.log(values) if panel.logarithmic else values
    low, high = 0.0 if panel.from_zero else float(values.min()), float(values.max())
    margin = _MARGIN * (high - low) or 1.0
    low, high = low - margin * (not panel.from_zero), high + margin
    return (math.exp(low), math.exp(high)) if panel.logarithmic else (low, high)


def _outline(marks: Marks) -> Floats:
    return marks.size * _unit_outline(marks.marker)


@lru_cache
def _unit_outline(marker: str) -> Floats:
    style = MarkerStyle(marker)
    return np.asarray(style.get_path().to_polygons(style.get_transform() + Affine2D().scale(20))[0])[:-1] / 20


def _value_ticks(low: float, high: float, suffix: str, most: int) -> Ticks:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=not suffix and high - low > 4).tick_values(
        low, high
    )
    return tuple((tick, _label(tick) + suffix) for tick in ticks if low <= tick <= high)


def _log_ticks(low: float, high: float) -> Ticks:
    decades = math.log10(high / low)
    locator = LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.5 else (1,), numticks=400)
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    return tuple((tick, _label(tick)) for tick in ticks[:: 1 + len(ticks) // 8])


def _label(value: float) -> str:
    """Short enough for the margin, whatever the money."""
    scales = ((1e9, 1e9, "bn"), (1e6, 1e6, "m"), (1e4, 1e3, "k"), (0, 1, ""))
    size, letter = next((size, letter) for least, size, letter in scales if abs(value) >= least)
    return f"{round(value / size, 9) + 0:,g}{letter}".replace("-", "−")


@lru_cache(maxsize=256)
def _date_ticks(low: float, high: float, width: int) -> Ticks:
    """The locator is slow, and most series of a watchlist share their dates."""
    locator = dates.AutoDateLocator(UTC, minticks=2 if width == NARROW else 4, maxticks=width // 75 + 1)
    locator.intervald[dates.YEARLY] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000]
    # A user's matplotlibrc may have moved the epoch.
    epoch = float(dates.date2num(np.datetime64("1970-01-01")))
    ticks = locator.tick_values(dates.num2date(low + epoch, UTC), dates.num2date(high + epoch, UTC))
    inside = [tick for tick in ticks if low <= tick - epoch <= high and tick == int(tick)]
    labels = dates.ConciseDateFormatter(locator, UTC, usetex=False).format_ticks(inside) if inside else []
    return tuple((tick - epoch, label) for tick, label in zip(inside, labels, strict=True))
