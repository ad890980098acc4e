"""The same terms give the same result, by whichever way and at whatever time they come."""

import json
import os
import random
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fin_monitor import FinMonitorWarning, Monitor, Settings, backtest
from tests.store import promises
from tests.watchlist.test_next_files import DAYS, desk, saved, scanned

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")

MONTHS = pd.date_range(end="2025-12-31", periods=84, freq="ME", name="Date")
OF_A_MANDATE = ("group", "since", "benchmark", "beta", "cash")
SCAN = ("scan", "--no-report", "--quiet", "--jobs", 1, "--as-of", "2025-12-31")


def returns(seed=0):
    generator = np.random.default_rng(seed)
    market, other = generator.normal(0.006, 0.03, (2, len(MONTHS)))
    fund = market + generator.normal(0.004, 0.01, len(MONTHS)) - 0.04 * (np.arange(len(MONTHS)) // 6 == 12)
    columns = {
        "Fund": fund,
        "Market": market,
        "Other": other,
        "T-Bills": generator.uniform(0.001, 0.002, len(MONTHS)),
    }
    return pd.DataFrame(columns, MONTHS).round(5)


def random_terms(draw):
    benchmark = draw.choice([None, "Market", "Other"])
    cash = draw.choice([None, "T-Bills", "2%"])
    hurdles = ["cash+3%"] if cash and not benchmark else []
    return {
        "since": draw.choice(["2023-07-01", "2024-01-01", "2024-03-01"]),
        "group": draw.choice([None, "Equity"]),
        "benchmark": benchmark,
        "beta": benchmark and draw.choice([None, "0.8", "fit"]),
        "cash": cash,
        "target": draw.choice(["3%", "450 bps", *hurdles]),
        "max_drawdown": draw.choice([None, "8%", "15%"]),
    }


def given(terms):
    return {name: value for name, value in terms.items() if value}


def flags(terms):
    return [part for name, value in given(terms).items() for part in (f"--{name.replace('_', '-')}", value)]


def with_undoing(terms):
    """For flags and keywords that come after other terms."""
    return {name: value or ("1" if name == "beta" else "none") for name, value in terms.items()}


def outcome(target, alarms, group):
    figures = {name: target[name] for name in ("verdict", "since", "promised", "total", "realised")}
    return figures | {"group": group, "alarms": str(sorted((one["date"], one["kind"]) for one in alarms))}


class Ways:
    """Each method gives the terms to the home `home` in one way."""

    def __init__(self, cli, monkeypatch, home):
        self.cli, self.monkeypatch, self.home = (
            lambda *words: cli("--home", home, *words),
            monkeypatch,
            Path(home),
        )
        self.home.mkdir()

    def by_flags(self, terms):
        self.cli("add", "Fund", *flags(with_undoing(terms)))

    def by_import(self, terms):
        self.cli("import", "r.csv", "--symbol", "Fund", *flags(with_undoing(terms)))

    def by_keywords(self, terms):
        terms = with_undoing(terms)
        Monitor(self.home).add("Fund", **terms)

    def by_table(self, terms):
        pd.DataFrame([{"symbol": "Fund"} | terms]).to_csv("m.csv", index=False)
        self.cli("import", "r.csv", "--mandates", "m.csv")

    def by_toml(self, terms):
        lines = [f'{name} = "{value}"' for name, value in given(terms).items()]
        (self.home / "fin-monitor.toml").write_text("\n".join(["[series.Fund]", *lines]))

    def by_environment(self, terms):
        """It has design settings alone."""
        self.by_toml({name: terms[name] for name in OF_A_MANDATE})
        for name in terms.keys() - OF_A_MANDATE:
            self.monkeypatch.setenv(f"FIN_MONITOR_{name.upper()}", terms[name] or "")

    def result(self):
        self.cli(*SCAN)
        (row,) = self.cli("status", "Fund", "--json").json["series"]
        return outcome(row["target"], self.cli("alarms", "Fund", "--json").json["alarms"], row["group"])


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_WALKS", "1"))))
@pytest.mark.parametrize("when", ["at once", "later", "put right"])
@pytest.mark.parametrize("way", [name for name in vars(Ways) if name.startswith("by_")])
def test_random_terms_give_one_result_by_every_way(cli, monkeypatch, way, when, seed):
    draw = random.Random(f"{way} {when} {seed}")
    table, terms, wrong = returns(draw.randrange(10**6)), random_terms(draw), random_terms(draw)
    table.to_csv("r.csv")
    mandates = pd.DataFrame([{"symbol": "Fund"} | terms])
    in_python = json.loads(backtest(table, kind="returns", mandates=mandates)["Fund"].to_json())
    expected = outcome(in_python["target"], in_python["alarms"], in_python["group"])

    ways = Ways(cli, monkeypatch, "home")
    ways.cli("import", "r.csv", "--kind", "returns")
    ways.cli("remove", "Market", "Other", "T-Bills")
    if when == "put right":
        # It has had no start, so that another benchmark has begun a new era.
        for step in (
            wrong | {"since": None, "benchmark": None, "beta": None},
            wrong | {"since": None},
            wrong,
        ):
            getattr(ways, way)(step) if step["since"] or way != "by_keywords" else ways.by_flags(step)
            ways.cli(*SCAN[:-1], "2025-06-30")
    elif when == "later":
        ways.cli(*SCAN[:-1], "2025-06-30")
    getattr(ways, way)(terms)
    if way in ("by_toml", "by_environment"):
        for source in ("r.csv", "--symbol", "Fund"), ("Fund",):
            (found,) = ways.cli("backtest", *source, "--no-report", "--json").json["series"]
            assert outcome(found["target"], found["alarms"], found["group"]) == pytest.approx(expected)
    assert ways.result() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("written", "options"),
    [
        (lambda table: table, {"kind": "returns"}),
        (lambda table: 100 * table, {"kind": "percent-returns"}),
        (lambda table: -table, {"kind": "returns", "losses_positive": True}),
        (np.log1p, {"kind": "returns", "log_returns": True}),
        (lambda table: (1 + table).cumprod() - 1, {"kind": "returns", "cumulative": True}),
    ],
)
def test_python_reads_a_column_of_benchmark_or_cash_as_it_reads_the_table(written, options):
    table = returns()
    growth = (1 + table["2024":]).prod()
    for settings, terms in (
        (Settings(target="3%"), {"benchmark": "Market"}),
        (Settings(target="cash+3%"), {"cash": "T-Bills"}),
    ):
        (against,) = terms.values()
        found = backtest(written(table)[["Fund", against]], settings, since="2024-01-01", **terms, **options)
        assert found["Fund"].target.total == pytest.approx(growth["Fund"] / growth[against] - 1)


