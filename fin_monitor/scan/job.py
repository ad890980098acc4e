"""The nightly job: fetch, calibrate what is due, scan, log, notify, report."""

import errno
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import budget_note, choose, settings_resolver
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.home.said import read_since
from fin_monitor.home.workers import Failure, Progress, Workers, no_progress
from fin_monitor.question import asked_by
from fin_monitor.review.alarms import load_alarms
from fin_monitor.review.results import SeriesStatus
from fin_monitor.review.status import overview_of
from fin_monitor.scan import heartbeat, notify
from fin_monitor.scan.advancing import Chance, fail, track
from fin_monitor.scan.planning import Request
from fin_monitor.scan.queuing import queue_news
from fin_monitor.scan.upgrading import take_over_what_was_told
from fin_monitor.store import outbox, watchlist
from fin_monitor.store.outbox import News
from fin_monitor.watchlist.fetching import fetch_series
from fin_monitor.watchlist.giving import give_configured
from fin_monitor.watchlist.ingest import refresh_outdated
from fin_monitor.words import listed

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Given the name of a stage, a context that takes its progress."""


def no_stage(label: str) -> AbstractContextManager[Progress]:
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
    stale: dict[str, str]
    budget: str | None
    expected_lately: float
    doubts: dict[str, str]
    standings: Sequence[SeriesStatus] = ()

    @property
    def is_well(self) -> bool:
        """Whether an absence of alarms means something."""
        return self.designed > 0 and not (self.failures or self.stale or self.problems or self.doubts)

    def as_json(self) -> dict[str, object]:
        fields = {
            name: value
            for name, value in vars(self).items()
            if name not in ("series", "news", "expected_lately", "standings")
        }
        return fields | {"scanned": self.series, "alarms": [logged.as_json() for logged in self.alarms]}


class _Scanned(NamedTuple):
    """``rates`` are the stated false alarms of each series that has a design."""

    rates: list[Chance]
    budget: str | None
    rows: Sequence[SeriesStatus]


def scan(
    home: Home,
    options: ScanOptions,
    *,
    report: Callable[[], Path] | None = None,
    show: Callable[[ScanResult], None] | None = None,
    stage: Stage = no_stage,
) -> ScanResult:
    """``report`` and ``show`` are called under the lock. News counts as shown once ``show`` has returned."""
    try:
        home.config.check(options.flags)
        read_since(options.since or date.min)
        with home.run("scan", as_of=options.as_of) as writer:
            scanned = _update(home, writer, options, stage)
            result, postponed = _publish(home, writer, scanned, report)
            is_shown = _shown(result, show)
            with writer.connection.begin():
                outbox.mark_delivered(writer.connection, outbox.TERMINAL, result.news * is_shown)
                outbox.clear_delivered(writer.connection, [outbox.TERMINAL, *notify.targets(home)])
            if postponed is not None:
                raise postponed
    except Exception as error:
        cause = str(error) if isinstance(error, FinMonitorError) else f"Unexpected {type(error).__name__}."
        notify.send_now(home, "fin-monitor - the scan failed", f"The scan in {home.root} failed. {cause}")
        heartbeat.beat(home, is_well=False)
        raise
    heartbeat.beat(home, is_well=result.is_well)
    if not is_shown:
        raise BrokenPipeError(errno.EPIPE, "The output was closed")
    return result


def _shown(result: ScanResult, show: Callable[[ScanResult], None] | None) -> bool:
    """If the reader has gone, as after `| head`, the scan is none the worse, and the next shows its news."""
    try:
        if show is not None:
            show(result)
    except BrokenPipeError:
        return False
    return True


def _update(home: Home, writer: Writer, options: ScanOptions, stage: Stage) -> _Scanned:
    connection = writer.connection
    with connection.begin():
        refresh_outdated(connection)
        unconfigured, remarks = give_configured(connection, home, choose(connection, ()))
        take_over_what_was_told(connection, home.config)
    writer.warnings += remarks
    if options.fetch:
        with connection.begin():
            chosen = choose(connection, ())
        with stage("Fetching") as progress:
            fetch_series(home, writer, chosen, progress)
    with connection.begin():
        chosen = choose(connection, ())
    writer.series = len(chosen)
    writer.failures |= {
        one.symbol: one.fetch_error for one in chosen if one.source == "file" and one.fetch_error
    }
    if options.flags.given and all(series.kind != "pnl" for series in chosen):
        # Flags that suit no series are a slip of this run, and no fault of theirs.
        for question in asked_by(settings := home.config.settings("", options.flags)):
            question.check_series(settings, "log", has_cash=True)
    unknown = home.config.series.keys() - {series.symbol.casefold() for series in chosen}
    writer.warnings += [
        f"fin-monitor.toml has settings for {name}, which is not watched." for name in sorted(unknown)
    ]
    for series in (one for one in chosen if one.overrides and one.symbol.casefold() in home.config.series):
        own, table = Flags.stored(series.overrides).given, home.config.series[series.symbol.casefold()].given
        if overruled := [name for name, value in table.items() if own.get(name, value) != value]:
            writer.warnings.append(
                f"{series.symbol}: what it was given by a mandate or a flag overrules {listed(overruled)} in "
                "fin-monitor.toml. `calibrate --reset` forgets that."
            )
    groups = {(series.group_name or "").casefold() for series in chosen}
    writer.problems += [
        f"fin-monitor.toml has addresses for the group {name}, and no series is in it: correct its name, or remove it."
        for name in home.config.notify.groups
        if name.casefold() not in groups
    ]
    settings_of, standing_of = (
        settings_resolver(home.config, one, len(chosen)) for one in (options.flags, Flags())
    )
    request = Request(options.since, options.as_of)
    with (
        Workers.configured(home.config, options.jobs, options.scheduler) as workers,
        stage("Scanning") as progress,
    ):
        with connection.begin():
            for series in (series for series in chosen if series.symbol in unconfigured):
                fail(writer, series, Failure(unconfigured[series.symbol]), request)
        sound = [series for series in chosen if series.symbol not in unconfigured]
        rates = track(writer, sound, settings_of, request, workers, progress, standing_of)
    with connection.begin():
        chosen = choose(connection, ())
        rows = overview_of(connection, chosen, home.config, today=options.as_of or date.today()).series
        queue_news(connection, chosen, rows)
    return _Scanned(list(rates.values()), budget_note(home.config, chosen, options.flags, len(chosen)), rows)


def _publish(
    home: Home, writer: Writer, scanned: _Scanned, report: Callable[[], Path] | None
) -> tuple[ScanResult, Exception | None]:
    """A log or a report that cannot be written must not keep an alarm from being seen, so its error waits."""
    connection, rates, path, postponed = writer.connection, scanned.rates, None, None
    lately = sum(rate.lately for rate in rates)
    writer.problems += notify.deliver(home, connection, lately)
    try:
        home.write_log(writer)
        writer.record()  # The report tells how this run went.
        path = report() if report is not None else None
    except Exception as error:
        postponed = error
    with connection.begin():
        news = outbox.pending(connection, outbox.TERMINAL)
        ids = [item.alarm_id for item in news if item.alarm_id is not None]
        raised = load_alarms(connection, ids)
        waiting = watchlist.waiting(connection)
    result = ScanResult(
        series=writer.series,
        designed=len(rates),
        false_alarms_per_year=sum(rate.per_year for rate in rates),
        expected_lately=lately,
        alarms=tuple(sorted(raised, key=lambda logged: logged.alarm.date)),
        news=tuple(news),
        waiting=waiting,
        failures=writer.failures,
        problems=tuple(writer.problems),
        warnings=tuple(writer.warnings),
        report=path,
        stale={row.symbol: row.stale for row in scanned.rows if row.stale},
        budget=scanned.budget,
        doubts={row.symbol: row.doubt for row in scanned.rows if row.doubt},
        standings=scanned.rows,
    )
    return result, postponed
