"""Creating and upgrading the schema with alembic, which is imported only when there is work for it."""

import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, inspect, text

from fin_monitor.exceptions import StoreError
from fin_monitor.process import SETTINGS_LOCK

if TYPE_CHECKING:
    from alembic.config import Config

HEAD = "0005"

VERSION_TABLE = "fin_monitor_version"
# The first release used alembic's default table, which in a shared database may be another program's.
_DEFAULT_TABLE = "alembic_version"
_FIRST_RELEASE_TABLES = ("alarm_log", "deliveries", "designs", "series")

ALEMBIC_OPTIONS: dict[str, Any] = {
    "version_table": VERSION_TABLE,
    "include_name": lambda name, kind, parents: name != _DEFAULT_TABLE,
}

# A wheel carries the migrations inside the package; a checkout keeps them at its top.
_PACKAGED = Path(__file__).parent / "migrations"
MIGRATIONS = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "alembic"


def revision(connection: Connection) -> str | None:
    with connection.begin():
        table = _version_table(connection)
        found: str | None = table and connection.scalar(text(f"SELECT version_num FROM {table}"))
        return found


def _version_table(connection: Connection) -> str | None:
    """The table that holds our schema's version. The default one is ours only beside our other tables."""
    has_table = inspect(connection).has_table
    if has_table(VERSION_TABLE):
        return VERSION_TABLE
    return _DEFAULT_TABLE if all(map(has_table, (_DEFAULT_TABLE, *_FIRST_RELEASE_TABLES))) else None


def alembic_config(connection: Connection | None = None) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def upgrade(connection: Connection, file: Path | None) -> None:
    """Bring the schema to HEAD in one transaction; a SQLite ``file`` is backed up first. Needs the lock."""
    from alembic import command
    from alembic.script import ScriptDirectory

    config, current = alembic_config(connection), revision(connection)
    if current == HEAD:
        return
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if current is not None and current not in known:
        raise StoreError(
            f"The database was written by a newer fin-monitor (its schema is {current}, this version's is "
            f"{HEAD}). It has been left as it is: upgrade fin-monitor."
        )
    driver: Any = connection.connection.driver_connection
    if file is not None:
        if current is not None:
            _back_up(driver, file.with_name(f"{file.name}.schema-{current}.bak"))
        driver.execute("PRAGMA journal_mode = WAL")
        # SQLite alters a table by copying and dropping it, and the drop would cascade to every child row.
        driver.execute("PRAGMA foreign_keys = OFF")
    # alembic keeps the migration in progress in its modules' globals.
    with SETTINGS_LOCK, connection.begin():
        before = set(inspect(connection).get_table_names())
        inherited = _version_table(connection) == _DEFAULT_TABLE
        if inherited and current is not None:
            command.stamp(config, current)
        command.upgrade(config, HEAD)
        if inherited or (file is not None and not inspect(connection).has_table(_DEFAULT_TABLE)):
            _turn_away_first_release(connection)
        if file is None and current is not None:
            _extend_grants(connection, set(inspect(connection).get_table_names()) - before)
    if file is not None:
        driver.execute("PRAGMA foreign_keys = ON")


def _extend_grants(connection: Connection, tables: Collection[str]) -> None:
    """Whoever could use the PostgreSQL database can still: new tables get the owner and the grants of the old."""
    owner = connection.scalar(
        text("SELECT relowner::regrole::text FROM pg_class WHERE oid = 'series'::regclass")
    )
    grants = connection.execute(
        text(
            "SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, privilege_type "
            "FROM pg_class, aclexplode(relacl) WHERE oid = 'series'::regclass AND grantee <> relowner"
        )
    ).all()
    driver: Any = connection.connection.driver_connection
    for table in tables:
        driver.execute(f"ALTER TABLE {table} OWNER TO {owner}")
        has_id = any(column["name"] == "id" for column in inspect(connection).get_columns(table))
        sequence = has_id and connection.scalar(
            text("SELECT pg_get_serial_sequence(:table, 'id')"), {"table": table}
        )
        for role, right in grants:
            driver.execute(f"GRANT {right} ON {table} TO {role}")
            if sequence and right == "INSERT":
                driver.execute(f"GRANT USAGE ON SEQUENCE {sequence} TO {role}")


def _turn_away_first_release(connection: Connection) -> None:
    """It reads the default table, and on finding a version that it does not know asks to be upgraded.

    A new PostgreSQL database does not get this table, since another program may want the name. There the
    first release finds no database of its own, and fails to create one because our tables exist.
    """
    connection.execute(
        text(f"CREATE TABLE IF NOT EXISTS {_DEFAULT_TABLE} (version_num VARCHAR(32) NOT NULL)")
    )
    connection.execute(text(f"DELETE FROM {_DEFAULT_TABLE}"))
    connection.execute(text(f"INSERT INTO {_DEFAULT_TABLE} VALUES ('0002 or later')"))


def _back_up(source: sqlite3.Connection, target: Path) -> None:
    partial = target.with_suffix(".part")
    try:
        partial.unlink(missing_ok=True)
        with closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
