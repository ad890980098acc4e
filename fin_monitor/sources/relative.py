"""A series' returns less its benchmark's, with an account of how the two were set against each other."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from fin_monitor.cadence import CADENCES
from fin_monitor.compounding import TOTAL_LOSS
from fin_monitor.data import Beta, Floats, Returns, Status
from fin_monitor.sources.beta import YEARS, earlier_betas, fewest_spans, plainly_other_beta, yardstick
from fin_monitor.sources.cash import Cash, is_named_as_yield
from fin_monitor.sources.matching import day_off, describe, match
from fin_monitor.sources.moves import TIE
from fin_monitor.sources.spans import Spans
from fin_monitor.sources.timeline import Leg
from fin_monitor.words import counted

__all__ = ["Leg", "Relative", "relative_returns"]

_HIGHEST_YIELD, _FEWEST_TELLING = 20, 12
# A series moves a little with any benchmark that is a price, and closely with none that is a yield.
_LEAST_CORRELATION, _CLOSE_CORRELATION = 0.3, 0.7
_NO_RETURNS = Returns(np.empty(0, "datetime64[D]"), np.empty(0), np.empty(0, np.int8))


@dataclass(frozen=True, eq=False)
class Relative:
    """``matching`` says how the returns were formed or, if none is scored, why not.

    ``blocked`` says that none is scored for a reason that more data is unlikely to remove, and ``refused``
    that the user has to say or change something before any can be formed. ``question`` is one of the ``warnings``
    that stops a backtest or a new match, though not the scans of a series that is watched already.
    """

    returns: Returns
    matching: str
    warnings: tuple[str, ...] = ()
    blocked: bool = False
    refused: bool = False
    question: str | None = None


def relative_returns(
    own: Leg, benchmark: Leg | None, beta: Beta | None = None, cash: Cash | None = None
) -> Relative:
    """The series' log return less that of its `yardstick`, in each period that both cover.

    ``benchmark`` is None while it has no data. A ``beta`` of None is 1, with a warning if that is plainly
    wrong. It raises nothing, so that one series cannot stop the refreshing of the others.
    """
    for leg in filter(None, (own, benchmark)):
        if leg.bars.kind == "pnl":
            reason = (
                f"{leg.symbol} is profit and loss in money, which cannot be set against a benchmark's returns "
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

    if _is_a_yield(benchmark, spans, beta):
        reason = (
            f"{benchmark.symbol} looks like a yield, and the change in a yield is no return. To measure against it, "
            "give it as --cash, with --target cash+3% or the like, and no benchmark."
        )
        reason += " If it is a price, give --beta too." * (
            not is_named_as_yield(benchmark.symbol, benchmark.column)
        )
        return Relative(_NO_RETURNS, reason, blocked=True, refused=True)

    earned = None if cash is None else cash.earned(spans.dates)
    betas = (
        earlier_betas(spans, earned) if beta == "fit" else np.full(len(spans), 1.0 if beta is None else beta)
    )
    known = ~np.isnan(betas)
    returns = _ending_with_ruin(_differences(spans, betas, earned, known), own.returns)
    about_beta = _beta_account(spans, beta, betas[known])
    if about_beta and beta != 1 and cash is None:
        about_beta += " That is on log returns and before cash: see --cash."
    account = " ".join(filter(None, (matched.account, _unclear_days(spans), about_beta)))
    if (spans.usable & known).any() and not returns.scored():
        times = "" if beta in (None, 1) else " times the beta"
        reason = (
            f"{own.symbol} has the same returns as its benchmark {benchmark.symbol}{times}, so nothing is left "
            f"to watch. Name another benchmark, or none. {account}"
        )
        return Relative(returns, reason, blocked=True)
    shifted, is_plain = day_off(own, spans) or (None, False)
    warnings = (*matched.warnings, _early_ends(spans), shifted or _beta_warning(spans, beta))
    return Relative(returns, account, tuple(filter(None, warnings)), question=shifted if is_plain else None)


def _differences(spans: Spans, betas: Floats, cash: Floats | None, known: NDArray[np.bool_]) -> Returns:
    def less_benchmark(own: Floats, theirs: Floats) -> Floats:
        return own - yardstick(theirs, betas, cash)

    values = less_benchmark(spans.own, spans.theirs)
    tie = (np.abs(spans.own) < TIE) | (np.abs(values) < TIE)
    status = np.where(tie & (spans.skips == Status.SCORED.value), Status.UNCHANGED.value, spans.skips)
    # Each leg's record leaves out its own false moves. A period that one leg lacks is left out of both.
    recorded = np.nan_to_num(less_benchmark(*spans.recorded))
    kept = np.where(status > Status.UNCHANGED.value, recorded, np.nan)
    doubt = np.nan_to_num(spans.doubt[0] - betas * spans.doubt[1])[known]
    return Returns(
        spans.dates[known],
        values[known],
        status[known].astype(np.int8),
        kept=kept[known],
        doubt=doubt if doubt.any() else None,
    )


def _ending_with_ruin(returns: Returns, own: Returns) -> Returns:
    """Ruin does not wait for the benchmark to have a value on its date."""
    if own.status[-1] != Status.RUIN.value:
        return returns
    before = returns.through(own.dates[-1].item() - timedelta(days=1))
    assert before.kept is not None
    return Returns(
        np.append(before.dates, own.dates[-1]),
        np.append(before.values, np.nan),
        np.append(before.status, own.status[-1]),
        kept=np.append(before.kept, TOTAL_LOSS),
        doubt=None if before.doubt is None else np.append(before.doubt, 0.0),
    )


def _is_a_yield(benchmark: Leg, spans: Spans, beta: Beta | None) -> bool:
    """By its name; or, unless a beta vouches for it, by low and coarse values with which the series does not move."""
    values = benchmark.bars.values[np.isfinite(benchmark.bars.values)]
    if benchmark.bars.kind != "prices" or np.abs(values).max() > _HIGHEST_YIELD:
        return False
    own, theirs = spans.own[spans.usable], spans.since_last_move(spans.theirs)[spans.usable]
    correlation = np.corrcoef(own, theirs)[0, 1] if len(own) > 2 and own.std() and theirs.std() else 0.0
    if is_named_as_yield(benchmark.symbol, benchmark.column):
        return bool(correlation < _CLOSE_CORRELATION)
    # An index or a fund begins at a round number, and is quoted more finely than a yield.
    coarse = np.allclose(values, values.round(3), rtol=0, atol=1e-9) or np.abs(values).max() < 0.2
    is_rebased = values[0] == 10 or (
        values[0] == 1 and not np.allclose(values, values.round(2), rtol=0, atol=1e-9)
    )
    if beta is not None or not coarse or is_rebased or len(own) < _FEWEST_TELLING:
        return False
    return bool(abs(correlation) < _LEAST_CORRELATION)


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


def _beta_account(spans: Spans, beta: Beta | None, fitted: Floats) -> str | None:
    if beta != "fit":
        return None if beta is None else f"The benchmark is taken {beta:g} times."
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
        return "The benchmark's return hardly varies, like that of cash, so a fitted beta is noise. Give it as --cash."
    return None
