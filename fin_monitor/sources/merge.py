"""Extend a stored series with a newer reply or export."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Bars, Dates, Floats, Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.corrections import Correction
from fin_monitor.sources.moves import TIE, is_price, log_changes
from fin_monitor.sources.payouts import reinvested, unadjusted
from fin_monitor.sources.splice import NOISE, Splice, rounding_step, same, splice
from fin_monitor.sources.unfinished import without_overtaken

_REMEDY = "Give it another name with --symbol, or discard the stored history with --replace."


@dataclass(frozen=True)
class Merged:
    """The whole series after a merge, and what the merge did.

    ``added`` counts the dates that gained a value and ``corrected`` those whose value changed by more than
    a rescaling. ``joined_blind`` says that no date had a price on both sides, so the scale went unchecked.
    ``gained_payouts`` says that stored prices which left out the payouts now include them.
    ``replaced`` is the date of a stored row for a period in progress, which a later row has taken the place of.
    ``restatement`` tells of the corrections that are not slight.
    """

    bars: Bars
    added: int
    corrected: int
    rescaled: bool
    joined_blind: bool
    gained_payouts: bool = False
    replaced: date | None = None
    restatement: str | None = None


def merge_bars(stored: Bars | None, incoming: Bars, *, trust_incoming: bool = False) -> Merged:
    """Join ``incoming`` to ``stored``, losing no value but a period's to date. Merging it again changes nothing.

    Raises InputError if the two are different series. ``trust_incoming`` is for a source that is known to
    speak of the same series: whatever differs by more than noise is then a correction.
    """
    if stored is None or not len(stored):
        return Merged(incoming, int(np.count_nonzero(~np.isnan(incoming.values))), 0, False, False)
    if stored.kind != incoming.kind:
        raise InputError(f"The stored series holds {stored.kind}, the new data {incoming.kind}. {_REMEDY}")
    if trust_incoming:
        return _merge(stored, incoming, True)
    old, new = without_overtaken(stored, incoming), without_overtaken(incoming, stored)
    merged = (
        (_merge_unadjusted(old, new) or _adopt_adjusted(old, new)) if old.kind == "prices" and new else None
    )
    merged = merged or _merge(old, new, False)
    return replace(
        merged,
        bars=replace(merged.bars, is_account=stored.is_account or incoming.is_account),
        replaced=stored.dates[-1].item() if len(old) < len(stored) else None,
    )


def _merge_unadjusted(stored: Bars, incoming: Bars) -> Merged | None:
    """Where payouts are added here, join the prices and the payouts, and add them afresh.

    A payout is then counted even if the export has no earlier price to adjust for it.
    """
    if not incoming.adds_payouts and (incoming.close is not None or stored.close is None):
        return None
    old, new = unadjusted(stored), unadjusted(incoming)
    if old is None or new is None:
        return None
    overlaps = np.isin(new.dates, old.dates).any()
    # Prices from a file without payouts, or stored without a close, might be adjusted already.
    if not (incoming.adds_payouts and stored.close is not None) and overlaps and not _agree(old, new):
        return None
    if not incoming.adds_payouts and (new.dividend is not None or old.dividend is None):
        return None
    # Given as closes too, so that a split rescales the stored payouts with the stored prices.
    merged = _merge(replace(old, close=old.values), replace(new, close=new.values), False)
    bars = reinvested(replace(merged.bars, close=None))
    restated = _changed_returns(stored, bars)
    return replace(
        merged,
        bars=bars,
        corrected=merged.corrected or restated,
        gained_payouts=stored.close is None and bars.close is not None and restated > 0,
    )


def _adopt_adjusted(stored: Bars, incoming: Bars) -> Merged | None:
    """Stored prices that are the new data's unadjusted closes give way to its adjusted ones."""
    if stored.close is not None or incoming.close is None:
        return None
    if not _agree(stored, replace(incoming, values=incoming.close)) or not _changed_returns(stored, incoming):
        return None
    ours, theirs = _priced_in_both(stored, incoming)
    latest = np.maximum(ours.searchsorted(np.arange(len(stored)), side="right") - 1, 0)
    values = stored.values * (incoming.values[theirs] / stored.values[ours])[latest]
    merged = _merge(replace(stored, values=values), incoming, False)
    return replace(merged, corrected=_changed_returns(stored, merged.bars), gained_payouts=True)


def _priced_in_both(first: Bars, second: Bars) -> tuple[Ints, Ints]:
    _, ours, theirs = np.intersect1d(first.dates, second.dates, assume_unique=True, return_indices=True)
    both = is_price(first.values[ours]) & is_price(second.values[theirs])
    return ours[both], theirs[both]


def _agree(first: Bars, second: Bars) -> bool:
    """Whether the prices on shared dates are the same, but for a few corrections."""
    ours, theirs = _priced_in_both(first, second)
    return len(ours) > 0 and bool(same(first.values[ours], second.values[theirs]).mean() > 0.9)


def _changed_returns(before: Bars, after: Bars) -> int:
    ours, theirs = _priced_in_both(before, after)
    return int(np.count_nonzero(np.abs(log_changes(after.values[theirs] / before.values[ours])) > NOISE))


