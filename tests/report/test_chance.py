from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from fin_monitor.report.chance import Tally, expected_lately, past_week
from fin_monitor.review.events import find_events
from tests.report.samples import alarmed, quiet


def moves_among(rows):
    return find_events([one for row in rows for one in row.new_alarms], expected_lately(rows, 14, least=14))[
        0
    ]


def alarm_rows(count, days_apart=0, **changes):
    status = alarmed().status
    logged = status.new_alarms[-1]
    rows = []
    for number in range(count):
        day = logged.alarm.date - timedelta(number * days_apart)
        own = (replace(logged, id=number, alarm=replace(logged.alarm, symbol=f"A{number}", date=day)),)
        rows.append(replace(status, symbol=f"A{number}", new_alarms=own, recent_alarms=own, **changes))
    return rows


@given(st.integers(0, 3000), st.floats(0, 3000))
def test_the_chance_of_so_many_alarms_is_the_poisson_tail(alarms, expected):
    assert Tally(alarms, expected).chance == pytest.approx(poisson.sf(alarms - 1, expected), abs=1e-9)


def test_chance_is_said_as_a_frequency():
    said = [Tally(*pair).how_often("week") for pair in ((1, 0.025), (2, 1.4), (1, 9), (9, 1))]
    assert said == [
        "about 1 week in 41",
        "about 4 weeks in 10",
        "nearly every week",
        "less than 1 week in 1,000",
    ]


def test_many_alarms_in_one_week_are_one_market_move():
    (move,) = moves_among(alarm_rows(10) + [quiet().status] * 90)
    assert (move.what, move.series) == ("shifted down", 10)


def test_alarms_that_are_few_or_spread_out_or_usual_for_the_watchlist_are_no_market_move():
    assert not moves_among(alarm_rows(2))
    assert not moves_among(alarm_rows(10, days_apart=8))
    assert not moves_among(alarm_rows(20) + [quiet().status] * 4980)


def test_the_first_scan_of_many_new_series_is_no_market_move():
    status = quiet().status
    first_day = 0.03
    figures = replace(status.design.performance, early_alarms=((1, first_day), (16, 2 * first_day)))
    design = replace(status.design, baseline_end=status.scanned_through - timedelta(1), performance=figures)

    def watchlist(**changes):
        return alarm_rows(round(2000 * first_day), **changes) + [replace(status, **changes)] * 2000

    rows = watchlist(design=design, days_watched=1)
    assert past_week(rows, status.scanned_through).expected == pytest.approx(len(rows) * first_day)
    assert not moves_among(rows)
    assert moves_among(watchlist(design=design)), "after a mere refit, as many alarms are a market move"
