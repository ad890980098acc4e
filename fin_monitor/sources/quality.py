"""Tell faults in the data from moves of the market.

A move is judged by what was known on its date, so a daily scan and a backtest skip the same observations.
The exceptions are a split, which Yahoo often dates a few sessions after the jump that it caused, a
dividend that is listed again the next day, and a jump that is undone. They restate the record when they show.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from statistics import median

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.sources.findings import Finding
from fin_monitor.sources.moves import RECENT, Moves, figure, is_price, log_changes, log_percent
from fin_monitor.sources.ruin import impossible_values

SPLIT_SESSIONS = 10
"""How far from its listed date a split may show in the prices."""

_FEW_DAYS = 5
# In log terms. Just under a 5-for-4 split, the smallest that stands out from an ordinary bad day.
_LARGE = 0.18
_ALWAYS_LARGE = math.log(1.75)
_EXTREME = math.log(10)
_SURPRISE_SIGMAS = 8
_CLEAR_SIGMAS = 4
_UNITS = (100, 1000)
_UNIT_TOLERANCE = math.log(1.25)
# 3-for-2 is left out: markets do fall by a third in a day, as oil did on 17 January 1991.
_SPLIT_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10)
_HEAVY_TRADING = 5
# A book's profits have fatter tails than returns, since its size changes too.
_SURPRISING_PNL_SIGMAS = 20

_Fault = tuple[int, str, str]
"""The position of a false move, the kind of notice, and the reason as the end of a sentence."""


def check_moves(moves: Moves, periods: Floats, released: Collection[date] = ()) -> dict[int, Finding]:
    """At most one finding a move, by position. A move across a gap spans more ``periods`` than one."""
    if moves.bars.kind == "pnl":
        return dict(_check_profits(moves))
    findings = dict(impossible_values(moves))
    # Dividends may have been paid unseen inside a gap.
    adjustments = [
        fault for fault in (*_repeated_dividends(moves), *_bad_adjustments(moves)) if periods[fault[0]] == 1
    ]
    for i, kind, reason in (*_listed_splits(moves), *adjustments):
        findings.setdefault(i, Finding(kind, reason, "false"))

    last_jump = None
    for i in np.flatnonzero(np.abs(moves.logs) >= _LARGE).tolist():
        jump = _jump(moves, i, periods[i])
        if last_jump is not None and _undoes(moves, i, last_jump):
            findings |= _there_and_back(moves, last_jump, i, findings, jump, released)
            last_jump = None
            continue
        # Undoing is judged against jumps that stood out on their own date, whatever was listed later.
        if jump or abs(moves.logs[i]) > _EXTREME:
            last_jump = i
        if jump:
            findings.setdefault(i, jump)
        elif i not in findings and periods[i] == 1 and _is_large(moves, i):
            cause = "split or bad price" if moves.has_splits else "transfer or bad value"
            advice = f". It counts as a true move: check that no {cause} is behind it"
            findings[i] = Finding("large-move", advice, "counts")
    return findings


def _check_profits(moves: Moves) -> Iterator[tuple[int, Finding]]:
    """Any finite amount can be a true profit or loss, so only the others are withheld."""
    for i in np.flatnonzero(np.isnan(moves.values)).tolist():
        yield i, Finding("impossible-return", ", which is not a finite number", "false")
    changed = np.flatnonzero(np.abs(moves.values) > 0)
    if len(changed) <= RECENT:
        return
    sizes = np.abs(moves.values[changed])
    recent = np.lib.stride_tricks.sliding_window_view(sizes[:-1], RECENT)
    # A trader's days of a commission alone make the median small, and the days of a closed trade no surprise.
    least = np.maximum(_SURPRISING_PNL_SIGMAS * np.median(recent, axis=1), 3 * recent.max(axis=1))
    for i in changed[RECENT:][sizes[RECENT:] > least].tolist():
        if abs(moves.values[i]) > _SURPRISING_PNL_SIGMAS * moves.volatility(i):
            advice = "It counts as a true result: check that no transfer or change of unit is behind it"
            yield i, Finding("large-move", f", far beyond the usual. {advice}", "counts")


def _listed_splits(moves: Moves) -> Iterator[_Fault]:
    """Jumps by a listed split's ratio, either way: a split may be missed, applied twice or to some rows."""
    bars = moves.bars
    if bars.split is None:
        return
    for row in np.flatnonzero(is_price(bars.split) & (bars.split != 1)).tolist():
        ratio = float(bars.split[row])
        size = abs(math.log(ratio))
        at = int(moves.end.searchsorted(row))
        first = max(0, at - SPLIT_SESSIONS)
        near = np.abs(moves.logs[first : at + SPLIT_SESSIONS + 1])
        for i in (first + np.flatnonzero(np.abs(near - size) < size / 3)).tolist():
            # A stock dividend of a few per cent is matched by many an ordinary day.
            sigmas = _CLEAR_SIGMAS if i == at else _SURPRISE_SIGMAS
            if abs(moves.logs[i]) > min(sigmas * moves.volatility(i), _LARGE if i == at else 2 * _LARGE):
                split = f"the {_split_name(ratio)} split of {bars.dates[row]}"
                yield i, "split", f", which matches {split}: it was not applied to all prices alike"


