"""The commands on a real SQLite 3.26, which has no RETURNING and takes 999 values in a statement."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import QUICK_TOML, business_days, noise, prices, run_command, write_csv


@pytest.fixture
def on_old_sqlite(tmp_path):
    if "TEST_OLD_SQLITE" not in os.environ:
        pytest.skip("no old SQLite: set TEST_OLD_SQLITE to a folder filled by .ci/build-old-sqlite")
    environment = os.environ | {"LD_LIBRARY_PATH": os.environ["TEST_OLD_SQLITE"]}
    version = [sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)"]
    assert subprocess.check_output(version, env=environment, text=True) == "3.26.0\n"
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)

    def run(*arguments):
        outcome = run_command("--home", tmp_path, *arguments, env=environment)
        assert outcome.status == 0, outcome
        return outcome

    return run


def test_a_first_release_database_is_upgraded_and_raises_alarms(on_old_sqlite, tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(Path(__file__).with_name("schema-0001.sqlite"), tmp_path / "data" / "fin-monitor.db")
    assert {alarm["note"] for alarm in on_old_sqlite("alarms", "--json").json["alarms"]} == {"Seen"}
    on_old_sqlite("import", write_csv(tmp_path / "new.csv", prices(noise(400, shift=-2, shift_from=300))))
    alarms = on_old_sqlite("scan", "--since", "2016-01-04", "--no-report", "--json").json["alarms"]
    assert "new" in {alarm["symbol"] for alarm in alarms}


def test_more_series_than_a_statement_takes_values(on_old_sqlite, tmp_path):
    symbols = [f"S{number}" for number in range(1010)]
    rows = [f"{day},{symbol},{100 + step}" for symbol in symbols for step, day in enumerate(business_days(5))]
    (tmp_path / "long.csv").write_text("\n".join(["date,symbol,close", *rows]))
    on_old_sqlite("import", tmp_path / "long.csv")
    assert on_old_sqlite("scan", "--json").json["scanned"] == len(symbols)
    assert on_old_sqlite("alarms", "--json", *symbols).json["alarms"] == []
    on_old_sqlite("remove", "--purge", *symbols)
