"""Cash, in Sharpe ratios, hurdles and beta."""

import re

import numpy as np
import pandas as pd
import pytest

from fin_monitor import InputError, Monitor, Settings, backtest
from fin_monitor.data import Bars
from fin_monitor.review.status import load_overview
from fin_monitor.sources.cash import Cash
from tests.record.statements import SINCE, figures, level, month_ends, of_verdict, saved, sharpe, walk

DATES = walk().index
YIELDS = pd.Series(np.linspace(1, 5, len(DATES)), DATES, name="YLD3M").round(2)
# A deposit earns, on each calendar day, the yield that was last quoted.
DEPOSIT = level((1 + YIELDS.resample("D").ffill().shift().fillna(0) / 100) ** (1 / 365.25) - 1).reindex(DATES)
FUND = level(walk(1, 0.0006), "NAV")
HURDLE = ("--target", "cash+3%", "--model", "independent")


@pytest.fixture(autouse=True)
def never_stale(monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_STALE_AFTER", "100000")


@pytest.mark.parametrize(
    "cash",
    [
        YIELDS,
        YIELDS.rename("3M"),
        (YIELDS / 100).rename("3M"),
        YIELDS.map("{:.2f}%".format).rename("Satz"),
        DEPOSIT.rename("Money fund"),
        DEPOSIT.pct_change().dropna().rename("Bills"),
        month_ends(DEPOSIT).pct_change().dropna().rename("Bills"),
        (100 * month_ends(DEPOSIT).pct_change().dropna()).round(4).rename("RF"),
    ],
    ids=lambda cash: f"{cash.name} {cash.iloc[-1]}",
)
def test_a_hurdle_over_cash_is_judged_on_the_excess_however_cash_is_written(cli, tmp_path, cash):
    fund, bills = saved(tmp_path / "fund.csv", FUND), saved(tmp_path / "bills.csv", cash)
    found = cli("backtest", fund, "--cash", bills, *HURDLE, "--since", SINCE, "--json", "--no-report")
    assert of_verdict(found.json["series"][0]["target"]) == pytest.approx(figures(FUND / DEPOSIT), abs=2e-5)
    assert re.search(r"lately (4\.9|5)% a year", found.err)


def test_scans_keep_their_cash_and_follow_its_new_values(cli, tmp_path):
    fund, bills = saved(tmp_path / "A.csv", FUND), saved(tmp_path / "bills.csv", YIELDS[:"2023-01-31"])
    assert "yields in per cent" in cli("import", fund, "--cash", bills, *HURDLE).out
    cli("scan", "--since", SINCE)
    assert "Its cash YLD3M has no value after 2023-01-31" in cli("status", "--check", status=3).out
    cli("import", saved(bills, YIELDS))
    for day in "2023-12-28", "2023-12-29":
        cli("scan", "--as-of", day, "--no-report")
    cli("status", "--check")
    (row,) = cli("status", "--json").json["series"]
    assert of_verdict(row["target"]) == pytest.approx(figures(FUND / DEPOSIT))
    assert row["drawdown"] == pytest.approx(FUND.iloc[-1] / FUND.max() - 1)
    assert cli("backtest", "A", "--since", SINCE, "--json").json["series"][0]["target"] == row["target"]
    assert "cash of A" in cli("remove", "YLD3M", "--purge", status=2).err


def test_a_sharpe_ratio_is_over_cash_and_says_so_if_it_is_not():
    bills = level(DEPOSIT.pct_change().fillna(0) + walk(2, 0, 0.00005), "BIL")
    before, after = (
        backtest(bills, Settings(target_sharpe=1), since=SINCE, cash=cash).target for cash in (None, YIELDS)
    )
    assert before.realised_sharpe > 10
    assert "before cash" in before.sentences()[0]
    assert after.realised_sharpe == pytest.approx(sharpe((bills / DEPOSIT).pct_change()[SINCE:], after.years))
    assert after.realised == pytest.approx(before.realised)


@pytest.mark.parametrize("beta", [0.3, "fit"])
def test_a_mix_of_cash_and_the_market_has_no_alpha(beta):
    market, cash, noise = walk(3, sigma=0.01), DEPOSIT.pct_change().fillna(0), walk(4, 0, 0.0001)
    noise[SINCE:] -= noise[SINCE:].mean()
    fund, index = level(0.3 * market + 0.7 * cash + noise), level(market) / 2
    before, after = (
        backtest(fund, Settings(target="1%"), benchmark=index, beta=beta, since=SINCE, cash=given)
        for given in (None, YIELDS)
    )
    assert before.target.realised > 0.025
    assert "before cash" in before.subject.matching
    # A fitted beta is out by 0.0001 / (0.01 √520), which on a market return of 30% is 0.013%.
    assert after.target.realised == pytest.approx(0, abs=4e-4)


@pytest.mark.parametrize("name", ["DGS3MO", "T-bill yield", "3M"])
def test_a_yield_is_no_benchmark(cli, tmp_path, name):
    fund, bills = saved(tmp_path / "fund.csv", FUND), saved(tmp_path / "b.csv", YIELDS.rename(name))
    assert "--cash" in cli("backtest", fund, "--benchmark", bills, status=2).err
    cli("import", bills, "--symbol", name.split()[-1])
    assert "--cash" in cli("import", fund, "--benchmark", name.split()[-1], status=2).err


def test_a_low_priced_index_that_the_fund_follows_is_a_benchmark():
    market = walk(5, sigma=0.01)
    index = (level(market, "High Yield") / 20).round(3)
    assert backtest(level(market + walk(6)), Settings(model="independent"), benchmark=index).observations


def test_values_that_may_be_yields_or_returns_are_asked_about():
    dates = np.arange("2010-02", "2016-02", dtype="M8[M]").astype("M8[D]") - 1
    bars = Bars(dates, np.resize([0.3, 0.5, 0.42, 0.61, 0.9, 0.9], len(dates)))
    with pytest.raises(InputError, match="--cash-kind"):
        Cash.of("Bills", bars, None)
    assert "lately 0.9% a year" in Cash.of("Bills", bars, "percent-yields").account


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "needs --cash"),
        ({"cash": 4}, "such as 4% or 0.04"),
        ({"cash": 0.04, "benchmark": level(walk(7))}, "no benchmark"),
        ({"cash": "BIL"}, "name of a column"),
    ],
)
def test_a_hurdle_without_usable_cash_is_refused(options, said):
    with pytest.raises(InputError, match=said):
        backtest(FUND, Settings(target="cash+3%"), **options)


