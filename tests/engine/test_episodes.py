"""How episodes end, and what they may not hide."""

import math
from dataclasses import replace

import numpy as np
import pytest
from arch.data import sp500

from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.design import Strength
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.replay import designer, replay
from fin_monitor.record import Record
from tests.support import noise, observations

START = 1000
# Rare false alarms, so that the planted shift is the only story.
FIXED = Settings(model="independent", baseline=START, window=40, k=3.2)
CUSUMS = Settings(model="independent", baseline=START, cusum=True)
DESIGNS = designer()


def run(values, settings=FIXED, changes=None, make_design=DESIGNS):
    changes = {START: (settings, "first")} | (changes or {})
    return replay("X", observations(values), START, make_design=make_design, changes=changes)


def position(day):
    return int(np.busday_count("2015-01-01", day))


def falls(result, since, kind="shift"):
    return [
        alarm
        for alarm in result.alarms
        if (alarm.kind, alarm.direction) == (kind, "down") and position(alarm.date) >= since
    ]


def steady_then_falling(length):
    """No chart signals on the zigzag, whose mean falls by 2σ at position 1,100."""
    values = noise(length)
    values[START - 150 : 1100] = np.resize([0.005, -0.005], 250)
    values[1100:] -= 0.02
    return values


def test_with_cusums_noise_spends_under_three_tenths_of_its_time_in_episodes():
    first = calibrate(observations(noise(START)), CUSUMS)

    def refitted(past, baseline, *_):
        """Only the levels are refitted: the charts of one baseline of noise suit another."""
        values = baseline.values
        scores = np.clip((values - first.mean) / first.sigma, -2.2, 2.2)
        levels = first.levels._replace(
            centre=np.median(values), score_mean=scores.mean(), score_sd=scores.std()
        )
        return replace(first, levels=levels, baseline_start=baseline.day(0), baseline_end=baseline.day(-1))

    years = 1000
    result, inside = run(noise(START + 261 * years, 1), CUSUMS, make_design=refitted), np.zeros(261 * years)
    for alarm in result.alarms[:-2]:
        inside[position(alarm.date) - START : position(alarm.end_date) - START] = 1
    error = inside.reshape(50, -1).mean(axis=1).std(ddof=1) / math.sqrt(50)
    stated, starts = first.performance, first.performance.steps / 522
    assert inside.mean() < 0.3
    assert stated.time_in_episode == pytest.approx(
        inside.mean(), abs=3 * math.hypot(error, 0.46 / starts**0.5)
    )
    assert len(result.alarms) == pytest.approx(
        stated.false_alarms_per_year * years,
        abs=3 * math.hypot(math.sqrt(len(result.alarms)), stated.false_alarms_se * years),
    )
    assert {alarm.chart for alarm in result.alarms} == {chart.name for chart in first.charts}


def test_a_lasting_shift_is_the_new_normal_after_two_years_and_a_further_one_is_seen():
    values = steady_then_falling(2100)
    values[2000:] -= 0.02
    result = run(values)
    first, second = falls(result, 1100)
    assert (first.ending, position(first.end_date) - position(first.date)) == ("lasted", 2 * 261)
    assert position(result.periods[1].design.baseline_start) == position(first.date) + 1
    assert 2000 <= position(second.date) < 2040


def test_calibrate_ends_the_episode_and_takes_its_baseline_from_after_the_change():
    values = steady_then_falling(1600)
    values[1500:] -= 0.02
    result = run(values, changes={1400: (FIXED, "forced")})
    first, second = falls(result, 1100)
    assert (first.ending, position(first.end_date)) == ("calibrate", 1399)
    assert result.periods[1].design.baseline_start == first.change_date
    assert 1500 <= position(second.date) < 1540


