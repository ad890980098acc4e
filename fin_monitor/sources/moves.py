"""The moves of a series, lined up with the evidence that the quality checks weigh."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from statistics import median

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Dates, Floats, Ints

TIE = 1e-6
"""A smaller return is an unchanged price: Yahoo's adjusted closes wobble in the seventh digit."""

ACCOUNT_DECIMALS = 9

RECENT = 30
_FEW = 10
# Stands in for the volatility until a series has shown its own: that of a lively stock.
_FIRST_VOLATILITY = 0.03
_MEDIAN_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class Moves:
    """Move ``i`` runs from row ``start[i]`` of the bars to row ``end[i]``, over any pending rows between.

    ``values`` are the returns to score and ``logs`` the same as log returns; NaN where there is none.
    A profit in money has no log return.
    """

    bars: Bars
    start: Ints
    end: Ints
    values: Floats
    logs: Floats

    @classmethod
    def of(cls, bars: Bars) -> "Moves":
        rows = np.flatnonzero(~np.isnan(bars.values))
        if bars.kind == "prices":
            logs = (_time_weighted if bars.is_time_weighted else log_changes)(bars.values[rows])
            return cls(bars, rows[:-1], rows[1:], logs, logs)
        values = np.where(np.isfinite(bars.values[rows]), bars.values[rows], np.nan)
        logs = np.full(len(rows), np.nan) if bars.kind == "pnl" else log_returns(values)
        return cls(bars, rows, rows, values, logs)

    def __len__(self) -> int:
        return len(self.end)

    @cached_property
    def dates(self) -> Dates:
        return self.bars.dates[self.end]

    @cached_property
    def unchanged(self) -> NDArray[np.bool_]:
        return np.abs(self.values) < self._tie

    @property
    def has_splits(self) -> bool:
        """Returns, P&L and an account's values have none."""
        return self.bars.kind == "prices" and not self.bars.is_account

    @property
    def noun(self) -> str:
        return "value" if self.bars.is_account else "price"

    @property
    def _tie(self) -> float:
        """Money has no natural scale, so only a profit of exactly zero is no move."""
        return math.ulp(0.0) if self.bars.kind == "pnl" else TIE

    @cached_property
    def _changed(self) -> Ints:
        return np.flatnonzero(np.abs(self.values) >= self._tie)

    def day(self, i: int) -> date:
        day: date = self.dates[i].item()
        return day

    def recent(self, i: int) -> Ints:
        """The last moves before move ``i`` in which the price changed."""
        stop = int(self._changed.searchsorted(i))
        return self._changed[max(0, stop - RECENT) : stop]

    def volatility(self, i: int) -> float:
        """The standard deviation before move ``i``, from the median size so that faults do not inflate it."""
        sizes: list[float] = np.abs(self.values[self.recent(i)]).tolist()
        measured = _MEDIAN_TO_SIGMA * median(sizes) if sizes else 0.0
        return measured if len(sizes) >= _FEW else max(measured, _FIRST_VOLATILITY)

    def total(self, events: Floats) -> Floats:
        """For each move, the sum of a column over the rows it covers, pending ones included."""
        events = np.where(np.isfinite(events), events, 0.0)
        return np.add.reduceat(events[: self.end[-1] + 1], self.start + 1)

    def describe(self, i: int) -> str:
        """The opening of a notice: what moved, from where to where."""
        if self.bars.kind == "pnl":
            return f"The P&L is {figure(self.bars.values[self.end[i]])}"
        if self.bars.kind == "returns":
            return f"The return is {percent(self.bars.values[self.end[i]])}"
        before, after = self.bars.values[[self.start[i], self.end[i]]]
        change = f" ({log_percent(self.logs[i])})" if np.isfinite(self.logs[i]) else ""
        return f"The {self.noun} went from {figure(before)} to {figure(after)}{change}"


def is_price(values: Floats) -> NDArray[np.bool_]:
    return (values > 0) & (values < np.inf)


def log_changes(prices: Floats) -> Floats:
    """NaN unless both ends are prices: two negative ones would give a plausible return."""
    return np.diff(np.log(np.where(is_price(prices), prices, np.nan)))


def _time_weighted(values: Floats) -> Floats:
    """Each flow rescales an account's past. That must not reach a return's last bits, which seed its simulations."""
    levels = np.where(is_price(values), values, np.nan)
    return np.log(levels[1:] / levels[:-1]).round(ACCOUNT_DECIMALS)


def log_returns(returns: Floats) -> Floats:
    return np.log1p(np.where(returns > -1, returns, np.nan))


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def percent(fraction: float) -> str:
    return f"{float(fraction):+,.{1 if abs(fraction) >= 0.1 else 2}%}"


def log_percent(log_return: float) -> str:
    with np.errstate(over="ignore"):
        return percent(np.expm1(log_return))
