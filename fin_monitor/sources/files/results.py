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
    """``understood`` tells the user, in a few plain lines, how the file was read and what was skipped."""

    name: str
    series: tuple[FileSeries, ...]
    understood: tuple[str, ...]
