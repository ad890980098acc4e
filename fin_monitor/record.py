"""The record: a series' whole history in calendar time. Every figure and every picture comes from it.

It holds each period's return, zeros included, and each move across a gap. A move that the data proves false, or
that is in doubt, is in it as a return of zero. Charts take views of it.
"""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fin_monitor.cadence import CADENCES, YEAR_DAYS, cadences_so_far
from fin_monitor.compounding import additive, compounded, in_unit
from fin_monitor.data import Dates, Floats, Ints, Observations, Returns, Status, Unit, rows_of, spacings_of

# A month's last value may be dated this many days before its end, by a weekend and a holiday.
_MONTH_END_SLACK = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(Observations):
    """``days`` is the time that each return spans, and ``status`` says what a count of signs makes of it.

    ``cash`` is what cash earned in that time, and ``doubt`` what the return would gain if the moves in doubt were
    real. Both are logarithms. ``known_cadence`` is for an excerpt that is too short to show its own. ``inputs``
    are further columns for questions to read, with NaN where a date has none; see also `of_day_before`.
    """

    days: Floats
    status: NDArray[np.int8]
    cash: Floats | None = None
    doubt: Floats | None = None
    known_cadence: int | None = None
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    _views: dict[tuple[int, bool], "View"] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, returns: Returns) -> "Record":
        return Record(
            returns.dates,
            returns.recorded,
            returns.unit,
            days=spacings_of(returns.dates),
            status=returns.status,
            cash=returns.cash,
            doubt=returns.doubt,
        )

    @classmethod
    def plain(cls, dates: Dates, values: Floats, unit: Unit = "log") -> "Record":
        """Of returns that need no checking, such as simulated ones."""
        status = np.where(values == 0, Status.UNCHANGED.value, Status.SCORED.value).astype(np.int8)
        return Record(dates, values, unit, days=spacings_of(dates), status=status)

    def __getitem__(self, part: slice | NDArray[Any]) -> Self:
        arrays = rows_of(self, part)
        arrays.pop("cadences", None)
        return replace(self, **arrays, inputs={name: column[part] for name, column in self.inputs.items()})

    def with_inputs(self, dated: Mapping[str, Observations]) -> Self:
        inputs = {name: np.full(len(self), np.nan) for name in dated}
        for name, column in ((name, column) for name, column in dated.items() if len(column)):
            _, ours, theirs = np.intersect1d(
                self.dates, column.dates, assume_unique=True, return_indices=True
            )
            inputs[name][ours] = column.values[theirs]
            latest = column.dates.searchsorted(self.dates) - 1
            began = np.append(self.dates[:1] - int(self.days[:1].sum() + _MONTH_END_SLACK), self.dates[:-1])
            is_known = (latest >= 0) & (column.dates[latest] >= began)
            weekdays = column.dates[np.is_busday(column.dates)].searchsorted(self.dates, side="right")
            inputs[days_spanned(name)] = np.diff(weekdays, prepend=weekdays[:1]).astype(np.float64)
            inputs[of_day_before(name)] = np.where(is_known, column.values[latest], np.nan)
        return replace(self, inputs=inputs)

    def after(self, day: date) -> Self:
        return self[self.count_through(day) :]

    def through(self, day: date) -> Self:
        return self[: self.count_through(day)]

    def from_its_first_move(self) -> Self:
        """Without the zeros before a strategy's first trade."""
        moves = self.status != Status.UNCHANGED.value
        return self if moves[:1].all() else self[int(moves.argmax()) if moves.any() else len(self) :]

    def reaching(self, day: date) -> Self:
        """With a date on or before ``day``: if it has none, a return of zero for when its first period began."""
        if not len(self) or self.day(0) <= day:
            return self
        months, first = CADENCES[self.cadences[0]].months, self.day(0)
        opening = months_from(first, -months) if months else first - timedelta(float(self.days[0]))
        longer = self[np.append(0, np.arange(len(self)))]
        longer.dates[0], longer.values[0], longer.status[0] = opening, 0.0, Status.UNCHANGED.value
        longer.days[1] = (first - opening).days
        return longer

    @property
    def years(self) -> float:
        return float(self.days.sum()) / YEAR_DAYS

    @property
    def total(self) -> float:
        return compounded(self.values, self.unit)

    @property
    def is_ruined(self) -> bool:
        """Nothing follows ruin, so it can only be the last return."""
        return bool(len(self) and self.status[-1] == Status.RUIN.value)

    @property
    def doubts(self) -> list[date]:
        return [] if self.doubt is None else self.dates[self.doubt != 0].tolist()

    def if_doubts_are_real(self) -> Self:
        return self if self.doubt is None else self._plus(self.doubt)

    def less_cash(self) -> Self:
        return self if self.cash is None else replace(self._plus(-self.cash), cash=None)

    def _plus(self, logarithms: Floats) -> Self:
        return replace(self, values=in_unit(additive(self.values, self.unit) + logarithms, self.unit))

    def drawdown(self, before: float = 0.0) -> float:
        """How far it ends below its highest point, as a logarithm or in money, if it began ``before`` below."""
        path = np.cumsum(additive(self.values, self.unit))
        return float(path[-1] - max(path.max(), -before)) if len(self) else before

    def depths(self) -> Floats:
        """The same after each return."""
        path = np.cumsum(additive(self.values, self.unit))
        return path - np.maximum.accumulate(np.maximum(path, 0))

    def spans(self, per_year: float) -> Floats:
        """The periods that each return spans: one, unless it is a move across a gap."""
        return np.where(self.status == Status.GAP.value, np.maximum(self.days * per_year / YEAR_DAYS, 1), 1.0)

    def per_period(self, per_year: float) -> Floats:
        """The returns, with each move across a gap shrunk to the size that it would have in one period."""
        return self.values / np.sqrt(self.spans(per_year))

    def last_month(self) -> float | None:
        """The return of the month to its last date. None for a series with longer periods."""
        if not len(self) or (months := CADENCES[self.cadences[-1]].months) > 1:
            return None
        return self[-1:].total if months else self.after(months_from(self.day(-1), -1)).total

    def following(self, day: date, months: int) -> Self | None:
        """The returns of so many months after a day. None if the record has not got that far."""
        end = np.datetime64(months_from(day, months))
        slack = np.timedelta64(_MONTH_END_SLACK if CADENCES[self.cadences[-1]].months else 0, "D")
        if self.dates[-1] + slack < end and not self.is_ruined:
            return None
        return self.after(day).through((end + slack).item()) or None

    @cached_property
    def cadences(self) -> Ints:
        """The series' cadence as it was known on each date."""
        if self.known_cadence is not None:
            return np.full(len(self), self.known_cadence)
        return cadences_so_far(self.days)

    def view(self, cadence: int | None, *, signs: bool = False) -> "View":
        """The record as returns of one cadence: shorter periods are compounded, and longer ones left out.

        With no cadence, each return is as it is. A count of ``signs`` sees only the returns that are scored.
        No observation depends on anything after it.
        """
        key = (-1 if cadence is None else cadence, signs)
        if key not in self._views:
            if signs:
                whole = self.view(cadence)
                self._views[key] = whole[whole.status == Status.SCORED.value]
            else:
                self._views[key] = self._at_cadence(cadence)
        return self._views[key]

    def _at_cadence(self, cadence: int | None) -> "View":
        kept: dict[str, Any] = {name: getattr(self, name) for name in ("days", "status", "cash", "inputs")}
        view = View(self.dates, self.values, self.unit, **kept, rows=np.arange(len(self)))
        if cadence is None or (self.known_cadence is not None):
            return view
        view = view[self.cadences <= cadence]
        period = CADENCES[cadence].days
        return view.compounded_to(period) if cadence and (view.days < period / 2).any() else view


