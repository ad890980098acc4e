"""Starting values for arch's fit of the default null, GJR with skewed t.

arch differentiates its likelihood and its constraints numerically in Python, which from its own starting values
takes nearly half of a design's time. From these it is done in a step or two.
"""

import math

import numpy as np

from fin_monitor.charts.volatility import Volatility, next_gjr
from fin_monitor.data import Floats
from fin_monitor.jit import kernel

# For μ, ω, α, γ, β, 1/η and λ, a little inside arch's own bounds. The likelihood is far flatter in η than in 1/η.
_START = (0.0, 0.04, 0.04, 0.04, 0.9, 0.12, 0.0)
_BOUNDS = ((-5, 5), (1e-7, 9), (0, 1), (-1, 2), (0, 1), (1 / 299, 1 / 2.06), (-0.99, 0.99))
# α + γ ≥ 0, and α + γ/2 + β ≤ 1.
_SLOPES, _OFFSETS = np.array([[0, 0, 1, 1, 0, 0, 0], [0, 0, -1, -0.5, -1, 0, 0]]), np.array([-1e-7, 1 - 1e-7])
_STEP = 1e-7


def first_guess(scaled: Floats) -> Floats | None:
    """In the order of arch's parameters, for returns of variance 1; None if the search fails."""
    from scipy.optimize import minimize

    # arch begins its recursion from this average of the first squared residuals.
    weights = 0.94 ** np.arange(min(75, len(scaled)))
    backcast = float(np.average((scaled[: len(weights)] - scaled.mean()) ** 2, weights=weights))

    def loss(x: Floats) -> float:
        eta, skew = 1 / x[5], x[6]
        c = math.exp(math.lgamma((eta + 1) / 2) - math.lgamma(eta / 2)) / math.sqrt(math.pi * (eta - 2))
        a = 4 * skew * c * (eta - 2) / (eta - 1)
        b = math.sqrt(1 + 3 * skew**2 - a**2)
        return _mean_loss(scaled, x, backcast, a, b) - math.log(b * c)

    def slopes(x: Floats) -> Floats:
        return (np.array([loss(moved) for moved in x + _STEP * np.eye(len(x))]) - loss(x)) / _STEP

    result = minimize(  # type: ignore[call-overload]
        loss,
        np.array([scaled.mean(), *_START[1:]]),
        jac=slopes,
        method="SLSQP",
        bounds=_BOUNDS,
        constraints={"type": "ineq", "fun": lambda x: _SLOPES @ x + _OFFSETS, "jac": lambda x: _SLOPES},
        tol=1e-10,
    )
    return np.array([*result.x[:5], 1 / result.x[5], result.x[6]]) if result.success else None


@kernel
def _mean_loss(values: Floats, x: Floats, backcast: float, a: float, b: float) -> float:
    """Minus the mean log-likelihood, but for the density's constant."""
    mu, omega, alpha, gamma, beta, eta, skew = x[0], x[1], x[2], x[3], x[4], 1 / x[5], x[6]
    volatility = Volatility(omega, alpha, gamma, beta, False)
    variance, total = omega + (alpha + gamma / 2 + beta) * backcast, 0.0
    for t in range(len(values)):
        residual = values[t] - mu
        z = b * residual / math.sqrt(variance) + a
        z /= 1 - skew if z < 0 else 1 + skew
        total += math.log(variance) + (eta + 1) * math.log(1 + z * z / (eta - 2))
        variance = max(next_gjr(volatility, variance, residual * abs(residual)), 1e-9)
    return total / (2 * len(values))
