"""A stretch of the record in a few words, and how much harm it has done."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fin_monitor.compounding import additive, from_additive
from fin_monitor.data import Floats, Observations
from fin_monitor.finding import Course
from fin_monitor.record import Record
from fin_monitor.words import amount, counted, duration, move, size

if TYPE_CHECKING:
    from fin_monitor.calibration.design import Design

YEARS_FOR_A_RATE = 1.5
"""A return a year over a shorter stretch would mislead."""

# To rank a loss of money among others, its book is taken to have this volatility.
_USUAL_VOLATILITY = 0.15


def span_of(part: Record, period: str) -> str:
    """Such as "9 days", which are the series' own, or "14 months"."""
    if period == "day" and part.years < 0.21 and part.days.max() < 7:
        return counted(len(part), "day")
    if period not in ("month", "quarter") and part.years < 0.21:
        return counted(max(1, round(52 * part.years)), "week")
    return duration(max(12 * part.years, 1), 12)


def a_year(part: Record) -> float:
    return from_additive(float(additive(part.values, part.unit).sum()) / part.years, part.unit)


def moved(part: Record, period: str, *, span: bool = True) -> str:
    """Such as "down 15% in 10 days"."""
    said = move(part.total, part.unit)
    if not span:
        return said
    said += f" in {span_of(part, period)}"
    return said + f" ({amount(a_year(part), part.unit)} a year)" if part.years >= YEARS_FOR_A_RATE else said


def moved_against(part: Record, period: str, expected: float, whose: str) -> str:
    """Such as "up 2% in 9 months, against +11% promised for that time". ``expected`` is a return a year."""
    own, per = a_year(part), f"a year {whose}"
    if part.years < YEARS_FOR_A_RATE:
        per = f"{whose} for that time"
        rate = expected if part.unit == "money" else float(np.log1p(max(expected, -0.999)))
        own, expected = part.total, from_additive(rate * part.years, part.unit)
    if amount(own, part.unit) == amount(expected, part.unit):
        return f"{moved(part, period)}, just {'above' if own > expected else 'below'} what was {whose}"
    return f"{moved(part, period)}, against {amount(expected, part.unit)} {per}"


def scale_of(design: Design) -> float:
    """What makes a loss of money comparable with a logarithm."""
    if design.unit != "money":
        return 1.0
    return _USUAL_VOLATILITY / (design.sigma * math.sqrt(design.per_year) or math.inf)


def course_from(part: Record, losses: Floats, text: str, fact: str, scale: float) -> Course:
    return Course(part.day(0), text, fact, Observations(part.dates, losses), scale)


def since_its_peak(part: Record, period: str, scale: float) -> Course:
    """From the highest point before its deepest fall, to that and to today."""
    path = np.cumsum(np.append(0.0, additive(part.values, part.unit)))
    trough = int((path - np.maximum.accumulate(path)).argmin())
    peak = int(path[: trough + 1].argmax())
    said = fact = moved(part[peak:], period)
    worst, total = part[peak:trough], part[peak:].total
    if len(worst) and (size(worst.total, part.unit) != size(total, part.unit) or total > 0):
        said += f", and at its worst {moved(worst, period, span=False)} on {worst.day(-1)}"
    return course_from(part[peak:], path[peak] - path[peak + 1 :], said, fact, scale)
