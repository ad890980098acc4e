"""The schema. Any change here needs a migration in alembic/versions; a test holds the two together."""

from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    false,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)


def _series_id(**options: Any) -> Column[int]:
    return Column(
        "series_id", Integer, ForeignKey("series.id", ondelete="CASCADE"), nullable=False, **options
    )


def _flag(name: str) -> Column[bool]:
    return Column(name, Boolean, nullable=False, server_default=false())


def _era() -> Column[int]:
    return Column("era", Integer, nullable=False, server_default="1")


series = Table(
    "series",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("symbol", Text, nullable=False),
    Column("folded", Text, nullable=False, unique=True),  # the symbol without case
    Column("source", Text, nullable=False),
    Column("kind", Text, nullable=False),
    _flag("watched"),  # false for a mere benchmark and for a removed series
    Column("benchmark_id", Integer, ForeignKey("series.id"), index=True),
    Column("overrides", Text),  # JSON: the design flags remembered for this series
    Column("since", Date),
    Column("last_date", Date),
    Column("spacing", Double),  # usual days between dates
    Column("restated_from", Date),  # the first return changed since the last scan
    Column("fetch_tried_at", DateTime),
    Column("fetch_error", Text),
    Column("scan_error", Text),
    Column("waiting", Text),
    Column("was_stale", Boolean),  # at the last scan of a release before 1.3
    _era(),  # the current one
    Column("beta", Text),  # the multiple of the benchmark that is subtracted: a number or "fit"; NULL is 1
    Column("dating", Text),  # "start" or "end", if the user has said which end of its period a date names
    Column("matching", Text),  # how its periods were matched to the benchmark's, in words
    Column("last_scored", Date),  # the latest return that was not flat or withheld
    Column("derivation", Integer, nullable=False, server_default="1"),  # the rules its returns follow
    Column("fetch_failures", Integer, nullable=False, server_default="0"),  # in a row
    _flag("is_account"),  # its prices are an account's values
    _flag("is_ruined"),
    Column("flat_days", Double),  # for how long it may be flat and be like its past
    Column("cash_rate", Double),  # a year; or else
    Column("cash_id", Integer, ForeignKey("series.id"), index=True),
    Column("cash_kind", Text),  # data.CashKind, if the user has said what the cash series holds
    Column("cash_note", Text),  # how its cash was read, in words
    Column("reading", Text),  # JSON: how its last file was read
    Column("told", Text),  # JSON: what a release before 1.3 last said, until a scan has taken that over
    Column("group_name", Text),
    Column("removed_after", Date),  # the last day on which it was watched
    Column("since_asked", Date),  # its own start, from which it is judged on the terms that it has now
    Column("configured", Text),  # JSON: the terms that it last took from fin-monitor.toml
    Column(
        "form", Text
    ),  # JSON: what turns its rows into returns; NULL if they are prices or returns as they stand
    Column("lapses", Text),  # JSON: where it, its benchmark or its cash is missing or frozen
    Column("file_group", Integer),  # the same for the series that have come in one file
    Column("findings", Text),  # JSON: those of which the user was last told
)

