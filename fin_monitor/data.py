"""The plain data that sources produce, the store keeps and the engine reads."""

import statistics
from dataclasses import dataclass, field, replace
from datetime import date
from enum import IntEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Dates = NDArray[np.datetime64]
"""Calendar days, ``datetime64[D]``."""

Kind = Literal["prices", "returns", "pnl"]
"""What a source's values are. "pnl" is each period's profit or loss in money."""

Dating = Literal["start", "end", "within"]
"""Which period a date stands for: the one that begins or ends with it, or the calendar period that holds it."""

Beta = float | Literal["fit"]
"""The multiple of a benchmark's return that is subtracted; "fit" estimates it from earlier returns."""

CashKind = Literal["percent-yields", "yields", "percent-returns", "returns", "prices"]
"""What the values of a series that stands for cash are. A yield is a rate a year."""

Unit = Literal["log", "simple", "money"]
"""What a return is: the logarithm of a ratio, a fraction as the user gave it, or a profit in money."""


def unit_of(kind: Kind, *, relative: bool) -> Unit:
    """Returns against a benchmark are differences of logarithms, whatever the source held."""
    if kind == "pnl":
        return "money"
    return "simple" if kind == "returns" and not relative else "log"


@dataclass(frozen=True, eq=False)
class Bars:
    """One series as its source gave it, by ascending date, each date once.

    ``values`` holds adjusted closes, returns as fractions, or profits in money. NaN marks a date
    whose value has not arrived. The other columns are None where the source has none, and serve only to
    check ``values``. In ``dividend`` and ``split``, 0 or NaN means no event; a 5-for-1 split is 5.
    ``adds_payouts`` says that ``values`` were adjusted here, from the close and the dividends. It is not stored.
    Nor is ``is_adjusted``, which says that whoever wrote them rescales their past from time to time.
    ``is_account`` says that the prices are the values of an account, which has no splits and can be wiped out.
    """

    dates: Dates
    values: Floats
    kind: Kind = "prices"
    close: Floats | None = None
    volume: Floats | None = None
    dividend: Floats | None = None
    split: Floats | None = None
    adds_payouts: bool = field(default=False, kw_only=True)
    is_adjusted: bool = field(default=False, kw_only=True)
    is_account: bool = field(default=False, kw_only=True)

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def present(self) -> Dates:
        """The dates whose values have arrived."""
        return self.dates[~np.isnan(self.values)]

    @property
    def is_time_weighted(self) -> bool:
        """Whether they are an account's values without its flows."""
        return self.is_account and self.is_adjusted

    @property
    def entries(self) -> "Observations":
        """Those dates with their values."""
        return Observations(self.present, self.values[~np.isnan(self.values)])


class Status(IntEnum):
    """Whether a count of signs scores a return and, if not, why. The numbers are stored: never change them."""

    SCORED = 0
    UNCHANGED = 1
    GAP = 2
    QUARANTINED = 3
    RUIN = 4


@dataclass(frozen=True, eq=False)
class Returns:
    """The moves of a series, each dated by its later end. ``values`` is NaN where none can be computed.

    ``kept`` is what the record takes from a move that is not scored, where that is not the rule of `recorded`; it
    is NaN elsewhere. ``cash`` and ``doubt`` are as in `record.Record`.
    """

    dates: Dates
    values: Floats
    status: NDArray[np.int8]
    unit: Unit = "log"
    kept: Floats | None = None
    cash: Floats | None = None
    doubt: Floats | None = None

    @property
    def recorded(self) -> Floats:
        """The return of each period in the record: as a rule its value, but zero for a move that is withheld."""
        values = np.where((self.status == Status.QUARANTINED.value) | np.isnan(self.values), 0.0, self.values)
        return values if self.kept is None else np.where(np.isnan(self.kept), values, self.kept)

    def __len__(self) -> int:
        return len(self.dates)

    def scored(self) -> "Observations":
        keep = self.status == Status.SCORED.value
        return Observations(self.dates[keep], self.values[keep], self.unit)

    def skipped(self) -> dict[str, int]:
        """How many returns are not scored, for each reason that occurs."""
        counts = {
            status.name.lower(): int(np.sum(self.status == status.value)) for status in Status if status
        }
        return {reason: count for reason, count in counts.items() if count}

    def through(self, day: date) -> "Returns":
        return replace(self, **rows_of(self, self.dates <= np.datetime64(day)))


@dataclass(frozen=True, eq=False)
class Observations:
    """Returns, or the entries of a column, by ascending date."""

    dates: Dates
    values: Floats
    unit: Unit = "log"

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, part: slice | NDArray[np.bool_]) -> "Observations":
        return Observations(self.dates[part], self.values[part], self.unit)

    def day(self, position: int) -> date:
        day: date = self.dates[position].item()
        return day

    def count_before(self, day: date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(day), side="left"))

    def count_through(self, day: date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(day), side="right"))

    def on(self, dates: Dates) -> Floats:
        """Each date's last entry, or NaN."""
        latest = self.dates.searchsorted(dates, side="right")
        own = np.append(np.datetime64("NaT", "D"), self.dates)
        return np.where(own[latest] == dates, np.append(np.nan, self.values)[latest], np.nan)

    def as_of(self, dates: Dates) -> Floats:
        """The latest entry on or before each date, or NaN."""
        return np.append(np.nan, self.values)[self.dates.searchsorted(dates, side="right")]

    def last_each_day(self) -> "Observations":
        return self[np.append(self.dates[1:] != self.dates[:-1], True)[: len(self)]]

    def without(self, dates: Dates) -> "Observations":
        return self[np.isnan(Observations(dates, np.zeros(len(dates))).on(self.dates))]

    def overlaid(self, later: "Observations") -> "Observations":
        """With the ``later`` entries put in by date, each in the place of any that was there."""
        kept = self.without(later.dates)
        places = kept.dates.searchsorted(later.dates)
        return Observations(
            np.insert(kept.dates, places, later.dates),
            np.insert(kept.values, places, later.values),
            self.unit,
        )


NO_ENTRIES = Observations(np.empty(0, "datetime64[D]"), np.empty(0))


@dataclass(frozen=True)
class Notice:
    """A remark on the data, never on the market. ``date`` and ``kind`` identify it within a series.

    A ``quarantined`` move is withheld. It is ``in_doubt`` if it may be real, until the user says whether it was.
    """

    date: date
    kind: str
    message: str
    quarantined: bool = False
    in_doubt: bool = False


def rows_of(table: object, part: slice | NDArray[Any]) -> dict[str, Any]:
    """Those rows of each of a dataclass's arrays, for `dataclasses.replace`."""
    return {name: value[part] for name, value in vars(table).items() if isinstance(value, np.ndarray)}


def spells_of(mask: NDArray[np.bool_]) -> list[list[int]]:
    """The start and stop, as of a slice, of each run of true values."""
    spells: list[list[int]] = (
        np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return spells


def spacings_of(dates: Dates) -> Floats:
    """The days that the return of each date spans. The first is taken to be like those after it."""
    later = np.diff(dates).astype(np.float64)
    return np.concatenate(([statistics.median(later[:3].tolist() or [1.0])], later))[: len(dates)]
