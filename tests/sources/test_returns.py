import math
import subprocess
import sys
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.data import Status
from fin_monitor.sources.relative import Leg, relative_returns
from fin_monitor.sources.returns import Settled, derive_returns, staleness, usual_spacing
from tests.sources.series import bars_of, walk, weekdays

NAN = math.nan


def relative(own, benchmark, released=()):
    sides = (
        Leg("A", own, derive_returns(own, Settled(released))[0]),
        Leg("B", benchmark, derive_returns(benchmark)[0]),
    )
    return relative_returns(*sides).returns


def test_prices_give_log_returns_dated_by_their_later_end():
    bars = bars_of([100, 101, 99])
    returns, notices = derive_returns(bars)
    assert returns.values == pytest.approx([math.log(1.01), math.log(99 / 101)])
    assert list(returns.dates) == list(bars.dates[1:])
    assert notices == ()


def test_own_returns_are_scored_as_given():
    returns, _ = derive_returns(bars_of([0.01, NAN, 0.0, -0.02], kind="returns"))
    assert list(returns.values) == [0.01, 0.0, -0.02]
    assert list(returns.status) == [Status.SCORED, Status.UNCHANGED, Status.SCORED]


def test_a_move_bridges_a_pending_price():
    bars = bars_of([100, NAN, 102, NAN])
    returns, _ = derive_returns(bars)
    assert list(returns.dates) == [bars.dates[2]]
    assert returns.values == pytest.approx([math.log(1.02)])


def test_noise_in_the_seventh_digit_is_an_unchanged_price():
    returns, _ = derive_returns(bars_of([100, 100.00003, 100.001]))
    assert list(returns.status) == [Status.UNCHANGED, Status.SCORED]


@pytest.mark.parametrize("values", [[], [100], [NAN, NAN], [NAN, 100]])
def test_fewer_than_two_prices_give_no_return(values):
    bars = bars_of(values, close=values, dividend=values, split=values)
    returns, notices = derive_returns(bars)
    assert (len(returns), notices) == (0, ())
    assert len(relative(bars, bars_of(walk(5)))) == 0


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("spacing", [1, 7, 30])
def test_a_gap_begins_above_fourteen_usual_spacings(spacing, kind):
    steps = np.full(60, spacing)
    steps[[30, 40]] = 14 * spacing, 14 * spacing + 1
    dates = np.datetime64("2000-01-03") + np.cumsum(steps)
    returns, notices = derive_returns(bars_of(walk(60) if kind == "prices" else walk(60) / 1e4, dates, kind))
    assert list(returns.dates[returns.status == Status.GAP]) == [dates[40]]
    missing = [(dates[30].item(), "missing" if spacing > 1 else "missing-days", False)] * (kind == "returns")
    assert [(n.date, n.kind, n.quarantined) for n in notices] == [*missing, (dates[40].item(), "gap", False)]


def test_a_long_run_of_pending_prices_is_a_gap_whatever_the_move_across_it():
    prices = walk(80)
    prices[40:60] = NAN
    prices[60:] /= 2
    returns, notices = derive_returns(bars_of(prices))
    assert [n.kind for n in notices] == ["gap"]
    assert np.count_nonzero(returns.status == Status.GAP) == 1


def test_a_monthly_history_that_turns_daily_has_no_gaps():
    months = np.arange("2010-01", "2020-01", dtype="datetime64[M]").astype("datetime64[D]")
    dates = np.concatenate((months, weekdays(500)))
    assert derive_returns(bars_of(walk(len(dates)), dates))[1] == ()
    assert usual_spacing(dates) == 1
    assert usual_spacing(months) == 31


@pytest.mark.parametrize(
    ("last", "spacing", "today", "overdue"),
    [
        (date(2024, 3, 28), 1, date(2024, 4, 2), False),
        (date(2019, 4, 26), 1, date(2019, 5, 7), False),
        (date(2024, 3, 1), 1, date(2024, 3, 15), True),
        (date(2024, 3, 1), 7, date(2024, 3, 18), False),
        (date(2024, 3, 1), 7, date(2024, 4, 1), True),
        (date(2024, 1, 31), 31, date(2024, 3, 20), False),
        (date(2024, 1, 31), 31, date(2024, 5, 1), True),
    ],
)
def test_a_series_is_overdue_only_beyond_holidays_and_one_late_period(last, spacing, today, overdue):
    message = staleness(last, spacing, today)
    assert (message is not None and str(last) in message) == overdue


@given(st.lists(st.tuples(st.booleans(), st.booleans()), max_size=12))
def test_relative_returns_compare_the_same_pairs_of_dates(has_price):
    count = len(has_price)
    own, theirs = walk(count, 1), walk(count, 2)
    shared = [i for i, both in enumerate(has_price) if all(both)]
    expected = [math.log(own[b] / own[a]) - math.log(theirs[b] / theirs[a]) for a, b in pairwise(shared)]
    own[[not first for first, _ in has_price]] = NAN
    kept = np.array([second for _, second in has_price], dtype=bool)
    result = relative(bars_of(own), bars_of(theirs[kept], weekdays(count)[kept]))
    assert list(result.dates) == list(weekdays(count)[shared[1:]])
    assert result.values == pytest.approx(expected)


def test_a_relative_move_is_skipped_when_the_own_price_stands_still_or_both_move_alike():
    result = relative(bars_of([100, 100, 101, 102]), bars_of([50, 51, 51 * 1.01, 51 * 1.01]))
    assert list(result.status) == [Status.UNCHANGED, Status.UNCHANGED, Status.SCORED]


def test_a_fault_on_either_side_spoils_only_the_relative_move_that_spans_it():
    faulty, clean = walk(50, 1), walk(50, 2)
    faulty[30:] *= 100
    clean[30] = NAN
    for result in relative(bars_of(faulty), bars_of(clean)), relative(bars_of(clean), bars_of(faulty)):
        assert list(result.dates[result.status != Status.SCORED]) == [weekdays(50)[31]]
        assert Status.QUARANTINED in result.status
    assert not relative(bars_of(faulty), bars_of(clean), {weekdays(50)[30].item()}).status.any()


def test_a_gap_in_the_benchmark_is_a_gap_in_the_relative_returns():
    benchmark = walk(80, 2)
    benchmark[40:60] = NAN
    result = relative(bars_of(walk(80)), bars_of(benchmark))
    assert list(result.dates[result.status == Status.GAP]) == [weekdays(80)[60]]


def test_own_returns_are_compounded_before_they_are_compared():
    result = relative(bars_of([0.03, 0.01, 0.02], kind="returns"), bars_of([100, NAN, 101]))
    assert result.values == pytest.approx([math.log(1.01 * 1.02 / 1.01)])


def test_two_series_of_returns_that_begin_together_keep_their_first_date():
    result = relative(bars_of([0.03, 0.01], kind="returns"), bars_of([0.01, 0.02], kind="returns"))
    assert result.values == pytest.approx([math.log(1.03 / 1.01), math.log(1.01 / 1.02)])
    assert list(result.dates) == list(weekdays(2))


def test_a_scan_without_fetching_imports_no_slow_library():
    code = (
        "import sys, fin_monitor.sources.returns, fin_monitor.sources.yahoo;"
        "print({'pandas', 'yfinance', 'curl_cffi'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