@pytest.mark.parametrize("settings", [FIXED, CUSUMS], ids=["count", "cusums"])
def test_calibrate_soon_after_a_change_does_not_repeat_the_alarm_at_once(settings):
    result = run(steady_then_falling(1400), settings, {1160: (settings, "forced")})
    first, *repeats = falls(result, 1100)
    design = result.periods[1].design
    assert (first.ending, design.baseline_size) == ("calibrate", START)
    assert all(position(alarm.date) >= 1160 + design.counts[0].window for alarm in repeats)


def test_other_settings_end_an_episode_that_they_have_no_chart_for():
    result = run(steady_then_falling(1200), changes={1160: (replace(FIXED, direction="up"), "settings")})
    assert [alarm.ending for alarm in falls(result, 1100)] == ["settings"]


@pytest.mark.parametrize("changed", [False, True], ids=["one design", "other settings in an episode"])
def test_a_day_at_a_time_gives_the_episodes_of_one_pass(changed):
    for seed in range(6):
        values = steady_then_falling(1350)
        values[1120:] = noise(230, seed, shift=-0.3, shift_from=100)
        changes = {1120: (replace(CUSUMS, shifts=(1.0,)), "settings")} if changed else {}
        whole, now, open_by_day = run(values, CUSUMS, changes), run(values[:1120], CUSUMS, changes), []
        for t in range(1120, 1350):
            now = replay(
                "X", observations(values[: t + 1]), t, make_design=DESIGNS, resume=(now.design, now.state)
            )
            open_by_day.append(now.state.is_open("shift", "down"))
        spans = [(position(one.date), position(one.end_date or "2099-01-01")) for one in falls(whole, 0)]
        assert open_by_day == [any(begin <= t < end for begin, end in spans) for t in range(1120, 1350)]


def test_a_run_of_losses_has_its_own_episode_and_hides_no_shift():
    values = steady_then_falling(1200)
    values[1080:1100:2], values[1081:1100:2] = 0.025, -0.025
    result = run(values, Settings(model="independent", baseline=START, losses=True))
    (losses,), (shift,) = falls(result, 0, "losses"), falls(result, 0)
    assert position(losses.date) < 1100 < position(shift.date)
    assert (losses.end_date, shift.end_date) == (None, None)
    assert losses.count == losses.upper + 1
    assert losses.evidence.startswith(f"{losses.count} large losses in the last {losses.window} days")


def test_an_episodes_strength_grows_with_its_height_up_to_what_the_simulation_can_tell():
    values, settings = steady_then_falling(1250), Settings(model="independent", baseline=START)
    whole = run(values, settings)
    design, alarm = whole.design, position(falls(whole, 1100)[0].date)
    before, first, later = (run(values[: alarm + step], settings).state for step in (0, 1, 3))
    assert before.strength(design, "shift", "down") is whole.state.strength(design, "shift", "up") is None
    first, later, last = (state.strength(design, "shift", "down") for state in (first, later, whole.state))
    # Chance takes a chart just past its limit as often as it raises a false alarm.
    figures = design.performance
    assert 1 / first.years == pytest.approx(figures.false_alarms_per_year, abs=figures.false_alarms_se)
    assert first.years < later.years < last.years <= figures.steps / design.per_year
    assert (first.exceeded, last.exceeded) == (False, True)


def test_a_strength_is_said_in_months_or_years():
    said = [str(Strength(*one)) for one in ((0.5, False), (20.3, False), (450.0, True))]
    assert said == ["once in 6 months", "once in 20 years", "rarer than once in 450 years"]


def test_the_sp500_alarms_on_losses_in_the_autumn_of_2008():
    closes = sp500.load()["Adj Close"].loc[:"2008"]
    history = Record.plain(closes.index.to_numpy().astype("M8[D]")[1:], np.diff(np.log(closes.to_numpy())))
    result = run_backtest(Subject("SP500", history), Settings(losses=True), history.day(1260))
    autumn = [alarm for alarm in result.alarms if "2008-09-01" <= str(alarm.date) < "2008-11-01"]
    assert any(alarm.kind == "losses" and alarm.return_since_change < 0 for alarm in autumn)
    assert sum(result.expected_by_kind.values()) == pytest.approx(result.expected_false_alarms)
