"""Backtests of pandas objects, for use from Python without files or a database."""

import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, get_args, overload

import pandas as pd

from fin_monitor.api.frames import bars_of, columns_of, day_of, name_of
from fin_monitor.api.results import Backtest, Backtests
from fin_monitor.api.subjects import subject_of, unmatched
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Beta, Dating
from fin_monitor.engine.backtest import run_backtest
from fin_monitor.engine.injection import check_injections
from fin_monitor.exceptions import FinMonitorWarning, InputError
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.relative import Side, relative_returns
from fin_monitor.sources.returns import derive_returns
from fin_monitor.words import shared_lines


@overload
def backtest(
    series: "pd.Series[Any]",
    settings: Settings | None = None,
    *,
    kind: FileKind | None = None,
    benchmark: "pd.Series[Any] | pd.DataFrame | str | None" = None,
    benchmark_kind: FileKind | None = None,
    beta: Beta | None = None,
    dating: Dating | None = None,
    since: date | str | None = None,
    inject: Sequence[float] = (),
) -> Backtest: ...


@overload
def backtest(
    series: pd.DataFrame,
    settings: Settings | None = None,
    *,
    kind: FileKind | None = None,
    benchmark: "pd.Series[Any] | pd.DataFrame | str | None" = None,
    benchmark_kind: FileKind | None = None,
    beta: Beta | None = None,
    dating: Dating | None = None,
    since: date | str | None = None,
    inject: Sequence[float] = (),
) -> Backtests: ...


def backtest(
    series: "pd.Series[Any] | pd.DataFrame",
    settings: Settings | None = None,
    *,
    kind: FileKind | None = None,
    benchmark: "pd.Series[Any] | pd.DataFrame | str | None" = None,
    benchmark_kind: FileKind | None = None,
    beta: Beta | None = None,
    dating: Dating | None = None,
    since: date | str | None = None,
    inject: Sequence[float] = (),
) -> Backtest | Backtests:
    """Replay history as daily scans would have seen it, data checks and refits included.

    Parameters
    ----------
    series : Series or DataFrame
        Indexed by date. Each column of a DataFrame is a series; of what ``yfinance.download`` returns, each
        symbol's adjusted close is. A column that fails gets a warning, and does not stop the rest.
    settings : Settings, optional
        The questions to ask, and the false-alarm target of each series.
    kind : {"prices", "returns", "percent-returns", "pnl"}, optional
        By default prices, or what `read_file` found. "returns" are fractions, and "pnl" is each period's profit
        in money. Values that are plainly of another kind raise an InputError.
    benchmark : Series, DataFrame of one series, or the name of a column, optional
        Its returns are subtracted, period by period. It may have another frequency.
    benchmark_kind : optional
        By default the same as ``kind``.
    beta : float or "fit", optional
        The multiple of the benchmark to subtract, by default 1. "fit" estimates it from earlier returns.
    dating : {"start", "end", "within"}, optional
        Which day dates a weekly or longer period. Needed only where the data cannot tell.
    since : date or str, optional
        Where monitoring, and any promise, starts. By default at the end of the first baseline.
    inject : sequence of float
        Shifts in standard deviations, each to be planted at many dates.

    Returns
    -------
    Backtest or Backtests
        For a Series its result, and for a DataFrame a mapping from column to result.

    Examples
    --------
    >>> from arch.data import sp500
    >>> from fin_monitor import backtest
    >>> result = backtest(sp500.load()["Adj Close"], since="2018-01-02")
    >>> result.observations
    251
    """
    check_injections(inject)
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(
            f"settings must be a Settings, such as Settings(losses=True), not {type(settings).__name__}."
        )
    if dating not in (None, *get_args(Dating)):
        raise InputError(f'dating must be "start", "end" or "within", not {dating!r}.')
    if benchmark is None and beta is not None:
        raise InputError("beta is a multiple of a benchmark: give benchmark too.")
    columns = columns_of(series) if isinstance(series, pd.DataFrame) else {}
    against, theirs, start = _benchmark(benchmark, columns), None, day_of(since)
    doubts: tuple[str, ...] = ()
    # Profits take no benchmark of any kind, which is the thing to say about them.
    if against is not None and kind != "pnl":
        bars, doubts = bars_of(against, benchmark_kind or kind, "The benchmark", "benchmark_kind")
        theirs = Side(name_of(against, "benchmark"), bars, derive_returns(bars)[0])

    def run(values: "pd.Series[Any]") -> Backtest:
        bars, own_doubts = bars_of(values, kind, "The series", "kind")
        returns, notices = derive_returns(bars)
        own = Side(name_of(values, "series"), bars, returns, dating)
        subject = subject_of(own, notices)
        if against is not None:
            relative = relative_returns(own, theirs, parse_beta(beta))
            subject = subject_of(own, notices, name_of(against, "benchmark"), relative)
        if problem := unmatched(subject):
            raise InputError(_as_arguments(problem))
        subject = replace(subject, warnings=(*own_doubts, *doubts, *subject.warnings))
        return Backtest(**vars(run_backtest(subject, settings or Settings(), start, tuple(inject))))

    if not isinstance(series, pd.DataFrame):
        return run(series)
    results, failures = {}, {}
    for column, values in columns.items():
        try:
            results[column] = run(values)
        except InputError as error:
            failures[column] = str(error)
    lines = shared_lines((str(column), message) for column, message in failures.items())
    if not results:
        raise InputError("\n".join(lines) or "The benchmark is the only column: add the series to replay.")
    for line in lines:
        warnings.warn(line, FinMonitorWarning, stacklevel=2)
    return Backtests(results, failures)


def _benchmark(
    given: "pd.Series[Any] | pd.DataFrame | str | None", columns: dict[Hashable, "pd.Series[Any]"]
) -> "pd.Series[Any] | None":
    """A column that is named is taken out of ``columns``."""
    if isinstance(given, str):
        if given not in columns:
            raise InputError(f"There is no column {given!r} to be the benchmark: name one, or pass a Series.")
        return columns.pop(given)
    if isinstance(given, pd.DataFrame):
        first, *more = columns_of(given).values()
        if more:
            raise InputError(f"The benchmark has {1 + len(more)} series: pass the one you mean.")
        return first
    return given


def _as_arguments(message: str) -> str:
    """A message that names the commands' flags, in terms of this function's arguments."""
    message = message.replace("--benchmark none", "benchmark=None")
    return re.sub(r"--dating (\w+)", r'dating="\1"', message)
