"""Backtests of pandas objects, for use from Python without files or a database."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple, Unpack, cast, overload

import pandas as pd

from fin_monitor.api.arguments import as_arguments
from fin_monitor.api.files import TableOptions, is_named_as_table, read_table
from fin_monitor.api.frames import (
    GivenVar,
    bars_of,
    cash_of,
    columns_of,
    day_of,
    days_of,
    name_of,
    neighbours,
)
from fin_monitor.api.mandates import Mandates, table_of
from fin_monitor.api.results import Backtest, Backtests
from fin_monitor.api.subjects import check_series, check_settled, subject_of, unmatched
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Beta, CashKind, Dating
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.injection import read_injections
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags, to_settings
from fin_monitor.home.mandate import Mandate, listed_mistakes
from fin_monitor.process import warn
from fin_monitor.sources.cash import Cash
from fin_monitor.sources.files import FileSeries
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.relative import Leg
from fin_monitor.sources.returns import Settled
from fin_monitor.watchlist.against import against_of, is_file
from fin_monitor.watchlist.mandates import no_such_series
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
        ``sum_by_day``, ``time_zone``, ``last_of_day``, ``columns``, ``date_column`` and ``symbol_column``, as in
        `read_file`. With any of them the data is read as a file is. ``flows`` and ``capital`` may be Series.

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
    inject = read_injections(inject)
    beta = against_of(None, beta, dating, None, None).beta
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(
            f"settings must be a Settings, such as Settings(losses=True), not {type(settings).__name__}."
        )
    if benchmark is None and beta is not None and mandates is None:
        raise InputError("beta is a multiple of a benchmark: give benchmark too.")
    if unknown := reading.keys() - TableOptions.__annotations__.keys():
        raise TypeError(f"backtest() got an unexpected keyword argument {min(unknown)!r}")
    given = {name: value for name, value in reading.items() if value is not None}
    columns = columns_of(series) if isinstance(series, pd.DataFrame) else {}
    settled, table = Settled(days_of(release, "release"), days_of(dismiss, "dismiss")), table_of(mandates)
    if table is not None and not isinstance(series, pd.DataFrame):
        raise InputError("With mandates, pass a DataFrame that has a column for each series.")
    by_name, legs = (
        {name_of(values, "").casefold(): values for values in columns.values()},
        list[Leg | None](),
    )

    def leg_of(values: "pd.Series[Any] | None") -> _Benchmark:
        # Profits take no benchmark of any kind, which is the thing to say about them.
        if values is None or (kind == "pnl" and "capital" not in given):
            return _Benchmark(None if values is None else name_of(values, "benchmark"))
        their_kind = benchmark_kind or (None if kind in ("account", "pnl") else kind)
        bars, doubts = bars_of(values, their_kind, "The benchmark", "benchmark_kind")
        legs.append(leg := Leg.of(name_of(values, "benchmark"), bars, settled))
        return _Benchmark(leg.symbol, leg, doubts)

    at_risk, settings = GivenVar.of(var, var_level, var_dated), settings or Settings()
    if var is not None:
        settings = replace(
            settings, further=tuple(sorted((dict(settings.further) | at_risk.flags.given).items()))
        )
    elif at_risk.flags.given:
        raise InputError("var_level and var_dated describe a VaR: give var too.")
    usual = _Terms(
        settings, leg_of(_benchmark(benchmark, columns)), beta, _cash(cash, cash_kind, columns), day_of(since)
    )

    each: Mapping[Hashable, pd.Series[Any] | FileSeries] = columns or {None: cast("pd.Series[Any]", series)}
    doubts: tuple[str, ...] = ()
    if given or at_risk.columns or (var is None and is_named_as_table(series)):
        frame = pd.DataFrame(columns) if isinstance(series, pd.DataFrame) else series
        contents = read_table(frame, kind, None, given, inputs=at_risk.columns)
        each, doubts = {one.symbol: one for one in contents.series}, contents.warnings

    def subject_for(values: "pd.Series[Any] | FileSeries", terms: _Terms) -> Subject:
        if isinstance(values, FileSeries):
            name, bars, own_doubts = values.symbol, values.bars, cast(tuple[str, ...], ())
        else:
            bars, own_doubts = bars_of(values, kind, "The series", "kind", neighbours(columns.values()))
            name = name_of(values, "series")
        legs.append(own := Leg.of(name, bars, settled, dating))
        subject = subject_of(own, terms.benchmark.symbol, terms.benchmark.leg, terms.beta, terms.cash)
        if problem := unmatched(subject):
            raise InputError(as_arguments(problem))
        inputs = at_risk.inputs_of(name, kind, is_alone=len(each) == 1)
        history = subject.history.with_inputs(
            inputs or (values.rows.inputs if isinstance(values, FileSeries) else {})
        )
        warnings = (*own_doubts, *terms.benchmark.doubts, *doubts, *subject.warnings)
        return replace(subject, history=history, warnings=warnings, since=terms.since, group=terms.group)

    def run(subject: Subject, own: Settings) -> Backtest:
        return Backtest(**vars(run_backtest(subject, own, inject=tuple(inject))))

    if not isinstance(series, pd.DataFrame):
        result = run(subject_for(next(iter(each.values())), usual), settings)
        check_settled(settled, legs)
        return result
    if not columns:
        raise InputError("The benchmark is the only column: add the series to replay.")

    @cache
    def column_called(what: str, name: str) -> "pd.Series[Any]":
        if name.casefold() not in by_name:
            raise InputError(no_such_series(what, name, (name_of(one, "") for one in by_name.values())))
        return by_name[name.casefold()]

    benchmark_called = cache(
        lambda name: leg_of(None if name.casefold() == "none" else column_called("benchmark", name))
    )

    def terms_of(row: Mandate) -> _Terms:
        said = {name: value for name, value in row.terms.items() if value is not None}
        own = usual._replace(settings=to_settings([Flags(usual.settings.as_flags()), row.flags], 1))
        if "benchmark" in said:
            own = own._replace(
                benchmark=benchmark_called(said["benchmark"]), beta=beta if benchmark is None else None
            )
        if isinstance(earned := said.get("cash"), str) and not is_file(earned):
            earned = None if earned.casefold() == "none" else column_called("cash", earned)
        if "cash" in said:
            own = own._replace(cash=_cash(earned, cash_kind if isinstance(earned, pd.Series) else None, {}))
        if own.benchmark.symbol is None and said.get("beta", 1) != 1:
            raise InputError("beta is a multiple of a benchmark: give one.")
        return own._replace(**{name: said[name] for name in ("beta", "since", "group") if name in said})

    jobs: dict[Hashable, tuple[Subject, Settings]] = {}
    if table is not None:
        keys, mistakes = ({str(key).casefold(): key for key in each}, table.mistakes())
        for row in (row for row in table.rows if row.symbol):
            try:
                if (key := keys.get(row.symbol.casefold())) is None:
                    raise InputError(no_such_series("symbol", row.symbol, map(str, each)))
                jobs[key] = subject_for(each[key], terms := terms_of(row)), terms.settings
                check_series(*jobs[key])
            except InputError as error:
                mistakes[row.place].append(str(error))
        if any(mistakes.values()):
            raise listed_mistakes(table.name, mistakes)
    results, failures = {}, {}
    for column in jobs or each:
        try:
            results[column] = run(*jobs.get(column) or (subject_for(each[column], usual), settings))
        except InputError as error:
            failures[column] = str(error)
    lines = shared_lines((str(column), message) for column, message in failures.items())
    if not results:
        raise InputError("\n".join(lines))
    check_settled(settled, legs)
    for line in lines:
        warn(line, stacklevel=2)
    return Backtests(results, failures)


class _Benchmark(NamedTuple):
    symbol: str | None
    leg: Leg | None = None
    doubts: tuple[str, ...] = ()


class _Terms(NamedTuple):
    """Those of one series."""

    settings: Settings
    benchmark: _Benchmark
    beta: Beta | None
    cash: Cash | None
    since: date | None
    group: str | None = None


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


def _cash(given: object, kind: CashKind | None, columns: dict[Hashable, "pd.Series[Any]"]) -> Cash | None:
    """A column that is named is taken out of ``columns``."""
    named = columns.pop(given) if isinstance(given, str) and given in columns else given
    source = against_of(None, None, None, cash_of(named), kind).cash
    if isinstance(source, FileSeries):
        return Cash.of(source.symbol, source.bars, kind)
    if isinstance(source, str) or kind is not None:
        raise InputError(f"cash takes a rate such as 0.04, a Series or the name of a column, not {given!r}.")
    return None if source is None else Cash.at_rate(source)
