"""A watchlist from Python."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from dataclasses import replace as with_fields
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack

import pandas as pd

from fin_monitor.api import reporting, tables
from fin_monitor.api.arguments import as_arguments
from fin_monitor.api.files import (
    FileOptions,
    has_any,
    is_named_as_table,
    read_contents,
    read_table,
    was_table,
)
from fin_monitor.api.frames import GivenVar, cash_of, contents_of, day_of
from fin_monitor.api.keywords import DesignOptions, ImportOptions, as_flags, flags_of
from fin_monitor.api.mandates import Mandates, table_of
from fin_monitor.data import Beta, CashKind, Dating
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.said import Said
from fin_monitor.process import warn
from fin_monitor.review.acknowledging import acknowledge
from fin_monitor.review.alarms import list_alarms, list_notices
from fin_monitor.review.export import export_rows, exports
from fin_monitor.review.status import load_overview
from fin_monitor.scan import calibrating, job
from fin_monitor.scan.job import ScanOptions
from fin_monitor.sources.files.options import FileKind
from fin_monitor.watchlist import editing, naming, quarantine
from fin_monitor.watchlist.changes import Given, on_starts
from fin_monitor.watchlist.imported import import_warnings
from fin_monitor.watchlist.importing import import_series, what_to_read
from fin_monitor.words import counted, shared_lines

Symbols = str | Sequence[str]

_WITHHELD = 'Some moves are quarantined, and not scored: see export("notices").'
_log = logging.getLogger("fin_monitor")


@dataclass(frozen=True, eq=False)
class Scan:
    """What `Monitor.scan` found.

    Attributes
    ----------
    alarms : DataFrame
        The new alarms, as in `Monitor.alarms`.
    failures, stale, waiting : dict
        The series that are not being watched, each with the reason.
    problems : tuple of str
        Failures of no one series, such as a refused notification.
    report : Path or None
        The overview page.
    doubts : dict
        The series with a move that may be a split or a crash, until `Monitor.release` or `Monitor.dismiss`.
    watched : int
        The number of series that are being monitored.

    Examples
    --------
    >>> from arch.data import sp500
    >>> from fin_monitor import Monitor
    >>> monitor = Monitor("home")
    >>> _ = monitor.import_data(sp500.load()["Adj Close"], symbol="SP500")
    >>> monitor.scan(as_of="2018-12-31", report=False).ok
    True
    """

    alarms: pd.DataFrame = field(repr=False)
    failures: dict[str, str]
    stale: dict[str, str]
    waiting: dict[str, str]
    problems: tuple[str, ...]
    report: Path | None
    doubts: dict[str, str] = field(default_factory=dict)
    watched: int = 1

    @property
    def ok(self) -> bool:
        """Whether an absence of alarms means something: a series is watched, and none failed, is stale or in doubt."""
        return self.watched > 0 and not (self.failures or self.stale or self.problems or self.doubts)


class Monitor:
    """A watchlist, with the database, the lock and the settings of the commands that use the same home.

    It prints nothing. Doubts and series that fail are a `FinMonitorWarning`, the rest goes to the logger
    "fin_monitor", and what cannot be done at all raises a `FinMonitorError`.

    The keywords ``**design`` are those of `Settings`, except that ``false_alarms_per_year`` is the budget of the
    whole watchlist.

    Parameters
    ----------
    home : str or path
        The folder that holds data/, reports/ and fin-monitor.toml.
    db : str, optional
        Another database: a SQLite file, or a postgresql:// address.

    Examples
    --------
    >>> from arch.data import sp500
    >>> from fin_monitor import Monitor
    >>> monitor = Monitor("watchlist")
    >>> _ = monitor.import_data(sp500.load()["Adj Close"], symbol="SP500", losses=True)
    >>> scan = monitor.scan(since="2008-06-02", as_of="2008-10-31")
    >>> "losses" in set(scan.alarms["kind"]), scan.report.name
    (True, 'index.html')
    """

    def __init__(self, home: str | PathLike[str] = ".", db: str | None = None) -> None:
        self.home, self._db = Path(home).expanduser().absolute(), db

    def __repr__(self) -> str:
        return f"Monitor({str(self.home)!r})"

    @property
    def _home(self) -> Home:
        """Anew each time, so that a long-lived process sees a changed fin-monitor.toml as a command would."""
        return Home.at(self.home, self._db)

    def add(
        self,
        symbols: Symbols = (),
        *,
        benchmark: str | None = None,
        beta: Beta | None = None,
        dating: Dating | None = None,
        cash: "float | str | pd.Series[Any] | None" = None,
        cash_kind: CashKind | None = None,
        group: str | None = None,
        since: date | str | None = None,
        mandates: "Mandates | None" = None,
        **design: Unpack[DesignOptions],
    ) -> list[str]:
        """Watch series, new ones from Yahoo, or change how they are watched.

        Parameters
        ----------
        symbols : str or sequence of str
        benchmark : str, optional
            Watch the returns less ``beta`` times this series'; "none" undoes it.
        beta, dating, cash, cash_kind : optional
            As in `backtest`. Cash may also be a symbol, a file, or "none".
        group, since : optional
            Their group, and the date from which they are judged.
        mandates : DataFrame or path, optional
            Instead of ``symbols``, a table as in `backtest`. The other arguments are for what it leaves open.
        **design
            They stay with these series.

        Returns
        -------
        list of str
            The symbols that were not watched before.
        """
        said = _said(design, benchmark, beta, dating, cash, cash_kind, group, since)
        if (table := table_of(mandates)) is None:
            added = editing.add(self._home, _several(symbols), said)
        elif symbols:
            raise InputError("mandates names its series itself: leave symbols out.")
        else:
            added = editing.add_table(self._home, table, said)
        _warn([*added.warnings, *_about_terms(added.given, added.mandates)])
        return added.new

    def import_data(
        self,
        data: "str | PathLike[str] | pd.Series[Any] | pd.DataFrame",
        *,
        symbol: str | None = None,
        kind: FileKind | None = None,
        benchmark: str | None = None,
        beta: Beta | None = None,
        dating: Dating | None = None,
        replace: bool = False,
        cash: "float | str | pd.Series[Any] | None" = None,
        cash_kind: CashKind | None = None,
        group: str | None = None,
        since: date | str | None = None,
        mandates: "Mandates | None" = None,
        **options: Unpack[ImportOptions],
    ) -> pd.DataFrame:
        """Store prices, returns or profits, all of them or none, and watch the new series.

        Parameters
        ----------
        data : path, Series or DataFrame
            A file is read as by `read_file`, and a pandas object as by `backtest`.
        symbol : str, optional
            The name of a single series, by default its own. Of several, the one to take.
        kind, benchmark, beta, dating, cash, cash_kind, group, since, mandates : optional
            As in `backtest` and `add`.
        replace : bool
            Discard these series' stored history first.
        **options
            Those of `read_file`, and design keywords. Both stay with these series. ``var`` is as in `backtest`.

        Returns
        -------
        DataFrame
            A row for each series: its kind, its dates, and how many values were added or corrected.
        """
        reading = {name: value for name, value in options.items() if name in FileOptions.__annotations__}
        design = {name: value for name, value in options.items() if name not in reading}
        at_risk = GivenVar.of(*(design.pop(name, None) for name in ("var", "var_level", "var_dated")))
        said = _said(design | at_risk.flags.given, benchmark, beta, dating, cash, cash_kind, group, since)
        table = table_of(mandates)
        earlier, asked = what_to_read(self._home, table, replace=replace)
        if isinstance(data, str | PathLike):
            contents = read_contents(data, kind, symbol, reading, earlier, at_risk.said_of_columns, asked)
        else:
            is_table = (
                reading
                or at_risk.columns
                or is_named_as_table(data)
                or has_any(data, asked)
                or was_table(data, symbol, earlier)
            )
            contents = (
                read_table(data, kind, symbol, reading, earlier, at_risk.said_of_columns, asked)
                if is_table
                else contents_of(data, kind, symbol, earlier)
            )
            _warn(contents.warnings)
        if at_risk.forecasts is not None:
            is_alone = len(contents.series) == 1
            each = (at_risk.given_to(one, kind, is_alone=is_alone) for one in contents.series)
            contents = with_fields(contents, series=tuple(each))
        found, given, of_table = import_series(self._home, [contents], said, table, replace=replace)
        _warn([*_about_terms(given, of_table), *map(as_arguments, import_warnings(found))])
        for one in found:
            for notice in one.notices:
                _log.info("Data notice: %s, %s: %s", one.symbol, notice.date, notice.message)
        _warn(
            shared_lines(
                (one.symbol, _WITHHELD) for one in found if any(notice.quarantined for notice in one.notices)
            )
        )
        return tables.imported(found)

    def scan(
        self,
        *,
        since: date | str | None = None,
        as_of: date | str | None = None,
        fetch: bool = True,
        report: bool = True,
        jobs: int | None = None,
        **design: Unpack[DesignOptions],
    ) -> Scan:
        """The daily job: fetch, calibrate what is due, scan, log, notify and report.

        Parameters
        ----------
        since : date or str, optional
            Monitor new series from here. By default from their latest observation.
        as_of : date or str, optional
            Leave later observations for another scan.
        fetch, report : bool
            Whether to ask Yahoo for new prices, and to write the pages.
        jobs : int, optional
            Processes to use.
        **design
            They hold for this scan only.

        Returns
        -------
        Scan
            The new alarms, and the series that are not being watched.
        """
        options = ScanOptions(fetch, day_of(since), day_of(as_of, "as_of"), flags_of(design), jobs)
        home = self._home
        result = job.scan(
            home, options, report=partial(reporting.report, home, today=options.as_of) if report else None
        )
        _log.info(
            "Scanned %s: %s.", counted(result.series, "series"), counted(len(result.alarms), "new alarm")
        )
        for item in result.news:
            _log.info("%s", item.text)
        _warn(
            [
                *shared_lines((result.stale | result.doubts | result.failures).items()),
                *result.problems,
                *result.warnings,
            ]
        )
        return Scan(
            tables.alarms(result.alarms),
            result.failures,
            result.stale,
            result.waiting,
            result.problems,
            result.report,
            result.doubts,
            result.designed,
        )

    def calibrate(
        self, symbols: Symbols = (), *, reset: bool = False, **design: Unpack[DesignOptions]
    ) -> pd.DataFrame:
        """Design now. A shift that is in an episode is accepted as the new normal.

        Parameters
        ----------
        symbols : str or sequence of str
            By default the watchlist.
        reset : bool
            Forget the design keywords that were kept with these series.
        **design
            They stay with these series.

        Returns
        -------
        DataFrame
            As `status`.
        """
        run, _ = calibrating.calibrate(
            self._home, _several(symbols), ScanOptions(flags=flags_of(design)), reset=reset
        )
        _warn([*shared_lines(run.failures.items()), *run.warnings])
        return self.status(symbols)

    def status(self, symbols: Symbols = (), *, group: str | None = None) -> pd.DataFrame:
        """Where each series stands.

        Parameters
        ----------
        symbols : str or sequence of str
            By default the watchlist.
        group : str, optional

        Returns
        -------
        DataFrame
            By symbol: its ``condition``, any ``error``, ``stale`` or ``waiting`` message, its open episodes, count,
            recent return and drawdown, any verdict, and its ``standing`` with the ``reason``.
        """
        return tables.status(load_overview(self._home, _several(symbols), group=group))

    def alarms(
        self,
        symbols: Symbols = (),
        *,
        since: date | str | None = None,
        open_only: bool = False,
        unacknowledged: bool = False,
        superseded: bool = False,
        group: str | None = None,
    ) -> pd.DataFrame:
        """The alarms that scans have raised.

        Parameters
        ----------
        symbols : str or sequence of str
            By default all.
        since, group : optional
        open_only, unacknowledged : bool
            Only those whose episode is open, or that are not acknowledged.
        superseded : bool
            Also those that restated data removed.

        Returns
        -------
        DataFrame
            By date: ``id``, the attributes of `Alarm`, the strength ``once_in_years``, and the acknowledgement.
        """
        chosen = {"open_only": open_only, "unacknowledged": unacknowledged, "superseded": superseded}
        return tables.alarms(list_alarms(self._home, _several(symbols), day_of(since), **chosen, group=group))

    def ack(
        self,
        targets: int | str | Iterable[int | str] = (),
        note: str | None = None,
        *,
        everything: bool = False,
        by: str | None = None,
        group: str | None = None,
    ) -> list[int]:
        """Acknowledge alarms. That is a decision, which holds for a year unless something gets worse.

        Parameters
        ----------
        targets : id, symbol, or several
            A symbol stands for all that waits for a decision in it.
        note : str, optional
            Shown with the alarms from now on, and with a series that is named even if it has none.
        everything : bool
            Instead of ``targets``.
        by : str, optional
            Who acknowledges. By default the user who is logged in.
        group : str, optional
            Instead of ``targets``, all of this group.

        Returns
        -------
        list of int
            The ids of the alarms.
        """
        named = [
            str(one)
            for one in (
                targets if isinstance(targets, Iterable) and not isinstance(targets, str) else [targets]
            )
        ]
        return [
            one.id
            for one in acknowledge(self._home, named, note, everything=everything, by=by, group=group).alarms
        ]

    def report(
        self,
        symbols: Symbols = (),
        *,
        as_of: date | str | None = None,
        everything: bool = False,
        group: str | None = None,
        since: date | str | None = None,
    ) -> Path:
        """Write the HTML report.

        Parameters
        ----------
        symbols : str or sequence of str
            Draw these series' pages too, or with ``everything`` all.
        as_of, group : optional
            As things stood that day, or of that group alone, into a folder of its own.
        since : date or str, optional
            committee.html, beside the overview, tells what has changed since. By default the last quarter's end.

        Returns
        -------
        Path
            The overview page.
        """
        return reporting.report(
            self._home,
            _several(symbols),
            as_of=day_of(as_of, "as_of"),
            everything=everything,
            group=group,
            since=day_of(since),
        )

    def remove(self, symbols: Symbols, *, purge: bool = False) -> list[str]:
        """Stop watching series.

        Parameters
        ----------
        symbols : str or sequence of str
        purge : bool
            Delete their prices, designs and alarms too.

        Returns
        -------
        list of str
            Their symbols.
        """
        if not (named := _several(symbols)):
            raise InputError("Name the series to remove.")
        return editing.remove(self._home, named, purge=purge)

    def rename(self, old: str, new: str) -> None:
        """Give a series another symbol, and keep its history, benchmark and alarms.

        Parameters
        ----------
        old, new : str
        """
        _warn(naming.stranded_settings(self._home, *naming.rename(self._home, old, new)))

    def release(self, symbol: str, day: date | str, *, undo: bool = False) -> None:
        """Count a move that was withheld or in doubt, and is real. The next scan replays from there.

        Parameters
        ----------
        symbol : str
        day : date or str
        undo : bool
            Put the move back into quarantine.
        """
        quarantine.settle(self._home, symbol, day_of(day, "day") or date.min, real=True, undo=undo)

    def dismiss(self, symbol: str, day: date | str, *, undo: bool = False) -> None:
        """Leave out for good a move that was false, such as a split that was in doubt.

        Parameters
        ----------
        symbol : str
        day : date or str
        undo : bool
            Take that back.
        """
        quarantine.settle(self._home, symbol, day_of(day, "day") or date.min, real=False, undo=undo)

    def export(
        self,
        what: Literal["returns", "designs", "notices", "exceptions", "verdicts"],
        symbols: Symbols = (),
        *,
        group: str | None = None,
        since: date | str | None = None,
        as_of: date | str | None = None,
    ) -> pd.DataFrame:
        """What is stored.

        Parameters
        ----------
        what : {"returns", "designs", "notices", "exceptions", "verdicts"}
        symbols : str or sequence of str
            By default all.
        group : str, optional
        since, as_of : date or str, optional
            For verdicts, as in `report`.

        Returns
        -------
        DataFrame
            The rows of the commands ``export`` and ``notices``.
        """
        if what == "notices":
            named = _several(symbols) if group is None else list(self.status(symbols, group=group).index)
            return tables.notices(list_notices(self._home, named))
        if what not in (known := [name for name in exports() if name != "alarms"]):
            raise InputError(f"what must be one of {', '.join(known)} or notices, not {what!r}.")
        return tables.exported(
            what,
            list(
                export_rows(self._home, what, _several(symbols), group, day_of(since), day_of(as_of, "as_of"))
            ),
        )


def _several(symbols: Symbols) -> list[str]:
    return [symbols] if isinstance(symbols, str) else list(symbols)


def _said(design: Mapping[str, Any], *terms: Any) -> Said:
    benchmark, beta, dating, cash, cash_kind, group, since = terms
    named = {"benchmark": benchmark, "beta": beta, "dating": dating, "cash_kind": cash_kind, "group": group}
    return Said.parse(as_flags(design) | named | {"cash": cash_of(cash), "since": day_of(since)})


def _about_terms(given: Sequence[Given], of_table: Sequence[str]) -> list[str]:
    """Logs what was understood, and returns the warnings."""
    found = [one.matched for one in given if one.matched]
    for line in (*of_table, *on_starts(given)):
        _log.info("%s", line)
    for line in shared_lines(
        (one.symbol, text) for one in found for text in (one.matching, one.cash) if text
    ):
        _log.info("%s", line)
    return shared_lines((one.symbol, message) for one in found for message in one.warnings)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warn(message, stacklevel=3)
