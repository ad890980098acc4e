"""Everything that can be done to a home. The commands and `Monitor` both come in here.

Results are the package's own objects: the commands print them, and `Monitor` makes tables of them. What is slow
to import is imported by the operation that needs it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.review import alarms, export, status
from fin_monitor.review.health import health_problems
from fin_monitor.review.results import Overview
from fin_monitor.scan import calibrating, job
from fin_monitor.scan.job import ScanOptions, ScanResult, Stage, no_stage
from fin_monitor.sources.files import FileContents
from fin_monitor.store.notices import StoredNotice
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist import editing, fetching, naming, quarantine
from fin_monitor.watchlist.benchmarking import UNCHANGED, Against

if TYPE_CHECKING:
    from fin_monitor.watchlist.importing import Imported


@dataclass(frozen=True)
class Operations:
    """``stage`` is told of the progress of long work."""

    home: Home
    stage: Stage = no_stage

    @classmethod
    def at(cls, root: Path, db: str | None = None, stage: Stage = no_stage) -> "Operations":
        return cls(Home.at(root, db), stage)

    def add(
        self,
        symbols: Sequence[str],
        against: Against,
        flags: Flags,
    ) -> tuple[editing.Added, list[str]]:
        """Also returns warnings about the new symbols."""
        added = editing.add(self.home, symbols, against, flags)
        return added, editing.symbol_warnings(added.new_from_yahoo) if added.new_from_yahoo else []

    def forecast(self) -> str:
        return editing.forecast(self.home)

    def remove(self, symbols: Sequence[str], *, purge: bool) -> list[str]:
        return editing.remove(self.home, symbols, purge=purge)

    def rename(self, old: str, new: str) -> tuple[Series, Series, list[str]]:
        """The series before and after, and warnings."""
        before, after = naming.rename(self.home, old, new)
        stranded = before.symbol.casefold() in self.home.config.series.keys() - {after.symbol.casefold()}
        warning = (
            f"fin-monitor.toml has settings for {before.symbol}. Put them under {after.symbol} before the next "
            "scan, or it will go on without them."
        )
        return before, after, [warning] * stranded

    def fetch(self, symbols: Sequence[str]) -> tuple[list[fetching.Fetched], Writer]:
        with self.stage("Fetching") as progress:
            return fetching.fetch(self.home, symbols, progress)

    def import_files(
        self,
        files: Sequence[FileContents],
        *,
        against: Against = UNCHANGED,
        flags: Flags | None = None,
        replace: bool = False,
        dry_run: bool = False,
    ) -> list["Imported"]:
        from fin_monitor.watchlist.importing import import_series, preview

        if dry_run:
            return preview(self.home, files, replace=replace)
        with self.stage("Importing") as progress:
            return import_series(
                self.home,
                files,
                against=against,
                flags=flags,
                replace=replace,
                progress=progress,
            )

    def notices(self, symbols: Sequence[str], since: date | None) -> list[StoredNotice]:
        return alarms.list_notices(self.home, symbols, since)

    def settle(self, symbol: str, day: date, *, real: bool, undo: bool) -> str:
        return quarantine.settle(self.home, symbol, day, real=real, undo=undo)

    def scan(
        self,
        options: ScanOptions,
        *,
        report: bool = True,
        folder: Path | None = None,
        show: Callable[[ScanResult], None] | None = None,
    ) -> ScanResult:
        write = partial(self._report, folder or self.home.reports, today=options.as_of)
        return job.scan(self.home, options, report=write if report else None, show=show, stage=self.stage)

    def calibrate(
        self, symbols: Sequence[str], options: ScanOptions, *, reset: bool
    ) -> tuple[Overview, Writer, str | None]:
        """The series with their new designs, the run, and what a budget was shared among."""
        run, budget = calibrating.calibrate(self.home, symbols, options, reset=reset, stage=self.stage)
        return self.status(symbols), run, budget

    def status(self, symbols: Sequence[str] = (), today: date | None = None) -> Overview:
        return status.load_overview(self.home, symbols, today)

    @staticmethod
    def problems(overview: Overview, max_age_hours: float) -> list[str]:
        return health_problems(overview, timedelta(hours=max_age_hours))

    def alarms(
        self,
        symbols: Sequence[str] = (),
        since: date | None = None,
        *,
        open_only: bool = False,
        unacknowledged: bool = False,
        superseded: bool = False,
    ) -> list[LoggedAlarm]:
        return [
            one
            for one in alarms.list_alarms(self.home, symbols, since, superseded=superseded)
            if not (open_only and one.alarm.end_date) and not (unacknowledged and one.acknowledged_at)
        ]

    def ack(
        self, targets: Sequence[str], note: str | None, *, everything: bool, by: str | None
    ) -> list[LoggedAlarm]:
        return alarms.acknowledge(self.home, targets, note, everything=everything, by=by)

    def export(self, what: export.What, symbols: Sequence[str]) -> Iterator[export.Row]:
        return export.export_rows(self.home, what, symbols)

    def report(
        self, symbols: Sequence[str] = (), *, as_of: date | None = None, everything: bool = False
    ) -> Path:
        folder = self.home.reports / as_of.isoformat() if as_of else self.home.reports
        return self._report(folder, symbols, as_of=as_of, everything=everything)

    def _report(
        self,
        folder: Path,
        symbols: Sequence[str] = (),
        *,
        as_of: date | None = None,
        today: date | None = None,
        everything: bool = False,
    ) -> Path:
        from fin_monitor.report.pages import write_report

        with (
            status.snapshot(self.home, as_of, today=today) as (overview, load_detail),
            self.stage("Drawing") as progress,
        ):
            wanted = status.spelt(overview, symbols)
            return write_report(
                folder, overview, load_detail, wanted=wanted, everything=everything, progress=progress
            )
