"""Two Monitors at once leave the process as they found it."""

import logging
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numba
import yfinance

from fin_monitor import Monitor
from fin_monitor.charts.episodes import _follow
from tests.support import noise, prices
from tests.yahoo_server import sessions


def process_settings():
    logger = logging.getLogger("yfinance")
    return (
        list(warnings.filters),
        (logger.disabled, logger.level, yfinance.config.debug.hide_exceptions),
        (numba.config.CACHE_DIR, numba.config.DISABLE_JIT),
        dict(dict.items(mpl.rcParams)),
    )


def test_numba_the_warning_filters_matplotlib_and_yfinance_are_left_as_they_were(tmp_path, yahoo):
    symbols = [f"S{number}" for number in range(4)]
    for seed, symbol in enumerate(symbols):
        yahoo.set_history(symbol, sessions(400), prices(noise(399, seed)).values)

    def night(name):
        monitor = Monitor(tmp_path / name)
        monitor.add(symbols, baseline=300, arl0=20, model="garch", distribution="normal")
        scan = monitor.scan(since=str(sessions(400)[320]), jobs=1)
        return scan.failures, scan.alarms["date"].tolist()

    alone, before = night("alone"), process_settings()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(night, "ab")) == [alone] * 2
    assert process_settings() == before
    assert alone[1]
    assert _follow.compiled.signatures
