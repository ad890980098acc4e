"""The look that all figures share, and their way into a page. Only here is matplotlib imported.

A figure is saved twice, wide and narrow: a wide one shrunk to a phone would have unreadable labels.
Titles and keys are the page's own text, so they wrap, and no user's text ever reaches matplotlib.
"""

import base64
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fin_monitor.data import Floats, Ints

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

INK, MUTED, FAINT, RULE = "#1c2430", "#5b6675", "#9aa3af", "#e4e7ec"
# Blue and orange stay apart in the common kinds of colour blindness; the markers differ in shape as well.
COLOURS = {"up": "#1b63b0", "down": "#c2500f"}
MARKERS = {"up": "^", "down": "v"}

WIDE, NARROW = 920, 350
_LEFT, _RIGHT, _TOP, _BOTTOM, _AXIS_LABEL = 52, 14, 10, 24, 20
_COLUMNS = 600
_FONTS = "-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fin-monitor",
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
    "axes.ymargin": 0.08,
    "grid.color": RULE,
    "xtick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "ytick.major.pad": 2,
    "lines.linewidth": 1.3,
    "path.simplify_threshold": 0.4,
}


@dataclass(frozen=True)
class Picture:
    """One figure as data URLs."""

    wide: str
    narrow: str


@dataclass(frozen=True)
class Figure:
    """``key`` pairs a swatch of the style sheet with its meaning."""

    title: str
    units: str
    alt: str
    picture: Picture
    key: tuple[tuple[str, str], ...] = ()


@contextmanager
def new_axes() -> Iterator["Axes"]:
    """Axes in our style, whatever the user's matplotlibrc says, and without pyplot's global state."""
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]):
        yield matplotlib.figure.Figure(dpi=72).add_axes((0, 0, 1, 1))


def save(axes: "Axes", height: int, fit: Callable[[int], None] | None = None, wide: int = WIDE) -> Picture:
    """``fit`` is told each width before it is drawn, to choose ticks that have room."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    figure = cast("matplotlib.figure.Figure", axes.figure)
    canvas = FigureCanvasSVG(figure)
    bottom = _BOTTOM + (_AXIS_LABEL if axes.get_xlabel() else 0)
    urls = []
    for width in (wide, NARROW):
        figure.set_size_inches(width / 72, height / 72)
        inner = (width - _LEFT - _RIGHT) / width, (height - _TOP - bottom) / height
        axes.set_position((_LEFT / width, bottom / height, *inner))
        if fit:
            fit(width)
        svg = io.StringIO()
        canvas.print_svg(svg, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        urls.append("data:image/svg+xml;base64," + base64.b64encode(_compact(svg.getvalue())).decode())
    return Picture(*urls)


def label_values(axes: "Axes", suffix: str = "") -> None:
    from matplotlib.ticker import MaxNLocator

    low, high = axes.get_ylim()
    locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=not suffix)
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    axes.set_yticks(ticks, [f"{round(tick, 9) + 0:,g}{suffix}".replace("-", "−") for tick in ticks])


def label_dates(axes: "Axes", width: int) -> None:
    """Ticks are fixed here because a date locator left on the axis is asked again and again, slowly."""
    from matplotlib import dates

    low, high = axes.get_xlim()
    locator = dates.AutoDateLocator(UTC, minticks=2 if width == NARROW else 4, maxticks=width // 75 + 1)
    locator.intervald[dates.YEARLY] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000]
    ticks = locator.tick_values(dates.num2date(low, UTC), dates.num2date(high, UTC))
    inside = [tick for tick in ticks if low <= tick <= high and tick == int(tick)]
    axes.set_xticks(inside, dates.ConciseDateFormatter(locator, UTC).format_ticks(inside) if inside else [])


def thin(values: Floats) -> Ints:
    """Positions that draw the same line: the ends, each narrow column's extremes, and the edges of holes."""
    size = len(values) // _COLUMNS
    if size < 3:
        return np.arange(len(values))
    columns = values[: len(values) // size * size].reshape(-1, size)
    starts = np.arange(len(columns)) * size
    lows = starts + np.nan_to_num(columns, nan=np.inf).argmin(axis=1)
    highs = starts + np.nan_to_num(columns, nan=-np.inf).argmax(axis=1)
    edges = np.flatnonzero(np.diff(np.isnan(values)))
    return np.unique(
        np.concatenate(([0], lows, highs, edges, edges + 1, np.arange(columns.size - 1, len(values))))
    )


def _compact(svg: str) -> bytes:
    """A tenth of a pixel is as fine as anyone sees, and halves the size."""
    svg = re.sub(r'(?<= d=")[^"]*', lambda path: re.sub(r"(?<=\.\d)\d+|\s+(?=[A-Za-z])", "", path[0]), svg)
    svg = re.sub(r"font-family: [^;\"]*;?", "", svg[svg.index("<svg") :])
    svg = svg.replace("<svg ", f'<svg font-family="{_FONTS}" ', 1)
    return re.sub(r">\s+<", "><", svg).encode()
