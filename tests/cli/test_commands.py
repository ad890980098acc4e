import csv
import io
import json
import re
import sys

import pytest

from tests.support import QUICK_TOML, day, noise, part, prices, write_csv

BARS = prices(noise(700, seed=11, shift=-1.5, shift_from=660))


@pytest.fixture
def scanned(cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)
    cli("import", write_csv(tmp_path / "fund.csv", BARS), "--symbol", "=FUND [b]")
    return cli("scan", "--since", day(BARS, 260), "--no-report", "--fail-on-alarm", status=4)


def test_the_demo_prints_its_board_and_the_reports_path(demo_home):
    printed = (demo_home / "output.txt").read_text(encoding="utf-8")
    lines = (demo_home / "data/demo/data/alarms.jsonl").read_text().splitlines()
    assert {json.loads(line)["symbol"] for line in lines} == {
        "SP500",
        "NASDAQ",
        "WTI",
        "VALUE",
        "SIZE",
        "SP500-VAR",
    }
    assert {json.loads(line)["kind"] for line in lines} == {"shift", "shortfall", "losses", "var"}
    assert re.search("VALUE +Act +Falling short", printed)
    assert f"raised {len(lines)} alarms" in printed
    assert max(len(line) for line in printed.splitlines() if str(demo_home) not in line) <= 100
    assert f"Report: {demo_home / 'reports' / 'demo' / 'index.html'}" in printed
    assert not (demo_home / "data" / "fin-monitor.db").exists()


def test_the_real_crashes_of_the_demo_are_not_quarantined(cli, demo_home):
    notices = cli("--home", demo_home / "data/demo", "notices", "--json").json["notices"]
    assert not any(notice["quarantined"] for notice in notices)
    # The exchange was closed from 11 to 14 September 2001.
    others = [(notice["kind"], notice["date"]) for notice in notices if notice["kind"] != "large-move"]
    assert others == [("missing-days", "2001-09-17")]
    assert len(notices) > len(others)


def test_a_dry_run_reports_what_was_read_and_stores_nothing(cli, tmp_path):
    (found,) = cli("import", write_csv(tmp_path / "abc.csv", BARS), "--dry-run", "--json").json["series"]
    assert (
        found.items()
        >= {
            "symbol": "abc",
            "kind": "prices",
            "n_values": 701,
            "first_date": "2015-01-01",
            "last_date": str(day(BARS, -1)),
            "first_value": 100.0,
        }.items()
    )
    assert [path.name for path in tmp_path.iterdir()] == ["abc.csv"]


def test_standard_input_is_a_file_like_any_other(cli, tmp_path, monkeypatch):
    content = write_csv(tmp_path / "a.csv", BARS).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert cli("import", "-", "--symbol", "A", "--json").json["series"][0]["added"] == 701


def test_a_scan_in_the_wrong_folder_says_so_and_creates_nothing(cli, tmp_path):
    assert "no fin-monitor database" in cli("scan", status=1).err
    assert list(tmp_path.iterdir()) == []


def test_a_quiet_scan_prints_only_news(cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML.replace("60", "2000"))
    cli("import", write_csv(tmp_path / "a.csv", part(BARS, stop=650)))
    assert cli("scan", "--quiet", "--no-report") == (0, "", "")
    cli("import", write_csv(tmp_path / "a.csv", prices(noise(760, seed=11, shift=-1.5, shift_from=660))))
    assert "1 new alarm" in cli("scan", "--quiet", "--no-report").out
    assert cli("scan", "--quiet", "--no-report", "--fail-on-alarm") == (0, "", "")


def test_scan_and_backtest_agree_and_the_backtest_leaves_the_log_alone(cli, scanned, tmp_path):
    log = (tmp_path / "data/alarms.jsonl").read_bytes()
    live = cli("alarms", "--json").json["alarms"]
    for name in ("fund.csv", "=fund [B]"):
        (result,) = cli("backtest", name, "--since", day(BARS, 260), "--no-report", "--json").json["series"]
        assert result["observations"] == 441
        for key in ("date", "direction", "change_date"):
            assert [alarm[key] for alarm in result["alarms"]] == [alarm[key] for alarm in live]
    assert (tmp_path / "data/alarms.jsonl").read_bytes() == log
    assert "=FUND [b]" in scanned.out
    assert "false alarms a year" in scanned.out


def test_a_backtest_of_a_file_needs_no_database_and_writes_table_csv_and_html(cli, tmp_path):
    write_csv(tmp_path / "a.csv", BARS)
    write_csv(tmp_path / "short.csv", part(BARS, stop=100))
    quick = ("--model", "independent", "--arl0", 60, "--baseline", 250)
    outcome = cli("backtest", "a.csv", "short.csv", *quick, "--inject", -1, "--csv", "out.csv", status=3)
    rows = list(csv.DictReader((tmp_path / "out.csv").open()))
    assert rows
    assert all(row["date"] in outcome.out for row in rows)
    assert "planted at" in outcome.out
    assert "short: There are 99 scored observations" in outcome.err
    assert (tmp_path / "reports/backtest/index.html").exists()
    assert not (tmp_path / "data").exists()


