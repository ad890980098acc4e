"""Where a series' counts stand: how far from an alarm, or from the end of an episode."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import SIDES, Levels, Question, Side
from fin_monitor.charts.losses import LOSS_SHARE
from fin_monitor.data import Floats, Ints
from fin_monitor.engine.state import State
from fin_monitor.engine.views import view_for
from fin_monitor.home.records import TRAIL
from fin_monitor.record import Record
from fin_monitor.words import counted

_RUN_CHANCE, _FEWEST_FOR_QUANTILE = 0.01, 20


@dataclass(frozen=True)
class Reading:
    """Where a binary chart stands. ``trail`` holds its latest counts, ending with ``count``.

    ``moves_to_alarm`` observations in a row on the side ``towards`` would raise an alarm; both are None
    when every watched side already has an open episode, or has a limit that cannot be crossed.
    """

    rule: CountChart
    count: int
    trail: tuple[int, ...]
    moves_to_alarm: int | None
    towards: Side | None


class Losses(NamedTuple):
    """So many of the last ``window`` returns were ``large`` losses."""

    large: int
    window: int


def take_reading(design: Design, history: Record, open_sides: Sequence[Side]) -> Reading:
    """The reading of the binary chart that is nearest to an alarm."""
    values = view_for(history, design).values
    sides = [side for side in design.counts[0].sides if side not in open_sides]
    readings = [_read(chart, values, design.levels, sides) for chart in design.counts]
    return min(readings, key=lambda reading: reading.moves_to_alarm or 0)


def _read(rule: CountChart, values: Floats, levels: Levels, sides: Sequence[Side]) -> Reading:
    above = rule.counted(values[-(rule.window + TRAIL - 1) :], levels)
    trail = np.convolve(above, np.ones(rule.window, int), "valid").tolist()
    targets = {"up": rule.upper + 1, "down": rule.lower - 1}
    options = [
        (_moves(above[-rule.window :], targets[side], side), side)
        for side in sides
        if 0 <= targets[side] <= rule.window
    ]
    moves, towards = min(options) if options else (None, None)
    return Reading(rule, trail[-1], tuple(trail), moves, towards)


def _moves(window: Ints, target: int, side: Side) -> int:
    """The fewest observations that take the count to ``target``.

    A new one moves the count only when the one it pushes out of the window is its opposite.
    """
    needed = (target - int(window.sum())) * (1 if side == "up" else -1)
    return int((window != (side == "up")).nonzero()[0][needed - 1]) + 1 if needed > 0 else 1


def way_out(design: Design, state: State, history: Record, question: Question, side: Side) -> str:
    """What it takes for an open episode to end."""
    if state.is_ruined:
        return "the record has ended"
    values = view_for(history, design, question).values
    peaks = (pair[SIDES.index(side)] for pair in state.peaks)
    holding = [
        chart
        for chart, peak in zip(design.charts, peaks, strict=True)
        if chart.question == question and peak > 0
    ]
    # The count of losses, like any count in an episode up, has to fall.
    back: Side = "down" if question == "losses" or side == "up" else "up"
    moves = [
        _moves(
            chart.counted(values[-chart.window :], design.levels),
            (math.floor if back == "down" else math.ceil)(chart.middle),
            back,
        )
        for chart in holding
        if isinstance(chart, CountChart)
    ]
    if len(moves) < len(holding) or not moves:
        return "ends when its CUSUM falls back"
    if question == "losses":
        return f"ends after {counted(max(moves), design.period)} with no large loss"
    return f"ends after {counted(max(moves), f'{back} {design.period}')} at the soonest"


def recent_losses(design: Design, history: Record) -> Losses:
    """In the loss chart's window or, without one, in the last month, or six observations if that is more."""
    values = view_for(history, design, "losses").values
    window = design.loss_chart.window if design.loss_chart else max(6, round(design.per_year / 12))
    return Losses(int(np.count_nonzero(values[-window:] <= design.levels.large_loss)), window)


def unwatched_losses(design: Design, losses: Losses) -> str | None:
    """A remark if no chart looks for losses, and there has just been a run of them: 5 of 21, or 3 of 6."""
    large, window = losses
    chances = (
        math.comb(window, n) * LOSS_SHARE**n * (1 - LOSS_SHARE) ** (window - n)
        for n in range(large, window + 1)
    )
    # A handful of observations has no 5% quantile to speak of.
    if design.loss_chart or design.baseline_size < _FEWEST_FOR_QUANTILE or sum(chances) > _RUN_CHANCE:
        return None
    return f"{large} of the last {counted(window, design.period)} were large losses."
