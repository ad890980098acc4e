"""Control charts side by side at an equal false-alarm rate."""

from fin_monitor.research.comparison.results import ChartDelays, Comparison
from fin_monitor.research.comparison.study import compare

__all__ = ["ChartDelays", "Comparison", "compare"]
