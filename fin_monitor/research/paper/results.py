"""What a chart reports."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Point:
    """A chart after one value. Counts from ``lower`` to ``upper`` are inside the limits.

    ``signal`` is 1 above the limits, −1 below them, and 0 inside or where nothing is checked: at a skipped
    value, before the window or sample is full, and past the horizon.
    """

    count: int
    lower: int
    upper: int
    signal: int


@dataclass(frozen=True, eq=False)
class ChartResult:
    """What a chart's ``scan`` returns.

    For two-dimensional data, the first three attributes have an entry for each column.

    Attributes
    ----------
    first_alarm
        A position or an index label; None without an alarm.
    run_length
        The observations up to and including it, or None.
    observations
        The number of values that were not skipped.
    count, lower, upper, signal
        Shaped and labelled like the data. Counts from ``lower`` to ``upper`` are inside the limits. ``signal`` is
        1 above them, −1 below, and 0 inside or where nothing is checked.

    Examples
    --------
    >>> from fin_monitor import BinaryChart
    >>> result = BinaryChart(window=4, k=1.5).scan([1.0, -1.0, -1.0, -1.0, -1.0])
    >>> result.first_alarm, result.signal.tolist()
    (4, [0, 0, 0, 0, -1])
    """

    first_alarm: Any
    run_length: Any
    observations: Any
    signal: Any = field(repr=False)
    count: Any = field(repr=False)
    lower: Any = field(repr=False)
    upper: Any = field(repr=False)
