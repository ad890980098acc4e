"""The series that a backtest or a comparison is asked about, from files or from the store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from fin_monitor.api.subjects import check_series, check_settled, subject_of, unmatched
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Observations, Returns
from fin_monitor.engine.backtest import Backtest, Subject, run_backtest
from fin_monitor.engine.injection import read_injections
from fin_monitor.engine.views import baselines_at, check_record
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import choose, shared_budget
from fin_monitor.home.mandate import TERM_COLUMNS, Mandate, listed_mistakes
from fin_monitor.home.monitored import Benchmarks, load_leg
from fin_monitor.home.workers import Failure, Progress, Workers
from fin_monitor.record import Record
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import NO_CASH, Cash
from fin_monitor.sources.files import FileSeries, ReadOptions, read_file
from fin_monitor.sources.files.kinds import RatesError
from fin_monitor.sources.relative import Leg
from fin_monitor.sources.returns import DERIVATION, UNSETTLED, Settled
from fin_monitor.store import columns, history, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.against import against_of, is_file
from fin_monitor.watchlist.benchmarking import NO_BENCHMARK, UNCHANGED, Against
from fin_monitor.watchlist.editing import with_against
from fin_monitor.watchlist.mandates import no_such_series, plain_name
from fin_monitor.words import listed

if TYPE_CHECKING:
    from fin_monitor.watchlist.mandate_tables import MandateTable


class _UnknownError(InputError):
    pass


@dataclass(frozen=True, eq=False)
class _Source:
    """``monitored`` is a stored series' returns as scans see them, with its ``benchmark`` and ``cash``."""

    leg: Leg
    stored: Series | None = None
    monitored: Returns | None = None
    benchmark: Leg | None = None
    benchmark_symbol: str | None = None
    cash: Cash | None = None
    inputs: dict[str, Observations] = field(default_factory=dict)


def load_subjects(
    home: Home,
    names: Sequence[str],
    options: ReadOptions,
    flags: Flags,
    understood: Callable[[str], None],
    against: Against = UNCHANGED,
    settled: Settled = UNSETTLED,
    table: "MandateTable | None" = None,
    since: date | None = None,
) -> list[tuple[Subject, Settings]]:
    """Each name is a file or a stored series; none means the watchlist, or else the series of the ``table``.

    ``understood`` hears how files were read. A row of the table comes before the command, and that before what
    the store or the configuration has.
    """
    load = partial(_load, home, understood=understood, settled=settled, table=table)
    asked: Sequence[str | None] = names or (None,) * (table is None)
    sources = [source for name in asked for source in load(name, replace(options, inputs=flags.columns))]
    if not sources and table is None:
        raise InputError("The watchlist is empty: name a file or a series.")
    find = cache(
        partial(
            _named, sources={one.leg.symbol.casefold(): one for one in sources}, options=options, load=load
        )
    )
    command = with_against(Mandate(terms={"since": since} if since else {}, flags=flags), against)
    serving: list[_Source] = []

    def subject_for(source: _Source, mandate: Mandate) -> Subject:
        terms = mandate.terms
        own = _against_of(terms, source)._replace(dating=against.dating, cash_kind=against.cash_kind)
        benchmark = None if own.benchmark in (None, NO_BENCHMARK) else find("--benchmark", own.benchmark)
        of_cash = find("--cash", own.cash) if isinstance(own.cash, str) and own.cash != NO_CASH else None
        serving.extend(filter(None, (benchmark, of_cash)))
        subject = _subject(
            source, benchmark, _cash(own, of_cash), own, as_stored=own == UNCHANGED and settled == UNSETTLED
        )
        stored = source.stored
        since, group = (
            terms.get(name, stored and getattr(stored, column)) for name, column in TERM_COLUMNS.items()
        )
        return replace(subject, since=since, group=group)

    def mandate_for(source: _Source, given: Mandate) -> Mandate:
        terms = {} if source.stored else home.config.terms.get(source.leg.symbol.casefold(), {})
        return given.over(Mandate(terms=terms))

    def settings_for(source: _Source, mandate: Mandate, sharing: int) -> Settings:
        remembered = Flags.stored(source.stored and source.stored.overrides)
        return home.config.settings(
            source.leg.symbol, mandate.kept_of(remembered), mandate.flags, watchlist=sharing
        )

    if table is not None:
        subjects, mistakes = [], table.mistakes()
        for row in (row for row in table.over(command).rows if row.symbol):
            try:
                source = find("symbol", plain_name(row.symbol))
                subject, settings = (
                    subject_for(source, mandate_for(source, row)),
                    settings_for(source, row, len(table.rows)),
                )
                check_series(subject, settings)
                subjects.append((subject, settings))
                serving.append(source)
            except InputError as error:
                mistakes[row.place].append(str(error))
        if any(mistakes.values()):
            raise listed_mistakes(table.name, mistakes)
        if left_out := [one.leg.symbol for one in sources if one not in serving]:
            understood(f"Left out, having no mandate: {listed(left_out)}.")
    else:
        named = {one.casefold() for one in (against.benchmark, against.cash) if isinstance(one, str)}
        named |= home.config.serving() if len(sources) > 1 else set()
        if not (chosen := [one for one in sources if one.leg.symbol.casefold() not in named]):
            raise InputError(
                f"{sources[0].leg.symbol} cannot be its own benchmark or cash: name another series."
            )
        sharing = _sharing(home, chosen, flags)
        subjects = [
            (subject_for(one, mandate_for(one, command)), settings_for(one, command, sharing))
            for one in chosen
        ]
    check_settled(settled, (leg for one in (*sources, *serving) for leg in (one.leg, one.benchmark)))
    return subjects


