"""Do ten times the mandates take ten times as long? python benchmarks/mandates.py [--managers 500] [--keep HOME]

It times the import of monthly managers with their table, and the same table again with every target changed. The exit
status is 1 for a ratio above 13.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fin_monitor import Monitor

MONTHS, MOST_RATIO = 180, 13
TERMS = [
    {"Benchmark": "Market", "Target": "2%"},
    {"Cash": "T-bills", "Target": "cash+4%", "Max drawdown": "20%"},
    {"Cash": "T-bills", "Target Sharpe": "0.8"},
    {"Target": "6%", "Max drawdown": "25%"},
]


def write_files(folder: Path, count: int) -> pd.DataFrame:
    """The returns, and the table of mandates for them."""
    rng = np.random.default_rng(0)
    market = rng.normal(0.006, 0.04, MONTHS)
    names = [f"Manager {number:03}" for number in range(count)]
    own = rng.normal(0.002, 0.015, (MONTHS, count))
    returns = pd.DataFrame(
        own + np.outer(market, np.where(np.arange(count) % len(TERMS), 0.4, 1.0)),
        pd.date_range("2010-01-31", periods=MONTHS, freq="ME", name="Date"),
        names,
    )
    returns = returns.join(pd.DataFrame({"Market": market, "T-bills": 0.0015 + market / 400}, returns.index))
    returns.map("{:.2%}".format).to_csv(folder / "returns.csv")
    return pd.DataFrame(
        {"Symbol": name, "Group": f"Group {number % 10}", "Since": 2019 + number % 3}
        | TERMS[number % len(TERMS)]
        for number, name in enumerate(names)
    )


def seconds(count: int, home: Path) -> list[float]:
    """Processor time, so that other work on the machine counts for little."""
    home.mkdir(parents=True)
    table, taken = write_files(home, count), []
    for terms in (table, table.replace({"2%": "3%", "cash+4%": "cash+3%", "0.8": "0.7", "6%": "7%"})):
        terms.to_csv(home / "mandates.csv", index=False)
        start = time.process_time()
        Monitor(home).import_data(home / "returns.csv", mandates=home / "mandates.csv")
        taken.append(time.process_time() - start)
    return taken


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--managers", type=int, default=500)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the larger watchlist")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        seconds(4, Path(folder, "warm"))
        fewer = seconds(options.managers // 10, Path(folder, "fewer"))
        more = seconds(options.managers, options.keep or Path(folder, "more"))
    ratios = np.divide(more, fewer)
    for what, small, large, ratio in zip(("new", "changed"), fewer, more, ratios, strict=True):
        print(f"{what:8}{large:6.2f} s against {small:.2f} s, ratio {ratio:.1f} (at most {MOST_RATIO})")
    return int(ratios.max() > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
