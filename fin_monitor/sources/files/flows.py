"""How a column of deposits or withdrawals is written, and whether an account's value moves with it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fin_monitor.data import Dates, Floats, Observations
from fin_monitor.sources.files.companions import is_paid_out, is_running_total
from fin_monitor.sources.files.labels import Label, read_label
from fin_monitor.sources.files.wording import quoted
from fin_monitor.sources.rows.accounts import Flow
from fin_monitor.sources.rows.to_date import PLAINLY


@dataclass(frozen=True, eq=False)
class Column:
    """A column beside the values, on the dates on which it has entries. They may repeat.

    ``is_listed`` says that it has a row only for each flow, and ``sign`` is what the user has said of its amounts.
    """

    title: str
    entries: Observations
    percent: bool = False
    is_listed: bool = False
    sign: int | None = None

    @property
    def name(self) -> str:
        return quoted(self.title)

    @property
    def label(self) -> Label:
        return read_label(self.title)

    def on(self, dates: Dates) -> Floats:
        return self.entries.on(dates)


class Changes:
    """The changes of a value that the ``flows`` so far leave unexplained, each as a share of the value."""

    def __init__(self, dates: Dates, values: Floats, flows: Iterable[Flow] = ()) -> None:
        self.dates, self.values = dates, values
        size = np.maximum(np.abs(values[1:]), np.abs(values[:-1]))
        self._size = np.where(size > 0, size, 1.0)
        self.shares = np.diff(values) / self._size - sum(map(self.of, flows))

    def of(self, flow: Flow) -> Floats:
        return flow.by_period(self.dates)[1:] / self._size

    def gain(self, flow: Flow) -> float:
        """How much likelier the changes are with the flow than without it, as a logarithm, if they are normal."""
        before, after = (
            float(np.sum(left**2)) + 1e-12 for left in (self.shares, self.shares - self.of(flow))
        )
        return len(self.shares) / 2 * float(np.log(before / after))

    def may_be(self, flow: Flow) -> bool:
        """Flows are occasional, or mostly one way. A profit, or a part of the account, is neither."""
        shares = self.of(flow)
        if not (entered := shares != 0).any():
            return True
        one_way = max((shares > 0).sum(), (shares < 0).sum()) >= 0.75 * entered.sum()
        return bool(one_way or entered.sum() <= max(2, 0.3 * len(shares)))


def ways_to_read(column: Column, changes: Changes, to_date: bool | None = None) -> list[Flow]:
    """The likeliest by its name and shape first."""
    amounts = column.entries.values
    sign = -1 if is_paid_out(column.title) and amounts.sum() > 0 else 1
    if to_date is None and column.is_listed:
        to_date = is_running_total(column.label)
    spans = [to_date] if to_date is not None else [likely := _runs_to_date(column, changes), not likely]
    signs = (sign, -sign) if column.sign is None else (column.sign,)
    return [Flow(column.entries, each, span) for span in spans for each in signs]


def read_flow(
    column: Column, changes: Changes, to_date: bool | None, earlier: tuple[int, bool] | None, is_settled: bool
) -> Flow:
    """As in the ``earlier`` file, or as the column looks, unless the value plainly moves with another reading."""
    ways = ways_to_read(column, changes, to_date)
    if earlier is not None and to_date in (None, earlier[1]) and column.sign in (None, earlier[0]):
        ways = [Flow(column.entries, *earlier), *([] if is_settled else ways)]
    best = max(ways, key=changes.gain)
    return best if changes.gain(best) - changes.gain(ways[0]) > PLAINLY else ways[0]


def repeats(column: Column, changes: Changes, flows: list[Flow]) -> bool:
    """Whether it is the total of these flows, or of one of them, by period or to date."""
    parts = [changes.of(flow) for flow in flows]
    totals = [total for total in (*parts, sum(parts, np.zeros(len(changes.shares)))) if total.any()]
    # An employer may match a saving exactly, and that is a flow of its own.
    ways = [
        way
        for way in ways_to_read(column, changes)
        if len(flows) > 1 or any(way.to_date != one.to_date for one in flows)
    ]
    return any(np.allclose(changes.of(way), total, rtol=1e-4, atol=1e-9) for way in ways for total in totals)


def _runs_to_date(column: Column, changes: Changes) -> bool:
    """A total stays from row to row. So does a monthly saving, but that is a small part of the account."""
    amounts = column.entries.values
    filled = amounts[int((amounts != 0).argmax()) :] if len(amounts) else amounts
    if is_running_total(column.label):
        return True
    if len(filled) < min(3, len(changes.values)) or (filled == 0).mean() > 0.1:
        return False
    if np.count_nonzero(changes.dates >= column.entries.dates[-len(filled)]) > 1.5 * len(filled):
        return False
    if np.median(np.abs(filled)) > 0.25 * np.median(np.abs(changes.values)) and len(filled) == len(amounts):
        return True
    steps = np.diff(filled)
    is_daily = len(changes.dates) > 1 and np.median(np.diff(changes.dates).astype(np.int64)) < 4
    return len(steps) > 1 and bool(
        (steps == 0).mean() > 0.5 if is_daily else (steps * filled[0] > 0).mean() > 0.9
    )
