"""Promises and losses through the commands."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

from tests.report.samples import read, text
from tests.support import business_days, noise, prices, write_csv

MONTHS = pd.date_range("2010-01-31", periods=132, freq="ME")


def managers(path):
    """Each has a tracking error of 2% a year, and exactly its alpha in every year."""
    market, wiggle = noise(132, 1) * 4, noise(132, 2).reshape(-1, 12)
    wiggle = 0.02 / 12**0.5 * ((wiggle - wiggle.mean(axis=1, keepdims=True)) / wiggle.std()).ravel()
    alphas = {"LOSER": -0.03, "FADED": np.where(np.arange(132) < 60, 0.12, 0.035), "STAR": 0.08}
    frame = pd.DataFrame(
        {name: np.expm1(0.5 * market + alpha / 12 + wiggle) for name, alpha in alphas.items()}, MONTHS
    )
    frame["YOUNG"] = frame["STAR"].iloc[-14:]
    frame.assign(INDEX=np.expm1(market)).to_csv(path, index_label="date")
    return path


def test_managers_get_verdicts_in_the_terminal_json_and_pages_and_scans_equal_backtests(cli, tmp_path):
    promise = ("--benchmark", "INDEX", "--beta", 0.5, "--target", "3%")
    cli("import", managers(tmp_path / "managers.csv"), "--kind", "returns", *promise)
    cli("remove", "INDEX")
    cli("scan", "--since", "2016-01-01", "--as-of", "2018-05-31", "--no-report")
    (warning,) = cli("scan", "--as-of", "2021-01-01").err.splitlines()
    assert warning.startswith(
        "Warning: YOUNG: Its figures run from 2016-01-01, but a shortfall is looked for only after 2020-10-31"
    )
    live = {row["symbol"]: row["target"] for row in cli("status", "--json").json["series"]}
    verdicts = {symbol: target["verdict"] for symbol, target in live.items()}
    assert verdicts == {"FADED": "on-track", "LOSER": "shortfall", "STAR": "on-track", "YOUNG": "on-track"}
    assert (live["LOSER"]["promised"], live["LOSER"]["realised"]) == pytest.approx(
        (0.03, np.expm1(-0.03)), abs=1e-4
    )
    assert re.search(
        r"LOSER +Act +Falling short +against 0.5 × INDEX: -3% a year for 5 years",
        cli("status").out,
    )

    (result,) = cli("backtest", "LOSER", "--since", "2016-01-01", "--json", "--no-report").json["series"]
    assert result["target"] == live["LOSER"]
    assert [(one["date"], one["kind"], one["direction"]) for one in result["alarms"]] == [
        (one["date"], "shortfall", "down") for one in cli("alarms", "--json").json["alarms"]
    ]
    page = read(tmp_path / "reports/series/LOSER.html")
    assert text(page.select(".lede")[1]).startswith("Shortfall. Promised +3% a year, information ratio")
    assert "the promise" in text(page.select_one("figure"))


def test_profit_and_loss_is_judged_and_shown_in_money(cli, tmp_path):
    profits = 1e6 * noise(400, shift=-0.8, shift_from=300) + 2000
    pd.Series(profits.round(), business_days(400), name="P&L").to_csv(
        tmp_path / "desk.csv", index_label="date"
    )
    run = (
        "backtest",
        "desk.csv",
        "--kind",
        "pnl",
        "--since",
        business_days(400)[280],
        "--model",
        "independent",
    )
    said = cli(*run, "--target", 500_000).out
    assert "Promised +500,000 a year" in said
    assert "%" not in text(read(tmp_path / "reports/backtest/index.html").select_one("#alarms tbody"))
    (alarm,) = cli(*run, "--target-sharpe", 3, "--json", "--no-report").json["series"][0]["alarms"]
    dates = business_days(400).astype(str)
    assert (
        alarm["return_since_change"]
        == profits.round()[(dates >= alarm["change_date"]) & (dates <= alarm["date"])].sum()
    )
    assert "give money a year" in cli(*run, "--target", "3%", status=2).err


def test_init_recommends_losses_and_the_crash_of_2008_is_then_mailed_as_a_fact(
    cli, tmp_path, webhook, monkeypatch
):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", webhook.url)
    closes = sp500.load()["Adj Close"].loc["2003":"2008-10-15"]
    pd.DataFrame({"A": closes, "B": closes**1.1, "C": closes**0.9, "D": closes**1.2}).to_csv(
        tmp_path / "indices.csv"
    )
    cli("init")
    cli("import", "indices.csv")
    mail = cli("scan", "--since", "2008-08-01", "--as-of", "2008-10-15", "--quiet", "--no-report").out
    for message in (mail, webhook.messages[-1]):
        assert message.count("One event: 4 series had unusual losses") == 1
        assert re.search(r"#\d+ D:? \(?down [\d.]+% in \d+ days", message)
    lines = [json.loads(line) for line in (tmp_path / "data/alarms.jsonl").read_text().splitlines()]
    assert all(-1 < line["return_since_change"] < 0 for line in lines if line["kind"] == "losses")
    (result,) = cli("backtest", "A", "--since", "2008-08-01", "--json", "--no-report").json["series"]
    assert list(result["expected_by_kind"]) == ["shift", "losses"]
    assert sum(result["expected_by_kind"].values()) == pytest.approx(result["expected_false_alarms"])


def test_a_crash_that_is_not_watched_is_pointed_out(cli, tmp_path):
    moves = noise(400)
    moves[-16::2], moves[-15::2] = -0.05, 0.02
    cli("import", write_csv(tmp_path / "A.csv", prices(moves)), "--model", "independent")
    cli("scan", "--no-report")
    assert "were large losses" in " ".join(cli("status", "A").out.split())
    assert "were large losses" in cli("backtest", "A", "--since", "2016-06-01", "--no-report").err


def test_an_acknowledgement_records_who_made_it(cli, tmp_path, monkeypatch):
    cli("import", write_csv(tmp_path / "A.csv", prices(noise(900))), "--model", "independent", "--arl0", 30)
    cli("scan", "--since", "2015-12-20", "--no-report")
    monkeypatch.delenv("SUDO_USER", raising=False)
    monkeypatch.setenv("LOGNAME", "first")
    cli("ack", 1)
    cli("ack", 1, 2, "--by", "second", "--note", "again")
    assert [one["acknowledged_by"] for one in cli("alarms", "--json").json["alarms"][:3]] == [
        "first",
        "second",
        None,
    ]
