"""The commands through the real yfinance, against the stand-in."""

import numpy as np
import pytest

from tests.support import QUICK_TOML, noise, prices
from tests.yahoo_server import sessions

DAYS = sessions(601)
CLOSES = prices(noise(600, shift=-1.5, shift_from=560)).values


@pytest.fixture(autouse=True)
def quick(tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)


def exported(cli):
    return [cli("export", what).out for what in ("returns", "designs", "alarms")]


def test_add_then_scan_works_and_a_second_scan_changes_nothing(cli, yahoo, tmp_path):
    yahoo.set_history("SPY", DAYS, CLOSES)
    assert "false alarms a year" in cli("add", "spy").out
    assert cli("scan", "--since", DAYS[300], "--json").json["alarms"]
    assert "SPY" in (tmp_path / "reports/index.html").read_text(encoding="utf-8")
    before, log = exported(cli), (tmp_path / "data/alarms.jsonl").read_bytes()
    assert cli("scan", "--quiet", "--no-report") == (0, "", "")
    assert (exported(cli), (tmp_path / "data/alarms.jsonl").read_bytes()) == (before, log)
    assert yahoo.charts()[-1].start > DAYS[500]


def test_a_dividend_and_a_late_price_give_the_alarms_of_the_final_data(cli, yahoo):
    pending = np.where(np.arange(601) == 548, np.nan, CLOSES)
    yahoo.set_history("A", DAYS[:550], pending[:550])
    cli("add", "A")
    cli("scan", "--since", DAYS[300], "--no-report")
    factor = np.where(np.arange(601) < 555, 0.98, 1.0)
    closes = CLOSES * 0.98 / factor
    yahoo.set_history("A", DAYS, closes, adjusted=closes * factor, dividends={DAYS[555]: 0.02 * CLOSES[554]})
    cli("scan", "--no-report")
    returns = cli("export", "returns", "--json").json["returns"]
    assert [row["return"] for row in returns] == pytest.approx(np.diff(np.log(CLOSES)), abs=1e-9)
    assert {row["status"] for row in returns} == {"scored"}
    (backtest,) = cli("backtest", "A", "--since", DAYS[300], "--no-report", "--json").json["series"]
    assert [one["date"] for one in cli("alarms", "--json").json["alarms"]] == [
        one["date"] for one in backtest["alarms"]
    ]


def test_one_bad_symbol_does_not_stop_the_rest_and_recovers(cli, yahoo):
    yahoo.set_history("GOOD", DAYS, CLOSES)
    cli("add", "BAD", "GOOD")
    assert "BAD" in cli("scan", "--quiet", "--no-report", status=3).err
    assert [row["error"] is None for row in cli("status", "--json").json["series"]] == [False, True]
    assert "BAD: failing" in cli("status", "--check", status=3).out
    yahoo.set_history("BAD", DAYS, CLOSES)
    cli("scan", "--no-report")
    cli("status", "--check")


def test_a_rate_limit_ends_the_fetch_and_the_next_starts_with_those_missed(cli, yahoo):
    for symbol in "ABCDE":
        yahoo.set_history(symbol, DAYS[-20:], CLOSES[-20:])
    cli("add", *"ABCDE")
    yahoo.fail("B", 429)
    yahoo.fail("C", 429)
    assert "D, E: Not fetched" in cli("fetch", status=3).err
    assert not yahoo.charts("D")
    yahoo.recover("B")
    yahoo.recover("C")
    yahoo.requests.clear()
    cli("fetch")
    assert "".join(dict.fromkeys(request.symbol for request in yahoo.charts())) == "DEBCA"


def test_the_deadline_ends_the_fetch(cli, yahoo, monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_YAHOO__DEADLINE", "1e-9")
    cli("add", "A")
    assert "deadline" in cli("fetch", status=3).err


def test_a_benchmark_is_fetched_but_an_imported_series_never_is(cli, yahoo, tmp_path):
    (tmp_path / "fund.csv").write_text(
        "date,close\n" + "".join(f"{d},{c}\n" for d, c in zip(DAYS, CLOSES, strict=True))
    )
    yahoo.set_history("SPY", DAYS, prices(noise(600, 5)).values)
    cli("import", "fund.csv", "--benchmark", "SPY")
    cli("scan", "--no-report")
    assert {request.symbol for request in yahoo.charts()} == {"SPY"}
    (row,) = cli("status", "--json").json["series"]
    assert (row["symbol"], row["benchmark"], row["scanned_through"]) == ("fund", "SPY", str(DAYS[-1]))
    assert "comes from Yahoo" in cli("import", "fund.csv", "--symbol", "spy", status=2).err
