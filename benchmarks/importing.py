"""Importing a long table against pandas read_csv and to_sql: python benchmarks/importing.py [--series 1000]

pandas writes the rows to a bare table. fin-monitor also keys them, checks them and stores their returns.
The exit status is 1 if a target is missed.
"""

import argparse
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from timing import FIN_MONITOR, cost, middle

DAYS, MOST_RATIO, MOST_GIGABYTES = 5000, 3, 2

PLAIN = """
import sqlite3, sys
import pandas as pd
pd.read_csv(sys.argv[1]).to_sql("prices", sqlite3.connect(sys.argv[2]), index=False)
"""


def write_table(path: Path, n_series: int) -> None:
    """By date, as a database exports it, so that no series' rows are together."""
    moves = np.random.default_rng(0).standard_t(6, (DAYS, n_series)) / 100
    table = {
        "date": np.repeat(np.busday_offset("2005-01-03", np.arange(DAYS)).astype(str), n_series),
        "symbol": np.tile([f"S{number:05}" for number in range(n_series)], DAYS),
        "close": np.round(100 * np.exp(moves.cumsum(axis=0)), 4).ravel(),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    ours, plain = [], []
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "long.csv")
        write_table(table, options.series)
        print(f"{options.series * DAYS:,} rows, {table.stat().st_size / 1e6:.0f} MB")
        for _ in range(options.repeats):
            with tempfile.TemporaryDirectory() as home:
                plain.append(cost(sys.executable, "-c", PLAIN, table, Path(home, "plain.db")))
                ours.append(cost(FIN_MONITOR, "--home", home, "import", table))
                with closing(sqlite3.connect(Path(home, "data", "fin-monitor.db"))) as db:
                    if db.execute("SELECT count(*) FROM prices").fetchone()[0] != options.series * DAYS:
                        raise SystemExit("Some rows were not imported.")
    ratio = middle(ours).seconds / middle(plain).seconds
    print(f"pandas       {middle(plain)}\nfin-monitor  {middle(ours)} (target: under {MOST_GIGABYTES} GB)")
    print(f"ratio        {ratio:6.2f} (target: at most {MOST_RATIO})")
    return int(ratio > MOST_RATIO or middle(ours).gigabytes >= MOST_GIGABYTES)


if __name__ == "__main__":
    sys.exit(main())
