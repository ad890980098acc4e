"""The daily scan of a whole market against a plain pandas script, and start-up: python benchmarks/daily_scan.py

Each timed scan is a new process that scores one new day for every series. Needs about 3 GB of disk.
The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

from market import build_market
from timing import FIN_MONITOR, Cost, cost, middle

DAYS = 5

PLAIN = """
import sqlite3, sys
import pandas as pd
db = sqlite3.connect(sys.argv[1])
query = "SELECT date, value FROM returns WHERE series_id = ? ORDER BY date DESC LIMIT 300"
for (series,) in db.execute("SELECT id FROM series").fetchall():
    returns = pd.read_sql(query, db, params=(series,))["value"][::-1]
    count = (returns > 0).rolling(150).sum().iloc[-1]
    if not 64 <= count <= 86:
        print(series)
"""


def measure(n_series: int, years: int) -> tuple[Cost, Cost]:
    ours, plain = [], []
    with tempfile.TemporaryDirectory() as home:
        dates = build_market(Path(home), n_series, years, unscanned=DAYS)
        for day in dates[-DAYS:]:
            ours.append(
                cost(FIN_MONITOR, "--home", home, "scan", "--no-fetch", "--no-report", "--as-of", day)
            )
            plain.append(cost(sys.executable, "-c", PLAIN, Path(home, "data", "fin-monitor.db")))
    scan, script = middle(ours), middle(plain)
    print(
        f"{n_series:>6,}{years:>7}  {scan}  {max(ours).seconds:9.2f} s  {script}"
        f"{scan.seconds / script.seconds:>7.2f}",
        flush=True,
    )
    return scan, script


def main() -> int:
    print(
        f"{'series':>6}{'years':>7}  {'scan, median day':>17}  {'slowest day':>11}  {'plain script':>17}  ratio"
    )
    (small, _), (large, script) = measure(500, 20), measure(5000, 20)
    pairs = [(cost(FIN_MONITOR, "--help"), cost(sys.executable, "-c", "import pandas")) for _ in range(11)]
    helping, pandas = (middle(list(side)).seconds for side in zip(*pairs, strict=True))
    checks = {
        "scan ÷ plain script, 5,000": (large.seconds / script.seconds, 1 / 2),
        "memory, GB": (large.gigabytes, 1),
        "5,000 ÷ 500 series": (large.seconds / small.seconds, 10),
        f"--help ({helping * 1e3:.0f} ms) ÷ import pandas": (helping / pandas, 1 / 3),
    }
    for name, (value, most) in checks.items():
        print(f"{name:<34}{value:6.2f} (target: at most {most:.2g})")
    return int(any(value > most for value, most in checks.values()))


if __name__ == "__main__":
    sys.exit(main())
