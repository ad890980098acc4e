"""Track records with the faults of real ones, and the figures that a user gets from them in pandas."""

import numpy as np
import pandas as pd

SINCE = "2022-01-01"


def walk(seed=0, mean=0.0005, sigma=0.006, start="2020-01-01", end="2023-12-29"):
    dates = pd.bdate_range(start, end)
    return pd.Series(np.random.default_rng(seed).normal(mean, sigma, len(dates)), dates)


def level(returns, name="close"):
    return (100 * (1 + returns).cumprod()).rename(name)


def month_ends(values):
    return values.groupby(values.index.to_period("M")).tail(1)


def saved(path, values):
    values.to_csv(path, index_label="date")
    return path


def figures(values, since=SINCE):
    """Of prices or an account's values."""
    part = values[values[:since].index[values[:since].index < since][-1] :]
    total, years = part.iloc[-1] / part.iloc[0] - 1, (part.index[-1] - part.index[0]).days / 365.25
    return {"total": total, "years": years, "realised": (1 + total) ** (1 / years) - 1}


def drawdown(values):
    return values.iloc[-1] / values.max() - 1


def sharpe(returns, years):
    return returns.mean() / returns.std() * np.sqrt(len(returns) / years)


def of_verdict(target):
    return {name: target[name] for name in ("total", "years", "realised")}
