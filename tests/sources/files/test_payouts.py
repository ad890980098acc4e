"""Prices beside payouts, total returns and deposits."""

import numpy as np
import pytest

from fin_monitor.sources.returns import derive_returns
from fin_monitor.sources.rows.merge import merge_bars
from tests.sources.files.helpers import business_days, said, table

N = 120
DAYS = business_days(N)
PAID = np.where(np.arange(N) % 40 == 25, 1.5, 0.0)
NAV = (50 * np.exp(np.random.default_rng(0).normal(0, 0.004, N).cumsum()) - PAID.cumsum()).round(4)
GROWTH = np.append(1, (NAV[1:] + PAID[1:]) / NAV[:-1])
INDEX = GROWTH.cumprod()
DASHED = [amount or "--" for amount in PAID]

WITH_PAYOUTS = {
    "NAV per Share,Ex-Dividends": [DASHED],
    "Close,Dividend": [PAID],
    "Price,Distribution per unit (USD)": [[amount or "" for amount in PAID]],
    "NAV,Income,Capital Gains": [PAID / 3, 2 * PAID / 3],
    "NAV,Income,Long-Term Capital Gain,Total Distribution": [PAID / 3, 2 * PAID / 3, PAID],
    "Close,Dividend (p)": [100 * PAID],
    "Acorn Fund,Distributions": [PAID],
    "Close,Dividends,Stock Splits": [PAID, 0 * PAID],
    "单位净值,累计净值": [(NAV + 2 + PAID.cumsum()).round(4)],
    "NAV,Accumulated NAV": [(NAV + PAID.cumsum()).round(4)],
    "NAV,Cumulative NAV": [(70 * INDEX).round(4)],
    "NAV,Total Return": [(1000 * INDEX).round(3)],
    "NAV,NAV Total Return (%)": [["", *(100 * (GROWTH[1:] - 1)).round(4)]],
    "NAV,Total Return,Dividend": [[f"{value:.4%}" for value in GROWTH - 1], PAID],
    "NAV,Cumulative Total Return": [(100 * (INDEX - 1)).round(4)],
    "NAV,ROR": [(GROWTH - 1).round(6)],
}


def scored(bars):
    returns, notices = derive_returns(bars)
    assert notices == ()
    return returns.values


@pytest.mark.parametrize("header", WITH_PAYOUTS)
def test_the_total_return_is_read_and_the_user_is_told(read, header):
    contents = read(table(f"Date,{header}", DAYS, NAV, *WITH_PAYOUTS[header]))
    (series,) = contents.series
    assert scored(series.bars) == pytest.approx(np.log(GROWTH[1:]), abs=3e-6)
    assert "Total return" in said(contents)
    assert contents.warnings == ()


@pytest.mark.parametrize("header", WITH_PAYOUTS)
def test_stored_prices_without_their_payouts_are_restated_by_the_same_file(read, header):
    stored = read(table("Date,NAV", DAYS, NAV)).series[0].bars
    incoming = read(table(f"Date,{header}", DAYS, NAV, *WITH_PAYOUTS[header])).series[0].bars
    merged = merge_bars(stored, incoming)
    assert merged.gained_payouts
    assert scored(merged.bars) == pytest.approx(np.log(GROWTH[1:]), abs=3e-6)
    again = merge_bars(merged.bars, incoming)
    assert (again.gained_payouts, again.corrected) == (False, 0)
    np.testing.assert_array_equal(again.bars.values, merged.bars.values)


def test_a_payout_in_every_month_does_not_make_it_a_different_series(read):
    months = np.arange("2020-01", "2024-01", dtype="datetime64[M]")
    stored = read(table("Date,NAV", months, NAV[:48])).series[0].bars
    merged = merge_bars(
        stored, read(table("Date,NAV,Distribution", months, NAV[:48], [0.3] * 48)).series[0].bars
    )
    assert scored(merged.bars) == pytest.approx(np.log((NAV[1:48] + 0.3) / NAV[:47]))


@pytest.mark.parametrize("length", [1, 7])
def test_short_nightly_exports_add_up_to_the_whole_file(read, length):
    bars = None
    for stop in range(1, 70):
        part = slice(max(0, stop - length), stop)
        export = read(table("Date,NAV,Ex-Dividends", DAYS[part], NAV[part], DASHED[part]))
        bars = merge_bars(bars, export.series[0].bars).bars
    assert scored(bars) == pytest.approx(np.log(GROWTH[1:69]))


