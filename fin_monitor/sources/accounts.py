"""The time-weighted value of an account that money is paid into and taken out of."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fin_monitor.data import Bars, Dates, Floats, Observations

FlowTime = Literal["start", "end"]

# Less than this share of its value, left after a withdrawal, is an empty account's small change.
_DUST = 1e-4


class LastRow(NamedTuple):
    """The last row of a series' files as it was written, so that a file which begins after it can be joined on.

    ``beside`` is the flows to date or the capital.
    """

    day: str
    value: float
    beside: float = 0.0
    is_empty: bool = False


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

    def totals(self, dates: Dates) -> Floats:
        """The latest entry on each date, or 0 before the first."""
        latest = self.entries.dates.searchsorted(dates, side="right")
        return self.sign * np.append(0.0, self.entries.values)[latest]


@dataclass(frozen=True, eq=False)
class Account:
    """Values as they were written, and the flows that they include."""

    dates: Dates
    values: Floats
    flows: tuple[Flow, ...]
    flows_at: FlowTime = "end"

    def bars(self, last: LastRow | None = None, stored: Bars | None = None) -> Bars:
        """What the account would have been worth without flows, scaled to end at its latest value."""
        dates, values, flows, is_empty = self._rows(last)
        levels = _time_weighted(values, flows, self.flows_at, is_empty)[0]
        live = np.flatnonzero((levels > 0) & (values > 0))
        scale = values[live[-1]] / levels[live[-1]] if len(live) else 100.0
        return Bars(dates, np.where(levels > 0, levels * scale, np.minimum(values, 0.0)), is_account=True)

    def last_row(self, last: LastRow | None = None) -> LastRow:
        _, values, flows, is_empty = self._rows(last)
        is_empty = _time_weighted(values, flows, self.flows_at, is_empty)[1]
        return LastRow(str(self.dates[-1]), float(values[-1]), self._to_date(self.dates[-1:]), bool(is_empty))

    def may_miss_flows(self, last: LastRow | None, spacing: float) -> bool:
        """Whether rows are missing between the last file and this one. Flows to date would show what was in them."""
        if last is None or all(flow.to_date for flow in self.flows):
            return False
        return bool(np.busday_count(last.day, self.dates[0]) > max(1.0, spacing))

    def _to_date(self, day: Dates) -> float:
        return float(sum(flow.totals(day)[0] for flow in self.flows if flow.to_date))

    def _rows(self, last: LastRow | None) -> tuple[Dates, Floats, Floats, bool]:
        """With the flows by period, and whether the account is empty at the first row."""
        dates, values = self.dates, self.values
        goes_on = last is not None and np.datetime64(last.day) < dates[0]
        if last is not None and goes_on:
            dates, values = np.append(np.datetime64(last.day), dates), np.append(last.value, values)
        flows = sum((flow.by_period(dates) for flow in self.flows), np.zeros(len(dates)))
        if last is not None and goes_on and self._to_date(dates[1:2]):
            flows[1] += self._to_date(dates[:1]) - last.beside
        is_empty = last is not None and last.is_empty and abs(values[0]) <= max(2 * abs(last.value), 1e-9)
        # Before it is first funded, an account has no record.
        first = 0 if is_empty else int((values != 0).argmax())
        return dates[first:], values[first:], flows[first:], is_empty


def _time_weighted(values: Floats, flows: Floats, flows_at: FlowTime, is_empty: bool) -> tuple[Floats, bool]:
    """The growth of 1 from the first row, and whether the account is empty at the last.

    A flow at the end of its day gives (value - flow) / value before, and one at the start value / (value before +
    flow). Whatever the rule, money that comes into an empty account is there from the start of its day, and money
    that empties it stays until the end. An empty account earns nothing. A value of zero or less that no
    withdrawal explains gets a level of 0, for the data checks to judge.
    """
    levels = np.zeros(len(values))
    level, before, pending = 1.0, float(values[0]), 0.0
    levels[0] = is_empty or before > 0
    for i, (value, flow) in enumerate(zip(values[1:].tolist(), flows[1:].tolist(), strict=True), 1):
        pending += flow
        if is_empty or before <= 0:
            if pending > 0 and value > 0:
                level, is_empty = level * value / (max(before, 0.0) + pending), False
            elif value > 2 * abs(before):
                is_empty = False
        elif pending < 0 and abs(value) <= _DUST * before:
            level, is_empty = level * (value - pending) / before, True
        elif value <= 0:
            continue
        elif flows_at == "start" and before + pending > 0:
            level *= value / (before + pending)
        else:
            level *= max(value - pending, 0.0) / before
        levels[i], before, pending = level * (is_empty or value > 0), value, 0.0
    return levels, is_empty
