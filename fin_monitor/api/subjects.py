"""From a series and its benchmark to what the engine replays."""

from fin_monitor.data import Notice
from fin_monitor.engine.backtest import Subject
from fin_monitor.sources.relative import Relative, Side


def subject_of(
    own: Side, notices: tuple[Notice, ...], benchmark: str | None = None, relative: Relative | None = None
) -> Subject:
    returns = relative.returns if relative else own.returns
    return Subject(
        own.symbol,
        returns.scored(),
        benchmark,
        notices,
        returns.skipped(),
        relative.matching if relative else None,
        relative.warnings if relative else (),
    )


def unmatched(subject: Subject) -> str | None:
    """Why a series with a benchmark has no returns to replay, if it has none."""
    return None if len(subject.history) else subject.matching
