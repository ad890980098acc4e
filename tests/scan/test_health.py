"""A series that is not being scored never looks healthy, and settings that fail are not kept."""

import numpy as np
import pytest

from fin_monitor.data import Bars
from tests.support import QUICK_TOML, noise, part, prices, write_csv

START = str(np.busday_offset(np.datetime64("today"), -600, roll="backward"))
BARS, MARKET = prices(noise(600), START), prices(noise(600, 1), START)


def frozen(bars, days):
    return Bars(bars.dates, np.concatenate((bars.values[:-days], np.full(days, bars.values[-days - 1]))))


@pytest.fixture(autouse=True)
def settings(tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML.replace("60", "2000"))


def load(cli, tmp_path, *flags, **series):
    for symbol, bars in series.items():
        cli("import", write_csv(tmp_path / f"{symbol}.csv", bars), *flags)


def night(cli):
    return cli("scan", "--quiet", "--no-report").out


def test_a_frozen_feed_is_news_once_and_fails_the_check_until_it_thaws(cli, tmp_path):
    load(cli, tmp_path, A=frozen(BARS, 199))
    assert "A: Nothing has been scored since" in night(cli)
    assert night(cli) == ""
    assert "frozen feed" in cli("status", "--check", status=3).out
    assert "frozen feed" in cli("scan", "--no-report").out
    load(cli, tmp_path, "--replace", A=BARS)
    night(cli)
    cli("status", "--check")


@pytest.mark.parametrize(
    ("market", "said"),
    [
        (part(MARKET, stop=-3), None),
        (part(MARKET, stop=-4), "the 4 latest observations"),
        (frozen(MARKET, 30), "frozen"),
    ],
)
def test_a_benchmark_that_is_behind_or_frozen_is_named_as_the_cause(cli, tmp_path, market, said):
    load(cli, tmp_path, M=market)
    cli("remove", "M")
    load(cli, tmp_path, "--benchmark", "M", A=BARS)
    outputs = night(cli), cli("status", "--check", status=3 if said else 0).out
    assert ["Its benchmark M" in text and said in text for text in outputs] == [bool(said)] * 2


def test_the_staleness_limit_is_a_setting(cli, tmp_path, monkeypatch):
    load(cli, tmp_path, A=part(BARS, stop=-5))
    night(cli)
    cli("status", "--check")
    monkeypatch.setenv("FIN_MONITOR_STALE_AFTER", "2")
    assert "stale" in cli("status", "--check", status=3).out


def test_a_refused_calibrate_leaves_the_series_as_it_was(cli, tmp_path):
    load(cli, tmp_path, A=BARS)
    night(cli)
    before = cli("status", "--json").json["series"]
    assert "250 or more" in cli("calibrate", "--baseline", 24, status=3).err
    assert cli("status", "--json").json["series"] == before
    assert night(cli) == ""


def test_a_new_target_displaces_a_remembered_limit(cli, tmp_path):
    load(cli, tmp_path, A=BARS)
    cli("calibrate", "--window", 40, "--k", 1.5)
    design = cli("calibrate", "--arl0", 1000, "--json").json["series"][0]["design"]
    assert design["window"] == 40
    assert design["arl0"] > 1000 - 4 * design["arl0_se"]


def test_a_share_of_a_budget_that_is_too_generous_is_capped_and_the_sharing_is_said(cli, tmp_path):
    months = (np.datetime64("today", "M") - np.arange(80)[::-1]).astype("M8[D]") - 1
    load(cli, tmp_path, A=BARS, B=MARKET, FUND=Bars(months, prices(noise(79, 2)).values))
    outcome = cli("scan", "--no-report", "--false-alarms-per-year", 12)
    assert "The budget of 12 false alarms a year is shared equally among the 3 series" in outcome.out
    assert "FUND: Its share of the budget" in outcome.err
    assert all(row["design"] for row in cli("status", "--json").json["series"])
