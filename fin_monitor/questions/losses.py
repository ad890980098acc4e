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
from fin_monitor.data import Floats, Ints
from fin_monitor.engine.views import view_for
from fin_monitor.finding import Course, Finding
from fin_monitor.question import Answer, Facts, Question
from fin_monitor.record import Record
from fin_monitor.telling import moved, scale_of, since_its_peak
from fin_monitor.words import counted, size

# Where losses are not watched, a run that is this unlikely gets a remark: 5 of 21 days, or 3 of 6 months.
_RUN_CHANCE = 0.01
# So does a fall of this many standard deviations, which is about the limit where they are.
_REMARKABLE_FALL = 5.0
# A handful of observations has no 5% quantile to speak of.
_FEWEST_FOR_QUANTILE = 20
_MEDIAN_TO_SIGMA = 1.4826
_NEAR, _NEAR_LOSSES = 0.7, 2
# Of a loss in one period, which is meant to be seen whatever else is.
_RUINOUS = 0.45


class Losses(Question):
    kind, rank, keys = "losses", 20, ("unwatched_losses",)
    rests_on_model = is_recommended = is_set_apart = True

    noun, flag = "Loss", "--with losses"
    asks = "Are losses out of the ordinary?"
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
        return since_its_peak(part, design.period, scale_of(design))

    def answer(self, facts: Facts) -> Answer:
        design, count = facts.design, loss_chart(facts.design)
        if facts.history.is_ruined:
            return Answer()
        view, findings = view_for(facts.history, design, self.kind), list(self._before_the_charts(facts))
        if self.kind not in design.questions:
            unwatched = self._unwatched(view, design)
            if self.is_asked(design.settings):
                said = "Its losses are not watched yet: there are too few returns."
                findings.append(Finding(self.kind, "waiting", "too-early", "losses not watched yet", said))
            json = {"unwatched_losses": unwatched and unwatched.text}
            # A question that reads a forecast sets each loss against that.
            is_watched = any(question.inputs for question in design.asked)
            return Answer(json, findings=[*findings, *([unwatched] if unwatched and not is_watched else [])])
        if (self.kind, "down") not in facts.open:
            findings += sorted(self._near(view, design), key=lambda one: one.rank)[:1]
        if count is None:
            return Answer(findings=findings)
        large = count.counted(view.values[-count.window :], design.levels).sum()
        tile = f"{large} of {count.window}", "Large losses", f"limit {count.upper}"
        return Answer(findings=findings, tiles=[tile])

    def _before_the_charts(self, facts: Facts) -> Iterator[Finding]:
        """A remarkable fall after the start, in the time that the charts needed as their baseline."""
        design = facts.design
        if (facts.charted - facts.start).days < 7 or not design.lead.needs_baseline:
            return
        part = facts.since(facts.start).after(facts.start).through(facts.charted)
        values = part.per_period(design.per_year)
        # The fall is part of the baseline, whose own spread it would raise.
        if len(moves := values[values != 0]) and (
            usual := _MEDIAN_TO_SIGMA * float(np.median(np.abs(moves)))
        ):
            first, stop, multiple = _largest_fall(values, _window(design), len(values))
            if multiple > _REMARKABLE_FALL * usual:
                fact, day = moved(part[first:stop], design.period), part.day(stop - 1)
                text = f"It was {fact} to {day}, before its charts could begin."
                yield Finding(
                    self.kind, "early-fall", "watch", "an early fall", text, fact, since=day, asks_a_look=True
                )

    def _unwatched(self, view: Record, design: Design) -> Finding | None:
        if not (found := list(_remarkable(view, design))):
            return None
        flags = " ".join(f"--with {kind}" for kind in dict.fromkeys([*design.settings.with_, self.kind]))
        remedy = "" if self.is_asked(design.settings) else f"Its losses are not watched: give `{flags}`."
        (title, fact, _), text = found[0], " ".join(one[2] for one in found)
        return Finding(
            self.kind, "unwatched", "watch", title, text, fact, remedy, telling="wavering", harm=0.1
        )

    def _near(self, view: Record, design: Design) -> Iterator[Finding]:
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
                rest = f"{more} more could raise an alarm"
                yield Finding.near(self.kind, "a loss alarm", fact, rest, large / (count.upper + 0.5))
        if chart := fall_chart(design):
            fall = chart.latest(view.per_period(design.per_year), design.levels.spread)
            if (share := fall.size / chart.limit) >= _NEAR:
                limit = size(fall_limit(design, fall.length), design.unit)
                fact = moved(view[-fall.length :], design.period)
                yield Finding.near(self.kind, "a loss alarm", fact, f"the limit is {limit}", share)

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


def _window(design: Design) -> int:
    """A month, or six observations if that is more."""
    return max(6, round(design.per_year / 12))


def _largest_fall(values: Floats, window: int, ending_within: int) -> tuple[int, int, float]:
    """The start and stop of the largest loss ÷ √(its length) that ends among the last values, and that quotient."""
    sums = np.cumsum(np.append(0.0, values))
    stops = np.arange(max(1, len(values) - ending_within + 1), len(values) + 1)[:, None]
    starts = np.maximum(stops - np.arange(1, window + 1), 0)
    sizes = (sums[starts] - sums[stops]) / np.sqrt(stops - starts)
    row, column = divmod(int(sizes.argmax()), window)
    return int(starts[row, column]), int(stops[row, 0]), float(sizes[row, column])


def _remarkable(view: Record, design: Design) -> Iterator[tuple[str, str, str]]:
    """The title, the fact and the sentence of a large fall or a run of losses within the latest window."""
    window = _window(design)
    if design.baseline_size < _FEWEST_FOR_QUANTILE or not len(view) or not design.sigma:
        return
    view = view[-2 * window :]
    first, stop, multiple = _largest_fall(view.per_period(design.per_year), window, window)
    if multiple > _REMARKABLE_FALL * design.sigma and view[first:].total < view[first:stop].total / 2:
        fact = moved(view[first:stop], design.period)
        yield "a large fall", fact, f"It was {fact} to {view.day(stop - 1)}."
    large = int(np.count_nonzero(view.values[-window:] <= design.levels.large_loss))
    fewer = (math.comb(window, n) * LOSS_SHARE**n * (1 - LOSS_SHARE) ** (window - n) for n in range(large))
    if 1 - sum(fewer) <= _RUN_CHANCE:
        fact = f"{large} of the last {counted(window, design.period)} were large losses"
        yield "a run of losses", fact, f"{fact}."
