"""Are its losses out of the ordinary? A count of the large ones, and the size of the latest fall."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fin_monitor.calibration.baselines import large_loss_of
from fin_monitor.calibration.calibrate import Task
from fin_monitor.calibration.design import Delay, Design
from fin_monitor.calibration.frequency import minimum_baseline
from fin_monitor.calibration.losses import loss_baseline, watch_losses
from fin_monitor.calibration.settings import DEFAULT_ARL0, Settings
from fin_monitor.charts.chart import Chart, Levels, Side
from fin_monitor.charts.fall import FallChart
from fin_monitor.charts.losses import LOSS_SHARE, LossChart
from fin_monitor.compounding import additive, from_additive
from fin_monitor.data import Ints
from fin_monitor.engine.views import view_for
from fin_monitor.question import Answer, Course, Near, Question, Standing, Unwatched
from fin_monitor.record import Record
from fin_monitor.telling import harm_of, moved
from fin_monitor.words import counted, size

# Where losses are not watched, a run that is this unlikely gets a remark: 5 of 21 days, or 3 of 6 months.
_RUN_CHANCE = 0.01
# So does a fall of this many standard deviations, which is about the limit where they are.
_REMARKABLE_FALL = 5.0
# A handful of observations has no 5% quantile to speak of.
_FEWEST_FOR_QUANTILE = 20
_NEAR, _NEAR_LOSSES = 0.7, 2
# Of a loss in one period, which is meant to be seen whatever else is.
_RUINOUS = 0.45


class Losses(Question):
    kind, rank, keys = "losses", 20, ("unwatched_losses",)
    rests_on_model = is_recommended = is_set_apart = True

    noun, flag = "Loss", "--with losses"
    asks = asks_of_many = "Are losses out of the ordinary?"
    finding, together = "unusual losses", "had unusual losses"
    explanation = "Its losses are larger or more frequent than its usual bouts of volatility explain"

    watch = staticmethod(watch_losses)

    def is_asked(self, settings: Settings) -> bool:
        return settings.losses

    def usual_spacing(self, year: int) -> float:
        return 2 * DEFAULT_ARL0

    def can_watch(self, task: Task) -> bool:
        return len(task.null.scaled) >= minimum_baseline(task.lead.dates)

    def levels(self, levels: Levels, task: Task) -> Levels:
        """A return that ties with the quantile is no large loss, or rounding would make far more than 5% so."""
        values = loss_baseline(task).values
        large = math.nextafter(float(large_loss_of(values.copy(), LOSS_SHARE)), -math.inf)
        return levels._replace(large_loss=large, spread=float(values.std()))

    def change_lengths(
        self, past: Record, design: Design, chart: Chart, side: Side, statistic: float
    ) -> Ints:
        """The fall from the highest point in the chart's window."""
        return np.array(
            [np.cumsum(additive(past.values[: -chart.lookback - 1 : -1], past.unit)).argmin() + 1]
        )

    def headline(self, past: Record, stretch: Record, design: Design, chart: Chart, side: Side) -> str:
        said = moved(stretch, design.period)
        if isinstance(chart, FallChart):
            fall = past[-chart.latest(past.per_period(design.per_year), design.levels.spread).length :]
            if len(fall) != len(stretch):
                if len(fall) > len(stretch) or fall.total < stretch.total / 1.1:
                    return moved(fall, design.period)
                return f"{moved(fall, design.period)}, and {said.removeprefix('down ')}"
        elif isinstance(chart, LossChart):
            large = int(chart.counted(past.values[-chart.window :], design.levels).sum())
            count = f"{large} large loss{'es' * (large > 1)} in {counted(chart.window, design.period)}"
            return f"{count}, since made good" if stretch.total >= 0 else f"{said}; {count}"
        return said

    def course(self, part: Record, design: Design, side: Side) -> Course:
        return since_its_peak(part, design)

    def answer(self, standing: Standing) -> Answer:
        design, count = standing.design, loss_chart(standing.design)
        if standing.history.is_ruined:
            return Answer()
        view = view_for(standing.history, design, self.kind)
        if self.kind not in design.questions:
            if not (found := dict(_unwatched(view, design))):
                return Answer()
            fact = " ".join(found.values())
            return Answer({"unwatched_losses": fact}, unwatched=Unwatched(self, [*found][-1], fact))
        near = [] if (self.kind, "down") in standing.open else list(self._near(view, design))
        if count is None:
            return Answer(near=near)
        large = count.counted(view.values[-count.window :], design.levels).sum()
        return Answer(
            near=near, tiles=[(f"{large} of {count.window}", "Large losses", f"limit {count.upper}")]
        )

    def _near(self, view: Record, design: Design) -> Iterator[Near]:
        if count := loss_chart(design):
            large = int(count.counted(view.values[-count.window :], design.levels).sum())
            more = count.upper + 1 - large
            if (
                1 <= more <= _NEAR_LOSSES
                and large >= max(2, _NEAR * count.upper)
                and count.upper < count.window
            ):
                more = count.moves_to(count.upper + 1, "up", view.values, design.levels)
                fact = f"{large} large losses in the last {counted(count.window, design.period)}"
                yield Near(
                    self.kind, f"{fact}, and {more} more could raise an alarm", large / (count.upper + 0.5)
                )
        if chart := fall_chart(design):
            fall = chart.latest(view.per_period(design.per_year), design.levels.spread)
            if (share := fall.size / chart.limit) >= _NEAR:
                limit = size(fall_limit(design, fall.length), design.unit)
                yield Near(
                    self.kind,
                    f"{moved(view[-fall.length :], design.period)}, and the limit is {limit}",
                    share,
                )

    def heading(self, side: Side) -> str:
        return "Losses"

    def blindness(self, design: Design) -> str | None:
        if self.kind not in design.questions:
            return None
        unseen = []
        if fall_chart(design) and design.unit != "money" and fall_limit(design, 1) > _RUINOUS:
            unseen.append(f"a loss of {_RUINOUS:.0%} in a {design.period} raises no alarm")
        if design.performance.parts[self.kind].delays[0].missed >= 0.5:
            unseen.append("a doubling of volatility is usually missed")
        return ", and ".join(unseen) or None

    def warnings(self, design: Design) -> list[str]:
        if self.kind in design.questions and fall_chart(design) is None:
            return [
                "The size of a fall is watched from its next refit on; `fin-monitor calibrate` makes one now."
            ]
        warning = "Losses are not watched yet: a later refit adds them, once the baseline is long enough."
        return [warning] * (design.settings.losses and self.kind not in design.questions)

    def summary(self, design: Design) -> dict[str, Any]:
        chart = loss_chart(design)
        return {
            "loss_window": chart and chart.window,
            "loss_limit": chart and chart.upper,
            "large_loss": design.levels.large_loss,
            "fall_limit": fall_limit(design, 1) if fall_chart(design) else None,
        }

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        count, fall = loss_chart(design), fall_chart(design)
        rows = [(count.name, f"0 to {count.upper}")] if count else []
        if fall:
            rows.append((fall.name, f"{size(fall_limit(design, 1), design.unit)} in a {design.period}"))
        delay = design.performance.parts[self.kind].delays[0]
        return [(*rows[0], "twice the volatility", delay), *((*row, "", None) for row in rows[1:])]

    def described(self, design: Design) -> str:
        count, fall, unit, period = loss_chart(design), fall_chart(design), design.unit, design.period
        said = []
        if fall:
            one, longest = (size(fall_limit(design, length), unit) for length in (1, fall.window))
            said.append(f"A fall is too large from {one} in a {period}, or {longest} in {fall.window}.")
        if count:
            large = size(design.levels.large_loss, unit)
            said.append(f"A large loss is one of over {large}, as at most 1 in 20 of the baseline was.")
        return " ".join(said)


