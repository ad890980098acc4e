"""Run lengths by simulation, in blocks that give the same result on any number of threads."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fin_monitor.calibration.paths import BURN_IN, Noise
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Ints
from fin_monitor.research.paper.kernels import WORD, Rule, Source, as_fraction, byte_moves, fill_run_lengths

BLOCK = 8192
"""Runs that share a random stream."""

Signs = float | tuple[Noise, float]
"""What follows the pre-run: independent signs with this chance of "up", or a noise and its shift."""

# Successive runs lie far enough apart for their variances to correlate by no more than this.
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
        fill_run_lengths(
            rule, source_of(limits, signs), keys[block], lengths[block * BLOCK : (block + 1) * BLOCK]
        )

    with ThreadPoolExecutor(min(threads or os.cpu_count() or 1, len(keys))) as pool:
        list((pool.map if len(keys) > 1 else map)(fill, range(len(keys))))
    return lengths


def cost(limits: Limits, signs: Signs, length: float) -> float:
    """The work in a run of this length, in units of one independent sign. Budgets are set in these."""
    if isinstance(signs, tuple):
        return 6 * (length + WORD * (source_of(limits, signs).pre_run + 1))
    return length + limits.window + 2 * WORD


def source_of(limits: Limits, signs: Signs) -> Source:
    if not isinstance(signs, tuple):
        return Source(math.ceil(limits.window / WORD), as_fraction(limits.p0), as_fraction(signs))
    (noise, shift), volatility = signs, signs[0].volatility
    memory = min(math.log(_CORRELATION) / math.log(max(volatility.persistence, 0.5)), _LONGEST_MEMORY)
    return Source(
        pre_run=math.ceil(max(limits.window, memory) / WORD),
        is_garch=True,
        table=noise.table,
        volatility=volatility,
        variance=volatility.resting_variance,
        shift=float(shift),
        burn_in=math.ceil(max(BURN_IN, 4 * memory) / WORD),
    )
