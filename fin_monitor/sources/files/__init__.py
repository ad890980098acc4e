"""Price and return files as people have them. docs/files.md says what is read and what is refused."""

from pathlib import Path

from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.results import FileContents, FileSeries

__all__ = ["FileContents", "FileSeries", "ReadOptions", "read_file"]

_DEFAULTS = ReadOptions()


def read_file(path: Path | str, options: ReadOptions = _DEFAULTS) -> FileContents:
    """Read every series in a file, or in standard input for "-".

    Raises InputError for a file that is unreadable or ambiguous, naming the line or the flag that settles it.
    """
    # The reader needs pandas, which a daily scan must not pay for.
    from fin_monitor.sources.files.reader import read

    return read(path, options)
