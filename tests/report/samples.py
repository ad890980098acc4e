"""Views for the reports, made from backtests so that no database is needed."""

import zlib
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache

import numpy as np
from bs4 import BeautifulSoup

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.traces import state_at_end
from fin_monitor.finding import Finding
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.question import Facts, answers_for
from fin_monitor.record import Record
from fin_monitor.report.pages import write_report
from fin_monitor.research.comparison import ChartDelays, Comparison
from fin_monitor.review.results import Overview, Run, SeriesDetail, SeriesStatus
from fin_monitor.standing.assessing import assess
from fin_monitor.standing.case import Case
from fin_monitor.store.watchlist import Series

NO_HISTORY = Record.plain(np.empty(0, "M8[D]"), np.empty(0))


@cache
def daily_backtest():
    """Five years of noise, whose mean falls by 1σ for 60 days of the last year."""
    values = np.random.default_rng(1).normal(0, 0.01, 1300)
    values[1100:1160] -= 0.01
    history = Record.plain(np.busday_offset("2019-01-01", np.arange(len(values))), values)
    return run_backtest(Subject("DAILY", history), Settings(baseline=500, model="independent"))


@cache
def monthly_backtest():
    """Watched for falls only, by two binary charts and CUSUMs; the mean falls near the end."""
    values = np.random.default_rng(2).normal(0, 0.04, 100)
    values[85:] -= 0.1
    history = Record.plain(np.arange("2010-01", 100, dtype="M8[M]").astype("M8[D]"), values)
    settings = Settings(
        baseline=80, arl0=60, direction="down", shifts=(0.3, 1.5), cusum=True, model="independent"
    )
    return run_backtest(Subject("FUND", history), settings)


def assessed(status, error=None, waiting=None, stale=None, **changes):
    """With the standing that follows from its answer and its alarms."""
    status, day = replace(status, **changes), status.last_date
    row = {"id": 1, "symbol": status.symbol, "last_date": day, "last_scored": day, "spacing": 1.0}
    series = Series(**dict.fromkeys(Series._fields) | row | {"scan_error": error, "waiting": waiting})
    known = {
        "design": status.design,
        "answer": status.answer,
        "alarms": status.recent_alarms,
        "unfollowed": stale,
    }
    case = Case(
        series=series,
        today=day or date.today(),
        grace=10,
        settings=None,
        through=status.scanned_through,
        **known,
    )
    return replace(status, standing=assess(case), judged_through=case.judged_through)


def detail_on(backtest, as_of=None, symbol=None, **changes):
    """The series as a scan would have left it on ``as_of``."""
    history = backtest.subject.history
    history = history[: history.count_through(as_of)] if as_of else history
    as_of, symbol = history.day(-1), symbol or backtest.subject.symbol
    periods = tuple(period for period in backtest.periods if period.design.baseline_end < as_of)
    designs = [period.design for period in periods]
    alarms = []
    for number, alarm in enumerate((alarm for alarm in backtest.alarms if alarm.date <= as_of), 1):
        end = alarm.end_date if alarm.end_date and alarm.end_date <= as_of else None
        own_id = zlib.crc32(symbol.encode()) % 10**6 * 100 + number
        alarms.append(LoggedAlarm(own_id, replace(alarm, symbol=symbol, end_date=end), alarm.date))
    past_year = [logged for logged in alarms if (as_of - logged.alarm.date).days < 365]
    still_open = [logged for logged in alarms if logged.alarm.end_date is None]
    open_sides = [(logged.alarm.kind, logged.alarm.direction) for logged in still_open]
    status = SeriesStatus(
        symbol=symbol,
        source="file",
        benchmark=None,
        last_date=as_of,
        scanned_through=as_of,
        design=designs[-1],
        answer=answers_for(
            Facts(
                designs[-1], history, open_sides, None, None, state_at_end(history, periods[-1]), as_of, as_of
            )
        ),
        recent_alarms=tuple(logged for logged in alarms if logged in past_year + still_open),
        new_alarms=tuple(logged for logged in alarms if logged.is_new(as_of)),
        alarms_past_year=len(past_year),
        expected_past_year=designs[-1].performance.false_alarms_per_year,
        lately=history[-63:],
    )
    return SeriesDetail(as_of, assessed(status, **changes), history, periods, tuple(alarms), (), {})


def planted_alarm():
    backtest = daily_backtest()
    return next(
        a for a in backtest.alarms if a.direction == "down" and a.date > backtest.subject.history.day(1100)
    )


def alarmed(symbol="DAILY", **changes):
    return detail_on(daily_backtest(), planted_alarm().date, symbol, **changes)


def quiet(symbol="DAILY", moves=20, **changes):
    detail = alarmed(symbol)
    reading = replace(detail.status.reading, moves_to_alarm=moves, towards="down")
    near = [
        Finding.near(
            "shift", "a shift", "few are up", f"{moves} more down days could raise an alarm", 1 - moves / 20
        )
    ] * (moves <= 3)
    calm = {
        "new_alarms": (),
        "recent_alarms": (),
        "alarms_past_year": 0,
        "answer": replace(detail.status.answer, reading=reading, findings=near),
    }
    return replace(detail, status=assessed(detail.status, **calm | changes), alarms=())


def waiting(symbol, history=NO_HISTORY, **changes):
    last = history.day(-1) if len(history) else None
    status = assessed(SeriesStatus(symbol, "file", None, last, None, None, (), (), 0, 0.0), **changes)
    return SeriesDetail(None, status, history, (), (), (), {})


def scan(status="ok", days_ago=0, series=3, failed=0, message=None):
    began = datetime.now(UTC) - timedelta(days_ago, minutes=1)
    return Run(1, "scan", began, None if status == "running" else began, status, series, failed, 0, message)


def overview_of(details, **changes):
    rows = tuple(detail.status for detail in details)
    as_of = max((row.scanned_through for row in rows if row.scanned_through), default=None)
    run = scan(series=len(rows))
    return replace(Overview(as_of, False, rows, (), run, run), **changes)


def comparison(noise="normal"):
    def row(name, family, delays, tuned=False, capped=(0, 0)):
        settings, arl0s = ("M=60", "M=20" if tuned else "M=60"), (430.0, 440.0)
        return ChartDelays(
            name,
            family,
            "M=60",
            440.0,
            6.0,
            delays,
            (1.0, 0.1),
            False,
            tuned,
            settings,
            arl0s,
            capped,
            0,
            arl0s,
            False,
        )

    rows = (
        row("binary", "binary", (70.0, 20.0)),
        row("CUSUM k=0.5", "CUSUM", (120.0, 9.5)),
        row("CUSUM tuned", "CUSUM", (55.0, 9.0), tuned=True),
        row("Shewhart", "Shewhart", (900.0, 50.0), capped=(3, 0)),
    )
    return Comparison(noise, 435.0, "steady", (0.25, 1.0), rows, 500, 0, 17_400)


def write(folder, details, *, wanted=(), everything=False, progress=None, **changes):
    """Write the live report and return its overview, parsed."""
    load = {detail.status.symbol: detail for detail in details}.__getitem__
    overview = overview_of(details, **changes)
    return read(write_report(folder, overview, load, wanted=wanted, everything=everything, progress=progress))


def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def text(element):
    return " ".join(element.get_text().split())
