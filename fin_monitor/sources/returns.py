"""From a source's values to returns, each marked as scored or skipped. Nothing is ever filled in."""

from collections.abc import Collection
from datetime import date

import numpy as np

from fin_monitor.data import Bars, Dates, Floats, Notice, Returns, Status, unit_of
from fin_monitor.sources.moves import TIE, Moves, log_returns
from fin_monitor.sources.quality import check_moves, flat_stretches
from fin_monitor.sources.spacing import GAP_SPACINGS, find_gaps, staleness, usual_spacing

__all__ = ["derive_returns", "relative_returns", "staleness", "usual_spacing"]


def derive_returns(bars: Bars, released: Collection[date] = ()) -> tuple[Returns, tuple[Notice, ...]]:
    """Log returns between consecutive present prices, or the user's own returns, with notices by date.

    Every quarantined move has one notice with ``quarantined`` set. A move whose date is in ``released``
    keeps that notice, but is scored if it has a finite return.
    """
    moves = Moves.of(bars)
    status = np.full(len(moves), Status.SCORED, dtype=np.int8)
    if not len(moves):
        return Returns(moves.dates, moves.values, status, unit_of(bars.kind, relative=False)), ()
    status[moves.unchanged] = Status.UNCHANGED
    notices = list(flat_stretches(moves))

    present = bars.dates[~np.isnan(bars.values)]
    for position, usual in find_gaps(present):
        status[position - (len(present) - len(moves))] = Status.GAP
        notices.append(_gap_notice(present[position - 1].item(), present[position].item(), usual))

    for i, notice in check_moves(moves, status == Status.GAP.value).items():
        notices.append(notice)
        if notice.quarantined and (notice.date not in released or np.isnan(moves.values[i])):
            status[i] = Status.QUARANTINED
    notices.sort(key=lambda notice: (notice.date, notice.kind))
    return Returns(moves.dates, moves.values, status, unit_of(bars.kind, relative=False)), tuple(notices)


def relative_returns(
    bars: Bars, returns: Returns, benchmark_bars: Bars, benchmark_returns: Returns
) -> Returns:
    """The series' log return less the benchmark's, between consecutive dates on which both have a value."""
    own_dates, their_dates = (side.dates[~np.isnan(side.values)] for side in (bars, benchmark_bars))
    shared = np.intersect1d(own_dates, their_dates, assume_unique=True)
    # A first return does not say when its period began, unless both series of returns begin together.
    together = bool(len(shared)) and own_dates[0] == their_dates[0]
    if together and bars.kind == benchmark_bars.kind == "returns":
        shared = np.concatenate((shared[:1] - np.timedelta64(1, "D"), shared))
    if len(shared) < 2:
        return Returns(shared[:0], np.empty(0), np.empty(0, dtype=np.int8))

    own, own_skip = _between(shared, bars, returns)
    theirs, their_skip = _between(shared, benchmark_bars, benchmark_returns)
    values = own - theirs
    status = np.maximum(own_skip, their_skip).astype(np.int8)
    tie = (np.abs(own) < TIE) | (np.abs(values) < TIE)
    status[tie & (status == Status.SCORED.value)] = Status.UNCHANGED
    return Returns(shared[1:], values, status)


def _between(dates: Dates, bars: Bars, returns: Returns) -> tuple[Floats, Floats]:
    """The log return from each date to the next, and the gravest reason to skip a move inside it."""
    logs = returns.values if bars.kind == "prices" else log_returns(returns.values)
    skip = np.where(returns.status == Status.UNCHANGED.value, Status.SCORED.value, returns.status)
    skip = np.where(np.isnan(logs), Status.QUARANTINED.value, skip)
    edges = returns.dates.searchsorted(dates, side="right")
    return np.add.reduceat(logs[: edges[-1]], edges[:-1]), np.maximum.reduceat(skip[: edges[-1]], edges[:-1])


def _gap_notice(before: date, after: date, usual: float) -> Notice:
    return Notice(
        after,
        "gap",
        f"There is no value between {before} and {after}: {(after - before).days} days, where a gap begins "
        f"above {GAP_SPACINGS * usual:.0f}. The move across it is not scored.",
    )
