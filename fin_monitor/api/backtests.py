"""A backtest of a pandas Series, for use from Python without files or a database."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import get_args

import numpy as np
import pandas as pd

from fin_monitor.api.subjects import subject_of, unmatched
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars, Beta, Dates, Dating
from fin_monitor.engine.backtest import Backtest, check_injections, run_backtest
from fin_monitor.exceptions import InputError
from fin_monitor.research.paper.arrays import as_rows
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.files.kinds import check_kind
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.relative import Side, relative_returns
from fin_monitor.sources.returns import derive_returns, usual_spacing


def backtest(
    series: "pd.Series[float]",
    settings: Settings | None = None,
    *,
    kind: FileKind | None = None,
    benchmark: "pd.Series[float] | None" = None,
    benchmark_kind: FileKind | None = None,
    beta: Beta | None = None,
    dating: Dating | None = None,
    since: date | str | None = None,
    inject: Sequence[float] = (),
) -> Backtest:
    """Replay a series indexed by date as daily scans would have seen it, data checks included.

    kind: "prices" (the default), "returns" as fractions, "percent-returns", or "pnl" for each period's profit
        or loss in money. Values that are plainly of another kind raise an InputError.
    benchmark: a series whose returns are subtracted, period by period. It may have another frequency.
    benchmark_kind: by default the same as ``kind``.
    beta: the multiple of the benchmark to subtract, or "fit" to estimate it from earlier returns. By default 1.
    dating: whether a weekly or longer period is dated by its "start", its "end" or a day "within" it.
        Needed only where the data cannot tell.
    since: where monitoring starts; by default at the end of the first baseline.
    inject: shifts in σ, each to be planted at many dates.
    """
    check_injections(inject)
    if dating not in (None, *get_args(Dating)):
        raise InputError(f'dating must be "start", "end" or "within", not {dating!r}.')
    if benchmark is None and beta is not None:
        raise InputError("beta is a multiple of a benchmark: give benchmark too.")
    bars, doubts = _bars(series, kind, "The series", "kind")
    returns, notices = derive_returns(bars)
    own = Side(_name(series, "series"), bars, returns, dating)
    subject = subject_of(own, notices)
    if benchmark is not None:
        theirs = None
        # Profits take no benchmark of any kind, which is the thing to say about them.
        if kind != "pnl":
            bars, more = _bars(benchmark, benchmark_kind or kind, "The benchmark", "benchmark_kind")
            theirs, doubts = Side(_name(benchmark, "benchmark"), bars, derive_returns(bars)[0]), doubts + more
        relative = relative_returns(own, theirs, parse_beta(beta))
        subject = subject_of(own, notices, _name(benchmark, "benchmark"), relative)
    if problem := unmatched(subject):
        raise InputError(_as_arguments(problem))
    subject = replace(subject, warnings=(*doubts, *subject.warnings))
    return run_backtest(subject, settings or Settings(), _day(since), tuple(inject))


def _as_arguments(message: str) -> str:
    """A message that names the commands' flags, in terms of this function's arguments."""
    message = message.replace("--benchmark none", "benchmark=None")
    return re.sub(r"--dating (\w+)", r'dating="\1"', message)


def _name(series: "pd.Series[float]", default: str) -> str:
    return default if series.name is None else str(series.name)


def _day(since: date | str | None) -> date | None:
    try:
        return None if since is None else pd.Timestamp(since).date()
    except ValueError:
        raise InputError(f"since must be a date, or text such as 2020-01-31, not {since!r}.") from None


def _bars(
    series: "pd.Series[float]", kind: FileKind | None, name: str, argument: str
) -> tuple[Bars, tuple[str, ...]]:
    """The bars, and a warning if their kind is in doubt."""
    if kind not in (None, *get_args(FileKind)):
        raise InputError(
            f'{argument} must be "prices", "returns" (as fractions), "percent-returns" or "pnl", not {kind!r}.'
        )
    if not isinstance(series, pd.Series):
        raise InputError(f"{name} must be a pandas Series indexed by date. Of a DataFrame, pass one column.")
    dates = _dates(series.index, name)
    order = np.argsort(dates)
    dates, values = dates[order], as_rows(series, name)[0][0][order]
    if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
        raise InputError(f"{name} has several values for {repeated[0]}: keep one a day.")
    # The file reader's rule too: a missing return is no row, and a missing price is bridged.
    present = ~np.isnan(values)
    dates, values = dates[present], values[present]
    doubt = check_kind(values[np.isfinite(values)], kind, usual_spacing(dates) < 20, name, argument)
    if kind == "percent-returns":
        return Bars(dates, values / 100, "returns"), ()
    return Bars(dates, values, kind or "prices"), (doubt,) if doubt else ()


def _dates(index: "pd.Index", name: str) -> Dates:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"{name} needs a date for each value in its index: see pandas.to_datetime.")
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")
