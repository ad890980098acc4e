"""A whole question in one module, with a column of its own: the example of docs/architecture.md."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fin_monitor.calibration.calibrate import Watch
from fin_monitor.calibration.design import Performance
from fin_monitor.charts.chart import DOWN, UP, Chart
from fin_monitor.question import Answer, Question
from fin_monitor.setting import WATCHING, Setting

# A sound ceiling is passed on one day in 20.
CHANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class BreachChart(Chart):
    kind, title = "breaches", "Breaches in a row"

    longest: int

    @property
    def name(self):
        return f"breaches, {self.longest} in a row"

    @property
    def limits(self):
        return self.longest, math.inf

    def statistic(self, block, last, peaks, out):
        streak, out[DOWN] = last[UP], 0
        for step, breached in enumerate((block.values > block.inputs["ceiling"]).T):
            streak = out[UP, :, step] = np.where(breached, streak + 1, 0)

    def rule(self, period):
        return f"more than {self.longest} {period}s in a row pass the ceiling"

    def evidence(self, statistic, side, period):
        return f"{statistic:.0f} {period}s in a row above the ceiling"

    def units(self, period):
        return "% of the longest streak allowed"


class Ceiling(Question):
    kind, keys = "ceiling", ("headroom",)
    settings: ClassVar = {
        "ceiling": Setting(str, "COLUMN", WATCHING, "Each day's highest likely return.", is_column=True)
    }

    noun, flag = "Ceiling", "--ceiling"
    asks = "Does it keep below its ceiling?"
    finding, together = "ceiling passed", "passed their ceilings"
    explanation = "It has passed its ceiling more often than chance explains"

    def is_asked(self, settings):
        return "ceiling" in dict(settings.further)

    def watch(self, task):
        longest = math.ceil(math.log(task.problem.spacing) / -math.log(CHANCE)) - 1
        rate = CHANCE ** (longest + 1) * (1 - CHANCE)
        figures = Performance(rate * task.per_year, 0.0, 1 / rate, 0.0, early_alarms=(), delays=(), steps=0)
        return Watch((BreachChart(question=self.kind, direction="up", longest=longest),), figures)

    def answer(self, facts):
        if self.kind not in facts.design.questions:
            return Answer()
        headroom = float(facts.history.inputs["ceiling"][-1] - facts.history.values[-1])
        return Answer({"headroom": headroom}, tiles=[(f"{headroom:.1%}", "Headroom", "on the last day")])


QUESTION = Ceiling()
