"""A VaR's exceptions, zones and tests, against pandas and arch; and the conventions that people trip on."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from arch.univariate import backtest as theirs
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor import InputError, Monitor, Settings, backtest
from fin_monitor.questions.var import regulator
from fin_monitor.questions.var.forecasts import named_level, read_level

RETURNS = sp500.load()["Adj Close"].pct_change().dropna().rename("return")
DAYS = pd.bdate_range("2020-01-01", periods=700, name="date")


def historical(level=0.99):
    return -RETURNS.rolling(250).quantile(1 - level).shift()


def desk(exceptions=(), days=DAYS):
    """Its VaR is 100, and only the days given lose more."""
    profits = np.random.default_rng(1).uniform(-90, 90, len(days)).round()
    profits[list(exceptions)] = -150
    return pd.DataFrame({"pnl": profits, "VaR": 100.0}, days)


def run(frame, **options):
    return backtest(frame["pnl"], kind="pnl", var=frame["VaR"], **options)


def slow_alarms(exceptions, charts):
    """An episode opens when a count passes its limit, and ends when all that did are back at their mean or one."""
    alarms, signalled = [], set()
    for day in range(len(exceptions)):
        counts = {one: sum(exceptions[max(0, day + 1 - one.window) : day + 1]) for one in charts}
        if (passing := {one for one in charts if counts[one] > one.upper}) and not signalled:
            alarms.append(day)
        signalled = {one for one in signalled | passing if counts[one] > max(one.window * one.p0, 1)}
    return alarms


def test_the_zones_of_basel():
    zones = [regulator.zone_of(count, 250, 0.01) for count in range(12)]
    assert zones == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2


@settings(max_examples=30)
@given(st.integers(2, 300), st.sampled_from([0.01, 0.025, 0.05]), st.floats(0, 0.15), st.integers(0, 99))
def test_zones_and_tests_are_those_of_arch(size, p0, rate, seed):
    exceptions = np.random.default_rng(seed).random(size) < rate
    returns, var, count = -2.0 * exceptions, np.ones(size), int(exceptions.sum())
    zone = theirs.traffic_light(returns, var, p0, size).zone.replace("yellow", "amber")
    assert regulator.zone_of(count, size, p0) == zone
    assert regulator.kupiec(count, size, p0) == pytest.approx(
        theirs.kupiec_pof(returns, var, p0).stat, abs=1e-9
    )
    assert regulator.independence(exceptions) == pytest.approx(
        theirs.christoffersen_independence(returns, var).stat, abs=1e-9
    )


def test_the_figures_of_mathworks_example():
    assert regulator.kupiec(57, 1043, 0.05) == pytest.approx(0.46147, abs=5e-6)
    exceptions = np.array([0] * 933 + [1, 1, 0] * 4 + [1, 0] * 49, bool)
    assert np.bincount(2 * exceptions[:-1] + exceptions[1:]).tolist() == [932, 53, 53, 4]
    assert regulator.independence(exceptions) == pytest.approx(0.25866, abs=5e-6)


@pytest.mark.parametrize(("level", "scale"), [(0.99, 1), (0.975, 1), (0.95, 1), (0.99, 4)])
def test_real_data_gives_the_figures_of_arch_and_the_alarms_of_a_slow_count(level, scale):
    var = scale * historical(level).dropna()
    result, returns, p0 = (
        backtest(RETURNS, kind="returns", var=var, var_level=level),
        RETURNS[var.index],
        round(1 - level, 3),
    )
    exceptions, light = theirs.var_exceptions(returns, var), theirs.traffic_light(returns, var, p0)
    assert exceptions.any() == (scale == 1)
    expected = {
        "level": level,
        "observations": len(var),
        "exceptions": exceptions.sum(),
        "expected": p0 * len(var),
        "last_250": light.exceptions,
        "zone": light.zone.replace("yellow", "amber"),
        "kupiec_p": theirs.kupiec_pof(returns, var, p0).pval,
        "independence_p": theirs.christoffersen_independence(returns, var).pval,
        "too_cautious": scale > 1,
    }
    assert {key: result.as_json()["var"][key] for key in expected} == pytest.approx(expected)
    assert [one["ratio"] for one in result.var["listed"]] == pytest.approx(
        (-returns / var)[exceptions].tolist()
    )
    assert len({design.charts for design in result.designs}) == 1
    days = var.index[slow_alarms(exceptions.tolist(), result.designs[0].charts)]
    assert [(one.date, one.kind) for one in result.alarms] == [(day, "var") for day in days.date]
    for alarm in result.alarms:
        part = exceptions[str(alarm.change_date) : str(alarm.date)]
        assert alarm.fact.startswith(f"{part.sum()} exceptions in {len(part)} days")
        assert alarm.return_since_change == pytest.approx((1 + returns[part.index]).prod() - 1)


def test_a_bunch_alarms_from_the_first_days_on():
    result = run(desk([0, 1, 2]))
    assert ([one.date for one in result.alarms], result.since) == ([DAYS[2].date()], DAYS[0].date())
    assert run(desk([0, 1, 2])[:3]).alarms[0].date == DAYS[2].date()


def test_a_correct_var_raises_the_false_alarms_that_are_stated():
    random, days = np.random.default_rng(2), pd.bdate_range("1900-01-01", periods=50_000)
    frames = (desk(np.flatnonzero(random.random(len(days)) < 0.05), days) for _ in range(3))
    results = [run(frame, settings=Settings(arl0=1000), var_level=0.95) for frame in frames]
    stated = sum(one.expected_false_alarms for one in results)
    assert sum(len(one.alarms) for one in results) == pytest.approx(stated, abs=3 * math.sqrt(stated))
    rate = run(desk()).designs[-1].performance
    assert -math.expm1(-rate.false_alarms_per_year * 252 / 261) == pytest.approx(
        0.05, abs=3 * rate.false_alarms_se
    )


@pytest.mark.parametrize("level", [0.99, "99%", 0.01, "1%", 99, "0.99"])
def test_a_level_may_be_written_in_any_way(level):
    assert read_level(level) == 0.99


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("VaR 97.5", 0.975),
        ("var975", 0.975),
        ("VaR_95", 0.95),
        ("1d VaR 5%", 0.05),
        ("VaR(0.99)", 0.99),
        ("VaR 90d", None),
        ("VaR 1995", None),
        ("VaR", None),
    ],
)
def test_a_column_may_name_its_level(name, level):
    assert named_level(name) == (level and max(level, 1 - level))


def test_sign_date_and_ties():
    frame = desk([50, 300]).assign(VaR=np.linspace(100, 140, len(DAYS)))
    frame.iloc[400, 0] = -frame["VaR"].iloc[400]
    plain = run(frame).var
    assert [one["date"] for one in plain["listed"]] == list(DAYS[[50, 300]].date)
    assert run(frame.assign(VaR=-frame["VaR"])).var == plain
    early = frame["VaR"].set_axis(DAYS - pd.offsets.BDay())
    assert backtest(frame["pnl"], kind="pnl", var=early, var_dated="before").var == plain | {
        "dated": "before"
    }


def test_a_price_that_falls_by_just_its_var_is_no_exception():
    closes = pd.Series(100 * np.cumprod(np.tile([1.013, 0.97, 1.02], 100)), DAYS[:300])
    assert backtest(closes, var=pd.Series(0.03, closes.index)).var["exceptions"] == 0
    assert backtest(closes, var=pd.Series(0.0299, closes.index)).var["exceptions"] == 100


def test_days_without_a_forecast_are_counted_and_not_judged():
    frame = desk([20, 21, 22])
    frame.iloc[:5, 1], frame.iloc[20:22, 1], frame.iloc[22, 1] = np.nan, np.nan, 0
    result = run(frame)
    assert [result.var[key] for key in ("observations", "missing", "exceptions")] == [692, 3, 0]
    assert "having no forecast: 3 days" in result.to_html()


@pytest.mark.parametrize("factor", [0.001, 0.01, 100, 1000])
@pytest.mark.parametrize("first", [0, 660])
def test_other_units_are_refused(factor, first):
    frame = desk()
    frame.iloc[first:, 1] *= factor
    with pytest.raises(InputError, match="VaR is in other units than the P&L"):
        run(frame)


@pytest.mark.parametrize(
    ("returns", "var", "flags"),
    [
        (lambda x: x, lambda x: x, []),
        (lambda x: 100 * x, lambda x: 100 * x, ["--kind", "percent-returns"]),
        (lambda x: (100 * x).map("{:.12f}%".format), lambda x: (-100 * x).map("{:.12f}%".format), []),
        (lambda x: x, lambda x: (100 * x).map("{:.12f}%".format), []),
        (np.log1p, lambda x: np.log1p(-x), ["--log-returns"]),
        (lambda x: -x, lambda x: x, ["--losses-positive"]),
    ],
)
def test_a_file_may_write_returns_and_var_in_any_form(cli, tmp_path, returns, var, flags):
    forecasts = historical().loc["2007":"2008"]
    own = RETURNS[forecasts.index]
    pd.DataFrame({"return": returns(own), "VaR": var(forecasts)})[::-1].to_csv(tmp_path / "a.csv")
    found = cli("backtest", "a.csv", "--var", "VaR", *flags, "--json", "--no-report").json["series"][0]["var"]
    assert [one["ratio"] for one in found["listed"]] == pytest.approx(
        (-own / forecasts).loc[lambda x: x > 1].tolist()
    )


def test_a_var_column_without_the_flag_is_no_series_and_gets_a_hint(cli, tmp_path):
    desk().rename(columns={"VaR": "VaR 99", "pnl": "Rates"}).assign(ES=120).to_csv(tmp_path / "a.csv")
    result = cli("import", "a.csv", "--kind", "pnl", "--json")
    assert len(result.json["series"]) == 1
    assert "--var 'VaR 99'" in result.err
    (only,) = backtest(desk(), Settings(model="independent"), kind="pnl", since=DAYS[-5]).values()
    assert 'var="VaR"' in only.warnings[0]


def test_a_ticker_called_var_is_a_series(cli, tmp_path):
    pd.DataFrame(
        {
            "VAR": 50 + desk()["pnl"].cumsum() / 900,
            "KO": 60 + desk()["pnl"] / 90,
            "ES": 70 - desk()["pnl"].cumsum() / 800,
        }
    ).to_csv(tmp_path / "a.csv")
    assert len(cli("import", "a.csv", "--json", "--kind", "prices").json["series"]) == 3


def test_nightly_scans_equal_a_backtest_also_after_a_forecast_is_restated(cli, tmp_path):
    desks = {"A": desk([100, 180, 190, 200, 205, 600]), "B": desk([400, 401, 403])}

    def night(first, last, *flags):
        table = pd.concat({name: one[first:last] for name, one in desks.items()}, names=["desk"])
        table.to_csv(tmp_path / "desks.csv")
        cli("import", "desks.csv", *flags)
        return cli("scan", "--no-report", "--as-of", DAYS[last - 1].date()).out

    def compare(last):
        rows = {row["symbol"]: row for row in cli("status", "--json").json["series"]}
        alarms = cli("alarms", "--json").json["alarms"]
        for name, frame in desks.items():
            expected = run(frame[:last]).as_json()
            assert rows[name]["var"] == expected["var"]
            keys = ("date", "end_date", "fact")
            logged = [[one[key] for key in keys] for one in alarms if one["symbol"] == name]
            assert logged == [[one[key] for key in keys] for one in expected["alarms"]]
        return len(alarms)

    night(0, 2, "--var", "VaR", "--kind", "pnl", "--symbol-column", "desk")
    said = [night(first, last) for first, last in ((2, 204), (204, 206), (206, 210), (210, 500), (500, 700))]
    assert compare(700) == 2
    assert ["amber zone" in one for one in said[1:3]] == [True, False]
    assert "A, 2021-11-30: Its 99% VaR is in the green zone" in said[3]
    desks["B"].iloc[401, 1], desks["A"].iloc[[601, 602], 1] = (
        200,
        1e-9 + abs(desks["A"]["pnl"].iloc[[601, 602]]),
    )
    assert "no longer holds" in night(395, 700)
    assert compare(700) == 1
    exported = pd.read_csv(io.StringIO(cli("export", "exceptions", "B").out))
    assert exported.values.tolist() == [["B", str(DAYS[day].date()), 150, 100, 1.5] for day in (400, 403)]
    cli("report", "--as-of", DAYS[206].date())
    page = BeautifulSoup((tmp_path / f"reports/{DAYS[206].date()}/series/A.html").read_text(), "html.parser")
    assert len(page.select("#var tbody tr")) == 5
    assert "Profit and loss against the 99% VaR" in page.get_text()


@pytest.mark.parametrize("how", ["blank", "zero", "no column"])
def test_a_var_that_stops_arriving_makes_the_series_stale(cli, tmp_path, how):
    frame = desk(days=pd.bdate_range(end=pd.Timestamp.today().normalize(), periods=100, name="date"))
    frame[:80].to_csv(tmp_path / "a.csv")
    cli("import", "a.csv", "--var", "VaR")
    later = frame[80:].assign(VaR=0 if how == "zero" else np.nan)
    (later.drop(columns="VaR") if how == "no column" else later).to_csv(tmp_path / "a.csv")
    cli("import", "a.csv")
    assert f"no value after {frame.index[79].date()}" in cli("scan", "--no-report").out
    row = cli("status", "--json").json["series"][0]
    assert (row["condition"], row["var"]["missing"]) == ("stale", 20)


def test_a_nightly_var_in_other_units_is_not_stored(tmp_path):
    monitor, frame = Monitor(tmp_path), desk([699])
    monitor.import_data(frame[:699], symbol="A", var="VaR", kind="pnl")
    with pytest.raises(InputError, match=f"On {DAYS[699].date()} the VaR is in other units"):
        monitor.import_data(frame["pnl"][699:], symbol="A", var=frame["VaR"][699:] / 1000, kind="pnl")
    assert len(monitor.export("returns")) == 699


def test_it_goes_with_the_other_questions_and_each_keeps_its_rate():
    frame, quick = desk([400, 401, 403]), {"model": "independent", "losses": True, "max_drawdown": 5000}
    alone = run(frame).designs[-1].performance.false_alarms_per_year
    for more, questions in (
        ({}, ("var", "losses", "drawdown")),
        ({"target_sharpe": 1}, ("shortfall", "var", "losses", "drawdown")),
    ):
        result = run(frame, settings=Settings(**quick, **more))
        design = result.designs[-1]
        assert design.questions == questions
        assert [one.date for one in result.alarms if one.kind == "var"] == [DAYS[403].date()]
        assert design.expected_false_alarms(261, "var") == pytest.approx(alone, rel=0.01)
        assert design.performance.parts["losses"].arl0 == pytest.approx(870, rel=0.2)
        assert "Loss ÷ VaR" in result.to_html()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--var", "Risk"], "there is no column"),
        (["--var", "VaR", "--var-level", "0.5"], "takes a level"),
        (["--var", "VaR", "--window", "50"], "leave --window out"),
        (["--var", "VaR", "--inject", "1"], "--inject plants"),
    ],
)
def test_what_cannot_be_done_is_explained(cli, tmp_path, flags, said):
    desk().to_csv(tmp_path / "a.csv")
    assert said in cli("backtest", "a.csv", *flags, status=2).err


def test_another_column_judges_the_whole_time_anew(cli, tmp_path):
    frame = desk([400, 401, 403]).rename(columns={"VaR": "VaR 99"}).assign(**{"VaR_0.05": 82})
    frame.to_csv(tmp_path / "a.csv")
    for column, level in (("VaR_0.05", 0.95), ("VaR 99", 0.99)):
        cli("import", "a.csv", "--var", column)
        cli("scan", "--no-report")
        expected = backtest(frame["pnl"], kind="pnl", var=frame[column], var_level=level).as_json()
        assert cli("status", "--json").json["series"][0]["var"] == expected["var"]
        assert [one["fact"] for one in cli("alarms", "--json").json["alarms"]] == [
            one["fact"] for one in expected["alarms"]
        ]


def test_weekends_of_zero_and_missing_prices_change_no_count():
    frame = desk([50, 300, 600])
    calendar = frame.asfreq("D").fillna({"pnl": 0}).ffill()
    assert run(calendar).var == run(frame).var
    closes = pd.Series(100 * np.cumprod(np.tile([1.02, 0.98, 0.98, 1.02, 1.001], 60)), DAYS[:300])
    assert backtest(closes.drop(DAYS[6:300:5]), var=pd.Series(0.03, closes.index)).var["exceptions"] == 0


def test_a_nights_row_goes_to_its_desk_and_a_large_loss_without_a_forecast_is_news(cli, tmp_path):
    table = pd.concat({"A": desk()[:100], "B": desk()[:100]}, names=["Desk"])
    table.to_csv(tmp_path / "a.csv")
    cli("import", "a.csv", "--var", "VaR")
    assert not cli("scan", "-q", "--no-report", "--as-of", DAYS[99].date()).out
    (tmp_path / "night.csv").write_text(f"Desk,date,pnl,VaR\nB,{DAYS[100].date()},-250,\n")
    assert [one["symbol"] for one in cli("import", "night.csv", "--json").json["series"]] == ["B"]
    said = [cli("scan", "-q", "--no-report", "--as-of", DAYS[100].date()).out for _ in range(2)]
    assert ["lost more than its last VaR" in one for one in said] == [True, False]


@pytest.mark.parametrize(
    ("heading", "scale"), [("VaR 99 (%)", 100), ("VaR 99% (bp)", 10_000), ("VaR 99 %", 1)]
)
def test_a_heading_may_give_the_unit(cli, tmp_path, heading, scale):
    forecasts = historical().loc["2008"]
    pd.DataFrame({"return": RETURNS["2008":"2008"], heading: scale * forecasts}).to_csv(tmp_path / "a.csv")
    found = cli("backtest", "a.csv", "--var", heading, "--json", "--no-report").json["series"][0]["var"]
    assert found["exceptions"] == (-RETURNS["2008":"2008"] > forecasts).sum()


def test_a_new_desk_is_tested_like_the_others_and_a_jump_of_the_var_is_news(cli, tmp_path):
    desks = pd.read_csv(Path(__file__).parents[2] / "examples/desks.csv").rename(columns={"VaR 99": "Risk"})
    desks.query("Date < '2006-07'").to_csv(tmp_path / "d.csv", index=False)
    cli("import", "d.csv", "--var", "Risk", "--var-level", "0.975")
    cli("scan", "--as-of", "2006-06-30", "--no-report")
    later = desks.query("'2006-07' < Date < '2006-07-15'")
    new = later.query("Desk == 'Energy'").assign(Desk="Gas")
    pd.concat([later.assign(Risk=10 * later["Risk"]), new]).to_csv(tmp_path / "d.csv", index=False)
    assert "New, and now watched: Gas." in cli("import", "d.csv", "--quiet").err
    night = ("scan", "--quiet", "--no-report", "--as-of")
    assert (
        cli(*night, "2006-07-10").out.count("on 2006-07-05. Check the file's units")
        == desks["Desk"].nunique()
    )
    assert "units" not in cli(*night, "2006-07-14").out
    found = {row["symbol"]: row["var"] for row in cli("status", "--json").json["series"]}
    assert (found["Gas"]["level"], found["Gas"]["observations"]) == (0.975, len(new))
