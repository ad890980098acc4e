"""What a series has returned so far, kept as running sums so that a scan need not read its history."""

from typing import NamedTuple

import numpy as np

from fin_monitor.compounding import additive
from fin_monitor.data import Floats, Unit


class Record(NamedTuple):
    """``drawdown`` is how far the series stands below its highest point, as a logarithm or in money.

    The rest are since the promise, or else since monitoring began: the number of returns, their sum, the sum
    of their squares, and their sum as logarithms or money.
    """

    drawdown: float = 0.0
    observations: int = 0
    total: float = 0.0
    squares: float = 0.0
    growth: float = 0.0

    def extended(self, values: Floats, unit: Unit) -> "Record":
        if not len(values):
            return self
        steps = additive(values, unit)
        if len(values) == 1:  # The usual night, where NumPy's overhead would be nearly all of the time.
            growth = peak = float(steps[0])
            total = float(values[0])
            squares = total * total
        else:
            path = np.cumsum(steps)
            growth, peak, total, squares = map(float, (path[-1], path.max(), values.sum(), values @ values))
        return Record(
            min(self.drawdown + growth, growth - peak),
            self.observations + len(values),
            self.total + total,
            self.squares + squares,
            self.growth + growth,
        )
