"""Null models: what a series would do if its mean never changed. arch fits them to the baseline."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from fin_monitor.calibration.design import NullFit, describe_model
from fin_monitor.calibration.first_guess import first_guess
from fin_monitor.calibration.innovations import Table, empirical_table, normal_table, skewed_t_table
from fin_monitor.calibration.paths import Noise, Path, simulate
from fin_monitor.calibration.settings import Distribution, Model
from fin_monitor.charts.volatility import Volatility, filter_variances
from fin_monitor.data import Floats
from fin_monitor.process import without_warnings

MIN_GARCH_BASELINE = 100
# A fit that wants more is held here: volatility that clusters as much as a stationary model allows.
MAX_PERSISTENCE = 0.999
# Many fits are nearly integrated. Their paths have years at many times the baseline's size, in which a constant mean
# is no longer the baseline's Sharpe ratio. For what turns on that ratio, persistence is held here.
_TEMPERED = 0.97
# What daily returns typically give, for a fund too young for a fit of its own.
_TYPICAL = {"omega": 0.02, "alpha": 0.06, "beta": 0.92, "nu": 7.0}
# Two tests at this many standard errors warn about one sound baseline in 500.
_PLAINLY = 3.3
_AR_ORDER = 3


@dataclass(frozen=True, eq=False)
class Null:
    """A fitted model of returns divided by σ. ``first_variance`` is that of the baseline's first return."""

    fit: NullFit
    noise: Noise
    mean: float
    first_variance: float
    scaled: Floats

    def simulate(self, steps: int, seed: int) -> Path:
        """Returns of mean zero."""
        if self.fit.model == "bootstrap":
            return _block_bootstrap(self.scaled - self.mean, steps, seed)
        return simulate(self.noise, steps, seed)

    def pilot(self, seed: int) -> Floats:
        """Enough simulated returns to know their quantiles."""
        return self.simulate(1 << 16, seed).values

    def tempered(self, most: float = _TEMPERED) -> "Null":
        """With its persistence held at ``most``. Only its paths change, and their scale with them."""
        volatility = _stationary(self.noise.volatility, self.noise.table, np.ones(1), most)
        return (
            self if self.fit.model == "assumed" else replace(self, noise=Noise(self.noise.table, volatility))
        )

    def sigma_on(self, path: Floats) -> float:
        """The baseline's σ on a path, by the quartiles: near unit persistence the long-run scale says little."""
        if self.fit.model == "assumed":
            return 1.0
        return quartile_range(path) / quartile_range(self.scaled)


NO_NULL = Null(
    NullFit("none", None, {}, None, (), 0.0, False), Noise(np.empty(0, np.float32)), 0.0, 1.0, np.empty(0)
)


class _UnusableFitError(Exception):
    pass


def fit_null(scaled: Floats, model: Model, distribution: Distribution) -> Null:
    """Fit the model asked for or, failing that, the next simpler one; in the end, independent signs."""
    fallbacks: list[str] = []
    chain: list[tuple[str, str]] = []
    if model not in ("independent", "bootstrap"):
        if len(scaled) < MIN_GARCH_BASELINE:
            fallbacks.append(f"a volatility model needs {MIN_GARCH_BASELINE} observations")
        else:
            # The residuals keep the skew and the tails that the simpler likelihood leaves out.
            simplest = ("garch", "normal" if distribution == "normal" else "residuals")
            chain = list(dict.fromkeys([(model, distribution), ("garch", distribution), simplest]))
    for name, shape in chain:
        try:
            return _fit_garch(scaled, name, shape, tuple(fallbacks))
        except _UnusableFitError as reason:
            fallbacks.append(f"{describe_model(name, shape)} {reason}")
    name = "bootstrap" if model == "bootstrap" else "independent"
    fit = NullFit(name, None, {}, None, tuple(fallbacks), *sign_dependence(scaled))
    return Null(fit, Noise(empirical_table(scaled)), float(scaled.mean()), 1.0, scaled)


def assumed_null(scaled: Floats, *, daily: bool) -> Null:
    """For a baseline too short to show its own tails, or how its volatility clusters."""
    parameters = _TYPICAL if daily else {"nu": _TYPICAL["nu"]}
    volatility = (
        Volatility(_TYPICAL["omega"], _TYPICAL["alpha"], 0.0, _TYPICAL["beta"]) if daily else Volatility()
    )
    fit = NullFit("assumed", None, dict(parameters), None, (), *sign_dependence(scaled))
    return Null(fit, Noise(skewed_t_table(parameters["nu"]), volatility), float(scaled.mean()), 1.0, scaled)


def noise_of(fit: NullFit, volatility: Volatility, scaled: Floats) -> Noise:
    """A stored design's noise, from its baseline. A bootstrap's dependence is left out."""
    variances = filter_variances(volatility, scaled - scaled.mean(), 1.0)[:-1]
    distribution = "t" if fit.model == "assumed" else fit.distribution or "residuals"
    return Noise(_table(distribution, fit.parameters, scaled / np.sqrt(variances)), volatility)


