"""What reading a file gives."""

from dataclasses import dataclass, field

from fin_monitor.data import Bars, Floats, Observations
from fin_monitor.sources.accounts import Account
from fin_monitor.sources.files.readings import Reading
from fin_monitor.sources.results import Results


@dataclass(frozen=True)
class FileSeries:
    """One series, and the name of the column that its values came from.

    ``as_written`` holds that column's values where payouts were then added to them. ``inputs`` are the further
    columns that were asked for. ``ledger`` has the columns that the bars were worked out from, if they were: it can
    do so again with what is stored.
    """

    symbol: str
    column: str
    bars: Bars
    as_written: Floats | None = None
    inputs: dict[str, Observations] = field(default_factory=dict)
    reading: Reading | None = None
    ledger: Account | Results | None = None


@dataclass(frozen=True)
class FileContents:
    """``understood`` tells the user, in a few plain lines, how the file was read and what was skipped.

    ``warnings`` say where its values may not be the returns that the user means.
    """

    name: str
    series: tuple[FileSeries, ...]
    understood: tuple[str, ...]
    warnings: tuple[str, ...] = ()