def _against_of(terms: Mapping[str, Any], source: _Source) -> Against:
    """A blank undoes what is stored."""
    benchmark, cash = (
        (terms[name] if terms[name] is not None else "none") if name in terms else None
        for name in ("benchmark", "cash")
    )
    benchmark, cash = (
        (plain_name(one) if one.casefold() != "none" else "none") if isinstance(one, str) else one
        for one in (benchmark, cash)
    )
    beta = terms.get("beta") if benchmark != "none" or terms.get("beta") != 1 else None
    if isinstance(benchmark, str) and benchmark.casefold() == source.leg.symbol.casefold():
        raise InputError(f"{source.leg.symbol} cannot be its own benchmark: name another series.")
    return against_of(benchmark, beta, None, cash, None)


def _cash(against: Against, named: _Source | None) -> Cash | None:
    if isinstance(against.cash, FileSeries):
        return Cash.of(against.cash.symbol, against.cash.bars, against.cash_kind, against.cash.column)
    if named is not None:
        return Cash.of(named.leg.symbol, named.leg.bars, against.cash_kind)
    if against.cash_kind is not None and against.cash != NO_CASH:
        raise InputError("--cash-kind says what a series of cash holds: name one with --cash.")
    return Cash.at_rate(against.cash) if isinstance(against.cash, float) else None


def _subject(
    source: _Source, named: _Source | None, cash: Cash | None, asked: Against, *, as_stored: bool
) -> Subject:
    """What the command leaves unsaid is as the store has it."""
    own = replace(source.leg, dating=asked.dating) if asked.dating else source.leg
    benchmark, symbol = (named.leg, named.leg.symbol) if named else (None, None)
    beta = asked.beta
    if asked.benchmark is None and source.stored is not None:
        benchmark, symbol = source.benchmark, source.benchmark_symbol
        beta = parse_beta(source.stored.beta) if beta is None else beta
    if symbol is None and asked.beta is not None:
        raise InputError(f"--beta is a multiple of a benchmark, and {own.symbol} has none: give --benchmark.")
    # The stored returns ignore noise in the last digit of a price, so only they give what scans gave.
    stored = source.monitored if as_stored else None
    subject = subject_of(own, symbol, benchmark, beta, source.cash if asked.cash is None else cash, stored)
    return replace(subject, history=subject.history.with_inputs(source.inputs))


def budget_remark(subjects: Sequence[tuple[Subject, Settings]], flags: Flags) -> str | None:
    """What a budget was shared among."""
    if flags.budget is not None:
        return shared_budget([flags.budget], len(subjects), "of this backtest")
    shares = sorted({f"{share:.2g}" for _, one in subjects if (share := one.false_alarms_per_year)})
    among = "the watchlist or, for files, the series of this backtest"
    return (
        f"A series' share of the budget is {' or '.join(shares)} false alarms a year: it is shared among {among}."
        if shares
        else None
    )


def unwatched(results: Sequence[Backtest]) -> Iterator[tuple[str, str]]:
    """The series that end in something for which no chart was looking."""
    for result in results:
        if found := result.answer.unwatched:
            yield result.subject.symbol, f"{found.fact} To watch for that, add {found.question.flag}."


