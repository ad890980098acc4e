"""From a source's values to returns, each marked as scored or skipped. Nothing is ever filled in."""

from collections.abc import Collection
from datetime import date

import numpy as np

from fin_monitor.data import Bars, Notice, Returns, Status, unit_of
from fin_monitor.sources.moves import Moves
from fin_monitor.sources.quality import check_moves, flat_stretches
from fin_monitor.sources.spacing import GAP_SPACINGS, find_gaps, staleness, usual_spacing

__all__ = ["DERIVATION", "derive_returns", "staleness", "usual_spacing"]

DERIVATION = 2
"""The version of the rules that make returns from bars. Raise it when they change what is scored."""


def derive_returns(bars: Bars, released: Collection[date] = ()) -> tuple[Returns, tuple[Notice, ...]]:
    """Log returns between consecutive present prices, or the user's own returns or profits, with notices by date.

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


def _gap_notice(before: date, after: date, usual: float) -> Notice:
    return Notice(
        after,
        "gap",
        f"There is no value between {before} and {after}: {(after - before).days} days, where a gap begins "
        f"above {GAP_SPACINGS * usual:.0f}. The move across it is not scored.",
    )
