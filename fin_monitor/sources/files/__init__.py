"""Price and return files as people have them. docs/files.md says what is read and what is refused."""

from collections.abc import Mapping
from pathlib import Path

from fin_monitor.sources.files.contents import FileContents, FileSeries
from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.readings import Reading

__all__ = ["FileContents", "FileSeries", "ReadOptions", "Reading", "read_file"]

_DEFAULTS = ReadOptions()


def read_file(
    path: Path | str, options: ReadOptions = _DEFAULTS, earlier: Mapping[str, Reading] | None = None
) -> FileContents:
    """Read every series in a file, or in standard input for "-".

    ``earlier`` says how stored series were read, by their symbols without case. Raises InputError for a file that
    is unreadable or ambiguous, naming the line or the flag that settles it.
    """
    # The reader needs pandas, which a daily scan must not pay for.
    from fin_monitor.sources.files.reader import read

    return read(path, options, earlier or {})
