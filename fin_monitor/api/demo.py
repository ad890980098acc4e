"""The demo's home and data: the real S&P 500, NASDAQ and WTI histories that arch ships."""

from datetime import date
from pathlib import Path

from fin_monitor.data import Bars
from fin_monitor.home.config import Config
from fin_monitor.home.folder import Home
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.store.database import Database
from fin_monitor.watchlist.importing import import_series

SINCE = date(2004, 1, 8)
"""When the index histories, which begin in 1999, have a whole baseline behind them."""

AS_OF = date(2018, 12, 31)


def prepare_demo(root: Path) -> Home:
    """A home of its own inside ``root``, untouched by the user's settings and notifications."""
    folder = root.expanduser().absolute() / "data" / "demo"
    home = Home(folder, Config(), Database(folder / "data" / "fin-monitor.db"))
    import_series(home, [FileContents("arch.data", tuple(demo_series()), ())])
    return home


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
                symbol, column, Bars(closes.index.to_numpy().astype("datetime64[D]"), closes.to_numpy(float))
            )
        )
    return found
