"""The series in promises-0002.sqlite. Version 1.1 imported each with its flags, scanned from SINCE to its end, and
had all alarms acknowledged."""

import numpy as np

from tests.record.statements import level, walk

SINCE = "2022-01-01"


def _steady(seed, mean, sigma, **span):
    returns = walk(seed, 0, sigma, **span)
    return returns - returns.groupby(returns.index.to_period("Q")).transform("mean") + mean


def _then(returns, change):
    return returns.where(returns.index < SINCE, change(returns))


_EARLY = _steady(5, 0.0012, 0.006, start="2015-01-01")
SERIES = {
    "HALF": (level(_then(_steady(1, 0.0022, 0.01), lambda one: one / 4)), {"target_sharpe": 3}),
    "FLAT": (
        level(_then(_steady(2, 0.001, 0.004), lambda one: one * (np.arange(1043) // 30 % 2))),
        {"target": "22%"},
    ),
    "DEAD": (level(_then(_steady(3, 0.001, 0.006), lambda one: one - 0.002)), {"target": "25%"}),
    "CRASH": (
        level(_steady(4, 0.0007, 0.006).mask(lambda one: one.index == "2023-06-15", -0.5)),
        {"target": "10%"},
    ),
    "FROZEN": (level(_EARLY.where(_EARLY.index > "2017", _EARLY - 0.001)), {"target": "baseline"}),
    "PLAIN": (level(walk(6)).round(1), {"arl0": 60, "losses": True}),
}
