"""What a chart reports."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fin_monitor.research.paper.arrays import Layout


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
    """A chart over a series.

    ``count``, ``lower``, ``upper`` and ``signal`` are those of Point, shaped and labelled like the data.
    ``first_alarm`` is a position or an index label, and ``run_length`` counts the observations up to and
    including it; both are None without an alarm. ``observations`` counts the values that were not skipped.
    For two-dimensional data these three have one entry for each column.
    """

    first_alarm: Any
    run_length: Any
    observations: Any
    signal: Any = field(repr=False)
    # Held narrow, and constant limits only once: writing them out would take longer than the scan.
    _counts: NDArray[Any] = field(repr=False)
    _limits: NDArray[Any] = field(repr=False)
    _layout: Layout = field(repr=False)

    @cached_property
    def count(self) -> Any:
        return self._widened(self._counts)

    @cached_property
    def lower(self) -> Any:
        return self._widened(self._limits[:, 0])

    @cached_property
    def upper(self) -> Any:
        return self._widened(self._limits[:, 1])

    def _widened(self, rows: NDArray[Any]) -> Any:
        return self._layout.restore(np.broadcast_to(rows, self._counts.shape).astype(np.int64))