def _merge(stored: Bars, incoming: Bars, trust_incoming: bool) -> Merged:
    dates = np.union1d(stored.dates, incoming.dates)
    old, new = _on_dates(stored, dates), _on_dates(incoming, dates)
    if not trust_incoming:
        _require_same_series(old, new)

    step = 0.0 if trust_incoming else rounding_step(new.values)
    prices = stored.kind == "prices"
    joined = splice(old.values, new.values, step) if prices else _join_returns(old.values, new.values, step)
    correction = Correction(replace(old, values=old.values * joined.scale), joined.values, joined.corrected)
    # Where some shared values agree, the others are put right.
    if (
        not trust_incoming
        and (joined.corrected | np.isnan(new.values - old.values) | (old.values == 0)).all()
    ):
        correction.refuse_a_slip()
    old_prices, new_prices = is_price(old.values), is_price(new.values)
    return Merged(
        _with_side_columns(joined, old, new, trust_incoming),
        added=int(np.count_nonzero(np.isnan(old.values) & ~np.isnan(new.values))),
        corrected=int(np.count_nonzero(joined.corrected)),
        rescaled=bool((joined.scale != 1).any()),
        joined_blind=bool(
            prices and old_prices.any() and new_prices.any() and not (old_prices & new_prices).any()
        ),
        restatement=None if trust_incoming else correction.in_words(),
    )


def is_restated(stored: Bars, incoming: Bars) -> bool:
    """Whether the values on shared dates disagree by more than noise, or there are none to compare."""
    _, ours, theirs = np.intersect1d(stored.dates, incoming.dates, assume_unique=True, return_indices=True)
    old, new = stored.values[ours], incoming.values[theirs]
    both = ~np.isnan(old) & (is_price(new) if incoming.kind == "prices" else ~np.isnan(new))
    return not (both.any() and same(old[both], new[both]).all())


def _on_dates(bars: Bars, dates: Dates) -> Bars:
    rows = dates.searchsorted(bars.dates)

    def spread(column: Floats) -> Floats:
        full = np.full(len(dates), np.nan)
        full[rows] = column
        return full

    sides = (bars.close, bars.volume, bars.dividend, bars.split)
    return Bars(dates, spread(bars.values), bars.kind, *(None if c is None else spread(c) for c in sides))


def _require_same_series(old: Bars, new: Bars) -> None:
    """Rescaling and corrections leave most returns alone; another series has other returns."""
    step = max(rounding_step(old.values), rounding_step(new.values))
    if old.kind == "prices":
        both = is_price(old.values) & is_price(new.values)
        ours, theirs = log_changes(old.values[both]), log_changes(new.values[both])
        slack = step / 2 * (1 / old.values[both] + 1 / new.values[both])
        tolerance = NOISE + slack[:-1] + slack[1:]
    else:
        both = np.isfinite(old.values) & np.isfinite(new.values)
        ours, theirs = old.values[both], new.values[both]
        tolerance = np.full(len(ours), TIE + step / 2)
    moved = (np.abs(ours) >= TIE) | (np.abs(theirs) >= TIE)
    if not moved.any():
        return
    # Two vendors' closes for one security differ a little, two securities by a good part of a day's move.
    differing = np.count_nonzero(np.abs(ours - theirs) > tolerance + 0.1 * np.median(np.abs(ours[moved])))
    # One corrected price changes two returns.
    if differing > max(2, np.count_nonzero(moved) / 2):
        first, last = old.dates[both][[0, -1]]
        raise InputError(
            f"The new data looks like a different series: {differing:,} of the {len(ours):,} returns from "
            f"{first} to {last} disagree with the stored ones. {_REMEDY}"
        )


def _join_returns(old: Floats, new: Floats, step: float) -> Splice:
    close_enough = np.isclose(old, new, rtol=NOISE, atol=max(0.501 * step, TIE / 2))
    corrected = ~np.isnan(old) & np.isfinite(new) & ~close_enough
    return Splice(np.where(corrected | np.isnan(old), new, old), np.ones(len(old)), corrected)


def _with_side_columns(joined: Splice, old: Bars, new: Bars, trusted: bool) -> Bars:
    """A split rescales the close, and the dividends and volumes with it; a dividend rescales none of them."""
    # A row without a value says nothing reliable in its other columns: Yahoo fills them with zeros.
    speaks = ~np.isnan(new.values) | np.isnan(old.values)
    scale = np.ones(len(old))
    close, dividend_speaks = new.close, speaks
    if old.close is not None and new.close is not None:
        closes = splice(old.close, new.close, 0.0 if trusted else rounding_step(new.close))
        close, scale = closes.values, closes.scale
    elif old.close is not None:
        # The stored close cannot vouch for a corrected value, nor be matched with a rescaled dividend.
        close = np.where(joined.corrected, np.nan, old.close)
        dividend_speaks = speaks & np.isnan(close)
    # Yahoo sometimes drops a split from its list, which must not free the jump that it explained.
    split_speaks = speaks if new.split is None or old.split is None else (new.split > 0) | np.isnan(old.split)
    return Bars(
        old.dates,
        joined.values,
        old.kind,
        close=close,
        volume=_overlay(old.volume, 1 / scale, new.volume, speaks),
        dividend=_overlay(old.dividend, scale, new.dividend, dividend_speaks),
        split=_overlay(old.split, np.ones(len(old)), new.split, split_speaks),
    )


def _overlay(old: Floats | None, scale: Floats, new: Floats | None, take: NDArray[np.bool_]) -> Floats | None:
    if old is None:
        return None if new is None else np.where(take, new, np.nan)
    return old * scale if new is None else np.where(take & ~np.isnan(new), new, old * scale)
