"""The CUSUMs that can run beside the binary chart: S = max(0, S + z − reference), mirrored."""

import math

REFERENCES = (0.125, 0.5, 1.0)
"""One CUSUM for each. A reference is half the shift, in conditional σ, that its CUSUM is tuned to."""

CLIP = 3.0
"""Standardised returns are clipped here, so the rate hardly depends on a tail that no baseline pins down."""


def threshold_for(reference: float, arl: float) -> float:
    """The threshold at which one side has this in-control ARL on normal data.

    Inverts Siegmund's approximation, ARL = (exp(2kb) − 2kb − 1) / (2k²) with b = h + 1.166. It only
    shares a target out among charts: the rate of the charts together is then found by simulation.
    """
    goal = 2 * reference**2 * arl
    x = math.sqrt(2 * goal)
    for _ in range(100):
        x = math.log1p(x + goal)
    return max(x / (2 * reference) - 1.166, 0.1)
