"""Stretches in which a series' values are missing or frozen, so that nothing found in them would mean anything."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from fin_monitor.cadence import IRREGULAR, YEAR_DAYS, cadence_of_each
from fin_monitor.data import Bars, Dates, spells_of
from fin_monitor.sources.cash import Cash
from fin_monitor.sources.flat import unusual_spells
from fin_monitor.sources.moves import Moves
from fin_monitor.sources.spacing import find_gaps, find_holes, find_lost_days, usual_spacing

Role = Literal["own", "benchmark", "cash"]

# In weekdays. Prices lose nothing across a closure, and few are longer than a week.
_LONGEST_CLOSURE = 5
# Cash that earned this much a year does not drop to nothing at once.
_PLAIN_RATE = 0.005
# A series that repeats its return more often than this, as an accruing fund does, is not frozen when it does so.
_USUAL_REPEATS = 0.1


class Lapse(NamedTuple):
    """From ``after`` the last sound value, ``until`` the next value or the last frozen one. It ``shows_on`` a day.

    Returns that are ``lost`` count as having earned nothing, whereas prices are bridged. The time before the record is
    "unknown", and has no ``after``.
    """

    kind: Literal["lost", "missing", "flat", "repeated", "unknown"]
    after: date
    until: date
    shows_on: date
    whose: Role = "own"


def find_lapses(bars: Bars) -> list[Lapse]:
    return [*_missing(bars), *_frozen(Moves.of(bars))]


def lapses_of_cash(bars: Bars, cash: Cash) -> list[Lapse]:
    """A yield may stay as it is for years, and so may a return of nothing, once rates have fallen that far."""
    found = [one._replace(kind="missing") for one in _missing(bars)]
    days: list[date] = cash.days.astype(np.int64).astype("datetime64[D]").tolist()
    for first, stop in spells_of(cash.rates == 0) if cash.kind not in ("yields", "percent-yields") else ():
        least = _fewest_frozen(usual_spacing(bars.present))
        if first and stop - first > least and cash.rates[first - 1] * YEAR_DAYS > _PLAIN_RATE:
            found.append(Lapse("flat", days[first], days[min(stop, len(days) - 1)], days[first + least]))
    return [one._replace(whose="cash") for one in found]


def _missing(bars: Bars) -> Iterator[Lapse]:
    """A few days may be a closure of the market. Among dates with no regular spacing, only a long gap is a lapse."""
    dates, are_prices = bars.present, bars.kind == "prices"
    closure = _LONGEST_CLOSURE if are_prices else 0
    certain = {at for at, _ in (*find_gaps(dates), *(find_holes(dates) if _is_regular(dates) else ()))}
    for at in sorted(certain | {at for at, count in find_lost_days(dates) if count > closure}):
        after, until = dates[at - 1 : at + 1].tolist()
        spacing = usual_spacing(dates[:at] if at > 1 else dates)
        due = min(after + timedelta(spacing if spacing > 1 else _LONGEST_CLOSURE), until)
        yield Lapse("lost" if at in certain and not are_prices else "missing", after, until, due)


def _is_regular(dates: Dates) -> bool:
    fits = cadence_of_each(np.diff(dates).astype(np.int64))
    return bool(2 * np.count_nonzero(fits != IRREGULAR) > len(fits))


def _frozen(moves: Moves) -> Iterator[Lapse]:
    """The time before a strategy's first trade is none."""
    least = _fewest_frozen(usual_spacing(moves.dates))
    for first, stop in unusual_spells(moves, moves.unchanged, least):
        if first:
            yield Lapse("flat", moves.day(first - 1), moves.day(stop - 1), moves.day(first + least - 1))
    repeats = (np.diff(moves.values, prepend=np.nan) == 0) & ~moves.unchanged
    for first, stop in unusual_spells(moves, repeats, least):
        if first > least and repeats[:first].mean() < _USUAL_REPEATS:
            yield Lapse("repeated", moves.day(first - 1), moves.day(stop - 1), moves.day(first + least - 1))


def _fewest_frozen(spacing: float) -> int:
    return 10 if spacing < 6 else 3 if spacing < 24 else 2
