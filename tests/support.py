"""Small series, quick settings, and ways to run the product."""

import json
import subprocess
import sys
from typing import NamedTuple

import numpy as np

from fin_monitor.data import Bars
from fin_monitor.home.flags import Flags
from fin_monitor.home.said import Said
from fin_monitor.record import Record
from fin_monitor.review.alarms import list_alarms
from fin_monitor.scan.job import ScanOptions, scan
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.rows.written import Rows
from fin_monitor.watchlist.importing import import_series

COMMAND = [sys.executable, "-m", "fin_monitor"]

# No GARCH fit and frequent alarms: a design takes some 20 ms, and a short series has much to show.
QUICK = {"model": "independent", "arl0": 60, "baseline": 250}
QUICK_TOML = '[defaults]\nmodel = "independent"\narl0 = 60\nbaseline = 250\n'


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run_command(*arguments, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=600, **options
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def business_days(count, start="2015-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def noise(count, seed=0, shift=0.0, shift_from=0):
    """Returns with σ = 1%, shifted by `shift` σ from a position on."""
    values = np.random.default_rng(seed).standard_normal(count)
    values[shift_from:] += shift
    return values / 100


def observations(values):
    return Record.plain(business_days(len(values)), np.asarray(values, float))


def prices(returns, start="2015-01-01"):
    closes = 100 * np.exp(np.concatenate(([0.0], np.cumsum(returns))))
    return Bars(business_days(len(closes), start), closes)


def part(bars, start=None, stop=None):
    return Bars(bars.dates[start:stop], bars.values[start:stop], bars.kind)


def day(bars, position):
    return bars.dates[position].item()


def write_csv(path, bars):
    rows = (f"{date},{value!r}" for date, value in zip(bars.dates, bars.values.tolist(), strict=True))
    path.write_text("\n".join(["date,close", *rows]) + "\n", encoding="utf-8")
    return path


def put(home, replace=False, benchmark=None, **series):
    found = tuple(FileSeries(symbol, "close", Rows(bars)) for symbol, bars in series.items())
    return import_series(
        home, [FileContents("test", found, ())], Said.parse({"benchmark": benchmark}), replace=replace
    ).results


def quick_scan(home, since=None, as_of=None, **flags):
    return scan(home, ScanOptions(False, since, as_of, Flags.parse(QUICK | flags), jobs=1))


def live_alarms(home):
    return [logged.alarm for logged in list_alarms(home)]


def log_lines(home):
    return [json.loads(line) for line in home.alarm_log.read_text().splitlines()]
