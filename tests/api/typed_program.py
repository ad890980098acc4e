"""A user's program. .ci/check-wheel holds it to mypy --strict, against the installed wheel."""

from datetime import date
from pathlib import Path
from typing import assert_type

import pandas as pd
from matplotlib.figure import Figure

import fin_monitor
from fin_monitor import Backtest, Backtests, Monitor, Settings, backtest, read_file


def research(path: Path, closes: "pd.Series[float]") -> None:
    frame = assert_type(read_file(path, kind="returns", sheet="Funds"), pd.DataFrame)
    one = assert_type(backtest(closes, Settings(target=0.03, losses=True), since="2020-01-01"), Backtest)
    several = assert_type(backtest(frame, benchmark=closes, beta="fit"), Backtests)
    assert_type(backtest(frame["FUND"]), Backtest)
    assert_type(several["FUND"], Backtest)
    assert_type(several.summary(), pd.DataFrame)
    assert_type(one.to_frame(), pd.DataFrame)
    assert_type(one.plot(), Figure)
    assert_type(one.to_json(), str)
    assert_type(one.alarms[0].date, date)
    if one.target is not None:
        assert_type(one.target.promised, float)


def nightly(frame: pd.DataFrame) -> None:
    monitor = Monitor("home")
    monitor.import_data(frame, benchmark="SP500", target="3%")
    scan = monitor.scan(fetch=False)
    assert_type(scan.ok, bool)
    assert_type(monitor.ack(scan.alarms["id"], "seen"), list[int])
    assert_type(monitor.report(), Path)


def mistakes(monitor: Monitor) -> None:
    """Under --strict an ignore that is not needed is an error."""
    fin_monitor.backtests  # type: ignore[attr-defined]  # noqa: B018
    backtest([1.0, 2.0])  # type: ignore[call-overload]
    monitor.scan(arl=100)  # type: ignore[call-arg]
