"""Has its mean moved from its own past? Counts of signs, and any further charts that `--with` names."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.calibrate import Task, Watch, search_path
from fin_monitor.calibration.choice import SEARCH_ALARMS, Charts, Problem, best_limits, tune
from fin_monitor.calibration.design import Delay, Design, Scoring
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.settings import DEFAULT_ARL0, Settings
from fin_monitor.calibration.stating import figures_of, in_control
from fin_monitor.calibration.window_kernels import Change
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.change_dates import since_a_shift
from fin_monitor.charts.chart import SIDES, Chart, Levels, Side, chart_class
from fin_monitor.charts.cusum import CLIP
from fin_monitor.charts.limits import count_sd
from fin_monitor.charts.rungs import Limits
from fin_monitor.compounding import yearly
from fin_monitor.data import Floats, Ints, Status
from fin_monitor.engine.readings import Reading, take_reading
from fin_monitor.engine.state import State
from fin_monitor.exceptions import InputError
from fin_monitor.finding import Course, Finding
from fin_monitor.question import Answer, Facts, Question, every_question
from fin_monitor.record import Record
from fin_monitor.telling import moved, moved_against
from fin_monitor.words import counted, move

_STATED_SHIFTS = (0.1, 0.25, 0.5, 1.0, 2.0)
NEAR_MOVES, _NEAR_SUM = 3, 0.85
# Of the spacing aimed at, which lies a standard error above the target.
_KEPT_WITHIN = (0.93, 1.15)
_SLOW = 20  # Observations a year.


class Shift(Question):
    kind, rank, leads, sees = "shift", 1, True, "signs"
    accepts_change = rests_on_model = True
    ruin_kind = "losses"

    noun, flag = "Shift", ""
    asks = "Has its mean moved?"
    finding, together = "mean {side}", "shifted {side}"
    explanation = "Its mean return seems to have {side}"

    def is_asked(self, settings: Settings) -> bool:
        """Unless another takes its place."""
        others = (one for one in every_question().values() if one.leads and one is not self)
        return not any(one.is_asked(settings) for one in others)

    def check(self, settings: Settings) -> None:
        window = settings.window
        if not 1 <= len(settings.shifts) <= 5:
            raise InputError("Give between one and five values of --shift.")
        if window is None and settings.k is not None:
            raise InputError("--k is the limit for a given window: add --window, or leave --k out.")
        if window is not None and window > settings.baseline // 2:
            raise InputError(
                f"A window of {window} is filled from the baseline and may be at most half of it: "
                f"use --baseline {2 * window}, or --window {settings.baseline // 2}."
            )
        if window is not None and len(settings.shifts) > 1:
            raise InputError(
                "Each --shift gets a window of its own: leave --window out, or give one --shift."
            )
        if settings.k is not None and (settings.with_ or settings.confidence is not None):
            raise InputError(
                "A fixed --k leaves no limit to tune for --with or --confidence: leave one of them out."
            )

    def watch(self, task: Task) -> Watch:
        settings, null, problem = task.settings, task.null, task.problem
        scoring = Scoring(null.noise.volatility, null.mean, null.first_variance)
        scores, variances = scoring.scores(null.scaled, scoring.variance, drift=settings.centre == "median")
        clipped = np.clip(scores, -CLIP, CLIP)
        score_sd = math.sqrt(np.mean(clipped**2) - clipped.mean() ** 2)
        levels = Levels(float(np.median(task.lead.values)), float(clipped.mean()), score_sd, 0.0)
        if settings.centre == "zero":
            levels = levels._replace(centre=0.0, score_mean=problem.refits.known.score_mean)
        if settings.k is None:
            charts = shift_charts(problem, *search_path(null, problem, task.seed))
        else:
            charts = (_fixed_chart(problem, settings.k),)
        runs = in_control(null, problem, charts, task.seed + 1)
        sizes = {shift: shift * problem.sigma for shift in sorted({*_STATED_SHIFTS, *settings.shifts})}
        performance = figures_of(runs, task.per_year, runs.delays(sizes))
        return Watch(charts, performance, levels, replace(scoring, variance=float(variances[-1])))

    def scores(self, design: Design, state: State, part: Record) -> tuple[Floats, State]:
        """The returns over their volatility forecast, if a chart reads them."""
        if not any(chart.reads_scores for chart in design.charts):
            return np.empty(0), state
        drift = design.settings.centre == "median"
        scores, variances = design.scoring.scores(part.values / design.sigma, state.variance, drift=drift)
        return scores, replace(state, variance=float(variances[-1]))

    def answer(self, facts: Facts) -> Answer:
        if self.kind not in facts.design.questions:
            return Answer()
        reading = take_reading(facts)
        rule = reading.rule
        limits = {
            "both": f"limits {rule.lower} and {rule.upper}",
            "up": f"upper limit {rule.upper}",
            "down": f"lower limit {rule.lower}",
        }
        tile = f"{reading.count} of {rule.window}", "Above the centre", limits[rule.direction]
        return Answer(reading=reading, tiles=[tile], findings=list(self._near(facts, reading))[:1])

    def _near(self, facts: Facts, reading: Reading) -> Iterator[Finding]:
        design, moves, rule = facts.design, reading.moves_to_alarm, reading.rule
        if facts.history.is_ruined:
            return
        if moves is not None and moves <= NEAR_MOVES:
            more = counted(moves, f"more {reading.towards} {design.period}")
            fact = f"{reading.count} of the last {rule.window} {design.period}s above the centre"
            yield Finding.near(self.kind, "a shift", fact, f"{more} could raise an alarm", 1 - moves / 20)
        sums = [
            (chart.nearness(facts.statistic_of(chart)[SIDES.index(side)], side), side)
            for chart in design.charts
            if chart.question == self.kind and not chart.counts_among
            for side in chart.sides
            if (self.kind, side) not in facts.open
        ]
        if sums and (nearest := max(sums))[0] >= _NEAR_SUM:
            what = "rises" if nearest[1] == "up" else "falls"
            fact, rest = (
                f"its recent {what} add up",
                f"are at {min(nearest[0], 0.99):.0%} of what raises an alarm",
            )
            yield Finding.near(self.kind, "a shift", fact, rest, nearest[0])

    def change_lengths(
        self, past: Record, design: Design, chart: Chart, side: Side, statistic: float
    ) -> Ints:
        """A sum's alarm is told by the returns since the change, so those have to lie on its side."""
        if chart.counts_among:
            return super().change_lengths(past, design, chart, side, statistic)
        latest = past.values[-2 * design.year :] - design.normal_mean
        on_its_side = np.cumsum(latest[::-1]) * (1 if side == "up" else -1) > 0
        return since_a_shift(latest / design.sigma, side, on_its_side)

    def headline(self, past: Record, stretch: Record, design: Design, chart: Chart, side: Side) -> str:
        if isinstance(chart, CountChart):
            return _signs(past[-chart.window :], design, side)
        if (stretch.total > 0) == (side == "up") and stretch.total:
            return moved(stretch, design.period)
        usual = yearly(design.normal_mean, design.sigma, design.per_year, design.unit)
        return moved_against(stretch, design.period, usual, "usual")

    def course(self, part: Record, design: Design, side: Side) -> Course:
        signs = (
            part.view(design.cadence, signs=True)
            if design.cadence
            else part[part.status == Status.SCORED.value]
        )
        found = super().course(part, design, side)
        return found._replace(text=_signs(signs, design, side, part)) if len(signs) else found

    def blindness(self, design: Design) -> str | None:
        """Of a budget. The default target has a warning of its own."""
        if self.kind not in design.questions or design.settings.false_alarms_per_year is None:
            return None
        is_blind = any(design.delay_at(chart.shift).missed >= 0.5 for chart in design.counts)
        return "the shift that they are tuned to is usually missed" if is_blind else None

    def explain(self, side: Side, design: Design | None) -> str:
        """With a centre of zero, an alarm says nothing about the series' own past."""
        if design and design.settings.centre == "zero":
            return f"Its mean return seems to be {'above' if side == 'up' else 'below'} zero"
        return self.explanation.format(side="risen" if side == "up" else "fallen")

    def how_watched(self, design: Design) -> str:
        only = {"both": "", "up": ", for rises only", "down": ", for falls only"}
        return super().how_watched(design).replace("Watched", f"Watched{only[design.counts[0].direction]}")

    def warnings(self, design: Design) -> list[str]:
        settings = design.settings
        untouched = (settings.arl0, settings.false_alarms_per_year, settings.k) == (DEFAULT_ARL0, None, None)
        warning = (
            f"The default target counts observations, and here allows one false alarm in over "
            f"{10 * int(DEFAULT_ARL0 / design.per_year / 10)} years, so true ones come late. "
            "Lower --arl0, or give --false-alarms-per-year."
        )
        return [warning] * (untouched and design.per_year < _SLOW and self.kind in design.questions)

    def tuning(self, design: Design) -> list[tuple[str, str, str, Delay | None]]:
        others = "".join(f" + {kind}" for kind in design.settings.with_charts)
        return [
            (
                f"{one.name}, k={one.k:.2f}{others}",
                f"{one.lower} to {one.upper}",
                f"a shift of {one.shift:g}σ",
                design.delay_at(one.shift),
            )
            for one in design.counts
        ]


