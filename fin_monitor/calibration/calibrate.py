"""From a baseline to a design: fit the null, choose the charts on one path, state their figures from another."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from fin_monitor.calibration import choice
from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.choice import SEARCH_ALARMS, Charts, Problem
from fin_monitor.calibration.design import Design, Performance, Promise, Scoring, hash_baseline, lead_part
from fin_monitor.calibration.flat_spells import Mask, idle_periods
from fin_monitor.calibration.frequency import minimum_baseline, observations_per_year, usual_per_year
from fin_monitor.calibration.null import (
    MIN_GARCH_BASELINE,
    NO_NULL,
    Null,
    assumed_null,
    fit_null,
    quartile_range,
)
from fin_monitor.calibration.paths import Path, Paths
from fin_monitor.calibration.settings import DEFAULT_ARL0, MAX_ARL, MIN_ARL, MIN_BASELINE, Settings
from fin_monitor.calibration.stating import apart, simulated, together
from fin_monitor.charts.bet import Bet
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP
from fin_monitor.compounding import additive, in_unit
from fin_monitor.data import Floats, Observations
from fin_monitor.exceptions import InputError
from fin_monitor.question import Question, asked_by, every_question
from fin_monitor.record import Record
from fin_monitor.version import __version__
from fin_monitor.words import period

# A step of several charts costs more, so they get fewer.
_MOST_SEARCH_STEPS, _MOST_STEPS_OF_SEVERAL = 2_500_000, 1_400_000
# The question that leads makes room for the others, down to this part of its share.
_MOST_ROOM = 3
# A centre that is set by the mean rests on the estimated skew. The share of returns above their mean has this
# fraction of the error of the share above a fixed point: √(1 − 2/π) for normal data.
_SKEW_ERROR = 0.6
# In standard deviations of the other returns: the least that is a one-off, and what it is taken for.
_MOST_TAMED, _ONE_OFF, _CUT_TO = 3, 8.0, 4.0


class Task(NamedTuple):
    """What a question is given to choose its charts. The ``problem`` holds its share of the false alarms.

    ``lead`` is the baseline as the question that leads sees it, and ``frozen`` what that one keeps from design to
    design. The ``null`` is fitted to the time in the market, if there is a baseline and a question that needs it.
    """

    baseline: Record
    lead: Record
    settings: Settings
    null: Null
    problem: Problem
    per_year: float
    seed: int
    frozen: Promise | None


class Watch(NamedTuple):
    """How a question is watched. Only the one that leads gives more than its charts and their figures."""

    charts: Charts
    performance: Performance
    levels: Levels | None = None
    scoring: Scoring | None = None
    bet: Bet | None = None


def calibrate(
    baseline: Record,
    settings: Settings,
    frozen: Promise | None = None,
    earlier_windows: tuple[tuple[str, int], ...] = (),
) -> Design:
    """The design for the observations that follow ``baseline``. The same input gives the same design."""
    first, *others = asked_by(settings)
    whole, baseline = baseline, tamed(baseline)
    as_it_was, by_time = lead_part(whole, settings), first.sees == "time"
    lead = lead_part(baseline, settings)
    moving = lead if first.sees == "signs" else lead[in_the_market(lead)]
    is_whole, data_hash = (
        first.needs_baseline or len(moving) >= minimum_baseline(lead.dates),
        hash_baseline(as_it_was),
    )
    per_year = observations_per_year(lead.dates) if is_whole else usual_per_year(int(lead.cadences[-1]))
    share_above, null = 0.5, NO_NULL
    if first.needs_baseline or (others and is_whole):
        share_above = median_and_share_above(moving.values)[1]
        null = _null(moving, settings, per_year, may_be_young=by_time)
    problem = replace(
        _pose(lead, settings, null, share_above, per_year),
        from_start=by_time,
        earlier_windows=dict(earlier_windows),
        questions=1 + sum(one.is_a_test for one in others),
    )
    frozen = frozen or first.freeze(whole, whole, settings, None, ())
    # A seed of the series' own, so that simulation errors average out over a watchlist instead of adding up.
    task = Task(baseline, lead, settings, null, problem, per_year, int(data_hash, 16) + settings.seed, frozen)

    others = [question for question in others if question.can_watch(task)]
    watches = {question: question.watch(_share_of(task, question, others)) for question in others}
    charts, performance, levels, scoring, bet = first.watch(_left_for_the_lead(task, watches))
    assert levels is not None
    assert scoring is not None
    for question, watch in watches.items():
        own = replace(watch.performance, rarities=watch.performance.rarities or ((),) * len(watch.charts))
        performance = (together if question.is_a_test else apart)(performance, question.kind, own, per_year)
        charts += watch.charts
    for question in every_question().values():
        levels = question.levels(levels, task)

    return Design(
        settings=settings,
        version=__version__,
        data_hash=data_hash,
        baseline_start=lead.day(0),
        baseline_end=baseline.day(-1),
        baseline_size=len(lead),
        per_year=per_year,
        mean=float(as_it_was.values.mean()),
        sigma=float(lead.values.std(ddof=1)) if len(lead) > 1 else 0.0,
        levels=levels,
        charts=charts,
        scoring=scoring,
        null=null.fit,
        performance=performance,
        unit=baseline.unit,
        promise=frozen,
        bet=bet,
        earlier_windows=earlier_windows,
    )


def windows_to_keep(
    previous: Design | None, baseline: Record, settings: Settings
) -> tuple[tuple[str, int], ...]:
    """A year's refit seldom moves a window, and where there are several to choose, the search is most of its time."""
    if previous is None or previous.settings != settings or sum(one.is_a_test for one in previous.asked) < 2:
        return ()
    lead = lead_part(baseline, settings)
    is_alike = abs(len(lead) / previous.baseline_size - 1) < 0.1 and lead.day(0) <= previous.baseline_end
    windows = {chart.question: chart.counts_among for chart in previous.charts if chart.counts_among}
    return tuple(windows.items()) if is_alike else ()


