import dataclasses
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.data import Status
from fin_monitor.sources.quality import SPLIT_SESSIONS
from fin_monitor.sources.returns import Settled, derive_returns
from tests.sources.series import adjust, bars_of, events, rows, walk

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

N = 80


def found(bars):
    """The kind of notice by row, in capitals where the move is withheld."""
    returns, notices = derive_returns(bars)
    withheld = set(returns.dates[returns.status == Status.QUARANTINED].tolist())
    assert {n.date for n in notices if n.quarantined} <= withheld
    # A stretch of values that are no prices has a notice at each end only.
    assert withheld - {n.date for n in notices if n.quarantined} <= set(
        returns.dates[np.isnan(returns.values)].tolist()
    )
    return {bars.dates.tolist().index(n.date): n.kind.upper() if n.quarantined else n.kind for n in notices}


def stepped(factor, first=50, stop=None):
    prices = walk(N)
    prices[first:stop] *= factor
    return prices


@pytest.mark.parametrize("factor", [100, 0.01, 1000])
def test_a_unit_flip_is_quarantined_on_the_way_in_and_out(factor):
    assert found(bars_of(stepped(factor, 1, 60))) == {1: "UNIT-FLIP", 60: "UNIT-FLIP"}


@pytest.mark.parametrize("bad", [0, -5, math.inf])
def test_no_move_to_or_from_an_impossible_price_is_scored_even_if_released(bad):
    prices = walk(N)
    prices[50:52] = bad, bad * 1.01
    bars = bars_of(prices)
    assert found(bars) == dict.fromkeys((50, 52), "NON-POSITIVE")
    assert len(derive_returns(bars, Settled(set(bars.dates.tolist())))[0].scored()) == N - 4


@pytest.mark.parametrize("listed", [44, 50, 56])
@pytest.mark.parametrize("ratio", [5, 1.5, 0.44, 0.1])
def test_a_jump_that_matches_a_nearby_split_is_quarantined(ratio, listed):
    assert found(bars_of(stepped(1 / ratio), split=events(N, {listed: ratio}))) == {50: "SPLIT"}


def test_one_row_left_out_of_a_split_is_quarantined_both_ways():
    assert found(bars_of(stepped(0.1, 50, 51), split=events(N, {52: 0.1}))) == {50: "SPLIT", 51: "SPLIT"}


def test_an_unapplied_stock_dividend_is_quarantined_where_it_stands_out():
    assert found(bars_of(stepped(1 / 1.1), split=events(N, {50: 1.1}))) == {50: "SPLIT"}


@pytest.mark.parametrize("ratio", [1.01, 1.02, 2, 0.1])
def test_a_split_that_was_applied_raises_nothing(ratio):
    assert found(bars_of(walk(N), split=events(N, {50: ratio}))) == {}


@pytest.mark.parametrize("factor", [1 / 2, 1 / 3, 1 / 7, 1 / 10, 2, 5])
def test_a_jump_by_a_usual_split_ratio_is_quarantined_from_closes_alone(factor):
    assert found(bars_of(stepped(factor))) == {50: "SPLIT-LIKE"}


@pytest.mark.parametrize("factor", [1 / 20, 40, 1e-6])
def test_a_more_than_tenfold_move_is_quarantined(factor):
    assert found(bars_of(stepped(factor))) == {50: "EXTREME-MOVE"}


@pytest.mark.parametrize("factor", [0.795, 0.667, 0.4, 1.6])
def test_a_true_crash_or_surge_is_scored_with_a_notice(factor):
    assert found(bars_of(stepped(factor))) == {50: "large-move"}


@pytest.mark.parametrize(("volume", "kind"), [(2_000, "SPLIT-LIKE"), (30_000, "large-move")])
def test_heavy_trading_tells_a_halving_from_a_split(volume, kind):
    volumes = np.where(np.arange(N) == 50, volume, 1000)
    assert found(bars_of(stepped(0.5), volume=volumes)) == {50: kind}


def test_a_halving_in_a_wild_series_is_scored_but_not_silently():
    prices = walk(N, volatility=0.2)
    prices[50:] *= 0.5 * prices[49] / prices[50]
    assert found(bars_of(prices))[50] == "large-move"


