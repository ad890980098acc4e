import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import NullPool, create_engine, make_url, text

from fin_monitor.data import Bars
from fin_monitor.exceptions import InputError, StoreError
from fin_monitor.home.folder import Home
from fin_monitor.review.status import load_overview
from fin_monitor.store import database, history, schema, watchlist
from fin_monitor.store.database import Database
from fin_monitor.store.tables import metadata
from tests.support import business_days, day, live_alarms, noise, prices, put, quick_scan

BARS = prices(noise(400, shift=2, shift_from=350))


def test_the_migrations_build_what_the_tables_say(home):
    with home.database.writing(create=True) as connection:
        context = MigrationContext.configure(
            connection, opts={"compare_server_default": True, **schema.ALEMBIC_OPTIONS}
        )
        assert compare_metadata(context, metadata) == []
    assert ScriptDirectory.from_config(schema.alembic_config()).get_heads() == [schema.HEAD]


@pytest.mark.parametrize("size", [1, 128, 300])
def test_bars_come_back_as_they_went_in(home, size):
    values = np.where(np.arange(size) % 7 == 3, np.nan, 100 + noise(size))
    bars = Bars(business_days(size, "1899-01-01"), values, volume=np.arange(size) * 1e10)
    with home.database.writing(create=True) as connection, connection.begin():
        series = watchlist.create(connection, "x'; DROP TABLE prices; --", "file", "prices", watched=True)
        assert history.save_values(connection, series.id, bars, history.load_values(connection, series))
        loaded = history.load_values(connection, series)
        assert not history.save_values(connection, series.id, bars, loaded)
    for name in ("dates", "values", "volume", "close"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(bars, name))


def test_only_add_and_import_create_a_database(home):
    with pytest.raises(StoreError, match="no fin-monitor database"):
        quick_scan(home)
    assert not home.database.exists()
    assert list(home.root.iterdir()) == []


def test_a_writer_keeps_out_writers_but_not_readers(home, request):
    put(home, A=BARS)
    impatient = Database(home.database.file or request.getfixturevalue("postgres_url"), lock_wait=0.1)
    with home.database.writing() as connection, connection.begin():
        watchlist.create(connection, "B", "file", "prices", watched=True)
        assert [row.symbol for row in load_overview(home).series] == ["A"]
        with pytest.raises(StoreError, match="Another fin-monitor run"), impatient.writing():
            pass
    with impatient.writing() as connection:
        assert len(watchlist.everything(connection)) == 2


def test_a_database_from_a_newer_version_is_left_alone(home):
    put(home, A=BARS)
    with home.database.writing() as connection, connection.begin():
        connection.execute(text("UPDATE fin_monitor_version SET version_num = '9999'"))
    for use in (load_overview, quick_scan):
        with pytest.raises(StoreError, match=r"newer fin-monitor.*9999"):
            use(home)


def outside(address):
    """An engine on the same database, as another program would have."""
    url = make_url(address)
    driver = url.drivername.replace("postgresql", "postgresql+psycopg")
    return create_engine(url.set(drivername=driver), poolclass=NullPool)


def default_versions(engine):
    with engine.connect() as connection:
        return connection.scalars(text("SELECT version_num FROM alembic_version")).all()


@pytest.mark.parametrize("theirs", ["ae1027a6acf", "0001", schema.HEAD])
def test_another_programs_version_table_is_left_alone(tmp_path, postgres_url, theirs):
    home, other = Home.at(tmp_path, postgres_url), outside(postgres_url)
    with other.begin() as connection:
        connection.execute(text(f"CREATE TABLE alembic_version AS SELECT '{theirs}' AS version_num"))
    assert not home.database.exists()
    put(home, A=BARS)
    assert [row.symbol for row in load_overview(home).series] == ["A"]
    assert default_versions(other) == [theirs]


def test_another_program_can_make_its_version_table_later(tmp_path, postgres_url):
    home = Home.at(tmp_path, postgres_url)
    put(home, A=BARS)
    with outside(postgres_url).begin() as connection:
        connection.execute(text("CREATE TABLE alembic_version AS SELECT 'ae1027a6acf' AS version_num"))
    assert [row.symbol for row in load_overview(home).series] == ["A"]


