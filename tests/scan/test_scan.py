"""Scans against real SQLite and real PostgreSQL."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import select

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.exceptions import InputError, StoreError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.said import Said
from fin_monitor.record import Record
from fin_monitor.review import alarms as review
from fin_monitor.review.acknowledging import acknowledge
from fin_monitor.review.export import export_rows
from fin_monitor.review.health import health_problems
from fin_monitor.review.status import load_overview, snapshot
from fin_monitor.scan.calibrating import calibrate
from fin_monitor.scan.job import ScanOptions, scan
from fin_monitor.sources.returns import derive_returns
from fin_monitor.store.tables import metadata
from fin_monitor.watchlist import editing
from fin_monitor.watchlist.quarantine import settle
from tests.support import QUICK, day, live_alarms, log_lines, noise, part, prices, put, quick_scan

BARS = prices(noise(900, seed=11))
SINCE = day(BARS, 260)


def backtested(bars, since=SINCE, **options):
    subject = Subject("A", Record.of(derive_returns(bars)[0]))
    return list(run_backtest(subject, Settings(**QUICK | options), since).alarms)


def contents(home):
    with home.database.reading() as connection:
        tables = [table for table in metadata.sorted_tables if table.name != "runs"]
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in tables
        }


def designs(home):
    return [row for row in export_rows(home, "designs", ()) if not row["superseded"]]


def falling(bars, start, stop):
    """The same prices, but with every move in a stretch a fall."""
    moves = np.diff(np.log(bars.values))
    moves[start:stop] = -np.abs(moves[start:stop]) - 0.002
    return prices(moves)


@pytest.mark.parametrize("extra", [{}, {"with": "cusum", "model": "garch", "distribution": "normal"}])
def test_scanning_day_by_day_equals_one_backtest(home, extra):
    bars = part(falling(BARS, 470, 490), stop=560)
    put(home, A=bars)
    for position in range(440, 560):
        quick_scan(home, SINCE, day(BARS, position), **extra)
    options = {"cusum": True, "model": "garch", "distribution": "normal"} if extra else {}
    expected = backtested(bars, **options)
    assert [alarm for alarm in expected if alarm.date > day(BARS, 440)]
    assert live_alarms(home) == expected


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), stops=st.sets(st.integers(100, 800), max_size=6), cusum=st.booleans())
def test_catching_up_in_any_steps_equals_one_backtest(tmp_path_factory, seed, stops, cusum):
    home = Home.at(tmp_path_factory.mktemp("home"))
    moves = noise(800, seed)
    moves[np.random.default_rng(seed).random(800) < 0.1] = 0
    bars = prices(moves)
    for stop in [*sorted(stops), None]:
        put(home, A=part(bars, stop=stop))
        quick_scan(home, SINCE, **{"with": "cusum" if cusum else "none"})
    assert live_alarms(home) == backtested(bars, cusum=cusum)


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), start=st.integers(0, 780))
def test_after_a_restatement_the_alarms_are_those_of_the_new_data(tmp_path_factory, seed, start):
    home, bars = Home.at(tmp_path_factory.mktemp("home")), prices(noise(800, seed))
    put(home, A=falling(bars, start, start + 20))
    quick_scan(home, SINCE)
    put(home, A=bars, replace=True)
    quick_scan(home)
    assert [(one.date, one.direction, one.end_date, one.count) for one in live_alarms(home)] == [
        (one.date, one.direction, one.end_date, one.count) for one in backtested(bars)
    ]


def test_a_second_scan_and_a_second_import_change_nothing(home):
    put(home, A=BARS)
    assert quick_scan(home, SINCE).alarms
    before, log = contents(home), home.alarm_log.read_bytes()
    assert put(home, A=BARS)[0].added == 0
    assert quick_scan(home, SINCE).alarms == ()
    assert (contents(home), home.alarm_log.read_bytes()) == (before, log)


def test_a_new_series_is_monitored_from_its_latest_observation(home):
    put(home, A=BARS)
    quick_scan(home)
    (design,) = designs(home)
    assert design["baseline_end"] == day(BARS, -2)
    assert load_overview(home).series[0].scanned_through == day(BARS, -1)
    assert "backtest" in quick_scan(home, SINCE).warnings[0]


def test_a_short_series_waits_and_says_for_how_many(home):
    put(home, A=part(BARS, stop=201))
    assert "50 more" in quick_scan(home).waiting["A"]
    put(home, A=BARS)
    assert quick_scan(home).waiting == {}
    assert live_alarms(home) == backtested(BARS, day(BARS, 200))


def test_an_alarm_that_restated_data_removes_is_superseded_and_can_return(home):
    # Chance all but never crosses this limit.
    corrupt, wide = falling(BARS, 600, 660), {"window": 60, "k": 4.3, "direction": "down"}
    put(home, A=corrupt)
    quick_scan(home, SINCE, **wide)
    (alarm,) = live_alarms(home)
    acknowledge(home, ["A"], "seen", everything=False)

    put(home, A=BARS, replace=True)
    restated, superseded = quick_scan(home, **wide).news
    assert (restated.kind, restated.text[:12], superseded.kind) == ("data", "A: Restated:", "superseded")
    assert live_alarms(home) == []
    assert [one.alarm.date for one in review.list_alarms(home, superseded=True)] == [alarm.date]

    put(home, A=corrupt, replace=True)
    quick_scan(home, **wide)
    assert [(one.alarm, one.note) for one in review.list_alarms(home)] == [(alarm, "seen")]
    assert [line["event"] for line in log_lines(home)] == ["alarm", "superseded", "restored"]


def test_a_rescaled_export_extends_the_series_without_a_replay(home):
    put(home, A=part(BARS, stop=700))
    quick_scan(home, SINCE)
    (result,) = put(home, A=Bars(BARS.dates[650:], BARS.values[650:] * 0.97))
    assert (result.added, result.rescaled) == (201, True)
    quick_scan(home)
    assert not any(row["superseded"] for row in export_rows(home, "designs", ()))
    assert [one.date for one in live_alarms(home)] == [one.date for one in backtested(BARS)]


def test_changed_settings_apply_from_then_on_also_through_a_replay(home):
    put(home, A=BARS)
    quick_scan(home, SINCE, day(BARS, 600))
    before = [one.date for one in live_alarms(home)]
    quick_scan(home, window=30, k=2.5)
    assert [one.date for one in live_alarms(home)][: len(before)] == before
    (changed,) = [row for row in designs(home) if row["reason"] == "settings"]
    assert (changed["baseline_end"], changed["window"], changed["k"]) == (day(BARS, 600), 30, 2.5)

    put(home, A=falling(BARS, 20, 22), replace=True)
    quick_scan(home, window=30, k=2.5)
    assert [row["k"] == 2.5 for row in designs(home)] == [
        row["baseline_end"] >= day(BARS, 600) for row in designs(home)
    ]


def test_calibrate_designs_now_keeps_its_flags_and_skips_no_observation(home):
    put(home, A=BARS)
    quick_scan(home, SINCE, day(BARS, 400))
    for _ in range(2):
        calibrate(home, ["a"], ScanOptions(flags=Flags.parse(QUICK | {"window": 40})))
    assert [row["baseline_end"] for row in designs(home)] == [day(BARS, 259), day(BARS, 400)]
    scan(home, ScanOptions(fetch=False))
    assert {row["window"] for row in designs(home)[1:]} == {40}
    calibrate(home, [], ScanOptions(flags=Flags.parse(QUICK)), reset=True)
    assert designs(home)[-1]["window"] != 40


def test_since_still_applies_after_a_calibrate(home):
    put(home, A=BARS)
    calibrate(home, [], ScanOptions(flags=Flags.parse(QUICK)))
    quick_scan(home, SINCE)
    assert live_alarms(home) == backtested(BARS)


def test_one_bad_series_fails_alone_and_is_news_once(home):
    constant = Bars(BARS.dates, np.full(len(BARS), 0.001), "returns")
    put(home, A=BARS, FLAT=constant)
    first, second = quick_scan(home, SINCE), quick_scan(home)
    assert "same number" in first.failures["FLAT"]
    assert live_alarms(home) == backtested(BARS)
    assert [item.kind for item in first.news].count("failure") == 1
    assert (list(second.failures), second.news) == (["FLAT"], ())
    overview = load_overview(home)
    assert (overview.last_scan.status, overview.series[1].condition) == ("partial", "failing")


def test_a_series_is_watched_relative_to_its_benchmark(home):
    market, own = noise(900, 1, shift=1.0, shift_from=500), noise(900, 11)
    put(home, A=prices(market + own), M=part(prices(market), stop=700), benchmark="M")
    editing.remove(home, ["M"], purge=False)
    quick_scan(home, SINCE)
    assert load_overview(home).series[0].scanned_through == day(BARS, 699)
    put(home, M=prices(market))
    quick_scan(home)
    relative = [(one.date, one.direction) for one in live_alarms(home) if one.symbol == "A"]
    assert relative == [(one.date, one.direction) for one in backtested(BARS)]
    with pytest.raises(InputError, match="benchmark or the cash of A"):
        editing.remove(home, ["M"], purge=True)


def test_a_new_benchmark_leaves_the_past_as_it_was_logged(home):
    put(home, A=BARS, M=prices(noise(900, 1)))
    editing.remove(home, ["M"], purge=False)
    quick_scan(home, SINCE, day(BARS, 600))
    before = [one.date for one in live_alarms(home)]
    editing.add(home, ["A"], Said(benchmark="M"))
    quick_scan(home, SINCE)
    assert [one.date for one in live_alarms(home) if one.date <= day(BARS, 600)] == before
    assert {line["event"] for line in log_lines(home)} == {"alarm"}
    assert [row["baseline_end"] for row in designs(home) if row["reason"] == "first"][1] == day(BARS, 600)


def test_a_quarantined_move_is_a_notice_until_it_is_released(home):
    values = BARS.values.copy()
    values[800:] /= 100
    put(home, A=part(BARS, stop=700))
    quick_scan(home, SINCE)
    put(home, A=Bars(BARS.dates, values))
    assert [item.kind for item in quick_scan(home).news if item.kind != "alarm"] == ["data"]

    def status():
        return next(
            row["status"] for row in export_rows(home, "returns", ()) if row["date"] == day(BARS, 800)
        )

    assert status() == "quarantined"
    settle(home, "a", day(BARS, 800), real=True)
    assert (status(), review.list_notices(home)[0].released) == ("scored", True)
    settle(home, "a", day(BARS, 800), undo=True, real=True)
    assert status() == "quarantined"
    with pytest.raises(InputError, match="no quarantined move"):
        settle(home, "A", day(BARS, 5), real=True)


def test_a_series_whose_data_stops_is_news_once(home):
    put(home, A=BARS)
    assert quick_scan(home, as_of=day(BARS, -1), arl0=5000).news == ()
    later = [quick_scan(home, as_of=day(BARS, -1) + timedelta(days), arl0=5000).news for days in (3, 30, 31)]
    assert [len(news) for news in later] == [0, 1, 0]


def test_an_import_is_all_or_nothing(home):
    put(home, A=BARS)
    before = contents(home)
    with pytest.raises(InputError, match="--replace"):
        put(home, B=BARS, A=prices(noise(900, seed=99)))
    assert contents(home) == before


def test_remove_keeps_history_unless_told_to_purge(home):
    put(home, A=BARS)
    quick_scan(home, SINCE)
    editing.remove(home, ["A"], purge=False)
    assert (quick_scan(home).series, live_alarms(home)) == (0, backtested(BARS))
    editing.remove(home, ["A"], purge=True)
    assert {name for name, rows in contents(home).items() if rows} == {"alarm_log"}


def test_a_budget_is_shared_and_kept(home):
    put(home, **{f"S{seed}": prices(noise(300, seed)) for seed in range(4)})
    flags = Flags.parse({"model": "independent", "false_alarms_per_year": 2})
    # Each stated rate has a standard error of 2%, and the ladder's steps leave some of the budget unused.
    assert 1.6 < scan(home, ScanOptions(fetch=False, flags=flags)).false_alarms_per_year < 2.06


def test_a_past_day_looks_as_it_did(home):
    put(home, A=BARS)
    then = backtested(BARS)[1].date + timedelta(days=1)
    quick_scan(home, SINCE, then)
    live = load_overview(home).series[0]
    quick_scan(home)
    with snapshot(home, as_of=then) as (overview, load_detail):
        detail = load_detail("A")
    (past,) = overview.series
    assert (past.reading, past.design, past.new_alarms) == (live.reading, live.design, live.new_alarms)
    assert past.new_alarms
    assert detail.history.day(-1) == live.scanned_through


def test_a_failed_report_fails_the_run_but_the_alarms_are_shown(home):
    def report():
        raise StoreError("no room for the report")

    put(home, A=BARS)
    shown = []
    with pytest.raises(StoreError):
        scan(home, ScanOptions(False, SINCE, flags=Flags.parse(QUICK)), report=report, show=shown.append)
    assert [one.alarm for one in shown[0].alarms] == backtested(BARS)
    assert load_overview(home).last_scan.message == "no room for the report"


def test_alarms_that_were_never_shown_are_shown_by_the_next_scan(home):
    def die(result):
        raise KeyboardInterrupt

    put(home, A=BARS)
    with pytest.raises(KeyboardInterrupt):
        scan(home, ScanOptions(False, SINCE, flags=Flags.parse(QUICK)), show=die)
    assert [one.alarm for one in quick_scan(home).alarms] == backtested(BARS)


def test_health_fails_when_scans_have_stopped(home):
    put(home, A=BARS)
    assert "No scan" in health_problems(load_overview(home), timedelta(hours=1))[0]
    quick_scan(home)
    overview = load_overview(home)
    assert health_problems(overview, timedelta(hours=1)) == []
    old = replace(
        overview.last_good_scan, finished_at=overview.last_good_scan.finished_at - timedelta(hours=5)
    )
    assert "5 hours" in health_problems(replace(overview, last_good_scan=old), timedelta(hours=1))[0]


@pytest.mark.parametrize("keep", [0, 1, 400, -1, -50])
def test_the_log_catches_up_from_wherever_it_was_cut(home, keep):
    put(home, A=BARS)
    quick_scan(home, SINCE)
    whole = home.alarm_log.read_bytes()
    home.alarm_log.write_bytes(whole[:keep])
    quick_scan(home)
    assert home.alarm_log.read_bytes() == whole


def test_a_log_from_another_database_is_kept_aside(home):
    put(home, A=BARS)
    home.alarm_log.write_text('{"seq": 1, "symbol": "OTHER"}\n')
    assert "alarms.jsonl.1" in quick_scan(home, SINCE).warnings[0]
    assert "OTHER" in (home.data / "alarms.jsonl.1").read_text()
    assert [line["date"] for line in log_lines(home)] == [str(one.date) for one in backtested(BARS)]


def test_an_alarm_on_data_that_arrives_weeks_late_is_new(home):
    late = falling(BARS, 470, 490)
    last = next(alarm.date for alarm in backtested(late) if alarm.date > day(BARS, 470))
    put(
        home,
        LATE=part(late, stop=list(late.dates).index(np.datetime64(last)) + 1),
        PROMPT=part(BARS, stop=520),
    )
    quick_scan(home, SINCE)
    overview = load_overview(home)
    assert (overview.as_of - last).days > 30
    assert overview.series[0].new_alarms[-1].alarm.date == last
