"""Benchmarks and betas in the store, and series that an earlier release stored."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fin_monitor.api.backtest_inputs import load_jobs
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars, Returns
from fin_monitor.engine.backtest import run_backtest
from fin_monitor.exceptions import InputError
from fin_monitor.home.monitored import monitored_returns
from fin_monitor.home.said import Said
from fin_monitor.sources.files import ReadOptions
from fin_monitor.store import history, watchlist
from fin_monitor.watchlist import editing
from tests.support import QUICK, QUICK_TOML, day, live_alarms, noise, part, prices, put, quick_scan, write_csv

MARKET = noise(600, seed=1)
INDEX, FUND = prices(MARKET), prices(0.3 * MARKET + noise(600, shift=-1, shift_from=480) / 3)


def stored(home, symbol):
    with home.database.reading() as connection:
        series = watchlist.find(connection, symbol)
        return series, history.load_returns(connection, series.id)


def data_news(result):
    return [item.text for item in result.news if item.kind == "data" and "days ago" not in item.text]


def test_scans_equal_the_backtest_with_a_fitted_beta(home):
    since = day(FUND, 300)
    put(home, M=part(INDEX, stop=301), F=part(FUND, stop=301))
    editing.add(home, ["F"], Said(benchmark="M", beta="fit"))
    editing.remove(home, ["M"], purge=False)
    quick_scan(home, since)
    for stop in (302, 450, 520, 601):
        put(home, F=part(FUND, stop=stop))
        put(home, M=part(INDEX, stop=stop))
        series = stored(home, "F")[0]
        assert (series.restated_from, series.last_scored) == (None, day(FUND, stop - 1))
        quick_scan(home, since)
    ((subject, _),), _ = load_jobs(home, ["F"], ReadOptions(), Said(benchmark="M", beta="fit"), print)
    assert live_alarms(home)
    assert live_alarms(home) == list(run_backtest(subject, Settings(**QUICK), since).alarms)


def test_another_beta_ends_the_era_but_saying_1_aloud_does_not(home):
    put(home, M=INDEX, F=FUND, benchmark="M")
    quick_scan(home, day(FUND, 300))
    assert "--beta fit" in stored(home, "F")[0].matching
    editing.add(home, ["F"], Said(beta=1.0))
    series, one_for_one = stored(home, "F")
    assert (series.since, series.restated_from, "--beta" in series.matching) == (day(FUND, 300), None, False)
    editing.add(home, ["F"], Said(beta=0.3))
    series, returns = stored(home, "F")
    assert series.since > day(FUND, -1)
    assert returns.values == pytest.approx(np.diff(np.log(FUND.values)) - 0.3 * MARKET)
    with home.database.reading() as connection:
        earlier = monitored_returns(connection, series, series.benchmark_id, None)
    assert earlier.values == pytest.approx(one_for_one.values)


def test_a_number_does_not_pass_to_another_benchmark_and_needs_one(home):
    put(home, M=INDEX, N=prices(noise(600, seed=2)), F=FUND)
    with pytest.raises(InputError, match="give --benchmark"):
        editing.add(home, ["F"], Said(beta=0.3))
    editing.add(home, ["F"], Said(benchmark="M", beta=0.3))
    editing.add(home, ["F"], Said(benchmark="N"))
    assert stored(home, "F")[0].beta is None


def test_the_last_scored_date_waits_for_the_benchmark_and_for_a_move(home):
    frozen = replace(FUND, values=FUND.values[np.minimum(np.arange(601), 500)])
    put(home, M=part(INDEX, stop=400), F=FUND, benchmark="M")
    put(home, FROZEN=frozen, NEW=part(FUND, stop=1))
    assert [stored(home, name)[0].last_scored for name in ("F", "FROZEN", "NEW")] == [
        day(FUND, 399),
        day(FUND, 500),
        None,
    ]


def test_returns_that_follow_earlier_rules_are_restated_once_and_the_user_is_told(home):
    put(home, M=INDEX, F=FUND, SAME=FUND, benchmark="M")
    series, right = stored(home, "F")
    wrong = Returns(
        right.dates, np.where(np.arange(600) >= 350, np.abs(right.values), right.values), right.status
    )
    with home.run("test") as writer, writer.connection.begin():
        history.save_returns(writer.connection, series.id, wrong, right)
    quick_scan(home, day(FUND, 300))
    with home.run("test") as writer, writer.connection.begin():
        watchlist.change_many(
            writer.connection, [row.id for row in watchlist.everything(writer.connection)], derivation=1
        )
    result = quick_scan(home)
    (told,) = (text for text in data_news(result) if "restated" in text)
    assert told.startswith("F: ")
    assert "superseded" in [item.kind for item in result.news]
    alarms = {name: [one.date for one in live_alarms(home) if one.symbol == name] for name in ("F", "SAME")}
    assert alarms["F"] == alarms["SAME"]
    assert not quick_scan(home).news


def test_a_benchmark_that_turns_out_to_share_no_period_is_news_once(home):
    put(home, F=part(FUND, stop=300), benchmark="M")
    for stop, count in (500, 1), (600, 0):
        put(home, M=part(INDEX, 400, stop))
        assert sum("No period is shared" in text for text in data_news(quick_scan(home))) == count


def test_profits_are_stored_as_money_and_take_no_benchmark(home):
    profits = Bars(FUND.dates[1:], (1e5 * noise(600)).round(2), "pnl")
    put(home, M=INDEX, F=FUND, benchmark="M")
    put(home, BOOK=part(profits, stop=400))
    quick_scan(home)
    put(home, BOOK=part(profits, 390))
    returns = stored(home, "BOOK")[1]
    assert (returns.unit, list(returns.values)) == ("money", list(profits.values))
    for change in (
        lambda: editing.add(home, ["BOOK"], Said(benchmark="M")),
        lambda: editing.add(home, ["F", "SPY"], Said(benchmark="BOOK")),
        lambda: put(home, replace=True, F=profits),
        lambda: put(home, replace=True, M=profits),
    ):
        with pytest.raises(InputError, match="in money"):
            change()


def test_the_commands_say_how_periods_were_matched_and_ask_where_they_cannot_tell(cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)
    index = write_csv(tmp_path / "index.csv", INDEX)
    sundays = pd.date_range("2015-01-04", periods=115, freq="W").to_numpy("datetime64[D]")
    fund = write_csv(tmp_path / "fund.csv", Bars(sundays, prices(noise(114, seed=5)).values))
    cli("import", index)
    assert "--dating start" in cli("import", fund, "--benchmark", "index", status=2).err
    assert "--dating start" in cli("backtest", fund, "--benchmark", index, status=2).err
    options = "--benchmark", "index", "--dating", "end", "--beta", "fit"
    assert "fund vs index: Matched week by week" in cli("import", fund, *options).out
    assert "the week that ends then" in cli("backtest", "fund", "--no-report").err
    assert "same returns" in cli("backtest", index, "--benchmark", "index.csv", status=2).err
