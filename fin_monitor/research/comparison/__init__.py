"""Control charts side by side at an equal false-alarm rate."""

from fin_monitor.research.comparison.results import ChartDelays, Comparison, StopComparison, StopShares
from fin_monitor.research.comparison.stop_study import compare_stops
from fin_monitor.research.comparison.study import compare

__all__ = ["ChartDelays", "Comparison", "StopComparison", "StopShares", "compare", "compare_stops"]
