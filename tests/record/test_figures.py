"""Every figure is the one in the user's own statement."""

import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch.covariance.kernel import NeweyWest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fin_monitor import Monitor, Settings, backtest
from fin_monitor.report.timelines import Story, main_panels
from fin_monitor.review.status import load_overview
from tests.record.statements import SINCE, drawdown, figures, level, month_ends, of_verdict, sharpe, walk

QUICK = {"model": "independent", "arl0": 200}
pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")


@st.composite
def records(draw):
    """An account with any mix of flat spells, wild moves, gaps and a change of frequency."""
    returns, spans = walk(draw(st.integers(0, 999))), st.tuples(st.integers(300, 1000), st.integers(1, 70))
    for start, length in draw(st.lists(spans, max_size=4)):
        returns.iloc[start : start + length] = 0
    for at, size in draw(st.lists(st.tuples(st.integers(50, 1030), st.floats(-0.85, 1.2)), max_size=2)):
        returns.iloc[at] = size
    values = level(returns, "equity")
    for start, length in draw(st.lists(spans, max_size=2)):
        values = values.drop(returns.index[start : min(start + length, 1030)], errors="ignore")
    change = draw(st.sampled_from(["2021-08-01", "2022-07-01", "2023-05-01"]))
    early, late = values[:change].iloc[:-1], values[change:]
    return draw(
        st.sampled_from(
            [
                values,
                pd.concat([early, month_ends(late)]),
                pd.concat([month_ends(early), late]),
                pd.concat([early, late[late.index.dayofweek == 4]]),
            ]
        )
    )


@settings(max_examples=25, phases=[Phase.generate])
@given(
    records(),
    st.sampled_from(["account", "returns", "against a benchmark"]),
    st.sampled_from([{"target": "8%"}, {"target_sharpe": 1.0}]),
    st.lists(st.integers(1, 500), max_size=3),
)
def test_scans_and_backtests_give_the_figures_of_pandas(values, form, promise, pauses):
    market = level(walk(1000, sigma=0.01), "M") if form == "against a benchmark" else None
    data, kind = (values.pct_change().dropna(), "returns") if form == "returns" else (values, "account")
    net = values if market is None else (values / market).dropna()
    net = net.reindex(values.index)

    result = backtest(data, Settings(**QUICK, **promise), kind=kind, benchmark=market, since=SINCE)
    assert of_verdict(result.target.as_json()) == pytest.approx(figures(net), abs=1e-9)
    assert result.drawdown == pytest.approx(drawdown(net), abs=1e-9)
    growth = main_panels(Story.of(result))[0].lines[-1].y
    assert growth[-1] == pytest.approx(100 * (1 + figures(net)["total"]))

    with tempfile.TemporaryDirectory() as home:
        monitor, against = Monitor(home), {} if market is None else {"benchmark": "M", "beta": 1}
        if market is not None:
            monitor.import_data(market)
            monitor.remove("M")
        monitor.import_data(data, symbol="A", kind=kind, **against, **QUICK, **promise)
        # Each pause is followed by a single night, which takes the quick way.
        days = sorted(
            pd.Timestamp(SINCE) + pd.Timedelta(days=pause + night) for pause in pauses for night in (0, 1)
        )
        for day in [*days, values.index[-1]]:
            monitor.scan(since=SINCE, as_of=day, report=False, jobs=1)
        (row,), alarms = (
            load_overview(
                monitor._home,
            ).series,
            monitor.alarms(),
        )
    assert vars(replace(row.answer.verdict, doubts=None)) == pytest.approx(
        vars(replace(result.target, doubts=None))
    )
    assert row.drawdown == pytest.approx(drawdown(net), abs=1e-9)
    assert list(alarms["date"].dt.date) == [alarm.date for alarm in result.alarms]


