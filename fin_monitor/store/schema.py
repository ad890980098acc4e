"""Creating and upgrading the schema with alembic, which is imported only when there is work for it."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, inspect, text

from fin_monitor.exceptions import StoreError

if TYPE_CHECKING:
    from alembic.config import Config

HEAD = "0002"

# A wheel carries the migrations inside the package; a checkout keeps them at its top.
_PACKAGED = Path(__file__).parent / "migrations"
MIGRATIONS = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "alembic"


def revision(connection: Connection) -> str | None:
    with connection.begin():
        if not inspect(connection).has_table("alembic_version"):
            return None
        found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
        return found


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
    with connection.begin():
        command.upgrade(config, HEAD)
    if file is not None:
        driver.execute("PRAGMA foreign_keys = ON")


def _back_up(source: sqlite3.Connection, target: Path) -> None:
    partial = target.with_suffix(".part")
    try:
        partial.unlink(missing_ok=True)
        with closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
