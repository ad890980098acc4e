"""The multiple of its benchmark's return that is taken from a series' own."""

import math

import numpy as np

from fin_monitor.cadence import CADENCES
from fin_monitor.data import Beta, Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.spans import Spans

YEARS = 5
"""A fitted beta rests on at most this many years, so that it follows a manager whose exposure drifts."""

# With a beta from n periods, a relative return has 1 + 1 / (n - 3) times the variance that the true beta
# would leave: a third more at 6. Days are plentiful, and their volatility clusters, so they wait longer.
_FEWEST_DAYS, _FEWEST_PERIODS = 20, 6
_LARGEST = 100
# A geared portfolio can lose more than everything, which has no logarithm.
_WORST_PERIOD = -0.99
# A beta is plainly not 1 if it is this far from it, both in itself and in standard errors.
_PLAIN_DISTANCE, _PLAIN_ERRORS = 0.25, 3


def parse_beta(given: object) -> Beta | None:
    """From a flag, an argument or the store."""
    if given is None:
        return None
    text = str(given).strip().casefold()
    if text == "fit":
        return "fit"
    try:
        beta = float(text)
    except ValueError:
        beta = math.nan
    if not abs(beta) <= _LARGEST:
        raise InputError(f'beta takes a number such as 0.3, or "fit" to estimate it, not {given!r}.')
    return beta


def yardstick(theirs: Floats, betas: Floats, cash: Floats | None) -> Floats:
    """The log return that a series is measured against: without ``cash``, beta times the benchmark's.

    With it, that of a portfolio which begins each period with beta in the benchmark and the rest in cash.
    """
    if cash is None:
        return betas * theirs
    mixed = betas * np.expm1(theirs) + (1 - betas) * np.expm1(cash)
    return np.where(betas == 1, theirs, np.log1p(np.maximum(mixed, _WORST_PERIOD)))


def fewest_spans(spans: Spans) -> int:
    return _FEWEST_PERIODS if spans.cadences[0] else _FEWEST_DAYS


def earlier_betas(spans: Spans, cash: Floats | None = None) -> Floats:
    """For each span, the least-squares slope over the usable spans before it; NaN while there are too few.

    It is that of the log returns or, with ``cash``, of the simple returns over it: see `yardstick`. The regression
    has an intercept, which is not subtracted: it is the alpha that is being watched.
    """
    usable, x, y = spans.usable, spans.since_last_move(spans.theirs), spans.own
    if cash is not None:
        x, y = (np.exp(side) - np.exp(spans.since_last_move(cash)) for side in (x, y))
    x, y = np.where(usable, x, 0.0), np.where(usable, y, 0.0)
    seen = np.concatenate(([0], np.cumsum(usable)))
    first = spans.dates.searchsorted(spans.dates - np.timedelta64(round(YEARS * 365.25), "D"))
    # Years and quarters, and the spans after a long hole, reach further back for enough to fit.
    first = np.minimum(first, np.maximum(seen.searchsorted(seen[:-1] - 4 * _FEWEST_PERIODS, "right") - 1, 0))

    def earlier(values: Floats) -> Floats:
        totals = np.concatenate(([0.0], np.cumsum(values)))
        return totals[:-1] - totals[first]

    count, sum_x, sum_xx = seen[:-1] - seen[first], earlier(x), earlier(x * x)
    spread = count * sum_xx - sum_x**2
    known = (count >= fewest_spans(spans)) & (spread > 1e-9 * count * sum_xx)
    return (count * earlier(x * y) - sum_x * earlier(y)) / np.where(known, spread, np.nan)


def plainly_other_beta(spans: Spans) -> str | None:
    """A warning if the beta is plainly not 1 in the latest years, or else in the first."""
    rows = np.flatnonzero(spans.usable)
    if len(rows) < 2 * _FEWEST_PERIODS:
        return None
    cadence = CADENCES[spans.cadences[-1]]
    size = max(YEARS * (365 // cadence.fewest if spans.cadences[-1] else 252), 4 * _FEWEST_PERIODS)
    theirs = spans.since_last_move(spans.theirs)
    for part in rows[-size:], rows[:size]:
        x, y = theirs[part] - theirs[part].mean(), spans.own[part] - spans.own[part].mean()
        if (spread := float(x @ x)) < 1e-18:
            continue
        beta = float(x @ y) / spread
        # White's standard error, since large moves of the market come with large residuals.
        error = math.sqrt(np.sum((x * (y - beta * x)) ** 2) * len(x) / (len(x) - 2)) / spread
        if abs(beta - 1) > max(_PLAIN_DISTANCE, _PLAIN_ERRORS * error):
            return (
                f"Its beta was {beta:.2f} ± {error:.2f} from {spans.dates[part[0]]} to {spans.dates[part[-1]]}, "
                "yet the benchmark is subtracted one for one, so the market's moves can raise alarms. "
                "Give --beta fit, or --beta 1 if that is what you mean."
            )
    return None