def quartile_range(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def sign_dependence(values: Floats) -> tuple[float, bool]:
    """The signs' lag-1 autocorrelation, and whether it or the sum over five lags is plainly not zero."""
    signs = (values > np.median(values)).astype(float)
    signs -= signs.mean()
    if not signs.any():
        return 0.0, False
    lags = [float(np.sum(signs[lag:] * signs[:-lag]) / np.sum(signs**2)) for lag in range(1, 6)]
    largest = max(abs(lags[0]), abs(sum(lags)) / math.sqrt(len(lags)))
    return lags[0], largest * math.sqrt(len(signs)) > _PLAINLY


def _fit_garch(scaled: Floats, model: str, distribution: str, fallbacks: tuple[str, ...]) -> Null:
    with without_warnings():  # Importing arch adds filters.
        from arch.univariate import EGARCH, GARCH, ConstantMean, Normal, SkewStudent, StudentsT

    process = EGARCH(1, 1, 1) if model == "egarch" else GARCH(1, int(model == "gjr"), 1)
    likelihood = {"skewt": SkewStudent, "t": StudentsT}.get(distribution, Normal)()
    # The optimiser ends on other digits with another number of BLAS threads, and a design must not.
    with without_warnings(), _thread_pools().limit(limits=1):
        try:
            mean_model = ConstantMean(scaled, volatility=process, distribution=likelihood, rescale=False)
            start = first_guess(scaled) if (model, distribution) == ("gjr", "skewt") else None
            result = mean_model.fit(disp="off", show_warning=False, starting_values=start)
        except (ValueError, ArithmeticError) as error:
            raise _UnusableFitError(f"could not be fitted ({error})") from error
    parameters = {str(name).removesuffix("[1]"): float(value) for name, value in result.params.items()}
    if result.convergence_flag or not all(map(math.isfinite, parameters.values())):
        raise _UnusableFitError("did not converge")
    volatility = Volatility(
        parameters["omega"],
        parameters["alpha"],
        parameters.get("gamma", 0.0),
        parameters["beta"],
        model == "egarch",
    )
    if volatility.exponential and volatility.alpha < 0:
        raise _UnusableFitError("is unstable (large moves would lower the variance)")
    residuals = np.asarray(result.std_resid)
    # The optimiser can report success far from any optimum; its residuals then give it away.
    if not (0.25 < residuals.var() < 4 and abs(residuals.mean()) < 0.5):
        raise _UnusableFitError("did not converge")
    table, variances = (
        _table(distribution, parameters, residuals),
        np.asarray(result.conditional_volatility) ** 2,
    )
    volatility = _stationary(volatility, table, variances)
    parameters |= {name: getattr(volatility, name) for name in parameters if name in Volatility._fields}
    fit = NullFit(
        model, distribution, parameters, persistence(volatility, table), fallbacks, *sign_dependence(scaled)
    )
    return Null(fit, Noise(table, volatility), parameters["mu"], float(variances[0]), scaled)


def persistence(volatility: Volatility, table: Table) -> float:
    """For GJR, α + β + γ·E[z²; z < 0]. The expectation is a half only if the innovations are symmetric."""
    if volatility.exponential:
        return volatility.persistence
    falls = float(np.sum(np.square(table[table < 0], dtype=np.float64))) / len(table)
    return volatility.alpha + volatility.beta + volatility.gamma * falls


def _stationary(
    volatility: Volatility, table: Table, variances: Floats, most: float = MAX_PERSISTENCE
) -> Volatility:
    # A simulation starts from the variance that symmetric innovations would give, so that must exist too.
    factor = most / max(persistence(volatility, table), volatility.persistence, most)
    if factor == 1:
        return volatility
    omega, alpha, gamma, beta, exponential = volatility
    if exponential:
        return volatility._replace(
            omega=(1 - beta * factor) * float(np.log(variances).mean()), beta=beta * factor
        )
    return Volatility(omega, alpha * factor, gamma * factor, beta * factor)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _table(distribution: str, parameters: dict[str, float], residuals: Floats) -> Table:
    if distribution == "skewt":
        return skewed_t_table(parameters["eta"], parameters["lambda"])
    if distribution == "t":
        return skewed_t_table(parameters["nu"])
    return normal_table() if distribution == "normal" else empirical_table(residuals)


def _block_bootstrap(centred: Floats, steps: int, seed: int) -> Path:
    """Circular blocks of an autoregression's residuals, run back through the autoregression.

    Blocks of the returns themselves would cut the dependence at every joint, and so state too few alarms.
    """
    from scipy.linalg import solve_toeplitz
    from scipy.signal import lfilter

    size = len(centred)
    covariances = np.array([np.sum(centred[lag:] * centred[: size - lag]) for lag in range(_AR_ORDER + 1)])
    polynomial = np.concatenate(([1.0], -solve_toeplitz(covariances[:-1], covariances[1:])))
    residuals = np.convolve(centred, polynomial, "valid")
    residuals -= residuals.mean()
    block = math.ceil(size ** (1 / 3))
    starts = np.random.default_rng(seed).integers(len(residuals), size=-(-steps // block))
    drawn = np.take(residuals, (starts[:, None] + np.arange(block)).ravel(), mode="wrap")
    values = np.asarray(lfilter([1.0], polynomial, drawn), np.float64)
    return Path(values, values.astype(np.float32))
