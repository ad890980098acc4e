"""Episodes in a stored series: lasting shifts, flags for one run, eras, and histories that are replaced."""

from dataclasses import replace

import numpy as np
import pytest

from fin_monitor.data import Bars
from fin_monitor.home.flags import Flags
from fin_monitor.home.said import Said
from fin_monitor.review.acknowledging import acknowledge
from fin_monitor.review.alarms import list_alarms
from fin_monitor.review.export import export_rows
from fin_monitor.review.status import load_overview, snapshot
from fin_monitor.scan.calibrating import calibrate
from fin_monitor.scan.job import ScanOptions, scan
from fin_monitor.watchlist import editing
from tests.support import QUICK, day, live_alarms, log_lines, noise, part, prices, put, quick_scan

FIXED = QUICK | {"window": 60, "k": 2.6}
SHIFTED = prices(noise(1300, 1, -1.0, 400))
SINCE = day(SHIFTED, 260)


def fixed_scan(home, stop=None, **flags):
    return scan(
        home, ScanOptions(False, SINCE, stop and day(SHIFTED, stop), Flags.parse(FIXED | flags), jobs=1)
    )


def designs(home):
    return [row for row in export_rows(home, "designs", ()) if not row["superseded"]]


def test_a_shift_that_lasts_two_years_becomes_the_new_normal_and_the_scan_says_so(home):
    put(home, A=SHIFTED)
    fixed_scan(home, 900)
    (alarm,) = [one for one in live_alarms(home) if one.end_date is None]
    (said,) = [item.text for item in fixed_scan(home).news if item.kind == "episode"]
    (ended,) = [one for one in live_alarms(home) if one.date == alarm.date]
    assert (ended.ending, np.busday_count(alarm.date, ended.end_date)) == ("lasted", 2 * 261)
    assert "new normal" in said
    assert designs(home)[-1]["baseline_start"] > alarm.date


def test_calibrate_accepts_a_shift_and_a_further_one_is_seen(home):
    moves = noise(1000, 1, -1.0, 400)
    moves[800:] -= 0.015
    put(home, A=prices(moves))
    fixed_scan(home, 800, baseline=1260)
    first = live_alarms(home)[-1]
    calibrate(home, [], ScanOptions(flags=Flags.parse(FIXED | {"baseline": 1260})))
    assert live_alarms(home)[-1] == replace(first, end_date=day(SHIFTED, 800), ending="calibrate")
    assert designs(home)[-1]["baseline_start"] == first.change_date
    scan(home, ScanOptions(False))
    assert [one for one in live_alarms(home) if one.direction == "down" and one.date > day(SHIFTED, 800)]


@pytest.mark.parametrize(("start", "stop"), [(500, 500), (500, 520), (390, 480), (400, 415)])
def test_a_flag_for_one_run_neither_loses_nor_doubles_an_alarm(home, start, stop):
    put(home, A=part(SHIFTED, stop=700))
    fixed_scan(home, start)
    before = [one for one in live_alarms(home) if one.end_date is None]
    fixed_scan(home, stop, window=8, k=2.2)
    assert all(one in live_alarms(home) for one in before)
    fixed_scan(home)
    (still_open,) = [one for one in live_alarms(home) if one.end_date is None]
    assert before in ([], [still_open])
    downs = [one for one in live_alarms(home) if one.direction == "down" and one.date > day(SHIFTED, stop)]
    assert downs in ([], [still_open])
    assert {line["event"] for line in log_lines(home)} == {"alarm"}
    assert {row["window"] for row in designs(home)} == {60}


def test_a_correction_never_reaches_into_an_earlier_era(home):
    market = prices(noise(1300, 2))
    put(home, A=SHIFTED, M=market)
    editing.remove(home, ["M"], purge=False)
    fixed_scan(home, 600)
    then = load_overview(home).series[0]
    editing.add(home, ["A"], Said(benchmark="M"))
    fixed_scan(home, 700)
    earlier = [one for one in live_alarms(home) if one.date <= day(SHIFTED, 600)]
    assert (earlier[-1].end_date, earlier[-1].ending) == (day(SHIFTED, 600), "redefined")

    values = SHIFTED.values.copy()
    values[300:450] *= np.linspace(1, 3, 150)
    values[450:] *= 3
    put(home, A=Bars(SHIFTED.dates, values), replace=True)
    fixed_scan(home, 700)
    assert [one for one in live_alarms(home) if one.date <= day(SHIFTED, 600)] == earlier

    put(home, A=SHIFTED, replace=True)
    with snapshot(home, as_of=day(SHIFTED, 600)) as (overview, load_detail):
        assert load_detail("A").history.values == pytest.approx(np.diff(np.log(SHIFTED.values[:601])))
    assert overview.series[0].benchmark is None
    reading = overview.series[0].reading
    assert (reading.rule, reading.count) == (then.reading.rule, then.reading.count)


@pytest.mark.parametrize("length", [30, 500, 1300])
def test_undoing_a_mistaken_replace_restores_the_alarms_with_their_acknowledgements(home, length):
    put(home, A=SHIFTED)
    quick_scan(home, SINCE, day(SHIFTED, 350))
    for stop in (360, None):
        fixed_scan(home, stop)
    acknowledge(home, [], "seen", everything=True, by="ann")
    before = list_alarms(home)
    put(home, A=prices(noise(length, 9)), replace=True)
    fixed_scan(home)
    assert list_alarms(home) != before
    put(home, A=SHIFTED, replace=True)
    assert fixed_scan(home).alarms == ()
    assert list_alarms(home) == before
    assert {one.acknowledged_by for one in before} == {"ann"}