def test_a_first_release_database_is_upgraded_and_then_turns_that_release_away(home, request, monkeypatch):
    home.data.mkdir()
    file = home.database.file
    engine = outside(f"sqlite:///{file}" if file else request.getfixturevalue("postgres_url"))
    with engine.begin() as connection, monkeypatch.context() as first_release:
        first_release.setattr(schema, "ALEMBIC_OPTIONS", {})
        command.upgrade(schema.alembic_config(connection), "0001")
        connection.execute(
            text("INSERT INTO series (symbol, folded, source, kind) VALUES ('A', 'a', 'file', 'prices')")
        )
    assert default_versions(engine) == ["0001"]
    for _ in range(2):
        with home.database.reading() as connection:
            assert [row.symbol for row in watchlist.everything(connection)] == ["A"]
    assert default_versions(engine) == ["0002 or later"]


def test_a_new_sqlite_file_turns_the_first_release_away(tmp_path):
    home = Home.at(tmp_path)
    put(home, A=BARS)
    assert default_versions(outside(f"sqlite:///{home.database.file}")) == ["0002 or later"]


def test_a_sqlite_that_is_too_old_is_named_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(StoreError, match=r"3\.26 or later"):
        put(Home.at(tmp_path), A=BARS)
    assert list(tmp_path.iterdir()) == []


def with_migration(monkeypatch, folder, body):
    shutil.copytree(schema.MIGRATIONS, folder)
    (folder / "versions" / "next.py").write_text(
        f"import sqlalchemy as sa\nfrom alembic import op\nrevision, down_revision = 'next', {schema.HEAD!r}\n"
        "def upgrade():\n"
        "    with op.batch_alter_table('series', recreate='always') as table:\n"
        f"        table.add_column(sa.Column('extra', sa.Text))\n    {body}\n"
    )
    monkeypatch.setattr(schema, "MIGRATIONS", folder)
    monkeypatch.setattr(schema, "HEAD", "next")


def test_an_old_database_is_backed_up_and_upgraded_with_all_its_rows(tmp_path, monkeypatch):
    home, old = Home.at(tmp_path), schema.HEAD
    put(home, A=BARS)
    quick_scan(home, day(BARS, 260))
    alarms = live_alarms(home)
    with_migration(monkeypatch, tmp_path / "migrations", "pass")
    assert live_alarms(home) == alarms != []
    for file, revision in (
        (home.data / f"fin-monitor.db.schema-{old}.bak", old),
        (home.database.file, "next"),
    ):
        with closing(sqlite3.connect(file)) as db:
            assert db.execute(
                "SELECT version_num, (SELECT count(*) FROM prices) FROM fin_monitor_version"
            ).fetchone() == (revision, 401)


def test_a_migration_that_fails_changes_nothing(tmp_path, monkeypatch):
    home = Home.at(tmp_path)
    put(home, A=BARS)
    with_migration(monkeypatch, tmp_path / "migrations", "op.execute('SELECT nonsense')")
    with pytest.raises(StoreError):
        load_overview(home)
    with closing(sqlite3.connect(home.database.file)) as db:
        assert "extra" not in [column[1] for column in db.execute("PRAGMA table_info(series)")]


@pytest.mark.parametrize("damage", [lambda data: b"not a database" * 99, lambda data: data[: len(data) // 2]])
def test_a_corrupt_database_gets_a_message_and_is_left_as_it_is(tmp_path, damage):
    home = Home.at(tmp_path)
    put(home, A=BARS)
    home.database.file.write_bytes(broken := damage(home.database.file.read_bytes()))
    for use in (load_overview, quick_scan, lambda home: put(home, B=BARS)):
        with pytest.raises(StoreError, match="damaged"):
            use(home)
    assert home.database.file.read_bytes() == broken


def test_a_full_disk_gets_a_message_and_loses_nothing(tmp_path, monkeypatch):
    home, configure = Home.at(tmp_path), database._configure_sqlite
    put(home, A=BARS)

    def cramped(driver, record):
        configure(driver, record)
        driver.execute("PRAGMA max_page_count = 1")  # SQLite raises this to the present size

    monkeypatch.setattr(database, "_configure_sqlite", cramped)
    with pytest.raises(StoreError, match="disk is full"):
        put(home, B=prices(noise(5000)))
    assert [row.symbol for row in load_overview(home).series] == ["A"]


def test_a_password_is_never_in_a_message(postgres_url):
    wrong = postgres_url.replace("postgres@", "nobody:hunter2@") + "?sslpassword=hunter2"
    with pytest.raises(StoreError, match="nobody") as refusal, Database(wrong).reading():
        pass
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "address", ["mysql://a:hunter2@127.0.0.1/x", "://hunter2", "postgresql://a:b@hunter2@127.0.0.1/x"]
)
def test_an_unusable_address_is_refused_without_being_quoted(address):
    with pytest.raises(InputError) as refusal:
        Database(address)
    assert "hunter2" not in str(refusal.value)
