"""The nightly job: fetch, calibrate what is due, scan, log, notify, report."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.home.config import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import batches, choose, settings_resolver
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.home.workers import Progress, Workers, no_progress
from fin_monitor.review.status import stale_message
from fin_monitor.scan import notify
from fin_monitor.scan.advancing import track
from fin_monitor.scan.planning import Request
from fin_monitor.store import alarms, outbox, watchlist
from fin_monitor.store.outbox import News
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.editing import remember
from fin_monitor.watchlist.fetching import fetch_series
from fin_monitor.watchlist.ingest import refresh_outdated

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Given the name of a stage, a context that takes its progress."""


def _unwatched(label: str) -> AbstractContextManager[Progress]:
    return nullcontext(no_progress)


@dataclass(frozen=True)
class ScanOptions:
    fetch: bool = True
    since: date | None = None
    as_of: date | None = None
    flags: Flags = field(default_factory=Flags)
    jobs: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class ScanResult:
    """``alarms`` and ``news`` include what an earlier run found but did not live to show."""

    series: int
    designed: int
    false_alarms_per_year: float
    alarms: tuple[LoggedAlarm, ...]
    news: tuple[News, ...]
    waiting: dict[str, str]
    failures: dict[str, str]
    problems: tuple[str, ...]
    warnings: tuple[str, ...]
    report: Path | None

    def as_json(self) -> dict[str, object]:
        fields = {name: value for name, value in vars(self).items() if name not in ("series", "news")}
        return fields | {"scanned": self.series, "alarms": [logged.as_json() for logged in self.alarms]}


def scan(
    home: Home,
    options: ScanOptions,
    *,
    report: Callable[[], Path] | None = None,
    show: Callable[[ScanResult], None] | None = None,
    stage: Stage = _unwatched,
) -> ScanResult:
    """``report`` and ``show`` are called under the lock. News counts as shown once ``show`` has returned."""
    try:
        home.config.check(options.flags)
        with home.run("scan") as writer:
            rates = _update(home, writer, options, stage)
            result, postponed = _publish(home, writer, rates, report)
            if show is not None:
                show(result)
            with writer.connection.begin():
                outbox.mark_delivered(writer.connection, outbox.TERMINAL, result.news)
                outbox.clear_delivered(writer.connection, [outbox.TERMINAL, *notify.targets(home)])
            if postponed is not None:
                raise postponed
            return result
    except Exception as error:
        cause = str(error) if isinstance(error, FinMonitorError) else f"Unexpected {type(error).__name__}."
        notify.send_now(home, "fin-monitor - the scan failed", f"The scan in {home.root} failed. {cause}")
        raise


def calibrate(
    home: Home,
    symbols: Sequence[str],
    options: ScanOptions,
    *,
    reset: bool = False,
    stage: Stage = _unwatched,
) -> Writer:
    """Design now. The flags are remembered for these series, or the next scan would undo them."""
    with home.run("calibrate") as writer:
        with writer.connection.begin():
            refresh_outdated(writer.connection)
            watched = len(choose(writer.connection, ()))
            chosen = remember(
                writer.connection, home, choose(writer.connection, symbols), options.flags, reset=reset
            )
        writer.series = len(chosen)
        settings_of = settings_resolver(home.config, Flags(), watched)
        with (
            Workers.configured(home.config, options.jobs, options.scheduler) as workers,
            stage("Calibrating") as progress,
        ):
            track(writer, chosen, settings_of, Request(options.since, force=True), workers, progress)
        return writer


def _update(home: Home, writer: Writer, options: ScanOptions, stage: Stage) -> list[float]:
    """Returns the false alarms a year of each series that has a design."""
    connection = writer.connection
    with connection.begin():
        refresh_outdated(connection)
    if options.fetch:
        with connection.begin():
            chosen = choose(connection, ())
        with stage("Fetching") as progress:
            fetch_series(home, writer, chosen, progress)
    with connection.begin():
        everyone = watchlist.everything(connection)
        chosen = [series for series in everyone if series.watched]
        benchmarks = {series.benchmark_id for series in chosen}
        needed = [series for series in everyone if series.watched or series.id in benchmarks]
        _note_staleness(writer, needed, options.as_of or date.today())
    writer.series = len(chosen)
    unknown = home.config.series.keys() - {series.symbol.casefold() for series in chosen}
    writer.warnings += [
        f"fin-monitor.toml has settings for {name}, which is not watched." for name in sorted(unknown)
    ]
    settings_of = settings_resolver(home.config, options.flags, len(chosen))
    with (
        Workers.configured(home.config, options.jobs, options.scheduler) as workers,
        stage("Scanning") as progress,
    ):
        rates = track(writer, chosen, settings_of, Request(options.since, options.as_of), workers, progress)
    return list(rates.values())


def _note_staleness(writer: Writer, chosen: Sequence[Series], today: date) -> None:
    """A series whose data stops is news once. One that was out of date from the first, such as a history, is not."""
    changed: dict[bool, list[int]] = {False: [], True: []}
    for series in chosen:
        message = stale_message(series, today)
        if series.last_date is not None and bool(message) != series.was_stale:
            changed[bool(message)].append(series.id)
            if message and series.was_stale is not None:
                outbox.add(writer.connection, "data", f"{series.symbol}: {message}")
    for stale, ids in changed.items():
        watchlist.change_many(writer.connection, ids, was_stale=stale)


def _publish(
    home: Home, writer: Writer, rates: list[float], report: Callable[[], Path] | None
) -> tuple[ScanResult, Exception | None]:
    """A log or a report that cannot be written must not keep an alarm from being seen, so its error waits."""
    connection, path, postponed = writer.connection, None, None
    writer.problems += notify.deliver(home, connection)
    try:
        home.write_log(writer)
        writer.record()  # The report tells how this run went.
        path = report() if report is not None else None
    except Exception as error:
        postponed = error
    with connection.begin():
        news = outbox.pending(connection, outbox.TERMINAL)
        ids = [item.alarm_id for item in news if item.alarm_id is not None]
        raised = [read_alarm(row) for batch in batches(ids) for row in alarms.load(connection, ids=batch)]
        waiting = watchlist.waiting(connection)
    result = ScanResult(
        series=writer.series,
        designed=len(rates),
        false_alarms_per_year=sum(rates),
        alarms=tuple(sorted(raised, key=lambda logged: logged.alarm.date)),
        news=tuple(news),
        waiting=waiting,
        failures=writer.failures,
        problems=tuple(writer.problems),
        warnings=tuple(writer.warnings),
        report=path,
    )
    return result, postponed
