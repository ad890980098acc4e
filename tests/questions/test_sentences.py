"""No sentence about a real series contradicts its own figures, its kind, or the prices."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch.data import frenchdata, nasdaq, sp500, wti

from fin_monitor import Settings, backtest
from fin_monitor.engine.alarm import course_of
from fin_monitor.questions.promise.judging import judge

FACTORS = (
    frenchdata.load().pipe(lambda f: f.set_axis(pd.date_range("1926-07-31", periods=len(f), freq="ME"))) / 100
)
VALUES = {
    "SP500": sp500.load()["Adj Close"],
    "NASDAQ": nasdaq.load()["Adj Close"],
    "WTI": wti.load()["DCOILWTICO"].dropna().loc["1998":],
    **{name: (1 + FACTORS[name].loc["1975":]).cumprod() for name in ("Mkt-RF", "SMB", "HML")},
}
# Frequent alarms, and no model to fit.
QUICK = {"model": "independent", "arl0": 150}
ASKED = {
    "shifts": Settings(losses=True, cusum=True, max_drawdown=0.2, **QUICK),
    "return": Settings(target=0.09, **QUICK),
    "ratio": Settings(target_sharpe=0.9, **QUICK),
}
NUMBER = r"([-+]?[\d,.]+)"


@cache
def replayed(name, asked):
    values = VALUES[name]
    # Monthly designs with so many charts are slow.
    values = values.loc["1993":"2010"] if asked == "shifts" and len(values) < 1000 else values
    return backtest(values.rename(name), ASKED[asked], since=values.index[300 if len(values) > 1000 else 60])


def number(text):
    return float(text.replace(",", "").rstrip("."))


def move_in(text):
    found = re.search(rf"(up|down) {NUMBER}%", text)
    return number(found[2]) * (1 if found[1] == "up" else -1) if found else 0.0


def shown_as(per_cent):
    """Rounded as a reader sees it."""
    return pytest.approx(per_cent, abs=0.51 if abs(per_cent) >= 9.9 else 0.051)


def between(values, first, last):
    return 100 * (values[str(last)] / values[values.index < str(first)].iloc[-1] - 1)


def check_against(text, *, is_short):
    """Where it names a promise or a usual pace, the two figures lie on the side that is claimed."""
    if found := re.search(rf"a ratio of {NUMBER} against {NUMBER}", text):
        assert number(found[1]) <= number(found[2]) or not is_short, text
    elif found := re.search(rf"against {NUMBER}% (a year)?", text):
        own = number(re.search(rf"\({NUMBER}% a year", text)[1]) if found[2] else move_in(text)
        assert (own < number(found[1])) == is_short, text


def check_count(text, alarm):
    above, window = map(int, re.search(r"(\d+) of (\d+)", text).groups())
    assert (above, window) == (alarm.count, alarm.window)
    assert above < alarm.lower if alarm.direction == "down" else above > alarm.upper
    assert ("yet" in text) == ((move_in(text) > 0) == (alarm.direction == "down")) or not move_in(text), text


@pytest.mark.parametrize("asked", ASKED)
@pytest.mark.parametrize("name", VALUES)
def test_every_alarm_leads_with_a_fact_that_fits_its_kind(name, asked):
    result, values = replayed(name, asked), VALUES[name]
    assert result.alarms
    for alarm in result.alarms:
        fact, total = alarm.fact, between(values, alarm.change_date, alarm.date)
        if not result.doubts:
            assert 100 * alarm.return_since_change == pytest.approx(total)
        assert "CUSUM" not in str(alarm)
        if found := re.search(r"^(\d+) .* about ([\d.]+) \w+ usual and the limit is (\d+)", alarm.evidence):
            count, usual, limit = map(number, found.groups())
            assert usual <= limit < count or count < limit <= usual, alarm.evidence
        if found := re.search(rf"is {NUMBER}(?:%| times).* the limit is {NUMBER}", alarm.evidence):
            assert number(found[1]) > number(found[2]), alarm.evidence
        if alarm.kind == "shift" and alarm.by_count:
            check_count(fact, alarm)
        elif alarm.kind == "shift":
            assert move_in(fact) == shown_as(100 * alarm.return_since_change)
            check_against(fact, is_short=alarm.direction == "down")
            assert "usual" in fact or (move_in(fact) > 0) == (alarm.direction == "up"), fact
        elif alarm.kind == "shortfall":
            assert "promised" in fact
            assert move_in(fact) == shown_as(100 * alarm.return_since_change)
            check_against(fact, is_short=True)
        else:
            assert move_in(fact) < 0 or "made good" in fact, fact


@pytest.mark.parametrize("name", ["SP500", "NASDAQ", "Mkt-RF", "HML"])
def test_an_open_episode_is_told_up_to_the_day_with_the_prices_own_figures(name):
    result, values = replayed(name, "shifts"), VALUES[name]
    history = result.subject.history
    for alarm in result.alarms:
        day = alarm.end_date or history.day(-1)
        design = next(one for one in reversed(result.designs) if one.baseline_end < day)
        course = course_of(alarm, history.through(day), design)
        assert move_in(course.text) == shown_as(between(values, course.first, day)), course
        if found := re.search(r"at its worst (.*) on (\S+)", course.text):
            assert move_in(found[1]) == shown_as(between(values, course.first, found[2]))
            assert move_in(found[1]) < move_in(course.text)


@pytest.mark.parametrize("asked", ["return", "ratio"])
@pytest.mark.parametrize("name", VALUES)
def test_each_verdicts_word_fits_both_the_whole_record_and_the_recent_stretch(name, asked):
    result, words = replayed(name, asked), set()
    history = result.subject.history
    for day in history.after(result.since).dates[:: 40 if len(history) > 1000 else 3].tolist():
        design = next(one for one in reversed(result.designs) if one.baseline_end < day)
        alarm = next((one for one in reversed(result.alarms) if one.date <= day), None)
        is_open = alarm is not None and (alarm.end_date is None or alarm.end_date > day)
        verdict = judge(design, history.through(day), design.promise.after, in_episode=is_open, alarm=alarm)
        said = " ".join(verdict.sentences())
        realised, promised = (verdict.realised, 0.09) if asked == "return" else (verdict.realised_sharpe, 0.9)
        words.add(verdict.words)
        assert not ("too small" in said and "found within" in said)
        assert not (alarm and "within chance" in verdict.words)
        if verdict.verdict in ("on-track", "behind") and realised is not None:
            assert (realised >= promised) == (verdict.verdict == "on-track"), said
        if verdict.words == "shortfall":
            assert realised is None or realised < promised, said
        if verdict.words == "shortfall, of late":
            check_against(verdict.recent or said, is_short=True)
        if verdict.recovering and verdict.recent:
            check_against(verdict.recent, is_short=False)
        if verdict.is_failure and asked == "return":
            since = history.through(day).after(alarm.date)
            is_ahead = since.years >= 0.25 and np.log1p(since.total) >= np.log(1.09) * since.years
            assert not (is_ahead and history.through(day).after(verdict.since).drawdown() == 0), said
    assert len(words) > 2
