"""A backtest of a pandas Series, for use from Python without files or a database."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars, Dates, Kind
from fin_monitor.engine.backtest import Backtest, Subject, check_injections, run_backtest
from fin_monitor.exceptions import InputError
from fin_monitor.research.paper.arrays import as_rows
from fin_monitor.sources.returns import derive_returns, relative_returns


def backtest(
    series: "pd.Series[float]",
    settings: Settings | None = None,
    *,
    kind: Kind = "prices",
    benchmark: "pd.Series[float] | None" = None,
    since: date | str | None = None,
    inject: Sequence[float] = (),
) -> Backtest:
    """Replay a series indexed by date as daily scans would have seen it, data checks included.

    kind: "prices", or "returns" as fractions. It holds for ``benchmark`` too.
    since: where monitoring starts; by default at the end of the first baseline.
    inject: shifts in σ, each to be planted at many dates.
    """
    if kind not in ("prices", "returns"):
        raise InputError(f'kind must be "prices" or "returns" (as fractions), not {kind!r}.')
    check_injections(inject)
    bars = _bars(series, kind, "The series")
    returns, notices = derive_returns(bars)
    relative_to = None
    if benchmark is not None:
        theirs = _bars(benchmark, kind, "The benchmark")
        returns = relative_returns(bars, returns, theirs, derive_returns(theirs)[0])
        relative_to = _name(benchmark, "benchmark")
    subject = Subject(_name(series, "series"), returns.scored(), relative_to, notices, returns.skipped())
    return run_backtest(subject, settings or Settings(), _day(since), tuple(inject))


def _name(series: "pd.Series[float]", default: str) -> str:
    return default if series.name is None else str(series.name)


def _day(since: date | str | None) -> date | None:
    try:
        return None if since is None else pd.Timestamp(since).date()
    except ValueError:
        raise InputError(f"since must be a date, or text such as 2020-01-31, not {since!r}.") from None


def _bars(series: "pd.Series[float]", kind: Kind, name: str) -> Bars:
    if not isinstance(series, pd.Series):
        raise InputError(f"{name} must be a pandas Series indexed by date. Of a DataFrame, pass one column.")
    dates = _dates(series.index, name)
    order = np.argsort(dates)
    dates, values = dates[order], as_rows(series, name)[0][0][order]
    if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
        raise InputError(f"{name} has several values for {repeated[0]}: keep one a day.")
    # The file reader's rule too: a missing return is no row, and a missing price is bridged.
    present = ~np.isnan(values)
    return Bars(dates[present], values[present], kind)


def _dates(index: "pd.Index", name: str) -> Dates:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"{name} needs a date for each value in its index: see pandas.to_datetime.")
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")
