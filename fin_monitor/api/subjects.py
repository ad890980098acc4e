"""From series and their terms to what the engine replays: the one way, for the command and for Python."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Observations, Returns
from fin_monitor.engine.backtest import Backtest, Subject, run_backtest
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.said import Said, plain_name
from fin_monitor.home.terms import Stored, Terms, resolve
from fin_monitor.record import Record
from fin_monitor.sources.cash import Cash
from fin_monitor.sources.files import FileSeries, is_file, read_cash
from fin_monitor.sources.relative import Leg, Relative, relative_returns
from fin_monitor.sources.returns import Settled, can_be_settled
from fin_monitor.watchlist.mandates import MandateTable
from fin_monitor.words import listed, shared_lines

OF_RETURNS = ("cumulative", "log_returns", "losses_positive")
"""They say what every number of a table of returns means, and so hold for a benchmark or cash in it too."""
OF_PROFITS = ("flows", "outflows", "capital", "sum_by_day")
"""With one of these, they speak of one column alone."""

Job = tuple[Subject, Settings]
Key = TypeVar("Key", bound=Hashable)

_REDEFINING = ("benchmark", "beta", "cash", "dating", "cash_kind")


@dataclass(frozen=True, eq=False)
class Source:
    """A series as it was read or stored. ``monitored`` are a stored one's returns as scans see them."""

    leg: Leg
    inputs: Mapping[str, Observations] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    stored: Stored | None = None
    monitored: Returns | None = None

    @classmethod
    def of(cls, found: FileSeries, settled: Settled, warnings: tuple[str, ...] = ()) -> "Source":
        leg = replace(Leg.of(found.symbol, found.bars, settled), column=found.column)
        return cls(leg, found.rows.inputs, warnings)


@dataclass(eq=False)
class Planner:
    """``find`` takes a role (symbol, benchmark or cash) and a name. A budget is divided by ``shares``."""

    config: Config
    find: Callable[[str, str], Source]
    settled: Settled
    shares: int = 1
    used: set[Source] = field(default_factory=set)
    remarks: list[tuple[str, str]] = field(default_factory=list)

    def jobs(
        self, chosen: Iterable[Key], load: Callable[[Key], Source], said: Said, table: MandateTable | None
    ) -> tuple[dict[Key | str, Job], dict[Key, str]]:
        """Of the table's rows, by their symbols; or else of the ``chosen``, with why each of those that fail does."""
        jobs: dict[Key | str, Job] = {} if table is None else dict(table.each(said, self._of_row))
        failures = {}
        for key in chosen if table is None else ():
            try:
                jobs[key] = self._job(load(key), said)
            except InputError as error:
                failures[key] = str(error)
        if jobs:
            self._check_settled()
        return jobs, failures

    def _of_row(self, symbol: str, said: Said) -> tuple[str, Job]:
        subject, _ = job = self._job(self.find("symbol", plain_name(symbol)), said)
        if subject.since and len(subject.history) and subject.since > (last := subject.history.day(-1)):
            raise InputError(
                f"--since {subject.since} is after the last observation, {last}: use an earlier date."
            )
        return plain_name(symbol), job

    def _job(self, source: Source, said: Said) -> Job:
        self.used.add(source)
        terms = resolve(self.config, source.leg.symbol, source.stored, said, self.shares)
        subject = self._subject(source, terms)
        terms.check(source.leg.symbol, source.leg.bars.kind)
        if terms.on_start:
            self.remarks.append((source.leg.symbol, terms.on_start))
        return subject, terms.settings

    def _subject(self, source: Source, terms: Terms) -> Subject:
        own, cash = replace(source.leg, dating=terms.dating), self._cash(terms)
        benchmark = self._find("benchmark", terms.benchmark) if terms.benchmark else None
        if benchmark is source:
            raise InputError(f"{own.symbol} cannot be its own benchmark: name another series.")
        relative = relative_returns(own, benchmark.leg, terms.beta, cash) if benchmark else None
        # The stored returns ignore noise in the last digit of a price, so only they give what scans gave.
        kept = source.stored and source.stored.said
        is_as_stored = kept and all(getattr(kept, name) == getattr(terms, name) for name in _REDEFINING)
        returns = source.monitored if is_as_stored else None
        if relative and relative.question and returns is None:
            relative = Relative(relative.returns.through(date.min), relative.question)
        returns = returns or (
            relative.returns if relative else cash.beside(own.returns) if cash else own.returns
        )
        legs = (own, benchmark.leg) if benchmark else (own,)
        doubts = (*source.warnings, *(benchmark.warnings if benchmark else ()))
        return Subject(
            own.symbol,
            Record.of(returns).with_inputs(source.inputs),
            benchmark.leg.symbol if benchmark else None,
            own.notices,
            returns.skipped(),
            relative.matching if relative else None,
            tuple(dict.fromkeys((*doubts, *(relative.warnings if relative else ())))),
            cash,
            tuple((leg.symbol, notice) for leg in legs for notice in leg.notices if notice.in_doubt),
            None if terms.beta is None else str(terms.beta),
            terms.since,
            terms.group,
        )

    def _cash(self, terms: Terms) -> Cash | None:
        given = read_cash(terms.cash) if isinstance(terms.cash, str) and is_file(terms.cash) else terms.cash
        if isinstance(given, FileSeries):
            return Cash.of(given.symbol, given.bars, terms.cash_kind, given.column)
        if isinstance(given, str):
            leg = self._find("cash", given).leg
            return Cash.of(leg.symbol, leg.bars, terms.cash_kind)
        return None if given is None else Cash.at_rate(given)

    def _find(self, role: str, name: str) -> Source:
        self.used.add(source := self.find(role, name))
        return source

    def _check_settled(self) -> None:
        """A date that settles nothing is a slip."""
        settled, notices = self.settled, [one for source in self.used for one in source.leg.notices]
        for flag, days, real in (("release", settled.released, True), ("dismiss", settled.dismissed, False)):
            known = sorted({notice.date for notice in notices if can_be_settled(notice, real=real)})
            for day in sorted(set(days) - set(known)):
                there_are = (
                    f"Those that can be are on {listed([*map(str, known)])}." if known else "There is none."
                )
                raise InputError(f"There is no move to {flag} on {day}. {there_are}")
        for day in sorted(set(settled.released) & set(settled.dismissed)):
            raise InputError(f"The move of {day} cannot be both released and dismissed: say which it was.")


def not_read_alike(options: Mapping[str, object], role: str) -> tuple[str, ...]:
    """A warning for a benchmark or cash that comes apart from a table of returns with such ``options``."""
    flags = [f"--{name.replace('_', '-')}" for name in OF_RETURNS if options.get(name)]
    if not flags or any(options.get(name) is not None for name in OF_PROFITS):
        return ()
    return (
        f"{listed(flags)} is not applied to the {role}, which is given separately. If it should be, "
        "make it a column of the same table.",
    )


def run_job(job: Job, inject: tuple[float, ...]) -> Backtest:
    if problem := unmatched(job[0]):
        raise InputError(problem)
    return run_backtest(*job, inject=inject)


def unmatched(subject: Subject) -> str | None:
    """Why a series with a benchmark has no returns to replay, if it has none."""
    return None if len(subject.history.view(None, signs=True)) else subject.matching


def all_failed(failures: Mapping[Any, str]) -> InputError:
    return InputError("\n".join(shared_lines((str(key), message) for key, message in failures.items())))
