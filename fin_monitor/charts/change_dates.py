"""When the change behind an alarm began, as posterior quantiles of the observations since then.

The median is the estimate. The likeliest date would be the start of the lucky streak that ended in the alarm.
"""

import numpy as np
from numpy.typing import NDArray

from fin_monitor.charts.chart import Side
from fin_monitor.charts.cusum import CLIP
from fin_monitor.data import Floats, Ints

SHARES = (np.arange(61) + 0.5) / 61
SHIFTS = np.array([[0.1], [0.25], [0.5], [1.0], [2.0]])
"""What a change may be, in σ: a row for each."""

_PRIOR = np.array([[0.3], [0.3], [0.2], [0.12], [0.08]])


def since_a_shift(standardised: Floats, side: Side, possible: NDArray[np.bool_] | None = None) -> Ints:
    scores = np.clip(standardised[::-1], -CLIP, CLIP)
    return since_a_change(SHIFTS * ((scores if side == "up" else -scores) - SHIFTS / 2), possible)


def since_a_change(log_ratios: Floats, possible: NDArray[np.bool_] | None = None) -> Ints:
    """``log_ratios`` has a row for each of five sizes of change and a column an observation, the latest first.

    The change lies at one of the ``possible`` observations, if there are any.
    """
    evidence = np.cumsum(log_ratios, axis=1)
    if possible is not None and possible.any():
        evidence[:, ~possible] = -np.inf
    posterior = np.cumsum((_PRIOR * np.exp(evidence - evidence.max())).sum(axis=0))
    return np.asarray(np.searchsorted(posterior, posterior[-1] * SHARES) + 1)
