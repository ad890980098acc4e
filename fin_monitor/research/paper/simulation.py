"""Run lengths by simulation, in blocks that give the same result on any number of threads."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fin_monitor.calibration.paths import BURN_IN, Noise
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Ints
from fin_monitor.research.paper.kernels import (
    WORD,
    Recursion,
    Rule,
    as_fraction,
    byte_moves,
    dependent_runs,
    independent_runs,
)

BLOCK = 8192
"""Runs that share a random stream."""

Signs = float | tuple[Noise, float]
"""What follows the pre-run: independent signs with this chance of "up", or a noise and its shift."""

# Successive runs of a lane lie far enough apart for their variances to correlate by no more than this.
_CORRELATION = 0.05
_LONGEST_MEMORY = 8192


def run_lengths(
    limits: Limits, signs: Signs, runs: int, cap: int, seed: tuple[int, ...], threads: int | None = None
) -> Ints:
    """Observations up to and including the first alarm; cap + 1 for a run that has none within ``cap``."""
    rule = Rule(limits.window, limits.lower, limits.upper, cap, byte_moves())
    lengths = np.empty(runs, np.int64)
    keys = np.random.SeedSequence(seed).generate_state(-(-runs // BLOCK), np.uint64)

    def fill(block: int) -> None:
        part = lengths[block * BLOCK : (block + 1) * BLOCK]
        if isinstance(signs, tuple):
            dependent_runs(rule, recursion(signs[0], limits.window), signs[1], keys[block], part)
        else:
            independent_runs(rule, as_fraction(limits.p0), as_fraction(signs), keys[block], part)

    workers = min(threads or os.cpu_count() or 1, len(keys))
    if workers == 1:
        for block in range(len(keys)):
            fill(block)
    else:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(fill, range(len(keys))))
    return lengths


def cost(limits: Limits, signs: Signs, length: float) -> float:
    """The work in a run of this length, in units of one independent sign. Budgets are set in these."""
    if isinstance(signs, tuple):
        return 6 * (length + WORD * (recursion(signs[0], limits.window).pre_run + 1))
    return length + limits.window + 2 * WORD


def recursion(noise: Noise, window: int) -> Recursion:
    volatility = noise.volatility
    memory = min(math.log(_CORRELATION) / math.log(max(volatility.persistence, 0.5)), _LONGEST_MEMORY)
    burn_in, pre_run = max(BURN_IN, 4 * memory), max(window, memory)
    words = math.ceil(burn_in / WORD), math.ceil(pre_run / WORD)
    return Recursion(noise.table, volatility, volatility.resting_variance, *words)