@pytest.mark.parametrize("header", ["NAV per Share,Ex-Dividends", "NAV,Accumulated NAV", "NAV,Total Return"])
def test_an_export_that_begins_on_a_payouts_date_keeps_that_payout(read, header):
    first, second = (
        read(table(f"Date,{header}", DAYS[part], NAV[part], WITH_PAYOUTS[header][0][part])).series[0].bars
        for part in (slice(80), slice(65, None))
    )
    assert scored(merge_bars(first, second).bars) == pytest.approx(np.log(GROWTH[1:]), abs=3e-6)


def test_a_split_rescales_the_stored_payouts_with_the_stored_prices(read):
    stored = read(table("Date,NAV,Dividend", DAYS[:100], NAV[:100], PAID[:100])).series[0].bars
    halved = read(table("Date,NAV,Dividend", DAYS[90:], NAV[90:] / 2, PAID[90:] / 2)).series[0].bars
    assert scored(merge_bars(stored, halved).bars) == pytest.approx(np.log(GROWTH[1:]))


def test_a_later_export_without_the_payout_column_undoes_nothing(read):
    stored = read(table("Date,NAV,Dividend", DAYS[:100], NAV[:100], PAID[:100])).series[0].bars
    merged = merge_bars(stored, read(table("Date,NAV", DAYS[:104], NAV[:104])).series[0].bars)
    assert scored(merged.bars) == pytest.approx(np.log(GROWTH[1:104]))


def test_each_series_of_a_long_or_grouped_table_gets_its_own_payouts(read):
    long = table(
        "Date,Symbol,NAV,Dividend", [*DAYS, *DAYS], ["A"] * N + ["B"] * N, [*NAV, *NAV], [*PAID, *0 * PAID]
    )
    grouped = table(",A,,B,\nDate,NAV,Dividend,NAV,Dividend", DAYS, NAV, PAID, NAV, 0 * PAID)
    for text in long, grouped:
        paying, other = read(text).series
        assert scored(paying.bars) == pytest.approx(np.log(GROWTH[1:]))
        assert list(other.bars.values) == list(NAV)


def test_a_payout_on_a_row_without_a_price_goes_with_the_next_price(read):
    bars = read(table("Date,NAV,Dividend", DAYS, [*NAV[:25], "", *NAV[26:]], PAID)).series[0].bars
    assert scored(bars)[24] == pytest.approx(np.log((NAV[26] + 1.5) / NAV[24]))


@pytest.mark.parametrize(
    ("header", "columns", "options", "why"),
    [
        ("Close,Dividends,Stock Splits", [50 * INDEX, PAID, 0 * PAID], {}, "as yfinance writes it"),
        ("Close,Dividend", [50 * INDEX, PAID], {}, "does not fall"),
        ("Close,Dividend", [NAV, [1.5] * N], {}, "every row has a payout"),
        ("NAV,Dividend", [NAV, [f"{amount}%" for amount in PAID]], {}, "percentages"),
        ("NAV,Dividend", [NAV, [amount and "1.5 in kind" for amount in PAID]], {}, "not numbers"),
        ("NAV,Total Return", [NAV, INDEX[::-1]], {}, "does not move with"),
        ("NAV,Dividend Rate", [NAV, PAID], {}, "its name does not say"),
        ("NAV,Index Total Return", [NAV, INDEX], {}, "its name does not say"),
        ("NAV,Dividend", [NAV, [f"paid {amount}" if amount else "" for amount in PAID]], {}, "not numbers"),
        ("Close,Adj Close", [NAV, ["#DIV/0!", "#REF!"] * (N // 2)], {}, "has no values"),
        ("Close,Adj Close", [NAV, [""] * N], {}, "has no values"),
        ("Close,Adj Close", [NAV, INDEX], {"columns": ("Close",)}, "since --column"),
        ("NAV,Dividend", [NAV, PAID], {"columns": ("NAV",)}, "since --column"),
    ],
)
def test_a_column_that_is_not_used_is_named_with_the_reason(read, header, columns, options, why):
    contents = read(table(f"Date,{header}", DAYS, *columns), **options)
    assert contents.series[0].bars.values == pytest.approx(columns[0])
    assert len(contents.series) == 1
    assert why in " ".join([said(contents), *contents.warnings])


@pytest.mark.parametrize("names", ["NAV,Dividend Yield", "NAV,Return"])
def test_a_yield_or_the_prices_own_return_changes_nothing(read, names):
    contents = read(table(f"Date,{names}", DAYS, NAV, np.append(0, NAV[1:] / NAV[:-1] - 1).round(4)))
    assert (list(contents.series[0].bars.values), contents.warnings) == (list(NAV), ())


def test_an_adjusted_close_that_opens_with_infinities_is_read(read):
    contents = read(table("Date,Close,Adj Close", DAYS, NAV, ["-inf"] * 110 + list(NAV[110:] / 2)))
    assert list(contents.series[0].bars.values) == list(NAV[110:] / 2)