def _has_default_rates(task: Task) -> bool:
    """Without a target, a question that leads with a chance in so many years keeps all of that."""
    return task.problem.measure == "chance"


def _spaced(task: Task, factor: float) -> Task:
    problem = task.problem
    spacing, longest = factor * problem.spacing, factor * problem.longest_window
    return task._replace(problem=replace(problem, spacing=spacing, longest_window=longest))


def _share_of(task: Task, question: Question, others: list[Question]) -> Task:
    if _has_default_rates(task) and (usual := question.usual_spacing(task.problem.refits.year)):
        task = task._replace(problem=replace(task.problem, measure="first"))
        return _spaced(task, usual / task.problem.spacing)
    return _spaced(task, 1 + sum(one.is_a_test for one in others))


def _left_for_the_lead(task: Task, watches: dict[Question, Watch]) -> Task:
    """An equal share of the false alarms. Under a budget it is less if the others have taken more."""
    tests = {one: watch.performance for one, watch in watches.items() if one.is_a_test}
    if _has_default_rates(task):
        return _spaced(task, 1 + sum(one.usual_spacing(1) is None for one in tests))
    share = 1 / (1 + len(tests))
    if task.problem.measure == "rate":
        taken = sum(one.false_alarms_per_year for one in tests.values())
        share = min(share, max(1 - taken * task.problem.spacing / task.per_year, share / _MOST_ROOM))
    return _spaced(task, 1 / share)


def tamed(baseline: Record) -> Record:
    """With up to three returns cut down to size, if each would make up a third of the variance by itself.

    One crash must not become a series' usual volatility, and blind its charts to the next.
    """
    sizes = np.abs(additive(baseline.values, baseline.unit))
    largest = np.sort(sizes[sizes > 0])[::-1]
    for count in range(_MOST_TAMED if len(largest) >= MIN_BASELINE else 0, 0, -1):
        usual = math.sqrt(np.mean(largest[count:] ** 2))
        if largest[count - 1] > usual * max(_ONE_OFF, math.sqrt(len(largest) / 2)):
            cut = in_unit(np.copysign(_CUT_TO * usual, baseline.values), baseline.unit)
            return replace(baseline, values=np.where(sizes >= largest[count - 1], cut, baseline.values))
    return baseline


