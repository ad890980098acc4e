"""A store with thousands of calibrated series, built in about a minute, for the other benchmarks."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from fin_monitor.data import Bars
from fin_monitor.home.folder import Home
from fin_monitor.scan.job import ScanOptions, scan
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.rows.written import Rows
from fin_monitor.watchlist.importing import import_series

DISTINCT = 100
MONITORED = 150


def build_market(home: Path, n_series: int, years: int, unscanned: int = 0) -> np.ndarray:
    """Returns the dates. The last ``unscanned`` are stored but not yet scanned.

    DISTINCT simulated series are imported, calibrated and scanned by the product for MONITORED days, so
    that some have open episodes and none is due a refit. The rest are copies of their rows.
    """
    distinct = min(DISTINCT, n_series)
    dates = np.busday_offset(np.datetime64("today"), np.arange(-252 * years, 1), roll="backward")
    series = []
    for number in range(distinct):
        # Drawn from the end, so that a longer history has the same recent years.
        moves = np.random.default_rng(number).standard_t(6, len(dates))[::-1] / 100
        series.append(FileSeries(f"S{number:05}", "close", Rows(Bars(dates, 100 * np.exp(np.cumsum(moves))))))
    store = Home.at(home)
    import_series(store, [FileContents("market", tuple(series), ())])
    scan(store, ScanOptions(False, dates[-MONITORED].item(), dates[-1 - unscanned].item()))

    with closing(sqlite3.connect(store.database.file)) as db, db:
        sizes = {
            table: db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            for table in ("designs", "alarms")
        }
        for copy in range(1, -(-n_series // distinct)):
            offset = copy * distinct
            symbol = f"printf('%05d', id - 1 + {offset})"
            moved = {
                "series_id": f"series_id + {offset}",
                "design_id": f"design_id + {copy * sizes['designs']}",
            }
            for table in ("series", "prices", "returns", "designs", "states", "alarms"):
                own = moved | {"id": f"id + {copy * sizes.get(table, distinct)}"}
                own |= {"symbol": f"'S' || {symbol}", "folded": f"'s' || {symbol}"}
                columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
                values = ", ".join(own.get(name, f'"{name}"') for name in columns)
                key, last = "id" if table == "series" else "series_id", min(distinct, n_series - offset)
                db.execute(f"INSERT INTO {table} SELECT {values} FROM {table} WHERE {key} <= {last}")
    return dates
