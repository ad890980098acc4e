"""Figures from the start, decisions, and what is news: each against the right value."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from fin_monitor import Monitor, Settings, backtest
from tests.report.samples import read, text

pytestmark = pytest.mark.usefixtures("no_figures")

DAYS = pd.bdate_range("2022-01-03", periods=640, name="Date")
MONTHS = pd.date_range(end="2025-12-31", periods=72, freq="ME", name="Date")


def steady(dates, size, seed=0):
    return pd.Series(
        size * np.random.default_rng(seed).uniform(-0.6, 1.6, len(dates)), dates, name="Fund"
    ).round(6)


def desk(exceptions=(), days=DAYS, column="VaR 99"):
    profits = np.random.default_rng(1).uniform(-90, 90, len(days)).round()
    profits[list(exceptions)] = -150
    return pd.DataFrame({"PnL": profits, column: 100.0}, days)


@pytest.fixture
def night(cli, tmp_path):
    """Imports a table, scans as of its last date or another, and gives what was found."""

    def run(table, *flags, as_of=None):
        table.to_csv(tmp_path / "Fund.csv")
        cli("import", "Fund.csv", "--quiet", *flags)
        return cli("scan", "--no-report", "--json", "--as-of", as_of or table.index[-1].date()).json

    return run


def row(cli, symbol="Fund"):
    return cli("status", symbol, "--json").json["series"][0]


def verdict(cli, symbol="Fund"):
    return cli("export", "verdicts", symbol, "--json").json["verdicts"][0]


def test_the_periods_that_serve_as_a_baseline_count_in_every_figure(cli, night, tmp_path):
    returns = steady(MONTHS, 0.015)
    returns.iloc[[0, 2, 9]] = -0.5, -0.4, -0.35
    flags = ("--kind", "returns", "--since", "2020-01-01", "--target", "8%")
    night(returns[:6], *flags)
    assert (row(cli)["standing"], verdict(cli)["total"]) == (
        "act",
        pytest.approx((1 + returns[:6]).prod() - 1),
    )
    night(returns)
    growth, years = (1 + returns).prod(), (MONTHS[-1] - pd.Timestamp("2019-12-31")).days / 365.25
    replayed = backtest(returns, Settings(target=0.08), kind="returns", since="2020-01-01")
    for found in (verdict(cli), row(cli)["target"], replayed.as_json()["target"]):
        assert [found["total"], found["realised"]] == pytest.approx([growth - 1, growth ** (1 / years) - 1])
        assert (found["since"], found["verdict"]) == ("2019-12-31", "behind")
    assert (row(cli)["standing"], row(cli)["target"]["charted_after"]) == ("act", "2020-12-31")


def test_the_picture_of_a_promise_begins_at_the_start():
    from fin_monitor.report.timelines import Story, main_panels

    returns = steady(MONTHS, 0.015).mask(MONTHS[0] == MONTHS, -0.3)
    result = backtest(returns, Settings(target=0.08), kind="returns", since="2020-01-01")
    assert main_panels(Story.of(result))[0].lines[-1].y == pytest.approx(
        [100, *(100 * (1 + returns).cumprod())]
    )


def test_zeros_before_the_first_trade_are_no_baseline():
    returns = steady(DAYS, 0.004)
    late, settings = returns.mask(returns.index < DAYS[200], 0.0), Settings(target="baseline")
    padded, bare = (backtest(one, settings, kind="returns", since=DAYS[230]) for one in (late, returns[200:]))
    assert padded.designs[0].baseline_start == DAYS[200].date()
    assert (padded.designs[0].sigma, padded.since) == (bare.designs[0].sigma, bare.since)
    assert padded.target.promised == pytest.approx(bare.target.promised, rel=0.05)


def test_a_month_is_due_once_its_file_has_it_or_ten_days_after_its_end(cli, night, tmp_path):
    table = pd.DataFrame({"Fund": steady(MONTHS, 0.015), "Late": steady(MONTHS, 0.015, 1)})
    night(table[:-3], "--kind", "returns", "--since", "2023-01-01", "--target", "2%")
    assert night(table[:-3], as_of="2025-11-10")["news"] == []
    assert {row(cli, name)["standing"] for name in table} == {"fine"}
    assert len(night(table[:-3], as_of="2025-11-11")["news"]) == 2
    night(table[:-2])
    # The next file has no column for it at all.
    assert night(table[["Fund"]][:-1])["news"] == [
        "Late: It has no figures after 2025-10-31, though later ones are due."
    ]
    assert [row(cli, name)["standing"] for name in table] == ["fine", "unknown"]
    assert verdict(cli, "Late")["changes"].endswith("to 2025-10-31 only.")
    assert "delivered" not in verdict(cli, "Late")["sentence"]
    assert night(table)["news"] == ["Late: No longer holds: late."]


def test_a_record_that_begins_long_after_its_start_is_unknown_until_that_is_acknowledged(cli, night):
    night(steady(MONTHS, 0.015), "--kind", "returns", "--since", "2018-01-01", "--target", "2%")
    assert row(cli)["standing"] == "unknown"
    assert "Fund (values missing)" in cli("ack", "Fund").out
    assert row(cli)["standing"] == "fine"


def test_data_and_terms_that_are_not_scanned_yet_are_unknown(cli, tmp_path):
    returns = steady(pd.bdate_range(end=date.today(), periods=200, name="Date"), 0.004)
    for part, change in (
        (returns[:-1], ("add", "Fund", "--max-drawdown", "9%")),
        (returns, ("add", "Fund", "--target", "3%")),
    ):
        part.to_csv(tmp_path / "Fund.csv")
        for command in (
            (
                "import",
                "Fund.csv",
                "--kind",
                "returns",
                "--target",
                "2%",
                "--since",
                returns.index[70].date(),
            ),
            change,
        ):
            cli(*command)
            assert row(cli)["standing"] != "fine"
            cli("scan", "--no-report")
            assert row(cli)["standing"] == "fine"


@pytest.mark.parametrize("overlap", [0, 2, 30])
@pytest.mark.parametrize("first_day", [50_000, 50_400])
def test_new_money_does_not_undo_ruin(cli, night, overlap, first_day):
    values = [
        *(1e5 * (1 + steady(DAYS[:100], 0.004)).cumprod()).round(2),
        70_000,
        45_000,
        *[0] * 6,
        first_day,
        51_000,
    ]
    account = pd.DataFrame({"Equity": values, "Deposits": [0] * 108 + [50_000, 0]}, DAYS[:110])
    night(
        account[["Equity"]][:108],
        "--symbol",
        "Fund",
        "--since",
        DAYS[70].date(),
        "--target",
        "5%",
        "--max-drawdown",
        "25%",
    )
    alarms = cli("alarms", "--json").json["alarms"]
    night(account[108 - overlap :], "--symbol", "Fund")
    assert (cli("alarms", "--json").json["alarms"], alarms[-1]["chart"]) == (alarms, "ruin")
    assert verdict(cli)["sentence"].startswith(f"Everything was lost on {DAYS[102].date()}")
    assert "back within" not in verdict(cli)["sentence"]
    assert row(cli)["standing"] == "act"


def test_a_limit_that_is_passed_when_it_is_given_is_news_and_is_the_one_drawdown_shown(cli, night, tmp_path):
    returns = steady(MONTHS, 0.015)
    returns.iloc[[20, 70]] = -0.6, -0.2
    returns.to_csv(tmp_path / "Fund.csv")
    cli("import", "Fund.csv", "--kind", "returns", "--model", "independent")
    cli("scan", "--no-report", "--since", "2024-01-01", "--as-of", "2025-12-31")
    cli("add", "Fund", "--max-drawdown", "10%")
    value = (1 + returns["2024":]).cumprod()
    fall = 1 - value.iloc[-1] / value.max()
    said = cli("scan", "--quiet", "--fail-on-alarm", "--as-of", "2025-12-31", status=4).out
    assert f"passed its drawdown limit of 10% on 2025-11-30, and is {fall:.0%} below its peak" in said
    assert cli("scan", "--quiet", "--as-of", "2025-12-31").out == ""
    (page,) = (tmp_path / "reports/series").iterdir()
    assert f"Drawdown −{fall:.0%}" in text(read(page).select_one(".tiles"))
    assert (
        f"{-row(cli)['drawdown']:.0%}"
        not in text(read(page).select_one(".tiles")) + cli("status", "Fund").out
    )


def test_hovering_at_a_limit_is_one_alarm_a_month_at_most(night):
    returns = steady(DAYS[:200], 0.004)
    returns.iloc[100:110] = [-0.11, *[0.05, -0.05] * 4, 0.06]
    settings = Settings(target=0.02, max_drawdown=0.1)
    result = backtest(returns, settings, kind="returns", since=DAYS[70])
    end = 100 + result.designs[0].year // 12
    alarms = [(one.date, one.end_date) for one in result.alarms if one.kind == "drawdown"]
    assert alarms == [(DAYS[100].date(), DAYS[end].date())]
    flags = ("--kind", "returns", "--since", DAYS[70].date(), "--target", "2%", "--max-drawdown", "10%")
    nights = [night(returns[:stop], *flags) for stop in (101, 102, 103, 106, end, end + 1)]
    ended = [any("(drawdown limit) ended" in line for line in one["news"]) for one in nights]
    assert ended == [False] * 5 + [True]


def test_a_decision_holds_for_a_year_unless_it_gets_worse(cli, night):
    returns = pd.Series(np.tile([0.004, -0.004], 36), MONTHS, name="Fund") + steady(MONTHS, 0.001) / 9
    returns.iloc[[40, 58]] = -0.12, -0.08
    night(
        returns[:42],
        "--kind",
        "returns",
        "--since",
        "2023-04-01",
        "--max-drawdown",
        "10%",
        "--model",
        "independent",
        "--k",
        3,
        "--window",
        18,
    )
    assert row(cli)["standing"] == "act"
    cli("ack", "Fund", "--note", "Retain", "--by", "IC")
    assert row(cli)["decision"] == {"date": str(date.today()), "by": "IC", "note": "Retain"}
    assert verdict(cli)["sentence"].endswith(f"Decided on {date.today()} by IC: Retain.")
    night(returns[:54])
    assert row(cli)["standing"] == "decided"
    (lapsed,) = night(returns[:55])["news"]
    assert f"a year has passed since the decision of {date.today()} (in a replay of 2023-06-30)" in lapsed
    assert (row(cli)["standing"], row(cli)["findings"][0]["new"], row(cli)["decision"]) == (
        "act",
        False,
        None,
    )
    cli("ack", "Fund")
    assert night(returns[:58])["news"] == []
    assert row(cli)["standing"] == "decided"
    assert any("worse since the decision" in line for line in night(returns[:59])["news"])
    returns.iloc[59] = 0.07
    night(returns[:60])
    assert row(cli)["standing"] == "act"
    assert (
        cli("export", "verdicts", "--json", "--as-of", "2023-12-31").json["verdicts"][0]["standing"]
        == "decided"
    )


def test_much_worse_quotes_what_became_worse(night):
    returns = steady(MONTHS, 0.002) - 0.001
    returns.iloc[30], returns.iloc[31:] = -0.09, returns.iloc[31:] + 0.002
    night(returns[:31], "--kind", "returns", "--since", "2022-01-01", "--target", "12%")
    (worse,) = [line for line in night(returns[:55])["news"] if ": now " in line]
    before, now = (float(part.split("%")[0].split()[-1]) for part in reversed(worse.split(". On ")))
    assert worse.count("short of its promise") == 2
    assert now > before + 10


def test_a_red_zone_needs_a_decision_and_a_further_exception_another(cli, night, webhook, monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", webhook.url)
    table = desk([*range(320, 500, 20), 500, 503])
    night(table[:500], "--var", "VaR 99")
    cli("ack", "--all")
    told = night(table[:501])["news"]
    assert f"Fund, {DAYS[500].date()}: Its loss of 150 was 1.5 times its VaR of 100." in told
    assert "fin-monitor - Fund: VaR red" in webhook.messages[-1]
    assert (row(cli)["standing"], row(cli)["findings"][0]["since"]) == ("act", str(DAYS[500].date()))
    cli("ack", "Fund")
    assert night(table[:503])["news"] == []
    assert row(cli)["standing"] == "decided"
    night(table[:504])
    assert row(cli)["standing"] == "act"


def test_zones_of_our_own_are_called_so_and_their_flicker_is_not_told(night):
    table = desk([1, 3, 10], DAYS[:30])
    told = [line for stop in range(2, 14) for line in night(table[:stop], "--var", "VaR 99")["news"]]
    zones = [line for line in told if " zone, " in line]
    assert [line.split(" zone, ")[0].split()[-1] for line in zones] in (["red"], ["amber", "red"])
    assert all("our own" in line for line in zones)
    assert sum("times its VaR" in line for line in told) == 3


def test_a_regulator_takes_a_day_without_a_forecast_as_an_exception():
    table = desk([100, 500, 600])
    table.iloc[[200, 450, 451, 620], 1] = np.nan
    found, last = backtest(table["PnL"], kind="pnl", var=table["VaR 99"]).var, table[-250:]
    assert found["regulators_count"] == (~(-last["PnL"] <= last["VaR 99"])).sum() == 5
    assert [found[key] for key in ("last_250", "zone", "regulators_zone", "own_zones")] == [
        2,
        "green",
        "amber",
        False,
    ]


def test_an_episode_never_becomes_less_rare(tmp_path):
    monitor = Monitor(tmp_path)
    monitor.import_data(desk([245, 248, 255, 256, 258]), symbol="A", var="VaR 99", kind="pnl")
    rarities = []
    # Its shortest count comes to rest, and then a refit falls due.
    for day in DAYS[[258, 260, 266, 300]]:
        monitor.scan(as_of=day, report=False)
        rarities.append(monitor.status().loc["A", "once_in_years"])
    assert rarities == sorted(rarities)


def test_half_lost_is_watched_until_it_is_made_good(cli, night):
    returns = steady(MONTHS[-24:], 0.1) - 0.05
    returns.iloc[:4] = -0.4, -0.4, 0.5, 0.2
    flags = ("--kind", "returns", "--since", "2024-01-01", "--target", "8%")
    (told,) = (line for line in night(returns[:4], *flags)["news"] if "since its start" in line)
    assert "down 35% in 4 months since its start, and was down 64% on 2024-02-29" in told
    assert row(cli)["standing"] == "watch"
    returns.iloc[4] = 0.6
    assert night(returns[:5])["news"] == ["Fund: No longer holds: half lost, partly made good."]


def test_a_scan_leaves_nothing_unscanned_when_cash_comes_with_each_quarter(cli, night):
    table = pd.DataFrame({"Fund": steady(MONTHS, 0.015), "Bills": steady(MONTHS, 0.0002, 1) + 0.001})
    night(
        table[:-12], "--kind", "returns", "--cash", "Bills", "--since", "2022-01-01", "--target-sharpe", "0.5"
    )
    for stop in (-9, -6, -3, None):
        night(table[:stop])
        assert row(cli)["standing"] == "fine"


def test_a_flat_month_before_a_late_benchmark_is_not_frozen(cli, night):
    table = pd.DataFrame({"Fund": steady(MONTHS, 0.015), "Index": steady(MONTHS, 0.005, 1)})
    table.iloc[-2, 0], table.iloc[-1, 1] = 0.0, np.nan
    night(table, "--kind", "returns", "--benchmark", "Index", "--since", "2023-01-01", as_of="2026-01-15")
    assert [one["title"] for one in row(cli)["findings"] if one["grade"] == "unknown"] == ["benchmark late"]
    assert "against Index: " not in cli("status").out.split("Fund")[1].splitlines()[0]


def test_one_decision_on_several_findings_ends_once(cli, night):
    returns = steady(DAYS, 0.004)
    returns.iloc[[600, 605]] = -0.12, -0.2
    flags = ("--kind", "returns", "--with", "losses", "--max-drawdown", "10%", "--since", "2024-01-01")
    night(returns[:602], *flags)
    cli("ack", "Fund")
    told = [night(returns[:stop])["news"] for stop in (606, 607, 608)]
    assert [sum("It needs another" in line for line in news) for news in told] == [1, 0, 0]


def test_the_regulators_zone_is_news_when_missing_forecasts_make_it_graver(cli, night):
    table = desk(range(420, 500, 10))
    night(table[:600], "--var", "VaR 99")
    table.iloc[[601, 602], 1] = np.nan
    assert sum("counts 10 in 250, which is red" in line for line in night(table[:605])["news"]) == 1
    assert "red as a regulator counts" in [one["title"] for one in row(cli)["findings"]]


def test_a_red_zone_on_a_few_forecasts_is_to_be_watched(cli, night):
    night(desk([1, 2], DAYS[:4]), "--var", "VaR 99")
    assert (row(cli)["var"]["zone"], row(cli)["standing"]) == ("red", "watch")
