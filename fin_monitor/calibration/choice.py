"""The choice of charts and limits that meet a false-alarm target together."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl, first_alarm
from fin_monitor.calibration.settings import Settings
from fin_monitor.calibration.window_kernels import Change, Years
from fin_monitor.calibration.window_search import FEWEST_ALARMS, WindowSearch
from fin_monitor.charts.chart import Chart
from fin_monitor.charts.rungs import Limits
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError

SEARCH_ALARMS = 1600
"""The length of a search's path, in false alarms, unless they are too rare for that."""

LONGEST_WINDOW_SHARE = 0.28
"""Of the target spacing. With a longer window, pure noise spends over a quarter of its time in an episode."""

Charts = tuple[Chart, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """One question's design task. ``sigma`` is the baseline's standard deviation in the units of the paths.

    ``spacing`` is the target in observations: the mean run to the "first" false alarm, the distance between
    them for a "rate", or the mean of the exponential wait that has the wanted "chance" of one in three years.
    Runs are judged ``from_start`` for a question whose evidence builds up over years, and else in their steady state.
    ``earlier_windows`` are by question: see `calibrate.windows_to_keep`.
    """

    settings: Settings
    p0: float
    refits: Refits
    spacing: float
    sigma: float
    measure: Literal["first", "rate", "chance"] = "first"
    longest_window: float = math.inf
    from_start: bool = False
    questions: int = 1
    earlier_windows: Mapping[str, int] = field(default_factory=dict)

    def goal(self, alarms: float) -> float:
        """One standard error high, since the best of many candidates tends to be a lucky one."""
        return self.spacing * (1 + 1 / math.sqrt(max(alarms, FEWEST_ALARMS)))

    def search_is_enough(self, alarms: float) -> bool:
        """A search knows the run to a first alarm. A rate also turns on how long episodes are, unless rare."""
        return self.measure != "rate" or alarms < SEARCH_ALARMS / (2 if self.earlier_windows else 1)

    def search(self, path: Path, levels: Floats, p0: float) -> WindowSearch:
        years = Years(path.values, levels, self.refits.baseline, self.refits.year)
        direction = self.settings.direction if p0 == self.p0 else "down"
        return WindowSearch(years, p0, direction, by_rate=self.measure == "rate", longest=self.longest_window)


def best_limits(search: WindowSearch, windows: list[int], change: Change, spacing: float) -> Limits:
    if (rung := search.best(windows, change, spacing)) is None:
        raise InputError(
            f"No window up to {max(windows)} keeps false alarms that rare; the most is one in "
            f"{search.widest_spacing(windows):,.0f} observations. Ask for more false alarms, "
            "or allow a longer --window or --baseline."
        )
    return rung


def tune(
    plan: Callable[[float], Charts], scale: float, problem: Problem, refits: Refits, path: Path, alarms: float
) -> Charts:
    """Move ``scale`` until the charts that ``plan`` makes of it just meet the target on the path."""
    goal, error = problem.goal(alarms), 1 / math.sqrt(alarms)
    # On a path with few alarms, to insist on the safe side would waste much of a watchlist's budget.
    low, high = (
        (goal, goal * (1 + 2 * error))
        if alarms >= SEARCH_ALARMS
        else (goal / (1 + error), goal * (1 + error))
    )
    spacings: dict[Charts, float] = {}
    for attempt in range(40):
        if (charts := plan(scale)) not in spacings:
            if problem.measure == "rate" or alarms < SEARCH_ALARMS / 8:
                rate = InControl(charts, refits, path, goal).rate().value
                spacings[charts] = 1 / max(rate, 1 / len(path.values))
            else:
                spacings[charts] = first_alarm(charts, refits, path, goal).value
        enough = [found for found in spacings if spacings[found] >= low]
        if enough and (attempt >= 4 or low <= spacings[charts] <= high):
            return min(enough, key=spacings.__getitem__)
        scale *= min((low + 0.4 * (high - low)) / spacings[charts], 4)
    raise InputError(
        "These charts cannot meet the false-alarm target together: use fewer, or a lower target."
    )