def test_a_column_of_yields_beside_returns_is_still_read_as_yields():
    table = returns().assign(DTB3=np.linspace(4.01, 5.23, len(MONTHS)).round(2))[["Fund", "DTB3"]]
    found = backtest(table, Settings(target="cash+3%"), kind="returns", cash="DTB3", since="2024-01-01")[
        "Fund"
    ]
    assert "yields in per cent a year" in found.subject.cash.account


@pytest.fixture
def mandates(cli):
    returns().to_csv("r.csv")

    def run(text, *more, command="import", status=0):
        Path("m.csv").write_text(text)
        more += ("--no-report",) * (command == "backtest")
        return cli(command, "r.csv", "--kind", "returns", "--mandates", "m.csv", *more, status=status)

    return run


@pytest.mark.parametrize(
    ("columns", "cells", "promised", "over"),
    [
        ("Go live,Benchmark,Target", "2024-01-01,Market,200 bps", 0.02, "Market"),
        ("Inception,Benchmark,Target (bps)", "2024-01-01,Market,250", 0.025, "Market"),
        ("Launch date,Benchmark,Target", "2024-01-01,Market,Market + 2% p.a.", 0.02, "Market"),
        ("Since,Target", "2024-01-01,T-Bills + 3%", 0.03, "T-Bills"),
        ("Since,Cash,Target", "2024-01-01,T-Bills,t-bills+150bp", 0.015, "T-Bills"),
        ("Since,Cash,Target", "2024-01-01,T-Bills,Cash + 400 bps", 0.04, "T-Bills"),
    ],
)
def test_terms_as_people_type_them(mandates, columns, cells, promised, over):
    (found,) = mandates(f"Manager,{columns}\nFund,{cells}\n", "--json", command="backtest").json["series"]
    growth = (1 + returns()["2024":]).prod()
    assert (found["target"]["promised"], found["target"]["total"]) == pytest.approx(
        (promised, growth["Fund"] / growth[over] - 1)
    )


def test_an_empty_cell_takes_away_the_benchmark_of_the_configuration(mandates, cli):
    Path("fin-monitor.toml").write_text('[series.Fund]\nbenchmark = "Market"\n')
    text = "symbol,since,benchmark,target\nFund,2024-01-01,,3%\n"
    mandates(text)
    cli(*SCAN)
    for found in (mandates(text, "--json", command="backtest"), cli("status", "--json")):
        assert found.json["series"][0]["target"]["total"] == pytest.approx(
            (1 + returns()["Fund"]["2024":]).prod() - 1
        )


