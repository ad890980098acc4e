"""The size of a fall, the drawdown limit, and what is said as an episode goes on."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch.data import frenchdata, nasdaq, sp500
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor import InputError, Monitor, Settings, backtest
from fin_monitor.charts.chart import DOWN, Block
from fin_monitor.charts.drawdown import DrawdownChart
from fin_monitor.charts.fall import AT_REST, FallChart
from tests.support import noise

DAYS = pd.bdate_range("2015-01-01", periods=1500)
LOSSES = Settings(losses=True, model="independent")


def closes(moves, days=DAYS):
    return pd.Series(100 * np.exp(np.cumsum(moves)), days[: len(moves)], name="A")


def statistic_of(chart, values, steps, spreads, last):
    out, zeros = np.empty((2, len(values), steps)), np.zeros(len(values))
    block = Block(values, np.empty((len(values), steps)), zeros, zeros, zeros, zeros, spreads)
    chart.statistic(block, np.array([zeros, last]), np.array([zeros, zeros]), out)
    return out[DOWN]


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(1, 21), st.integers(1, 40))
def test_the_size_of_a_fall_is_the_largest_over_every_length(seed, window, steps):
    values, spreads = np.random.default_rng(seed).standard_t(3, (2, 30 + steps)), np.array([0.5, 2.0])
    found = statistic_of(FallChart(window=window, limit=5.0), values, steps, spreads, [0, 0]) + AT_REST
    for run, t in np.ndindex(2, steps):
        sizes = [-sum(values[run, 31 + t - h : 31 + t]) / h**0.5 / spreads[run] for h in range(1, window + 1)]
        assert found[run, t] == pytest.approx(max(sizes))


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(1, 59))
def test_the_drawdown_goes_on_from_block_to_block(seed, cut):
    returns, chart = 5 * noise(60, seed), DrawdownChart(limit=0.2, unit="simple")
    first = statistic_of(chart, returns[None, :cut], cut, np.ones(1), [chart.start[DOWN]])[0]
    second = statistic_of(chart, returns[None, cut:], 60 - cut, np.ones(1), first[-1:])[0]
    value = pd.Series([1.0, *np.cumprod(1 + returns)])
    assert [*map(chart.loss_at, (*first, *second))] == pytest.approx(list(1 - value / value.cummax())[1:])


def loss_alarms(result):
    return [alarm for alarm in result.alarms if alarm.kind == "losses"]


@pytest.mark.parametrize("load", [sp500.load, nasdaq.load])
@pytest.mark.parametrize(
    "day", ["2006-05-02", "2008-10-20", "2009-06-01"], ids=["calm", "in a crash", "after one"]
)
@pytest.mark.parametrize("leverage", [1, 3])
def test_a_loss_of_45_per_cent_in_a_day_alarms_on_that_day(load, day, leverage):
    moves = leverage * np.log(load()["Adj Close"]).diff().loc[:day].dropna()
    moves.iloc[-1] = np.log(0.55)
    since = moves.index[-40]
    alarm = loss_alarms(backtest(closes(moves.to_numpy(), moves.index), Settings(losses=True), since=since))[
        -1
    ]
    assert (str(alarm.date), alarm.chart) == (day, "size of the fall")
    assert alarm.fact.startswith("down ")


@pytest.mark.parametrize("factor", ["Mkt-RF", "HML"])
@pytest.mark.parametrize("promise", [{}, {"target": 0.05}])
def test_a_loss_of_45_per_cent_in_a_month_alarms_in_that_month(factor, promise):
    returns = frenchdata.load()[factor].iloc[-150:] / 100
    returns = returns.set_axis(pd.date_range("2005-01-31", periods=150, freq="ME"))
    returns.iloc[-1] = -0.45
    result = backtest(returns, Settings(losses=True, **promise), kind="returns", since="2017-01-01")
    assert loss_alarms(result)[-1].date == returns.index[-1].date()


def test_a_ruinous_day_overtakes_an_open_episode_in_scans_too(tmp_path):
    moves = noise(700)
    moves[[650, 655, 657]] = -0.08, np.log(0.55), np.log(0.58)
    first, second = loss_alarms(backtest(closes(moves), LOSSES, since=DAYS[640]))
    assert (first.end_date, first.ending, second.date) == (DAYS[654].date(), "overtaken", DAYS[655].date())
    monitor = Monitor(tmp_path)
    monitor.import_data(closes(moves), losses=True, model="independent")
    for day in 645, 652, 655, 657, 699:
        monitor.scan(since=DAYS[640], as_of=DAYS[day], fetch=False, report=False)
    logged = monitor.alarms().query("kind == 'losses'")
    assert list(logged["end_date"].dt.date) == [first.end_date, second.end_date]


def test_a_move_across_a_gap_counts_for_the_time_that_it_spans():
    series = closes(noise(700))
    for fall, alarms in (0.93, 0), (0.6, 1):
        suspended = pd.concat([series[:650], series[690:] / series.iloc[690] * series.iloc[649] * fall])
        assert len(loss_alarms(backtest(suspended, LOSSES, since=DAYS[645]))) == alarms


def test_a_fund_that_never_loses_has_no_large_losses():
    returns = pd.Series(0.0002 + noise(900) / 500, DAYS[:900])
    returns.iloc[-40:] -= 0.00008
    assert not loss_alarms(backtest(returns, LOSSES, kind="returns", since=DAYS[800]))


@cache
def design_of(**options):
    return backtest(
        sp500.load()["Adj Close"].loc["2005":"2010-03"], Settings(**options), since="2010-01-01"
    ).designs[0]


def test_losses_keep_their_own_rate_beside_a_promise_and_the_promise_keeps_its():
    alone, beside = (design_of(losses=True, **more).performance for more in ({}, {"target_sharpe": 1}))
    ours, theirs = alone.parts["losses"], beside.parts["losses"]
    assert abs(ours.false_alarms_per_year - theirs.false_alarms_per_year) < 4 * 2**0.5 * ours.false_alarms_se
    assert beside.lead_chance == design_of(target_sharpe=1).performance.chance_in_three_years
    assert theirs.delays[0].missed < 0.5


def test_a_budget_that_leaves_losses_blind_is_met_and_says_so():
    design = design_of(losses=True, false_alarms_per_year=12 / 5000)
    figures = design.performance
    assert figures.false_alarms_per_year < 12 / 5000 + 3 * figures.false_alarms_se
    assert any("loss alarms are nearly blind" in text for text in design.warnings)
    assert design.asked[1].how_watched(design).startswith("Watched, but nearly blind")


class TestDrawdown:
    def test_it_alarms_when_the_limit_is_passed_since_the_start_and_takes_no_false_alarms(self):
        prices = sp500.load()["Adj Close"].loc[:"2009"]
        result, without = (
            backtest(prices, Settings(max_drawdown=one), since="2008-05-01") for one in ("20%", None)
        )
        watched = prices.loc["2008-04-30":]
        below = 1 - watched / watched.cummax()
        (alarm,) = (one for one in result.alarms if one.kind == "drawdown")
        assert alarm.date == below.index[below > 0.2][0].date()
        assert alarm.return_since_change == pytest.approx(-below[below > 0.2].iloc[0])
        assert result.as_json()["max_drawdown"]["drawdown"] == pytest.approx(-below.iloc[-1])
        assert [one for one in result.alarms if one is not alarm] == list(without.alarms)
        assert (result.expected_false_alarms, result.chance) == (
            without.expected_false_alarms,
            without.chance,
        )

    def test_the_chance_that_a_healthy_series_passes_it_is_that_of_a_plain_simulation(self):
        moves = noise(1300)
        design = backtest(
            closes(moves), Settings(max_drawdown=0.25, target=0.08, model="independent"), since=DAYS[1290]
        ).designs[0]
        years = np.random.default_rng(1).normal(
            np.log(1.08) / design.per_year, design.sigma, (4000, 3 * design.year)
        )
        value = pd.DataFrame(np.exp(np.cumsum(np.insert(years, 0, 0, axis=1), axis=1)).T)
        expected = ((1 - value / value.cummax()).max() > 0.25).mean()
        # Both are simulated, and the baseline's dependence is known to some 5%, which moves the chance by 2 points.
        error = np.hypot(np.sqrt(expected * (1 - expected) * (1 / 4000 + 1 / 2500)), 0.02)
        assert abs(design.performance.parts["drawdown"].chance_in_three_years - expected) < 3 * error

    def test_a_limit_that_is_added_or_changed_later_still_counts_from_the_start(self, cli, tmp_path):
        moves = noise(800) / 10
        moves[610:700] -= 0.002
        closes(moves).to_csv(tmp_path / "A.csv")
        cli("import", "A.csv", "--model", "independent")
        cli("scan", "--since", DAYS[600].date(), "--as-of", DAYS[700].date(), "--no-report")
        cli("add", "A", "--max-drawdown", "20%")
        cli("scan", "--as-of", DAYS[750].date(), "--no-report")
        (row,) = cli("status", "--json").json["series"]
        watched = closes(moves)[599:751]
        assert row["max_drawdown"]["drawdown"] == pytest.approx(watched.iloc[-1] / watched.max() - 1)
        assert "drawdown" in row["near"]
        cli("add", "A", "--max-drawdown", "10%")
        assert "the limit is 10%" in cli("scan", "--no-report").out

    @pytest.mark.parametrize(
        ("limit", "kind", "why"),
        [(20, "returns", "write it as 20%"), ("20%", "pnl", "give it in money"), (0, "pnl", "takes a fall")],
    )
    def test_a_limit_that_does_not_suit_is_refused(self, limit, kind, why):
        with pytest.raises(InputError, match=why):
            backtest(pd.Series(noise(300), DAYS[:300]), Settings(max_drawdown=limit), kind=kind)


def test_the_digest_tells_each_step_once_and_then_the_end(cli, tmp_path, webhook, monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", webhook.url)
    moves = noise(760)
    moves[640:670] = 0.0001
    moves[[650, 653, 654, 660]] = -0.07, -0.03, -0.06, -0.2
    closes(moves).to_csv(tmp_path / "A.csv")
    cli(
        "import", "A.csv", "--with", "losses", "--model", "independent", "--direction", "down", "--arl0", 3000
    )
    said = {}
    for day in (*range(648, 663), 759):
        if out := cli(
            "scan", "--since", DAYS[645].date(), "--as-of", DAYS[day].date(), "--no-report", "-q"
        ).out:
            said[day] = out
    assert list(said) == [650, 654, 660, 759]
    assert "now down 15% in 5 days" in said[654]
    assert "now down 30% in 11 days" in said[660]
    assert re.search(r"ended on .* at its worst down 3\d%", " ".join(said[759].split()))
    assert [message.split("\n")[1] for message in webhook.messages] == [
        "New alarms",
        *["Much worse"] * 2,
        "Episodes that ended",
    ]


@pytest.mark.parametrize(
    ("options", "last", "kind"),
    [
        ({"losses": True}, [-0.031], "losses"),
        ({"losses": True}, [-0.02, 0.02] * 2 + [-0.02], "losses"),
        ({"max_drawdown": 0.05}, [-0.004] * 11, "drawdown"),
    ],
)
def test_a_series_near_any_limit_is_not_quiet(tmp_path, options, last, kind):
    moves = np.concatenate((noise(600), [0.001, -0.0005] * 20, last))
    monitor = Monitor(tmp_path)
    days = pd.bdate_range(end=pd.Timestamp.today().normalize() - pd.Timedelta(days=2), periods=len(moves))
    monitor.import_data(closes(moves, days), model="independent", **options)
    assert not len(monitor.scan(since=days[635], fetch=False, report=False).alarms)
    row = monitor.status().iloc[0]
    assert (row["condition"], row["near"]) == ("near", kind)


def test_a_ruinous_day_is_pointed_out_where_losses_are_not_watched():
    moves = noise(600)
    moves[-5] = np.log(0.6)
    said = backtest(closes(moves), Settings(model="independent"), since=DAYS[590]).as_json()[
        "unwatched_losses"
    ]
    assert said == f"It was down 40% in 1 day to {DAYS[595].date()}."


MONTHS = pd.date_range("1998-01-31", periods=170, freq="ME")


def fund(**crashes):
    returns = pd.Series(np.random.default_rng(5).normal(0.006, 0.017, len(MONTHS)), MONTHS, name="F")
    for month, size in crashes.items():
        returns.iloc[int(month[1:])] = size
    return returns


@pytest.mark.parametrize(("first", "second"), [(-0.55, -0.6), (-0.95, -0.9), (-0.3, -0.25)])
def test_one_crash_does_not_blind_a_refit_to_the_next(first, second):
    result = backtest(fund(m130=first, m155=second), LOSSES, kind="returns", since=MONTHS[125])
    assert {MONTHS[130].date(), MONTHS[155].date()} <= {
        one.date for one in result.alarms if one.kind == "losses"
    }


def test_a_crash_is_not_taken_for_what_a_healthy_fund_does_nor_a_good_year_for_a_recovery():
    returns = fund(m130=-0.95)
    returns.iloc[131:] += 0.004
    result = backtest(
        returns,
        Settings(target=0.06, max_drawdown=0.1, model="independent"),
        kind="returns",
        since=MONTHS[125],
    )
    first, last = (one.performance.parts["drawdown"].chance_in_three_years for one in result.designs[::3])
    assert result.target.verdict == "shortfall"
    assert first < 0.3
    assert last < 0.3


def test_a_ruinous_day_in_money_is_an_alarm_even_in_an_episode():
    profits = pd.Series(1e6 * noise(700), DAYS[:700], name="P")
    profits.iloc[[660, 665]] = -1e5, -5e6
    result = backtest(profits, LOSSES, kind="pnl", since=DAYS[650])
    assert [one.date for one in result.alarms if one.kind == "losses"] == list(DAYS[[660, 665]].date)


def test_a_drawdown_limit_that_is_passed_again_alarms_again():
    values = pd.Series(np.r_[fund().iloc[:120], -0.3, 0.25, 0.001, -0.001, -0.22], MONTHS[:125], name="F")
    result = backtest(
        values, Settings(max_drawdown=0.2, model="independent"), kind="returns", since=MONTHS[120]
    )
    assert [one.date for one in result.alarms if one.kind == "drawdown"] == list(MONTHS[[120, 124]].date)