def test_the_way_back_from_a_quarantined_jump_is_quarantined():
    prices = stepped(0.5, 50, 53)
    prices[53:] *= 1.12
    assert found(bars_of(prices)) == {50: "SPLIT-LIKE", 53: "REVERSAL"}


def test_a_released_move_is_scored_and_keeps_its_notice():
    bars = bars_of(stepped(0.5))
    returns, notices = derive_returns(bars, Settled({bars.dates[50].item()}))
    assert len(returns.scored()) == N - 1
    assert [replace(one, in_doubt=True) for one in notices] == list(derive_returns(bars)[1]) != list(notices)


def test_a_notice_gives_the_figures():
    (notice,) = derive_returns(bars_of([3480, 3501, 35.35]))[1]
    assert notice.message.startswith("The price went from 3,501 to 35.35 (-99.0%), a factor of about 100")


def paying(listed, applied, fall):
    """A close that falls by ``fall`` on row 50, with dividends as fractions of the price before."""
    close = stepped(1 - fall)
    adjusted = adjust(close, events(N, {50: applied * close[49]}))
    return bars_of(adjusted, close=close, dividend=events(N, {50: listed * close[49]}))


@pytest.mark.parametrize(
    ("listed", "applied", "fall"),
    [(0.01, 0, 0.01), (0.03, 0.06, 0.03), (0.5, 0.005, 0.5), (1.5, 0, 0), (0.4, 0.4, 0.004), (0, 0.1, 0)],
    ids=[
        "not applied",
        "applied twice",
        "applied at a hundredth",
        "above the price",
        "applied 100x",
        "not listed",
    ],
)
def test_a_dividend_that_disagrees_with_the_adjusted_close_is_quarantined(listed, applied, fall):
    assert found(paying(listed, applied, fall)) == {50: "DIVIDEND"}


@pytest.mark.parametrize("size", [0.0005, 0.02, 0.5])
def test_a_dividend_that_was_applied_raises_nothing_however_large(size):
    assert found(paying(size, size, size)) == {}


@pytest.mark.parametrize("size", [0.0005, 0.003, 0.03])
def test_a_dividend_in_pence_beside_prices_in_pounds_is_no_fault(size):
    assert found(paying(100 * size, size, size)) == {}


@pytest.mark.parametrize(("true", "false"), [(50, 51), (51, 50)])
def test_of_a_dividend_listed_on_two_days_running_the_one_without_a_fall_is_quarantined(true, false):
    close, dividend = stepped(0.96, true), events(N, {true: 4, false: 4})
    bars = bars_of(adjust(close, dividend), close=close, dividend=dividend)
    assert found(bars) == {false: "DIVIDEND-TWICE"}


def test_income_that_accrues_every_day_is_not_a_dividend_listed_twice():
    close, dividend = walk(N), np.full(N, 0.01)
    dividend[0] = 0
    assert found(bars_of(adjust(close, dividend), close=close, dividend=dividend)) == {}


def test_a_dividend_on_a_pending_day_is_checked_with_the_move_across_it():
    for applied, expected in (0.03, {}), (0, {51: "DIVIDEND"}):
        bars = paying(0.03, applied, 0.03)
        bars.values[50] = bars.close[50] = math.nan
        assert found(bars) == expected


def test_a_close_as_traded_may_split_and_pay_on_one_day():
    bars = paying(0.02, 0.02, 0.02)
    bars.close[:50] *= 4
    assert found(dataclasses.replace(bars, split=events(N, {50: 4}))) == {}


def test_rounding_to_cents_is_no_dividend_fault():
    close = walk(2000, level=3).round(2)
    dividend = events(2000, dict.fromkeys(range(3, 2000, 63), 0.02))
    assert found(bars_of(adjust(close, dividend).round(2), close=close, dividend=dividend)) == {}


def test_a_flat_stretch_has_one_notice_that_stays_put_as_it_grows():
    prices = walk(N)
    prices[10:15] = prices[9]
    prices[50:] = prices[49]
    assert found(bars_of(prices[:60])) == found(bars_of(prices)) == {50: "flat"}


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        (-0.99, "large-move"),
        (-0.5, "large-move"),
        (99.0, "EXTREME-MOVE"),
        (-99.99, "IMPOSSIBLE-RETURN"),
        (math.inf, "IMPOSSIBLE-RETURN"),
        (-0.3, "large-move"),
    ],
)
def test_own_returns_are_checked_too(value, kind):
    values = np.random.default_rng(0).normal(0, 0.01, N)
    values[50] = value
    assert found(bars_of(values, kind="returns")) == {50: kind}


