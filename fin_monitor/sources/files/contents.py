"""What reading a file gives."""

from dataclasses import dataclass
from functools import cached_property

from fin_monitor.data import Bars, Floats
from fin_monitor.sources.files.readings import Reading
from fin_monitor.sources.rows.deriving import derive
from fin_monitor.sources.rows.written import Rows


@dataclass(frozen=True)
class FileSeries:
    """One series, and the name of the column that its values came from.

    ``as_written`` holds that column's values where payouts were then added to them.
    """

    symbol: str
    column: str
    rows: Rows
    as_written: Floats | None = None
    reading: Reading | None = None

    @cached_property
    def bars(self) -> Bars:
        """What these rows give by themselves."""
        return derive(self.rows)


@dataclass(frozen=True)
class FileContents:
    """``understood`` tells the user, in a few plain lines, how the file was read and what was skipped.

    ``warnings`` say where its values may not be the returns that the user means.
    """

    name: str
    series: tuple[FileSeries, ...]
    understood: tuple[str, ...]
    warnings: tuple[str, ...] = ()
