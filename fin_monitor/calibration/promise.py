"""A promise, frozen when monitoring begins."""

import math
from dataclasses import dataclass, replace
from datetime import date

from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.settings import Settings
from fin_monitor.compounding import additive, as_fractions, drag, from_additive, mean_for, yearly
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError
from fin_monitor.record import Record
from fin_monitor.words import amount


@dataclass(frozen=True)
class Promise:
    """It holds for the observations after ``after``, where a baseline of ``size`` ended.

    ``promised`` and ``floor`` are compounded returns a year, or money. ``sharpe`` is the promise, and ``gap`` its
    distance from the floor, in that baseline's yearly standard deviations. A promise of a ratio is ``sharpe``, and
    ``promised`` is only what that came to at the baseline's size.

    A promise that was read from the record is missed by a strategy that never changes: ``yearly_error`` is that
    standard error, for independent returns. Version 1.1 kept it an observation, as ``error``.
    """

    after: date
    size: int
    promised: float
    floor: float
    sharpe: float
    gap: float
    error: float = 0.0
    yearly_error: float = 0.0


def judged_part(record: Record, settings: Settings) -> Record:
    """The returns of which a promise speaks: those over cash for a hurdle such as cash+4%."""
    settings.check_cash(is_known=record.cash is not None)
    return record.less_cash() if settings.is_over_cash else record


def bet_returns(record: Record, settings: Settings) -> Floats:
    """As `charts.bet` takes them. A Sharpe ratio is that of fractions over cash, and a return compounds."""
    if settings.target_sharpe is not None:
        return as_fractions(record.less_cash().values, record.unit)
    return additive(judged_part(record, settings).values, record.unit)


def cash_taken_off(record: Record, settings: Settings) -> Floats | None:
    return record.cash if settings.target_sharpe is not None or settings.is_over_cash else None


def make_promise(past: Record, baseline: Record, settings: Settings, kept: Promise | None = None) -> Promise:
    """For what follows ``past``. Of one that is ``kept`` from an earlier design, only the floor can change."""
    judged, unit = judged_part(baseline, settings), baseline.unit
    promised, floor = settings.yearly_amounts(unit)
    if kept is not None and kept.floor == floor:
        return kept
    sigma, per_year = float(baseline.less_cash().values.std(ddof=1)), observations_per_year(baseline.dates)
    cash = 0.0 if judged.cash is None else float(judged.cash.mean())

    def ratio(a_year: float, over: float) -> float:
        return (
            (mean_for(a_year, sigma, per_year, unit) + drag(sigma, unit) - over) / sigma * math.sqrt(per_year)
        )

    error, origin = 0.0, f"--target {settings.target}"
    if kept is not None:
        promised, origin = kept.promised, "The promise"
    elif settings.target_sharpe is not None:
        mean = settings.target_sharpe * sigma / math.sqrt(per_year) - drag(sigma, unit) + cash
        promised, origin = yearly(mean, sigma, per_year, unit), f"--target-sharpe {settings.target_sharpe:g}"
    elif promised is None:
        promised, error = _delivered_before(baseline if settings.limits_the_promise else past)

    # A strategy that has lost its ratio still earns cash, so the floor of a ratio is over cash.
    is_ratio = settings.target_sharpe is not None
    sharpe = ratio(promised, cash) if settings.target_sharpe is None else settings.target_sharpe
    gap = sharpe - ratio(floor, 0.0 if is_ratio else cash)
    if gap <= 0 or promised <= floor:
        raise InputError(
            f"{origin} comes to {amount(promised, unit)} a year, which is not above the floor of "
            f"{amount(floor, unit)}. State a higher target, or give a lower --floor."
        )
    if kept is not None:
        return replace(kept, floor=floor, gap=gap)
    return Promise(past.day(-1), len(baseline), promised, floor, sharpe, gap, yearly_error=error)


def _delivered_before(record: Record) -> tuple[float, float]:
    """The return a year, and its standard error."""
    steps = additive(record.values, record.unit)
    rate = float(steps.sum()) / record.years
    return from_additive(rate, record.unit), float(steps.std(ddof=1)) * math.sqrt(len(steps)) / record.years
