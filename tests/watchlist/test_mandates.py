"""From a table of mandates to the committee's page, against backtests and pandas."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest
from arch.data import nasdaq
from bs4 import BeautifulSoup

from fin_monitor import InputError, Monitor, Settings, backtest, read_file
from fin_monitor.report.files import page_name
from fin_monitor.setting import Amount
from fin_monitor.sources.spacing import find_holes
from fin_monitor.watchlist.mandate_tables import read_mandates
from tests.support import run_command

EXAMPLES = Path(__file__).parents[2] / "examples"
RETURNS = pd.read_csv(EXAMPLES / "managers.csv", index_col=0, parse_dates=True).map(
    lambda cell: float(cell[:-1]) / 100
)
TABLE = pd.read_csv(EXAMPLES / "mandates.csv")
SMALL = """\
symbol,group,since,benchmark,target,max drawdown
Deep Value,Equity,2017-01-01,Market,3%,5%
Energy,Real assets,2017-01-01,,8%,10%
Cautious,Real assets,2017-01-01,,3%,
"""


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """The two commands."""
    home = tmp_path_factory.mktemp("office")
    for command in (
        ("import", EXAMPLES / "managers.csv", "--mandates", EXAMPLES / "mandates.csv"),
        ("scan",),
    ):
        assert run_command("--home", home, *command).status == 0
    return home


@pytest.fixture
def give(cli, tmp_path):
    RETURNS.loc["2012":, ["Deep Value", "Energy", "Cautious", "Market", "T-bills"]].to_csv(tmp_path / "r.csv")

    def run(table=SMALL, *more, status=0):
        (tmp_path / "m.csv").write_text(table)
        return cli("import", "r.csv", "--mandates", "m.csv", *more, status=status)

    return run


def rows(cli, *more):
    return {row["symbol"]: row for row in cli("status", "--json", *more).json["series"]}


def like(verdict):
    return {
        name: pytest.approx(value) if isinstance(value, float) else value for name, value in verdict.items()
    }


def page(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def test_twenty_managers_have_the_figures_of_pandas_and_of_a_backtest(office, cli):
    verdicts = pd.read_csv(io.StringIO(cli("--home", office, "export", "verdicts").out), index_col="symbol")
    assert (len(verdicts), verdicts["group"].nunique()) == (20, 4)
    for row in TABLE.itertuples():
        own, found, beta = 1 + RETURNS[row.Symbol], verdicts.loc[row.Symbol], row.Beta
        mix = (
            RETURNS["Market"] if pd.isna(beta) else beta * RETURNS["Market"] + (1 - beta) * RETURNS["T-bills"]
        )
        held = own / (1 + mix) if pd.notna(row.Benchmark) else own
        judged = held / (1 + RETURNS["T-bills"]) if str(row.Target).startswith("cash") else held
        part, start = judged[row.Since :], pd.Timestamp(row.Since) - pd.Timedelta(days=1)
        value = held[row.Since :].cumprod()
        falls = value / value.cummax().clip(lower=1) - 1
        expected = {
            "realised": part.prod() ** (365.25 / (part.index[-1] - start).days) - 1,
            **{f"return_{n}y": judged[-12 * n :].prod() ** (1 / n) - 1 for n in (1, 3, 5)},
            "drawdown_since_start": falls.iloc[-1],
            "worst_drawdown": falls.min(),
            "return_since_then": judged["2018-10":].prod() - 1,
        }
        assert found[list(expected)].to_dict() == pytest.approx(expected, abs=1e-9), row.Symbol
        assert (found["group"], found["since"], found["changes_since"]) == (
            row.Group,
            str(start.date()),
            "2018-09-30",
        )

    names = [
        one.contents[0].get_text().strip()
        for one in page(office / "reports/committee.html").select(".committee tbody th")
    ]
    assert names == list(verdicts.index)
    assert names[0] == "Deep Value"
    assert len(page(office / "reports/index.html").select("#watchlist h2")) == 4

    some = TABLE[TABLE["Since"] >= "2012"]
    some.to_csv("some.csv", index=False)
    replayed = cli(
        "backtest", EXAMPLES / "managers.csv", "--mandates", "some.csv", "--json", "--no-report"
    ).json["series"]
    from_python = backtest(read_file(EXAMPLES / "managers.csv"), mandates=some.set_index("Symbol"))
    stored = {row["symbol"]: row for row in cli("--home", office, "status", "--json").json["series"]}
    alarms = cli("--home", office, "alarms", "--json").json["alarms"]
    assert [one["symbol"] for one in replayed] == list(from_python) == list(some["Symbol"])
    for one in replayed:
        for other in (stored[one["symbol"]], json.loads(from_python[one["symbol"]].to_json())):
            assert (other["target"], other["group"]) == (like(one["target"]), one["group"])
        assert [alarm["date"] for alarm in one["alarms"]] == [
            alarm["date"] for alarm in alarms if alarm["symbol"] == one["symbol"]
        ]


def test_the_table_again_changes_what_differs_and_says_so(give, cli):
    assert "3 mandates in 2 groups: 3 new" in give().out
    cli("scan", "--no-report")
    before = rows(cli)
    assert list(before) == ["Cautious", "Deep Value", "Energy"]
    assert "nothing has changed" in give(SMALL.replace("3%", "0.03")).out
    assert not give(SMALL, "--quiet").out
    changed = SMALL.replace("Market,3%,5%", ",4%,").replace("Energy,Real assets,2017", "Energy,Equity,2016")
    said = give(changed).out
    assert (
        "Deep Value: benchmark changed from Market to none; max drawdown changed from 5% to none; "
        "target changed from 3% to 4%."
    ) in said
    assert (
        "Energy: group changed from Real assets to Equity; start changed from 2017-01-01 to 2016-01-01."
        in said
    )
    cli("scan", "--no-report")
    after = rows(cli)
    assert after["Cautious"] == before["Cautious"]
    for one in cli("backtest", "r.csv", "--mandates", "m.csv", "--json", "--no-report").json["series"]:
        assert after[one["symbol"]]["target"] == like(one["target"])
        logged = cli("alarms", one["symbol"], "--json").json["alarms"]
        assert [alarm["fact"] for alarm in logged] == [alarm["fact"] for alarm in one["alarms"]]


BAD = """\
symbol,since,benchmark,beta,target,target sharpe,max drawdwon
Deep Value,last year,Markt,,3,,
Energy,2017-01-01,,0.5,,,
Energy,2062-01-01,,,3%,1,
Cautious,2017-01-01,,,cash+4%,,
Cautios,2017-01-01,,,lots,,
"""


@pytest.mark.parametrize("command", ["import", "backtest"])
def test_all_mistakes_are_listed_by_row_and_nothing_is_stored(give, cli, command):
    said = give(BAD, status=2).err
    if command == "backtest":
        said = cli("backtest", "r.csv", "--mandates", "m.csv", status=2).err
    expected = [
        ("row 1", 'did you mean "max drawdown"'),
        *(("row 2", part) for part in ("last year", "did you mean Market")),
        ("row 3", '"beta" is a multiple'),
        *(("row 4", part) for part in ("in row 3 already", "more than a year ahead", "two ways")),
        ("row 5", "needs --cash"),
        *(("row 6", part) for part in ("did you mean Cautious", "'lots'")),
    ]
    assert [
        pair for pair in expected if not any(all(part in line for part in pair) for line in said.splitlines())
    ] == []
    assert cli("export", "returns").out == "symbol,date,return,status\n"


@pytest.mark.parametrize(
    "text",
    [
        "Mandates 2024;;;\n\nManager;Start date;Target (% p.a.);Max. Drawdown;Notes\nA;13.02.2020;3,5;-20 %;hi\n",
        "\ufeffTicker\tInception\tTarget return\tMaxDrawdown\r\nA\tFeb 13, 2020\t3.5% p.a.\t0.2\r\n\t\t\t\r\n",
        'SYMBOL,SINCE,TARGET,MAX_DRAWDOWN,FLOOR\nA,2/13/20,"0.035",20%,n/a\n',
        None,
    ],
)
def test_any_spreadsheet_will_do(tmp_path, text):
    path = tmp_path / ("m.csv" if text else "m.xlsx")
    if text:
        path.write_bytes(text.encode())
    else:
        cells = {
            "Fund": ["A"],
            "since": [pd.Timestamp("2020-02-13")],
            "target": [0.035],
            "max drawdown": [0.2],
        }
        pd.DataFrame(cells).to_excel(path, index=False, startrow=2, startcol=1)
    (row,) = read_mandates(path).rows
    amounts = {name: abs(Amount.of(value).number) for name, value in row.said.flags.given.items()}
    assert (row.symbol, str(row.said.since), row.mistakes) == ("A", "2020-02-13", ())
    assert amounts == {"target": 0.035, "max_drawdown": 0.2}


def test_a_date_that_could_be_either_is_a_mistake():
    with pytest.raises(InputError, match="day or its month first"):
        backtest(
            RETURNS, kind="returns", mandates=pd.DataFrame({"symbol": ["Energy"], "since": ["03/04/2017"]})
        )


def test_the_same_keys_work_in_the_configuration(give, cli, tmp_path):
    own = '[series."Deep Value"]\ngroup = "Equity"\nsince = 2017-01-01\nbenchmark = "Market"\ntarget = "3%"\n'
    (tmp_path / "fin-monitor.toml").write_text(own)
    RETURNS.loc["2012":, ["Deep Value", "Market"]].to_csv(tmp_path / "r.csv")
    cli("import", "r.csv")
    for text in (own, own.replace("2017", "2016").replace('group = "Equity"', "beta = 0.9")):
        (tmp_path / "fin-monitor.toml").write_text(text)
        cli("scan", "--no-report")
        (found,), (expected,) = (
            rows(cli).values(),
            cli("backtest", "r.csv", "--json", "--no-report").json["series"],
        )
        assert (found["target"], found["group"], found["benchmark"]) == (
            like(expected["target"]),
            expected["group"],
            "Market",
        )


def test_add_takes_a_table_of_yahoo_symbols_and_import_a_start(tmp_path):
    monitor = Monitor(tmp_path)
    table = pd.DataFrame({"symbol": ["AAPL", "MSFT"], "group": "Tech", "benchmark": ["SPY", None]})
    assert monitor.add(mandates=table) == ["AAPL", "MSFT"]
    monitor.import_data(RETURNS["Energy"], kind="returns", since="2018-01-01", group="Oil", target="5%")
    assert not monitor.scan(fetch=False, report=False, since="2018-06-01", as_of="2018-11-30").failures
    assert monitor.status(group="tech")["benchmark"].fillna("").to_dict() == {"AAPL": "SPY", "MSFT": ""}
    assert monitor.export("verdicts", group="Oil")["since"].tolist() == [pd.Timestamp("2017-12-31")]


def test_a_group_can_be_named_in_each_command(give, cli, tmp_path):
    give()
    cli("scan", "--no-report")
    assert list(rows(cli, "--group", "real ASSETS")) == ["Cautious", "Energy"]
    assert {one["symbol"] for one in cli("alarms", "--group", "Equity", "--json").json["alarms"]} == {
        "Deep Value"
    }
    assert set(pd.read_csv(io.StringIO(cli("export", "returns", "--group", "Equity").out))["symbol"]) == {
        "Deep Value"
    }
    cli("ack", "--group", "Equity", "--note", "<b>On watch</b>")
    assert {one["symbol"] for one in cli("alarms", "--unacknowledged", "--json").json["alarms"]} == {"Energy"}
    cli("report", "--group", "Equity", "--since", "2017-03-31")
    (path,) = tmp_path.glob("reports/groups/*/committee.html")
    said = page(path).main.get_text()
    assert [
        "<b>On watch</b>" in said,
        "Since 31\xa0Mar\xa02017" in said,
        "Flagged on" in said,
        "Energy" in said,
    ] == [True] * 3 + [False]
    assert "the groups are Equity, Real assets" in cli("status", "--group", "Bonds", status=2).err


def test_a_removed_manager_is_in_the_reports_of_its_time_and_a_replay_is_not_stale(give, cli, tmp_path):
    give()
    cli("scan", "--as-of", "2018-07-31")
    assert not any(row["stale"] for row in rows(cli).values())
    assert not page(tmp_path / "reports/index.html").select(".badge.unknown")
    cli("remove", "Energy")
    give()
    cli("scan", "--as-of", "2018-09-30")
    assert "No longer watched: Energy" in page(tmp_path / "reports/committee.html").get_text()
    for day, is_there in (("2018-06-30", True), ("2018-07-31", True), ("2018-08-31", False)):
        cli("report", "--as-of", day)
        assert ("Energy" in page(tmp_path / "reports" / day / "index.html").get_text()) == is_there
    cli("status", "--check", status=3)
    cli("scan")
    assert all(row["stale"] for row in rows(cli).values())
    assert page(tmp_path / "reports/index.html").select(".badge.unknown")


def test_a_groups_addresses_get_its_news_alone(give, cli, tmp_path, webhook, smtp):
    (tmp_path / "fin-monitor.toml").write_text(
        f'[notify]\nurls = ["{smtp.url}"]\n[notify.groups]\nequity = ["{webhook.url}"]\n'
    )
    give()
    for _ in range(2):
        cli("scan", "--no-report")
    ((own,), (whole,)) = webhook.messages, smtp.messages
    assert [name in text for text in (own, whole) for name in ("Deep Value", "Energy")] == [
        True,
        False,
        True,
        True,
    ]
    assert cli("status", "--json").json["undelivered"] == 0


def test_the_heartbeat_tells_whether_silence_means_anything(give, cli, tmp_path, webhook):
    (tmp_path / "fin-monitor.toml").write_text(
        f'[notify]\nheartbeat = "http://127.0.0.1:{webhook.port}/secret?a=1"\n'
    )
    cli("scan", status=1)
    give()
    cli("scan", "--no-report", "--as-of", "2018-11-30")
    cli("scan", "--no-report")
    assert webhook.pings == ["/secret/fail?a=1", "/secret?a=1", "/secret/fail?a=1"]
    webhook.refusing = True
    said = cli("scan", "--quiet", "--no-report").err
    assert ("answered 503" in said, "secret" in said) == (True, False)


def test_a_scan_that_watches_nothing_is_not_ok_and_a_mistyped_year_does_not_stick(tmp_path):
    monitor = Monitor(tmp_path)
    monitor.import_data(RETURNS["Energy"][-5:], kind="returns")
    with pytest.raises(InputError, match="check the year"):
        monitor.scan(since="2062-01-01")
    assert not monitor.scan(as_of="2018-11-30", report=False).ok


def test_a_daily_series_against_a_monthly_benchmark_takes_a_monthly_baseline(tmp_path):
    monitor = Monitor(tmp_path)
    monitor.import_data(RETURNS["Market"], kind="returns")
    monitor.import_data(
        nasdaq.load()["Adj Close"], symbol="N", benchmark="Market", beta=1, baseline=60, target="1%"
    )
    monitor.remove("Market")
    monitor.scan(as_of="2018-11-30", report=False)
    assert monitor.export("designs")["baseline_size"].tolist() == [60]


def verdicts_of(cli):
    return {row["symbol"]: row for row in cli("export", "verdicts", "--json").json["verdicts"]}


def test_a_limit_holds_from_the_start_though_the_promise_needs_a_baseline(cli, tmp_path):
    young = RETURNS.loc["2008-06":"2010-12", ["Energy"]]
    young.to_csv(tmp_path / "Energy.csv")
    (tmp_path / "m.csv").write_text("symbol,since,target,max drawdown\nEnergy,2008-06-01,8%,20%\n")
    growth = (1 + young["Energy"]).cumprod()
    falls = growth / growth.cummax().clip(lower=1) - 1
    passed = str(falls.index[falls < -0.2][0].date())
    assert passed < "2009"
    cli("import", "Energy.csv", "--mandates", "m.csv")

    night = ("scan", "--quiet", "--fail-on-alarm", "--as-of")
    assert f"passed its drawdown limit of 20% on {passed}" in cli(*night, "2008-12-31", status=4).out
    assert cli(*night, "2009-01-31").out == ""
    assert verdicts_of(cli)["Energy"]["worst_drawdown"] == pytest.approx(falls[:"2009-01"].min())
    assert "Needs a decision" in page(tmp_path / "reports/committee.html").text
    assert (verdicts_of(cli)["Energy"]["promise"], verdicts_of(cli)["Energy"]["max_drawdown"]) == (
        "8% a year",
        0.2,
    )

    assert "looked for only after 2009-05-31" in cli("scan", "--as-of", "2009-08-31").err
    cli("scan")
    logged = cli("alarms", "--json").json["alarms"]
    (replayed,) = cli("backtest", "Energy.csv", "--mandates", "m.csv", "--json").json["series"]
    ends = [
        [(one["date"], one["kind"], one["end_date"]) for one in found]
        for found in (logged, replayed["alarms"])
    ]
    assert ends[0] == ends[1]
    assert ends[0][0][:2] == (passed, "drawdown")
    assert verdicts_of(cli)["Energy"]["worst_drawdown"] == pytest.approx(falls.min())
    assert verdicts_of(cli)["Energy"]["total"] == pytest.approx(growth.iloc[-1] - 1)


def test_a_limit_can_be_passed_on_the_first_day():
    returns = pd.concat([pd.Series([-0.3]), RETURNS["Cautious"][1:20]]).set_axis(RETURNS.index[:20])
    found = backtest(returns, Settings(target=0.03, max_drawdown=0.2), kind="returns", since="2002-01-01")
    assert (str(found.alarms[0].date), found.alarms[0].return_since_change) == (
        "2002-01-31",
        pytest.approx(-0.3),
    )


def test_missing_months_and_a_row_without_terms_are_not_in_order(cli, tmp_path):
    returns = RETURNS.loc["2012":, ["Cautious", "Balanced", "Income"]].copy()
    returns.loc["2017-03":"2017-05", "Cautious"] = None
    returns.to_csv(tmp_path / "r.csv")
    (tmp_path / "m.csv").write_text(
        "symbol,since,target\nCautious,2016,1%\nBalanced,2016,\nIncome,31.12.2016,1%\n"
    )
    assert (
        "lacks 3 values between 2017-02-28 and 2017-06-30"
        in cli("import", "r.csv", "--mandates", "m.csv").err
    )
    cli("scan", "--as-of", "2018-11-30")
    lede = " ".join(page(tmp_path / "reports/committee.html").select_one(".lede").text.split())
    assert lede == "Of 3 mandates: 1 cannot be judged (Cautious), 1 too early to say, 1 without a promise."
    # A start at a month's end leaves that month out.
    assert verdicts_of(cli)["Income"]["total"] == pytest.approx(
        (1 + returns.loc["2017":, "Income"]).prod() - 1
    )


@pytest.mark.parametrize(
    ("dates", "holes"),
    [
        (pd.date_range("2020", periods=30, freq="ME").delete([1, 9, 10, 28]), [(1, 1), (8, 2), (25, 1)]),
        (pd.date_range("2020", periods=30, freq="W-FRI").delete(9), [(9, 1)]),
        (
            pd.date_range("2020", periods=30, freq="ME").append(
                pd.date_range("2022-07", periods=9, freq="QE")
            ),
            [],
        ),
        (pd.date_range("2020", periods=30, freq="QE"), []),
        (pd.bdate_range("2020", periods=90).delete(range(20, 29)), []),
    ],
)
def test_a_missing_period_is_no_change_of_frequency(dates, holes):
    assert find_holes(dates.to_numpy("datetime64[D]")) == holes


def test_notes_and_new_terms_reach_the_committee(give, cli, tmp_path):
    give()
    cli("scan")
    for note in ("first", "PM left <b>"):
        assert "note is kept" in cli("ack", "Cautious", "--note", note, "--by", "Risk").out
    give(SMALL.replace(",,3%,", ",,3%,12%"))
    (tmp_path / "fin-monitor.toml").write_text('[series.Cautious]\ntarget = "25%"\n')
    assert "overrules target in fin-monitor.toml" in cli("scan").err
    found = verdicts_of(cli)["Cautious"]
    assert found["note"] == "PM left <b>"
    assert found["changes"].startswith("New terms: max drawdown changed from none to 12%.")
    assert [
        one.text for one in page(tmp_path / "reports/series" / page_name("Cautious")).select("#notes q")
    ] == ["PM left <b>", "first"]
    assert "name a .csv file" in cli("export", "verdicts", "-o", "v.xlsx", status=2).err


def test_a_row_may_name_a_series_by_its_file_or_its_column(cli, tmp_path):
    (tmp_path / "momo.csv").write_bytes((EXAMPLES / "account.csv").read_bytes())
    RETURNS["Cautious"].rename("Müller Santé").to_csv(tmp_path / "q2.csv")
    (tmp_path / "m.csv").write_text(
        "symbol,since,target\nMomo,2018,5%\nMüller Santé,2018,3%\n", encoding="utf-8"
    )
    files = ("momo.csv", "q2.csv")
    for file in files:
        assert "no such series" in cli("import", file, "--mandates", "m.csv", status=2).err
    cli("import", *files, "--mandates", "m.csv")
    assert "New" not in cli("import", *files, "--quiet").err
    assert set(rows(cli)) == {"Momo", "Müller Santé"}
    assert len(cli("backtest", *files, "--mandates", "m.csv", "--json").json["series"]) == 2


def test_a_quiet_import_tells_of_a_new_series_and_of_missed_nights(cli, tmp_path):
    days = pd.read_csv(EXAMPLES / "strategies.csv", index_col=0)["Trend"].rename("Return")
    for name, part in (("trend", days[:"2018-12-03"]), ("latest", days["2018-11-26":"2018-12-07"])):
        part.to_csv(tmp_path / f"{name}.csv")
        assert f"New, and now watched: {name}." in cli("import", f"{name}.csv", "--quiet").err
    # The market was closed on 5 December, which a file that overlaps shows.
    assert cli("import", "latest.csv", "--symbol", "trend", "--quiet").err == ""
    days["2018-12-12":].to_csv(tmp_path / "trend.csv")
    assert "trend: There is no value for 2018-12-10, 2018-12-11." in cli("import", "trend.csv", "--quiet").err


def test_addresses_of_a_misspelt_group_are_a_failure(give, cli, tmp_path):
    give()
    (tmp_path / "fin-monitor.toml").write_text('[notify.groups]\nEqity = ["json://127.0.0.1:9"]\n')
    assert "the group Eqity, and no series is in it" in cli("scan", "--quiet", status=3).err


@pytest.mark.parametrize("cell", ["#N/A", "inf"])
def test_a_failed_formula_takes_no_limit_away(give, cell):
    assert f'its "max drawdown" is {cell}: correct' in give(SMALL.replace("10%", cell), status=2).err
