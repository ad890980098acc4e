"""Control charts side by side at an equal false-alarm rate."""

from fin_monitor.calibration.comparison.results import ChartDelays, Comparison

__all__ = ["ChartDelays", "Comparison"]