def test_an_acknowledgement_keeps_its_notes_and_exports_inert(cli, scanned):
    cli("ack", 1, "--note", "=cmd|' /C calc'!A0")
    cli("ack", "#1", "--note", "second look")
    first, *others = cli("alarms", "--json").json["alarms"]
    assert first["note"] == "=cmd|' /C calc'!A0\nsecond look"
    assert cli("alarms", "--unacknowledged", "--json").json["alarms"] == others
    row = next(csv.DictReader(io.StringIO(cli("export", "alarms").out)))
    assert (row["symbol"], row["note"][:5], float(row["shift_low"])) == (
        "'=FUND [b]",
        "'=cmd",
        first["shift_low"],
    )
    cli("ack", "--all")
    assert cli("alarms", "--unacknowledged").out == "No alarms.\n"


def test_returns_and_designs_export_as_csv_and_json(cli, scanned, tmp_path):
    cli("export", "returns", "-o", "returns.csv")
    rows = list(csv.DictReader((tmp_path / "returns.csv").open()))
    assert [float(row["return"]) for row in rows] == pytest.approx(noise(700, 11, -1.5, 660), abs=1e-12)
    assert cli("export", "designs", "--json").json["designs"][0]["baseline_end"] == str(day(BARS, 259))
    (tmp_path / "kept.csv").write_text("mine")
    cli("export", "returns", "NOPE", "-o", "kept.csv", status=2)
    assert (tmp_path / "kept.csv").read_text() == "mine"


def test_status_shows_the_count_and_checks_health(cli, scanned, tmp_path):
    (row,) = cli("status", "--json").json["series"]
    assert (
        f"{row['reading']['count']} of its last {row['reading']['window']}"
        in cli("status", row["symbol"]).out
    )
    assert "stale. The latest value is from 2017" in cli("status", "--check", status=3).out
    with (tmp_path / "fin-monitor.toml").open("r+") as file:
        file.write("stale_after = 100_000\n" + QUICK_TOML)
    assert "Last good scan" in cli("status", "--check").out
    assert "No scan has finished for" in cli("status", "--check", "--max-age", 0, status=1).out


def test_a_past_report_goes_into_a_folder_of_its_own(cli, scanned, tmp_path):
    cli("report", "--as-of", "2016-06-01")
    assert (tmp_path / "reports/2016-06-01/index.html").exists()
    assert not (tmp_path / "reports/index.html").exists()
    assert "backtest" in cli("report", "--as-of", "2001-01-01", status=2).err


def test_calibrate_shows_the_design_that_it_made(cli, scanned):
    assert "binary M=75, k=1.80" in cli("calibrate", "--window", 150 // 2, "--k", 1.8).out
    assert cli("status", "--json").json["series"][0]["design"]["k"] == 1.8


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["scan", "--since", "01/02/2020"], "YYYY-MM-DD"),
        (["scan", "--arl0", "5"], "between 20"),
        (["scan", "--arl0", "500", "--false-alarms-per-year", "3"], "give one"),
        (["calibrate", "--k", "2"], "add --window"),
        (["scan", "--with", "loss"], "cusum, losses or none"),
        (["backtest", "fund.csv", "--target", "3"], "write 3% or 0.03"),
        (["backtest", "fund.csv", "--target", "2%", "--floor", "2%"], "not above the floor"),
        (["import", "fund.csv", "--target", "3"], "write 3% or 0.03"),
        (["import", "fund.csv", "--baseline", "24"], "use 250 or more"),
        (["init"], "exists already"),
        (["add"], "Give the symbols"),
        (["add", "A,B"], "without spaces or commas"),
        (["add", "prices.csv"], "looks like a file"),
        (["remove", "=FUND"], r"did you mean =FUND [b]"),
        (["ack", "999"], "no alarm 999"),
        (["import", "missing.csv"], "missing.csv"),
        (["backtest", "NOPE"], "neither a file nor"),
        (["backtest", "fund.csv", "--inject", "0"], "--inject takes"),
        (["backtest", "fund.csv", "--since", "2020-01-01"], "after the last observation"),
        (["export", "alarms", "-o", "no/such/folder.csv"], "Cannot write"),
    ],
    ids=str,
)
def test_bad_input_exits_with_2_and_a_remedy(cli, scanned, arguments, said):
    outcome = cli(*arguments, status=2)
    assert said in outcome.err
    assert outcome.out == ""
