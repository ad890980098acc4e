"""Rows that cannot be meant for the stored series: another one's history, or a slip of sign or unit."""

import math
from collections.abc import Sequence

import numpy as np

from fin_monitor.data import Bars, Dates, Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.sources.moves import TIE, figure, is_price, log_changes, percent
from fin_monitor.sources.rows.splice import NOISE, rounding_step
from fin_monitor.sources.rows.written import FEW, Rows
from fin_monitor.words import counted

_SLIPS = {-1: "the other sign", **{10.0**power: "another unit" for power in (-6, -4, -3, -2, 2, 3, 4, 6)}}
_ANOTHER_LEVEL = math.log(1.25)

# Three sound results are all so small, beside the usual one, less than once in 1,000 times.
_FEWEST_SMALL, _SMALL, _LARGEST_SMALL = 3, 0.04, 0.15
_LATELY = 60

SHRUNK = (
    "Its new values are some hundred times smaller than usual. If they are in another unit, such as fractions for "
    "per cent, import them again as the earlier ones were written."
)


def sizes_of_new(before: Bars, after: Bars) -> tuple[float, ...]:
    """Each result that follows the stored ones, in usual results. None for prices, or if the last was small already."""
    old = before.values[-_LATELY:]
    if (
        before.kind == "prices"
        or len(old := np.abs(old[old != 0])) <= FEW
        or old[-3:].max() < _LARGEST_SMALL * np.median(old)
    ):
        return ()
    new = after.values[after.dates > before.dates[-1]]
    return tuple((np.abs(new[new != 0]) / np.median(old)).tolist())


def have_shrunk(sizes: Sequence[float]) -> bool:
    """With no date in common, a slip of unit shows only in this. One that makes them larger is a wild move."""
    return len(sizes) >= _FEWEST_SMALL and max(sizes) < _LARGEST_SMALL and float(np.median(sizes)) < _SMALL


def remedy(stored: Bars) -> str:
    dates = stored.present
    history = f"{counted(len(dates), 'stored value')}" + (
        f" from {dates[0]} to {dates[-1]}" if len(dates) else ""
    )
    return (
        f"Give it another name with --symbol. Or import its whole history with --replace, which discards its "
        f"{history} for good, and those of every other series in the file unless --symbol picks this one."
    )


def require_same_kind(stored: Bars, incoming: Bars) -> None:
    if stored.kind != incoming.kind:
        raise InputError(
            f"The stored series holds {stored.kind}, the new data {incoming.kind}. {remedy(stored)}"
        )


def require_same_series(before: Bars, after: Bars, written: Bars, incoming: Bars) -> None:
    """Rescaling and corrections leave most returns alone; another series has other returns.

    ``before`` and ``after`` are derived without and with the ``incoming`` values; ``written`` are the stored ones.
    """
    dates = incoming.dates
    old, new = before.entries.on(dates), after.entries.on(dates)
    step, few = max(rounding_step(old), rounding_step(incoming.values)), FEW
    if before.kind == "prices":
        both = is_price(old) & is_price(new)
        ours, theirs = log_changes(old[both]), log_changes(new[both])
        slack = step / 2 * (1 / old[both] + 1 / new[both])
        tolerance = NOISE + slack[:-1] + slack[1:]
        with np.errstate(all="ignore"):
            apart = np.abs(np.log(incoming.values / written.entries.on(dates)))[both]
        # One corrected price changes two returns, and no correction moves every price far.
        few = 2 if len(apart) and apart.min() > _ANOTHER_LEVEL else FEW
    else:
        both = np.isfinite(old) & np.isfinite(new)
        ours, theirs = old[both], new[both]
        tolerance = np.full(len(ours), TIE + step / 2)
    moved = (np.abs(ours) >= TIE) | (np.abs(theirs) >= TIE)
    if not moved.any():
        return
    # Two vendors' closes for one security differ a little, two securities by a good part of a day's move.
    differing = np.count_nonzero(np.abs(ours - theirs) > tolerance + 0.1 * np.median(np.abs(ours[moved])))
    if differing > max(few, np.count_nonzero(moved) / 2):
        first, last = dates[both][[0, -1]]
        raise InputError(
            f"The new data looks like a different series: {differing:,} of the {len(ours):,} returns from "
            f"{first} to {last} disagree with the stored ones. If they are restated, export every row of that "
            f"time, and as many earlier ones. If not: {remedy(before)}"
        )


def refuse_a_slip(old: Rows, new: Rows, before: Bars, after: Bars) -> None:
    """By the values as written; and where results are carried, by those, ``before`` and ``after``."""
    are_returns = before.kind == "returns"
    _refuse_a_factor(
        old.values.entries, new.values.entries, new.dates, are_fractions=are_returns and not new.is_money
    )
    if len(old.carried) and before.kind != "prices":
        _refuse_a_factor(before.entries, after.entries, new.dates, are_fractions=are_returns)


def _refuse_a_factor(old: Observations, new: Observations, dates: Dates, *, are_fractions: bool) -> None:
    """If every value on the file's ``dates`` is off by one such factor. Two alone are taken as put right."""
    ours, theirs = old.on(dates), new.on(dates)
    shared = np.isfinite(ours + theirs) & (ours != 0)
    has_new = (np.isnan(ours) & ~np.isnan(theirs)).any()
    if shared.sum() < (2 if has_new else 3):
        return
    ratios: Floats = theirs[shared] / ours[shared]
    for factor, slip in _SLIPS.items():
        if np.allclose(ratios, factor, rtol=0.05, atol=0):
            first, shown = int(np.argmax(shared)), percent if are_fractions else figure
            raise InputError(
                f"The new data seems to have {slip}: it would change {dates[first]} from {shown(ours[first])} to "
                f"{shown(theirs[first])}, and the other dates alike. Correct the file or, if the stored values are "
                "the wrong ones, export it from a date before they went wrong."
            )
