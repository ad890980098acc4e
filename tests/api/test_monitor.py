import json
import logging
import re

import pandas as pd
import pytest

from fin_monitor import FinMonitorWarning, InputError, Monitor
from tests.support import QUICK_TOML, noise, prices

BARS = {
    "FUND": prices(noise(500, shift=-1, shift_from=400)),
    "OTHER": prices(noise(500, 1)),
    "INDEX": prices(noise(500, 2) / 4),
}
FRAME = pd.DataFrame({name: bars.values for name, bars in BARS.items()}, pd.DatetimeIndex(BARS["FUND"].dates))
DAYS = {"since": "2016-03-01", "as_of": FRAME.index[-1].date()}


def at(folder):
    folder.mkdir(exist_ok=True)
    (folder / "fin-monitor.toml").write_text(QUICK_TOML)
    return Monitor(folder)


def untimed(path):
    return re.sub(r"\d{4}-\d\d-\d\dT[\d:.+Z]+|\d\d:\d\d", "", path.read_text(encoding="utf-8"))


def test_python_alone_gets_the_commands_alarms_log_and_report_and_prints_nothing(
    cli, tmp_path, capsys, caplog
):
    monitor = at(tmp_path / "python")
    with caplog.at_level(logging.INFO, "fin_monitor"):
        assert monitor.import_data(FRAME)["added"].tolist() == [501] * 3
        assert monitor.add("FUND", benchmark="INDEX", beta=0.5, losses=True) == []
        scan = monitor.scan(**DAYS)
    assert monitor.ack(scan.alarms["id"].nsmallest(1), "seen", by="ann") == [1]
    monitor.report(everything=True)
    assert tuple(capsys.readouterr()) == ("", "")
    assert "#1 FUND against 0.5 × INDEX: " in caplog.text

    at(tmp_path)
    FRAME.to_csv(tmp_path / "prices.csv", index_label="date", float_format="%.17g")
    cli("import", "prices.csv")
    cli("add", "FUND", "--benchmark", "INDEX", "--beta", 0.5, "--with", "losses")
    cli("scan", "--since", DAYS["since"], "--as-of", DAYS["as_of"])
    cli("ack", 1, "--note", "seen", "--by", "ann")
    cli("report", "--all")

    columns = ["id", "symbol", "kind", "direction", "change_date", "return_since_change"]
    printed = [[one[name] for name in columns] for one in cli("alarms", "--json").json["alarms"]]
    assert scan.ok
    assert len(printed) > 2
    assert monitor.alarms().astype({"change_date": str})[columns].to_numpy().tolist() == printed
    for name in ("data/alarms.jsonl", "reports/index.html", "reports/series/FUND.html"):
        assert untimed(monitor.home / name) == untimed(tmp_path / name), name
    assert len(monitor.alarms(unacknowledged=True)) == len(printed) - 1


def test_a_series_that_is_not_watched_is_a_warning_and_the_scan_is_not_ok(tmp_path):
    monitor = at(tmp_path)
    monitor.import_data(FRAME["FUND"])
    with pytest.warns(FinMonitorWarning, match="FUND"):
        scan = monitor.scan(report=False)
    assert (scan.ok, list(scan.stale), scan.report) == (False, ["FUND"], None)
    assert monitor.status()["stale"].notna().all()


def test_a_path_a_series_and_a_frame_store_the_same(tmp_path):
    monitor = at(tmp_path)
    FRAME["FUND"].to_csv(tmp_path / "a.csv", index_label="date", float_format="%.17g")
    monitor.import_data(tmp_path / "a.csv", symbol="A")
    monitor.import_data(FRAME["FUND"], symbol="B")
    monitor.import_data(FRAME, symbol="FUND")
    monitor.rename("FUND", "C")
    returns = monitor.export("returns")
    a, b, c = (rows.drop(columns="symbol").reset_index(drop=True) for _, rows in returns.groupby("symbol"))
    pd.testing.assert_frame_equal(a, b)
    pd.testing.assert_frame_equal(a, c)
    assert monitor.remove(["A", "B"]) == ["A", "B"]
    assert list(monitor.calibrate(arl0=100).index) == ["C"]


def test_tables_keep_their_columns_when_empty(tmp_path):
    monitor = at(tmp_path)
    monitor.import_data(FRAME["FUND"])
    assert {"id", "kind", "date"} <= set(monitor.alarms())
    assert "quarantined" in monitor.export("notices")
    assert json.loads(monitor.status().to_json(orient="index", date_format="iso"))["FUND"]["verdict"] is None


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda monitor: monitor.import_data([1, 2]), "a path, a Series or a DataFrame"),
        (lambda monitor: monitor.import_data(FRAME["FUND"].rename("Close")), "symbol="),
        (lambda monitor: monitor.import_data(FRAME.pct_change()), 'kind="returns"'),
        (lambda monitor: monitor.import_data(FRAME, sheet="1"), "not one"),
        (lambda monitor: monitor.import_data(FRAME, arl=3), "arl0"),
        (lambda monitor: monitor.import_data(FRAME, target=3), "3%"),
        (lambda monitor: monitor.import_data("missing.csv"), "missing.csv"),
        (lambda monitor: monitor.scan(as_of="soon"), "as_of"),
        (lambda monitor: monitor.export("prices"), "returns"),
    ],
)
def test_a_mistake_raises_an_error_with_a_remedy(call, said, tmp_path):
    with pytest.raises(InputError, match=said):
        call(at(tmp_path))
