"""Each chart's statistic through time, as the design in force computed it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.chart import Chart
from fin_monitor.data import Floats, Observations
from fin_monitor.engine.replay import Period, design_spans
from fin_monitor.engine.state import advance


class ChartHistory(NamedTuple):
    """One chart and its successors, or several charts without a window, of which the furthest out is shown.

    Each array has a value for each observation, or NaN. ``chart`` is the latest.
    """

    chart: Chart
    lines: Floats
    lower: Floats
    middle: Floats
    upper: Floats
    window: Floats


def trace_charts(history: Observations, periods: Sequence[Period]) -> list[ChartHistory]:
    """Those of the latest design, in its order."""
    found: dict[tuple[str, int], ChartHistory] = {}
    keys: list[tuple[str, int]] = []
    spans = design_spans(history, [period.design for period in periods])
    for period, (design, start, stop) in zip(periods, spans, strict=True):
        step = advance(design, period.entry, history.values, history.unit, start, stop)
        keys, span = [], slice(start, start + step.taken)
        for chart, values in zip(design.charts, step.statistics, strict=True):
            keys.append((chart.kind, sum(key[0] == chart.kind for key in keys) if chart.lookback else 0))
            blank = ChartHistory(
                chart, np.full((2, len(history)), np.nan), *np.full((4, len(history)), np.nan)
            )
            one = found[keys[-1]] = found.get(keys[-1], blank)._replace(chart=chart)
            lines, one.lower[span], one.middle[span], one.upper[span] = chart.trace(values)
            one.window[span] = chart.lookback
            for shown, line in zip(one.lines[:, span], lines, strict=False):
                shown[:] = np.where(np.abs(shown) > np.abs(line), shown, line)
    return [found[key] for key in dict.fromkeys(keys)]
