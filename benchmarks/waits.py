"""An ordinary night and a first run, beside another installed version.

    python benchmarks/waits.py OTHER/bin/fin-monitor [night | cold]

docs/validation.md compares with the first release, commit d0870f5. The exit status is 1 if a target is missed.
"""

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from arch.data import sp500
from timing import FIN_MONITOR, cost, middle

SERIES, YEARS, MONITORED_YEARS, NIGHTS = 21, 33, 3, 5


def night(programs, folder):
    """Each scan scores one new day for every series, and draws every page."""
    dates = pd.bdate_range(end=pd.Timestamp.today(), periods=261 * YEARS)
    moves = np.random.default_rng(0).standard_t(5, (len(dates), SERIES)) / 100
    frame = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), dates).add_prefix("S")
    frame.to_csv(folder / "prices.csv", index_label="date")
    homes = [(program, "--home", folder / str(number)) for number, program in enumerate(programs)]
    since, *days = dates[[-261 * MONITORED_YEARS + 100, *range(-NIGHTS - 1, 0)]].date
    for home in homes:
        cost(*home, "import", folder / "prices.csv")
        cost(*home, "scan", "--since", since, "--as-of", days[0])
    return [[cost(*home, "scan", "--no-fetch", "--as-of", day) for home in homes] for day in days[1:]]


def cold(programs, folder):
    """The backtest of one series' last year, with nothing compiled."""
    sp500.load()["Adj Close"].rename("SP500").to_csv(folder / "index.csv")

    def first_run(program):
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)):
            return cost(program, "--home", folder, "backtest", folder / "index.csv", "--since", "2018-01-02")

    return [[first_run(program) for program in programs] for _ in range(3)]


def main():
    other, *parts = sys.argv[1:]
    missed = False
    for part, most in ((cold, 1.0), (night, 0.4)):
        if parts in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as folder:
                ours, theirs = (
                    middle(list(side)) for side in zip(*part((FIN_MONITOR, other), Path(folder)), strict=True)
                )
            ratio = ours.seconds / theirs.seconds
            print(
                f"{part.__name__:6}{ours}  against {theirs}  ratio {ratio:.2f} (target: at most {most:.2f})",
                flush=True,
            )
            missed |= ratio > most
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
