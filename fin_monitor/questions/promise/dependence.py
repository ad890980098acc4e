"""Serial dependence: returns that follow the ones before make a long sum vary more than independent ones do."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats

_FEWEST = 8
_LARGEST_CORRELATION = 0.9
_LEAST_RATIO = 0.2
_MOST_LAGS = 12
# One wild pair of returns would otherwise decide the estimate.
_CLIP = 3.0
_SEGMENTS = 64


class Dependence(NamedTuple):
    """``ratio`` is the long-run variance over the variance, and ``error`` the standard error of its logarithm."""

    ratio: float = 1.0
    error: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> "Dependence":
        """Newey and West's estimate after prewhitening by an AR(1).

        The lags beyond the first are noisy, so they count only as far as they stand out from their error.
        """
        n, centred = len(values), values - values.mean() if len(values) else values
        if n < _FEWEST or not centred.any():
            return cls()
        x = np.clip(centred, -_CLIP * centred.std(), _CLIP * centred.std())
        x -= x.mean()
        first = float(x[1:] @ x[:-1] / (x @ x))
        # A sample's autocorrelation is too low by (1 + 4φ) / n, with the sum of squares taken over all n values.
        phi = min(max(first + (1 + 4 * first) / n, -_LARGEST_CORRELATION), _LARGEST_CORRELATION)
        residuals, lags = x[1:] - first * x[:-1], min(_MOST_LAGS, round(1.5 * n ** (1 / 3)))
        sums = np.convolve(residuals - residuals.mean(), np.ones(lags))
        further = math.log(max(float(sums @ sums / (lags * (residuals @ residuals))) / (1 - lags / n), 0.01))
        further_variance = 4 * lags / (3 * n)
        weight = max(0.0, 1 - 2 * further_variance / further**2) if further else 0.0
        return cls(
            max((1 + phi) / (1 - phi) * math.exp(weight * further), _LEAST_RATIO),
            math.sqrt(4 / (n * (1 - phi**2)) + weight * further_variance),
        )

    def imposed_on(self, noise: Floats) -> Floats:
        """The noise run through an AR(1), at the same variance.

        Its stretches take the ratios that the estimate leaves possible, so that a limit allows for that error too.
        """
        from scipy.signal import lfilter
        from scipy.special import ndtri

        # In an order that spreads them evenly over any part of the path.
        shares = (np.argsort(np.arange(_SEGMENTS) * (math.sqrt(5) - 1) / 2 % 1) + 0.5) / _SEGMENTS
        ratios = self.ratio * np.exp(self.error * ndtri(shares))
        parts = zip(np.array_split(noise, _SEGMENTS), (ratios - 1) / (ratios + 1), strict=True)
        return np.concatenate([lfilter([math.sqrt(1 - phi**2)], [1, -phi], part) for part, phi in parts])
