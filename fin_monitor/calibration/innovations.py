"""Distributions as tables of equally likely values, so that one draw is one look-up."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats

TABLE_BITS = 16
TABLE_SIZE = 1 << TABLE_BITS

Table = NDArray[np.float32]
"""TABLE_SIZE ascending values. Single precision keeps the table in the processor's cache."""

_TAIL_CELLS = 4


@cache
def normal_table() -> Table:
    return _tabulate(lambda x: np.exp(-x * x / 2))


def skewed_t_table(df: float, skew: float = 0.0) -> Table:
    """Hansen's (1994) skewed t with mean 0 and variance 1, as in arch; Student's t at no skew."""
    c = math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2)) / math.sqrt(math.pi * (df - 2))
    a = 4 * skew * c * (df - 2) / (df - 1)
    b = math.sqrt(1 + 3 * skew**2 - a**2)

    def density(x: Floats) -> Floats:
        side = np.where(x < -a / b, 1 - skew, 1 + skew)
        return np.asarray((1 + ((b * x + a) / side) ** 2 / (df - 2)) ** (-(df + 1) / 2))

    return _tabulate(density)


def empirical_table(sample: Floats) -> Table:
    """The sample's quantiles, interpolated so that draws do not tie, at mean 0 and variance 1."""
    values, counts = np.unique(sample, return_counts=True)
    places = (np.cumsum(counts) - counts / 2) / len(sample)
    cells = np.interp((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE, places, values)
    return np.asarray((cells - cells.mean()) / cells.std(), np.float32)


def _tabulate(density: Callable[[Floats], Floats]) -> Table:
    """The middle quantile of each cell, for a density of mean 0 and variance 1 known up to a factor.

    Integrating on a sinh grid is some fifty times quicker than inverting the distribution function.
    """
    edges = np.sinh(np.linspace(-11, 11, 16001))
    middles = (edges[1:] + edges[:-1]) / 2
    mass = density(middles) * np.diff(edges)
    probability = np.concatenate(([0.0], np.cumsum(mass) / mass.sum()))
    cells = np.interp((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE, probability, edges)
    # A table cuts the tails off. Their variance, which drives a GARCH recursion, goes to the outer cells.
    tails = np.r_[:_TAIL_CELLS, TABLE_SIZE - _TAIL_CELLS : TABLE_SIZE]
    missing = TABLE_SIZE - np.sum(cells**2)
    cells[tails] *= math.sqrt(1 + max(missing, 0.0) / np.sum(cells[tails] ** 2))
    return cells.astype(np.float32)
