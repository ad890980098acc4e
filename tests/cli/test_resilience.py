"""Real processes: killed, started together, spread over workers, or short of permissions."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fin_monitor
from fin_monitor.home.folder import Home
from fin_monitor.review.export import export_rows
from tests.permissions import UNPRIVILEGED
from tests.support import (
    COMMAND,
    QUICK_TOML,
    day,
    live_alarms,
    log_lines,
    noise,
    prices,
    put,
    run_command,
    write_csv,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and permissions")

SERIES = {f"S{seed}": prices(noise(500, seed)) for seed in range(6)}
SINCE = str(day(SERIES["S0"], 260))


def filled(folder, db=None, settings=QUICK_TOML):
    folder.mkdir(exist_ok=True)
    (folder / "fin-monitor.toml").write_text(settings)
    home = Home.at(folder, db)
    put(home, **SERIES)
    return home


def test_a_scan_killed_at_any_moment_and_run_again_equals_an_undisturbed_one(tmp_path):
    template = filled(tmp_path / "template", settings=f"{QUICK_TOML}window = 16\n")
    script = [sys.executable, Path(__file__).with_name("killer.py"), template.root, SINCE, "50"]
    done = subprocess.run(script, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr

    def outcome(folder):
        home = Home.at(folder)
        return home.alarm_log.read_bytes(), [
            list(export_rows(home, what, ())) for what in ("alarms", "designs")
        ]

    expected, killed = outcome(tmp_path / "undisturbed"), sorted(tmp_path.glob("killed-*"))
    assert len(expected[1][0]) > 5
    assert len(killed) == 50
    assert [folder.name for folder in killed if outcome(folder) != expected] == []


def test_two_scans_started_together_raise_no_alarm_twice(home, request):
    db = [] if home.database.file else ["--db", request.getfixturevalue("postgres_url")]
    filled(home.root, *db[1:])
    command = [*COMMAND, "--home", home.root, *db, "scan", "--since", SINCE, "--no-report"]
    scans = [subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") for _ in range(2)]
    printed = [scan.communicate(timeout=300)[0] for scan in scans]
    assert [scan.returncode for scan in scans] == [0, 0]
    assert sorted(": 0 new alarms" in text for text in printed) == [False, True]
    logged = [(line["symbol"], line["date"]) for line in log_lines(home)]
    assert sorted(logged) == sorted({(alarm.symbol, str(alarm.date)) for alarm in live_alarms(home)})


@pytest.mark.parametrize("elsewhere", ["--jobs", "--scheduler"])
def test_other_processes_and_a_dask_cluster_give_the_same_designs(cli, tmp_path, elsewhere):
    if elsewhere == "--scheduler" and "TEST_DASK_SCHEDULER" not in os.environ:
        pytest.skip("no Dask cluster: set TEST_DASK_SCHEDULER, as .ci/run does")
    flag = [elsewhere, 2 if elsewhere == "--jobs" else os.environ["TEST_DASK_SCHEDULER"]]
    here, there = (filled(tmp_path / name, settings="") for name in ("here", "there"))
    cli("--home", here.root, "scan", "--since", SINCE, "--no-report", "--jobs", 1)
    outcome = run_command("--home", there.root, "scan", "--since", SINCE, "--no-report", *flag)
    assert outcome.status == 0, outcome
    designs = list(export_rows(here, "designs", ()))
    assert "gjr" in {row["model"] for row in designs}
    assert list(export_rows(there, "designs", ())) == designs
    assert there.alarm_log.read_bytes() == here.alarm_log.read_bytes()


def imported_by(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_and_a_scan_with_nothing_to_calibrate_import_nothing_slow(cli, tmp_path):
    assert not imported_by("--help") & {"numpy", "rich", "sqlalchemy", "pydantic"}
    filled(tmp_path, settings="[defaults]\narl0 = 60")
    cli("scan", "--no-report", "--as-of", day(SERIES["S0"], 400))
    imported = imported_by("--home", tmp_path, "scan", "--no-fetch", "--no-report")
    assert "numpy" in imported
    assert not imported & {"scipy.stats", "arch", "pandas", "matplotlib", "yfinance", "alembic"}


def test_a_read_only_folder_gets_a_message_and_loses_nothing(tmp_path):
    home = filled(tmp_path)
    before = home.database.file.read_bytes()
    for path in (*home.data.iterdir(), home.data):
        path.chmod(0o555)
    done = subprocess.run(
        [*UNPRIVILEGED, *COMMAND, "--home", tmp_path, "scan"], capture_output=True, text=True
    )
    home.data.chmod(0o755)
    assert (done.returncode, "read-only" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert home.database.file.read_bytes() == before


@pytest.mark.parametrize("user_folder", ["writable", "read-only"])
def test_kernels_compile_once_when_the_package_is_read_only(tmp_path, user_folder):
    site = tmp_path / "site"
    shutil.copytree(
        Path(fin_monitor.__file__).parent, site / "fin_monitor", ignore=shutil.ignore_patterns("__pycache__")
    )
    folders = [site, *(path for path in site.rglob("*") if path.is_dir())]
    for folder in folders:
        folder.chmod(0o555)
    code = (
        "import numpy; from fin_monitor.charts.episodes import _is_at_rest as kernel;"
        "kernel(numpy.ones((1, 1, 1)), 0, 0); print(len(kernel.compiled.stats.cache_hits))"
    )
    environment = {
        "HOME": str(tmp_path if user_folder == "writable" else site),
        "TMPDIR": str(tmp_path),
        "PATH": os.defpath,
    }
    hits = [
        subprocess.check_output(
            [*UNPRIVILEGED, sys.executable, "-c", code], cwd=site, env=environment, text=True
        )
        for _ in range(2)
    ]
    for folder in folders:
        folder.chmod(0o755)
    assert (hits, list(site.rglob("*.nbi"))) == (["0\n", "1\n"], [])


def test_a_reader_that_leaves_early_costs_no_news_and_gets_no_complaint(cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)
    cli("import", write_csv(tmp_path / "fund.csv", prices(noise(400, shift=-2, shift_from=380))))
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "--home", tmp_path, "scan", "--no-report"]
    assert subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True).stderr == ""
    os.close(writer)
    assert cli("status", "--json").json["last_scan"]["status"] == "ok"
    assert "1 new alarm" in cli("scan", "--no-report").out
