"""A database as each released format left it. Never rewrite one: add another when the schema changes."""

import re
import shutil
import uuid
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from alembic import command
from sqlalchemy import MetaData, create_engine, make_url, text

from fin_monitor import Settings, backtest
from fin_monitor.data import Bars
from fin_monitor.home.config import load_config
from fin_monitor.home.folder import Home
from fin_monitor.review.alarms import list_alarms
from fin_monitor.review.export import export_rows
from fin_monitor.review.status import load_overview
from fin_monitor.scan.job import ScanOptions, scan
from fin_monitor.store import schema
from tests.record.statements import figures
from tests.store import promises
from tests.support import QUICK_TOML, noise, part, prices, put, write_csv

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


SETTINGS = QUICK_TOML + '[series.STUCK]\nwith = "cusum"\n'
HISTORIES = {
    "OPEN": noise(900, 1, -1.5, 560),
    "STUCK": noise(1000, 2, -0.8, 280),
    "ERAS": noise(900, 3),
    "MARKET": noise(900, 4),
}
STORED_LENGTHS = {"OPEN": 600, "STUCK": 850, "ERAS": 600, "MARKET": 600}


@pytest.fixture
def upgraded(home):
    """The first release scanned those histories, and left two episodes open. ERAS has had two eras."""
    home.data.mkdir(exist_ok=True)
    source = Path(__file__).with_name("open-episodes-0001.sqlite")
    if home.database.file is not None:
        shutil.copy(source, home.database.file)
    else:
        copy_to_postgresql(source, home)
    (home.root / "fin-monitor.toml").write_text(SETTINGS)
    return replace(home, config=load_config(home.root / "fin-monitor.toml"))


def copy_to_postgresql(source, home, revision="0001"):
    old = MetaData()
    with create_engine(f"sqlite:///{source}").connect() as file, home.database._engine().begin() as server:
        config = schema.alembic_config(server)
        command.upgrade(config, revision)
        old.reflect(file)
        for table in (table for table in old.sorted_tables if not table.name.endswith("_version")):
            if rows := file.execute(table.select()).mappings().all():
                # A series' benchmark has to be there before it.
                server.execute(
                    table.insert(), sorted(map(dict, rows), key=lambda row: bool(row.get("benchmark_id")))
                )
            if "id" in table.c:
                server.execute(text(f"SELECT setval(pg_get_serial_sequence('{table.name}', 'id'), 100)"))


def extend(home, days, change=lambda moves: moves):
    put(
        home,
        replace=True,
        **{
            name: part(prices(change(HISTORIES[name])), stop=size + days)
            for name, size in STORED_LENGTHS.items()
        },
    )
    return scan(home, ScanOptions(fetch=False, jobs=1))


def test_open_episodes_survive_the_upgrade_without_a_new_alarm_or_design(upgraded):
    alarms, designs = list_alarms(upgraded), list(export_rows(upgraded, "designs", ()))
    assert [one.alarm.symbol for one in alarms if one.alarm.end_date is None] == ["STUCK", "OPEN"]
    described = [one.alarm for one in alarms if one.alarm.return_since_change is not None]
    assert [one.benchmark for one in described if one.symbol == "ERAS"] == ["MARKET"] * 2
    for alarm in (one for one in described if one.symbol == "OPEN"):
        first, last = np.busday_count("2015-01-01", [alarm.change_date, alarm.date])
        assert alarm.return_since_change == pytest.approx(np.expm1(HISTORIES["OPEN"][first - 1 : last].sum()))
    assert all(row.strongest for row in load_overview(upgraded).series if row.open_episodes)

    assert extend(upgraded, 0).alarms == ()
    assert (list_alarms(upgraded), list(export_rows(upgraded, "designs", ()))) == (alarms, designs)

    result = extend(upgraded, 5)
    assert [(item.kind, item.text[:5]) for item in result.news] == [("episode", "STUCK")]
    changed = [one.alarm for one in list_alarms(upgraded) if one not in alarms]
    assert [(one.symbol, one.ending) for one in changed] == [("STUCK", "lasted")]
    assert len(list(export_rows(upgraded, "designs", ()))) == len(designs) + 1


def test_a_correction_after_the_upgrade_leaves_earlier_alarms_as_they_were_logged(upgraded):
    def corrected(moves):
        return moves + 0.001 * (np.arange(len(moves)) == 595)

    before = [(one.id, one.alarm.date, one.note) for one in list_alarms(upgraded)]
    assert extend(upgraded, 0, corrected).alarms == ()
    assert [(one.id, one.alarm.date, one.note) for one in list_alarms(upgraded)] == before
    assert [one.alarm.symbol for one in list_alarms(upgraded) if one.alarm.end_date is None] == ["OPEN"]


