import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.traces import trace_charts
from fin_monitor.panel import Line, Panel
from fin_monitor.questions.promise.cone import cone
from fin_monitor.questions.promise.judging import judge
from fin_monitor.record import Record
from fin_monitor.report.drawing import for_page
from fin_monitor.report.thumbnails import thumbnail
from fin_monitor.report.timelines import Story, draw_timelines, main_panels
from fin_monitor.report.volatility import realised_volatility
from tests.report.samples import alarmed, daily_backtest, monthly_backtest
from tests.support import noise, observations


def picture_of(url):
    return ElementTree.fromstring(base64.b64decode(url.partition(",")[2]))


def ticks(url, axis):
    return [
        group for group in picture_of(url).findall(".//{*}g") if group.get("id", "").startswith(f"{axis}tick")
    ]


def labels(url, axis):
    return [tick.find(".//{*}text").text for tick in ticks(url, axis)]


@pytest.mark.parametrize("make", [daily_backtest, monthly_backtest])
def test_counts_and_limits_are_those_of_the_design_in_force_on_each_date(make):
    history, designs = make().subject.history, make().designs
    counts = [one for one in trace_charts(history, make().periods) if one.chart.lookback]
    assert len(counts) == len(designs[0].counts)
    for chart, trace in enumerate(counts):
        for t in range(len(history)):
            in_force = [design for design in designs if design.baseline_end < history.day(t)]
            if not in_force:
                assert np.isnan([trace.lower[t], trace.upper[t]]).all()
                continue
            design = in_force[-1]
            rule = design.counts[chart]
            count = sum(value > design.levels.centre for value in history.values[t + 1 - rule.window : t + 1])
            upper = np.nan if rule.direction == "down" else rule.upper
            np.testing.assert_equal(
                [trace.lines[0, t], trace.lower[t], trace.upper[t]], [count, rule.lower, upper]
            )


def test_the_drawn_count_is_outside_its_limits_where_the_engine_raised_an_alarm():
    backtest = daily_backtest()
    (trace,) = trace_charts(backtest.subject.history, backtest.periods)
    assert backtest.alarms
    for alarm in backtest.alarms:
        t = backtest.subject.history.count_before(alarm.date)
        assert trace.lines[0, t] == alarm.count
        assert not trace.lower[t] <= trace.lines[0, t] <= trace.upper[t]


def test_volatility_is_a_yearly_figure_that_never_looks_ahead():
    values = np.random.default_rng(0).normal(0, 0.01, 50)
    found = realised_volatility(values, np.full(50, 365.25 / 252), 12)
    assert np.isnan(found[:11]).all()
    assert found[30] == pytest.approx(np.std(values[19:31], ddof=1) * 252**0.5)


def test_recent_years_come_first_and_the_users_matplotlib_settings_change_nothing():
    backtest = daily_backtest()
    story = Story("X", "$a$", backtest.subject.history, backtest.periods, backtest.alarms)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40, "timezone": "Asia/Tokyo"}):
        recent, whole = draw_timelines(story)
        assert matplotlib.rcParams["font.size"] == 40
    assert [recent, whole] == draw_timelines(story)
    assert (recent.title, whole.title) == ("The last 3 years", "The whole history")
    assert [figure.title for figure in whole.figures] == [
        "Growth of 100 relative to $a$",
        "Count against its limits",
        "Volatility",
    ]
    assert {"2020", "2021", "2022", "2023"} <= set(labels(whole.figures[0].picture.wide, "x"))


@pytest.mark.parametrize(("size", "spacing"), [(2, 1), (9, 1), (40, 1), (14, 7), (3, 365), (300, 365)])
def test_a_history_of_any_span_has_dates_on_its_axis(size, spacing):
    dates = np.datetime64("1720-01-01") + spacing * np.arange(size)
    history = Record.plain(dates, np.resize([0.01, -0.02], size))
    picture = draw_timelines(Story("X", None, history, (), ()))[-1].figures[0].picture
    for url, most in ((picture.wide, 14), (picture.narrow, 6)):
        assert 1 <= len(labels(url, "x")) <= most


def test_growth_compounds_and_so_never_falls_below_zero():
    values = np.full(300, -0.01)
    for unit, last in (("log", 100 * np.exp(-2.99)), ("simple", 100 * 0.99**299), ("money", -2.99)):
        (panel,) = main_panels(Story("X", None, replace(observations(values), unit=unit), (), ()))
        assert panel.lines[-1].y[-1] == pytest.approx(last)


def test_a_line_is_drawn_where_its_axis_says_whatever_was_drawn_before():
    x = np.array([0.0, 1000])
    before = Panel("", "", "", (5, 50), logarithmic=True, lines=[Line(x, np.array([1.0, 900]))])
    panel = Panel("", "", "", (0, 1000), lines=[Line(x, np.array([20.0, 40]), "#123456")])
    url = for_page([before, panel])[1].picture.wide

    def points(path):
        return np.array(re.findall(r"[\d.]+", path.get("d")), float).tolist()

    lowest, *_, highest = (points(tick.find(".//{*}path")) for tick in ticks(url, "y"))
    (line,) = [path for path in picture_of(url).findall(".//{*}path") if "#123456" in path.get("style", "")]
    assert labels(url, "y") == ["20", "25", "30", "35", "40"]
    assert points(line) == lowest[:2] + highest[2:]


def test_the_cone_holds_nine_in_ten_that_keep_their_promise():
    history = observations(noise(900))
    design = run_backtest(
        Subject("X", history[:801]), Settings(target=0.1, model="independent", baseline=800)
    ).designs[0]
    verdict = judge(design, history, design.promise.after, in_episode=False, alarm=None)
    *_, steps, low, promised, high = cone(design, history, verdict)
    assert promised[-1] == pytest.approx(np.log1p(0.1) * (history.day(-1) - history.day(799)).days / 365.25)
    # The 5% and 95% points of 2,000 sums each have a standard error of 0.047σ, so half the width has 2% of itself.
    assert (high - low)[-1] / 2 == pytest.approx(
        1.645 * design.sigma * (steps[-1] * design.bet.dependence) ** 0.5, rel=0.06
    )


def test_a_small_picture_is_the_growth_with_its_episode_shaded():
    detail = alarmed()
    *shaded, line = ElementTree.fromstring(thumbnail(detail.status))
    x, y = np.array(re.findall(r"-?\d+", line.get("d")), int).reshape(-1, 2).cumsum(axis=0).T
    growth = np.append(0, detail.history.values[-63:]).cumsum()
    assert 96 - y == pytest.approx(92 * (growth - growth.min()) / np.ptp(growth), abs=0.5)
    assert (x[0], x[-1], shaded[-1].get("d")) == (0, 240, "M236 0H240V100H236")