@dataclass(frozen=True, eq=False, kw_only=True)
class View(Record):
    """What a chart sees of a record. ``rows`` is the position in the record at which each observation ends."""

    rows: Ints

    def count_rows_before(self, row: int) -> int:
        """How many observations end before that position of the record."""
        return int(self.rows.searchsorted(row))

    def compounded_to(self, period: float) -> "View":
        """Returns of less than half a period are gathered until they fill one. An unfinished one is left out.

        A period's inputs are those of its last date.
        """
        ends, gathered = [], 0.0
        for position, days in enumerate(self.days.tolist()):
            gathered += days
            if days >= period / 2 or gathered >= period - max(days, 1) / 2:
                ends.append(position)
                gathered = 0.0
        last = np.array(ends, np.int64)
        if not ends:
            return self[last]
        first, stop = np.append(0, last[:-1] + 1), ends[-1] + 1

        def summed(values: Floats) -> Floats:
            return np.add.reduceat(values[:stop], first)

        total = in_unit(summed(additive(self.values, self.unit)), self.unit)
        # A period is skipped for the gravest reason in it, but is flat only if it is so all through.
        gravest, mildest = (pick.reduceat(self.status[:stop], first) for pick in (np.maximum, np.minimum))
        return replace(
            self[last],
            values=np.where(first == last, self.values[last], total),
            days=summed(self.days),
            status=np.where(gravest > Status.UNCHANGED.value, gravest, mildest),
            cash=None if self.cash is None else summed(self.cash),
        )


def of_day_before(name: str) -> str:
    """The name under which an input has, for each return, its last value from before that return's date."""
    return f"{name} before"


def days_spanned(name: str) -> str:
    """The same for the number of weekdays within each return on which it has a value."""
    return f"{name} days"


def months_from(day: date, months: int) -> date:
    """The same day of another month. From a month's last day, it is the other month's last."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    is_last = day.day == calendar.monthrange(day.year, day.month)[1]
    return date(year, month + 1, last if is_last else min(day.day, last))