def test_flat_days_are_part_of_the_year_and_of_the_sharpe_ratio():
    returns = walk(3, 0.001) * (np.arange(1043) // 30 % 2)
    target = backtest(returns, Settings(target="10%"), kind="returns", since=SINCE).target
    assert of_verdict(target.as_json()) == pytest.approx(figures(level(returns)))
    assert target.realised_sharpe == pytest.approx(sharpe(returns[SINCE:], target.years))
    assert "over 2 years" in target.delivered


def test_trading_half_as_often_is_a_shortfall_of_a_promised_return():
    returns = walk(4, 0.002, 0.004)
    active = (returns.index < SINCE) | (np.arange(len(returns)) // 20 % 2 == 0)
    promise = Settings(target="65%", floor="35%")
    assert not backtest(returns, promise, kind="returns", since=SINCE).alarms
    assert backtest(returns * active, promise, kind="returns", since=SINCE).target.verdict == "shortfall"


def test_a_fund_that_reopens_far_lower_falls_short_on_that_day_and_by_that_much():
    returns = walk(5)
    returns["2023-03-15"] = -0.4
    values = level(returns).drop(pd.bdate_range("2023-02-01", "2023-03-14"))
    result = backtest(values, Settings(target="8%"), since=SINCE)
    alarm = result.alarms[-1]
    assert (str(alarm.date), alarm.kind) == ("2023-03-15", "shortfall")
    before = values[: pd.Timestamp(alarm.change_date)].iloc[-2]
    assert alarm.return_since_change == pytest.approx(values["2023-03-15"] / before - 1)


def test_a_tracker_valued_on_fridays_lags_its_index_by_its_fee():
    market = level(walk(6, sigma=0.01), "M")
    tracker = market * 0.98 ** ((market.index - market.index[0]).days / 365.25)
    values = tracker.where(tracker.index.dayofweek == 4).ffill().dropna()
    target = backtest(values, Settings(target="1%"), benchmark=market, beta=1, since=SINCE).target
    assert target.realised == pytest.approx(-0.02)


@pytest.mark.parametrize(("end", "start"), [("2023-12-29", "2023-11-29"), ("2023-11-30", "2023-10-31")])
def test_last_month_is_a_calendar_month_whatever_was_flat_in_it(tmp_path, end, start):
    returns = walk(7, end=end)
    returns.iloc[-15:-3] = 0
    monitor, values = Monitor(tmp_path), level(returns)
    monitor.import_data(values, symbol="A", model="independent")
    monitor.scan(as_of=end, report=False)
    assert monitor.status().loc["A", "last_month"] == pytest.approx(values[end] / values[start] - 1)


def test_the_interval_of_a_smooth_index_is_as_wide_as_newey_and_wests():
    noise = walk(8, 0, 0.004, end="2027-12-31")
    returns = 0.0003 + noise.ewm(alpha=0.35, adjust=False).mean() / 0.35
    target = backtest(level(returns), Settings(target="5%"), since=SINCE).target
    logs = np.log1p(returns[SINCE:]).to_numpy()
    width = (np.log1p(target.high) - np.log1p(target.low)) * target.years / (2 * 1.96 * len(logs) ** 0.5)
    assert width == pytest.approx(float(NeweyWest(logs).cov.long_run[0, 0]) ** 0.5, rel=0.1)
    # The true long-run σ is 0.004 / 0.35. Its estimate has a standard error of 1 / √(n(1 − φ²)), or 3.3%.
    assert width == pytest.approx(0.004 / 0.35, rel=0.1)


def test_a_ratio_that_is_kept_at_half_the_size_is_on_track():
    returns = walk(9, 0, 0.01)
    returns = returns - returns.groupby(returns.index.year).transform("mean") + 0.0011
    returns[SINCE:] /= 2
    result = backtest(returns, Settings(target_sharpe=1.5), kind="returns", since=SINCE)
    target = result.target
    assert (target.verdict, result.alarms, target.judged_as) == ("on-track", (), "ratio")
    assert target.promised > target.realised > target.promised_at_size
    assert target.sentences()[0].startswith("Promised: Sharpe ratio 1.50 before cash")


@pytest.mark.parametrize(
    ("options", "first"), [({}, 0), ({"baseline": 1260}, -1261), ({"baseline": 500}, -501)]
)
def test_the_baseline_target_is_the_whole_record_unless_a_baseline_is_given(options, first):
    values = level(walk(10, 0.001, start="2010-01-01", end="2022-01-31"))
    promised = backtest(
        values, Settings(target="baseline", model="independent", **options), since=SINCE
    ).target.promised
    before = values[:"2021-12-31"].iloc[first:]
    years = (before.index[-1] - before.index[0]).days / 365.25
    # The first return of a record is taken to span as much as the next, which is out by two days at most.
    assert promised == pytest.approx((before.iloc[-1] / before.iloc[0]) ** (1 / years) - 1, rel=1e-3)


def test_an_account_that_has_lost_most_of_its_money_is_never_too_early_to_judge():
    returns = walk(3, 0.003, 0.06, end="2022-03-31")
    returns[-20:] = -0.04
    values = level(returns, "equity")
    target = backtest(values, Settings(target="20%", model="independent"), since=SINCE).target
    assert target.total == pytest.approx(figures(values)["total"])
    assert (target.total < -0.5, target.verdict) == (True, "behind")
