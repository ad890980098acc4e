"""The series that the commands `backtest` and `compare` are asked about, from files or from the store."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from fin_monitor.api.subjects import Job, Planner, Source, all_failed, not_read_alike, run_job, unmatched
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Backtest
from fin_monitor.engine.injection import read_injections
from fin_monitor.engine.views import baselines_at, check_record
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, columns_asked, shared_budget
from fin_monitor.home.monitored import load_leg
from fin_monitor.home.said import Said
from fin_monitor.home.terms import Stored
from fin_monitor.home.workers import Failure, Progress, Workers
from fin_monitor.record import Record
from fin_monitor.sources.files import FileSeries, ReadOptions, is_file, read_file
from fin_monitor.sources.files.kinds import RatesError
from fin_monitor.sources.returns import DERIVATION, UNSETTLED, Settled
from fin_monitor.store import columns, history, watchlist
from fin_monitor.watchlist.mandates import MandateTable, no_such_series
from fin_monitor.words import listed, shared_lines


class _UnknownError(InputError):
    pass


def load_jobs(
    home: Home,
    names: Sequence[str],
    options: ReadOptions,
    said: Said,
    understood: Callable[[str], None],
    settled: Settled = UNSETTLED,
    table: MandateTable | None = None,
) -> tuple[list[Job], dict[str, str]]:
    """Each name is a file or a stored series; none means the watchlist, or else the series of the ``table``.

    ``understood`` hears how files were read. Returns the jobs, and why each series that has none fails.
    """
    loader, options = (
        _Loader(home, understood, settled, table),
        replace(options, inputs=said.flags.said_of_columns),
    )
    asked: Sequence[str | None] = names or ([None] if table is None else [])
    sources = [one for name in asked for one in loader.load(name, options)]
    if not sources and table is None:
        raise InputError("The watchlist is empty: name a file or a series.")
    serving = {name.casefold() for name in (said.benchmark, said.cash) if isinstance(name, str)}
    serving |= home.config.serving() if len(sources) > 1 else set()
    chosen = [one for one in sources if one.leg.symbol.casefold() not in serving] or sources
    by_name, other = (
        {one.leg.symbol.casefold(): one for one in sources},
        cache(partial(loader.named, sources, options)),
    )

    def find(role: str, name: str) -> Source:
        return by_name.get(name.casefold()) or other(role, name)

    shares = len(table.rows) if table else _sharing(home, chosen, said)
    planner = Planner(home.config, find, settled, shares)
    jobs, failed = planner.jobs(chosen, lambda source: source, said, table)
    failures = {source.leg.symbol: message for source, message in failed.items()}
    if not jobs:
        raise all_failed(failures)
    if table and (left_out := [one.leg.symbol for one in sources if one not in planner.used]):
        understood(f"Left out, having no mandate: {listed(left_out)}.")
    for role, given in (("benchmark", said.benchmark), ("cash", said.cash)):
        if isinstance(given, FileSeries) or (isinstance(given, str) and is_file(given)):
            for message in not_read_alike(options.given(), role):
                understood(f"Warning: {message}")
    for line in shared_lines(planner.remarks):
        understood(line)
    return [*jobs.values()], failures


@dataclass(frozen=True)
class _Loader:
    home: Home
    understood: Callable[[str], None]
    settled: Settled
    table: MandateTable | None

    def load(self, name: str | None, options: ReadOptions) -> Iterator[Source]:
        if name is None or not (name == "-" or is_file(name)):
            yield from self._stored(name)
            return
        asked = columns_asked(self.home.config, self.table.by_symbol if self.table else {})
        contents = read_file(name, options, asked=asked)
        self.understood(f"{contents.name}: {'; '.join(line.rstrip('.') for line in contents.understood)}.")
        for warning in contents.warnings:
            self.understood(f"Warning: {contents.name}: {warning}")
        for found in (self.table.naming(contents) if self.table else contents).series:
            yield Source.of(found, self.settled)

    def _stored(self, name: str | None) -> Iterator[Source]:
        unknown = _UnknownError(
            f"{name} is neither a file nor a stored series. Check the path; for a Yahoo symbol, first run "
            "`fin-monitor add` and `fin-monitor fetch`."
        )
        if name is not None and not self.home.database.exists():
            raise unknown
        with self.home.database.reading() as connection:
            for series in choose(connection, ()) if name is None else [watchlist.find(connection, name)]:
                if series is None:
                    raise unknown
                if (leg := load_leg(connection, series, self.settled)) is not None:
                    is_current = series.derivation >= DERIVATION and self.settled == UNSETTLED
                    monitored = history.load_returns(connection, series.id) if is_current else None
                    inputs = columns.load_inputs(connection, series.id)
                    yield Source(leg, inputs, (), Stored.of(connection, series), monitored)
                elif name is None:
                    self.understood(f"{series.symbol} has no data yet, and is left out.")
                else:
                    raise InputError(f"{series.symbol} has no data yet: run `fin-monitor fetch`.")

    def named(self, sources: Sequence[Source], options: ReadOptions, role: str, name: str) -> Source:
        """The flags describe the series' file. They apply to another only where it leaves a doubt."""
        try:
            found = list(self.load(name, ReadOptions()))
        except RatesError:
            raise InputError(
                f"{name} holds yields, and the change in a yield is no return: give it as --cash."
            ) from None
        except _UnknownError:
            if len(sources) < 2:
                raise
            raise InputError(no_such_series(role, name, (one.leg.symbol for one in sources))) from None
        except InputError:
            settling = {key: getattr(options, key) for key in ("kind", "date_order", "decimal", "time_zone")}
            found = list(self.load(name, ReadOptions(**settling)))
        if len(found) > 1:
            raise InputError(
                f"--{role} {name} holds {len(found)} series: import the one you mean, and name that."
            )
        return found[0]