def test_a_monitor_takes_a_rate_and_gives_it_up(tmp_path):
    monitor, ratios = Monitor(tmp_path), []
    monitor.import_data(FUND, symbol="A", target_sharpe=1, model="independent")
    for cash in "4%", "none":
        monitor.add("A", cash=cash)
        monitor.scan(since=SINCE, report=False)
        ratios.append(load_overview(monitor._home).series[0].answer.verdict.realised_sharpe)
    deposit = 1.04 ** ((DATES - DATES[0]).days / 365.25)
    years = figures(FUND)["years"]
    assert ratios == pytest.approx(
        [sharpe(one.pct_change()[SINCE:], years) for one in (FUND / deposit, FUND)]
    )


def test_a_money_fund_is_measured_by_the_noise_of_its_excess_not_by_that_of_rates():
    fund = month_ends(DEPOSIT * level(walk(2, 0.0, 0.00002)) / 100).rename("NAV")
    result = backtest(fund, Settings(target="cash+1%"), cash=YIELDS, since=SINCE)
    excess = (fund / month_ends(DEPOSIT))[:SINCE].pct_change().dropna()
    assert result.target.promised_sharpe == pytest.approx(0.01 / (excess.std() * 12**0.5), rel=0.02)
    after = (fund / month_ends(DEPOSIT))[str(result.alarms[0].date) :]
    assert result.followed(result.alarms[0], compound=True)[3] == pytest.approx(
        after.iloc[3] / after.iloc[0] - 1, abs=1e-7
    )


@pytest.mark.parametrize(
    ("name", "a_year"),
    [
        ("DTB3", (1 - 0.05 * 91 / 360) ** (-365.25 / 91) - 1),
        ("^IRX", (1 - 0.05 * 91 / 360) ** (-365.25 / 91) - 1),
        ("DTB4WK", (1 - 0.05 * 28 / 360) ** (-365.25 / 28) - 1),
        ("DGS3MO", 1.025**2 - 1),
        ("SOFR", (1 + 0.05 / 360) ** 365.25 - 1),
        ("SONIA", (1 + 0.05 / 365) ** 365.25 - 1),
        ("Deposit rate", 0.05),
    ],
)
def test_a_yield_that_is_known_by_name_is_earned_as_it_is_quoted(name, a_year):
    settings = Settings(target="cash+3%", model="independent")
    found = backtest(FUND, settings, since=SINCE, cash=pd.Series(5.0, DATES, name=name))
    assert found.target.cash == pytest.approx(a_year, abs=1e-6)