@pytest.fixture
def promised(home, monkeypatch):
    """Version 1.1 has scanned the series of `promises`, and left shortfalls open for DEAD and HALF."""
    monkeypatch.setenv("FIN_MONITOR_STALE_AFTER", "100000")
    home.data.mkdir(exist_ok=True)
    source = Path(__file__).with_name("promises-0002.sqlite")
    if home.database.file is not None:
        shutil.copy(source, home.database.file)
    else:
        copy_to_postgresql(source, home, "0002")
    return replace(home, config=load_config(None))


def test_promises_are_judged_anew_as_they_were_frozen_and_changed_verdicts_are_told(promised):
    def alarms():
        return [(one.id, one.alarm.symbol, one.alarm.date, one.note) for one in list_alarms(promised)]

    def targets():
        return {
            row.symbol: row.answer.verdict for row in load_overview(promised).series if row.answer.verdict
        }

    logged, frozen = alarms(), {symbol: target.promised for symbol, target in targets().items()}
    result = scan(promised, ScanOptions(fetch=False, jobs=1))
    assert (result.failures, result.alarms, alarms()) == ({}, (), logged)
    assert {symbol: target.promised for symbol, target in targets().items()} == frozen
    assert frozen["FROZEN"] == pytest.approx(0.358225, abs=1e-6)
    verdicts = {symbol: target.verdict for symbol, target in targets().items()}
    assert verdicts == {
        "CRASH": "in-doubt",
        "DEAD": "shortfall",
        "FLAT": "behind",
        "FROZEN": "on-track",
        "HALF": "on-track",
    }
    told = sorted((item.kind, re.match(r"\w+", item.text)[0]) for item in result.news if item.kind != "data")
    assert told == [("doubt", "CRASH"), *(("verdict", symbol) for symbol in ("CRASH", "FLAT", "HALF"))]
    endings = {one.alarm.symbol: one.alarm for one in list_alarms(promised) if one.alarm.kind == "shortfall"}
    assert (endings["DEAD"].end_date, endings["HALF"].ending) == (None, "upgraded")
    assert targets()["FLAT"].total == pytest.approx(figures(promises.SERIES["FLAT"][0])["total"])
    assert scan(promised, ScanOptions(fetch=False, jobs=1)).news == ()

    # A correction that reaches back to before the promise leaves it as it was frozen, too.
    values = promises.SERIES["FROZEN"][0].copy()
    values.iloc[-600] *= 1.001
    put(promised, FROZEN=Bars(values.index.to_numpy().astype("M8[D]"), values.to_numpy()))
    scan(promised, ScanOptions(fetch=False, jobs=1))
    assert targets()["FROZEN"].promised == frozen["FROZEN"]


def test_a_price_series_with_unchanged_days_has_the_shift_alarms_that_version_1_1_gave(promised):
    values, options = promises.SERIES["PLAIN"]
    then = [one.alarm for one in list_alarms(promised, ["PLAIN"]) if one.alarm.kind == "shift"]
    now = backtest(
        values.rename("PLAIN"), Settings(model="independent", **options), since=promises.SINCE
    ).alarms
    assert (values.diff() == 0).mean() > 0.03
    assert len(then) > 2
    words = {"headline": None, "evidence": ""}
    assert [vars(one) | words for one in now if one.kind == "shift"] == [
        pytest.approx(vars(one) | words) for one in then
    ]


def test_other_roles_can_use_an_upgraded_database_and_one_without_rights_is_told(postgres_url, cli, tmp_path):
    home, role = Home.at(tmp_path, postgres_url), f"analyst_{uuid.uuid4().hex}"
    copy_to_postgresql(Path(__file__).with_name("promises-0002.sqlite"), home, "0002")
    theirs = make_url(postgres_url).set(username=role).render_as_string(hide_password=False)
    with home.database._engine().begin() as server:
        server.execute(text(f"CREATE ROLE {role} LOGIN"))
    assert "lacks a right" in cli("--db", theirs, "status", status=1).err
    with home.database._engine().begin() as server:
        server.execute(text(f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {role}"))
        server.execute(text(f"GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {role}"))
    assert "Only the tables' owner can upgrade" in cli("--db", theirs, "status", status=1).err
    cli("--db", postgres_url, "status")
    cli("--db", theirs, "scan", "--no-report", "--no-fetch", "--jobs", 1)
