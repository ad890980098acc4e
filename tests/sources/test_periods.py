"""A series against a benchmark of another frequency or dating."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.data import Status
from fin_monitor.sources.relative import relative_returns
from tests.sources.series import side, walk, weekdays

SP500 = sp500.load()["Adj Close"]
DATINGS = {
    "W": ("end", "friday", "last trading day", "start", "first trading day", "sunday before"),
    "M": ("end", "last weekday", "last trading day", "start", "first weekday", "first trading day"),
    "Q": ("end", "last weekday", "last trading day", "start", "first trading day", "first of last month"),
}


def resampled(daily, period, dating):
    """Each period's last price, under the date that some source would give it."""
    groups = daily.groupby(daily.index.to_period(period))
    closes, days = groups.last(), daily.index.to_series().groupby(daily.index.to_period(period))
    start, end = closes.index.start_time, closes.index.end_time.normalize()
    labels = {
        "end": lambda: end,
        "friday": lambda: end - pd.Timedelta(days=2),
        "last weekday": lambda: np.busday_offset(end.to_numpy("datetime64[D]"), 0, "backward"),
        "last trading day": days.last,
        "start": lambda: start,
        "first weekday": lambda: np.busday_offset(start.to_numpy("datetime64[D]"), 0, "forward"),
        "first trading day": days.first,
        "sunday before": lambda: start - pd.Timedelta(days=1),
        "first of last month": lambda: end.to_period("M").start_time,
    }
    return closes.set_axis(pd.DatetimeIndex(labels[dating]()))


def as_kind(closes, kind, **options):
    return side(closes if kind == "prices" else closes.pct_change().iloc[1:], kind, **options)


@st.composite
def histories(draw):
    """Real trading days or weekdays with holidays, from the start of one quarter to the end of another."""
    first = pd.Period("1999Q1") + draw(st.integers(0, 50))
    start, stop = first.start_time, (first + draw(st.integers(12, 24))).end_time
    if draw(st.booleans()):
        return SP500[start:stop]
    seed = draw(st.integers(0, 1000))
    days = pd.bdate_range(start, stop)
    days = days[np.random.default_rng(seed).random(len(days)) > 0.03]
    return pd.Series(walk(len(days), seed), days)


KINDS = st.sampled_from(["prices", "returns"])
STYLES = st.sampled_from([(period, dating) for period, datings in DATINGS.items() for dating in datings])


def assert_nothing_left_or_lost(result, count):
    assert np.abs(result.returns.values).max() < 1e-9, result.matching
    assert (result.returns.status == Status.UNCHANGED).all()
    assert len(result.returns) == count, result.matching


@settings(max_examples=150)
@given(histories(), STYLES, KINDS, KINDS, st.booleans())
def test_a_resampled_series_has_no_return_against_itself_and_loses_no_period(
    daily, style, kind, daily_kind, swap
):
    # The last period is left out, since only a later value shows that it is complete.
    coarse = resampled(daily, *style).iloc[1:-1]
    sides = as_kind(coarse, kind), as_kind(daily, daily_kind)
    assert_nothing_left_or_lost(relative_returns(*(sides[::-1] if swap else sides)), len(coarse) - 1)


@settings(max_examples=150)
@given(histories(), st.sampled_from(["WW", "MM", "QQ", "MQ", "QM"]), KINDS, KINDS, st.data())
def test_two_resamplings_of_a_series_match_period_for_period(daily, periods, own_kind, their_kind, data):
    own, theirs = (
        resampled(daily, period, data.draw(st.sampled_from(DATINGS[period]))) for period in periods
    )
    if periods == "WW":
        own, theirs = own.iloc[1:-1], theirs.iloc[1:-1]
    result = relative_returns(as_kind(own, own_kind), as_kind(theirs, their_kind))
    assert_nothing_left_or_lost(result, min(len(own), len(theirs)) - 1)


@pytest.mark.parametrize(
    ("period", "datings"), [("W", ("end", "sunday before")), ("Q", ("start", "first of last month"))]
)
def test_dates_that_look_alike_may_stand_for_different_periods(period, datings):
    own, theirs = (resampled(SP500, period, dating) for dating in datings)
    assert_nothing_left_or_lost(relative_returns(side(own), side(theirs)), len(own) - 1)


def test_unrelated_series_that_are_dated_alike_are_matched_date_for_date():
    own, index = fund("W", "sunday before", related=False)
    result = relative_returns(side(own, "returns"), side(index, "returns"))
    assert result.returns.values == pytest.approx(np.log1p(own) - np.log1p(index))


@pytest.mark.parametrize("period", "WMQ")
def test_prices_taken_on_the_first_day_of_each_period_are_not_moved_to_its_end(period):
    firsts = SP500[~SP500.index.to_period(period).duplicated()]
    assert_nothing_left_or_lost(relative_returns(side(firsts), side(SP500)), len(firsts) - 1)


