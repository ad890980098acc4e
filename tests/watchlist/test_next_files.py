"""The next file of a series: how it is read, what is told of its changes, and what a refusal holds up."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fin_monitor import InputError, Monitor
from tests.sources.rows.forms import DAYS, FORMS, assert_returns, stored_returns, story

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")

DOCS = Path(__file__).parents[2] / "docs"


def desk(name, exceptions=(), seed=0):
    profits = np.random.default_rng(seed).normal(0, 100, len(DAYS)).clip(-190, 190).round()
    profits[list(exceptions)] = -231
    return pd.DataFrame({"Desk": name, "PnL": profits, "VaR 99": 230.0}, DAYS)


def saved(*tables, name="night.csv"):
    pd.concat(tables).to_csv(name)
    return name


def scanned(cli, day, status=0):
    return cli("scan", "--quiet", "--no-report", "--as-of", DAYS[day].date(), status=status).out


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        *((name, {"Net result": "Outcome"}) for name in ("per cent", "log returns")),
        ("year to date", {"YTD return": "Return"}),
        ("losses", {"Day result": "PnL"}),
        ("pnl to date", {"Book result": "PnL"}),
        *((name, {"PnL": "Net PnL"}) for name in ("var", "capital", "first capital")),
    ],
)
def test_another_column_is_asked_about_and_the_advice_reads_it_rightly(cli, tmp_path, name, titles):
    form = FORMS[name]
    table = form.table(story(4) / 20 if name == "per cent" else story(4))
    cli("import", saved(table[:300]), "--symbol", "Fund", *form.flags)
    command = ["import", saved(table[299:304].rename(columns=titles)), "--symbol", "Fund"]
    command += ["--kind", "returns"] if name == "year to date" else []
    asked = " ".join(cli(*command, status=2).err.split())
    cli(*command, *shlex.split(re.search(r"without\. Give (.*) if that still holds", asked)[1]))
    assert_returns(stored_returns(Monitor(tmp_path), form), form.read(table[:304]), form)


def test_the_other_answer_reads_the_new_column_plainly(cli, tmp_path):
    table = desk("A").drop(columns="Desk")
    cli("import", saved(table[:300].assign(PnL=-table["PnL"])), "--losses-positive", "--var", "VaR 99")
    command = ["import", saved(table[300:304].rename(columns={"PnL": "NET PNL"})[["NET PNL"]])]
    asked = " ".join(cli(*command, status=2).err.split())
    cli(*command, *shlex.split(re.search(r", or (.*) if it does not", asked)[1]))
    assert Monitor(tmp_path).export("returns")["return"].tolist() == table["PnL"][:304].tolist()


def test_python_remembers_the_kind_and_asks_as_the_command_does(tmp_path):
    monitor, returns = Monitor(tmp_path), pd.DataFrame({"Core Equity": 100 * story(1), "B": 100 * story(2)})
    monitor.import_data(returns[:300], kind="percent-returns")
    monitor.import_data(returns[298:].rename(columns={"Core Equity": "core_equity"}))
    assert list(monitor.status().index) == ["B", "Core Equity"]
    assert_returns(stored_returns(monitor, FORMS["returns"], "Core Equity"), story(1), FORMS["returns"])
    monitor.import_data(story(1)[:300].rename("Loss"), symbol="L", kind="returns", losses_positive=True)
    with pytest.raises(InputError, match="Give losses_positive=True if that still holds"):
        monitor.import_data(story(1)[300:].rename("Other"), symbol="L", kind="returns")


def test_a_column_keeps_its_series_whatever_its_spacing(cli):
    table = pd.DataFrame({"Core Equity": story(1), "Deep Value": story(2)})
    cli("import", saved(table[:300]), "--log-returns")
    found = cli(
        "import", saved(table[300:].rename(columns=lambda name: name.replace(" ", "").upper())), "--json"
    )
    assert [(one["symbol"], one["added"]) for one in found.json["series"]] == [
        ("Core Equity", 30),
        ("Deep Value", 30),
    ]


@pytest.mark.parametrize(
    ("column", "symbol"), [("Desk", "Retail"), ("Strategy name", "Retail"), ("Currency", "own")]
)
def test_a_column_with_one_name_in_it_names_the_series(cli, column, symbol):
    table = desk("Retail").rename(columns={"Desk": column})
    assert cli("import", saved(table, name="own.csv"), "--json").json["series"][0]["symbol"] == symbol


def test_under_any_header_it_names_a_series_that_is_stored(cli):
    first = desk("A").rename(columns={"Desk": "Pöytä"})
    cli("import", saved(first[:300]), "--symbol", "A")
    found = cli("import", saved(first[300:], name="other.csv"), "--json").json["series"]
    assert [one["symbol"] for one in found] == ["A"]


@pytest.fixture
def desks(cli):
    both = desk("A", [100, 298]), desk("B", [300, 301, 302], 1)
    cli("import", saved(*(one[:300] for one in both)), "--var", "VaR 99")
    scanned(cli, 299)
    return both


def test_a_var_raised_by_a_hair_that_removes_an_exception_is_told_and_kept(cli, desks):
    desks[0].loc[DAYS[[297, 298]], "VaR 99"] = 230, 232
    day = DAYS[298].date()
    told = f'Restated: {day} "VaR 99" from 230 to 232. That removes the VaR exception of {day}.'
    assert told in " ".join(cli("import", "--quiet", saved(desks[0][297:300])).err.split())
    assert told in " ".join(scanned(cli, 299).split())
    (kept,) = cli("notices", "--json").json["notices"]
    assert [kept[key] for key in ("kind", "column", "old", "new", "file")] == [
        "restated",
        "VaR 99",
        230,
        232,
        "night.csv",
    ]


def test_a_slight_change_is_kept_and_is_no_news(cli, desks):
    desks[0].loc[DAYS[297], ["PnL", "VaR 99"]] += 1
    assert cli("import", "--quiet", saved(desks[0][297:300])).err == scanned(cli, 299) == ""
    assert [one["column"] for one in cli("notices", "--json").json["notices"]] == ["PnL", "VaR 99"]


def test_a_slight_change_that_makes_an_alarm_is_told_by_the_scan(cli):
    profits = pd.Series(np.resize([100.0, -100, 90], len(DAYS)), DAYS, name="PnL")
    profits.iloc[297:300] = -330
    deepest = (profits.cumsum().cummax() - profits.cumsum()).iloc[299]
    cli("import", saved(profits[:300]), "--since", DAYS[280].date(), "--max-drawdown", deepest + 5)
    assert "rawdown" not in scanned(cli, 299)
    assert cli("import", "--quiet", saved(profits[299:300] - 10)).err == ""
    assert re.search(
        '(?s)Drawdown limit.*Restated.*"PnL" from -330 to -340', " ".join(scanned(cli, 299).split())
    )


def test_a_slight_change_that_turns_a_verdict_is_told(cli):
    months = pd.date_range("2010-01-31", periods=120, freq="ME", name="Date")
    returns = pd.Series(np.resize([0.03, -0.02], 120), months, name="Fund")
    delivered = (1 + returns["2013":]).prod() ** (1 / 7) - 1
    cli(
        "import", saved(returns), "--kind", "returns", "--since", "2013-01-01", "--target", delivered - 0.0002
    )
    cli("scan", "--no-report", "--as-of", "2019-12-31")
    said = " ".join(cli("import", "--quiet", saved(returns[-1:] - 0.005)).err.split())
    assert "from -2.00% to -2.50%. That changes its verdict from on track to behind" in said


def test_a_refused_import_stores_nothing_and_names_every_refused_series(cli, desks):
    turned = [one[297:303].assign(PnL=-one["PnL"]) for one in desks]
    assert cli("import", saved(turned[0], desks[1][297:303]), status=2).err.count("other sign") == 1
    assert cli("import", saved(*turned), status=2).err.count("other sign") == 2
    assert {one["last_date"] for one in cli("status", "--json").json["series"]} == {str(DAYS[299].date())}


@pytest.mark.skipif(sys.platform == "win32", reason="no cron on Windows")
@pytest.mark.parametrize("page", ["analyst.md", "trader.md"])
def test_the_documented_job_shows_one_desks_alarm_though_another_is_refused(cli, desks, tmp_path, page):
    line = re.search(r"(?m)^(?:[\d*-]+ ){5}cd \S+ (.*)$", (DOCS / page).read_text(encoding="utf-8"))[1]
    line = f"cd . {line}".replace("fin-monitor", f"{shlex.quote(sys.executable)} -m fin_monitor")
    saved(desks[0][297:303].assign(PnL=-desks[0]["PnL"]), desks[1][297:303], name="latest.csv")
    done = subprocess.run(line, shell=True, capture_output=True, text=True, timeout=300, cwd=tmp_path)
    assert re.search(r"#\d B: \d exceptions", done.stdout)
    assert "Failed: A: Its rows in latest.csv were refused" in done.stderr
    cli("import", saved(desks[0][297:303]))
    scanned(cli, 302)


def test_keep_going_leaves_out_a_file_that_cannot_be_read_and_a_var_in_another_unit(cli, desks):
    Path("empty.csv").write_text("")
    night = saved(desks[0][300:304].assign(**{"VaR 99": 0.23}), desks[1][300:304])
    found = cli("import", "empty.csv", night, "--keep-going", "--json", status=3).json
    assert ([one["symbol"] for one in found["series"]], len(found["refused"])) == (["B"], 2)
    assert "other units" in cli("status", "--json").json["series"][0]["error"]


def test_replacing_with_a_short_file_says_what_is_lost_and_breaks_nothing(cli, desks):
    said = cli("import", saved(*(one[297:301] for one in desks)), "--replace").err
    assert "discards 297 stored values" in " ".join(said.split())
    cli("status")
    cli("report")
    scanned(cli, 300)
    assert [one["var"]["observations"] for one in cli("status", "--json").json["series"]] == [4, 4]


@pytest.mark.parametrize("missed", [1, 2, 4])
def test_a_missed_night_that_has_come_is_not_told_by_the_scan(cli, desks, missed):
    night = [one[300 + missed : 301 + missed] for one in desks]
    assert "no value for" in " ".join(cli("import", "--quiet", saved(*night)).err.split())
    cli("import", saved(desks[0][300 : 300 + missed]))
    said = [line for line in scanned(cli, 300 + missed).splitlines() if "no value " in line]
    assert {line.split()[0] for line in said if " VaR" not in line} == {"B:"}


def test_a_month_in_fractions_among_per_cents_gets_a_warning(cli):
    months = pd.date_range("2015-01-31", periods=64, freq="ME", name="Date")
    table = pd.DataFrame(np.random.default_rng(0).normal(0.5, 4, (64, 6)), months, list("ABCDEF"))
    cli("import", saved(table[:60]), "--kind", "percent-returns")
    assert cli("import", "--quiet", saved(table[60:61])).err == ""
    assert "hundred times smaller" in " ".join(
        cli("import", "--quiet", saved(table[61:62] / 100)).err.split()
    )
    assert "hundred times smaller" in " ".join(cli("scan", "--quiet", "--no-report").out.split())


def test_an_older_file_moves_the_first_capital_says_so_and_its_advice_puts_the_returns_back(cli, tmp_path):
    form, monitor = FORMS["first capital"], Monitor(tmp_path)
    table = form.table(story(1))
    cli("import", saved(table[200:]), "--symbol", "Fund", *form.flags)
    before = stored_returns(monitor, form)
    command = "import", "--quiet", saved(table[:200]), "--symbol", "Fund"
    said = " ".join(cli(*command).err.split())
    assert len(monitor.export("notices").query("kind == 'restated'")) > 100
    cli(*command, "--capital", re.search(r"again with --capital ([\d.]+\d)", said)[1])
    assert_returns(stored_returns(monitor, form)[DAYS[200] :], before, form)