def latest_baseline(subjects: Sequence[tuple[Subject, Settings]]) -> tuple[str, Record, Settings]:
    """The symbol, the baseline that a design made today would have, and the settings, of the only subject."""
    if len(subjects) > 1:
        raise InputError(f"There are {len(subjects):,} series in that file: pick one with --symbol.")
    subject, settings = subjects[0]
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
    subjects: Sequence[tuple[Subject, Settings]],
    inject: Sequence[float],
    workers: Workers,
    progress: Progress,
) -> tuple[list[Backtest], list[tuple[str, str]]]:
    """The backtests, and the symbol and message of each that failed."""
    inject = read_injections(inject)
    jobs = [(subject, settings, tuple(inject)) for subject, settings in subjects]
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


def _run(job: tuple[Subject, Settings, tuple[float, ...]]) -> Backtest:
    subject, settings, inject = job
    if problem := unmatched(subject):
        raise InputError(problem)
    return run_backtest(subject, settings, inject=inject)


def _load(
    home: Home,
    name: str | None,
    options: ReadOptions,
    understood: Callable[[str], None],
    settled: Settled,
    table: "MandateTable | None",
) -> Iterator[_Source]:
    if name is not None and (name == "-" or is_file(name)):
        contents = read_file(name, options)
        understood(f"{contents.name}: {'; '.join(line.rstrip('.') for line in contents.understood)}.")
        for warning in contents.warnings:
            understood(f"Warning: {contents.name}: {warning}")
        for found in (table.naming(contents) if table else contents).series:
            yield _Source(
                replace(Leg.of(found.symbol, found.bars, settled), column=found.column),
                inputs=found.rows.inputs,
            )
        return
    unknown = _UnknownError(
        f"{name} is neither a file nor a stored series. Check the path; for a Yahoo symbol, first run "
        "`fin-monitor add` and `fin-monitor fetch`."
    )
    if name is not None and not home.database.exists():
        raise unknown
    with home.database.reading() as connection:
        chosen: list[Series | None] = (
            [*choose(connection, ())] if name is None else [watchlist.find(connection, name)]
        )
        benchmarks = Benchmarks(connection, settled)
        for series in chosen:
            if series is None:
                raise unknown
            if (own := load_leg(connection, series, settled)) is None:
                if name is None:
                    understood(f"{series.symbol} has no data yet, and is left out.")
                    continue
                raise InputError(f"{series.symbol} has no data yet: run `fin-monitor fetch`.")
            benchmark_id = series.benchmark_id
            yield _Source(
                own,
                series,
                history.load_returns(connection, series.id) if series.derivation >= DERIVATION else None,
                None if benchmark_id is None else benchmarks.leg(benchmark_id),
                None if benchmark_id is None else watchlist.get(connection, benchmark_id).symbol,
                benchmarks.cash(series),
                columns.load_inputs(connection, series.id),
            )


def _named(
    flag: str,
    name: str,
    sources: Mapping[str, _Source],
    options: ReadOptions,
    load: Callable[[str, ReadOptions], Iterator[_Source]],
) -> _Source:
    if name.casefold() in sources:
        return sources[name.casefold()]
    # The flags describe the series' file. They apply to another only where it leaves a doubt.
    settling = ReadOptions(
        kind=options.kind, date_order=options.date_order, decimal=options.decimal, time_zone=options.time_zone
    )
    try:
        found = list(load(name, ReadOptions()))
    except RatesError:
        raise InputError(
            f"{name} holds yields, and the change in a yield is no return: give it as --cash."
        ) from None
    except _UnknownError:
        if len(sources) < 2:
            raise
        raise InputError(
            no_such_series(flag.lstrip("-"), name, (one.leg.symbol for one in sources.values()))
        ) from None
    except InputError:
        found = list(load(name, settling))
    if len(found) > 1:
        raise InputError(f"{flag} {name} holds {len(found)} series: import the one you mean, and name that.")
    return found[0]


def _sharing(home: Home, sources: list[_Source], flags: Flags) -> int:
    """A budget given with the command is for the series named; the standing one is the whole watchlist's."""
    if flags.budget is not None or sources[0].stored is None:
        return len(sources)
    with home.database.reading() as connection:
        return len(choose(connection, ()))
