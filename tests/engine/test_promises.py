"""Series that are held to a promise."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.replay import designer, replay
from fin_monitor.exceptions import InputError
from fin_monitor.questions.promise.judging import judge
from fin_monitor.record import Record
from tests.support import noise, observations

SIGMA = 0.03


def months(values, unit="log"):
    return Record.plain(np.arange("2000-01", len(values), dtype="M8[M]").astype("M8[D]"), values, unit)


def exactly(count, a_year, seed=0):
    """Monthly log returns whose σ and yearly return are just these."""
    values = noise(count, seed)
    return SIGMA * (values - values.mean()) / values.std(ddof=1) + math.log1p(a_year) / 12


def backtest(history, start=36, **options):
    return run_backtest(Subject("X", history), Settings(model="independent", **options), history.day(start))


@pytest.fixture(scope="module")
def design():
    return backtest(months(exactly(37, 0.1)), target="10%").designs[0]


def verdict(design, values, in_episode=False, has_alarmed=False):
    history = months(np.concatenate((exactly(36, 0.1), values)))
    alarm = SimpleNamespace(date=history.day(-1), change_date=history.day(-6)) if has_alarmed else None
    return judge(design, history, design.promise.after, in_episode=in_episode, alarm=alarm)


@pytest.mark.parametrize("promise", [{"target": "baseline"}, {"target_sharpe": 1.5}], ids=str)
def test_refits_never_take_a_decay_as_the_new_promise(promise):
    history = months(np.concatenate((exactly(36, 0.17), 1.5 * exactly(60, -0.15, 1))))
    result = backtest(history, baseline=36, **promise)
    first, last = result.designs[0], result.designs[-1]
    assert len(result.designs) == 5
    assert {design.promise for design in result.designs} == {first.promise}
    assert last.normal_mean == pytest.approx(first.normal_mean, rel=0.01)
    assert last.sigma > 1.2 * first.sigma
    assert {(alarm.kind, alarm.direction, alarm.ending) for alarm in result.alarms} == {
        ("shortfall", "down", None)
    }
    assert result.state.is_open("shortfall", "down")
    assert (result.target.verdict, result.target.observations) == ("shortfall", 60)


def test_calibrate_and_a_respelt_target_keep_the_promise_and_a_new_target_starts_afresh():
    history, old = months(np.concatenate((exactly(36, 0.1), exactly(11, -0.6, 1)))), Settings(target="10%")
    changes = {
        36: (old, "first"),
        44: (old, "forced"),
        45: (replace(old, target=0.1), "settings"),
        46: (replace(old, target="5%"), "settings"),
    }
    result = replay("X", history, 36, make_design=designer(), changes=changes)
    promises = [period.design.promise for period in result.periods]
    assert promises[0] == promises[1] == promises[2]
    assert (promises[3].promised, promises[3].after) == (0.05, history.day(45))
    assert [(alarm.end_date, alarm.ending) for alarm in result.alarms] == [(history.day(45), "settings")]
    assert result.state.monitored == 1


@pytest.mark.parametrize(("make", "least"), [(months, 12), (observations, 60)])
def test_a_young_fund_is_watched_after_12_months_or_60_days(make, least):
    settings, history = Settings(target="10%"), make(noise(least + 2))
    result = run_backtest(Subject("X", history), settings)
    assert (result.observations, result.designs[0].baseline_size, result.warnings) == (2, least, ())
    assert result.target.verdict == "too-early"
    with pytest.raises(InputError, match="at least 1 more"):
        run_backtest(Subject("X", history[:least]), settings)


def test_profit_and_loss_is_judged_in_money_whatever_its_scale():
    values = np.concatenate((exactly(36, 0.1), exactly(12, -0.5, 1)))
    small, large = (backtest(months(scale * values, "money"), target=scale / 10) for scale in (1e3, 1e7))
    (alarm,) = large.alarms
    assert [one.date for one in small.alarms] == [alarm.date]
    end = large.subject.history.count_through(alarm.date)
    assert alarm.return_since_change == pytest.approx(
        1e7 * values[end - alarm.observations_since_change : end].sum()
    )
    assert (large.target.promised, large.target.total) == pytest.approx((1e6, 1e7 * values[36:].sum()))
    assert "%" not in alarm.fact
    assert large.target.sentences()[0].startswith("Promised +1,000,000 a year")


def test_simple_and_log_returns_give_the_same_alarm_and_record():
    values = np.concatenate((exactly(36, 0.1), exactly(12, -0.5, 1)))
    logs, simple = (
        backtest(one, target="10%") for one in (months(values), months(np.expm1(values), "simple"))
    )
    assert [alarm.date for alarm in logs.alarms] == [alarm.date for alarm in simple.alarms] != []
    assert simple.target.realised == pytest.approx(logs.target.realised) == pytest.approx(-0.5, abs=0.001)
    # Volatility drags by σ²/2. What that leaves out is of the order of σ³.
    assert simple.designs[0].normal_mean == pytest.approx(np.expm1(exactly(36, 0.1)).mean(), abs=SIGMA**3)


def test_a_sharpe_ratio_means_the_same_for_prices_as_for_their_returns():
    values = np.random.default_rng(0).normal(0.001, 0.03, 750)
    histories = observations(values), replace(observations(np.expm1(values)), unit="simple")
    logs, simple = (backtest(one, 500, target_sharpe=1.5).target for one in histories)
    # The two differ in σ by a share of about σ/10 here; the drag of volatility on the ratio is 0.24.
    assert math.log1p(logs.promised) == pytest.approx(math.log1p(simple.promised), rel=0.03)
    assert logs.realised_sharpe == pytest.approx(simple.realised_sharpe, abs=0.03)


@pytest.mark.parametrize(
    ("count", "a_year", "alarms", "word"),
    [
        (3, 0.9, {}, "too-early"),
        (7, 0.05, {}, "too-early"),
        (7, 0.9, {}, "on-track"),
        (60, 0.11, {}, "on-track"),
        (60, 0.09, {}, "behind"),
        (3, -0.5, {"in_episode": True}, "shortfall"),
        (60, -0.05, {"has_alarmed": True}, "shortfall"),
        (60, 0.11, {"has_alarmed": True}, "on-track"),
    ],
)
def test_the_verdict_follows_the_charts_and_then_the_record(design, count, a_year, alarms, word):
    assert verdict(design, exactly(count, a_year), **alarms).verdict == word


def test_a_verdict_gives_the_realised_return_with_students_interval(design):
    values = exactly(48, 0.04)
    found = verdict(design, values)
    # Few returns say little about their dependence, so the baseline's is used.
    ends = np.array(stats.ttest_1samp(values, 0).confidence_interval()) - values.mean()
    interval = np.expm1(12 * (values.mean() + ends * max(design.bet.dependence, 1) ** 0.5))
    assert found.realised == pytest.approx(0.04, abs=1e-4)
    assert (found.low, found.high) == pytest.approx(interval, abs=0.02 * np.ptp(interval) / 2)
    assert found.words == "behind but within chance"
    assert found.sentences()[1].startswith("Delivered: +4% a year over 4 years (95%: ")
    assert verdict(design, values[:0]).delivered == "nothing yet"
    assert "a year" not in verdict(design, values[:5]).delivered


def test_a_promise_too_small_to_judge_says_so_first(design):
    slight = backtest(months(exactly(37, 0.1)), target="1%").target
    assert slight.sentences()[0].startswith("This promise is too small")
    assert slight.years_to_find > verdict(design, exactly(5, 0)).years_to_find
