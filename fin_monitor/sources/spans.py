"""The spans of time over which the returns of both a series and its benchmark are known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fin_monitor.cadence import CADENCES
from fin_monitor.data import Dates, Floats, Ints, Status, spells_of
from fin_monitor.sources.moves import TIE
from fin_monitor.sources.periods import weekday
from fin_monitor.sources.timeline import Timeline

_MONTHS = np.array([cadence.months for cadence in CADENCES])
_ONE_DAY = np.timedelta64(1, "D")
# In trading days. A market has stayed closed for a whole week, but holidays seldom last more than two days.
_LONGEST_CLOSURE, _USUAL_CLOSURE = 5, 2
# A weekend and a holiday can move a monthly date by this many days.
_MONTHLY_SLACK = 4
# Any price is unchanged for a day or two now and then.
_SHORTEST_SPELL = 3


@dataclass(frozen=True, eq=False)
class Spans:
    """Both log returns over each span, which is dated as the series dates its last value in it.

    ``skips`` is the gravest reason to skip a move inside the span, and ``cadences`` the longer of the two
    legs' periods, as a position in CADENCES. ``unclear`` marks the spans that are skipped because a daily
    return may be missing. ``early`` marks those that end well after the daily leg's last value in them.
    ``recorded`` and ``doubt`` are those of `Timeline`, with a row for the series and one for its benchmark.
    """

    dates: Dates
    own: Floats
    theirs: Floats
    skips: NDArray[np.int8]
    cadences: Ints
    unclear: NDArray[np.bool_]
    early: NDArray[np.bool_]
    recorded: Floats
    doubt: Floats

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The spans that say something about how the two move together."""
        usable: NDArray[np.bool_] = (self.skips == Status.SCORED.value) & (np.abs(self.own) >= TIE)
        return usable

    def since_last_move(self, logarithms: Floats) -> Floats:
        """Each span's value, plus those of a spell before it in which the series did not move.

        A fund that is valued once a month and exported daily makes the whole month's move on one day.
        """
        is_flat = (self.skips == Status.SCORED.value) & (np.abs(self.own) < TIE)
        gathered = logarithms.copy()
        for first, stop in spells_of(is_flat):
            if stop - first >= _SHORTEST_SPELL and stop < len(self):
                gathered[stop] += logarithms[first:stop].sum()
        return gathered


def shared_spans(own: Timeline, theirs: Timeline) -> Spans:
    ours, others, days_early = _shared_moments(own, theirs)
    own_logs, own_skips = _between(own, ours)
    their_logs, their_skips = _between(theirs, others)
    cadences = np.maximum(own.cadences[ours], theirs.cadences[others])
    unclear = _lacks_a_day(own, theirs, others) | _lacks_a_day(theirs, own, ours)
    unclear &= (cadences[1:] == 0) & (cadences[:-1] == 0)
    skips = np.maximum(np.maximum(own_skips, their_skips), unclear * Status.GAP.value).astype(np.int8)
    dates = own.dates[ours[1:]]
    keep = ~np.isnat(dates)
    return Spans(
        dates[keep],
        np.where(unclear, np.nan, own_logs)[keep],
        their_logs[keep],
        skips[keep],
        cadences[1:][keep],
        unclear[keep],
        days_early[1:][keep] > _USUAL_CLOSURE,
        np.array([_sums(own.recorded, ours), _sums(theirs.recorded, others)])[:, keep],
        np.array([_sums(own.doubt, ours), _sums(theirs.doubt, others)])[:, keep],
    )


def _shared_moments(own: Timeline, theirs: Timeline) -> Ints:
    """The rows of each leg that are the same moment, and by how many trading days one of them is early."""
    found = np.hstack(
        (
            _same_days(own, theirs),
            _same_periods(own, theirs),
            _last_days(own, theirs),
            _last_days(theirs, own)[[1, 0, 2]],
        )
    )
    found = found[:, np.lexsort((found[1], found[0]))]
    reached = np.maximum.accumulate(found[:2], axis=1)
    advances = np.ones(found.shape[1], dtype=np.bool_)
    advances[1:] = (found[:2, 1:] > reached[:, :-1]).all(axis=0)
    return found[:, advances]


def _same_days(own: Timeline, theirs: Timeline) -> Ints:
    _, i, j = np.intersect1d(own.ends[own.daily], theirs.ends[theirs.daily], True, return_indices=True)
    i, j = own.daily[i], theirs.daily[j]
    # The day before a first return is a guess, which is safe only if both series of returns begin together.
    return np.vstack((i, j, np.zeros_like(i)))[:, np.isnat(own.dates[i]) == np.isnat(theirs.dates[j])]


def _same_periods(own: Timeline, theirs: Timeline) -> Ints:
    if not len(theirs.coarse):
        return np.empty((3, 0), np.int64)
    i, monthly = own.coarse, _MONTHS[own.cadences[own.coarse]] > 0
    slack = monthly * _MONTHLY_SLACK * _ONE_DAY
    nearest = theirs.nominal[theirs.coarse].searchsorted(own.nominal[i] - slack)
    j = theirs.coarse[np.minimum(nearest, len(theirs.coarse) - 1)]
    # Weeks do not add up to months, even though a week now and then ends with one.
    same = (np.abs(own.nominal[i] - theirs.nominal[j]) <= slack) & (
        monthly == (_MONTHS[theirs.cadences[j]] > 0)
    )
    return np.vstack((i, j, np.zeros_like(i)))[:, same]


def _last_days(coarse: Timeline, fine: Timeline) -> Ints:
    """The end of each longer period, with the other leg's last day in it."""
    if not len(fine.daily) or not len(coarse.coarse):
        return np.empty((3, 0), np.int64)
    i, ends = coarse.coarse, coarse.ends[coarse.coarse]
    last = fine.ends[fine.daily].searchsorted(ends, side="right") - 1
    j = fine.daily[last]
    early = np.busday_count(fine.ends[j] + _ONE_DAY, ends + _ONE_DAY, fine.trading_days)
    # Days without a value were holidays only if a later one has arrived.
    allowed = np.where(last < len(fine.daily) - 1, _LONGEST_CLOSURE, 0)
    return np.vstack((i, j, early))[:, (last >= 0) & (early <= allowed)]


def _between(leg: Timeline, rows: Ints) -> tuple[Floats, NDArray[np.int8]]:
    """The log return from each row to the next, and the gravest reason to skip a move inside it."""
    if len(rows) < 2:
        return leg.logs[:0], leg.skips[:0]
    return _sums(leg.logs, rows), np.maximum.reduceat(leg.skips[: rows[-1] + 1], rows[:-1] + 1)


def _sums(logs: Floats, rows: Ints) -> Floats:
    return np.add.reduceat(logs[: rows[-1] + 1], rows[:-1] + 1) if len(rows) > 1 else logs[:0]


def _lacks_a_day(leg: Timeline, other: Timeline, others_rows: Ints) -> NDArray[np.bool_]:
    """The spans in which a leg that holds returns has none for a day on which the other has a value.

    After a holiday its next return covers that day too, and after a lost row it does not. Nothing tells which.
    """
    lacking = leg.holds_returns & leg.trading_days[weekday(other.ends)]
    lacking[others_rows] = False
    return np.diff(np.cumsum(lacking)[others_rows]) > 0
