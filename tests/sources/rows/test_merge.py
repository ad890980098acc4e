import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.exceptions import InputError
from fin_monitor.sources.returns import derive_returns
from fin_monitor.sources.rows.merge import is_restated, merge_bars
from tests.sources.series import adjust, assert_same_bars, bars_of, events, joined, rows, walk, weekdays

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NAN = math.nan
PRICES = walk(100)


def export(first, stop, prices=PRICES, scale=1.0, decimals=12):
    return bars_of((prices[first:stop] * scale).round(decimals), weekdays(len(prices))[first:stop])


def moves(bars):
    return np.diff(np.log(bars.values))


def summary(merged):
    return merged.added, merged.corrected, merged.rescaled, merged.joined_blind


def test_a_first_merge_counts_the_values_that_are_present():
    assert summary(merge_bars(None, bars_of([1, NAN, 2]))) == (2, 0, False, False)


def test_a_newer_export_extends_the_series():
    merged = merge_bars(export(0, 60), export(50, 100))
    assert_same_bars(merged.bars, export(0, 100))
    assert summary(merged) == (40, 0, False, False)


@pytest.mark.parametrize("scale", [0.99, 0.25, 10])
@pytest.mark.parametrize(("old", "new"), [((0, 60), (50, 100)), ((0, 60), (59, 100)), ((40, 100), (0, 50))])
def test_a_rescaled_export_leaves_no_jump_at_any_seam(old, new, scale):
    merged = merge_bars(export(*old), replace(export(*new, scale=scale), is_adjusted=new == (59, 100)))
    assert merged.bars.values == pytest.approx(PRICES * scale)
    assert summary(merged) == (40, 0, True, False)


@pytest.mark.parametrize("level", [2, 30, 800])
@pytest.mark.parametrize("scale", [0.987, 1 / 3])
def test_rounding_in_rescaled_exports_changes_no_stored_return(level, scale):
    prices = walk(300, level=level)
    stored = export(0, 100, prices, decimals=2)
    for stop, factor in (200, scale), (300, scale * 0.99):
        incoming = export(20, stop, prices, factor, decimals=2)
        merged = merge_bars(stored, incoming)
        known = len(stored) - 1
        assert moves(merged.bars)[:known] == pytest.approx(moves(stored), abs=1e-12)
        assert moves(merged.bars)[known:] == pytest.approx(moves(incoming)[known - 20 :], abs=1e-12)
        assert merged.corrected == 0
        stored = merged.bars


def test_the_finer_prices_that_follow_a_reverse_split_replace_the_coarse_ones():
    prices = walk(100, level=2)
    merged = merge_bars(export(0, 60, prices, decimals=2), export(0, 100, prices, 10, decimals=2))
    assert merged.bars.values == pytest.approx(prices * 10, abs=0.006)
    assert merged.corrected > 0


