"""Three counts of exceptions: a long one for a rate that is somewhat too high, a shorter one, and one for a bunch.

Together they are as quick as a Bernoulli CUSUM, and each alarm is a count that anyone can check. They depend on the
level and the target alone, so they are worked out once for all series.
"""

import itertools
import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.calibrate import Task, Watch
from fin_monitor.calibration.choice import LONGEST_WINDOW_SHARE, Charts
from fin_monitor.calibration.design import Performance, Scoring
from fin_monitor.calibration.frequency import TRADING_DAYS
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl
from fin_monitor.calibration.signals import Signals, between_episodes, to_the_first
from fin_monitor.calibration.stating import figures_of
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.exceptions import ExceptionChart
from fin_monitor.charts.volatility import Volatility
from fin_monitor.data import Floats, Ints
from fin_monitor.questions.var.forecasts import Terms
from fin_monitor.questions.var.regulator import BASEL_WINDOW, chance_of

MULTIPLES = (2.0, 3.0, 5.0)
"""Of the right rate of exceptions. A delay is stated for each."""

# The counts signal at about so many times the exceptions that a correct VaR has in their windows.
_LONG, _SHORT = 2.0, 4.8
LONGEST_BUNCH, _SHARE_OF_BUNCHES = 10, 0.05
# Of the false alarms, for each of the others alone. They often signal together, and then raise one.
_SHARE_OF_EACH = 1.0
_SEARCH_EXCEPTIONS = 500_000
# Their rate then has a standard error of 2% at the default target.
_ALARMS, _FEWEST_STEPS, _MOST_STEPS = 3000, 1_000_000, 15_000_000

_Count = tuple[int, int]
"""The exceptions at which it signals, and its window."""


def watch_exceptions(task: Task) -> Watch:
    settings, problem = task.settings, task.problem
    # A year has a few days more or fewer than the last, which is no reason for other limits.
    year = TRADING_DAYS if abs(task.per_year / TRADING_DAYS - 1) < 0.05 else problem.refits.year
    is_budget, is_default = problem.measure == "rate", settings.arl0 is None
    spacing = (
        problem.spacing * year / (task.per_year if is_budget else problem.refits.year if is_default else year)
    )
    charts, figures = _designed(
        Terms.of(settings).p0, round(spacing), year, is_budget or is_default, settings.seed
    )
    rate, error = (
        one * task.per_year / year for one in (figures.false_alarms_per_year, figures.false_alarms_se)
    )
    figures = replace(figures, false_alarms_per_year=rate, false_alarms_se=error)
    return Watch(charts, figures, Levels(0.0, 0.0, 1.0, 0.0), Scoring(Volatility(), 0.0, 1.0))


@lru_cache(maxsize=64)
def _designed(p0: float, spacing: int, year: int, by_rate: bool, seed: int) -> tuple[Charts, Performance]:
    random = np.random.default_rng(seed)
    counts = _choose(np.cumsum(random.geometric(p0, _SEARCH_EXCEPTIONS)), p0, spacing, by_rate=by_rate)
    charts = tuple(ExceptionChart.of(*count, p0, MULTIPLES[1]) for count in counts)
    # Below -1 with the chance p0, and with a multiple of that once they are moved down by one less than it.
    values = random.random(min(max(_ALARMS * spacing, _FEWEST_STEPS), _MOST_STEPS))
    values /= p0
    values -= 2
    path = Path(values, np.broadcast_to(np.float32(0), len(values)))
    runs = InControl(charts, Refits(BASEL_WINDOW, year, weight=0.0), path, spacing)
    return charts, figures_of(runs, year, runs.delays({multiple: multiple - 1 for multiple in MULTIPLES}))


def _choose(days: Ints, p0: float, spacing: float, *, by_rate: bool) -> list[_Count]:
    """``days`` are those of a correct VaR's exceptions. The two longer windows grow until the target is just met."""
    windows = np.arange(2, min(BASEL_WINDOW, int(max(LONGEST_WINDOW_SHARE * spacing, 1 / p0))) + 1)

    @cache
    def rates(count: int) -> Floats:
        """For each window, about how often the count rises to this."""
        found = [
            p0 * chance_of(count - 1, window - 1, p0) if window >= count else 0.0
            for window in windows.tolist()
        ]
        return np.maximum.accumulate(found)

    def longest(count: int, rate: float) -> int:
        return int(windows[0] - 1 + rates(count).searchsorted(rate, side="right"))

    def tuned_to(multiple: float, rate: float) -> int:
        """The count whose window fits, and is nearest to holding that multiple of the exceptions expected."""
        found: dict[int, float] = {}
        for count in itertools.count(2):
            if (window := longest(count, rate)) == windows[-1]:
                return min(found, key=found.__getitem__, default=count)
            if window >= count:
                found[count] = abs(math.log(count / (window * p0) / multiple))
        raise AssertionError

    bunch = next(
        count
        for count in itertools.count(2)
        if longest(count, _SHARE_OF_BUNCHES / spacing) >= min(count, windows[-1])
    )
    bunches = (bunch, min(longest(bunch, _SHARE_OF_BUNCHES / spacing), LONGEST_BUNCH))
    longer = sorted(
        {tuned_to(multiple, _SHARE_OF_EACH / spacing) for multiple in (_LONG, _SHORT)}, reverse=True
    )

    def plan(share: float) -> list[_Count]:
        counts = [(count, max(count, longest(count, share / spacing))) for count in longer]
        return counts + [bunches] * (bunch < longer[-1] and bunch <= bunches[1])

    def is_too_often(share: float) -> bool:
        signals, steps = [_signals(days, *count, p0) for count in plan(share)], int(days[-1])
        return (
            between_episodes(signals, steps) if by_rate else to_the_first(signals, steps, steps // 100_000)
        ) < spacing

    shares = np.geomspace(0.1, 30, 600).tolist()
    return plan(shares[max(bisect_left(shares, True, key=is_too_often) - 1, 0)])


def _signals(days: Ints, count: int, window: int, p0: float) -> Signals:
    """A count rises only on the day of an exception, and falls only as one leaves its window."""
    rest = int(ExceptionChart.of(count, window, p0, 0.0).middle)
    leaves = days[: -rest - 1] + window
    return Signals(
        days[count - 1 :][days[count - 1 :] - days[: 1 - count] < window], leaves[days[rest + 1 :] > leaves]
    )
