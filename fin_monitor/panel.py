"""What a figure shows, apart from how it is drawn, which is `report.drawing`'s job."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats

INK, MUTED, FAINT, RULE = "#1c2430", "#5b6675", "#9aa3af", "#e4e7ec"
# Blue and orange stay apart in the common kinds of colour blindness; the markers differ in shape as well.
COLOURS = {"up": "#1b63b0", "down": "#c2500f", "apart": "#7b4ea3"}
MARKERS = {"up": "^", "down": "v", "apart": "D"}
DASHED = (4.0, 2.5)

_MARGIN = 0.08

Ticks = tuple[tuple[float, str], ...]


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
    size: float = 7


@dataclass
class Panel:
    """``x`` is in days since 1970, unless there is an ``x_label``. ``key`` pairs a swatch with its meaning.

    The vertical axis ``also_spans`` those values, so that several panels can share a scale.
    """

    title: str
    units: str
    alt: str
    x_range: tuple[float, float]
    height: int = 200
    suffix: str = ""
    logarithmic: bool = False
    from_zero: bool = False
    x_label: str | None = None
    x_ticks: Ticks = ()
    also_spans: list[float] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    spans: list[Spans] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    key: list[tuple[str, str]] = field(default_factory=list)

    @property
    def y_range(self) -> tuple[float, float]:
        edges = (edge for band in self.bands for edge in (band.low, band.high))
        values = np.concatenate([self.also_spans, *(line.y for line in self.lines), *edges])
        values = np.log(values) if self.logarithmic else values
        values = values[np.isfinite(values)]
        low, high = 0.0 if self.from_zero else float(values.min()), float(values.max())
        margin = _MARGIN * (high - low) or 1.0
        low, high = low - margin * (not self.from_zero), high + margin
        return (math.exp(low), math.exp(high)) if self.logarithmic else (low, high)


class Picture(NamedTuple):
    """Data URLs."""

    wide: str
    narrow: str


class Figure(NamedTuple):
    """A panel as a page holds it."""

    title: str
    units: str
    alt: str
    picture: Picture
    key: tuple[tuple[str, str], ...]
