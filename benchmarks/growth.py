"""Does ten times the work cost ten times as much? python benchmarks/growth.py [--series 1000]

It times a design as its baseline grows, and what follows a change to every series that shares a benchmark: each is
asked for its dependants, and their returns are derived again. The exit status is 1 for a ratio above 13.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from false_alarms import garch_t

from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars
from fin_monitor.home.folder import Home
from fin_monitor.home.said import Said
from fin_monitor.record import Record
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.rows.written import Rows
from fin_monitor.store import watchlist
from fin_monitor.watchlist.importing import import_series
from fin_monitor.watchlist.ingest import refresh_dependants

DAYS, MOST_RATIO = 60, 13


def refresh_seconds(n_series: int) -> float:
    """Processor time, so that other work on the machine counts for little."""
    closes = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (n_series + 1, DAYS)).cumsum(axis=1))
    days = np.busday_offset("2024-01-02", np.arange(DAYS))
    found = [FileSeries(f"S{number}", "close", Rows(Bars(days, row))) for number, row in enumerate(closes)]
    with tempfile.TemporaryDirectory() as folder:
        home = Home.at(Path(folder))
        import_series(home, [FileContents("market", tuple(found), ())], Said(benchmark="S0", beta=1.0))
        with home.run("benchmark") as writer, writer.connection.begin():
            ids = [series.id for series in watchlist.everything(writer.connection)]
            start = time.process_time()
            refresh_dependants(writer.connection, ids)
            return time.process_time() - start


def design_seconds(size: int) -> float:
    baseline = Record.plain(
        np.busday_offset("1700-01-04", np.arange(size)), garch_t(np.random.default_rng(0), size)
    )
    start = time.process_time()
    calibrate(baseline, Settings(baseline=size))
    return time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    fewer = parser.parse_args().series
    design_seconds(1260)
    designs = {size: design_seconds(size) for size in (5000, 25_000, 50_000)}
    for size, taken in designs.items():
        print(f"{size:7,} days    {taken:6.2f} s")
    growth = designs[50_000] / designs[5000]
    print(f"ratio           {growth:6.2f} (target: at most {MOST_RATIO})")
    seconds = {count: refresh_seconds(count) for count in (fewer, 10 * fewer)}
    for count, taken in seconds.items():
        print(f"{count:7,} series  {taken:6.2f} s")
    ratio = seconds[10 * fewer] / seconds[fewer]
    print(f"ratio           {ratio:6.2f} (target: at most {MOST_RATIO})")
    return int(max(ratio, growth) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