def test_returns_in_other_units_do_not_lose_their_falls():
    returns, _ = derive_returns(bars_of(np.random.default_rng(0).normal(size=500), kind="returns"))
    assert not returns.status[10:].any()


@pytest.mark.parametrize(("name", "column"), [("sp500", "Adj Close"), ("nasdaq", "Adj Close"), ("wti", None)])
def test_real_crashes_are_not_quarantined(name, column):
    frame = pytest.importorskip(f"arch.data.{name}").load()
    sides = {"close": frame["Close"], "volume": frame["Volume"]} if column else {}
    bars = bars_of(frame[column or frame.columns[0]], frame.index.to_numpy(), **sides)
    assert set(found(bars).values()) <= {"large-move"}


def test_heavy_tailed_garch_returns_are_scored_unless_the_price_about_halves_or_doubles():
    shocks = np.random.default_rng(0).standard_t(4, (5000, 100)) / math.sqrt(2)
    variance = np.full(100, 0.015**2)
    for day in shocks:
        day *= np.sqrt(variance)
        variance = 0.02 * 0.015**2 + 0.08 * day**2 + 0.9 * variance
    status = np.array([derive_returns(bars_of(np.exp(np.cumsum(path))))[0].status for path in shocks.T])
    sizes = np.abs(shocks.T[:, 1:])
    assert np.count_nonzero(sizes > 0.2) > 20
    assert (sizes[status == Status.QUARANTINED] > math.log(1.75)).all()


@st.composite
def faulty_bars(draw):
    count = 45

    def column(usual, *unusual):
        values = np.full(count, float(usual))
        changes = draw(st.dictionaries(st.integers(0, count - 1), st.sampled_from(unusual), max_size=6))
        values[list(changes)] = list(changes.values())
        return values

    steps = column(draw(st.sampled_from([1, 7, 30])), 1, 3, 20, 200, 500).astype(int)
    jumps = column(1, 0.5, 2, 2.2, 0.67, 0.01, 100, 0.1, 1.1)
    close = walk(count, draw(st.integers(0, 9))) * np.cumprod(jumps)
    values = close * column(1, 0, -1, math.nan, math.inf, 0.9, 0.5)
    kind = draw(st.sampled_from(["prices", "returns"]))
    return bars_of(
        values if kind == "prices" else values / np.roll(close, 1) - 1,
        np.datetime64("2000-01-03") + np.cumsum(steps),
        kind,
        close=close * column(1, math.nan, 0),
        volume=column(1000, 0, 1e6, math.nan),
        dividend=column(0, 0.5, 5, 500, math.nan, -1),
        split=column(0, 2, 0.1, 1.5, 1, math.nan, -1),
    )


@settings(max_examples=200)
@given(faulty_bars(), st.integers(0, 45))
def test_later_data_changes_no_status_but_for_a_split_listed_soon_after(bars, cut):
    bars.dividend[cut : cut + 10] = 0  # One that is listed again is the other exception.
    early, _ = derive_returns(rows(bars, slice(cut)))
    late, _ = derive_returns(bars)
    np.testing.assert_array_equal(early.values, late.values[: len(early)])
    changed = np.flatnonzero(early.status != late.status[: len(early)])
    assert (changed >= len(early) - SPLIT_SESSIONS).all()
    assert (late.status[changed] == Status.QUARANTINED).all()
    bars.split[cut:] = 0
    np.testing.assert_array_equal(early.status, derive_returns(bars)[0].status[: len(early)])


@given(faulty_bars())
def test_every_scored_return_is_finite_and_every_quarantine_has_one_notice(bars):
    found(bars)
    returns, notices = derive_returns(bars, Settled(set(bars.dates.tolist())))
    assert np.isfinite(returns.scored().values).all()
    assert len({(n.date, n.kind) for n in notices}) == len(notices)
