"""What settings promise, and the promise as it is frozen when monitoring begins."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fin_monitor.calibration.design import Design, Promise
from fin_monitor.calibration.frequency import observations_per_year
from fin_monitor.calibration.settings import DEFAULT_BASELINE, Settings
from fin_monitor.compounding import additive, as_fractions, drag, from_additive, mean_for, yearly
from fin_monitor.data import Floats, Unit
from fin_monitor.exceptions import InputError
from fin_monitor.record import Record
from fin_monitor.setting import Amount
from fin_monitor.words import amount


def check(settings: Settings) -> None:
    floor = Amount.of(settings.floor)
    if not settings.has_promise:
        if floor.number:
            raise InputError(
                "--floor says what counts as breaking a promise: add --target or --target-sharpe."
            )
        return
    if floor.is_over_cash and not is_over_cash(settings):
        raise InputError(
            f"--floor {settings.floor} goes with a target such as cash+4%: give the floor as a return."
        )
    if settings.target is not None and settings.target_sharpe is not None:
        raise InputError("--target and --target-sharpe are two ways to state one promise: give one.")
    if Amount.of(settings.target).number <= floor.number:
        raise InputError(
            f"--target {settings.target} is not above the floor, {settings.floor}, the return that counts as failure. "
            "Raise the target, or give a lower --floor."
        )
    settings.refuse_those_of_shifts("With a target the charts follow from the promise")


def is_over_cash(settings: Settings) -> bool:
    return isinstance(settings.target, str) and Amount.of(settings.target).is_over_cash


def terms_of(settings: Settings) -> object:
    """Equal for settings that make the same promise, however it is spelt."""
    is_amount = settings.target not in (None, "baseline")
    return Amount.of(settings.target)[:2] if is_amount else settings.target, settings.target_sharpe


def check_cash(settings: Settings, *, is_known: bool) -> None:
    if is_over_cash(settings) and not is_known:
        raise InputError(
            f"--target {settings.target} needs --cash, such as --cash 4% or a file of yields, and no benchmark. "
            "Against a benchmark, or for P&L, give the excess or the money itself."
        )


def yearly_amounts(settings: Settings, unit: Unit) -> tuple[float | None, float]:
    """The target, if it is an amount, and the floor: as fractions a year or, for profit and loss, in money."""
    target = None if settings.target in (None, "baseline") else _in_unit("target", settings.target, unit)
    return target, _in_unit("floor", settings.floor, unit)


def _in_unit(flag: str, value: object, unit: Unit) -> float:
    number, _, in_per_cent = Amount.of(value)
    if unit == "money" and in_per_cent:
        raise InputError(
            f"Profit and loss has no capital for --{flag} {value} to be a share of: give money a year, "
            "or use --target-sharpe."
        )
    if unit != "money" and abs(number) >= 1 and not in_per_cent:
        if abs(number) < 100:
            likelier = f"{number:g}% or {number / 100:g} if it is per cent a year"
        else:
            likelier = f"{number:g} bps if it is basis points, {number:g}% if it is per cent a year"
        raise InputError(
            f"--{flag} {number:g} is ambiguous: write {likelier}, or {100 * number:g}% if it is a fraction."
        )
    if unit != "money" and number <= -1:
        raise InputError(f"--{flag} {value} is a loss of everything: give more than -100%.")
    return number


def judged_part(record: Record, settings: Settings) -> Record:
    """The returns of which a promise speaks: those over cash for a hurdle such as cash+4%."""
    check_cash(settings, is_known=record.cash is not None)
    return record.less_cash() if is_over_cash(settings) else record


def bet_returns(record: Record, settings: Settings) -> Floats:
    """As `charts.bet` takes them. A Sharpe ratio is that of fractions over cash, and a return compounds."""
    if settings.target_sharpe is not None:
        return as_fractions(record.less_cash().values, record.unit)
    return additive(judged_part(record, settings).values, record.unit)


def cash_taken_off(record: Record, settings: Settings) -> Floats | None:
    return record.cash if settings.target_sharpe is not None or is_over_cash(settings) else None


def make_promise(past: Record, baseline: Record, settings: Settings, kept: Promise | None = None) -> Promise:
    """For what follows ``past``. Of one that is ``kept`` from an earlier design, only the floor can change."""
    judged, unit = judged_part(baseline, settings), baseline.unit
    promised, floor = yearly_amounts(settings, unit)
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
        is_limited = settings.baseline_given or settings.baseline != DEFAULT_BASELINE
        promised, error = _delivered_before(baseline if is_limited else past.from_its_first_move())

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


def as_frozen_by_1_1(stored: Sequence[Design], past: Record, settings: Settings) -> Promise | None:
    """It stays as it was, though its design is made anew.

    That version dated a promise by the last scored return before it, and now any return does.
    """
    for design in (design for design in stored if design.is_outdated):
        promise, same_terms = design.promise, terms_of(design.settings) == terms_of(settings)
        scored = past.view(None, signs=True)
        # With cash, a ratio is another promise than the one that was made before cash.
        is_kept = past.cash is None or settings.target == "baseline"
        if promise and same_terms and is_kept and scored.day(-1) <= promise.after <= past.day(-1):
            error = promise.error * design.per_year if settings.target == "baseline" else 0.0
            return replace(promise, after=past.day(-1), error=0.0, yearly_error=error)
    return None
