"""Open, high, low and close, recognised by their numbers where no known name gives them away."""

from itertools import permutations

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.sources.files.dates import read_dates
from fin_monitor.sources.files.layout import Layout
from fin_monitor.sources.files.numbers import read_number, weigh_marks
from fin_monitor.sources.files.options import ReadOptions

_MOST_COLUMNS = 16


def sampled(layout: Layout, columns: list[int]) -> Floats:
    rows = layout.rows[:200]
    decimal = weigh_marks(row[at] for row in rows for at in columns)[0] or "point"
    return np.array([[read_number(row[at], decimal) for row in rows] for at in columns], dtype=np.float64)


def _encloses(high: Floats, low: Floats, inner: Floats) -> bool:
    known = ~np.isnan(high + low + inner)
    inside = (high >= inner) & (inner >= low) & (high < 2 * low)
    return bool(known.any() and inside[known].mean() > 0.97 and (high > low).any())


def has_highs_and_lows(layout: Layout, columns: list[int]) -> bool:
    """Whether two columns enclose two others that cross each other, as those of separate series would not."""
    if not 4 <= len(columns) <= _MOST_COLUMNS or len(layout.rows) < 10:
        return False
    numbers = sampled(layout, columns)
    for high, low in permutations(range(len(columns)), 2):
        inner = [
            values
            for at, values in enumerate(numbers)
            if at not in (high, low) and _encloses(numbers[high], numbers[low], values)
        ]
        for first, second in permutations(inner, 2):
            rises = np.count_nonzero(np.diff(first > second))
            if rises > len(first) / 4:
                return True
    return False


def close_by_shape(layout: Layout, columns: list[int]) -> int | None:
    """The close among unnamed columns: of the two between high and low, the one the next open follows."""
    numbers = sampled(layout, columns[:_MOST_COLUMNS])
    for at in range(len(numbers) - 3):
        first, high, low, last = numbers[at : at + 4]
        if not (_encloses(high, low, first) and _encloses(high, low, last)) or len(first) < 2:
            continue
        cells = [row[layout.anchor] for row in layout.rows[: len(first)]]
        days = read_dates(cells, ReadOptions(), lambda row: layout.start + row + 1, {}).days
        if np.median(np.diff(days)) < 0:
            first, last = first[::-1], last[::-1]
        if np.nansum(np.abs(first[1:] - last[:-1])) < np.nansum(np.abs(last[1:] - first[:-1])):
            return columns[at + 3]
    return None
