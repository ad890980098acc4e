"""A series as the moments at which its level is known, and the moves between them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fin_monitor.cadence import CADENCES, DAY
from fin_monitor.compounding import additive
from fin_monitor.data import Bars, Dates, Dating, Floats, Ints, Notice, Returns, Status
from fin_monitor.sources.lapses import Lapse, find_lapses
from fin_monitor.sources.moves import log_returns
from fin_monitor.sources.periods import NO_DAY, Segment, segments, weekday
from fin_monitor.sources.returns import UNSETTLED, Settled, derive_returns

_LONGEST = np.array([cadence.most for cadence in CADENCES])


@dataclass(frozen=True, eq=False)
class Timeline:
    """A row for each moment. ``logs`` and ``skips`` are the move that leads to it and its status.

    ``recorded`` is what the record takes from that move, and ``doubt`` what it would add if doubts were real.

    ``dates`` are as the source gave them. A return also tells of the moment at which its period began: where
    no earlier row is that moment, it gets a row of its own with the date NO_DAY and an unknown move.
    ``ends`` and ``nominal`` are those of `periods.Periods`, and ``cadences`` are positions in CADENCES.
    """

    dates: Dates
    ends: Dates
    nominal: Dates
    cadences: Ints
    logs: Floats
    skips: NDArray[np.int8]
    holds_returns: bool
    trading_days: NDArray[np.bool_]
    """For each day of the week, whether the series is valued on it."""
    recorded: Floats
    doubt: Floats

    @cached_property
    def daily(self) -> Ints:
        return np.flatnonzero(self.cadences == 0)

    @cached_property
    def coarse(self) -> Ints:
        """Rows longer than a day, without those that a later row of the same period overtakes."""
        overtaken = np.append(self.nominal[:-1] >= self.nominal[1:], False)
        return np.flatnonzero((self.cadences > 0) & ~overtaken)


@dataclass(frozen=True, eq=False)
class Leg:
    """A series or its benchmark: its bars, its own returns, and what the user has said its dates mean.

    ``column`` is its header, if it comes straight from a file.
    """

    symbol: str
    bars: Bars
    returns: Returns
    dating: Dating | None = None
    notices: tuple[Notice, ...] = ()
    column: str = ""
    _timelines: dict[Dating, Timeline] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, symbol: str, bars: Bars, settled: Settled = UNSETTLED, dating: Dating | None = None) -> "Leg":
        returns, notices = derive_returns(bars, settled)
        return cls(symbol, bars, returns, dating, notices)

    @cached_property
    def lapses(self) -> list[Lapse]:
        """Up to its ruin, if any."""
        return [
            one for one in find_lapses(self.bars) if len(self.returns) and one.after < self.returns.dates[-1]
        ]

    @cached_property
    def dates(self) -> Dates:
        """Up to its ruin, if any."""
        return self.bars.present[: len(self.returns) + (self.bars.kind == "prices")]

    @cached_property
    def segments(self) -> list[Segment]:
        return segments(self.dates)

    @cached_property
    def doubtful(self) -> Segment | None:
        """The first segment whose dates can be read in more than one way."""
        return next((segment for segment in self.segments if len(segment.datings) > 1), None)

    def timeline(self, dating: Dating) -> Timeline:
        """Kept once built, since one benchmark serves many series."""
        if dating not in self._timelines:
            self._timelines[dating] = self._build(dating)
        return self._timelines[dating]

    def _build(self, dating: Dating) -> Timeline:
        parts = [segment.periods(dating) for segment in self.segments]
        ends, nominal, previous = (np.concatenate(column) for column in zip(*parts, strict=True))
        cadences = np.concatenate(
            [np.full(len(segment.dates), CADENCES.index(segment.cadence)) for segment in self.segments]
        )
        trading_days = self._trading_days()
        prices = self.bars.kind == "prices"
        logs = self.returns.values if prices else log_returns(self.returns.values)
        skips = np.where(self.returns.status == Status.UNCHANGED.value, 0, self.returns.status)
        skips = np.where(np.isnan(logs), Status.QUARANTINED.value, skips).astype(np.int8)
        skips = np.minimum(skips, Status.QUARANTINED.value)
        recorded = additive(self.returns.recorded, self.returns.unit)
        doubt = np.zeros(len(logs)) if self.returns.doubt is None else self.returns.doubt
        if prices:
            logs, recorded, doubt = (np.insert(moves, 0, np.nan) for moves in (logs, recorded, doubt))
            skips = np.insert(skips, 0, Status.GAP.value)
            return Timeline(
                self.dates, ends, nominal, cadences, logs, skips, False, trading_days, recorded, doubt
            )

        if self.segments[0].cadence == DAY:
            new_year = ends[:1].astype("datetime64[Y]").astype("datetime64[D]")
            previous[0] = np.busday_offset(ends[0], -1, "forward", trading_days, new_year)
        # A price bridges a missing period, but a return covers its own period and no more.
        late = np.diff(nominal).astype(np.int64) > 1.4 * _LONGEST[cadences[1:]]
        alone = np.append(True, late & (cadences[1:] > 0) & (cadences[1:] == cadences[:-1]))
        unknown = alone & np.isnat(previous)
        logs[unknown], skips[unknown] = np.nan, Status.GAP.value
        at = np.flatnonzero(alone & ~unknown)
        weekly = cadences[at] == 1
        return Timeline(
            np.insert(self.dates, at, NO_DAY),
            np.insert(ends, at, previous[at]),
            np.insert(nominal, at, np.where(weekly, nominal[at] - np.timedelta64(7, "D"), previous[at])),
            np.insert(cadences, at, cadences[at]),
            np.insert(logs, at, np.nan),
            np.insert(skips, at, Status.GAP.value),
            True,
            trading_days,
            np.insert(recorded, at, np.nan),
            np.insert(doubt, at, 0.0),
        )

    def _trading_days(self) -> NDArray[np.bool_]:
        """From the first weeks of daily dates, so that later ones cannot change the answer."""
        first = next((segment.dates[:30] for segment in self.segments if segment.cadence == DAY), None)
        if first is None or not (weekday(first) > 4).any():
            return np.arange(7) < 5
        seen: NDArray[np.bool_] = np.bincount(weekday(first), minlength=7) > 0
        return seen
