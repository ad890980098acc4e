"""Run lengths of the binary chart. Signs travel as 64-bit words, the earliest in the lowest bit.

The calculators need millions of runs of one chart with a known centre, and packing the signs makes that many
times faster than `calibration.runs`, which serves any chart.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.calibration.innovations import Table
from fin_monitor.calibration.paths import draw
from fin_monitor.charts.volatility import Volatility, next_gjr
from fin_monitor.data import Floats, Ints
from fin_monitor.jit import kernel

WORD = 64
LANES = 64
Words = NDArray[np.uint64]
U = np.uint64


class Rule(NamedTuple):
    """A run with no alarm in ``cap`` observations gets the length cap + 1."""

    window: int
    lower: int
    upper: int
    cap: int
    moves: NDArray[np.int8]


class Recursion(NamedTuple):
    """GARCH or GJR noise; ``burn_in`` and ``pre_run`` are in words."""

    table: Table
    volatility: Volatility
    variance: float
    burn_in: int
    pre_run: int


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
def independent_runs(rule: Rule, before: np.uint64, after: np.uint64, key: np.uint64, out: Ints) -> None:
    """Fill ``out`` with run lengths of independent signs, up with chance ``before`` and then ``after``."""
    window, lower, upper, cap, moves = rule
    ring = np.zeros(_ring_size(window), np.uint64)
    mask, pre_run = len(ring) - 1, (window + WORD - 1) // WORD
    for run in range(len(out)):
        count = 0
        for i in range(pre_run):
            word, key = biased_word(before, key)
            ring[i] = word
            count += _still_in_window(word, window - WORD * (pre_run - 1 - i))
        i, length = pre_run, 0
        while True:
            word, key = biased_word(after, key)
            ring[i & mask] = word
            back = i - window // WORD
            leaving = _join(ring[back & mask], ring[(back - 1) & mask], window % WORD)
            count, steps = advance(moves, count, word, leaving, lower, upper)
            length += steps
            if count < lower or count > upper or length > cap:
                break
            i += 1
        out[run] = min(length, cap + 1)


@kernel
def dependent_runs(rule: Rule, noise: Recursion, shift: float, key: np.uint64, out: Ints) -> None:
    """Fill ``out`` with run lengths under a variance recursion; each lane takes the next run when free.

    Where a run ends depends on its volatility, so the next run cannot go on from there. It goes on from
    the end of the last pre-run instead: a lane's pre-runs form one stationary path, burnt in once.
    """
    window, lower, upper, cap, moves = rule
    table, volatility, variance, burn_in, pre_run = noise
    ring = np.zeros((_ring_size(window), LANES), np.uint64)
    mask = len(ring) - 1
    drawn = np.empty((WORD, LANES))
    variances, resume = np.full(LANES, variance), np.empty(LANES)
    centres = np.zeros(LANES)
    runs, counts, lengths = np.arange(LANES), np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    waiting = np.full(LANES, burn_in + pre_run)
    i, finished = 0, 0
    while finished < len(out):
        key = draw(table, key, drawn.reshape(-1))
        sign_words(volatility, drawn, centres, variances, ring[i & mask])
        back = i - window // WORD
        for lane in range(LANES):
            word = ring[i & mask, lane]
            if waiting[lane] > 0:
                waiting[lane] -= 1
                counts[lane] += _still_in_window(word, window - WORD * waiting[lane])
                if waiting[lane] == 0:
                    resume[lane], centres[lane] = variances[lane], -shift
            elif runs[lane] < len(out):
                leaving = _join(ring[back & mask, lane], ring[(back - 1) & mask, lane], window % WORD)
                count, steps = advance(moves, counts[lane], word, leaving, lower, upper)
                counts[lane] = count
                lengths[lane] += steps
                if count < lower or count > upper or lengths[lane] > cap:
                    out[runs[lane]] = min(lengths[lane], cap + 1)
                    runs[lane] = LANES + finished
                    finished += 1
                    variances[lane], centres[lane] = resume[lane], 0.0
                    waiting[lane], counts[lane], lengths[lane] = pre_run, 0, 0
        i += 1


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
                count += _number((new >> U(bit)) & U(1)) - _number((old >> U(bit)) & U(1))
                if count < lower or count > upper:
                    return count, 8 * byte + bit + 1
        count += _number(moves[at + U(2)])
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
def sign_words(volatility: Volatility, drawn: Floats, centres: Floats, variances: Floats, out: Words) -> None:
    """For each lane, which of 64 GJR returns lie above its centre; ``variances`` is carried on.

    z·σ > c is tested as z·|z|·σ² > c·|c|, because a square root would cost more than all the rest.
    """
    out[:] = 0
    for t in range(0, WORD, 4):
        for lane in range(len(out)):
            variance, level, bits = variances[lane], centres[lane] * abs(centres[lane]), U(0)
            for step in range(4):
                z = drawn[t + step, lane]
                square = z * abs(z) * variance
                bits |= U(1 << step) if square > level else U(0)
                variance = next_gjr(volatility, variance, square)
            variances[lane] = variance
            out[lane] |= bits << U(t)


@kernel
def _ring_size(window: int) -> int:
    size = 2
    while size < window // WORD + 2:
        size *= 2
    return size


@kernel
def _join(later: np.uint64, earlier: np.uint64, lag: int) -> np.uint64:
    """The word that begins ``lag`` signs before ``later``. Two shifts, as one by 64 is undefined."""
    return (later << U(lag)) | ((earlier >> U(1)) >> U(WORD - 1 - lag))


@kernel
def _still_in_window(word: np.uint64, latest: int) -> int:
    """The number of ones among the ``latest`` signs of a word."""
    if latest <= 0:
        return 0
    word >>= U(max(WORD - latest, 0))
    word -= (word >> U(1)) & U(0x5555555555555555)
    word = (word & U(0x3333333333333333)) + ((word >> U(2)) & U(0x3333333333333333))
    word = (word + (word >> U(4))) & U(0x0F0F0F0F0F0F0F0F)
    return _number((word * U(0x0101010101010101)) >> U(56))


@kernel
def _number(value: np.uint64) -> int:
    """numba's int() keeps a number unsigned, and mixing that with a signed one gives a float."""
    return np.int64(value)  # type: ignore[return-value]
