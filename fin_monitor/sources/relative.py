"""A series' returns less its benchmark's, with an account of how the two were set against each other."""

from dataclasses import dataclass

import numpy as np

from fin_monitor.data import Beta, Returns, Status
from fin_monitor.sources.beta import YEARS, earlier_betas, fewest_spans, plainly_other_beta
from fin_monitor.sources.matching import describe, match
from fin_monitor.sources.moves import TIE
from fin_monitor.sources.periods import CADENCES
from fin_monitor.sources.spans import Spans
from fin_monitor.sources.timeline import Side
from fin_monitor.words import counted

__all__ = ["Relative", "Side", "relative_returns"]

_NO_RETURNS = Returns(np.empty(0, "datetime64[D]"), np.empty(0), np.empty(0, np.int8))


@dataclass(frozen=True, eq=False)
class Relative:
    """``matching`` says how the returns were formed or, if none is scored, why not.

    ``blocked`` says that none is scored for a reason that more data is unlikely to remove, and ``refused``
    that the user has to say or change something before any can be formed.
    """

    returns: Returns
    matching: str
    warnings: tuple[str, ...] = ()
    blocked: bool = False
    refused: bool = False


def relative_returns(own: Side, benchmark: Side | None, beta: Beta | None = None) -> Relative:
    """The series' log return less ``beta`` times the benchmark's, over each period that both cover.

    ``benchmark`` is None while it has no data. A ``beta`` of None is 1, with a warning if that is plainly
    wrong. It raises nothing, so that one series cannot stop the refreshing of the others.
    """
    for side in filter(None, (own, benchmark)):
        if side.bars.kind == "pnl":
            reason = (
                f"{side.symbol} is profit and loss in money, which cannot be set against a benchmark's returns "
                "or serve as one. Give --benchmark none, or divide it by the capital and give it as returns."
            )
            return Relative(_NO_RETURNS, reason, blocked=True, refused=True)
    if benchmark is None or not len(own.returns) or not len(benchmark.returns):
        return Relative(
            _NO_RETURNS, f"{'The benchmark' if len(own.returns) else own.symbol} has no returns yet."
        )
    matched = match(own, benchmark)
    if (spans := matched.spans) is None:
        return Relative(_NO_RETURNS, matched.account, blocked=True, refused=True)
    if not len(spans):
        reason = (
            f"No period is shared with the benchmark: {describe(own)}, and {describe(benchmark)}. "
            "Use a benchmark that covers the same time, with daily values or the same periods."
        )
        return Relative(_NO_RETURNS, reason, blocked=True)

    betas = earlier_betas(spans) if beta == "fit" else np.full(len(spans), 1.0 if beta is None else beta)
    values = spans.own - betas * spans.theirs
    tie = (np.abs(spans.own) < TIE) | (np.abs(values) < TIE)
    status = np.where(tie & (spans.skips == Status.SCORED.value), Status.UNCHANGED.value, spans.skips)
    known = ~np.isnan(betas)
    returns = Returns(spans.dates[known], values[known], status[known].astype(np.int8))
    account = " ".join(filter(None, (matched.account, _unclear_days(spans), _beta_account(spans, beta))))
    if (spans.usable & known).any() and not returns.scored():
        times = "" if beta in (None, 1) else " times the beta"
        reason = (
            f"{own.symbol} has the same returns as its benchmark {benchmark.symbol}{times}, so nothing is left "
            f"to watch. Name another benchmark, or none. {account}"
        )
        return Relative(returns, reason, blocked=True)
    warnings = (*matched.warnings, _early_ends(spans), _beta_warning(spans, beta))
    return Relative(returns, account, tuple(filter(None, warnings)))


def _unclear_days(spans: Spans) -> str | None:
    if not spans.unclear.any():
        return None
    return (
        f"Not scored: {counted(int(spans.unclear.sum()), 'day')} after one for which only one of the two has a "
        f"return, last {spans.dates[spans.unclear][-1]}. Prices would tell a holiday from a missing return."
    )


def _early_ends(spans: Spans) -> str | None:
    if not spans.early.any():
        return None
    periods = counted(int(spans.early.sum()), "period")
    return (
        f"The daily values stop three to five trading days before the end of {periods}, last that of "
        f"{spans.dates[spans.early][-1]}. Unless the market was closed, import the missing days."
    )


def _beta_account(spans: Spans, beta: Beta | None) -> str | None:
    if beta != "fit":
        return None if beta is None else f"The benchmark is taken {beta:g} times."
    betas = earlier_betas(spans)
    fitted = betas[~np.isnan(betas)]
    first = counted(fewest_spans(spans), CADENCES[spans.cadences[0]].name)
    if not len(fitted):
        return f"No beta can be fitted yet: that takes {first} in which the benchmark's return varies."
    return (
        f"The beta is fitted to the {YEARS} years before each period, and is now {fitted[-1]:.2f}; "
        f"the first {first} serve only to fit it."
    )


def _beta_warning(spans: Spans, beta: Beta | None) -> str | None:
    if beta is None:
        return plainly_other_beta(spans)
    theirs = spans.theirs[spans.usable]
    if beta == "fit" and len(theirs) > 2 * fewest_spans(spans) and theirs.std() < abs(theirs.mean()):
        return "The benchmark's return hardly varies, like that of cash, so a fitted beta is noise. Give --beta 1."
    return None
