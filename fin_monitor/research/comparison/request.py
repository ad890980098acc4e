"""What every comparison is asked: a noise, a false-alarm target and a number of runs."""

import math
from dataclasses import replace

from fin_monitor.calibration.paths import Noise
from fin_monitor.calibration.settings import MIN_ARL
from fin_monitor.charts.rungs import finite_number, whole_number
from fin_monitor.charts.volatility import Volatility
from fin_monitor.exceptions import InputError
from fin_monitor.research.noises import named_noise

# Beyond this, a Shewhart limit falls among the last few cells of a table of innovations.
_MAX_ARL = 5000
_MIN_RUNS, _MAX_STEPS = 200, 200_000_000


def check_arl0(arl0: float) -> None:
    if not MIN_ARL <= finite_number("--arl0", arl0) <= _MAX_ARL:
        raise InputError(f"A comparison needs an --arl0 from {MIN_ARL} to {_MAX_ARL:,}, not {arl0:g}.")


def check_runs(runs: int, length: float, seed: int) -> None:
    whole_number("--seed", seed, 0)
    if whole_number("--runs", runs, _MIN_RUNS) > _MAX_STEPS // length:
        raise InputError(
            f"{runs:,} runs of some {length:g} observations would take too long: "
            f"use --runs {_MAX_STEPS // length:.0f} or fewer."
        )


def noise_in_sigmas(noise: str | Noise, df: float, sigma: float, label: str | None) -> tuple[Noise, str]:
    """A named or a fitted noise in units of ``sigma``, and what to call it."""
    if not finite_number("sigma", sigma) > 0:
        raise InputError(f"sigma is the size of a shift of 1 and must be above 0, not {sigma:g}.")
    if isinstance(noise, str):
        label, noise = label or _describe(noise, df), named_noise(noise, df)
    return _in_sigmas(noise, sigma), label or "fitted null"


def _describe(name: str, df: float) -> str:
    names = {"t": f"t{df:g}", "garch": f"GARCH(0.08, 0.90)-t{df:g}", "laplace": "Laplace", "cauchy": "Cauchy"}
    return names.get(name, name)


def _in_sigmas(noise: Noise, sigma: float) -> Noise:
    """The same noise divided by ``sigma``, so that references and limits are in σ whatever the units."""
    omega, alpha, gamma, beta = map(float, noise.volatility[:4])
    if not noise.volatility.persistence < 1:
        raise InputError(
            f"A volatility with a persistence of {noise.volatility.persistence:g} never settles, so it has no "
            "in-control ARL. Use a model with a persistence below 1."
        )
    exponential = bool(noise.volatility.exponential)
    omega = omega - 2 * (1 - beta) * math.log(sigma) if exponential else omega / sigma**2
    return replace(noise, volatility=Volatility(omega, alpha, gamma, beta, exponential))
