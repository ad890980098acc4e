"""The rival charts: one of each textbook chart, and the candidates from which a tuned one is picked."""

import math
from dataclasses import dataclass

import numpy as np

from fin_monitor.research.comparison import peers
from fin_monitor.research.comparison.bench import Bench, Rival

TEXTBOOK_REFERENCE, TEXTBOOK_WEIGHT = 0.5, 0.1

# Delay is flat near the best parameter, so steps of about a half lose a per cent or two at most.
_REFERENCES = (0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.6, 0.75, 1, 1.4, 2, 2.5)
_WEIGHTS = (0.0005, 0.001, 0.002, 0.0035, 0.006, 0.01, 0.015, 0.025, 0.04, 0.06, 0.1, 0.15, 0.25, 0.4, 0.6, 1)
_LONGEST_GLR = 400
# In a Shewhart-EWMA, the Shewhart limit alone would give this many times the target ARL.
_SHEWHART_SPACING = 10
_NP_SIZE_STEP = 1.25


@dataclass(frozen=True)
class Entry:
    """A row of the comparison. A tuned one has several candidates, and takes the quickest at each shift."""

    family: str
    candidates: tuple[Rival, ...]
    standardised: bool = False
    tuned: bool = False


def entries(bench: Bench, centre: float) -> list[Entry]:
    """Under a constant volatility, standardising changes nothing and those rows are left out."""
    volatility = bench.noise.volatility
    inputs = (False, True) if volatility.alpha or volatility.gamma else (False,)
    by_input = [_measuring_charts(bench, standardised) for standardised in inputs]
    classic = Entry("Np", _np_candidates(bench.arl0, centre), tuned=True)
    # A stop on the drawdown or the run-up is a CUSUM with no reference. A √t cone has no row: it is left early
    # or hardly ever, so its mean run to a false alarm is infinite.
    stop = Entry("Drawdown or run-up", (Rival(peers.cusum(0)),))
    return [classic, *(entry for pair in zip(*by_input, strict=True) for entry in pair), stop]


def _measuring_charts(bench: Bench, standardised: bool) -> list[Entry]:
    def entry(family: str, charts: dict[str, peers.Peer]) -> Entry:
        candidates = tuple(Rival(peer, standardised, setting) for setting, peer in charts.items())
        return Entry(family, candidates, standardised, tuned=len(charts) > 1)

    def cusums(*references: float) -> Entry:
        return entry("CUSUM", {f"k={k:g}": peers.cusum(k) for k in references})

    def ewmas(*weights: float) -> Entry:
        return entry("EWMA", {f"λ={weight:g}": peers.ewma(weight) for weight in weights})

    values, innovations = bench.returns(1 << 21)
    sizes = np.abs(innovations if standardised else values)
    guard = float(np.quantile(sizes, 1 - 1 / (_SHEWHART_SPACING * bench.arl0)))
    longest = round(bench.arl0)
    window = min(longest, _LONGEST_GLR)
    return [
        entry("Shewhart", {"": peers.shewhart()}),
        cusums(TEXTBOOK_REFERENCE),
        cusums(*_REFERENCES),
        ewmas(TEXTBOOK_WEIGHT),
        ewmas(*_WEIGHTS),
        entry("Shewhart-EWMA", {f"λ={TEXTBOOK_WEIGHT:g} c={guard:.2f}": peers.ewma(TEXTBOOK_WEIGHT, guard)}),
        entry("GEWMA", {f"j≤{longest}": peers.gewma(longest)}),
        entry("GLR", {f"j≤{window}": peers.glr(window)}),
    ]


def _np_candidates(arl0: float, centre: float) -> tuple[Rival, ...]:
    """Of each run of similar sample sizes, the one whose ladder has a rung least above the target."""
    nearest: dict[int, tuple[float, int, float]] = {}
    for size in range(2, min(round(arl0 / 2), 1000) + 1):
        if rung := np_rung(size, arl0):
            group, found = int(math.log(size, _NP_SIZE_STEP)), (rung[1], size, rung[0])
            nearest[group] = min(nearest.get(group, found), found)
    return tuple(
        Rival(peers.classic_np(size, centre), False, f"N={size}", limit)
        for _, size, limit in nearest.values()
    )


def np_rung(size: int, arl0: float) -> tuple[float, float] | None:
    """The narrowest limit on |count − N/2| whose ARL, N / P(outside) for fair signs, meets the target.

    Returns that limit and its ARL, or None where even a sample of one sign is too common.
    """
    rung, ways, outside = None, 1, 0
    for count in range((size + 1) // 2):
        outside += 2 * ways
        if size * 2**size < math.ceil(arl0) * outside:
            break
        rung = size / 2 - count - 1, size * 2**size / outside
        ways = ways * (size - count) // (count + 1)
    return rung
