"""Backtests of twenty years, and the demo, beside another installed version.

    python benchmarks/backtests.py OTHER/bin/python [default | losses | promise | demo]

docs/validation.md compares with version 1.1, commit 09ae6ae. Each backtest is timed in a new process, after one on
other data has loaded the code. The exit status is 1 if a target is missed.
"""

import statistics
import subprocess
import sys
import tempfile

from timing import cost

ROUNDS = 3
TARGETS = {"default": 1.0, "losses": 0.75, "promise": 0.5, "demo": 1.0}
PROGRAM = """
import sys, time
import pandas as pd
from arch.data import frenchdata, nasdaq, sp500, wti
from fin_monitor import Settings, backtest

if sys.argv[1] == "promise":
    table = frenchdata.load()
    table = table.set_axis(pd.date_range("1926-07-31", periods=len(table), freq="ME")) / 100
    first, timed = table["SMB"][:30], [table[name][-240:] for name in ("Mkt-RF", "SMB", "HML")]
    settings, kind = Settings(target=0.05), "returns"
else:
    first, timed = wti.load()["DCOILWTICO"].dropna()[:1300], [one.load()["Adj Close"] for one in (sp500, nasdaq)]
    settings, kind = Settings(losses=sys.argv[1] == "losses"), "prices"
backtest(first, settings, kind=kind)
began = time.perf_counter()
for series in timed:
    backtest(series, settings, kind=kind)
print((time.perf_counter() - began) / len(timed))
"""


def seconds(python, case):
    with tempfile.TemporaryDirectory() as folder:
        if case == "demo":
            return cost(python, "-P", "-m", "fin_monitor", "--home", folder, "demo").seconds
        return float(
            subprocess.run([python, "-c", PROGRAM, case], cwd=folder, check=True, capture_output=True).stdout
        )


def main():
    other, *cases = sys.argv[1:]
    missed = False
    for case in cases or TARGETS:
        rounds = [[seconds(python, case) for python in (sys.executable, other)] for _ in range(ROUNDS)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"{case:8}{ours:6.2f} s against {theirs:.2f} s, ratio {ours / theirs:.2f} (at most {TARGETS[case]})",
            flush=True,
        )
        missed |= ours / theirs > TARGETS[case]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
