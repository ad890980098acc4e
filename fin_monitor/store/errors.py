"""Failures of the database and the disk, in words that say what to do."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

from fin_monitor.exceptions import StoreError

_FULL = "the disk is full. Free some space and run the command again; nothing that was stored is lost."
_READ_ONLY = (
    "it or its folder is read-only for this user. Grant write access (SQLite needs it for reading too), "
    "or choose another folder with --home."
)
_DAMAGED = (
    "it is damaged, or not a database. It has been left as it is. Restore a backup, or move it away and "
    "add your series again."
)
_SQLITE = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: "the disk refused a write; it may be full. Check it and run the command again; "
    "nothing that was stored is lost.",
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: _READ_ONLY,
    sqlite3.SQLITE_PERM: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_BUSY: "another program is holding it locked. Close that program and try again.",
}
_NO_ACCESS = "it or its folder is read-only for this user. Grant write access, or choose another with --home."
_NO_PRIVILEGE = "42501"
_GRANT = (
    "This role lacks a right. Only the tables' owner can upgrade them; other roles need SELECT, INSERT, UPDATE and "
    "DELETE on all of fin-monitor's tables, and USAGE on their sequences."
)
_SYSTEM = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EFBIG: _FULL,
    errno.EROFS: _NO_ACCESS,
    errno.EACCES: _NO_ACCESS,
    errno.EPERM: _NO_ACCESS,
}


@contextmanager
def explained(what: object) -> Iterator[None]:
    """Turn a driver's or the system's error about ``what`` into a StoreError."""
    try:
        yield
    except BrokenPipeError:
        raise  # The reader of our output has gone, as after `| head`.
    except (DBAPIError, sqlite3.Error, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if isinstance(cause, OSError):
            what, reason = (
                cause.filename or what,
                _SYSTEM.get(cause.errno or 0, f"{cause.strerror or cause}."),
            )
        else:
            said = str(cause).strip().partition("\n")[0]
            fallback = f"{said}. Check --db, and that the database is running and is fin-monitor's own."
            if getattr(cause, "sqlstate", None) == _NO_PRIVILEGE:
                fallback = f"{said}. {_GRANT}"
            reason = _SQLITE.get(getattr(cause, "sqlite_errorcode", 0) & 0xFF, fallback)
        raise StoreError(f"Cannot use {what}: {reason}") from None
