"""From a series, its benchmark and its cash to what the engine replays."""

from collections.abc import Iterable
from datetime import date

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Beta, Returns
from fin_monitor.engine.backtest import Subject
from fin_monitor.exceptions import InputError
from fin_monitor.question import asked_by
from fin_monitor.record import Record
from fin_monitor.sources.cash import Cash, check_takes_cash
from fin_monitor.sources.relative import Leg, Relative, relative_returns
from fin_monitor.sources.returns import Settled, can_be_settled
from fin_monitor.words import listed


def subject_of(
    own: Leg,
    benchmark_symbol: str | None = None,
    benchmark: Leg | None = None,
    beta: Beta | None = None,
    cash: Cash | None = None,
    stored: Returns | None = None,
) -> Subject:
    """``benchmark`` is None while it has no data. ``stored`` returns take the place of those worked out here."""
    if cash is not None:
        check_takes_cash(own.symbol, own.bars.kind)
    relative = None if benchmark_symbol is None else relative_returns(own, benchmark, beta, cash)
    if relative and relative.question and stored is None:
        relative = Relative(relative.returns.through(date.min), relative.question)
    returns = stored or (relative.returns if relative else cash.beside(own.returns) if cash else own.returns)
    legs = (own,) if benchmark is None else (own, benchmark)
    return Subject(
        own.symbol,
        Record.of(returns),
        benchmark_symbol,
        own.notices,
        returns.skipped(),
        relative.matching if relative else None,
        relative.warnings if relative else (),
        cash,
        tuple((leg.symbol, notice) for leg in legs for notice in leg.notices if notice.in_doubt),
        None if beta is None or benchmark_symbol is None else str(beta),
    )


def check_series(subject: Subject, settings: Settings) -> None:
    history = subject.history
    for question in asked_by(settings):
        question.check_series(settings, history.unit, has_cash=history.cash is not None)
    if subject.since is not None and len(history) and subject.since > history.day(-1):
        raise InputError(
            f"--since {subject.since} is after the last observation, {history.day(-1)}: use an earlier date."
        )


def unmatched(subject: Subject) -> str | None:
    """Why a series with a benchmark has no returns to replay, if it has none."""
    return None if len(subject.history.view(None, signs=True)) else subject.matching


def check_settled(settled: Settled, legs: Iterable[Leg | None]) -> None:
    """A date that settles nothing is a slip."""
    notices = [notice for leg in legs if leg is not None for notice in leg.notices]
    for flag, days, real in (("release", settled.released, True), ("dismiss", settled.dismissed, False)):
        known = sorted({notice.date for notice in notices if can_be_settled(notice, real=real)})
        for day in sorted(set(days) - set(known)):
            there_are = (
                f"Those that can be are on {listed([*map(str, known)])}." if known else "There is none."
            )
            raise InputError(f"There is no move to {flag} on {day}. {there_are}")
    for day in sorted(set(settled.released) & set(settled.dismissed)):
        raise InputError(f"The move of {day} cannot be both released and dismissed: say which it was.")
