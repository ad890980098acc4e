"""What reading a file gives."""

from dataclasses import dataclass

from fin_monitor.data import Bars


@dataclass(frozen=True)
class FileSeries:
    """One series, and the name of the column that its values came from."""

    symbol: str
    column: str
    bars: Bars


@dataclass(frozen=True)
class FileContents:
    """``understood`` holds a few plain lines for the user: how the file was read, and what was skipped."""

    name: str
    series: tuple[FileSeries, ...]
    understood: tuple[str, ...]
