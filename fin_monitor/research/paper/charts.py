"""The binary chart of Rafajłowicz and Steland (2008), and the classic Np chart that it modifies."""

import math
import sys
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fin_monitor.charts.limits import Direction, count_limit_arrays
from fin_monitor.charts.rungs import Limits, check_rule, checked_limits, finite_number, whole_number
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError
from fin_monitor.research.paper.arrays import as_rows
from fin_monitor.research.paper.results import ChartResult, Point

Signals = NDArray[np.int8]

_MAX_SPAN = 100_000_000


@dataclass(frozen=True)
class Growing:
    """A window of min(⌊fraction·n⌋, longest) signs after n observations.

    Parameters
    ----------
    fraction : float
        ``Growing(0.5)`` is the paper's ⌊ξn⌋ with ξ = 0.5.
    longest : int, optional
        ``Growing(longest=M)`` is the paper's min(n, M).

    Examples
    --------
    >>> from fin_monitor import BinaryChart, Growing
    >>> BinaryChart(Growing(0.5), k=2).scan([1.0] * 8).count.tolist()
    [0, 1, 1, 2, 2, 3, 3, 4]
    """

    fraction: float = 1.0
    longest: int | None = None

    def __post_init__(self) -> None:
        if not 0 < finite_number("The fraction", self.fraction) <= 1:
            raise InputError(f"The fraction must be above 0 and at most 1, not {self.fraction:g}.")
        if self.longest is not None:
            whole_number("The longest window", self.longest, 2, _MAX_SPAN)


