"""Figures as a page holds them, and matplotlib Axes in the style that all figures share.

Titles and keys are the page's own text, so they wrap, and no user's text ever reaches a page's figure.
"""

import base64
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from fin_monitor.report.panel import FAINT, MUTED, RULE

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

WIDE, NARROW = 920, 350
LEFT, RIGHT, TOP, BOTTOM, AXIS_LABEL = 52, 14, 10, 24, 20
NO_METADATA: Any = dict.fromkeys(("Creator", "Date", "Format", "Type"))
FONTS = "-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif"
STYLE: dict[Any, Any] = {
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

    with matplotlib.style.context(["default", STYLE]):
        yield matplotlib.figure.Figure(dpi=72).add_axes((0, 0, 1, 1))


def save(axes: "Axes", height: int, wide: int = WIDE) -> Picture:
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    figure = cast("matplotlib.figure.Figure", axes.figure)
    canvas = FigureCanvasSVG(figure)
    bottom = BOTTOM + (AXIS_LABEL if axes.get_xlabel() else 0)
    urls = []
    for width in (wide, NARROW):
        figure.set_size_inches(width / 72, height / 72)
        inner = (width - LEFT - RIGHT) / width, (height - TOP - bottom) / height
        axes.set_position((LEFT / width, bottom / height, *inner))
        svg = io.StringIO()
        canvas.print_svg(svg, metadata=NO_METADATA)
        urls.append(data_url(_compact(svg.getvalue())))
    return Picture(*urls)


def data_url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _compact(svg: str) -> str:
    """A tenth of a pixel is as fine as anyone sees, and halves the size."""
    svg = re.sub(r'(?<= d=")[^"]*', lambda path: re.sub(r"(?<=\.\d)\d+|\s+(?=[A-Za-z])", "", path[0]), svg)
    svg = re.sub(r"font-family: [^;\"]*;?", "", svg[svg.index("<svg") :])
    svg = svg.replace("<svg ", f'<svg font-family="{FONTS}" ', 1)
    return re.sub(r">\s+<", "><", svg)
