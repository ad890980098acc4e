"""The charts that fin-monitor runs, designed as it designs them but for levels that are known."""

import math

import numpy as np

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.design import BinaryRule, Charts, CusumRule
from fin_monitor.calibration.ladder import WindowSearch
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts import cusum
from fin_monitor.charts.procedure import Levels
from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison.bench import LONGEST_WINDOW, Bench, Ours

DEFAULT_SHIFT = Settings().shifts[0]

_MIN_SEARCH_ALARMS, _MAX_SEARCH_STEPS = 1600, 12_000_000
_SCALE_STEPS = 8


class Designer:
    """Designs for one bench. The centre is the noise's median, so a sign is up with probability one half."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        steps = min(round(max(2 * bench.runs, _MIN_SEARCH_ALARMS) * bench.arl0), _MAX_SEARCH_STEPS)
        values, _ = bench.fresh(1).returns(max(steps, 1 << 20))
        table = bench.noise.table
        # Volatility scales a return and keeps its sign, so a median innovation of zero settles the matter.
        self.centre = 0.0 if abs(np.mean(table > 0) - 0.5) < 1e-4 else float(np.median(values))
        scores = np.clip(table, -cusum.CLIP, cusum.CLIP, dtype=np.float64)
        self._levels = Levels(self.centre, float(scores.mean()), float(scores.std()))
        known = Refits(2 * LONGEST_WINDOW, round(bench.arl0), 0.0, 0.0, 0.0, offset=self.centre, weight=0.0)
        self._search = WindowSearch(values, known, 0.5, "both", by_rate=False)

    def binary(self, shift: float) -> Ours:
        """The quickest rung, of any window, whose in-control ARL is the target or more."""
        arl0 = self._bench.arl0
        return self._chart(self._rule(self._search.candidates(shift, arl0), shift, arl0), ())

    def combination(self) -> Ours:
        """What ``--with cusum`` runs: one scale shares the target out, and is tuned until it is met."""
        target = self._bench.arl0
        scale = target * (1 + len(cusum.REFERENCES)) ** 0.8
        windows = self._search.candidates(DEFAULT_SHIFT, cusum.BINARY_SHARE * scale)
        misses: dict[Ours, float] = {}
        for _ in range(_SCALE_STEPS):
            rule = self._rule(windows, DEFAULT_SHIFT, cusum.BINARY_SHARE * scale)
            cusums = tuple(CusumRule(k, cusum.threshold_for(k, 2 * scale)) for k in cusum.REFERENCES)
            chart = self._chart(rule, cusums)
            found = self._bench.arl0s([chart])[0]
            misses[chart] = abs(math.log(found.value / target))
            if abs(found.value - target) < found.se / 4:
                break
            scale *= target / found.value
        return min(misses, key=misses.__getitem__)

    def _rule(self, windows: list[int], shift: float, arl0: float) -> BinaryRule:
        rule = self._search.best(windows, shift, arl0, label=shift)
        if rule is None:
            raise InputError(f"No binary chart reaches an in-control ARL of {arl0:,.0f}: lower --arl0.")
        return rule

    def _chart(self, rule: BinaryRule, cusums: tuple[CusumRule, ...]) -> Ours:
        setting = f"M={rule.window} k={rule.k:.2f}"
        if cusums:
            setting += "; CUSUM " + ", ".join(f"k={c.reference:g} h={c.threshold:.2f}" for c in cusums)
        return Ours(Charts((rule,), cusums, 0.5, "both").rules, self._levels, cusum.CLIP, setting)
