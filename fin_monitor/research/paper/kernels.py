"""Run lengths of the binary chart. Signs travel as 64-bit words, the earliest in the lowest bit.

The calculators need millions of runs of one chart with a known centre, and packing the signs makes that many
times faster than `calibration.runs`, which serves any chart.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.innovations import Table
from fin_monitor.calibration.paths import draw
from fin_monitor.charts.volatility import Volatility, next_gjr
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

WORD = 64
# The latest words are kept in a ring, which holds the longest window. A power of two, so that a mask wraps it.
_RING = 2048
U = np.uint64
# numba's int() keeps a number unsigned, and mixing that with a signed one gives a float.
SIGNED: Any = np.int64


class Rule(NamedTuple):
    """A run with no alarm in ``cap`` observations gets the length cap + 1."""

    window: int
    lower: int
    upper: int
    cap: int
    moves: NDArray[np.int8]


class Source(NamedTuple):
    """Independent signs that are up with the chance ``before`` and then ``after``; or shifted GARCH or GJR noise.

    ``pre_run`` and ``burn_in`` are in words.
    """

    pre_run: int
    before: np.uint64 = U(0)
    after: np.uint64 = U(0)
    is_garch: bool = False
    table: Table = np.zeros(1, np.float32)
    volatility: Volatility = Volatility(1.0)
    variance: float = 1.0
    shift: float = 0.0
    burn_in: int = 0


@cache
def byte_moves() -> NDArray[np.int8]:
    """The count's highest, lowest and last change while 8 signs enter and 8 leave.

    The three stand at 4·(256·entering + leaving).
    """
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")
    sums = bits.cumsum(axis=0).astype(np.int8)
    walks = sums[:, :, None] - sums[:, None, :]
    return np.stack([walks.max(axis=0), walks.min(axis=0), walks[-1], walks[-1]], axis=-1).ravel()


def as_fraction(chance: float) -> np.uint64:
    """A probability as a multiple of 2⁻⁶⁴."""
    return U(min(int(chance * 2.0**64), 2**64 - 1))


@kernel
def fill_run_lengths(rule: Rule, source: Source, key: np.uint64, out: Ints) -> None:
    """Where a run ends depends on its volatility, so the next run cannot go on from there.

    It goes on from the end of the last pre-run instead: the pre-runs form one stationary path, burnt in once.
    """
    window, lower, upper, cap, moves = rule
    ring, drawn = np.zeros(_RING, np.uint64), np.empty(WORD)
    mask, resume = _RING - 1, source.variance
    for run in range(len(out)):
        count, length, variance = 0, 0, resume
        pre_run = source.pre_run + source.burn_in * (run == 0)
        for i in range(1 << 60):
            shifted = i >= pre_run
            if source.is_garch:
                key = draw(source.table, key, drawn)
                word, variance = garch_word(source.volatility, drawn, -source.shift * shifted, variance)
            else:
                word, key = biased_word(source.after if shifted else source.before, key)
            ring[i & mask] = word
            if not shifted:
                count, resume = count + _still_in_window(word, window - WORD * (pre_run - 1 - i)), variance
                continue
            back = i - window // WORD
            leaving = _join(ring[back & mask], ring[(back - 1) & mask], window % WORD)
            count, steps = advance(moves, count, word, leaving, lower, upper)
            length += steps
            if count < lower or count > upper or length > cap:
                break
        out[run] = min(length, cap + 1)


@kernel
def advance(
    moves: NDArray[np.int8], count: int, entering: np.uint64, leaving: np.uint64, lower: int, upper: int
) -> tuple[int, int]:
    """Move the count through a word, or up to its first alarm; returns the count and the steps taken."""
    for byte in range(8):
        new, old = (entering >> U(8 * byte)) & U(255), (leaving >> U(8 * byte)) & U(255)
        at = (new << U(10)) | (old << U(2))
        if count + np.int64(moves[at]) > upper or count + np.int64(moves[at + U(1)]) < lower:
            for bit in range(8):
                count += SIGNED((new >> U(bit)) & U(1)) - SIGNED((old >> U(bit)) & U(1))
                if count < lower or count > upper:
                    return count, 8 * byte + bit + 1
        count += SIGNED(moves[at + U(2)])
    return count, WORD


@kernel
def biased_word(chance: np.uint64, key: np.uint64) -> tuple[np.uint64, np.uint64]:
    """64 independent signs, and the key to go on with.

    Each sign compares a uniform number with ``chance``, drawing binary digits only until they differ. All
    64 do so at once, which takes about seven SplitMix64 words, and one for a fair coin.
    """
    word, undecided = U(0), ~U(0)
    while undecided and chance:
        key += U(0x9E3779B97F4A7C15)
        bits = (key ^ (key >> U(30))) * U(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> U(27))) * U(0x94D049BB133111EB)
        bits ^= bits >> U(31)
        digit = ~U(0) * (chance >> U(63))
        word |= undecided & digit & ~bits
        undecided &= ~(digit ^ bits)
        chance <<= U(1)
    return word, key


@kernel
def garch_word(
    volatility: Volatility, drawn: Floats, centre: float, variance: float
) -> tuple[np.uint64, float]:
    """Which of 64 GJR returns lie above the centre, and the variance to go on with.

    z·σ > c is tested as z·|z|·σ² > c·|c|, because a square root would cost more than all the rest.
    """
    word = U(0)
    for t in range(WORD):
        square = drawn[t] * abs(drawn[t]) * variance
        word |= U(square > centre * abs(centre)) << U(t)
        variance = next_gjr(volatility, variance, square)
    return word, variance


@kernel
def _join(later: np.uint64, earlier: np.uint64, lag: int) -> np.uint64:
    """The word that begins ``lag`` signs before ``later``. Two shifts, as one by 64 is undefined."""
    return (later << U(lag)) | ((earlier >> U(1)) >> U(WORD - 1 - lag))


@kernel
def _still_in_window(word: np.uint64, latest: int) -> int:
    """The number of ones among the ``latest`` signs of a word."""
    count = 0
    for bit in range(max(WORD - latest, 0), WORD):
        count += SIGNED((word >> U(bit)) & U(1))
    return count
