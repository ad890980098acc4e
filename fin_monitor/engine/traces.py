"""Each chart's statistic through time, as the design in force computed it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.chart import Chart
from fin_monitor.data import Floats, Observations
from fin_monitor.engine.record import Record
from fin_monitor.engine.replay import Period, design_spans
from fin_monitor.engine.state import State, Step, advance


class ChartHistory(NamedTuple):
    """One chart and its successors, or several charts without a window, of which the furthest out is shown.

    Each array has a value for each observation, or NaN. ``chart`` is the latest. Before monitoring began
    there may be a line, by the first design, but there are no limits.
    """

    chart: Chart
    lines: Floats
    lower: Floats
    middle: Floats
    upper: Floats
    window: Floats


def state_at_end(history: Observations, period: Period) -> State:
    """Of the design that was in force for the last observation of ``history``."""
    start = history.count_through(period.design.baseline_end)
    state = _without_refit(period, history, start, len(history)).state
    return replace(
        state, record=state.record or Record(Record().extended(history.values, history.unit).drawdown)
    )


def _without_refit(period: Period, history: Observations, start: int, stop: int) -> Step:
    """When the design was replaced is on record, and need not be what today's rules would say."""
    entry = replace(period.entry, age=-len(history), grace=-len(history))
    return advance(period.design, entry, history.values, history.unit, start, stop)


def trace_charts(history: Observations, periods: Sequence[Period]) -> list[ChartHistory]:
    """Those of the latest design, in its order."""
    found: dict[tuple[str, int], ChartHistory] = {}
    keys: list[tuple[str, int]] = []
    spans = design_spans(history, [period.design for period in periods])
    for period, (design, start, stop) in zip(periods, spans, strict=True):
        keys, statistics = [], None
        for number, chart in enumerate(design.charts):
            keys.append((chart.kind, sum(key[0] == chart.kind for key in keys) if chart.lookback else 0))
            if keys[-1] not in found:
                found[keys[-1]] = ChartHistory(
                    chart, np.full((2, len(history)), np.nan), *np.full((4, len(history)), np.nan)
                )
            one = found[keys[-1]] = found[keys[-1]]._replace(chart=chart)
            first = max(start if period is not periods[0] else 0, chart.lookback - 1)
            line = (
                chart.line_of(history.values[first + 1 - chart.lookback : stop], design.levels)
                if first < stop
                else None
            )
            if line is not None:
                trace = chart.trace(np.empty((2, 0)))._replace(lines=(line,))
            else:
                statistics = (
                    _without_refit(period, history, start, stop).statistics
                    if statistics is None
                    else statistics
                )
                first, trace = start, chart.trace(statistics[number])
            one.lower[start:stop], one.upper[start:stop] = trace.lower, trace.upper
            one.middle[first:stop], one.window[first:stop] = trace.middle, chart.lookback
            for shown, line in zip(one.lines[:, first:stop], trace.lines, strict=False):
                shown[:] = np.where(np.abs(shown) > np.abs(line), shown, line)
    return [found[key] for key in dict.fromkeys(keys)]
