"""Put a newer column of values into the stored one, by date. Prices that a vendor has rescaled are spliced."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import NO_ENTRIES, Bars, Dates, Floats, Ints, Observations, rows_of
from fin_monitor.sources.moves import is_price, log_changes
from fin_monitor.sources.payouts import reinvested, unadjusted
from fin_monitor.sources.rows.splice import NOISE, Splice, rounding_step, same, splice
from fin_monitor.sources.rows.written import FEW

EXACT = 1e-12
"""The relative difference up to which two cells are the same."""

_SMALLEST_SPLIT = math.log(1.24)
# A step of more than this share of a usual move is not told from a correction to a round number.
_FINE_ROUNDING = 0.05


@dataclass(frozen=True)
class Merged:
    """The whole column after a merge, and what the merge did.

    ``added`` counts the dates that gained a value and ``corrected`` those whose value changed by more than
    a rescaling. ``joined_blind`` says that no date had a price on both sides, so the scale went unchecked.
    ``gained_payouts`` says that stored prices which left out the payouts now include them.
    ``old`` and ``new`` are the corrected values as they were written, on one scale.
    """

    bars: Bars
    added: int
    corrected: int
    rescaled: bool
    joined_blind: bool
    gained_payouts: bool = False
    old: Observations = NO_ENTRIES
    new: Observations = NO_ENTRIES


def merge_bars(stored: Bars | None, incoming: Bars, *, trust_incoming: bool = False) -> Merged:
    """Both are of one kind. No value is lost, and merging the same again changes nothing.

    ``trust_incoming`` is for a vendor's own reply: it is not rounded, and any run of it may be rescaled.
    """
    if stored is None or not len(stored):
        return Merged(incoming, len(incoming.present), 0, False, False)
    if trust_incoming or stored.kind != "prices" or not len(incoming):
        return _merge(stored, incoming, trust_incoming)
    incoming = replace(incoming, is_account=stored.is_account or incoming.is_account)
    merged = _merge_unadjusted(stored, incoming) or _adopt_adjusted(stored, incoming)
    return merged or _merge(stored, incoming, False)


def overwrite(stored: Bars, incoming: Bars) -> Merged:
    """For values that no one rescales."""
    return _merge(stored, incoming, False, may_rescale=False)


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
    merged = _merge(replace(stored, values=values), replace(incoming, is_adjusted=True), False)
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


def _merge(stored: Bars, incoming: Bars, trusted: bool, *, may_rescale: bool = True) -> Merged:
    dates = np.union1d(stored.dates, incoming.dates)
    old, new = _on_dates(stored, dates), _on_dates(incoming, dates)
    are_prices, step = stored.kind == "prices", 0.0 if trusted else rounding_step(incoming.values)
    is_spliced = are_prices and may_rescale and (trusted or _calls_for_a_splice(old, new, step))
    joined = splice(old.values, new.values, step) if is_spliced else _overwritten(old, new, step)
    before = old.values * joined.scale
    changed = joined.corrected & ~np.isclose(before, joined.values, rtol=EXACT, atol=0)
    old_prices, new_prices = is_price(old.values), is_price(new.values)
    return Merged(
        _with_side_columns(joined, old, new, trusted, is_spliced),
        added=int(np.count_nonzero(np.isnan(old.values) & ~np.isnan(new.values))),
        corrected=int(np.count_nonzero(joined.corrected)),
        rescaled=bool((joined.scale != 1).any()),
        joined_blind=bool(
            are_prices and old_prices.any() and new_prices.any() and not (old_prices & new_prices).any()
        ),
        old=Observations(dates[changed], before[changed]),
        new=Observations(dates[changed], joined.values[changed]),
    )


def _calls_for_a_splice(old: Bars, new: Bars, step: float) -> bool:
    """Whether prices differ by no more than their noise, or else show that their past was rescaled.

    A dividend or a split changes all prices before it by one factor. But so does a corrected return those after
    it, and a file that begins with that day looks the same. Without evidence, a row takes the place of a row.
    """
    rows = np.flatnonzero(is_price(old.values) & is_price(new.values))
    ratios, slack = np.log(new.values[rows] / old.values[rows]), NOISE + step / new.values[rows]
    differs = np.abs(ratios) > slack
    if not differs.any():
        return not new.is_account or new.is_adjusted
    if not differs[0]:
        # Unless a small rescaling hides in the rounding.
        return len(rows) > FEW and not new.is_account and abs(ratios[0]) > NOISE
    if new.is_adjusted or (new.close is not None and not same(new.close[rows], new.values[rows])[0]):
        return True
    is_one_factor = len(rows) > 1 and abs(ratios[1] - ratios[0]) <= slack[0] + slack[1]
    if is_one_factor and len(rows) > FEW:
        return True
    if new.is_account or not (np.isnan(old.values) & ~np.isnan(new.values)).any():
        return False
    if is_one_factor or (new.split is not None and (new.split > 0).any()):
        return True
    # One price may also be put right by a split's factor, but then it is the stored one that stands out.
    earlier = old.values[: rows[0] + 1]
    stored_move = log_changes(earlier[is_price(earlier)][-2:]).sum()
    return bool(abs(ratios[0]) > max(_SMALLEST_SPLIT, 2 * abs(stored_move)))


def _overwritten(old: Bars, new: Bars, step: float) -> Splice:
    """A stored value stays if the new one is the same but for a slight rounding, or is no price."""
    differs = ~np.isnan(old.values - new.values) & ~np.isclose(old.values, new.values, rtol=EXACT, atol=0)
    if differs.any() and step:
        stored = old.entries.values
        sizes = np.abs(np.diff(stored) if len(stored) > FEW or old.kind == "prices" else stored)
        if len(sizes) and step <= _FINE_ROUNDING * np.median(sizes):
            differs &= np.abs(old.values - new.values) > 0.501 * step
    if old.kind == "prices" and not new.is_account:
        differs &= is_price(new.values) | ~is_price(old.values)
    return Splice(
        np.where(differs | np.isnan(old.values), new.values, old.values), np.ones(len(old)), differs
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

    columns = rows_of(bars, slice(None))
    columns |= {name: spread(column) for name, column in columns.items() if name != "dates"}
    return replace(bars, **columns | {"dates": dates})


def _with_side_columns(joined: Splice, old: Bars, new: Bars, trusted: bool, is_spliced: bool) -> Bars:
    """A split rescales the close, and the dividends and volumes with it; a dividend rescales none of them."""
    # A row without a value says nothing reliable in its other columns: Yahoo fills them with zeros.
    speaks = ~np.isnan(new.values) | np.isnan(old.values)
    scale = np.ones(len(old))
    close, dividend_speaks = new.close, speaks
    if old.close is not None and new.close is not None and not is_spliced:
        close = np.where(joined.corrected | np.isnan(old.close), new.close, old.close)
    elif old.close is not None and new.close is not None:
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
        is_account=old.is_account or new.is_account,
    )


def _overlay(old: Floats | None, scale: Floats, new: Floats | None, take: NDArray[np.bool_]) -> Floats | None:
    if old is None:
        return None if new is None else np.where(take, new, np.nan)
    return old * scale if new is None else np.where(take & ~np.isnan(new), new, old * scale)
