"""The lines that figures draw, each stretch computed by the design that applied then."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.data import Floats, Observations
from fin_monitor.engine.replay import stretches
from fin_monitor.review.results import window_counts


@dataclass(frozen=True, eq=False)
class Counts:
    """One binary chart at each observation. NaN marks what did not exist, such as a limit not watched.

    Before monitoring began there is a count, by the first design, but there are no limits.
    """

    count: Floats
    window: Floats
    middle: Floats
    lower: Floats
    upper: Floats


def trace_counts(history: Observations, designs: Sequence[Design], chart: int) -> Counts:
    counts = Counts(*np.full((5, len(history)), np.nan))
    for number, (design, start, stop) in enumerate(stretches(history, designs)):
        if chart >= len(design.charts.binary):
            continue
        rule = design.charts.binary[chart]
        first = max(start if number else 0, rule.window - 1)
        if first >= stop:
            continue
        values = history.values[first - rule.window + 1 : stop]
        counts.count[first:stop] = window_counts(values, design.levels.centre, rule.window)
        counts.window[first:stop] = rule.window
        counts.middle[first:stop] = rule.window * design.charts.p0
        if design.charts.direction != "up":
            counts.lower[start:stop] = rule.lower
        if design.charts.direction != "down":
            counts.upper[start:stop] = rule.upper
    return counts


def realised_volatility(values: Floats, window: int, per_year: float) -> Floats:
    """The standard deviation of the last ``window`` returns, as a fraction a year."""
    volatility = np.full(len(values), np.nan)
    if len(values) >= window:
        windows = np.lib.stride_tricks.sliding_window_view(values, window)
        volatility[window - 1 :] = windows.std(axis=1, ddof=1) * np.sqrt(per_year)
    return volatility


def baseline_volatility(history: Observations, designs: Sequence[Design]) -> Floats:
    """The σ in which each design measured shifts, as a fraction a year."""
    volatility = np.full(len(history), np.nan)
    for design, start, stop in stretches(history, designs):
        volatility[start:stop] = design.sigma * np.sqrt(design.per_year)
    return volatility