def _repeated_dividends(moves: Moves) -> Iterator[_Fault]:
    """One dividend, listed and adjusted for on two days running. The close fell on the true day."""
    bars = moves.bars
    if bars.close is None or bars.dividend is None or bars.kind != "prices":
        return
    paid = moves.total(bars.dividend)
    closes = bars.close[np.append(moves.start, moves.end[-1])]
    plain = log_changes(closes)
    twice = (paid[1:] > 0) & np.isclose(paid[1:], paid[:-1], rtol=0.01, atol=0)
    for first in np.flatnonzero(twice & (np.diff(moves.dates).astype(np.int64) <= 4)).tolist():
        # A fund that accrues its income pays alike every day.
        if (
            first < _FEW_DAYS
            or paid[first - _FEW_DAYS : first].any()
            or np.isnan(plain[first : first + 2]).any()
        ):
            continue
        true, false = sorted((first, first + 1), key=lambda i: plain[i])
        if moves.logs[false] - plain[false] > paid[false] / closes[false] / 200:
            yield (
                false,
                "dividend-twice",
                f" once adjusted, but the close moved {log_percent(plain[false])}: the dividend of "
                f"{figure(paid[false])} is listed for {moves.day(true)} too, and seems to be counted twice",
            )


def _bad_adjustments(moves: Moves) -> Iterator[_Fault]:
    """The adjusted return less the close's return is the adjustment, which the dividend must explain."""
    bars = moves.bars
    if bars.close is None or bars.kind != "prices":
        return
    closes = bars.close[np.append(moves.start, moves.end[-1])]
    plain = log_changes(closes)
    applied = moves.logs - plain
    paid = np.zeros(len(moves)) if bars.dividend is None else moves.total(bars.dividend)
    splits = np.zeros(len(moves))
    if bars.split is not None:
        splits = moves.total(np.log(np.where(is_price(bars.split), bars.split, 1.0)))

    def rounding(i: int) -> float:
        """How far rounded prices alone move the adjustment: as far as they lately did without a dividend."""
        recent = moves.recent(i)
        seen = np.abs(applied[recent[(paid[recent] == 0) & (splits[recent] == 0)]])
        seen = seen[~np.isnan(seen)]
        cents = 0.01 / closes[i] + 0.01 / bars.values[moves.start[i]] if len(seen) < RECENT / 3 else 0.0
        return float(2 * seen.max(initial=0.0) + cents)

    ex = np.flatnonzero((paid > 0) & ~np.isnan(applied))
    with np.errstate(all="ignore"):
        # London quotes dividends in pence beside prices in pounds. That is no fault if the adjustment was
        # made in pounds, and the close did not fall by the amount as listed.
        listed = paid[ex] / closes[ex]
        in_pence = (np.abs(100 * applied[ex] / listed - 1) < 0.5) & (-np.expm1(plain[ex]) < listed / 2)
        paid[ex[in_pence]] /= 100
        # Vendors take the dividend off the previous close or add it to the new one; both are right.
        added = np.log1p(paid[ex] / closes[ex + 1])
        deducted = -np.log1p(-paid[ex] / closes[ex])
        # Where the close is as traded, the adjustment also holds a split of the same day.
        errors = [
            np.abs(applied[ex] - split - due) - 0.1 * due
            for due in (added, deducted)
            for split in (0.0, splits[ex])
        ]
    excess = np.fmin.reduce(errors) - 0.001
    for i, error in zip(ex[excess > 0].tolist(), excess[excess > 0], strict=True):
        if error > rounding(i):
            due = log_percent(math.log(closes[i + 1] + paid[i]) - math.log(closes[i]))
            yield i, "dividend", f", but the close and the dividend of {figure(paid[i])} give {due}"

    # A true payout takes a fall out of the close. One that is misdated or 100 times too big adds a jump.
    added_jump = np.abs(moves.logs) - np.abs(plain)
    for i in np.flatnonzero(added_jump > 0.05).tolist():
        if added_jump[i] > _CLEAR_SIGMAS * moves.volatility(i) + rounding(i):
            cause = (
                f"the dividend of {figure(paid[i])} looks wrong" if paid[i] > 0 else "no dividend says why"
            )
            yield i, "dividend", f" once adjusted, but the close moved {log_percent(plain[i])}: {cause}"


