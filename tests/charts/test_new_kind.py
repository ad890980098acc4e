import math

from tests.charts.toy import StreakChart
from tests.report.samples import read, text
from tests.support import QUICK_TOML, day, noise, prices, write_csv


def test_a_chart_in_one_module_goes_through_design_scan_and_report(cli, tmp_path):
    moves = noise(330)
    moves[280:310] = [0.01, 0.01, -0.01] * 10
    moves[310:] = -0.01
    bars = prices(moves)
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML.replace("60", "300"))
    cli("import", write_csv(tmp_path / "A.csv", bars), "--with", StreakChart.kind, "--window", 60)
    cli("scan", "--since", day(bars, 305), "--as-of", day(bars, 313), "--no-report")
    (alarm,) = cli("scan", "--json").json["alarms"]

    design = cli("status", "--json").json["series"][0]["design"]
    longest = int(design["charts"].split("streak of ")[1])
    assert design["arl0"] > 300 - 3 * math.sqrt(2) * design["arl0_se"]
    assert (alarm["chart"], alarm["date"]) == (f"streak of {longest}", str(day(bars, 310 + longest)))
    assert alarm["evidence"] == f"{longest + 1} down days in a row"
    page = text(read(tmp_path / "reports/series/A.html").main)
    assert "Streaks against their limit" in page
    assert f"more than {longest} days in a row go one way" in page