# An era is the time in which a series' returns had one definition. These are the ones that have ended.
eras = Table(
    "eras",
    metadata,
    _series_id(primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("through", Date, nullable=False),
    Column("benchmark_id", Integer, ForeignKey("series.id", ondelete="CASCADE"), index=True),
    Column("beta", Text),
)

# Without a rowid SQLite keeps these in key order, so a series' latest rows cost the same whatever its age.
prices = Table(
    "prices",
    metadata,
    _series_id(primary_key=True),
    Column("date", Date, primary_key=True),
    Column("value", Double),  # the adjusted close, or the user's own value; NULL while pending
    Column("close", Double),
    Column("volume", Double),
    Column("dividend", Double),
    Column("split", Double),
    sqlite_with_rowid=False,
)

returns = Table(
    "returns",
    metadata,
    _series_id(primary_key=True),
    Column("date", Date, primary_key=True),
    Column("value", Double),  # less the benchmark's, if the series has one
    Column("status", SmallInteger, nullable=False),  # data.Status
    Column("kept", Double),  # these three are those of data.Returns, and mostly NULL
    Column("cash", Double),
    Column("doubt", Double),
    sqlite_with_rowid=False,
)


def _dated_columns(name: str) -> Table:
    return Table(
        name,
        metadata,
        _series_id(primary_key=True),
        Column("name", Text, primary_key=True),
        Column("date", Date, primary_key=True),
        Column("value", Double, nullable=False),
        sqlite_with_rowid=False,
    )


# Further columns of a series' files. Only the question that reads one knows what it means.
inputs = _dated_columns("inputs")
# Those that its returns are derived from, such as flows or a capital: see sources.rows.written.
cells = _dated_columns("cells")

# What each day of a list of trades was summed from, since the next list may have only a part of that day.
trades = Table(
    "trades",
    metadata,
    _series_id(primary_key=True),
    Column("date", Date, primary_key=True),
    Column("place", Integer, primary_key=True, autoincrement=False),  # in its day
    Column("moment", Double, nullable=False),  # seconds since 1970
    Column("amount", Double, nullable=False),
    sqlite_with_rowid=False,
)

restatements = Table(
    "restatements",
    metadata,
    Column("id", Integer, primary_key=True),
    _series_id(index=True),
    Column("date", Date, nullable=False),
    Column("column_name", Text, nullable=False),
    Column("old_value", Double, nullable=False),
    Column("new_value", Double, nullable=False),
    Column("change", Text, nullable=False),  # those two in words, with their unit
    Column("restated_at", DateTime, nullable=False),
    Column("file", Text, nullable=False),
    _flag("told"),  # the changes of its file were news
)

notices = Table(
    "notices",
    metadata,
    _series_id(primary_key=True),
    Column("date", Date, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("message", Text, nullable=False),
    _flag("quarantined"),
    _flag("released"),
    _flag("in_doubt"),
    _flag("dismissed"),
    _flag("told"),  # a scan has sent word of the doubt
)

# What people have written about a series, and the changes to its mandate.
notes = Table(
    "notes",
    metadata,
    Column("id", Integer, primary_key=True),
    _series_id(index=True),
    Column("written_at", DateTime, nullable=False),
    Column("author", Text),
    Column("text", Text, nullable=False),
    Column("changed_after", Date),  # for a change of terms, the series' last date then
    Column("decision", Text),  # JSON: for an acknowledgement, the findings that it covers
)

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("command", Text, nullable=False),
    Column("started_at", DateTime, nullable=False),  # all times are UTC
    Column("finished_at", DateTime),
    Column("status", Text, nullable=False),
    Column("series", Integer, nullable=False),
    Column("failed", Integer, nullable=False),
    Column("alarms", Integer, nullable=False),
    Column("message", Text),
    Column("as_of", Date),  # of a scan that replayed a past day
)

designs = Table(
    "designs",
    metadata,
    Column("id", Integer, primary_key=True),
    _series_id(index=True),
    Column("run_id", Integer, ForeignKey("runs.id"), nullable=False),
    Column("baseline_end", Date, nullable=False),
    Column("reason", Text, nullable=False),
    Column("design", Text, nullable=False),  # JSON, never changed
    Column("entry", Text, nullable=False),  # JSON: the state it began with, for replays
    _flag("superseded"),
    _era(),
    sqlite_autoincrement=True,
)

# What the user asked for in the current era, and when. A replay of restated data follows these again.
orders = Table(
    "orders",
    metadata,
    Column("id", Integer, primary_key=True),
    _series_id(index=True),
    Column("after", Date, nullable=False),  # the last observation scanned before it
    Column("reason", Text, nullable=False),  # "first", "settings" or "forced"
    Column("settings", Text, nullable=False),  # JSON
    _flag("for_one_run"),  # its settings came from the flags of a scan
)

states = Table(
    "states",
    metadata,
    _series_id(primary_key=True),
    Column("design_id", Integer, ForeignKey("designs.id", ondelete="CASCADE"), nullable=False),
    Column("through", Date, nullable=False),
    Column("state", Text, nullable=False),  # JSON
    Column(
        "recent", LargeBinary, nullable=False
    ),  # the latest rows of the record, or empty: see home.position
)

alarms = Table(
    "alarms",
    metadata,
    Column("id", Integer, primary_key=True),
    _series_id(index=True),
    Column("design_id", Integer, ForeignKey("designs.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("run_id", Integer, ForeignKey("runs.id"), nullable=False),
    Column("date", Date, nullable=False),
    Column("direction", Text, nullable=False),
    Column("chart", Text, nullable=False),
    Column("window", Integer, nullable=False),
    Column("count", Integer, nullable=False),
    Column("lower", Integer, nullable=False),
    Column("upper", Integer, nullable=False),
    Column("change_date", Date, nullable=False),
    Column("shift", Double, nullable=False),
    Column("shift_low", Double, nullable=False),
    Column("shift_high", Double, nullable=False),
    Column("design", Text, nullable=False),  # the design's data hash
    Column("end_date", Date),
    Column("seen_on", Date, nullable=False),
    _flag("superseded"),
    Column("acknowledged_at", DateTime),
    Column("note", Text),
    _era(),
    Column("kind", Text, nullable=False, server_default="shift"),
    Column("benchmark", Text),  # its symbol at the time
    Column("unit", Text, nullable=False, server_default="log"),  # data.Unit
    Column("return_since_change", Double),
    Column("observations_since_change", Integer),
    Column("evidence", Text),
    Column("ending", Text),  # why the episode ended, unless its charts came to rest
    Column("acknowledged_by", Text),
    Column("headline", Text),
    Column("beta", Text),
    Column("harm_told", Double),  # how bad its episode was when a release before 1.3 last told of it
    sqlite_autoincrement=True,
)

# The lines of alarms.jsonl, written in the transaction of the event they record.
alarm_log = Table(
    "alarm_log",
    metadata,
    Column("seq", Integer, primary_key=True, autoincrement=False),
    Column("line", Text, nullable=False),
)

# News waits here until the terminal and every notification target have had it.
outbox = Table(
    "outbox",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("alarm_id", Integer, ForeignKey("alarms.id", ondelete="SET NULL")),
    Column("series_id", Integer),  # of which it tells, if that is still there
    Column("symbol", Text),  # these four are those of outbox.News
    Column("subject", Text),
    Column("day", Date),
    Column("title", Text),
    sqlite_autoincrement=True,
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("outbox_id", Integer, ForeignKey("outbox.id", ondelete="CASCADE"), primary_key=True),
    Column("target", Text, primary_key=True),  # a digest of the address, which may hold a password
)
