"""The GARCH-family recursions, and returns standardised by them."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.jit import kernel

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
# EGARCH exponentiates each shock, so one wild value could otherwise overflow it for good.
MAX_LOG_VARIANCE = 50.0


class Volatility(NamedTuple):
    """A variance recursion with arch's parameters, all floats. The default is a constant variance of 1.

    GJR, and GARCH at γ = 0:  σ²' = ω + (α + γ·[ε < 0])·ε² + β·σ²
    EGARCH (``exponential``): ln σ²' = ω + α·(|ε/σ| − √(2/π)) + γ·ε/σ + β·ln σ²
    """

    omega: float = 1.0
    alpha: float = 0.0
    gamma: float = 0.0
    beta: float = 0.0
    exponential: bool = False

    @property
    def persistence(self) -> float:
        return abs(self.beta) if self.exponential else self.alpha + self.gamma / 2 + self.beta

    @property
    def resting_variance(self) -> float:
        """Where arch starts a simulation: the long-run variance, or the exponential of its mean log."""
        if self.exponential:
            return math.exp(self.omega / (1 - self.beta))
        return self.omega / (1 - self.persistence)


@kernel
def next_gjr(volatility: Volatility, variance: float, signed_square: float) -> float:
    """From ε·|ε|, which spares a simulation the square root."""
    omega, alpha, gamma, beta, _ = volatility
    return (omega + beta * variance) + (-(alpha + gamma) if signed_square < 0 else alpha) * signed_square


@kernel
def next_egarch(volatility: Volatility, log_variance: float, z: float) -> float:
    """The next ln σ², from z = ε/σ."""
    omega, alpha, gamma, beta, _ = volatility
    log = omega + alpha * (abs(z) - MEAN_ABS_NORMAL) + gamma * z + beta * log_variance
    return min(max(log, -MAX_LOG_VARIANCE), MAX_LOG_VARIANCE)


@kernel
def next_variance(volatility: Volatility, variance: float, residual: float) -> float:
    if volatility.exponential:
        return math.exp(next_egarch(volatility, math.log(variance), residual / math.sqrt(variance)))
    return next_gjr(volatility, variance, residual * abs(residual))


def filter_variances(volatility: Volatility, residuals: Floats, variance: float) -> Floats:
    """The variance forecast for each residual, beginning with ``variance``, and one for the next."""
    variances = np.full(len(residuals) + 1, variance, np.float64)
    _filter(volatility, residuals, variances)
    return variances


@kernel
def _filter(volatility: Volatility, residuals: Floats, variances: Floats) -> None:
    for t in range(len(residuals)):
        variances[t + 1] = next_variance(volatility, variances[t], residuals[t])