@dataclass(frozen=True, kw_only=True)
class _SignChart(ABC):
    """What the charts share. They differ in which signs they count, and in when they check the count."""

    p0: float = 0.5
    centre: float = 0.0
    direction: Direction = "both"
    horizon: int | None = None
    ties: Literal["skip", "up"] = "skip"
    tolerance: float = 1e-6
    if TYPE_CHECKING:

        @property
        def k(self) -> float: ...

    def scan(self, data: ArrayLike, pre_run: ArrayLike | None = None) -> ChartResult:
        """Chart a series, or each column of a table.

        Parameters
        ----------
        data : array, Series or DataFrame
        pre_run : optional
            In-control data that came before it, with the same columns.

        Returns
        -------
        ChartResult
        """
        rows, layout = as_rows(data, "The data")
        earlier = self._pre_run_signs(pre_run, len(rows), layout.columns)
        figures, signals = np.empty((3, *rows.shape), np.int64), np.empty(rows.shape, np.int8)
        firsts: list[Any] = []
        lengths, totals = list(firsts), list(firsts)
        for column, (values, pre_run_signs) in enumerate(zip(rows, earlier, strict=True)):
            observed = self._observed(values)
            seen = np.cumsum(observed)
            n, sums = (
                len(pre_run_signs) + seen,
                np.cumsum(np.concatenate(([0], pre_run_signs, self._signs(values)))),
            )
            spans, checked = self._span(n)
            count, lower, upper = figures[:, column]
            count[:], (lower[:], upper[:]) = sums[n] - sums[n - spans], self._limits(spans)
            checked = checked & observed & (seen <= (self.horizon or len(seen)))
            signals[column] = ((count > upper).astype(np.int8) - (count < lower)) * checked
            alarms = np.flatnonzero(signals[column])
            firsts.append(layout.label(int(alarms[0])) if len(alarms) else None)
            lengths.append(int(seen[alarms[0]]) if len(alarms) else None)
            totals.append(int(np.count_nonzero(observed)))
        by_column = map(layout.per_column, (firsts, lengths, totals))
        return ChartResult(*by_column, *map(layout.restore, (signals, *figures)))

    def stream(self, pre_run: ArrayLike | None = None) -> "ChartStream":
        """A chart to feed one value at a time. It gives what ``scan`` gives.

        Parameters
        ----------
        pre_run : optional
            In-control data that came before.

        Returns
        -------
        ChartStream
            Its ``update(value)`` returns that value's ``count``, ``lower``, ``upper`` and ``signal``.
        """
        return ChartStream(self, self._pre_run_signs(pre_run, 1)[0])

    @abstractmethod
    def _span(self, n: Any) -> tuple[Any, Any]:
        """After n observations (a number or an array): how many signs count, and whether that is checked."""

    @cached_property
    @abstractmethod
    def _fixed_limits(self) -> Limits | None:
        """The limits, unless they change with the window."""

    def _check(self, window: int | None) -> None:
        check_rule(self.k, self.p0, self.direction)
        if window is not None:
            checked_limits(window, self.k, self.p0, self.direction)
        finite_number("The centre", self.centre)
        if finite_number("The tolerance", self.tolerance) < 0:
            raise InputError(f"The tolerance must be 0 or more, not {self.tolerance:g}.")
        if self.ties not in ("skip", "up"):
            raise InputError(f"Ties must be skip or up (the paper's rule), not {self.ties!r}.")
        if self.horizon is not None:
            whole_number("The horizon", self.horizon, 1)

    @property
    def _least_gap(self) -> float:
        return max(float(self.tolerance), sys.float_info.min) if self.ties == "skip" else 0.0

    def _observed(self, values: Any) -> Any:
        gap = abs(values - self.centre)
        return (gap >= self._least_gap) & (gap < math.inf)

    def _signs(self, values: Floats) -> Signals:
        return np.asarray(values[self._observed(values)] >= self.centre, np.int8)

    def _pre_run_signs(self, pre_run: ArrayLike | None, width: int, columns: Any = None) -> list[Signals]:
        if pre_run is None:
            return [np.empty(0, np.int8)] * width
        rows, layout = as_rows(pre_run, "The pre-run data")
        renamed = columns is not None and layout.columns is not None and not columns.equals(layout.columns)
        if renamed or len(rows) != width:
            raise InputError("The pre-run data must have the same columns as the data, in the same order.")
        return [self._signs(values) for values in rows]

    def _limits(self, spans: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        if fixed := self._fixed_limits:
            return np.array([fixed.lower]), np.array([fixed.upper])
        lower, upper = count_limit_arrays(spans, self.k, self.p0)
        return lower * (self.direction != "up"), spans if self.direction == "down" else upper


@dataclass(frozen=True)
class BinaryChart(_SignChart):
    """Count the signs above the centre among the last M, the newest included.

    The chart alarms when the count is strictly outside

        M·p0 ± k·√(M·p0·(1−p0))

    Parameters
    ----------
    window : int or Growing
        M. A fixed window waits until it is full, from pre-run data or the series.
    k : float
        The limits' distance from M·p0, in standard deviations of the count.
    p0, centre : float
        The in-control chance of a value above ``centre`` is ``p0``.
    direction : {"both", "up", "down"}
    horizon : int, optional
        The paper's N. No alarm is raised after this many observations.
    ties, tolerance
        "skip" passes over a value within ``tolerance`` of the centre. "up" is the paper's rule, which counts a
        value at the centre as above it. NaN and infinite values are always skipped.

    Examples
    --------
    >>> from fin_monitor import BinaryChart
    >>> result = BinaryChart(window=12, k=2.31).scan([1.0] * 12, pre_run=[1.0, -1.0] * 6)
    >>> result.run_length, int(result.upper[0])
    (10, 10)
    """

    window: int | Growing
    k: float

    def __post_init__(self) -> None:
        if isinstance(self.window, Growing):
            self._check(self.window.longest)
        else:
            self._check(whole_number("The window", self.window, 2, _MAX_SPAN))

    def _span(self, n: Any) -> tuple[Any, Any]:
        if not isinstance(self.window, Growing):
            return np.minimum(n, self.window), n >= self.window
        # 0.29 · 100 must give 29, though in binary it falls just short.
        spans = np.floor(n * self.window.fraction * (1 + 1e-14)).astype(np.int64)
        return np.minimum(spans, self.window.longest or spans), spans > 0

    @cached_property
    def _fixed_limits(self) -> Limits | None:
        if isinstance(self.window, Growing):
            return None
        return Limits.of(int(self.window), float(self.k), float(self.p0), self.direction)


@dataclass(frozen=True)
class NpChart(_SignChart):
    """Count the signs in samples of ``size`` that do not overlap, and check each when it is complete.

    Pre-run data, if given, is part of the samples.

    Parameters
    ----------
    size : int
        It takes the place of M in the limits of `BinaryChart`.
    k, p0, centre, direction, horizon, ties, tolerance
        As for `BinaryChart`.

    Examples
    --------
    >>> from fin_monitor import NpChart
    >>> NpChart(size=10).scan([1.0, -1.0] * 5 + [1.0] * 15).run_length
    20
    """

    size: int
    k: float = 3.0

    def __post_init__(self) -> None:
        self._check(whole_number("The sample size", self.size, 2, _MAX_SPAN))

    def _span(self, n: Any) -> tuple[Any, Any]:
        return np.minimum(n, (n - 1) % self.size + 1), n % self.size == 0

    @cached_property
    def _fixed_limits(self) -> Limits:
        return Limits.of(int(self.size), float(self.k), float(self.p0), self.direction)


class ChartStream:
    """A chart in progress. It keeps only the signs in its window."""

    def __init__(self, chart: _SignChart, pre_run: Signals) -> None:
        self._chart, self._fixed = chart, chart._fixed_limits
        self._pre_run = self._n = len(pre_run)
        self._signs = deque(pre_run[self._n - int(chart._span(self._n)[0]) :].tolist())
        self._count: int = sum(self._signs)

    def update(self, value: float | None) -> Point:
        """Take the next value; None is a missing one."""
        chart, signs, checked = self._chart, self._signs, False
        try:
            value = math.nan if value is None else float(value)
        except (TypeError, ValueError) as error:
            raise InputError(f"A stream takes one number at a time, or None, not {value!r}.") from error
        if chart._observed(value):
            self._n += 1
            signs.append(int(value >= chart.centre))
            self._count += signs[-1]
            span, checked = chart._span(self._n)
            for _ in range(len(signs) - int(span)):
                self._count -= signs.popleft()
            checked = checked and self._n - self._pre_run <= (chart.horizon or math.inf)
        limits = self._fixed or Limits.of(len(signs), chart.k, chart.p0, chart.direction)
        signal = (self._count > limits.upper) - (self._count < limits.lower) if checked else 0
        return Point(self._count, limits.lower, limits.upper, signal)
