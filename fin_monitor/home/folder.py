"""The home folder, and a recorded run that writes to its database."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.home.alarm_log import catch_up
from fin_monitor.home.config import Config, load_config
from fin_monitor.store import runs
from fin_monitor.store.database import Database


@dataclass
class Writer:
    """A run in progress.

    ``failures`` maps symbols to messages. ``problems`` are failures of no one series, such as a refused
    notification. ``warnings`` do not count against the run.
    """

    connection: Connection
    run_id: int
    series: int = 0
    alarms: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def record(self, fatal: str | None = None) -> None:
        status = "failed" if fatal else "partial" if self.failures or self.problems else "ok"
        problem = fatal or " ".join(self.problems) or None
        counts = {"series": self.series, "failed": len(self.failures), "alarms": self.alarms}
        with self.connection.begin():
            runs.finish(self.connection, self.run_id, status, message=problem, **counts)


@dataclass(frozen=True)
class Home:
    root: Path
    config: Config
    database: Database

    @classmethod
    def at(cls, root: Path, db: str | None = None) -> "Home":
        root = root.expanduser().absolute()
        config = load_config(root / "fin-monitor.toml")
        address: str | Path = root / "data" / "fin-monitor.db"
        if db is not None:
            address = db if "://" in db else Path(db).expanduser().absolute()
        elif config.db is not None:
            # Relative to the home, since cron starts elsewhere.
            db = config.db.get_secret_value()
            address = db if "://" in db else root / Path(db).expanduser()
        return cls(root, config, Database(address, config.lock_wait))

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def alarm_log(self) -> Path:
        return self.data / "alarms.jsonl"

    @contextmanager
    def run(self, command: str, *, create: bool = False, as_of: date | None = None) -> Iterator[Writer]:
        """Take the writer's lock and record the run, however it ends. The log catches up afterwards."""
        with self.database.writing(create=create) as connection:
            with connection.begin():
                writer = Writer(connection, runs.start(connection, command, as_of))
            try:
                yield writer
                self.write_log(writer)
                writer.record()
            except Exception as error:
                # The cause may be the database itself; the next run then finds this one interrupted.
                with suppress(SQLAlchemyError):
                    connection.rollback()
                    said = str(error) if isinstance(error, FinMonitorError) else type(error).__name__
                    writer.record(said)
                raise

    def write_log(self, writer: Writer) -> None:
        with writer.connection.begin():
            moved = catch_up(writer.connection, self.alarm_log)
        if moved is not None:
            writer.warnings.append(
                f"{self.alarm_log} did not match the database. It is kept as {moved.name}."
            )
