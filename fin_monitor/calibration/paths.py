"""Simulated returns: innovations drawn from a table and run through a variance recursion."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.innovations import TABLE_BITS, TABLE_SIZE, Table
from fin_monitor.charts.volatility import Volatility, next_egarch, next_gjr
from fin_monitor.data import Floats
from fin_monitor.jit import kernel

LANES = 16
"""Independent paths advanced side by side: one recursion alone waits for its own last result."""

BURN_IN = 512
_CHUNK = 64


@dataclass(frozen=True, eq=False)
class Noise:
    """In-control returns of mean zero: σ_t·z_t, with z_t from ``table`` and σ_t from ``volatility``."""

    table: Table
    volatility: Volatility = field(default_factory=Volatility)


class Path(NamedTuple):
    """Returns, their innovations, and the recursion that standardises them again once they are changed."""

    values: Floats
    innovations: NDArray[np.float32]
    volatility: Volatility = Volatility()


class Paths(Protocol):
    """A source of paths on which nothing changes."""

    def simulate(self, steps: int, seed: int) -> Path:
        """At least so many steps."""


def simulate(noise: Noise, steps: int, seed: int) -> Path:
    """At least ``steps`` returns: LANES independent, burnt-in stretches laid end to end."""
    length = -(-steps // (LANES * _CHUNK)) * _CHUNK
    values, innovations = np.empty((LANES, length)), np.empty((LANES, length), np.float32)
    variances = np.full(LANES, noise.volatility.resting_variance)
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    drawn, returns = np.empty((2, _CHUNK, LANES))
    _fill(
        noise.table,
        variances,
        key,
        Path(values, innovations, noise.volatility),
        drawn.ravel(),
        drawn,
        returns,
    )
    return Path(values.ravel(), innovations.ravel(), noise.volatility)


@kernel
def draw(table: Table, key: np.uint64, out: Floats) -> np.uint64:
    """Fill ``out``, whose length is a multiple of 4, by SplitMix64; returns the key to go on with."""
    for i in range(len(out) // 4):
        key += np.uint64(0x9E3779B97F4A7C15)
        bits = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        for part in range(4):
            out[4 * i + part] = table[(bits >> np.uint64(TABLE_BITS * part)) & np.uint64(TABLE_SIZE - 1)]
    return key


@kernel
def recurse(volatility: Volatility, innovations: Floats, variances: Floats, out: Floats) -> None:
    """Turn innovations (step by lane) into returns, carrying each lane's variance in ``variances``."""
    steps, lanes = innovations.shape
    if volatility.exponential:
        for lane in range(lanes):
            log = math.log(variances[lane])
            for t in range(steps):
                out[t, lane] = innovations[t, lane] * math.exp(log / 2)
                log = next_egarch(volatility, log, innovations[t, lane])
            variances[lane] = math.exp(log)
        return
    for t in range(steps):
        for lane in range(lanes):
            z, variance = innovations[t, lane], variances[lane]
            out[t, lane] = z * math.sqrt(variance)
            variances[lane] = next_gjr(volatility, variance, z * abs(z) * variance)


@kernel
def _fill(
    table: Table, variances: Floats, key: np.uint64, path: Path, flat: Floats, drawn: Floats, returns: Floats
) -> None:
    """``flat`` is ``drawn`` in one row."""
    values, innovations, volatility = path
    for start in range(-BURN_IN, values.shape[1], _CHUNK):
        key = draw(table, key, flat)
        recurse(volatility, drawn, variances, returns)
        if start >= 0:
            for lane in range(LANES):
                for t in range(_CHUNK):
                    values[lane, start + t] = returns[t, lane]
                    innovations[lane, start + t] = drawn[t, lane]
