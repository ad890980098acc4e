"""The series that a backtest or a comparison is asked about, from files or from the store."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from fin_monitor.api.subjects import subject_of, unmatched
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Beta, Dating, Notice, Observations, Returns
from fin_monitor.engine.backtest import Backtest, Subject, run_backtest
from fin_monitor.engine.injection import check_injections
from fin_monitor.engine.replay import shortest_baseline
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, shared_budget
from fin_monitor.home.monitored import Benchmarks, load_side
from fin_monitor.home.workers import Failure, Progress, Workers
from fin_monitor.review.readings import recent_losses, unwatched_losses
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.files import ReadOptions, read_file
from fin_monitor.sources.relative import Side, relative_returns
from fin_monitor.sources.returns import DERIVATION, derive_returns
from fin_monitor.store import history, notices, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.benchmarking import NO_BENCHMARK, Against

_FILE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet"}


@dataclass(frozen=True, eq=False)
class _Source:
    """``monitored`` is a stored series' returns as scans see them, less ``beta`` times its ``benchmark``'s."""

    side: Side
    notices: tuple[Notice, ...]
    stored: Series | None = None
    monitored: Returns | None = None
    benchmark: Side | None = None
    benchmark_symbol: str | None = None


def load_subjects(
    home: Home,
    names: Sequence[str],
    options: ReadOptions,
    benchmark: str | None,
    flags: Flags,
    understood: Callable[[str], None],
    *,
    beta: Beta | None = None,
    dating: Dating | None = None,
) -> list[tuple[Subject, Settings]]:
    """Each name is a file or a stored series; none means the watchlist. ``understood`` hears how files were read."""
    asked: Sequence[str | None] = names or (None,)
    sources = [source for name in asked for source in _load(home, name, options, understood)]
    if not sources:
        raise InputError("The watchlist is empty: name a file or a series.")
    against = None
    if benchmark is not None and benchmark.casefold() != NO_BENCHMARK:
        against = _benchmark(home, benchmark, sources, options, understood)
        sources = [source for source in sources if source is not against]
        if not sources:
            raise InputError(f"{benchmark} cannot be its own benchmark: name another series.")
    subjects, sharing = [], _sharing(home, sources, flags)
    for source in sources:
        remembered = Flags.model_validate_json((source.stored and source.stored.overrides) or "{}")
        settings = home.config.settings(source.side.symbol, remembered, flags, watchlist=sharing)
        subjects.append((_subject(source, against, Against(benchmark, beta, dating)), settings))
    return subjects


def _subject(source: _Source, named: _Source | None, asked: Against) -> Subject:
    """What the command leaves unsaid is as the store has it."""
    own = replace(source.side, dating=asked.dating) if asked.dating else source.side
    benchmark, symbol = (named.side, named.side.symbol) if named else (None, None)
    beta = asked.beta
    if asked.benchmark is None and source.stored is not None:
        benchmark, symbol = source.benchmark, source.benchmark_symbol
        beta = parse_beta(source.stored.beta) if beta is None else beta
    if symbol is None and asked.beta is not None:
        raise InputError(f"--beta is a multiple of a benchmark, and {own.symbol} has none: give --benchmark.")
    relative = None if symbol is None else relative_returns(own, benchmark, beta)
    if source.monitored is not None and asked == Against():
        # The stored returns ignore noise in the last digit of a price, so only they give what scans gave.
        if relative is None:
            own = replace(own, returns=source.monitored)
        else:
            relative = replace(relative, returns=source.monitored)
    return subject_of(own, source.notices, symbol, relative)


def budget_remark(subjects: Sequence[tuple[Subject, Settings]], flags: Flags) -> str | None:
    """What a budget was shared among."""
    if flags.false_alarms_per_year is not None:
        return shared_budget([flags.false_alarms_per_year], len(subjects), "of this backtest")
    shares = sorted({f"{share:.2g}" for _, one in subjects if (share := one.false_alarms_per_year)})
    among = "the watchlist or, for files, the series of this backtest"
    return (
        f"A series' share of the budget is {' or '.join(shares)} false alarms a year: it is shared among {among}."
        if shares
        else None
    )


def unwatched(results: Sequence[Backtest]) -> Iterator[tuple[str, str]]:
    """The series that end in a run of losses for which no chart was looking."""
    for result in results:
        design, values = result.designs[-1], result.subject.history.values
        if remark := unwatched_losses(design, recent_losses(design, values)):
            yield result.subject.symbol, f"{remark} To watch for that, add --with losses."


def latest_baseline(subjects: Sequence[tuple[Subject, Settings]]) -> tuple[str, Observations, Settings]:
    """The symbol, the baseline that a design made today would have, and the settings, of the only subject."""
    if len(subjects) > 1:
        raise InputError(f"There are {len(subjects):,} series in that file: pick one with --symbol.")
    subject, settings = subjects[0]
    if problem := unmatched(subject):
        raise InputError(f"{subject.symbol}: {problem}")
    if len(subject.history) < (shortest := shortest_baseline(subject.history, settings)):
        raise InputError(
            f"{subject.symbol} has {len(subject.history)} scored observations and a baseline takes {shortest}: "
            "use a longer history."
        )
    return subject.symbol, subject.history[-settings.baseline :], settings


def run_backtests(
    subjects: Sequence[tuple[Subject, Settings]],
    since: date | None,
    inject: Sequence[float],
    workers: Workers,
    progress: Progress,
) -> tuple[list[Backtest], list[tuple[str, str]]]:
    """The backtests, and the symbol and message of each that failed."""
    check_injections(inject)
    jobs = [(subject, settings, since, tuple(inject)) for subject, settings in subjects]
    designs = sum(len(subject.history) / 300 + 30 * len(inject) for subject, _ in subjects)
    done: list[Backtest] = []
    failures = []
    progress(0, len(jobs))
    for (subject, _), result in zip(subjects, workers.map(_run, jobs, designs), strict=True):
        if isinstance(result, Failure):
            failures.append((subject.symbol, result.message))
        else:
            done.append(result)
        progress(len(done) + len(failures), len(jobs))
    if not done:
        raise InputError("\n".join(f"{symbol}: {message}" for symbol, message in failures))
    return done, failures


def _run(job: tuple[Subject, Settings, date | None, tuple[float, ...]]) -> Backtest:
    if problem := unmatched(job[0]):
        raise InputError(problem)
    return run_backtest(*job)


def _load(
    home: Home, name: str | None, options: ReadOptions, understood: Callable[[str], None]
) -> Iterator[_Source]:
    if name is not None and (name == "-" or _is_file(name)):
        contents = read_file(name, options)
        understood(f"{contents.name}: {'; '.join(line.rstrip('.') for line in contents.understood)}.")
        for warning in contents.warnings:
            understood(f"Warning: {contents.name}: {warning}")
        for found in contents.series:
            returns, remarks = derive_returns(found.bars)
            yield _Source(Side(found.symbol, found.bars, returns), remarks)
        return
    unknown = InputError(
        f"{name} is neither a file nor a stored series. Check the path; for a Yahoo symbol, first run "
        "`fin-monitor add` and `fin-monitor fetch`."
    )
    if name is not None and not home.database.exists():
        raise unknown
    with home.database.reading() as connection:
        chosen: list[Series | None] = (
            [*choose(connection, ())] if name is None else [watchlist.find(connection, name)]
        )
        benchmarks = Benchmarks(connection)
        for series in chosen:
            if series is None:
                raise unknown
            if (own := load_side(connection, series)) is None:
                if name is None:
                    understood(f"{series.symbol} has no data yet, and is left out.")
                    continue
                raise InputError(f"{series.symbol} has no data yet: run `fin-monitor fetch`.")
            benchmark_id = series.benchmark_id
            yield _Source(
                own,
                tuple(
                    one.notice
                    for one in notices.load(connection, series.id)
                    if not one.released and one.notice.kind != notices.RENAMED
                ),
                series,
                history.load_returns(connection, series.id) if series.derivation >= DERIVATION else None,
                None if benchmark_id is None else benchmarks.side(benchmark_id),
                None if benchmark_id is None else watchlist.get(connection, benchmark_id).symbol,
            )


def _is_file(name: str) -> bool:
    path = Path(name)
    try:
        return path.suffix.lower() in _FILE_SUFFIXES or (path.exists() and not path.is_dir())
    except OSError:
        return False


def _benchmark(
    home: Home, name: str, sources: list[_Source], options: ReadOptions, understood: Callable[[str], None]
) -> _Source:
    found = [source for source in sources if source.side.symbol.casefold() == name.casefold()]
    try:
        found = found or list(_load(home, name, ReadOptions(), understood))
    except InputError:
        # The flags describe the series' file. They apply to the benchmark's only where it leaves a doubt.
        settling = ReadOptions(kind=options.kind, date_order=options.date_order, decimal=options.decimal)
        found = list(_load(home, name, settling, understood))
    if len(found) > 1:
        raise InputError(
            f"--benchmark {name} holds {len(found)} series: import the one you mean, and name that."
        )
    return found[0]


def _sharing(home: Home, sources: list[_Source], flags: Flags) -> int:
    """A budget given with the command is for the series named; the standing one is the whole watchlist's."""
    if flags.false_alarms_per_year is not None or sources[0].stored is None:
        return len(sources)
    with home.database.reading() as connection:
        return len(choose(connection, ()))
