"""From a source's values to returns, each marked as scored or skipped. Nothing is ever filled in."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fin_monitor.compounding import TOTAL_LOSS, in_unit
from fin_monitor.data import Bars, Dates, Notice, Returns, Status, unit_of
from fin_monitor.sources.findings import Finding
from fin_monitor.sources.flat import flat_notices
from fin_monitor.sources.moves import Moves, log_percent
from fin_monitor.sources.quality import check_moves
from fin_monitor.sources.spacing import (
    GAP_SPACINGS,
    find_gaps,
    find_holes,
    find_lost_days,
    staleness,
    usual_spacing,
)
from fin_monitor.words import counted

__all__ = [
    "DERIVATION",
    "UNSETTLED",
    "Settled",
    "can_be_settled",
    "derive_returns",
    "staleness",
    "usual_spacing",
]

DERIVATION = 4
"""The version of the rules that make returns from bars. Raise it when they change what is stored."""

_MISSING = {
    "missing": (
        find_holes,
        "It lacks {values} between {before} and {after}. That time counts as having earned nothing, "
        "so every figure that spans it may be wrong.",
    ),
    "missing-days": (
        find_lost_days,
        "It has no value for the {count} weekdays between {before} and {after}. They count as having earned nothing: "
        "import them, unless the market was closed.",
    ),
}


class Settled(NamedTuple):
    """The dates of the moves that the user has said were real, and of those that were false."""

    released: Collection[date] = ()
    dismissed: Collection[date] = ()


UNSETTLED = Settled()


def derive_returns(bars: Bars, settled: Settled = UNSETTLED) -> tuple[Returns, tuple[Notice, ...]]:
    """Log returns between consecutive present prices, or the user's own returns or profits, with notices by date.

    A move that is ``settled`` keeps its notice, which is then no longer in doubt. Both end with ruin.
    """
    moves, unit = Moves.of(bars), unit_of(bars.kind, relative=False)
    status = np.where(moves.unchanged, Status.UNCHANGED.value, Status.SCORED.value).astype(np.int8)
    if not len(moves):
        return Returns(moves.dates, moves.values, status, unit), ()
    notices = list(flat_notices(moves))

    present, periods = bars.present, np.ones(len(moves))
    for position, usual in find_gaps(present):
        i = position - (len(present) - len(moves))
        before, after = present[position - 1].item(), present[position].item()
        status[i], periods[i] = Status.GAP, (after - before).days / usual
        notices.append(_gap_notice(moves, i, before, usual))
    if bars.kind != "prices":
        notices += _missing_notices(present, status)

    findings = check_moves(moves, periods, settled.released)
    notices += [_notice(moves, i, finding, settled) for i, finding in findings.items()]
    kept, doubt = np.full(len(moves), np.nan), np.zeros(len(moves))
    status[np.isnan(moves.values)] = Status.QUARANTINED
    for i, finding in findings.items():
        size = moves.logs[i] if finding.if_real is None else finding.if_real
        released = finding.withholds and moves.day(i) in settled.released
        if finding.ruling == "ruin" or (released and size == TOTAL_LOSS):
            status[i], kept[i] = Status.RUIN, TOTAL_LOSS
        elif released and finding.if_real is not None:
            kept[i] = size
        elif finding.withholds and not (released and np.isfinite(size)):
            status[i], kept[i] = Status.QUARANTINED, finding.true_part or np.nan
            doubt[i] = size if finding.ruling == "in doubt" else 0.0
    dismissed = np.isin(moves.dates, np.array(list(settled.dismissed), "datetime64[D]"))
    # A backtest's dates are for several series, and concern only those that have such a move.
    dismissed &= np.isin(
        moves.dates,
        np.array([one.date for one in notices if can_be_settled(one, real=False)], "datetime64[D]"),
    )
    status[dismissed], kept[dismissed], doubt[dismissed] = Status.QUARANTINED, np.nan, 0.0

    returns = Returns(
        moves.dates,
        moves.values,
        status,
        unit,
        kept=in_unit(kept, unit),
        doubt=doubt if doubt.any() else None,
    )
    if len(ruined := np.flatnonzero(status == Status.RUIN.value)):
        returns = returns.through(end := moves.day(ruined[0]))
        notices = [notice for notice in notices if notice.date <= end]
    return returns, tuple(sorted(notices, key=lambda notice: (notice.date, notice.kind)))


def can_be_settled(notice: Notice, *, real: bool) -> bool:
    """Only a withheld move can be released. Any that has a notice can be dismissed, such as an unlisted split."""
    return notice.quarantined or (not real and notice.kind in ("large-move", "gap", "ruin"))


def _notice(moves: Moves, i: int, finding: Finding, settled: Settled) -> Notice:
    notice = Notice(moves.day(i), finding.kind, f"{moves.describe(i)}{finding.reason}.", finding.withholds)
    is_settled = notice.date in settled.released or notice.date in settled.dismissed
    return replace(notice, in_doubt=finding.ruling == "in doubt" and not is_settled)


def _gap_notice(moves: Moves, i: int, before: date, usual: float) -> Notice:
    after = moves.day(i)
    if moves.bars.kind != "prices":
        effect = "That time counts as having earned nothing."
    else:
        size = f", {log_percent(moves.logs[i])}," if np.isfinite(moves.logs[i]) else ""
        effect = f"The move across it{size} belongs to the record, but is no sign for a count."
    return Notice(
        after,
        "gap",
        f"There is no value between {before} and {after}: {(after - before).days} days, where a gap begins "
        f"above {GAP_SPACINGS * usual:.0f}. {effect}",
    )


def _missing_notices(present: Dates, status: NDArray[np.int8]) -> Iterator[Notice]:
    """For returns or P&L that are missing for less than a gap."""
    for kind, (find, message) in _MISSING.items():
        for position, count in find(present):
            if status[position] != Status.GAP:
                before, after = present[position - 1 : position + 1].tolist()
                said = message.format(count=count, values=counted(count, "value"), before=before, after=after)
                yield Notice(after, kind, said)