@pytest.mark.parametrize("command", ["import", "backtest"])
@pytest.mark.parametrize(
    ("columns", "cells", "said"),
    [
        ("Return target", "lots", '"Return target" takes'),
        ("Return target", "3", '"Return target" 3 is ambiguous'),
        ("Target (monthly)", "1%", '"Target (monthly)" must be a rate a year'),
        ("Target", "300", "300 bps if it is basis points"),
        ("Go live", "last year", '"Go live" takes a date'),
        ("Risk free,Target", "Other,T-Bills + 3%", '"Target" is over T-Bills, and "Risk free" is Other'),
        ("Target", "T-Bils + 3%", "did you mean T-Bills?"),
    ],
)
def test_a_mistake_names_its_column(mandates, command, columns, cells, said):
    assert said in " ".join(
        mandates(f"Fund,{columns}\nFund,{cells}\n", command=command, status=2).err.split()
    )


@pytest.mark.parametrize(
    "text", ["symbol,target\nFnud,3%\n", "symbol,beta\nFund,0.5\n", "symbol,var\nFund,VaR\n"]
)
def test_a_dry_run_refuses_what_the_import_does_and_leaves_nothing(mandates, text):
    dry = mandates(text, "--dry-run", status=2).err
    assert not Path("data").exists()
    assert dry == mandates(text, status=2).err


def test_a_dry_run_in_a_home_shows_the_changes_and_makes_none(mandates, cli):
    mandates("symbol,target\nFund,3%\n")
    for _ in range(2):
        assert "target changed from 3% to 4%" in mandates("symbol,target\nFund,4%\n", "--dry-run").out


def test_dates_that_are_not_read_get_a_warning_unless_there_is_a_start(mandates):
    assert (
        '"Appointed" holds dates and is NOT read'
        in mandates("symbol,Appointed,target\nFund,2024-01-01,3%\n", "-q").err
    )
    assert "NOT read" not in mandates("symbol,Reviewed,since\nFund,2025-01-01,2024-01-01\n").err
    with pytest.warns(FinMonitorWarning, match="NOT read"):
        backtest(
            returns(),
            kind="returns",
            mandates=pd.DataFrame({"symbol": ["Fund"], "Appointed": ["2024-01-01"], "target": "3%"}),
        )


def test_a_start_on_a_months_last_day_says_which_day_was_taken(mandates, cli):
    text = "symbol,since,target\nFund,2023-12-31,3%\n"
    assert "the first day that counts is 2024-01-01" in " ".join(mandates(text).out.split())
    assert "the first day that counts is 2024-01-01" in " ".join(
        mandates(text, command="backtest").err.split()
    )
    Path("fin-monitor.toml").write_text("[series.Fund]\nsince = 2023-12-31\n")
    assert "The start 2023-12-31 is the first day that counts" in cli(*SCAN[:2], *SCAN[3:]).err
    assert cli("status", "--json").json["series"][0]["target"]["since"] == "2023-11-30"


TWO_VARS = desk("A", range(80, 320, 20)).assign(**{"VaR 97.5": 232.0})


@pytest.mark.parametrize("place", ["[defaults]", "[series.A]", "environment", "mandate"])
def test_a_var_is_read_wherever_it_is_named_and_goes_stale(cli, monkeypatch, place):
    more = []
    if place == "mandate":
        more = ["--mandates", "m.csv"]
        Path("m.csv").write_text("symbol,var\nA,Limit\n")
    elif place == "environment":
        monkeypatch.setenv("FIN_MONITOR_VAR", "Limit")
    else:
        Path("fin-monitor.toml").write_text(f'{place}\nvar = "Limit"\n')
    table = desk("A", [100]).rename(columns={"VaR 99": "Limit"})
    table.iloc[-40:, -1] = np.nan
    assert (
        cli("backtest", saved(table), *more, "--json", "--no-report").json["series"][0]["var"]["exceptions"]
        == 1
    )
    cli("import", saved(table), *more)
    scanned(cli, -1)
    (row,) = cli("status", "--json").json["series"]
    assert (row["var"]["exceptions"], '"Limit" has no value after' in row["stale"]) == (1, True)


