"""Watch financial return series for shifts in their mean, broken promises and unusual losses.

The names in ``__all__`` are the public API. Each loads on first use, so importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fin_monitor.exceptions import FinMonitorError, FinMonitorWarning, InputError
from fin_monitor.version import __version__

if TYPE_CHECKING:
    from fin_monitor.api.backtests import backtest
    from fin_monitor.api.files import read_file
    from fin_monitor.api.monitor import Monitor, Scan
    from fin_monitor.api.results import Backtest, Backtests
    from fin_monitor.calibration.settings import Settings
    from fin_monitor.engine.alarm import Alarm
    from fin_monitor.research.paper.charts import BinaryChart, Growing, NpChart
    from fin_monitor.research.paper.design import ChartDesign, design
    from fin_monitor.research.paper.limit import limit_stopping_times
    from fin_monitor.research.paper.results import ChartResult
    from fin_monitor.research.paper.run_length import RunLength, arl

__all__ = [
    "Alarm",
    "Backtest",
    "Backtests",
    "BinaryChart",
    "ChartDesign",
    "ChartResult",
    "FinMonitorError",
    "FinMonitorWarning",
    "Growing",
    "InputError",
    "Monitor",
    "NpChart",
    "RunLength",
    "Scan",
    "Settings",
    "__version__",
    "arl",
    "backtest",
    "design",
    "limit_stopping_times",
    "read_file",
]

_MODULES = {
    "Alarm": "engine.alarm",
    "Backtest": "api.results",
    "Backtests": "api.results",
    "Monitor": "api.monitor",
    "Scan": "api.monitor",
    "read_file": "api.files",
    "BinaryChart": "research.paper.charts",
    "ChartDesign": "research.paper.design",
    "ChartResult": "research.paper.results",
    "Growing": "research.paper.charts",
    "NpChart": "research.paper.charts",
    "RunLength": "research.paper.run_length",
    "Settings": "calibration.settings",
    "arl": "research.paper.run_length",
    "backtest": "api.backtests",
    "design": "research.paper.design",
    "limit_stopping_times": "research.paper.limit",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
