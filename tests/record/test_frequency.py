"""Series that change how often they are valued, and rows for a period in progress."""

import numpy as np
import pandas as pd
import pytest

from fin_monitor import InputError, Monitor, Settings, backtest
from fin_monitor.data import Bars
from fin_monitor.review.status import load_overview
from tests.record.statements import figures, level, month_ends, of_verdict, walk
from tests.sources.series import joined

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")
CHANGE, SINCE = "2019-01-01", "2018-01-01"


def changing(seed, to, mean=0.0006, later=None):
    returns = walk(seed, mean, start="2010-01-01", end="2021-12-31")
    returns[CHANGE:] += 0 if later is None else later - mean
    values = level(returns)
    early, late = values[:"2018-12-31"], values[CHANGE:]
    return pd.concat([month_ends(early), late] if to == "day" else [early, month_ends(late)])


@pytest.mark.parametrize("to", ["day", "month"])
def test_a_change_of_frequency_raises_no_alarm_of_its_own_and_is_followed(to):
    promise = Settings(target="16%", losses=True, model="independent")
    results = [backtest(changing(seed, to), promise, since=SINCE) for seed in range(6)]
    # Some 0.1 are expected in these half-years together, so two would come once in 200 times.
    assert sum(CHANGE < str(alarm.date) < "2019-07" for one in results for alarm in one.alarms) <= 1
    for seed, result in enumerate(results):
        assert of_verdict(result.target.as_json()) == pytest.approx(figures(changing(seed, to), SINCE))
        assert (result.designs[0].period != to, result.designs[-1].period) == (True, to)
        assert len(result.designs) <= 6


@pytest.mark.parametrize("to", ["day", "month"])
@pytest.mark.parametrize(
    "question", [{"target": "16%"}, {"false_alarms_per_year": 0.1, "losses": True}], ids=str
)
def test_a_fall_after_the_change_is_found_by_scans_as_by_a_backtest(tmp_path, to, question):
    values = changing(1, to, later=-0.002)
    result = backtest(values, Settings(model="independent", **question), since=SINCE)
    assert any(CHANGE < str(alarm.date) < "2020" and alarm.direction == "down" for alarm in result.alarms)
    result.to_html()
    monitor = Monitor(tmp_path)
    monitor.import_data(values, symbol="A", model="independent", **question)
    for day in [*pd.date_range("2018-12-15", "2020-03-01", freq="17D"), values.index[-1]]:
        assert not monitor.scan(since=SINCE, as_of=day, report=False, jobs=1).failures
    assert list(monitor.alarms()["date"].dt.date) == [alarm.date for alarm in result.alarms]
    assert len(monitor.export("designs")) == len(result.designs)
    monitor.report(as_of="2019-06-14")


def test_a_target_in_months_stays_one_when_the_prices_come_daily():
    result = backtest(changing(2, "day"), Settings(arl0=84, baseline=60), since=SINCE)
    assert {design.period for design in result.designs} == {"month"}
    assert result.observations == pytest.approx(48, abs=1)


def test_too_short_a_past_for_the_longer_periods_is_not_called_quiet(tmp_path):
    values, monitor = changing(3, "month")["2017-09-01":"2019-08-31"], Monitor(tmp_path)
    monitor.import_data(values, symbol="A", model="independent")
    monitor.scan(since="2018-11-01", as_of="2019-08-31", report=False)
    (row,) = load_overview(monitor._home, today=values.index[-1].date()).series
    assert row.condition == "stale"
    assert "are not watched" in row.stale


def rows(dates, values, kind="returns"):
    return Bars(np.array(dates, "M8[D]"), np.array(values, float), kind)


ENDS = ["2023-09-30", "2023-10-31", "2023-11-30", "2023-12-31", "2024-01-31"]
RETURNS = [0.011, 0.022, 0.033, 0.044, 0.055]


@pytest.mark.parametrize("to_date", ["2024-02-02", "2024-02-15", "2024-02-28"])
@pytest.mark.parametrize("overlap", [0, 1, 5])
def test_a_months_final_row_replaces_its_row_to_date_in_either_order(to_date, overlap):
    early = rows([*ENDS, to_date], [*RETURNS, 0.01])
    late = rows([*ENDS[5 - overlap :], "2024-02-29"], [*RETURNS[5 - overlap :], 0.03])
    merged = joined(early, late)
    assert (merged.bars.values.tolist(), str(merged.replaced)) == ([*RETURNS, 0.03], to_date)
    assert joined(merged.bars, early).bars.values.tolist() == [*RETURNS, 0.03]


@pytest.mark.parametrize(
    ("stored", "new"),
    [([], ["2024-02-02"]), (["2024-02-15"], ["2024-02-16", "2024-02-19"]), (["2024-02-15"], ["2024-03-31"])],
)
def test_rows_that_cover_other_days_all_stay(stored, new):
    merged = joined(rows(ENDS + stored, RETURNS + [0.01] * len(stored)), rows(new, [0.02] * len(new)))
    assert len(merged.bars) == 5 + len(stored) + len(new)


def test_a_lone_row_that_may_be_a_day_or_the_month_to_date_is_asked_about():
    with pytest.raises(InputError, match="Export the rows from 2024-01-31 on"):
        joined(rows([*ENDS, "2024-02-01"], [*RETURNS, 0.01]), rows(["2024-02-02"], [0.02]))


def test_a_month_counts_once_through_nightly_imports(tmp_path):
    values, monitor = level(walk(4, start="2015-01-01")), Monitor(tmp_path)
    for day in "2023-11-15", "2023-11-22", "2023-11-30", "2023-12-15", "2023-12-29":
        export = month_ends(values[:day]).pct_change().dropna()
        monitor.import_data(export, symbol="A", kind="returns", target="5%")
        monitor.scan(since=SINCE, as_of=day, report=False)
        (row,) = load_overview(
            monitor._home,
        ).series
        assert of_verdict(row.answer.verdict.as_json()) == pytest.approx(
            figures(month_ends(values[:day]), SINCE)
        )
