"""A stretch of the record against the promise. Each function takes the returns as the record has them."""

import math

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.design import Design
from fin_monitor.compounding import additive, as_fractions, from_additive
from fin_monitor.data import Floats
from fin_monitor.finding import Course
from fin_monitor.questions.promise.delivered import FEWEST, sharpe_ratio, volatility
from fin_monitor.questions.promise.promises import is_over_cash
from fin_monitor.record import Record
from fin_monitor.telling import course_from, moved, moved_against, scale_of, span_of
from fin_monitor.words import size


def against_the_promise(part: Record, design: Design) -> str:
    """Such as "up 12% in 4.6 years (+2.5% a year), against +8% a year promised"."""
    promise = design.promise
    assert promise is not None
    if design.settings.target_sharpe is None:
        over_cash = is_over_cash(design.settings)
        said = moved_against(
            part.less_cash() if over_cash else part, design.period, promise.promised, "promised"
        )
        return f"over cash, {said}" if over_cash else said
    if (ratio := sharpe_ratio(part, 1.0)) is None:
        return f"{moved(part, design.period)}, against a promised ratio of {promise.sharpe:g}"
    digits = 2 if abs(ratio.value - promise.sharpe) < 0.1 else 1
    return f"{moved(part, design.period)}, a ratio of {ratio.value:z.{digits}f} against {promise.sharpe:g} promised"


def course_of(part: Record, design: Design) -> Course:
    """Its loss is what it lacks of the promise, which grows with time even if its value does not fall."""
    losses, text = shortfalls(part[::-1], design), against_the_promise(part, design)
    losses[-1] = lacking = shortfall_of(part, design)
    short = size(from_additive(-lacking, part.unit), part.unit)
    fact = f"{short} short of its promise in {span_of(part, design.period)}"
    return course_from(part, losses, text, fact if lacking > 0 else text, scale_of(design))


def shortfall_of(part: Record, design: Design) -> float:
    """What it lacks of the promise, as a logarithm or in money. Below zero it is ahead."""
    promise = design.promise
    assert promise is not None
    if design.settings.target_sharpe is not None:
        size = volatility(part) if len(part) >= FEWEST else design.sigma * math.sqrt(design.per_year)
        return promise.sharpe * size * part.years - float(
            as_fractions(part.less_cash().values, part.unit).sum()
        )
    judged = part.less_cash() if is_over_cash(design.settings) else part
    return _rate(design) * part.years - float(additive(judged.values, part.unit).sum())


def shortfalls(part: Record, design: Design) -> Floats:
    """`shortfall_of` the last return, of the last two, and so on."""
    promise, years = design.promise, np.cumsum(part.days[::-1]) / YEAR_DAYS
    assert promise is not None
    if design.settings.target_sharpe is None:
        judged = part.less_cash() if is_over_cash(design.settings) else part
        return np.asarray(_rate(design) * years - np.cumsum(additive(judged.values[::-1], part.unit)))
    excess = as_fractions(part.less_cash().values[::-1], part.unit)
    sums, count = np.cumsum(excess), np.arange(1, len(excess) + 1)
    spread = np.sqrt(np.maximum(np.cumsum(excess**2) - sums**2 / count, 0))
    return np.asarray(promise.sharpe * spread * np.sqrt(years) - sums)


def _rate(design: Design) -> float:
    assert design.promise is not None
    return design.promise.promised if design.unit == "money" else math.log1p(design.promise.promised)