def fund(period="M", dating="end", related=True):
    index = resampled(SP500, period, dating).pct_change().iloc[1:]
    return index * related + np.random.default_rng(0).normal(0.002, 0.01, len(index)), index


def test_returns_dated_on_the_first_are_that_months_even_if_unrelated_to_the_benchmark():
    own, index = fund(dating="start", related=False)
    result = relative_returns(side(own, "returns"), side(SP500), 1)
    assert result.returns.values == pytest.approx(np.log1p(own) - np.log1p(index))
    assert list(result.returns.dates) == list(own.index.to_numpy("datetime64[D]"))
    assert "month by month" in result.matching
    assert "the month that begins then" in result.matching


def test_where_nothing_tells_which_week_a_date_means_the_user_is_asked():
    own, index = fund("W", "sunday before", related=False)
    asked = relative_returns(side(own, "returns"), side(SP500))
    assert (asked.refused, len(asked.returns)) == (True, 0)
    assert "--dating start" in asked.matching
    told = relative_returns(side(own, "returns", dating="start"), side(SP500))
    assert told.returns.values == pytest.approx((np.log1p(own) - np.log1p(index))[:-1])


def test_prices_dated_on_the_first_that_nothing_confirms_get_a_warning():
    closes = (1 + fund(dating="start", related=False)[0]).cumprod()
    (warning,) = relative_returns(side(closes), side(SP500), 1).warnings
    assert "--dating end" in warning
    assert relative_returns(side(closes, dating="start"), side(SP500), 1).warnings == ()


@pytest.mark.parametrize(("period", "dating"), [("W", "friday"), ("M", "end"), ("M", "start"), ("Q", "end")])
@pytest.mark.parametrize("daily", [False, True])
def test_a_missing_return_costs_its_own_period_and_no_other(period, dating, daily):
    own, index = (one.iloc[:-1] for one in fund(period, dating))
    expected = (np.log1p(own) - np.log1p(index)).drop(own.index[[20, 30, 31]])
    result = relative_returns(
        side(own[expected.index], "returns"), side(SP500) if daily else side(index, "returns")
    )
    assert result.returns.scored().values == pytest.approx(expected)


def test_a_return_missing_from_the_benchmark_or_from_a_quarter_is_not_scored():
    own, index = fund()
    result = relative_returns(side(own, "returns"), side(index.drop(index.index[20]), "returns")).returns
    assert result.scored().values == pytest.approx((np.log1p(own) - np.log1p(index)).drop(own.index[20]))
    quarters = relative_returns(side(own.drop(own.index[20]), "returns"), side(resampled(SP500, "Q", "end")))
    assert quarters.returns.skipped() == {"gap": 1}


def test_the_day_after_a_missing_daily_return_is_not_set_against_two_of_the_benchmark():
    own = SP500.pct_change().iloc[1:] + 0.001
    result = relative_returns(side(own.drop(own.index[100]), "returns"), side(SP500))
    assert list(result.returns.dates[result.returns.status == Status.GAP]) == [own.index[101]]
    assert "Not scored: 1 day" in result.matching


def test_weekends_of_a_benchmark_that_never_closes_are_not_missing_returns():
    always = pd.Series(walk(200), pd.date_range("2020-01-01", periods=200))
    own = always[always.index.day_of_week < 5]
    assert_nothing_left_or_lost(relative_returns(as_kind(own, "returns"), side(always)), len(own) - 2)


def test_a_month_is_not_scored_until_the_benchmark_has_all_of_it():
    own = side(fund(dating="start")[0], "returns")
    for last, scored in ("2015-10-29", "2015-09-01"), ("2015-10-30", "2015-10-01"):
        assert str(relative_returns(own, side(SP500[:last])).returns.dates[-1]) == scored


def test_a_fund_that_turns_from_monthly_to_daily_keeps_both_parts():
    mixed = pd.concat([resampled(SP500[:"2009"], "M", "end"), SP500["2010":]])
    result = relative_returns(side(mixed), side(SP500))
    assert_nothing_left_or_lost(result, len(mixed) - 1)
    assert "month by month, then day by day" in result.matching


@pytest.mark.parametrize(
    ("own", "theirs", "said"),
    [
        (SP500[:"2005"], SP500["2010":], "No period is shared"),
        (resampled(SP500, "W", "friday"), resampled(SP500, "M", "end"), "a value a week"),
        (SP500, SP500 * 2, "the same returns as its benchmark"),
    ],
)
def test_where_nothing_is_left_to_watch_the_reason_is_given(own, theirs, said):
    result = relative_returns(side(own), side(theirs))
    assert (result.blocked, len(result.returns.scored())) == (True, 0)
    assert said in result.matching


def test_profits_in_money_take_no_benchmark_and_serve_as_none():
    money = side(pd.Series(np.arange(50.0) - 20, weekdays(50)), "pnl")
    for result in relative_returns(money, side(SP500)), relative_returns(side(SP500), money):
        assert result.refused
        assert "in money" in result.matching