def test_each_desk_gets_the_var_of_its_own_mandate(tmp_path):
    table = pd.concat([TWO_VARS, TWO_VARS.assign(Desk="B")])
    mandates = pd.DataFrame({"symbol": ["A", "B"], "var": ["VaR 99", "VaR 97.5"]})
    found = backtest(table.reset_index(), symbol_column="Desk", mandates=mandates)
    monitor = Monitor(tmp_path)
    monitor.import_data(table, mandates=mandates)
    monitor.scan(as_of=DAYS[-1], report=False)
    assert [found[name].var["exceptions"] for name in "AB"] == [12, 0]
    assert monitor.status()["zone"].tolist() == ["red", "green"]


def test_two_vars_are_refused_but_one_twice_and_other_flags_twice_are_not(cli):
    command = "backtest", saved(TWO_VARS), "--no-report", "--json", "--var", "VaR 99"
    assert "--home of its own" in " ".join(cli(*command, "--var", "VaR 97.5", status=2).err.split())
    found = cli(*command, "--var", "VaR 99", "--var-level", "95%", "--var-level", "99%").json
    assert found["series"][0]["var"]["level"] == 0.99


def test_another_var_in_a_live_home_is_no_recovery_and_is_not_mixed_with_the_old(cli):
    cli("import", saved(TWO_VARS[:-3]), "--var", "VaR 99")
    assert "red zone" in scanned(cli, -4)
    assert "import its whole history" in " ".join(
        cli("import", saved(TWO_VARS[-5:]), "--var", "VaR 97.5", status=2).err.split()
    )
    assert "Its stored forecasts are those of" in cli("add", "A", "--var", "VaR 97.5", status=2).err
    cli("import", saved(TWO_VARS), "--var", "VaR 97.5")
    said = " ".join(scanned(cli, -1).split())
    assert "No longer tested, with its last finding: VaR red" in said
    assert "No longer holds: VaR" not in said
    assert "Restated" not in said


def test_an_acknowledged_shortfall_of_version_1_1_is_not_raised_again_by_a_start_and_a_limit(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(
        Path(promises.__file__).with_name("promises-0002.sqlite"), tmp_path / "data" / "fin-monitor.db"
    )
    monitor = Monitor(tmp_path)
    before = monitor.alarms("DEAD")[["id", "date", "note"]].to_numpy().tolist()
    for upgraded_first in False, True:
        monitor.add("DEAD", since=promises.SINCE, max_drawdown=0.3 if upgraded_first else 0.2)
        found = monitor.scan(report=False, fetch=False, as_of="2023-12-29").alarms.query("symbol == 'DEAD'")
        assert set(found["kind"]) == {"drawdown"}
        shortfalls = monitor.alarms("DEAD", open_only=True).query("kind == 'shortfall'")
        assert shortfalls[["id", "date", "note"]].to_numpy().tolist() == before


def test_a_level_stays_with_its_column_and_a_contradiction_is_told(cli):
    cli("import", saved(TWO_VARS), "--var", "VaR 97.5", "--var-level", "95%")
    assert "which its name contradicts" in " ".join(
        cli("scan", "--no-report", "--as-of", DAYS[-1].date()).err.split()
    )
    for column, level in ("VaR 97.5", 0.95), ("VaR 99", 0.99):
        cli("import", saved(TWO_VARS), "--var", column)
        scanned(cli, -1)
        assert cli("status", "--json").json["series"][0]["var"]["level"] == level


def test_what_is_given_and_not_used_is_named(cli, monkeypatch, mandates):
    logs = np.log1p(returns())
    found = backtest(
        logs["Fund"], Settings(target="3%"), kind="returns", log_returns=True, benchmark=logs["Market"]
    )
    assert any("log_returns=True is not applied to the benchmark" in text for text in found.warnings)
    with pytest.warns(FinMonitorWarning, match='not read: "Stop loss"'):
        Monitor("other").add(mandates=pd.DataFrame({"symbol": ["A"], "since": [2024.0], "Stop loss": ["8%"]}))
    monkeypatch.setenv("FIN_MONITOR_BENCHMARK", "Market")
    said = " ".join(mandates("symbol,Inception,Go live\nFund,2020-01-01,2024-01-01\n", "--quiet").err.split())
    assert "FIN_MONITOR_BENCHMARK in the environment is not used" in said
    assert '"Go live" holds dates and is NOT read, and the starts are those of "Inception"' in said


def test_a_target_may_name_the_benchmark_of_the_command(mandates):
    text = "symbol,since,target\nFund,2024-01-01,Market + 3%\n"
    (found,) = mandates(text, "--benchmark", "Market", "--json", command="backtest").json["series"]
    assert (found["target"]["promised"], found["target"]["over_cash"]) == (0.03, False)
