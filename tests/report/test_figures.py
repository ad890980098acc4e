import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.calibration.design import BinaryRule
from fin_monitor.data import Observations
from fin_monitor.report import canvas, traces
from fin_monitor.report.sparkline import sparkline
from fin_monitor.report.timelines import draw_timelines
from fin_monitor.review.results import Reading
from tests.report.samples import daily_backtest, monthly_backtest


def labels(url):
    svg = ElementTree.fromstring(base64.b64decode(url.partition(",")[2]))
    return [element.text for element in svg.findall(".//{*}text")]


@pytest.mark.parametrize("make", [daily_backtest, monthly_backtest])
def test_counts_and_limits_are_those_of_the_design_in_force_on_each_date(make):
    history, designs = make().subject.history, make().designs
    for chart in range(len(designs[0].charts.binary)):
        trace = traces.trace_counts(history, designs, chart)
        for t in range(len(history)):
            in_force = [design for design in designs if design.baseline_end < history.day(t)]
            if not in_force:
                assert np.isnan([trace.lower[t], trace.upper[t]]).all()
                continue
            design = in_force[-1]
            rule = design.charts.binary[chart]
            count = sum(value > design.levels.centre for value in history.values[t + 1 - rule.window : t + 1])
            upper = np.nan if design.charts.direction == "down" else rule.upper
            np.testing.assert_equal(
                [trace.count[t], trace.lower[t], trace.upper[t]], [count, rule.lower, upper]
            )


def test_the_drawn_count_is_outside_its_limits_where_the_engine_raised_an_alarm():
    backtest = daily_backtest()
    trace = traces.trace_counts(backtest.subject.history, backtest.designs, 0)
    assert backtest.alarms
    for alarm in backtest.alarms:
        t = backtest.subject.history.count_before(alarm.date)
        assert trace.count[t] == alarm.count
        assert not trace.lower[t] <= trace.count[t] <= trace.upper[t]


def test_volatility_is_a_yearly_figure_that_never_looks_ahead():
    values = np.random.default_rng(0).normal(0, 0.01, 50)
    found = traces.realised_volatility(values, 12, 252)
    assert np.isnan(found[:11]).all()
    assert found[30] == pytest.approx(np.std(values[19:31], ddof=1) * 252**0.5)


@given(st.integers(3000, 30_000), st.integers(1, 2000))
def test_thinning_keeps_a_lines_ends_extremes_and_holes(size, hole):
    values = np.random.default_rng(size).normal(size=size)
    values[hole] = np.nan
    kept = canvas.thin(values)
    assert {0, size - 1, hole, np.nanargmin(values), np.nanargmax(values)} <= set(kept)
    assert len(kept) < 2100


def test_recent_years_come_first_and_the_users_matplotlib_settings_change_nothing():
    backtest = daily_backtest()
    arguments = ("X", "$a$", backtest.subject.history, backtest.designs, backtest.alarms)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40, "timezone": "Asia/Tokyo"}):
        recent, whole = draw_timelines(*arguments)
        assert matplotlib.rcParams["font.size"] == 40
    assert [recent, whole] == draw_timelines(*arguments)
    assert (recent.title, whole.title) == ("The last 3 years", "The whole history")
    assert [figure.title for figure in whole.figures] == [
        "Cumulative return relative to $a$",
        "Count against its limits",
        "Volatility",
    ]
    assert {"2020", "2021", "2022", "2023", "0%"} <= set(labels(whole.figures[0].picture.wide))


@pytest.mark.parametrize(("size", "spacing"), [(2, 1), (9, 1), (40, 1), (14, 7), (3, 365), (300, 365)])
def test_a_history_of_any_span_has_dates_on_its_axis(size, spacing):
    dates = np.datetime64("1720-01-01") + spacing * np.arange(size)
    history = Observations(dates, np.resize([0.01, -0.02], size))
    picture = draw_timelines("X", None, history, (), ())[-1].figures[0].picture
    for url in (picture.wide, picture.narrow):
        assert (
            1 <= sum(not label.endswith("%") for label in labels(url)) <= (6 if url is picture.narrow else 14)
        )


def test_a_sparkline_follows_the_count_and_puts_the_limits_where_the_band_is():
    reading = Reading(BinaryRule(50, 2.0, 17, 33, 0.25), 16, (25, 26, 26, 18, 16), None, None)
    svg = ElementTree.fromstring(sparkline(reading, "both"))
    _, top, width, height = map(float, svg.get("viewBox").split())
    steps = np.array(re.findall(r"-?\d+", svg[0].get("d")), int).reshape(-1, 2)
    x, y = steps.cumsum(axis=0)[1:].T
    assert (tuple(-y), x[-1]) == (reading.trail, width)
    assert [top + height / 6, top + 5 * height / 6] == [-33, -17]
    assert "M61 -25l0 0 1 12" in sparkline(replace(reading, trail=(25, 0)), "both"), "held at the edge"