def median_and_share_above(values: Floats) -> tuple[float, float]:
    """Coarsely rounded returns tie with their median, which leaves fewer than half above it."""
    median = float(np.median(values)) if len(values) else 0.0
    share = float(np.mean(values > median)) if len(values) else 0.0
    if share < 0.2 or quartile_range(values) == 0:
        raise InputError(
            "Most returns in the baseline are the same number, so their signs carry no information. "
            "Check that the right column was imported, and with enough decimals."
        )
    return median, 0.5 if 0.5 - share <= max(0.002, 1 / len(values)) else round(share, 3)


def in_the_market(baseline: Record) -> Mask:
    """The returns that show how a strategy varies in a period: it is in the market, and no gap lies before."""
    return ~idle_periods(baseline.values) & (baseline.days <= 7 * np.median(baseline.days))


def _null(moving: Observations, settings: Settings, per_year: float, *, may_be_young: bool) -> Null:
    scaled = moving.values / moving.values.std(ddof=1)
    young = len(moving) < max(MIN_GARCH_BASELINE, minimum_baseline(moving.dates))
    if may_be_young and young and settings.model != "bootstrap":
        return assumed_null(scaled, daily=period(per_year) == "day" and settings.model != "independent")
    return fit_null(scaled, settings.model, settings.distribution)


def _pose(lead: Observations, settings: Settings, null: Null, share_above: float, per_year: float) -> Problem:
    size, year, shortest = len(lead), max(1, round(per_year)), minimum_baseline(lead.dates)
    zero = settings.centre == "zero"
    p0 = round(float(np.mean(null.noise.table > 0)), 3) if zero else share_above
    refits = Refits(size, year, centre=1 - p0)
    if zero:
        clipped_mean = float(np.clip(null.noise.table, -CLIP, CLIP).mean(dtype=np.float64))
        weight = 0.0 if null.fit.distribution in ("normal", "t") else _SKEW_ERROR
        refits = refits._replace(weight=weight, known=refits.known._replace(score_mean=clipped_mean))
    else:
        refits = refits._replace(shortest=min(size, max(shortest, 2 * (settings.window or 0))))
    spacing, measure = _target(settings, per_year, year)
    return Problem(
        settings,
        p0,
        refits,
        spacing,
        1.0 if null is NO_NULL else null.sigma_on(null.pilot(settings.seed)),
        measure,
        choice.LONGEST_WINDOW_SHARE * spacing,
    )


def _target(
    settings: Settings, per_year: float, year: int
) -> tuple[float, Literal["first", "rate", "chance"]]:
    if settings.false_alarms_per_year is None:
        if settings.arl0 is None:
            return asked_by(settings)[0].usual_spacing(year) or DEFAULT_ARL0, "chance"
        return settings.arl0, "first"
    if per_year / settings.false_alarms_per_year > MAX_ARL:
        raise InputError(
            f"This series' share of --false-alarms-per-year is {settings.false_alarms_per_year:.3g}, but the least "
            f"that can be designed for is {per_year / MAX_ARL:.2g}. Change the budget or the number of series."
        )
    return max(per_year / settings.false_alarms_per_year, MIN_ARL), "rate"


def search_path(paths: Paths, problem: Problem, own_seed: int) -> tuple[Path, float]:
    """A path, and the false alarms in it.

    One seed for all keeps the window steady from refit to refit. Where the path is too short to be precise, that
    would give every series of a watchlist the same error.
    """
    several = problem.settings.with_charts or problem.questions > 1 or len(problem.settings.shifts) > 1
    alarms = min(SEARCH_ALARMS, (_MOST_STEPS_OF_SEVERAL if several else _MOST_SEARCH_STEPS) / problem.spacing)
    alarms = min(alarms, SEARCH_ALARMS / 2) if problem.earlier_windows else alarms
    seed = problem.settings.seed if alarms == SEARCH_ALARMS else own_seed
    return simulated(paths, problem, alarms * problem.spacing, seed), alarms
