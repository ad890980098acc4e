"""The CUSUMs that can run beside the binary chart: S = max(0, S + z − reference), mirrored."""

import math

REFERENCES = (0.05, 0.35, 1.0)
"""One CUSUM for each. A reference is half the shift, in conditional σ, that its CUSUM is tuned to."""

CLIP = 2.2
"""Standardised returns are clipped here, so the rate hardly depends on a tail that no baseline pins down.

Under heavy tails a tighter clip finds small shifts sooner and large ones later.
"""

BINARY_SHARE = 1.0
"""A binary chart's own in-control ARL, as a multiple of the scale that the charts share."""

# A small shift's delay grows far faster with the ARL than a large one's, so a CUSUM with a reference below
# this is allowed more of the false alarms, in inverse proportion to its reference.
_SMALL_REFERENCE = 0.15


def threshold_for(reference: float, arl: float) -> float:
    """The threshold at which one side has this in-control ARL on normal data, or less for a small reference.

    Inverts Siegmund's approximation, ARL = (exp(2kb) − 2kb − 1) / (2k²) with b = h + 1.166. It only
    shares a target out among charts: the rate of the charts together is then found by simulation.
    """
    goal = 2 * reference**2 * arl * min(1.0, reference / _SMALL_REFERENCE)
    x = math.sqrt(2 * goal)
    for _ in range(100):
        x = math.log1p(x + goal)
    return max(x / (2 * reference) - 1.166, 0.1)
