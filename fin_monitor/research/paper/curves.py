"""The data of the paper's two figures."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fin_monitor.charts.limits import Direction
from fin_monitor.charts.rungs import nearest_rung
from fin_monitor.research.paper.design import MAX_SEARCH_ARL0, ChartDesign, longest_sensible_window
from fin_monitor.research.paper.run_length import Model
from fin_monitor.research.paper.search import Search

_EFFORT = 4e6
_MOST_POINTS = 150


@dataclass(frozen=True)
class Curve:
    """``label`` is the window of an ARL curve, or the shift of a delay curve."""

    label: float
    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True)
class DesignCurves:
    """A design among its neighbours. ``delays`` is empty for a design without a shift."""

    design: ChartDesign
    target: float
    arls: list[Curve]
    delays: list[Curve]


def design_curves(
    design: ChartDesign, target: float, model: Model, direction: Direction, seed: int
) -> DesignCurves:
    search = Search(target, model.p0, direction, seed, None)
    windows = sorted({max(design.window // 4, 2), design.window, 3 * design.window})
    arls = [curve for window in windows if (curve := arl0_curve(search, window, design.k)).x]
    if design.delay is None or target > MAX_SEARCH_ARL0:
        return DesignCurves(design, target, arls, [])
    shifts = [design.delay.shift * factor for factor in (1, 2, 3, 4)]
    longest = max(design.longest_window or longest_sensible_window(target), design.window)
    return DesignCurves(design, target, arls, delay_curves(search, model, shifts, longest))


def arl0_curve(search: Search, window: int, k: float) -> Curve:
    """The in-control ARL at the left end of each rung, from k − 1 to some four times the target."""
    ks: list[float] = []
    arls: list[float] = []
    rung = nearest_rung(window, k - 1, search.p0, search.direction)
    while rung and len(ks) < _MOST_POINTS and (not arls or arls[-1] < 4 * search.target):
        ks.append(rung.k)
        arls.append(search.mean(rung, search.p0, 0.0, 5 * _EFFORT))
        rung = rung.wider()
    # The search cuts off runs far beyond the target, which would understate such a rung.
    if arls and arls[-1] > 8 * search.target:
        del ks[-1], arls[-1]
    return Curve(window, tuple(ks), tuple(arls))


def delay_curves(search: Search, model: Model, shifts: Iterable[float], longest: int) -> list[Curve]:
    """For each shift, the delay of each window's narrowest limits that meet the target."""
    windows = sorted({round(window) for window in np.geomspace(2, longest, _MOST_POINTS)})
    rungs = [rung for window in windows if (rung := search.first_rung(window, 5 * _EFFORT))]
    curves = []
    for shift in shifts:
        signs = model.signs(shift)
        delays = tuple(search.mean(rung, signs, shift, _EFFORT) for rung in rungs)
        curves.append(Curve(shift, tuple(rung.window for rung in rungs), delays))
    return curves
