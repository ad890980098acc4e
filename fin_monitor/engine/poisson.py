"""How often chance alone gives a number of alarms."""

import math


def chance_of_at_least(alarms: int, expected: float) -> float:
    """The Poisson tail: it takes the alarms as independent. Summed here, since SciPy is slow to import."""
    if alarms == 0 or expected <= 0:
        return float(alarms == 0)
    counts = range(alarms, max(alarms, round(expected)) + 40 + 10 * math.isqrt(round(expected)))
    return min(1.0, sum(math.exp(n * math.log(expected) - expected - math.lgamma(n + 1)) for n in counts))