def _sharing(home: Home, sources: Sequence[Source], said: Said) -> int:
    """A budget given with the command is for the series named; the standing one is the whole watchlist's."""
    if said.flags.budget is not None or sources[0].stored is None:
        return len(sources)
    with home.database.reading() as connection:
        return len(choose(connection, ()))


def budget_remark(jobs: Sequence[Job], said: Said) -> str | None:
    """What a budget was shared among."""
    if said.flags.budget is not None:
        return shared_budget([said.flags.budget], len(jobs), "of this backtest")
    if not (shares := sorted({f"{share:.2g}" for _, one in jobs if (share := one.false_alarms_per_year)})):
        return None
    among = "the watchlist or, for files, the series of this backtest"
    return f"A series' share of the budget is {' or '.join(shares)} false alarms a year: it is shared among {among}."


def latest_baseline(jobs: Sequence[Job]) -> tuple[str, Record, Settings]:
    """The symbol, the baseline that a design made today would have, and the settings, of the only subject."""
    if len(jobs) > 1:
        raise InputError(f"There are {len(jobs):,} series in that file: pick one with --symbol.")
    subject, settings = jobs[0]
    if problem := unmatched(subject):
        raise InputError(f"{subject.symbol}: {problem}")
    history = subject.history
    check_record(history, settings)
    baselines = baselines_at(history, settings, len(history))
    if (lacking := baselines.earliest - len(history)) > 0:
        raise InputError(
            f"{subject.symbol} has {baselines.shortest - lacking} scored observations and a baseline takes "
            f"{baselines.shortest}: use a longer history."
        )
    return subject.symbol, baselines.before(len(history)), settings


def run_backtests(
    jobs: Sequence[Job], inject: Sequence[float], workers: Workers, progress: Progress
) -> tuple[list[Backtest], dict[str, str]]:
    """The backtests, and why each that failed did."""
    shifts = tuple(read_injections(inject))
    designs = sum(len(subject.history) / 300 + 30 * len(shifts) for subject, _ in jobs)
    done: list[Backtest] = []
    failures = {}
    progress(0, len(jobs))
    for (subject, _), result in zip(
        jobs, workers.map(partial(run_job, inject=shifts), jobs, designs), strict=True
    ):
        if isinstance(result, Failure):
            failures[subject.symbol] = result.message
        else:
            done.append(result)
        progress(len(done) + len(failures), len(jobs))
    if not done:
        raise all_failed(failures)
    return done, failures
