"""Ruin, and moves that may be splits or crashes."""

import numpy as np
import pandas as pd
import pytest

from fin_monitor import InputError, Settings, backtest
from tests.record.statements import SINCE, figures, level, of_verdict, saved, walk

DAY, END = "2023-06-15", "2023-12-29"
PROMISE = ("--target", "10%", "--model", "independent")


def falling(by, day=DAY):
    returns = walk(1)
    returns[day] = by
    return returns


def scan(cli, as_of=END, *flags, status=0):
    return cli(
        "scan", "--since", SINCE, "--as-of", as_of, "--quiet", "--no-report", *flags, status=status
    ).out


def row(cli):
    return cli("status", "A", "--json").json["series"][0]


@pytest.fixture(autouse=True)
def never_stale(monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_STALE_AFTER", "100000")


@pytest.mark.parametrize("by", [-0.5, -0.83, -0.99])
@pytest.mark.parametrize("name", ["equity", "Portfolio Value", "Kontostand", "return"])
def test_returns_and_accounts_have_no_splits(cli, tmp_path, by, name):
    values = falling(by).rename(name) if name == "return" else level(falling(by), name)
    file = saved(tmp_path / "a.csv", values)
    (result,) = cli("backtest", file, *PROMISE, "--since", SINCE, "--json", "--no-report").json["series"]
    assert of_verdict(result["target"]) == pytest.approx(figures(level(falling(by))))
    assert result["target"]["verdict"] == "shortfall"


def test_a_ticker_that_ends_in_equity_is_no_account():
    values = level(falling(-0.5), "AAPL US Equity")
    assert backtest(values, Settings(target="10%"), since=SINCE).target.verdict == "in-doubt"


@pytest.mark.parametrize("promise", [PROMISE, ("--model", "independent")], ids=["promise", "shift"])
@pytest.mark.parametrize("form", ["equity", "negative", "return", "benchmark"])
def test_ruin_ends_the_record_at_minus_100_with_an_alarm(cli, tmp_path, promise, form):
    values = level(falling(-1.0), "equity")
    if form == "negative":
        values[DAY:] = -35.5
    elif form == "return":
        values = falling(-1.0).where(lambda one: one.index <= DAY, 0.0).rename("return")
    elif form == "benchmark":
        cli("import", saved(tmp_path / "M.csv", level(walk(2)).drop(pd.Timestamp(DAY))))
        cli("remove", "M")
        promise += ("--benchmark", "M", "--beta", 1)
    cli("import", saved(tmp_path / "a.csv", values), "--symbol", "A", *promise)
    scan(cli, "2023-06-14")
    assert f"down 100% at once, as of {DAY}. Ruin" in scan(cli)
    found = row(cli)
    assert (found["drawdown"], found["scanned_through"], found["stale"]) == (-1, DAY, None)
    assert [(one["date"], one["chart"]) for one in found["open_episodes"]] == [(DAY, "ruin")]
    if found["target"]:
        assert [found["target"][key] for key in ("verdict", "total", "realised")] == ["shortfall", -1, -1]
    cli("calibrate", "--seed", 1)
    assert scan(cli) == ""
    assert row(cli)["open_episodes"] == found["open_episodes"]
    cli("report")
    cli("report", "--as-of", END)
    (result,) = cli("backtest", "A", "--since", SINCE, "--json").json["series"]
    assert result["alarms"][-1]["chart"] == "ruin"


def test_an_accounts_missing_value_is_no_ruin_once_the_next_has_come(cli, tmp_path):
    values = level(walk(1), "equity")
    with_zero = values.mask(values.index == DAY, 0.0)
    cli("import", saved(tmp_path / "a.csv", with_zero[:DAY]), "--symbol", "A", *PROMISE)
    assert "Ruin" in scan(cli, DAY)
    cli("import", saved(tmp_path / "a.csv", with_zero), "--symbol", "A")
    assert "no longer holds" in scan(cli)
    assert of_verdict(row(cli)["target"]) == pytest.approx(figures(values))


@pytest.mark.parametrize("factor", [0.0, 0.1, 100.0])
@pytest.mark.parametrize("name", ["close", "equity"])
def test_one_false_value_leaves_the_figures_as_they_truly_are(factor, name):
    values = level(walk(1), name)
    faulty = values.mask(values.index == DAY, values * factor * 0.9)
    result = backtest(faulty, Settings(target="10%"), since=SINCE)
    assert of_verdict(result.target.as_json()) == pytest.approx(figures(values))
    assert (result.doubts, result.drawdown) == ([], pytest.approx(values.iloc[-1] / values.max() - 1))


@pytest.mark.parametrize("command", ["release", "dismiss"])
def test_a_move_in_doubt_is_urgent_until_it_is_settled(cli, tmp_path, webhook, monkeypatch, command):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", webhook.url)
    real, false = level(falling(-0.83)), level(falling(0.0))
    cli("import", saved(tmp_path / "A.csv", real), *PROMISE)
    scan(cli, "2023-06-14")
    cli("status", "--check")

    said = scan(cli, DAY, "--fail-on-alarm", status=4)
    assert f"fin-monitor dismiss A {DAY}" in said
    assert "fin-monitor - A: a move in doubt" in webhook.messages[-1]
    assert "doubt" not in scan(cli)
    assert f"fin-monitor release A {DAY}" in cli("status", "--check", status=3).out
    found = row(cli)
    assert (found["condition"], found["target"]["verdict"]) == ("in-doubt", "in-doubt")
    both = found["target"]["total"], found["target"]["total_if_real"]
    assert both == pytest.approx((figures(false)["total"], figures(real)["total"]))
    cli("report")
    assert " move in doubt" in (tmp_path / "reports" / "index.html").read_text()

    cli(command, "A", DAY)
    scan(cli)
    cli("status", "--check")
    assert of_verdict(row(cli)["target"]) == pytest.approx(figures(real if command == "release" else false))
    cli(command, "A", DAY, "--undo")
    scan(cli)
    assert row(cli)["target"]["verdict"] == "in-doubt"


def test_a_benchmarks_move_in_doubt_puts_its_series_in_doubt_and_is_told_once(cli, tmp_path):
    cli("import", saved(tmp_path / "M.csv", level(falling(-0.5))))
    cli("remove", "M")
    for name in "AB":
        cli("import", saved(tmp_path / f"{name}.csv", level(walk(ord(name)))), "--benchmark", "M", *PROMISE)
    assert scan(cli).count("is in doubt") == 1
    assert "of its benchmark M" in row(cli)["doubt"]
    cli("dismiss", "M", DAY)
    scan(cli)
    assert row(cli)["target"]["verdict"] != "in-doubt"


def test_a_doubt_from_before_monitoring_bothers_no_one(cli, tmp_path):
    cli("import", saved(tmp_path / "A.csv", level(falling(-0.5, "2021-03-01"))), *PROMISE)
    assert "doubt" not in scan(cli)
    cli("status", "--check")
    assert row(cli)["target"]["verdict"] != "in-doubt"


def test_a_backtest_settles_a_doubt_by_its_date(cli, tmp_path):
    values, promise = level(falling(-0.5)), Settings(target="10%", model="independent")
    file = saved(tmp_path / "A.csv", values)
    assert f"--release {DAY}" in cli("backtest", file, *PROMISE, "--since", SINCE).err
    for flag, truth in ("release", values), ("dismiss", level(falling(0.0))):
        found = cli("backtest", file, *PROMISE, "--since", SINCE, f"--{flag}", DAY, "--json", "--no-report")
        from_python = backtest(values, promise, since=SINCE, **{flag: DAY}).target.as_json()
        for target in found.json["series"][0]["target"], from_python:
            assert of_verdict(target) == pytest.approx(figures(truth))
    with pytest.raises(InputError, match=f"no move to release on 2023-06-16. Those that can be are on {DAY}"):
        backtest(values, promise, release="2023-06-16")


def test_a_price_that_ends_at_zero_is_in_doubt_and_is_ruin_if_released(cli, tmp_path):
    file = saved(tmp_path / "A.csv", level(falling(-1.0)))
    found = [
        cli("backtest", file, *PROMISE, "--since", SINCE, "--json", *more).json["series"][0]["target"]
        for more in ((), ("--release", DAY))
    ]
    assert [(one["verdict"], one["total_if_real"]) for one in found] == [
        ("in-doubt", -1),
        ("shortfall", None),
    ]
    assert found[1]["total"] == -1


def test_a_strategy_that_is_often_flat_is_not_stale_until_it_is_flat_for_far_longer(
    cli, tmp_path, monkeypatch
):
    monkeypatch.delenv("FIN_MONITOR_STALE_AFTER")
    returns = walk(3).rename("return") * (np.arange(1043) // 30 % 2 == 0)
    returns["2023-07-01":] = 0.0
    assert (
        cli("import", saved(tmp_path / "A.csv", returns[:"2023-06-30"]), *PROMISE).err.count("Data notice")
        == 1
    )
    cli("import", saved(tmp_path / "A.csv", returns))
    stale = [
        day
        for day in ("2023-07-31", "2023-08-20", "2023-12-29")
        if cli("scan", "--as-of", day, "--no-report", "--json").json["stale"]
    ]
    assert stale == ["2023-12-29"]
