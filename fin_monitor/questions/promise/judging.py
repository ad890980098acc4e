"""Is a series delivering what was promised? The charts decide on a shortfall; the rest describes the record."""

import math
from datetime import date, timedelta

from fin_monitor.calibration.design import Design
from fin_monitor.compounding import additive, from_additive
from fin_monitor.engine.alarm import Alarm
from fin_monitor.questions.promise.delivered import FEWEST, Estimate, sharpe_ratio, volatility, yearly_return
from fin_monitor.questions.promise.promises import is_over_cash
from fin_monitor.questions.promise.stretches import against_the_promise, shortfall_of
from fin_monitor.questions.promise.verdict import GRAVE_LOSS, Verdict, Word
from fin_monitor.record import Record, months_from

# It is too early for this share of the time that finding a failure takes, unless the record is plain already.
_EARLY_SHARE, _MOST_EARLY_YEARS = 0.5, 3
# The normal quantile for one-sided 95%.
_ONE_SIDED = 1.645


def judge(design: Design, history: Record, start: date, *, in_episode: bool, alarm: Alarm | None) -> Verdict:
    """Of the returns after the day ``start``. ``alarm`` is the latest under this promise."""
    promise, settings = design.promise, design.settings
    assert promise is not None
    history = history.reaching(start)
    since = history.day(max(history.count_through(start) - 1, 0)) if start < promise.after else start
    whole = history.after(since)
    part = whole.less_cash() if is_over_cash(settings) else whole
    delay, is_ratio = design.performance.delays[0], settings.target_sharpe is not None
    years_to_find = None if delay.missed >= 0.5 else delay.median / design.per_year
    usual_sd = usual_volatility(design) * math.sqrt(design.per_year)
    dependence = design.bet.dependence if design.bet else 1.0
    returns = yearly_return(part, usual_sd, dependence) if len(part) else None
    ratio = sharpe_ratio(whole, dependence)

    judged, promised, floor = (
        (ratio, promise.sharpe, promise.sharpe - promise.gap)
        if is_ratio
        else (returns, promise.promised, promise.floor)
    )
    is_early = (
        part.years < min(_EARLY_SHARE * (years_to_find or math.inf), _MOST_EARLY_YEARS) or len(part) < FEWEST
    )
    is_plain = (
        judged
        and len(part) >= FEWEST
        and part.years >= 0.24
        and (judged.low > floor or judged.high < promised)
    )
    is_grave = design.unit != "money" and part.total <= GRAVE_LOSS
    is_short = in_episode or (
        alarm is not None and (is_grave or (judged is not None and judged.high < promised))
    )
    recovering = (
        is_short and alarm is not None and not part.is_ruined and _is_recovering(whole, design, alarm)
    )
    recent = _of_late(whole, alarm if in_episode or recovering else None, recovering=recovering)
    word: Word = "too-early"
    if part.doubts and not part.is_ruined:
        word = "in-doubt"
    elif (is_short and not recovering) or part.is_ruined:
        word = "shortfall"
    elif is_grave:
        word = "behind"
    elif is_plain or alarm or not is_early:
        # A record without a ratio has been flat throughout.
        word = "on-track" if judged and judged.value >= promised else "behind"

    real = part.if_doubts_are_real() if word == "in-doubt" else None
    cash = None if whole.cash is None else float(whole.cash.sum()) / whole.years if len(whole) else 0.0
    return Verdict(
        verdict=word,
        promised=promise.promised,
        realised=returns and returns.value,
        low=returns and returns.low,
        high=returns and returns.high,
        floor=promise.floor,
        promised_sharpe=promise.sharpe,
        realised_sharpe=ratio and ratio.value,
        sharpe_low=ratio and ratio.low,
        sharpe_high=ratio and ratio.high,
        since=since,
        observations=len(part),
        years=part.years,
        total=-1.0 if part.is_ruined else part.total,
        years_to_find=years_to_find,
        years_to_tell=(_ONE_SIDED / promise.gap) ** 2 * dependence,
        unit=design.unit,
        judged_as="ratio" if is_ratio else "return",
        promised_at_size=_at_its_size(promise.sharpe, whole, ratio) if is_ratio else None,
        cash=None if cash is None else math.expm1(cash),
        over_cash=is_over_cash(settings),
        doubts=tuple(part.doubts) if real else (),
        total_if_real=real.total if real else None,
        realised_if_real=yearly_return(real, usual_sd, dependence).value if real else None,
        ruined=part.is_ruined,
        recent=against_the_promise(recent, design) if recent else None,
        is_behind_of_late=bool(recent and recent.total < 0 < shortfall_of(recent, design)),
        recovering=recovering,
        alarmed_on=alarm.date if alarm else None,
        charted_after=promise.after,
    )


def _is_recovering(whole: Record, design: Design, alarm: Alarm) -> bool:
    """Ahead of the promise since the alarm, and not by a good day or two.

    That takes a new high after a quarter, or half of what was lacking at the alarm, or a fifth of it after a year.
    """
    since, before = (
        whole.after(alarm.date),
        whole.through(alarm.date).after(alarm.change_date - timedelta(days=1)),
    )
    if not len(since) or not len(before) or (ahead := -shortfall_of(since, design)) < 0:
        return False
    at_a_high = since.years >= 0.24 and whole.drawdown() == 0
    return at_a_high or ahead >= shortfall_of(before, design) / (5 if since.years >= 0.99 else 2)


def _of_late(whole: Record, alarm: Alarm | None, *, recovering: bool) -> Record | None:
    """None where that would be much the same as the whole."""
    if not len(whole) or whole.is_ruined:
        return None
    if alarm is None:
        return whole.following(months_from(whole.day(-1), -12), 12) if whole.years >= 1.5 else None
    part = whole.after(alarm.date if recovering else alarm.change_date - timedelta(days=1))
    return part if len(part) < len(whole) else None


def usual_volatility(design: Design) -> float:
    """An observation, of the baseline's returns as they are judged. Over cash that can be far less than its own."""
    return design.bet.sigma if design.bet else design.sigma


def _at_its_size(sharpe: float, part: Record, realised: Estimate | None) -> float | None:
    """The return a year if each period had earned as much more, or less, as gives that ratio."""
    if realised is None or part.is_ruined:
        return None
    rate = float(additive(part.values, part.unit).sum()) / part.years
    return from_additive(rate + (sharpe - realised.value) * volatility(part), part.unit)
