"""Opening the database: one writer at a time, readers never blocked, the schema brought up to date."""

import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError

from fin_monitor.exceptions import FinMonitorError, InputError, StoreError
from fin_monitor.store import schema
from fin_monitor.store.errors import explained

_ADVISORY_KEY = zlib.crc32(b"fin-monitor")
_OLDEST_SQLITE = (3, 26)


class Database:
    """A SQLite file or a PostgreSQL database. A writer waits ``lock_wait`` seconds for another to finish."""

    def __init__(self, address: str | Path, lock_wait: float = 60.0) -> None:
        self._url = _parse(address)
        self._lock_wait = lock_wait
        self.file = Path(self._url.database or "") if self._url.drivername == "sqlite" else None
        # A password may be in the query as well.
        self.name = str(self.file or self._url.set(query={}).render_as_string(hide_password=True))

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent snapshot, whatever a writer does meanwhile."""
        with self._connect(create=False) as connection:
            if not self._is_current(connection, create=False):
                with self._lock(connection):
                    schema.upgrade(connection, self.file)
            if self.file is None:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection

    @contextmanager
    def writing(self, *, create: bool = False) -> Iterator[Connection]:
        """Holds the writer's lock. The caller opens each transaction with ``connection.begin()``."""
        with self._connect(create=create) as connection, self._lock(connection):
            if not self._is_current(connection, create=create):
                schema.upgrade(connection, self.file)
            yield connection

    def exists(self) -> bool:
        if self.file is not None and not self.file.exists():
            return False
        with self._connect(create=False) as connection:
            return schema.revision(connection) is not None

    def _is_current(self, connection: Connection, *, create: bool) -> bool:
        revision = schema.revision(connection)
        if revision is None and not create:
            raise self._missing()
        return revision == schema.HEAD

    def _missing(self) -> StoreError:
        return StoreError(
            f"There is no fin-monitor database at {self.name}. If yours is elsewhere, give --home or --db; "
            "to start one, use `fin-monitor add` or `fin-monitor import`."
        )

    @contextmanager
    def _connect(self, *, create: bool) -> Iterator[Connection]:
        if self.file is not None and sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise StoreError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and {'.'.join(map(str, _OLDEST_SQLITE))} or "
                "later is needed. Use a Python with a newer one, or give --db a PostgreSQL address."
            )
        with explained(self.name):
            if self.file is not None and not self.file.exists():
                if not create:
                    raise self._missing()
                self.file.parent.mkdir(parents=True, exist_ok=True)
            with self._engine().connect() as connection:
                yield connection

    def _engine(self) -> Engine:
        if self.file is not None:
            engine = create_engine(self._url, poolclass=NullPool)
            event.listen(engine, "connect", _configure_sqlite)
            event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
            return engine
        try:
            timeout = {} if "connect_timeout" in self._url.query else {"connect_timeout": 20}
            return create_engine(self._url, poolclass=NullPool, connect_args=timeout)
        except ImportError:
            raise FinMonitorError(
                'PostgreSQL needs the "postgres" extra: run pip install ".[postgres]" in the source folder.'
            ) from None

    @contextmanager
    def _lock(self, connection: Connection) -> Iterator[None]:
        """Both locks die with the process: one is the kernel's, the other the server's for this session."""
        busy = StoreError(
            f"Another fin-monitor run has been writing to {self.name} for the last {self._lock_wait:g} s. "
            "Try again when it has finished, or raise lock_wait in fin-monitor.toml."
        )
        if self.file is not None:
            try:
                held = FileLock(f"{self.file.resolve()}.lock").acquire(timeout=self._lock_wait)
            except Timeout:
                raise busy from None
            with held:
                yield
            return
        deadline = time.monotonic() + self._lock_wait
        while not connection.scalar(select(func.pg_try_advisory_lock(_ADVISORY_KEY))):
            if time.monotonic() > deadline:
                raise busy
            time.sleep(0.1)
        connection.commit()
        try:
            yield
        finally:
            if not connection.invalidated:
                connection.rollback()
                connection.execute(select(func.pg_advisory_unlock(_ADVISORY_KEY)))
                connection.commit()


def _configure_sqlite(driver: Any, _: object) -> None:
    # The driver's own transactions leave out schema changes and reads; the "begin" listener opens ours.
    driver.isolation_level = None
    driver.execute("PRAGMA foreign_keys = ON")
    driver.execute("PRAGMA synchronous = FULL")


def _parse(address: str | Path) -> URL:
    if isinstance(address, Path):
        return URL.create("sqlite", database=str(address))
    remedy = "--db takes a file's path, sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME"
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise InputError(f"The database address cannot be read: {remedy}.") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        if "@" in (url.host or "") + (url.database or ""):
            raise InputError("The database address has a second @: in a password, write it as %40.")
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=url.database)
    raise InputError(f"That kind of database ({backend}) cannot be used: {remedy}.")