def _jump(moves: Moves, i: int, periods: float) -> Finding | None:
    """A fault, or a doubt, that shows in the size of a move alone."""
    size = abs(moves.logs[i])
    if not moves.has_splits:
        if moves.logs[i] > _EXTREME and _is_surprising(moves, i, periods):
            reason = ", more than tenfold: a transfer, a new unit or a bad value is the likely cause"
            return Finding("extreme-move", reason, "in doubt")
        return None
    if size < _ALWAYS_LARGE:
        return None
    for unit in _UNITS:
        if abs(size - math.log(unit)) < _UNIT_TOLERANCE:
            reason = f", a factor of about {unit:,}: the unit changed, as from pence to pounds"
            return Finding("unit-flip", reason, "false" if periods == 1 else "in doubt")
    ratio = min(_SPLIT_RATIOS, key=lambda ratio: abs(size - math.log(ratio)))
    # The market also moves on the day of a split. A loss of 45% is just too far from a half.
    matches = abs(size - math.log(ratio)) < min(max(3 * moves.volatility(i), 0.05), 0.09)
    if matches and _is_surprising(moves, i, periods) and not _was_heavily_traded(moves, i):
        name = _split_name(ratio if moves.logs[i] < 0 else 1 / ratio)
        reason = f": a true move, or a {name} split that was not applied to earlier prices"
        return Finding("split-like", reason, "in doubt")
    if size > _EXTREME:
        return Finding("extreme-move", ", more than tenfold: a true move, a split or a bad price", "in doubt")
    return None


def _undoes(moves: Moves, i: int, jump: int) -> bool:
    return bool(i - jump <= SPLIT_SESSIONS and abs(moves.logs[i] + moves.logs[jump]) < _LARGE)


def _there_and_back(
    moves: Moves,
    there: int,
    back: int,
    findings: dict[int, Finding],
    own: Finding | None,
    released: Collection[date],
) -> dict[int, Finding]:
    """A jump that is undone was a false value. What the two moves come to together is true.

    ``own`` is what the way back looks like by itself. If the user says that one is real, the other is in doubt.
    """
    first = findings.get(there)
    if first is None or not first.withholds:
        first = Finding("extreme-move", f", which the move of {moves.day(back)} undoes", "false")
    second = findings.get(back) or own
    if second is None:
        second = Finding("reversal", f", which undoes the quarantined move of {moves.day(there)}", "false")
    if moves.day(there) in released or moves.day(back) in released:
        return {there: replace(first, ruling="in doubt"), back: replace(second, ruling="in doubt")}
    together = float(moves.logs[there] + moves.logs[back])
    return {there: replace(first, ruling="false"), back: replace(second, ruling="false", true_part=together)}


def _is_surprising(moves: Moves, i: int, periods: float = 1.0) -> bool:
    return bool(abs(moves.values[i]) > _SURPRISE_SIGMAS * moves.volatility(i) * math.sqrt(periods))


def _is_large(moves: Moves, i: int) -> bool:
    return (moves.bars.kind == "prices" and abs(moves.logs[i]) >= _ALWAYS_LARGE) or _is_surprising(moves, i)


def _was_heavily_traded(moves: Moves, i: int) -> bool:
    """News multiplies both the shares and the money traded. A split leaves one of them as it was."""
    if moves.bars.volume is None:
        return False
    before = moves.bars.volume[moves.end[moves.recent(i)]]
    traded = before[before > 0].tolist()
    if len(traded) < RECENT / 3:
        return False
    shares = moves.bars.volume[moves.end[i]] / median(traded)
    return bool(shares * min(1.0, math.exp(moves.logs[i])) >= _HEAVY_TRADING)


def _split_name(ratio: float) -> str:
    return f"{figure(round(ratio, 3))}-for-1" if ratio > 1 else f"1-for-{figure(round(1 / ratio, 3))}"
