"""The simulated procedure against a slow version of it, and against the engine."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor.calibration.baselines import Refits
from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.paths import Path
from fin_monitor.calibration.performance import InControl, first_alarm
from fin_monitor.calibration.runs import Runs
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import DOWN, SIDES, UP, Levels
from fin_monitor.charts.cusum import CLIP, CusumChart
from fin_monitor.charts.episodes import OPENS
from fin_monitor.charts.losses import LossChart
from fin_monitor.charts.rungs import Limits
from fin_monitor.charts.volatility import Volatility
from fin_monitor.engine.replay import replay
from fin_monitor.record import Record
from tests.charts import naive
from tests.support import noise

seeds = st.integers(0, 10_000)
COUNT, CUSUM = CountChart.on(Limits.of(20, 1.9), 0.25), CusumChart(reference=0.5, threshold=4.0)
LOSSES = LossChart.on(Limits(15, 2.0, 0.95, "down", 13, 15))
LARGE_LOSS = 0.05


def alarms_of(events, run):
    chosen = (events.what == OPENS) & (events.run == run)
    return sorted(zip(events.position[chosen], events.side[chosen], events.chart[chosen], strict=True))


def plain_path(values):
    return Path(values, (100 * values).astype(np.float32))


@settings(max_examples=4)
@given(seeds, st.sampled_from([0.0, 2.5, -2.5]))
def test_the_simulated_procedure_raises_the_alarms_of_the_real_engine(seed, shift):
    size, charts = 1010, (COUNT,)
    history = Record.plain(np.datetime64("2000-01-01") + np.arange(3300), noise(3300, seed, shift, 1500))
    result = replay(
        "X",
        history,
        size,
        make_design=lambda past, baseline, settings, _: replace(calibrate(baseline, settings), charts=charts),
        changes={size: (Settings(window=20, k=1.9, baseline=size, model="independent"), "first")},
    )
    refits = Refits(size, 365, large_loss=LARGE_LOSS, shortest=250)
    events = Runs(charts, refits, plain_path(history.values), np.array([size])).advance(np.array([3300]))
    assert {(history.day(t), SIDES[side], charts[chart].name) for t, side, chart in alarms_of(events, 0)} == {
        (alarm.date, alarm.direction, alarm.chart) for alarm in result.alarms
    }
    assert ("lasted" in [alarm.ending for alarm in result.alarms]) == bool(shift)


def following(variance, value):
    return 0.1 + (0.2 if value < 0 else 0.1) * value**2 + 0.75 * variance


def gjr_path(seed):
    innovations, values, variance = (
        np.random.default_rng(seed).standard_normal(700).astype(np.float32),
        [],
        1.0,
    )
    for z in innovations.tolist():
        values.append(z * variance**0.5)
        variance = following(variance, values[-1])
    return Path(np.array(values), innovations, Volatility(0.1, 0.1, 0.1, 0.75))


def slow_alarms(values, start, stop, of_losses):
    """COUNT and CUSUM, or LOSSES, with a baseline of 101 and a year of 40. The scores' levels are known."""
    scores, variance = [], 1.0
    for value in values:
        scores.append((min(max(value / variance**0.5, -CLIP), CLIP) - 0.02) / 0.9)
        variance = following(variance, value)
    episodes = naive.Episodes(
        *([(np.inf, 2 - 1)], ["losses"]) if of_losses else ([(4, 4), (4.0, 4.0)], ["shift"] * 2)
    )
    sums, year_ends, normal_from = [naive.Sum(0.5, 4.0) for _ in SIDES], start, 0
    for t in range(start, stop):
        if episodes.refit_is_due(t, year_ends, 80):
            if episodes.shift_alarms():
                normal_from, sums = min(episodes.shift_alarms()) + 1, [naive.Sum(0.5, 4.0) for _ in SIDES]
                episodes.opened, episodes.peaks = {}, {}
            baseline, year_ends = values[max(t - 101, min(normal_from, t - 90)) : t], t + 40
            rank = round(0.1 * (len(baseline) - 1)) / 2
            centre, large = np.quantile(baseline, [0.5, rank / (len(baseline) - 1)])
        above, losses = naive.count_above(values, t, 20, centre), sum(values[t - 14 : t + 1] < min(large, 0))
        cusums = sums[UP].add(scores[t]), sums[DOWN].add(-scores[t])
        episodes.see(t, [(0, losses - 1)] if of_losses else [(above - 10, 10 - above), cusums])
    return sorted((t, side, chart) for t, what, side, chart, _ in episodes.events if what == "opens")


@settings(max_examples=20)
@given(
    seeds, st.sampled_from([(0, 1), (0.7, 1), (-3, 1), (0.3, 2)]), st.sampled_from([3, 40, 64]), st.booleans()
)
def test_changed_runs_filter_refit_and_restart_as_the_slow_version_does(seed, change, steps, of_losses):
    path, starts, (move, scale) = gjr_path(seed), np.array([101, 250, 400]), change
    refits = Refits(101, 40, known=Levels(0.0, 0.02, 0.9, 0.0), large_loss=LARGE_LOSS, shortest=90)
    runs = Runs((LOSSES,) if of_losses else (COUNT, CUSUM), refits, path, starts)
    before = runs.advance(starts + 25, steps=steps)
    runs.change(move, scale)
    delays = runs.copies(np.arange(3)).delays(100, DOWN)
    after = runs.advance(starts + 300, steps=steps)
    for run, start in enumerate(starts):
        values = np.where(np.arange(700) >= start + 25, path.values * scale + move, path.values)
        expected = slow_alarms(values, start, start + 300, of_losses)
        assert alarms_of(before, run) + alarms_of(after, run) == expected
        falls = [t + 1 - (start + 25) for t, side, _ in expected if side == DOWN and t >= start + 25]
        assert delays[run] == min([*falls, 101])


def test_runs_from_a_cold_start_give_the_first_early_and_steady_alarms():
    values, refits = noise(12_000), Refits(100, 50, weight=0.0)
    found, ages = InControl((COUNT,), refits, plain_path(values), 50), []
    excess = np.convolve(values > 0, np.ones(20))[: len(values)] - 10
    for start in found.starts:
        episodes, t = naive.Episodes([(4, 4)], ["shift"]), start
        while t < len(values) and (t < start + 150 or not episodes.events):
            episodes.see(t, [(excess[t], -excess[t])])
            t += 1
        ages.append(np.array([at + 1 - start for at, what, *_ in episodes.events if what == "opens"]))
    assert (found.warm_up, found.span) == (100, 50)

    def mean_count(low, high):
        return np.mean([np.sum((low < one) & (one <= high)) for one in ages])

    def batch_mean(figures):
        return np.mean([batch.mean() for batch in np.array_split(np.array(figures), 48)])

    for span, alarms in found.early_alarms():
        assert alarms == pytest.approx(mean_count(0, span), abs=1e-5)
    assert len(found.early_alarms()) == 6
    assert found.chance_within(60) == np.mean([one[0] <= 60 for one in ages])
    assert found.rate().value == pytest.approx(
        batch_mean([np.sum((one > 100) & (one <= 150)) for one in ages]) / 50
    )
    alone = first_alarm((COUNT,), refits, plain_path(values), 50)
    for estimate in found.first_alarm(), alone:
        assert estimate.value == pytest.approx(np.mean([one[0] for one in ages]), abs=3 * estimate.se)
