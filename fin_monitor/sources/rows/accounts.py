"""The time-weighted value of an account that money is paid into and taken out of."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fin_monitor.data import Bars, Dates, Floats, Observations

FlowTime = Literal["start", "end"]

# Less than this share of its value, left after a withdrawal, is an empty account's small change.
_DUST = 1e-4
_PLAIN_JUMP = 8


@dataclass(frozen=True, eq=False)
class Flow:
    """A column of money paid in, or with a ``sign`` of -1 of money taken out. Its dates may repeat."""

    entries: Observations
    sign: int = 1
    to_date: bool = False

    def by_period(self, dates: Dates) -> Floats:
        """What came in after each date's predecessor and up to that date. The first date has no period."""
        if self.to_date:
            totals = self.totals(dates)
            return np.diff(totals, prepend=totals[:1])
        sums = np.bincount(dates.searchsorted(self.entries.dates), self.entries.values, len(dates) + 1)
        return self.sign * np.append(0.0, sums[1 : len(dates)])

    def by_day(self) -> Observations:
        """Each date once, with money paid in above zero."""
        if self.to_date:
            last = self.entries.last_each_day()
            return Observations(last.dates, self.sign * last.values)
        days, places = np.unique(self.entries.dates, return_inverse=True)
        sums = self.sign * np.bincount(places, self.entries.values, len(days)).astype(np.float64)
        return Observations(days, sums)[sums != 0]

    def totals(self, dates: Dates) -> Floats:
        """The latest entry on each date, or 0 before the first."""
        return self.sign * np.nan_to_num(self.entries.as_of(dates))


@dataclass(frozen=True, eq=False)
class Account:
    """Values as they were written, and the flows that they include. ``is_empty`` is said of the first row."""

    dates: Dates
    values: Floats
    flows: tuple[Flow, ...]
    flows_at: FlowTime = "end"
    is_empty: bool = False

    def bars(self) -> Bars:
        """What the account would have been worth without flows, scaled to end at its latest value."""
        flows = sum(map(self._paid_in, self.flows), np.zeros(len(self.dates)))
        # Before it is first funded, an account has no record.
        first = 0 if self.is_empty else int((self.values != 0).argmax())
        dates, values = self.dates[first:], self.values[first:]
        levels = _time_weighted(values, flows[first:], self.flows_at, self.is_empty)
        live = np.flatnonzero((levels > 0) & (values > 0))
        scale = values[live[-1]] / levels[live[-1]] if len(live) else 100.0
        return Bars(dates, np.where(levels > 0, levels * scale, np.minimum(values, 0.0)), is_account=True)

    def _paid_in(self, flow: Flow) -> Floats:
        """A total that is first written on a later row is no flow if the value plainly does not move with it."""
        amounts = flow.by_period(self.dates)
        row = int(self.dates.searchsorted(flow.entries.dates[0])) if flow.to_date and len(flow.entries) else 0
        if 0 < row < len(amounts):
            steps = np.abs(np.diff(self.values))
            if abs(amounts[row]) > _PLAIN_JUMP * max(steps[row - 1], float(np.median(steps))):
                amounts[row] = 0.0
        return amounts


def _time_weighted(values: Floats, flows: Floats, flows_at: FlowTime, is_empty: bool) -> Floats:
    """The growth of 1 from the first row.

    A flow at the end of its day gives (value - flow) / value before, and one at the start value / (value before +
    flow). Whatever the rule, money that comes into an empty account is there from the start of its day, and money
    that empties it stays until the end. An empty account earns nothing. A value of zero or less that no
    withdrawal explains gets a level of 0, for the data checks to judge. If new money is all that it holds afterwards,
    it was lost, and the level stays there.
    """
    growth, has_level = np.ones(len(values)), values > 0
    growth[1:] = _growth(values[:-1], values[1:], flows[1:], flows_at)
    has_level[0] |= is_empty
    is_drained = np.append(is_empty, values[1:] <= _DUST * values[:-1]) | (values <= 0)
    row = 0
    # From each row that is drained, go on row by row until the account has money again.
    for start in np.flatnonzero(is_drained).tolist():
        if start < row:
            continue
        before, pending, is_empty = float(values[max(start - 1, 0)]), 0.0, is_empty and start == 0
        for row in range(max(start, 1), len(values)):
            value, pending, growth[row] = float(values[row]), pending + float(flows[row]), 1.0
            if is_empty or before <= 0:
                if pending > 0 and value > 0:
                    growth[row], is_empty = value / (max(before, 0.0) + pending), False
                elif value > 2 * abs(before):
                    is_empty = False
            elif pending < 0 and abs(value) <= _DUST * before:
                growth[row], is_empty = (value - pending) / before, True
            elif value <= 0:
                continue
            elif values[row - 1] <= 0 and abs(value - pending) < min(before, pending) / 2:
                growth[row] = 0.0
            else:
                growth[row] = _growth(np.array(before), np.array(value), np.array(pending), flows_at)
            has_level[row], before, pending = is_empty or value > 0, value, 0.0
            if value > 0 and not is_empty:
                break
        row += 1
    return np.where(has_level, np.cumprod(growth), 0.0)


def _growth(before: Floats, values: Floats, flows: Floats, flows_at: FlowTime) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        at_start = (before + flows > 0) & (flows_at == "start")
        return np.where(at_start, values / (before + flows), np.maximum(values - flows, 0.0) / before)
