"""What a night's import costs as the history grows: python benchmarks/nightly_import.py --earlier PATH/TO/python

The interpreter is one that has version 1.2 installed. Each version imports 10 series of 500 and of 10,000 days, and
then nights of three rows. The figure is the processor time that the longer history adds. The exit status is 1 if
this version adds more than that one.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SERIES, SHORT, LONG, NIGHTS = 10, 500, 10_000, 9

NIGHTLY = """
import json, sys, time, warnings
from fin_monitor import Monitor
warnings.simplefilter("ignore")
home, options, first, *nights = sys.argv[1:]
monitor, taken = Monitor(home), []
monitor.import_data(first, **json.loads(options))
for night in nights:
    start = time.process_time()
    monitor.import_data(night)
    taken.append(time.process_time() - start)
print(min(taken))
"""

OPTIONS = {
    "prices": "{}",
    "pnl": "{}",
    "pnl to date": "{}",
    "account": "{}",
    "flows to date": "{}",
    "capital": '{"capital": "Capital"}',
    "var": '{"var": "VaR 99"}',
}


def columns(form: str, returns: np.ndarray) -> dict[str, np.ndarray]:
    growth, profits = np.cumprod(1 + returns), (1e5 * returns).round()
    flows = np.where(np.arange(len(returns)) % 21 == 20, 5000.0, 0.0)
    equity = (growth * (2e5 + np.cumsum(flows / growth))).round(2)
    return {
        "prices": {"Close": (100 * growth).round(4)},
        "pnl": {"PnL": profits},
        "pnl to date": {"Cumulative PnL": profits.cumsum()},
        "account": {"Equity": equity, "Deposits": flows},
        "flows to date": {"Equity": equity, "Net deposits to date": flows.cumsum()},
        "capital": {"PnL": profits, "Capital": np.full(len(returns), 1e5)},
        "var": {"PnL": profits, "VaR 99": np.full(len(returns), 1400.0)},
    }[form]


def night_seconds(python: str, form: str, length: int) -> float:
    days = pd.bdate_range(end="2025-12-31", periods=length + NIGHTS, name="Date")
    returns = np.random.default_rng(0).normal(0.0002, 0.006, (SERIES, len(days)))
    table = pd.concat(
        pd.DataFrame({"Symbol": f"S{number}"} | columns(form, row), days)
        for number, row in enumerate(returns)
    )
    spans = [days[:length], *(days[length + night - 2 : length + night + 1] for night in range(NIGHTS))]
    with tempfile.TemporaryDirectory() as home:
        paths = [Path(home, f"{number}.csv") for number in range(len(spans))]
        for path, span in zip(paths, spans, strict=True):
            table[table.index.isin(span)].to_csv(path)
        return float(subprocess.check_output([python, "-c", NIGHTLY, home, OPTIONS[form], *paths], cwd=home))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", required=True)
    pythons, ratios = (parser.parse_args().earlier, sys.executable), []
    print(
        f"ms a series      version 1.2: {SHORT}, {LONG} days    this one: {SHORT}, {LONG} days   ratio of growth"
    )
    for form in OPTIONS:
        then, now = (
            [1000 * night_seconds(python, form, length) / SERIES for length in (SHORT, LONG)]
            for python in pythons
        )
        ratios.append((now[1] - now[0]) / (then[1] - then[0]))
        print(
            f"{form:14}{then[0]:20.1f}{then[1]:8.1f}{now[0]:20.1f}{now[1]:8.1f}{ratios[-1]:16.2f}", flush=True
        )
    return int(max(ratios) > 1)


if __name__ == "__main__":
    sys.exit(main())
