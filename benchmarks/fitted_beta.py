"""False alarms of funds with a constant alpha and a beta of 0.3 to the real S&P 500, 1999 to 2018.

python benchmarks/fitted_beta.py [--funds 30]

The exit status is 1 if, with a fitted beta, the alarms exceed those stated by more than two standard errors.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from arch.data import sp500

from fin_monitor import Settings, backtest
from fin_monitor.data import Beta

BETA, ALPHA, TRACKING_ERROR = 0.3, 0.04, 0.05


def count_alarms(funds: int, *, monthly: bool, beta: Beta) -> tuple[int, float]:
    """The alarms raised and those stated. Monthly funds are set against the daily index too."""
    index = sp500.load()["Adj Close"]
    market = (index.resample("ME").last() if monthly else index).pct_change().iloc[1:]
    per_year, settings = (12, Settings(arl0=84, baseline=60)) if monthly else (252, Settings())
    raised, stated = 0, 0.0
    for seed in range(funds):
        noise = np.random.default_rng(seed).standard_t(5, len(market)) * np.sqrt(3 / 5 / per_year)
        fund: pd.Series = ALPHA / per_year + BETA * market + TRACKING_ERROR * noise
        result = backtest(fund, settings, kind="returns", benchmark=index, benchmark_kind="prices", beta=beta)
        raised, stated = raised + len(result.alarms), stated + result.expected_false_alarms
    return raised, stated


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--funds", type=int, default=30)
    funds, missed = parser.parse_args().funds, False
    for name, count in ("daily", funds), ("monthly", 3 * funds):
        raised, stated = count_alarms(count, monthly=name == "monthly", beta="fit")
        print(
            f"{count} {name} funds: {raised} alarms, {stated:.1f} stated ± {np.sqrt(stated):.1f}", flush=True
        )
        missed |= raised > stated + 2 * np.sqrt(stated)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
