"""A series' fitted null as the noise of a comparison, and its promise as a Sharpe ratio."""

from typing import NamedTuple

from fin_monitor.calibration.calibrate import median_and_share_above
from fin_monitor.calibration.design import NullFit
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.null import fit_null
from fin_monitor.calibration.paths import Noise
from fin_monitor.calibration.settings import Settings
from fin_monitor.exceptions import InputError
from fin_monitor.questions.promise.promises import make_promise
from fin_monitor.record import Record


class FittedNoise(NamedTuple):
    """``sigma`` is the baseline's standard deviation on the noise's scale."""

    noise: Noise
    sigma: float
    fit: NullFit


def fitted_noise(baseline: Record, settings: Settings) -> FittedNoise:
    if settings.model == "bootstrap":
        raise InputError("Charts are compared under a volatility model, not a bootstrap: give --model gjr.")
    values = baseline.view(None, signs=True).values
    median_and_share_above(values)  # Refuses returns that are mostly one number.
    null = fit_null(values / values.std(ddof=1), settings.model, settings.distribution)
    return FittedNoise(null.noise, null.sigma_on(null.pilot(settings.seed)), null.fit)


def fitted_promise(baseline: Record, settings: Settings) -> dict[str, float]:
    """The arguments of `compare_stops` that say what this series promises."""
    per_year = observations_per_year(baseline.dates)
    promise = make_promise(baseline, baseline, settings)
    return {
        "target_sharpe": promise.sharpe,
        "floor_sharpe": promise.sharpe - promise.gap,
        "per_year": per_year,
        "baseline": len(baseline),
    }
