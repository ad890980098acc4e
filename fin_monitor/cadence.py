"""How often a series is observed, and when that changes."""

from typing import NamedTuple

import numpy as np

from fin_monitor.data import Floats, Ints

YEAR_DAYS = 365.25


class Cadence(NamedTuple):
    """A period, the fewest and most days between two dates of it, and its length in whole months."""

    name: str
    fewest: int
    most: int
    months: int = 0

    @property
    def days(self) -> float:
        return self.months * YEAR_DAYS / 12 or (self.fewest + self.most) / 2


DAY, WEEK = Cadence("day", 1, 4), Cadence("week", 6, 8)
CADENCES = (
    DAY,
    WEEK,
    Cadence("fortnight", 13, 17),
    Cadence("month", 24, 38, 1),
    Cadence("quarter", 80, 100, 3),
    Cadence("half-year", 170, 195, 6),
    Cadence("year", 350, 380, 12),
)
"""Elsewhere a cadence is its position in this list, so a greater one is a longer period."""

IRREGULAR = -1

# So many like spacings in a row establish a cadence. A few missing days can look like a week, but not like a month.
_RUNS = np.array([3 if cadence.months else 6 for cadence in CADENCES])
_FIRST = 12


def cadence_of_each(spacings: Ints | Floats) -> Ints:
    """The cadence that each spacing in days fits, or IRREGULAR."""
    fits = np.full(len(spacings), IRREGULAR)
    for number, cadence in enumerate(CADENCES):
        fits[(spacings >= cadence.fewest) & (spacings <= cadence.most)] = number
    return fits


def cadences_so_far(spacings: Floats) -> Ints:
    """The series' cadence as it was known at each spacing. Dates without a regular spacing count as days."""
    fits, positions = cadence_of_each(spacings), np.arange(len(spacings))
    first = fits[:_FIRST]
    tally = np.bincount(first[first != IRREGULAR], minlength=1)
    opening = int(tally.argmax()) if 3 * tally.max() >= 2 * len(first) else 0
    run_began = np.maximum.accumulate(np.where(np.diff(fits, prepend=-2) != 0, positions, 0))
    established = (fits != IRREGULAR) & (positions - run_began + 1 >= _RUNS[fits])
    latest = np.maximum.accumulate(np.where(established, positions, -1))
    return np.where(latest < 0, opening, fits[latest])


def keeps_to(cadence: int, spacings: Floats) -> bool:
    """Whether none of the spacings can be the start of another cadence."""
    fewest, most = (1, WEEK.fewest - 1) if cadence == 0 else CADENCES[cadence][1:3]
    return all(fewest <= spacing <= most for spacing in spacings.tolist())
