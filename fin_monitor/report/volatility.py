"""Volatility through time, for its figure."""

from collections.abc import Sequence

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.design import Design
from fin_monitor.data import Floats
from fin_monitor.engine.replay import design_spans
from fin_monitor.record import Record


def realised_volatility(values: Floats, days: Floats, window: int) -> Floats:
    """The standard deviation of the last ``window`` returns, as a fraction a year of calendar time."""
    volatility = np.full(len(values), np.nan)
    centred, ones = values - values.mean(), np.ones(window)
    total, squares = np.convolve(centred, ones, "valid"), np.convolve(centred**2, ones, "valid")
    per_year = window * YEAR_DAYS / np.convolve(days, ones, "valid")
    volatility[window - 1 :] = np.sqrt(np.maximum(squares - total**2 / window, 0) / (window - 1) * per_year)
    return volatility


def baseline_volatility(history: Record, designs: Sequence[Design]) -> Floats:
    """The σ in which each design measured shifts, as a fraction a year."""
    volatility = np.full(len(history), np.nan)
    for design, start, stop in design_spans(history, designs):
        volatility[start:stop] = (design.sigma or np.nan) * np.sqrt(design.per_year)
    return volatility
