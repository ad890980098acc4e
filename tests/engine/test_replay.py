from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.readings import take_reading
from fin_monitor.exceptions import InputError
from fin_monitor.question import Facts
from fin_monitor.record import Record
from tests.support import QUICK, noise, observations

seeds = st.integers(0, 10_000)


def backtest(values, since=None, inject=(), **options):
    history = values if isinstance(values, Record) else observations(values)
    return run_backtest(Subject("X", history), Settings(**QUICK | options), since, inject)


@settings(max_examples=12)
@given(seeds, st.integers(260, 800), st.booleans())
def test_changing_later_data_never_changes_an_earlier_alarm(seed, cut, cusum):
    values = noise(850, seed)
    changed = np.concatenate((values[:cut], noise(300, seed + 1, shift=1.0)))
    last = observations(values).day(cut - 1)

    def until_the_cut(result):
        return [replace(alarm, end_date=None) for alarm in result.alarms if alarm.date <= last]

    assert until_the_cut(backtest(values, cusum=cusum)) == until_the_cut(backtest(changed, cusum=cusum))


@settings(max_examples=8)
@given(seeds)
def test_refits_come_yearly_and_never_inside_an_episode(seed):
    result = backtest(noise(1500, seed))
    history = result.subject.history
    assert len(result.designs) > 1
    for design, following in zip(result.designs, result.designs[1:], strict=False):
        end = following.baseline_end
        assert not any(alarm.date <= end < (alarm.end_date or history.day(-1)) for alarm in result.alarms)
        age = history.count_through(end) - history.count_through(design.baseline_end)
        assert age == design.year or (
            age > design.year and end in [alarm.end_date for alarm in result.alarms]
        )


def test_a_lasting_shift_is_one_alarm_with_its_date_and_size():
    errors, covered, repeats = [], 0, 0
    for seed in range(20):
        result = backtest(noise(1500, seed, shift=-0.7, shift_from=1300), baseline=1260, window=40, k=2.7)
        change = result.subject.history.day(1300)
        after = [alarm for alarm in result.alarms if alarm.date >= change and alarm.direction == "down"]
        # Even after the shift a count may, rarely, return to its centre line; only that allows another alarm.
        assert all(first.end_date < second.date for first, second in pairwise(after))
        repeats, after = repeats + len(after[1:]), after[:1]
        errors += [abs((alarm.change_date - change).days) for alarm in after]
        covered += sum(alarm.shift_low <= -0.007 * 261 <= alarm.shift_high for alarm in after)
    # Only a false alarm in the 40 observations before the change (2% a series) can hide it.
    assert len(errors) >= 18
    # At p = 0.24 the date's typical error is 1/(4·0.26²) ≈ 4 observations; the alarm comes some 45 later.
    assert np.median(errors) < 21
    assert covered >= 15
    # A count of 40 at p = 0.24 reaches 20 once in 3,000 observations, and 20 × 160 are watched.
    assert repeats <= 4


def test_a_sharp_change_is_dated_closely_even_by_a_long_window():
    errors = []
    for seed in range(20):
        result = backtest(noise(1400, seed, shift=-2, shift_from=1300), baseline=1260, window=150, k=2.5)
        errors.append(abs(result.subject.history.count_before(result.alarms[-1].change_date) - 1300))
    # With 98% of signs down, the date is off by about the run of falls that chance puts before the change.
    assert np.median(errors) <= 4


def test_one_event_seen_by_several_charts_is_one_alarm_naming_the_first():
    values = noise(1500, 1, shift=3.0, shift_from=1270)
    (alarm,) = backtest(values, arl0=1500, baseline=1260, cusum=True, shifts=(0.25, 1.0)).alarms
    assert alarm.chart.startswith("CUSUM")
    assert alarm.end_date is None
    assert observations(values).count_through(alarm.date) - 1270 <= 5


def test_one_sided_monitoring_ignores_the_other_side():
    rising = noise(900, 2, shift=1.0, shift_from=600)
    assert "up" in {alarm.direction for alarm in backtest(rising).alarms}
    assert {alarm.direction for alarm in backtest(rising, direction="down").alarms} <= {"down"}


def test_a_zero_centre_sees_a_steady_drift_that_the_median_takes_as_normal():
    drifting = noise(300, 3, shift=0.8)
    assert [alarm.direction for alarm in backtest(drifting, centre="zero", arl0=2000).alarms] == ["up"]
    assert backtest(drifting, arl0=2000).alarms == ()


def test_a_monthly_series_has_a_year_of_twelve():
    months = np.arange("1990-01", "2010-01", dtype="datetime64[M]").astype("datetime64[D]")
    result = backtest(Record.plain(months, noise(len(months))), baseline=1260)
    assert result.observations == len(months) - 36
    assert {design.year for design in result.designs} == {12}


def test_too_short_a_history_says_how_many_more_it_needs():
    with pytest.raises(InputError, match="at least 51 more"):
        backtest(noise(200))


def test_planted_shifts_are_found_sooner_the_larger_they_are():
    result = backtest(noise(700, 4), inject=(0.3, -2.0), arl0=200)
    small, large = result.injections
    # A shift that comes during an episode of its own direction is planted too, and raises no new alarm.
    assert 60 - large.in_episode <= len(large.detected) < 60
    assert large.delay_quantile(0.5) < small.delay_quantile(0.5)
    assert len(large.dates) == 60
    downs = [alarm.date for alarm in result.alarms if alarm.direction == "down"]
    followed = [any(0 <= np.busday_count(day, down) < large.horizon for down in downs) for day in large.dates]
    assert large.anyway == sum(followed)


def test_what_followed_an_alarm_is_the_sum_of_the_next_returns():
    values = noise(700, 5)
    result = backtest(values)
    first = result.alarms[0]
    series, day = pd.Series(values, result.subject.history.dates), pd.Timestamp(first.date)
    assert result.followed(first)[1] == pytest.approx(
        series[day : day + pd.DateOffset(months=1)].iloc[1:].sum()
    )
    assert result.followed(replace(first, date=result.subject.history.day(-5)))[1] is None


@settings(max_examples=25)
@given(seeds)
def test_the_moves_to_an_alarm_are_exactly_enough(seed):
    design = backtest(noise(251)).designs[0]
    values, rule = noise(300, seed), design.counts[0]
    reading = take_reading(Facts(design, observations(values), [], *[None] * 5))

    def outside_after(moves, step):
        count = np.sum(np.append(values, [step] * moves)[-rule.window :] > design.levels.centre)
        return count > rule.upper if step > 0 else count < rule.lower

    step = 1.0 if reading.towards == "up" else -1.0
    assert outside_after(reading.moves_to_alarm, step)
    if rule.lower <= reading.count <= rule.upper:
        assert not any(
            outside_after(moves, side) for moves in range(reading.moves_to_alarm) for side in (1, -1)
        )