QUESTION = Shift()


def _signs(signs: Record, design: Design, side: Side, whole: Record | None = None) -> str:
    """Such as "only 33 of 96 days above its median, down 15% in all". A few large moves may go the other way."""
    above, total = int((signs.values > design.levels.centre).sum()), (whole or signs).total
    only = "only " * (side == "down" and 0 < 2 * above < len(signs))
    what = "up" if design.settings.centre == "zero" else "above its median"
    yet = "yet " * bool(total and (total > 0) != (2 * above > len(signs)) and 2 * above != len(signs))
    return (
        f"{only}{above} of {counted(len(signs), design.period)} {what}, {yet}{move(total, signs.unit)} in all"
    )


def shift_charts(problem: Problem, path: Path, alarms: float = SEARCH_ALARMS) -> Charts:
    """Give each chart the same false-alarm spacing, scaled until together they just meet the target."""
    settings, goal = problem.settings, problem.goal(alarms)
    refits = problem.refits if settings.confidence is None else _unlucky_refits(problem, path)
    search = problem.search(path, refits.yearly_levels(path, scored=False)[0], problem.p0)

    def companions(scale: float) -> list[Chart]:
        kinds = map(chart_class, settings.with_charts)
        return [chart for kind in kinds for chart in kind.rung(scale, settings.direction)]

    # The rarer their alarms, the more seldom charts raise the same one.
    scale = goal * (len(settings.shifts) + len(companions(goal))) ** (
        0.8 if alarms >= SEARCH_ALARMS else 0.93
    )
    is_alone = scale == goal and problem.search_is_enough(alarms)
    if (
        is_alone
        and not settings.window
        and (kept := search.kept(problem.earlier_windows.get("shift"), goal, _KEPT_WITHIN))
    ):
        return (CountChart.on(kept, settings.shifts[0]),)
    changes = {shift: Change(shift * problem.sigma) for shift in settings.shifts}
    windows = {shift: _given_window(problem) or search.candidates(changes[shift], scale) for shift in changes}

    def plan(scale: float) -> Charts:
        rungs = {shift: best_limits(search, windows[shift], changes[shift], scale) for shift in changes}
        counts = {rung.window: CountChart.on(rung, shift) for shift, rung in rungs.items()}
        return (*counts.values(), *companions(scale))

    if is_alone:
        return plan(scale)
    return tune(plan, scale, problem, refits, path, alarms)


