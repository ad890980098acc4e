"""Where a series' counts stand: how far from an alarm, or from the end of an episode."""

from collections.abc import Sequence
from dataclasses import dataclass

from fin_monitor.calibration.design import Design
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import SIDES, Levels, Side
from fin_monitor.data import Floats
from fin_monitor.engine.state import State
from fin_monitor.engine.views import view_for
from fin_monitor.question import Facts
from fin_monitor.record import Record

TRAIL = 63
"""How many observations a small picture shows."""


@dataclass(frozen=True)
class Reading:
    """Where a binary chart stands.

    ``moves_to_alarm`` observations in a row on the side ``towards`` would raise an alarm; both are None
    when every watched side already has an open episode, or has a limit that cannot be crossed.
    """

    rule: CountChart
    count: int
    moves_to_alarm: int | None
    towards: Side | None

    def as_json(self) -> dict[str, object]:
        limits = {
            "window": self.rule.window,
            "count": self.count,
            "lower": self.rule.lower,
            "upper": self.rule.upper,
        }
        return limits | {"moves_to_alarm": self.moves_to_alarm, "towards": self.towards}


def take_reading(facts: Facts) -> Reading:
    """That of the binary chart which is nearest to an alarm."""
    design = facts.design
    values = view_for(facts.history, design).values
    sides = [side for side in design.counts[0].sides if (design.lead.kind, side) not in facts.open]
    readings = [_read(chart, values, design.levels, sides) for chart in design.counts]
    return min(readings, key=lambda reading: reading.moves_to_alarm or 0)


def _read(rule: CountChart, values: Floats, levels: Levels, sides: Sequence[Side]) -> Reading:
    targets = {"up": rule.upper + 1, "down": rule.lower - 1}
    options = [
        (rule.moves_to(targets[side], side, values, levels), side)
        for side in sides
        if 0 <= targets[side] <= rule.window
    ]
    moves, towards = min(options) if options else (None, None)
    return Reading(rule, int(rule.counted(values[-rule.window :], levels).sum()), moves, towards)


def way_out(design: Design, state: State, history: Record, question: str, side: Side) -> str:
    """What it takes for an open episode to end: the way of the slowest chart that has signalled in it."""
    if state.is_ruined:
        return "the record has ended"
    values = view_for(history, design, question).values
    ways = (
        chart.way_out(values, design.levels, side, design.period)
        for chart, peaks in zip(design.charts, state.peaks, strict=True)
        if chart.question == question and peaks[SIDES.index(side)] > 0
    )
    return max(ways, default=(0, "ends with the next observation"))[1]
