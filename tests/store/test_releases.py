"""A database as each released format left it. Never rewrite one: add another when the schema changes."""

import shutil
from pathlib import Path

import pytest

from fin_monitor.store import schema
from tests.support import QUICK_TOML, noise, prices, write_csv

STORED = sorted(Path(__file__).parent.glob("schema-*.sqlite"))


def test_the_current_schema_has_a_stored_database():
    assert STORED[-1].stem == f"schema-{schema.HEAD}"


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_a_released_database_opens_whole_and_scans_on(stored, cli, tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(stored, tmp_path / "data" / "fin-monitor.db")
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)
    alarms, designs, returns = (
        cli("export", what, "--json").json[what] for what in ("alarms", "designs", "returns")
    )
    assert {alarm["note"] for alarm in alarms} == {"Seen"}
    assert ("CUSUM" in designs[0]["charts"], len(returns)) == (True, 319)

    cli("import", write_csv(tmp_path / "fund.csv", prices(noise(400, shift=-1.5, shift_from=280))))
    cli("scan")
    assert cli("status", "--json").json["series"][0]["scanned_through"] == "2016-07-14"
    assert cli("export", "designs", "--json").json["designs"] == designs
    assert len((tmp_path / "data" / "alarms.jsonl").read_text().splitlines()) >= len(alarms)