def _fixed_chart(problem: Problem, k: float) -> CountChart:
    settings, window, p0 = problem.settings, _given_window(problem)[0], problem.p0
    rung = Limits.of(window, k, p0, settings.direction)
    if not rung.can_alarm_on_each_side:
        widest = math.ceil(100 * window * min(p0, 1 - p0) / count_sd(window, p0) - 1) / 100
        raise InputError(
            f"A count of {window} signs can never cross the limits of --k {k:g}: "
            f"use --k {widest:.2f} or less, or a longer window."
        )
    if not rung.holds_centre:
        raise InputError(f"With --k {k:g} the centre line is outside the limits: use a larger --k.")
    return CountChart.on(rung, settings.shifts[0])


def _given_window(problem: Problem) -> list[int]:
    window = problem.settings.window
    if window is not None and window > problem.refits.baseline // 2:
        raise InputError(
            f"--window {window} needs a baseline of {2 * window} observations, and there are "
            f"{problem.refits.baseline}: use a shorter window or a later --since."
        )
    return [] if window is None else [window]


def _unlucky_refits(problem: Problem, path: Path) -> Refits:
    """Levels pinned at an error that only a share 1 − confidence of baselines exceed."""
    confidence, direction = problem.settings.confidence, problem.settings.direction
    assert confidence is not None
    estimates = problem.refits.yearly_levels(path, scored=True)[:2].T
    truth = estimates.mean(axis=0)
    if direction == "both":
        centre, score_mean = truth + np.quantile(np.abs(estimates - truth), confidence, axis=0)
    else:
        centre, score_mean = np.quantile(
            estimates, confidence if direction == "down" else 1 - confidence, axis=0
        )
    known = problem.refits.known._replace(centre=float(centre), score_mean=float(score_mean))
    return problem.refits._replace(weight=0.0, known=known)
