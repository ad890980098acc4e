"""What each kind of alarm is worth on real prices: python benchmarks/real_data.py FILE ...

docs/validation.md uses sp500_dataset.csv.gz and sp500_index.csv.gz from the skfolio package, unpacked. Promises
are tried on the factors that arch ships. About three minutes on two cores.
"""

import sys

import numpy as np
import pandas as pd
from arch.data import frenchdata
from joblib import Parallel, delayed

from fin_monitor import Settings, backtest, read_file


def outcomes(series, settings, month, **options):
    """The stated alarms, and for each observation its alarms and what the following month brought."""
    result = backtest(series, settings, **options)
    history = result.subject.history
    returns = pd.Series(history.values, pd.DatetimeIndex(history.dates))
    sigmas = pd.Series({pd.Timestamp(one.baseline_end): one.sigma for one in result.designs})
    table = pd.DataFrame(
        {
            "return": returns.rolling(month).sum().shift(-month),
            "volatility": (returns**2).rolling(month).mean().shift(-month) ** 0.5
            / sigmas.asof(returns.index),
        }
    ).loc[str(result.since) :]
    if history.unit == "log":
        table["return"] = np.expm1(table["return"])
    alarms = table.loc[pd.to_datetime([one.date for one in result.alarms])]
    alarms = alarms.assign(finding=[one.finding for one in result.alarms], series=series.name)
    return result.expected_by_kind, table, alarms


def row(label, rows, stated=None):
    """Series alarm together, so the standard error takes each calendar month as one observation."""
    known = rows.dropna()
    deviations = (known["return"] - known["return"].mean()).groupby(known.index.to_period("M")).sum()
    se = np.sqrt((deviations**2).sum()) / len(known)
    counts = " | " if stated is None else f"{len(rows)} | {stated:.1f}"
    print(
        f"| {label} | {counts} | {known['return'].mean():+.1%} ± {se:.1%} | {known['volatility'].median():.2f} |"
    )


def show(results, any_time):
    alarms = pd.concat(found for _, _, found in results)
    for finding, rows in alarms.groupby("finding"):
        kind = {"unusual losses": "losses", "shortfall": "shortfall"}.get(finding, "shift")
        stated = sum(expected[kind] for expected, _, _ in results)
        row(finding.capitalize(), rows, stated / 2 if kind == "shift" else stated)
    row(any_time, pd.concat(table for _, table, _ in results))
    return alarms


if __name__ == "__main__":
    prices = pd.concat(map(read_file, sys.argv[1:]), axis=1)
    print(
        "| Alarm | Raised | Stated | Next month's mean return, ± s.e. | Its median volatility ÷ the baseline's |"
    )
    print("|---|--:|--:|--:|--:|")
    daily = show(
        Parallel(-1)(delayed(outcomes)(prices[name], Settings(losses=True), 21) for name in prices), "Any day"
    )
    factors = frenchdata.load()[["Mkt-RF", "SMB", "HML"]]
    factors.index = pd.period_range("1926-07", periods=len(factors), freq="M")
    options = {"kind": "percent-returns", "since": "1963-07-01"}
    show(
        [outcomes(factors[name], Settings(target="baseline"), 1, **options) for name in factors], "Any month"
    )
    last = daily[(daily["series"] == prices.columns[-1]) & (daily["finding"] == "unusual losses")]
    print(f"\nLoss alarms of {prices.columns[-1]}:", *last.index.date)
