"""The bytes of a file or of standard input, unpacked, within the size limit."""

import gzip
import io
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits

ARCHIVE_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}


def read_bytes(path: Path | str) -> bytes:
    try:
        data = _read_stdin() if str(path) == "-" else _read_path(Path(path))
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError("this is a folder. Name the files in it.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be read ({reason}). Check the path and its permissions.") from None
    try:
        return _unpacked(data)
    except InputError:
        raise
    except (*ARCHIVE_FAULTS, ValueError):
        raise InputError("the file is damaged, cut short or has a password. Export it again.") from None


def _read_stdin() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped in. Pipe a table in, or name a file.")
    return _within_limit(sys.stdin.buffer)


def _read_path(path: Path) -> bytes:
    _check_size(path.stat().st_size)
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else _within_limit(stream)


def _check_size(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise InputError(f"the file is over the limit of {limits.MAX_BYTES / 1e6:,.0f} MB. Split it.")


def _within_limit(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    kept = io.BytesIO()
    while block := stream.read(1 << 22):
        kept.write(block)
        _check_size(kept.tell())
    return kept.getvalue()


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        return _within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return data
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not member.filename.startswith("__MACOSX")
        ]
        if len(members) != 1:
            raise InputError(f"the archive holds {len(members)} files. Unpack it and name those to read.")
        _check_size(members[0].file_size)
        return _within_limit(archive.open(members[0]))
