"""The demo: real histories that arch ships, scanned with the settings that `init` recommends."""

import tomllib
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fin_monitor.api.reporting import report
from fin_monitor.data import Bars, Observations
from fin_monitor.home.config import config_of
from fin_monitor.home.folder import Home
from fin_monitor.home.starter import FILE_NAME, STARTER
from fin_monitor.scan.job import ScanOptions, ScanResult, Stage, scan
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.rows.written import Rows
from fin_monitor.store.database import Database
from fin_monitor.store.errors import explained
from fin_monitor.watchlist.importing import import_series

SINCE = date(2004, 1, 8)
"""When the index histories, which begin in 1999, have a whole baseline behind them."""

AS_OF = date(2018, 12, 31)


PUBLISHED = date(1993, 3, 1)
"""Fama and French published the size and value factors in February 1993."""

FACTORS = {"VALUE": "HML", "SIZE": "SMB"}

_CONFIGURATION = STARTER + "".join(
    "\n# Held to its mean return from 1926 until it was published.\n"
    f'[series.{symbol}]\ntarget = "baseline"\nwith = "none"\n'
    for symbol in FACTORS
)
_CONFIGURATION += (
    '\n# The worst 1% of the 250 days before.\n[series.SP500-VAR]\nvar = "VaR 99"\nwith = "none"\n'
)


def run_demo(root: Path, stage: Stage) -> tuple[Home, ScanResult]:
    """In a home of its own inside ``root``, untouched by the user's settings and notifications."""
    root = root.expanduser().absolute()
    folder = root / "data" / "demo"
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / FILE_NAME).write_text(_CONFIGURATION, encoding="utf-8")
    home = Home(
        folder, config_of(tomllib.loads(_CONFIGURATION)), Database(folder / "data" / "fin-monitor.db")
    )
    draw = partial(report, home, today=AS_OF, folder=root / "reports" / "demo", stage=stage)
    # --since holds for the series that are new to a scan, so each group has a scan of its own.
    for series, since in ((factor_series(), PUBLISHED), (demo_series(), SINCE)):
        import_series(home, [FileContents("arch.data", (*series, *[var_series()] * (since == SINCE)), ())])
        result = scan(
            home,
            ScanOptions(False, since, AS_OF, jobs=1),
            report=draw if since == SINCE else None,
            stage=stage,
        )
    return home, result


def factor_series() -> list[FileSeries]:
    from arch.data import frenchdata

    table = frenchdata.load()
    # The months run from July 1926 without a gap, and are dated here by their last day.
    ends = pd.date_range("1926-07-31", periods=len(table), freq="ME").to_numpy().astype("datetime64[D]")
    return [
        FileSeries(symbol, column, Rows(Bars(ends, table[column].to_numpy(float) / 100, "returns")))
        for symbol, column in FACTORS.items()
    ]


def var_series() -> FileSeries:
    """The S&P 500 with a VaR by historical simulation."""
    from arch.data import sp500

    returns = sp500.load()["Adj Close"].pct_change().dropna()
    dates = returns.index.to_numpy().astype("datetime64[D]")
    var = -returns.rolling(250).quantile(0.01).shift().to_numpy()
    bars = Bars(dates, np.asarray(returns, np.float64), "returns")
    return FileSeries("SP500-VAR", "return", Rows(bars, inputs={"var": Observations(dates[250:], var[250:])}))


def demo_series() -> list[FileSeries]:
    from arch.data import nasdaq, sp500, wti

    found = []
    for symbol, source, column in (
        ("SP500", sp500, "Adj Close"),
        ("NASDAQ", nasdaq, "Adj Close"),
        ("WTI", wti, "DCOILWTICO"),
    ):
        closes = source.load()[column].dropna().loc[: AS_OF.isoformat()]
        found.append(
            FileSeries(
                symbol,
                column,
                Rows(Bars(closes.index.to_numpy().astype("datetime64[D]"), closes.to_numpy(float))),
            )
        )
    return found
