"""What a large watchlist adds to the report, beyond the pages of its new alarms.

    python benchmarks/report.py [--series 5000] [--alarms 20] [--years 10] [--repeats 3]

Both sides read a real SQLite store and write real files. Exits with 1 if a target is missed.
"""

import argparse
import sqlite3
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from market import build_market

from fin_monitor.home.folder import Home
from fin_monitor.report.pages import write_report
from fin_monitor.review.results import SeriesDetail
from fin_monitor.review.status import load_overview, snapshot

MOST_BYTES, MOST_RATIO = 5_000_000, 2.0


def arrange_new_alarms(home: Home, wanted: int) -> list[str]:
    """Leave exactly ``wanted`` series with a new alarm: acknowledge any more, and bring older ones forward."""
    overview = load_overview(home)
    alarmed = [row for row in overview.series if row.recent_alarms]
    alarmed.sort(key=lambda row: row.recent_alarms[-1].alarm.date, reverse=True)
    with closing(sqlite3.connect(home.database.file)) as db, db:
        db.execute("UPDATE alarms SET acknowledged_at = datetime('now')")
        db.executemany(
            "UPDATE alarms SET acknowledged_at = NULL, date = ? WHERE id = ?",
            [(str(overview.as_of), row.recent_alarms[-1].id) for row in alarmed[:wanted]],
        )
    symbols = [row.symbol for row in load_overview(home).series if row.new_alarms]
    if len(symbols) != wanted:
        raise SystemExit(f"The market has only {len(symbols)} series with an alarm: ask for more --series.")
    return symbols


def whole_report(home: Home, folder: Path) -> float:
    start = time.process_time()
    with snapshot(home) as (overview, load_detail):
        write_report(folder, overview, load_detail)
    return time.process_time() - start


def pages_alone(home: Home, folder: Path, symbols: list[str]) -> float:
    """From the first read of a series' detail until the last page is on disk: no overview, read or written."""
    marks: list[float] = []

    def mark(*_: int) -> None:
        marks.append(time.process_time())

    with snapshot(home, wanted=symbols) as (overview, load_detail):

        def load(symbol: str) -> SeriesDetail:
            mark()
            return load_detail(symbol)

        write_report(folder, overview, load, everything=True, progress=mark)
    return marks[-1] - marks[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("series", 5000), ("alarms", 20), ("years", 10), ("repeats", 3)):
        parser.add_argument(f"--{flag}", type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        build_market(root, options.series, options.years)
        home = Home.at(root)
        symbols = arrange_new_alarms(home, options.alarms)
        # Importing matplotlib and compiling the templates would otherwise be charged to whichever ran first.
        pages_alone(home, root / "alone", symbols[:1])
        times = [
            (whole_report(home, root / "whole"), pages_alone(home, root / "alone", symbols))
            for _ in range(options.repeats)
        ]
        size = (root / "whole" / "index.html").stat().st_size
        pages = [page.stat().st_size for page in (root / "whole" / "series").iterdir()]

    whole, alone = map(statistics.median, zip(*times, strict=True))
    ratios = sorted(first / second for first, second in times)
    ratio = statistics.median(ratios)
    print(f"{options.series:,} series of {options.years} years, {len(symbols)} new alarms; median CPU time")
    print(f"overview      {size / 1e6:.2f} MB (target: under {MOST_BYTES / 1e6:g})")
    print(
        f"series pages  {len(pages)}, {statistics.mean(pages) / 1e3:.0f} kB and {alone / len(symbols):.2f} s each"
    )
    print(f"pages alone   {alone:.2f} s")
    print(f"whole report  {whole:.2f} s")
    print(f"ratio         {ratio:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f}; target: at most {MOST_RATIO:g})")
    raise SystemExit(size >= MOST_BYTES or ratio > MOST_RATIO)


if __name__ == "__main__":
    main()