def test_noise_neither_changes_stored_prices_nor_turns_a_tie_into_a_sign():
    stored = bars_of([50.123456789, 51.123456789, 52.123456789])
    incoming = bars_of(np.append(stored.values, stored.values[-1]) * (1 + 4e-6))
    merged = merge_bars(stored, incoming)
    assert not is_restated(stored, incoming)
    assert list(merged.bars.values[:3]) == list(stored.values)
    assert moves(merged.bars)[-1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("scale", [1, 0.5])
@pytest.mark.parametrize("row", [50, 55, 59])
def test_a_corrected_price_is_taken(row, scale):
    stored = export(0, 60)
    stored.values[row] *= 1.004
    merged = merge_bars(stored, export(50, 100, scale=scale))
    assert merged.bars.values == pytest.approx(PRICES * scale)
    assert summary(merged) == (40, 1, scale != 1, False)


@pytest.mark.parametrize(("first", "error"), [(50, 0.01), (58, 0.4)])
def test_a_partial_last_day_is_corrected_without_rescaling(first, error):
    stored = export(0, 60, decimals=2)
    stored.values[-1] += error
    merged = merge_bars(stored, export(first, 100, decimals=2))
    assert_same_bars(merged.bars, export(0, 100, decimals=2))
    assert summary(merged) == (40, 1, False, False)


def test_an_adjustment_made_late_changes_only_the_return_of_its_day():
    restated = PRICES * np.where(np.arange(100) < 55, 0.97, 1)
    merged = merge_bars(export(0, 60), export(50, 100, restated))
    assert merged.bars.values == pytest.approx(restated)
    assert summary(merged) == (40, 1, True, False)


def test_a_pending_price_is_filled_and_no_price_is_replaced_by_a_non_price():
    merged = merge_bars(bars_of([10, NAN, 12, 13, -1, 15]), bars_of([10, 11, NAN, 0, 14, 15]))
    assert list(merged.bars.values) == [10, 11, 12, 13, 14, 15]
    assert summary(merged) == (1, 1, False, False)


def test_a_join_without_overlap_is_reported():
    assert summary(merge_bars(export(0, 50), export(50, 100))) == (50, 0, False, True)
    assert is_restated(export(0, 50), export(50, 100))


def test_a_rescaling_above_noise_is_a_restatement():
    assert is_restated(export(0, 60), export(50, 100, scale=1 - 3e-5))


def test_another_series_is_refused_unless_the_source_is_trusted():
    other = export(0, 100, walk(100, seed=1))
    with pytest.raises(InputError, match=r"different series.*--symbol.*--replace"):
        joined(export(0, 60), other)
    assert merge_bars(export(0, 60), other, trust_incoming=True).bars.values == pytest.approx(other.values)


def test_a_closely_related_series_is_still_another_series():
    with pytest.raises(InputError, match="different series"):
        joined(export(0, 100), export(0, 100, PRICES * walk(100, 1, 1, volatility=0.003)))


def test_returns_cannot_extend_prices():
    with pytest.raises(InputError, match=r"holds prices.*returns.*--symbol.*--replace"):
        joined(export(0, 60), bars_of([0.01], kind="returns"))


def test_returns_are_corrected_but_never_rescaled_or_rounded():
    stored = bars_of([0.012345, -0.004321, 0.02], kind="returns")
    merged = merge_bars(stored, bars_of([0.0123, -0.0043, 0.0215, 0.03], kind="returns"))
    assert list(merged.bars.values) == [0.012345, -0.004321, 0.0215, 0.03]
    assert summary(merged) == (1, 1, False, False)


def test_percentages_cannot_extend_fractions():
    values = moves(export(0, 20))
    with pytest.raises(InputError, match="another unit"):
        joined(bars_of(values, kind="returns"), bars_of(100 * values, kind="returns"))


@pytest.mark.parametrize("decimals", [2, 12])
@pytest.mark.parametrize("ratio", [4, 0.1])
@pytest.mark.parametrize("with_close", [True, False])
def test_dividends_still_agree_with_the_close_after_a_split(ratio, decimals, with_close):
    close, dividend = walk(200, level=20), events(200, dict.fromkeys((20, 70, 110, 170), 0.4))

    def as_of(stop, scale):
        columns = {"close": (close[:stop] * scale).round(decimals), "dividend": dividend[:stop] * scale}
        if scale != 1 and not with_close:
            del columns["close"]
        values = (adjust(close[:stop], dividend[:stop]) * scale).round(decimals)
        return bars_of(values, split=events(200, {150: ratio})[:stop], **columns)

    merged = merge_bars(as_of(120, 1), rows(as_of(200, 1 / ratio), slice(100, None)))
    assert derive_returns(merged.bars)[1] == ()
    assert merged.bars.dividend[20] / merged.bars.close[19] == pytest.approx(0.4 / close[19], rel=1e-3)


def test_a_split_that_the_source_forgets_is_kept():
    merged = merge_bars(bars_of([10, 11, 12], split=[0, 2, 0]), bars_of([10, 11, 12], split=[0, 0, 0]))
    assert list(merged.bars.split) == [0, 2, 0]


@st.composite
def exports(draw, prices):
    """Some dates of one series, rescaled and rounded, with a few wrong, missing or impossible prices."""
    values = prices * draw(st.sampled_from([1, 1 + 3e-7, 0.9999, 0.98, 0.5, 10]))
    faults = st.dictionaries(st.integers(0, 39), st.sampled_from([NAN, 0, -1, 1.001, 1.05, 100]), max_size=3)
    for row, factor in draw(faults).items():
        values[row] *= factor
    values = values.round(draw(st.sampled_from([2, 4, 12])))
    first = draw(st.integers(0, 30))
    kept = np.setdiff1d(np.arange(first, draw(st.integers(first, 40))), list(draw(faults)))
    return rows(bars_of(values, close=values, volume=np.ones(40), dividend=events(40, {20: 0.1})), kept)


@settings(max_examples=300)
@given(st.data(), st.sampled_from([1.5, 40, 900]), st.booleans())
def test_a_merge_loses_nothing_and_a_second_one_changes_nothing(data, level, trusted):
    stored, incoming = (data.draw(exports(walk(40, level=level))) for _ in range(2))
    once = merge_bars(stored, incoming, trust_incoming=trusted)
    for side in stored, incoming:
        assert set(side.dates) <= set(once.bars.dates)
        assert set(side.dates[~np.isnan(side.values)]) <= set(once.bars.dates[~np.isnan(once.bars.values)])
    twice = merge_bars(once.bars, incoming, trust_incoming=trusted)
    assert_same_bars(twice.bars, once.bars)
    assert summary(twice)[:3] == (0, 0, False)
