"""Each chart's statistic through time, as the design in force computed it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fin_monitor.charts.chart import Chart
from fin_monitor.data import Floats
from fin_monitor.engine.replay import Period, design_spans
from fin_monitor.engine.state import State, Step, advance
from fin_monitor.engine.views import view_for
from fin_monitor.record import Record


class ChartHistory(NamedTuple):
    """One chart and its successors, or several charts without a window, of which the furthest out is shown.

    Each array has a value for each row of the record, or NaN. ``chart`` is the latest. Before monitoring began
    there may be a line, by the first design, but there are no limits.
    """

    chart: Chart
    lines: Floats
    lower: Floats
    middle: Floats
    upper: Floats
    window: Floats


def state_at_end(history: Record, period: Period) -> State:
    """Of the design that was in force for the last observation of ``history``."""
    start = history.count_through(period.design.baseline_end)
    return replace(_without_refit(period, history, start, len(history)).state, is_ruined=history.is_ruined)


def _without_refit(period: Period, history: Record, start: int, stop: int) -> Step:
    """When the design was replaced is on record, and need not be what today's rules would say."""
    stop = max(start, min(stop, len(history) - history.is_ruined))
    return advance(period.design, period.entry, history, start, stop, refits=False)


def trace_charts(history: Record, periods: Sequence[Period]) -> list[ChartHistory]:
    """Those of the latest design, in its order. A chart holds its value through the returns that it skips."""
    found: dict[tuple[str, int], ChartHistory] = {}
    keys: list[tuple[str, int]] = []
    spans = design_spans(history, [period.design for period in periods])
    for period, (design, start, stop) in zip(periods, spans, strict=True):
        keys, step = [], None
        for number, chart in enumerate(design.charts):
            keys.append((chart.kind, sum(key[0] == chart.kind for key in keys) if chart.counts_among else 0))
            if keys[-1] not in found:
                found[keys[-1]] = ChartHistory(
                    chart, np.full((2, len(history)), np.nan), *np.full((4, len(history)), np.nan)
                )
            one = found[keys[-1]] = found[keys[-1]]._replace(chart=chart)
            view, first = view_for(history, design, chart.question), start if period is not periods[0] else 0
            # From the last observation before this stretch, whose value holds until the next.
            begin, end = (
                max(view.count_rows_before(first) - 1, chart.lookback - 1, 0),
                view.count_rows_before(stop),
            )
            values = view.values[begin + 1 - chart.lookback : end]
            if (line := chart.line_of(values, design.levels) if begin < end else None) is not None:
                rows, trace = view.rows[begin:end], chart.trace(np.empty((2, 0)))._replace(lines=(line,))
                first = max(first, int(rows[0]))
            else:
                step = step or _without_refit(period, history, start, stop)
                rows, statistics = step.statistics[number]
                statistics = np.column_stack((period.entry.statistics[number], statistics))
                first, rows, trace = start, np.append(start - 1, rows), chart.trace(statistics)
            one.lower[start:stop], one.upper[start:stop] = trace.lower, trace.upper
            one.middle[first:stop], one.window[first:stop] = trace.middle, chart.counts_among
            latest = rows.searchsorted(np.arange(first, stop), side="right") - 1
            for shown, line in zip(one.lines[:, first:stop], trace.lines, strict=False):
                shown[:] = np.where(np.abs(shown) > np.abs(line[latest]), shown, line[latest])
    return [found[key] for key in dict.fromkeys(keys)]
