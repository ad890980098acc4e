"""Numbers, dates and settings as a reader would say them."""

import re
from datetime import UTC, date, datetime

from fin_monitor import words
from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Unit
from fin_monitor.words import duration

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def day(when: date) -> str:
    return f"{when.day}\N{NO-BREAK SPACE}{_MONTHS[when.month - 1]}\N{NO-BREAK SPACE}{when.year}"


def utc(when: datetime) -> datetime:
    return when.astimezone(UTC) if when.tzinfo else when.replace(tzinfo=UTC)


def moment(when: datetime) -> str:
    return f"{day(utc(when))}, {utc(when):%H:%M}\N{NO-BREAK SPACE}UTC"


def rounded(value: float) -> str:
    return typeset(words.rounded(value))


def percent(fraction: float) -> str:
    return typeset(words.percent(fraction))


def signed(value: float, unit: Unit = "log", *, narrow: bool = False) -> str:
    """In a ``narrow`` column, money is in millions from one on."""
    if narrow and unit == "money" and abs(value) >= 1e6:
        return typeset(f"{value / 1e6:+,.{2 if abs(value) < 1e8 else 0}f}m")
    return typeset(words.amount(value, unit))


def typeset(text: str) -> str:
    """A number's hyphen becomes a minus sign."""
    return re.sub(r"(?<![\w-])-(?=\d)", "−", text)


def false_alarm_rate(design: Design) -> str:
    rate = design.performance.false_alarms_per_year
    if rate == 0:
        return "too few false alarms to count"
    return f"about one false alarm in {duration(design.per_year / rate, design.per_year)}"


def typical_delay(design: Design, shift: float) -> str:
    """A median among runs that mostly never alarmed is only the length of the simulation."""
    delay = design.delay_at(shift)
    if delay.missed >= 0.5:
        return "usually missed"
    return f"typically seen in {duration(delay.median, design.per_year)}"


def shift_size(design: Design, shift: float) -> str:
    """An observation at a time: as a yearly rate, a shift that is seen in weeks would be an absurd number."""
    size = shift * design.sigma
    return f"{rounded(size) if design.unit == 'money' else rounded(100 * size) + '%'} a {design.period}"


def dated(text: str) -> str:
    """A sentence for the terminal, with its dates and minus signs as a page has them."""
    return typeset(re.sub(r"\d{4}-\d\d-\d\d", lambda found: day(date.fromisoformat(found[0])), text))


def flags(settings: Settings) -> str:
    given = settings.as_flags().items()
    pairs = ((name, one) for name, value in given for one in (value if isinstance(value, tuple) else [value]))
    return " ".join(f"--{name.replace('_', '-')} {str(value).removesuffix('.0')}" for name, value in pairs)
