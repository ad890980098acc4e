"""Each command once, with each extra. CI runs this on the lowest versions that pyproject.toml allows, too."""

import re
import shlex

from distributed import LocalCluster

from fin_monitor.cli.app import COMMANDS
from tests.support import QUICK_TOML, noise, prices, write_csv
from tests.yahoo_server import sessions

DAYS = sessions(401)

# Run in this order, in one home. A new command needs a line here.
LINES = [
    "demo",
    "--home elsewhere init",
    "add SPY --direction both",
    "fetch",
    "import fund.csv --kind prices",
    "notices",
    f"dismiss SPY {DAYS[100]}",
    f"release SPY {DAYS[100]}",
    f"scan --since {DAYS[300]}",
    "calibrate fund --with cusum",
    "status",
    "alarms",
    "ack --all --note Seen",
    "export alarms -o alarms.csv",
    "report SPY",
    "backtest fund.csv",
    "rename fund other",
    "remove other",
    "arl --window 10 --k 1.5 --runs 1000",
    "design --arl0 50 --window 10 --plot design.png",
    "compare --arl0 50 --shift 1 --runs 200",
]


def test_no_command_is_left_out():
    assert set(COMMANDS) <= {word for line in LINES for word in line.split()}


def test_each_command_runs_and_has_help(cli, yahoo, webhook, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(f"{QUICK_TOML}[notify]\nurls = ['{webhook.url}']\n")
    closes = prices(noise(400, shift=-2, shift_from=350)).values
    closes[100:] /= 100  # A change of unit, which is quarantined.
    yahoo.set_history("SPY", DAYS, closes)
    write_csv(tmp_path / "fund.csv", prices(noise(400, 1)))
    for command, *arguments in map(shlex.split, LINES):
        assert cli(command, *arguments).out or command == "export"
        assert "Example" in cli(arguments[-1] if command == "--home" else command, "--help").out
    assert re.search(r"#1 SPY: .* days above its median, down ", webhook.messages[-1])


def test_a_scan_runs_on_postgresql_and_dask(cli, postgres_url, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(f"db = '{postgres_url}'\n{QUICK_TOML}")
    cli("import", write_csv(tmp_path / "fund.csv", prices(noise(400, shift=-2, shift_from=350))))
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        scan = cli(
            "scan", "--since", "2016-01-04", "--no-report", "--json", "--scheduler", cluster.scheduler_address
        )
    assert scan.json["alarms"]
