"""The charts that fin-monitor runs, designed as it designs them but for levels that are known."""

from dataclasses import replace

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.choice import LONGEST_WINDOW_SHARE, SEARCH_ALARMS, Problem
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP, CusumChart
from fin_monitor.questions.shift import shift_charts
from fin_monitor.research.comparison.bench import LONGEST_WINDOW, Bench, Ours

DEFAULT_SHIFT = Settings().shifts[0]

_MAX_SEARCH_STEPS = 12_000_000


class OurCharts:
    """Designs for one bench."""

    def __init__(self, bench: Bench) -> None:
        arl0 = bench.arl0
        self._path, refits = known_levels(bench, round(max(2 * bench.runs, SEARCH_ALARMS) * arl0))
        self._problem = Problem(Settings(), 0.5, refits, arl0, 1.0, "first", LONGEST_WINDOW_SHARE * arl0)
        self.centre = refits.known.centre

    def design(self, shift: float = DEFAULT_SHIFT, *, cusum: bool = False) -> Ours:
        problem = replace(self._problem, settings=Settings(shifts=(shift,), cusum=cusum))
        charts = shift_charts(problem, self._path, round(len(self._path.values) / problem.spacing))
        setting = "".join(f"M={one.window} k={one.k:.2f}" for one in charts if isinstance(one, CountChart))
        sums = [f"k={one.reference:g} h={one.threshold:.2f}" for one in charts if isinstance(one, CusumChart)]
        return Ours(charts, problem.refits, setting + (f"; CUSUM {', '.join(sums)}" if sums else ""))


def known_levels(bench: Bench, steps: int) -> tuple[Path, Refits]:
    """A path to design on, and the noise's own levels. With its median as centre, a sign is a coin flip."""
    values, innovations = bench.fresh(1).returns(max(min(steps, _MAX_SEARCH_STEPS), 1 << 20))
    table = bench.noise.table
    # Volatility scales a return and keeps its sign, so a median innovation of zero settles the matter.
    centre = 0.0 if abs(np.mean(table > 0) - 0.5) < 1e-4 else float(np.median(values))
    scores = np.clip(table, -CLIP, CLIP, dtype=np.float64)
    known = Levels(centre, float(scores.mean()), float(scores.std()), 0.0)
    refits = Refits(2 * LONGEST_WINDOW, round(bench.arl0), weight=0.0, known=known)
    return Path(values, innovations.astype(np.float32)), refits
