"""What a figure shows, apart from how it is drawn: `painting` makes it SVG, and `plotting` a matplotlib Figure."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats, Ints

INK, MUTED, FAINT, RULE = "#1c2430", "#5b6675", "#9aa3af", "#e4e7ec"
# Blue and orange stay apart in the common kinds of colour blindness; the markers differ in shape as well.
COLOURS = {"up": "#1b63b0", "down": "#c2500f", "losses": "#7b4ea3"}
MARKERS = {"up": "^", "down": "v", "losses": "D"}
DASHED = (4.0, 2.5)

_COLUMNS = 600


class Line(NamedTuple):
    """NaN breaks it."""

    x: Floats
    y: Floats
    colour: str = INK
    width: float = 1.3
    dashes: tuple[float, float] | None = None


class Band(NamedTuple):
    x: Floats
    low: Floats
    high: Floats


class Spans(NamedTuple):
    """Shaded from top to bottom, between each pair of x."""

    pairs: list[tuple[float, float]]
    colour: str


class Marks(NamedTuple):
    x: Floats
    y: Floats
    marker: str
    face: str
    edge: str = "white"

    @property
    def size(self) -> float:
        return {"o": 7, "D": 7.5}.get(self.marker, 11)


@dataclass
class Panel:
    """``x`` is in days since 1970, unless there is an ``x_label``. ``key`` pairs a swatch with its meaning."""

    title: str
    units: str
    alt: str
    x_range: tuple[float, float]
    height: int = 200
    suffix: str = ""
    logarithmic: bool = False
    from_zero: bool = False
    x_label: str | None = None
    lines: list[Line] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    spans: list[Spans] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    key: list[tuple[str, str]] = field(default_factory=list)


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
