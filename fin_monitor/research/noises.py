"""The noises that the calculators know by name. All are symmetric about zero."""

import math
from statistics import NormalDist

import numpy as np

from fin_monitor.calibration.innovations import TABLE_SIZE, normal_table, skewed_t_table
from fin_monitor.calibration.paths import Noise
from fin_monitor.charts.volatility import Volatility
from fin_monitor.exceptions import InputError

NOISE_NAMES = ("normal", "laplace", "cauchy", "t", "garch")

# Nearer to 2, so much of the variance lies beyond the table's last cell that it no longer stands for a t.
_MIN_DF, _MAX_DF = 2.5, 1e6


def named_noise(name: str, df: float = 5.0, garch: tuple[float, float] = (0.08, 0.90)) -> Noise:
    """Noise of variance 1, except "cauchy", which has scale 1.

    "garch" is GARCH(1,1) with (α, β) = ``garch`` and t innovations of ``df`` degrees of freedom.
    """
    check_noise(name, df, garch)
    # Probabilities of the cells' middles, less one half.
    middles = (np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE - 0.5
    if name == "normal":
        return Noise(normal_table())
    if name == "laplace":
        return Noise((-np.sign(middles) * np.log1p(-2 * np.abs(middles)) / math.sqrt(2)).astype(np.float32))
    if name == "cauchy":
        return Noise(np.tan(math.pi * middles).astype(np.float32))
    if name == "t":
        return Noise(skewed_t_table(df))
    alpha, beta = map(float, garch)
    return Noise(skewed_t_table(df), Volatility(1 - alpha - beta, alpha, 0.0, beta))


def chance_above(name: str, shift: float, p0: float = 0.5, df: float = 5.0) -> float:
    """The paper's p1 = 1 − F(c − shift) for independent noise, where the centre c has 1 − F(c) = p0."""
    if shift == 0:
        return p0
    if name == "normal":
        return math.erfc(-(NormalDist().inv_cdf(p0) + shift) / math.sqrt(2)) / 2
    if name == "cauchy":
        return math.atan2(1, -(math.tan(math.pi * (p0 - 0.5)) + shift)) / math.pi
    if name == "laplace":
        x = math.copysign(math.log(2 * min(p0, 1 - p0)), p0 - 0.5) + math.sqrt(2) * shift
        return math.exp(x) / 2 if x < 0 else 1 - math.exp(-x) / 2
    if name != "t":
        raise InputError(f"Signs of {name} noise have no fixed chance after a shift. Simulate them instead.")
    from scipy.special import stdtr, stdtrit

    return float(stdtr(df, float(stdtrit(df, p0)) + shift * math.sqrt(df / (df - 2))))


def check_noise(name: str, df: float, garch: tuple[float, float]) -> None:
    if name not in NOISE_NAMES:
        raise InputError(f"There is no noise called {name!r}. Choose from {', '.join(NOISE_NAMES)}.")
    if name in ("t", "garch") and not _MIN_DF <= df <= _MAX_DF:
        raise InputError(
            f"The degrees of freedom (df) must be from {_MIN_DF} to {_MAX_DF:,.0f}, not {df:g}. "
            "For heavier tails use the noise cauchy, for lighter ones normal."
        )
    if name == "garch" and not (len(garch) == 2 and min(garch) >= 0 and sum(garch) < 1):
        raise InputError(
            f"GARCH needs α and β of 0 or more with a sum below 1, or it has no variance; got {garch}. "
            "Try 0.08 and 0.90."
        )
