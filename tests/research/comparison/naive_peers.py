"""Each peer chart's statistic after every observation, straight from its definition."""

import numpy as np

from fin_monitor.research.comparison import peers


def cusum(x, reference):
    def latest(seen):
        sums = np.cumsum(seen[::-1])
        return max(0.0, np.max(np.abs(sums) - reference * np.arange(1, len(seen) + 1)))

    return _each(latest, x)


def ewma(x, weight, shewhart_limit=np.inf):
    def latest(seen):
        level = _weights(weight, len(seen)) @ seen
        return np.inf if abs(seen[-1]) > shewhart_limit else abs(level) / np.sqrt(weight / (2 - weight))

    return _each(latest, x)


def drawdown(x, mean):
    totals = np.cumsum([0, *(x + mean)])
    return (np.maximum.accumulate(totals) - totals)[1:]


def cone(x):
    return -np.cumsum(x) / np.sqrt(np.arange(1, len(x) + 1))


def classic_np(x, size, centre):
    return _each(lambda seen: -1.0 if len(seen) % size else abs(np.sum(seen[-size:] > centre) - size / 2), x)


def gewma(x, spans):
    def latest(seen):
        weights = [_weights(1 / span, len(seen)) for span in spans]
        return max(abs(w @ seen) / np.linalg.norm(w) for w in weights)

    return _each(latest, x)


def glr(x, window):
    return _each(
        lambda seen: max(abs(seen[-j:].sum()) / j**0.5 for j in range(1, min(window, len(seen)) + 1)), x
    )


def _weights(weight, length):
    return weight * (1 - weight) ** np.arange(length)[::-1]


def _each(statistic, x):
    return np.array([statistic(x[:stop]) for stop in range(1, len(x) + 1)])


PAIRS = {
    "drawdown": (peers.drawdown(0.1), lambda x: drawdown(x, 0.1)),
    "cone": (peers.cone(), cone),
    "cusum": (peers.cusum(0.3), lambda x: cusum(x, 0.3)),
    "ewma": (peers.ewma(0.2), lambda x: ewma(x, 0.2)),
    "shewhart": (peers.shewhart(), np.abs),
    "shewhart-ewma": (peers.ewma(0.05, 2.0), lambda x: ewma(x, 0.05, 2.0)),
    "np": (peers.classic_np(7, 0.1), lambda x: classic_np(x, 7, 0.1)),
    "gewma": (peers.gewma(6), lambda x: gewma(x, range(1, 7))),
    "glr": (peers.glr(9), lambda x: glr(x, 9)),
}
