"""Price and return files as people have them. docs/files.md says what is read and what is refused."""

from collections.abc import Mapping
from pathlib import Path

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.contents import FileContents, FileSeries
from fin_monitor.sources.files.options import Asked, ReadOptions
from fin_monitor.sources.files.readings import Reading

__all__ = [
    "Asked",
    "FileContents",
    "FileSeries",
    "ReadOptions",
    "Reading",
    "is_file",
    "read_cash",
    "read_file",
]

_DEFAULTS = ReadOptions()
_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet"}


def read_file(
    path: Path | str,
    options: ReadOptions = _DEFAULTS,
    earlier: Mapping[str, Reading] | None = None,
    asked: Asked | None = None,
) -> FileContents:
    """Read every series in a file, or in standard input for "-".

    ``earlier`` says how stored series were read, by their symbols without case. Raises InputError for a file that
    is unreadable or ambiguous, naming the line or the flag that settles it.
    """
    # The reader needs pandas, which a daily scan must not pay for.
    from fin_monitor.sources.files.reader import read

    return read(path, options, earlier or {}, asked or {})


def is_file(name: str) -> bool:
    """Whether a name is that of a file, and not of a series."""
    path = Path(name)
    try:
        return path.suffix.lower() in _SUFFIXES or (path.exists() and not path.is_dir())
    except OSError:
        return False


def read_cash(path: str, options: ReadOptions = _DEFAULTS) -> FileSeries:
    """``options`` describe the series' own file. They apply to that of the cash only where it leaves a doubt."""
    try:
        # Its numbers are taken as written: whether they are yields, returns or prices is for `sources.cash` to say.
        found = read_file(path, ReadOptions("prices")).series
    except InputError:
        found = read_file(
            path, ReadOptions("prices", date_order=options.date_order, decimal=options.decimal)
        ).series
    if len(found) > 1:
        raise InputError(
            f"--cash {path} holds {len(found)} series: import the one you mean with --symbol, and name that."
        )
    return found[0]
