import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

from fin_monitor.exceptions import InputError
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import Cash
from fin_monitor.sources.relative import relative_returns
from tests.sources.series import side

DAILY = sp500.load()["Adj Close"]
MONTHLY = DAILY.resample("ME").last()


def fund(index, beta, seed=0):
    moves = beta * np.log(index).diff().fillna(0) + np.random.default_rng(seed).normal(
        2e-4, 0.003, len(index)
    )
    return 100 * np.exp(moves.cumsum())


def test_a_given_beta_multiplies_the_benchmarks_log_return():
    own = fund(DAILY, -0.5)
    expected = (np.log(own).diff() + 0.5 * np.log(DAILY).diff()).iloc[1:]
    assert relative_returns(side(own), side(DAILY), -0.5).returns.values == pytest.approx(expected)


@pytest.mark.parametrize(("index", "lost"), [(DAILY, 20), (MONTHLY, 6)])
def test_a_fitted_beta_is_the_slope_over_the_five_years_before(index, lost):
    own = fund(index, 0.3)
    result = relative_returns(side(own), side(index), "fit").returns
    x, y = (np.log(closes).diff().iloc[1:] for closes in (index, own))
    assert len(result) == len(x) - lost
    for position in (lost, lost + 1, len(x) // 2, len(x) - 1):
        day = x.index[position]
        earlier = (x.index < day) & (x.index >= day - pd.Timedelta(days=1826))
        earlier &= y.abs() >= 1e-6  # An unchanged price is no observation.
        slope = np.polyfit(x[earlier], y[earlier], 1)[0]
        assert result.values[position - lost] == pytest.approx(y[day] - slope * x[day])


@pytest.mark.parametrize("index", [DAILY, MONTHLY, DAILY.resample("MS").last(), DAILY.resample("QE").last()])
def test_new_data_restates_no_return_with_a_fitted_beta(index):
    own = fund(index, 0.3)
    whole = relative_returns(side(own), side(DAILY), "fit").returns
    for last in ("2001-06-13", "2004-01-31", "2008-10-10", "2016-05-02"):
        early = relative_returns(side(own[:last]), side(DAILY[:last]), "fit").returns
        np.testing.assert_array_equal(early.values, whole.values[: len(early)])
        assert len(early) > 0


def test_a_bad_price_does_not_move_the_fitted_beta():
    own = fund(DAILY, 0.3)
    own.iloc[300:] *= 100
    scored = relative_returns(side(own), side(DAILY), "fit").returns.scored()
    assert np.abs(scored.values).max() < 6 * 0.003


@pytest.mark.parametrize(
    ("true", "given", "warned"), [(0.3, None, True), (-1, None, True), (0.9, None, False), (0.3, 1.0, False)]
)
def test_the_default_warns_if_the_beta_is_plainly_another(true, given, warned):
    warnings = relative_returns(side(fund(MONTHLY, true)), side(DAILY), given).warnings
    assert any("--beta fit" in warning for warning in warnings) == warned


def test_cash_as_the_benchmark_gets_no_advice_to_fit_and_a_warning_if_fitted():
    cash = pd.Series(np.random.default_rng(1).normal(0.002, 0.0001, len(MONTHLY)), MONTHLY.index)
    sides = side(fund(MONTHLY, 0.3)), side(cash, "returns")
    assert relative_returns(*sides).warnings == ()
    assert "hardly varies" in relative_returns(*sides, "fit").warnings[0]


@pytest.mark.parametrize("text", ["auto", "nan", "inf", "", "0,3", True])
def test_what_is_no_beta_is_refused(text):
    with pytest.raises(InputError, match="fit"):
        parse_beta(text)


@pytest.mark.parametrize("valued", ["W-FRI", "ME"])
def test_a_tracker_that_is_valued_now_and_then_but_exported_daily_has_a_beta_of_one(valued):
    days = DAILY.index.to_series().resample(valued).last().dropna()
    own = DAILY[days].reindex(DAILY.index).ffill().dropna()
    result = relative_returns(side(own), side(DAILY), "fit")
    record = pd.Series(result.returns.recorded, result.returns.dates)
    assert "is now 1.00" in result.matching
    assert record["2009-12-31":"2017-12-29"].sum() == pytest.approx(
        np.log(own / DAILY)[:"2017-12-29"].diff()["2009-12-31":].sum(), abs=1e-3
    )


@pytest.mark.parametrize(("true", "given"), [(0.3, 0.3), (0.3, "fit"), (2.0, 2.0), (-1.0, "fit")])
def test_a_mix_of_cash_and_the_benchmark_has_no_alpha(true, given):
    interest = 1.04 ** (MONTHLY.index.to_series().diff().dt.days / 365.25) - 1
    mix = (true * MONTHLY.pct_change() + (1 - true) * interest).fillna(0)
    result = relative_returns(side(100 * (1 + mix).cumprod()), side(MONTHLY), given, Cash.at_rate(0.04))
    # The first period's interest is for a guessed span, and leaves a trace in the fit for five years.
    assert np.abs(result.returns.recorded[60:]).max() < 1e-12
