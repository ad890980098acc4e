"""All that bears on a series' standing on a day, as the store has it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.question import Answer
from fin_monitor.record import Record
from fin_monitor.standing.decisions import Decision
from fin_monitor.store.notices import StoredNotice
from fin_monitor.store.watchlist import Series


@dataclass(frozen=True, kw_only=True)
class Case:
    """A value may be ``grace`` days overdue. ``settings`` are the series' present ones, unless they fail.

    Figures run from after the day ``start``. The ``design`` has judged it ``through`` a day, and gives the ``answer``.
    Without one, ``meanwhile`` is the record since the start. ``alarms`` are the open and the unacknowledged ones.
    ``moves`` are the wild and the doubtful ones, its own and its benchmark's.

    ``expected`` has, by a series' id, the latest date that another from the same file has. The benchmark lacks
    ``behind`` observations. ``inputs_through`` is the last date of each further column, by the setting that names it.
    The troubles of a day that ``is_past`` are not kept. A scan that broke off gives the ``scan_failure``.
    """

    series: Series
    benchmark: Series | None = None
    cash: Series | None = None
    today: date
    grace: float
    settings: Settings | None
    start: date = date.max
    design: Design | None = None
    through: date | None = None
    answer: Answer = field(default_factory=Answer)
    meanwhile: Record | None = None
    alarms: Sequence[LoggedAlarm] = ()
    moves: Sequence[StoredNotice] = ()
    decisions: Sequence[Decision] = ()
    expected: Mapping[int, date] = field(default_factory=dict)
    behind: int = 0
    inputs_through: Mapping[str, date | None] = field(default_factory=dict)
    unfollowed: str | None = None
    is_past: bool = False
    scan_failure: str | None = None

    @property
    def judged_through(self) -> date:
        return self.through or min(self.today, self.series.last_date or self.today)
