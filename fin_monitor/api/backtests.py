"""Backtests of pandas objects, for use from Python without files or a database."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal, Unpack, overload

import pandas as pd

from fin_monitor.api.arguments import as_arguments
from fin_monitor.api.columns import Columns
from fin_monitor.api.files import TableOptions
from fin_monitor.api.frames import GivenVar, day_of, days_of
from fin_monitor.api.mandates import Mandates, table_of
from fin_monitor.api.results import Backtest, Backtests
from fin_monitor.api.subjects import Planner, all_failed, run_job
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Beta, CashKind, Dating
from fin_monitor.engine.injection import read_injections
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.lookup import columns_asked
from fin_monitor.home.said import Said
from fin_monitor.process import warn
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.returns import Settled
from fin_monitor.words import shared_lines


class _Options(TableOptions, total=False):
    kind: FileKind | None
    benchmark: "pd.Series[Any] | pd.DataFrame | str | None"
    benchmark_kind: FileKind | None
    beta: Beta | None
    dating: Dating | None
    since: date | str | None
    inject: float | Sequence[float]
    cash: "float | str | pd.Series[Any] | None"
    cash_kind: CashKind | None
    release: date | str | Iterable[date | str]
    dismiss: date | str | Iterable[date | str]
    var: "pd.Series[Any] | pd.DataFrame | str | None"
    var_level: float | str | None
    var_dated: Literal["same", "before"] | None
    mandates: Mandates | None


@overload
def backtest(
    series: "pd.Series[Any]", settings: Settings | None = None, **options: Unpack[_Options]
) -> Backtest: ...


@overload
def backtest(
    series: pd.DataFrame, settings: Settings | None = None, **options: Unpack[_Options]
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
    inject: float | Sequence[float] = (),
    cash: "float | str | pd.Series[Any] | None" = None,
    cash_kind: CashKind | None = None,
    release: date | str | Iterable[date | str] = (),
    dismiss: date | str | Iterable[date | str] = (),
    var: "pd.Series[Any] | pd.DataFrame | str | None" = None,
    var_level: float | str | None = None,
    var_dated: Literal["same", "before"] | None = None,
    mandates: Mandates | None = None,
    **reading: Unpack[TableOptions],
) -> Backtest | Backtests:
    """Replay history as daily scans would have seen it, data checks and refits included.

    Parameters
    ----------
    series : Series or DataFrame
        Indexed by date. Each column of a DataFrame is a series; of what ``yfinance.download`` returns, each
        symbol's adjusted close is. A column that fails gets a warning, and does not stop the rest.
    settings : Settings, optional
        The questions to ask, and the false-alarm target of each series.
    kind : {"prices", "returns", "percent-returns", "pnl", "account"}, optional
        By default prices, or what `read_file` found. "returns" are fractions, and "pnl" is each period's profit
        in money. An "account" has values like prices, but no splits; a name such as "equity" says so too. Values that
        are plainly of another kind raise an InputError.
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
    inject : float or sequence of float
        Shifts in standard deviations, each to be planted at many dates.
    cash : float, str or Series, optional
        What cash earned: a rate a year such as 0.04, a Series of yields or of returns, or the name of a column. It
        enters Sharpe ratios and beta, and a target such as "cash+4%".
    cash_kind : {"percent-yields", "yields", "percent-returns", "returns", "prices"}, optional
        What that Series holds. Needed only where its values cannot tell.
    release, dismiss : date or dates
        Moves in doubt that were real, and those that were false.
    var : Series, DataFrame with the same columns, or the name of a column, optional
        Forecasts of the value at risk to test, of either sign and in the unit of the returns or P&L.
    var_level, var_dated : optional
        Its level, by default 0.99; and whether a forecast has the "same" date as its day, or the one "before".
    mandates : DataFrame or path, optional
        A row for each series to replay, with columns such as symbol, group, since, benchmark, cash and target. A
        benchmark or cash names another column. The other arguments are for what it leaves open.
    **reading
        ``flows``, ``outflows``, ``flows_at``, ``capital``, ``cumulative``, ``log_returns``, ``losses_positive``,
        ``sum_by_day``, ``costs``, ``where``, ``time_zone``, ``last_of_day``, ``columns``, ``date_column`` and
        ``symbol_column``, as in `read_file`. With any of them the data is read as a file is.
        ``flows`` and ``capital`` may be Series.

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
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(
            f"settings must be a Settings, such as Settings(losses=True), not {type(settings).__name__}."
        )
    if unknown := reading.keys() - TableOptions.__annotations__.keys():
        raise TypeError(f"backtest() got an unexpected keyword argument {min(unknown)!r}")
    is_one, table, at_risk = (
        not isinstance(series, pd.DataFrame),
        table_of(mandates),
        GivenVar.of(var, var_level, var_dated),
    )
    if table is not None and is_one:
        raise InputError("With mandates, pass a DataFrame that has a column for each series.")
    if var is None and table is None and at_risk.flags.given:
        raise InputError("var_level and var_dated describe a VaR: give var too.")
    shifts, settled = (
        tuple(read_injections(inject)),
        Settled(days_of(release, "release"), days_of(dismiss, "dismiss")),
    )
    columns = Columns(
        series, kind, {name: value for name, value in reading.items() if value is not None}, at_risk, settled
    )
    columns.benchmark_kind, columns.has_cash_kind = benchmark_kind, cash_kind is not None
    terms: dict[str, object] = {
        "beta": beta,
        "dating": dating,
        "since": day_of(since),
        "cash_kind": cash_kind,
    }
    terms |= {
        role: columns.set_aside(role, given) for role, given in (("benchmark", benchmark), ("cash", cash))
    }
    if not columns.own:
        raise InputError("The benchmark is the only column: add the series to replay.")
    config = Config(defaults=Flags((settings or Settings()).as_flags()))
    columns.read_as_table(columns_asked(config, table.by_symbol) if table else {})

    planner = Planner(config, columns.find, settled)
    jobs, failures = planner.jobs(
        columns.own, columns.source, replace(Said.parse(terms), flags=at_risk.flags), table
    )
    results = {}
    for name, job in jobs.items():
        key = columns.keys[str(name).casefold()] if table else name
        try:
            results[key] = Backtest(**vars(run_job(job, shifts)))
        except InputError as error:
            failures[key] = str(error)
    failures = {key: as_arguments(message) for key, message in failures.items()}
    if not results:
        raise InputError(*failures.values()) if is_one else all_failed(failures)
    for line in shared_lines(planner.remarks):
        logging.getLogger("fin_monitor").info("%s", line)
    for line in shared_lines((str(key), message) for key, message in failures.items()):
        warn(line, stacklevel=2)
    return next(iter(results.values())) if is_one else Backtests(results, failures)
