"""The charts that fin-monitor runs, designed as it designs them but for levels that are known."""

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.choice import SEARCH_ALARMS, Problem, shift_charts
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP, CusumChart
from fin_monitor.research.comparison.bench import LONGEST_WINDOW, Bench, Ours

DEFAULT_SHIFT = Settings().shifts[0]

_MAX_SEARCH_STEPS = 12_000_000


class OurCharts:
    """Designs for one bench. The centre is the noise's median, so a sign is up with probability one half."""

    def __init__(self, bench: Bench) -> None:
        steps = min(round(max(2 * bench.runs, SEARCH_ALARMS) * bench.arl0), _MAX_SEARCH_STEPS)
        values, innovations = bench.fresh(1).returns(max(steps, 1 << 20))
        self._path, self._arl0 = Path(values, innovations.astype(np.float32)), bench.arl0
        table = bench.noise.table
        # Volatility scales a return and keeps its sign, so a median innovation of zero settles the matter.
        self.centre = 0.0 if abs(np.mean(table > 0) - 0.5) < 1e-4 else float(np.median(values))
        scores = np.clip(table, -CLIP, CLIP, dtype=np.float64)
        known = Levels(self.centre, float(scores.mean()), float(scores.std()), 0.0)
        self._refits = Refits(2 * LONGEST_WINDOW, round(bench.arl0), weight=0.0, known=known)

    def design(self, shift: float = DEFAULT_SHIFT, *, cusum: bool = False) -> Ours:
        problem = Problem(Settings(shifts=(shift,), cusum=cusum), 0.5, self._refits, self._arl0, 1.0)
        charts = shift_charts(problem, self._path, round(len(self._path.values) / self._arl0))
        setting = "".join(f"M={one.window} k={one.k:.2f}" for one in charts if isinstance(one, CountChart))
        sums = [f"k={one.reference:g} h={one.threshold:.2f}" for one in charts if isinstance(one, CusumChart)]
        return Ours(charts, self._refits, setting + (f"; CUSUM {', '.join(sums)}" if sums else ""))