QUESTION = Losses()


def loss_chart(design: Design) -> LossChart | None:
    return next((chart for chart in design.charts if isinstance(chart, LossChart)), None)


def fall_chart(design: Design) -> FallChart | None:
    return next((chart for chart in design.charts if isinstance(chart, FallChart)), None)


def fall_limit(design: Design, length: int) -> float:
    """The loss over so many periods that reaches the limit, if it is evenly spread: a fraction, or money."""
    chart = fall_chart(design)
    assert chart is not None
    each = np.array(-chart.limit * design.levels.spread / math.sqrt(length))
    return -from_additive(length * float(additive(each, design.unit)), design.unit)


def since_its_peak(part: Record, design: Design) -> Course:
    """From the highest point before its deepest fall, to that and to today."""
    path = np.cumsum(np.append(0.0, additive(part.values, part.unit)))
    trough = int((path - np.maximum.accumulate(path)).argmin())
    peak = int(path[: trough + 1].argmax())
    if trough == peak:
        return Course(part.day(0), moved(part, design.period), 0.0, 0.0)
    said, worst = moved(part[peak:], design.period), part[peak:trough]
    if size(worst.total, part.unit) != size(part[peak:].total, part.unit) or part[peak:].total > 0:
        said += f", and at its worst {moved(worst, design.period, span=False)} on {worst.day(-1)}"
    return Course(part.day(peak), said, *(harm_of(path[peak] - path[at], design) for at in (-1, trough)))


def _unwatched(view: Record, design: Design) -> Iterator[tuple[str, str]]:
    """In the last month, or six observations if that is more."""
    window = max(6, round(design.per_year / 12))
    if design.baseline_size < _FEWEST_FOR_QUANTILE or not len(view):
        return
    fall = FallChart(window=window, limit=_REMARKABLE_FALL)
    values = view.per_period(design.per_year)
    # A fall stays in view for as long as a run does.
    stop, found = max(
        (
            (stop, fall.latest(values[:stop], design.sigma))
            for stop in range(max(1, len(view) - window + 1), len(view) + 1)
        ),
        key=lambda pair: pair[1].size,
    )
    if (
        found.size > fall.limit
        and view[stop - found.length :].total < view[stop - found.length : stop].total / 2
    ):
        part = view[stop - found.length : stop]
        yield "large fall", f"It was {moved(part, design.period)} to {part.day(-1)}."
    large = int(np.count_nonzero(view.values[-window:] <= design.levels.large_loss))
    fewer = (math.comb(window, n) * LOSS_SHARE**n * (1 - LOSS_SHARE) ** (window - n) for n in range(large))
    if 1 - sum(fewer) <= _RUN_CHANCE:
        yield "run of losses", f"{large} of the last {counted(window, design.period)} were large losses."
