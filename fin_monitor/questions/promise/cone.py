"""Where the cumulative return would lie if a promise were kept. It is a picture, and raises no alarm."""

import math
from typing import NamedTuple

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.calibrate import tamed
from fin_monitor.calibration.design import Design
from fin_monitor.data import Floats, Ints
from fin_monitor.engine.views import cadence_of
from fin_monitor.questions.promise.delivered import volatility
from fin_monitor.questions.promise.judging import usual_volatility
from fin_monitor.questions.promise.verdict import Verdict
from fin_monitor.record import Record

CONE_SHARE = 0.9
_POINTS, _PATHS, _MOST_STEPS = 40, 2000, 2_000_000


class Cone(NamedTuple):
    """The ``record`` since the promise, less cash if it is ``over_cash``, and where it was expected to be.

    The bounds are sums of logarithms, or of money, after ``steps`` of its returns. At each, 9 in 10 lie within.
    """

    record: Record
    over_cash: bool
    steps: Ints
    low: Floats
    promised: Floats
    high: Floats


def cone(design: Design, history: Record, verdict: Verdict) -> Cone | None:
    """From the design's null model, on calendar time. A promise of a ratio is drawn at the size since it was made."""
    from fin_monitor.calibration.null import noise_of, quartile_range
    from fin_monitor.calibration.paths import simulate

    if not len(part := history.reaching(verdict.since).after(verdict.since)):
        return None
    years = np.cumsum(part.days) / YEAR_DAYS
    steps = np.unique(np.round(len(part) * np.linspace(0, 1, _POINTS) ** 2).astype(np.int64))[1:]
    periods = years[steps - 1] * design.per_year
    length = max(1, math.ceil(periods[-1]))

    view = history.view(cadence_of(history, design), signs=True)
    moves = tamed(
        view[view.count_before(design.baseline_start) : view.count_through(design.baseline_end)]
    ).values
    moves = moves / moves.std(ddof=1)
    paths = max(min(_PATHS, _MOST_STEPS // length), 200)
    noise = noise_of(design.null, design.scoring.volatility, moves)
    values = simulate(noise, paths * length, design.settings.seed).values[: paths * length]
    # The model's scale says little near unit persistence, so it is matched to the baseline by the quartiles.
    scale = (
        1.0 if design.null.persistence is None else quartile_range(moves) / quartile_range(values[: 1 << 16])
    )
    sigma = (
        volatility(part) / math.sqrt(design.per_year)
        if verdict.promised_at_size is not None
        else usual_volatility(design)
    )
    scale *= sigma * math.sqrt(design.bet.dependence if design.bet else 1.0)

    whole = np.clip(periods.round().astype(np.int64), 1, length)
    sums = scale * values.reshape(paths, length).cumsum(axis=1)[:, whole - 1] * np.sqrt(periods / whole)
    low, high = np.quantile(sums - sums.mean(axis=0), [(1 - CONE_SHARE) / 2, (1 + CONE_SHARE) / 2], axis=0)
    a_year = verdict.promised if verdict.promised_at_size is None else verdict.promised_at_size
    promised = years[steps - 1] * (a_year if history.unit == "money" else math.log1p(max(a_year, -0.999)))
    bounds = np.r_[0, promised + low], np.r_[0, promised], np.r_[0, promised + high]
    return Cone(part.less_cash() if verdict.over_cash else part, verdict.over_cash, np.r_[0, steps], *bounds)
