import json

import numpy as np
import pandas as pd
import pytest

from fin_monitor import InputError, Settings, backtest
from tests.support import QUICK, QUICK_TOML, noise, prices, write_csv

BARS, INDEX = prices(noise(600, shift=-1, shift_from=500)), prices(noise(600, seed=1))
FUND = pd.Series(BARS.values, pd.DatetimeIndex(BARS.dates), name="fund")
SETTINGS = Settings(**QUICK)


def test_a_series_gives_what_the_command_gives_for_its_file(cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(QUICK_TOML)
    files = write_csv(tmp_path / "fund.csv", BARS), "--benchmark", write_csv(tmp_path / "index.csv", INDEX)
    (printed,) = cli("backtest", *files, "--since", "2016-03-01", "--no-report", "--json").json["series"]
    index = pd.Series(INDEX.values, FUND.index, name="index")
    result = backtest(FUND, SETTINGS, benchmark=index, since="2016-03-01")
    assert printed["alarms"]
    assert json.loads(json.dumps(result.as_json(), default=str)) == printed


@pytest.mark.parametrize(
    "arranged",
    [
        FUND[::-1],
        FUND.tz_localize("Asia/Tokyo"),
        FUND.set_axis(FUND.index.date),
        FUND.to_period("D"),
        FUND.asfreq("D"),
        FUND.astype("Float64"),
    ],
)
def test_the_order_and_the_kind_of_index_make_no_difference(arranged):
    assert backtest(arranged, SETTINGS).alarms == backtest(FUND, SETTINGS).alarms


def test_returns_may_begin_with_the_gap_that_pct_change_leaves():
    assert backtest(FUND.pct_change(), SETTINGS, kind="returns").observations == 350


@pytest.mark.parametrize(
    ("series", "options", "said"),
    [
        (FUND.to_numpy(), {}, "Series or DataFrame"),
        (FUND.reset_index(drop=True), {}, "to_datetime"),
        (pd.concat([FUND, FUND[:1]]), {}, "several values for 2015-01-01"),
        (FUND.map("${}".format), {}, "real numbers"),
        (FUND[:0], {}, "needs at least"),
        (FUND, {"kind": "percent"}, "fractions"),
        (FUND.pct_change(), {}, 'kind="returns"'),
        (FUND.pct_change(), {"kind": "prices"}, 'kind="returns"'),
        (FUND.pct_change().abs(), {}, 'kind="returns"'),
        (FUND.pct_change() + 1, {}, "gross returns"),
        (FUND.pct_change() * 100, {"kind": "returns"}, 'kind="percent-returns"'),
        (FUND, {"kind": "returns"}, 'kind="prices"'),
        (FUND, {"benchmark": FUND.pct_change()}, 'benchmark_kind="returns"'),
        (FUND.pct_change(), {"kind": "returns", "benchmark": FUND}, 'benchmark_kind="prices"'),
        (FUND.diff(), {"kind": "pnl", "benchmark": FUND}, "in money"),
        (FUND, {"benchmark": FUND}, "same returns"),
        (FUND[:300], {"benchmark": FUND[400:]}, "No period is shared"),
        (FUND, {"beta": 0.5}, "give benchmark"),
        (FUND, {"benchmark": FUND, "beta": "auto"}, "fit"),
        (FUND, {"dating": "middle"}, "start"),
        (FUND, {"since": "soon"}, "2020-01-31"),
        (FUND, {"inject": [0]}, "0.25"),
    ],
)
def test_what_cannot_be_backtested_is_refused_with_a_remedy(series, options, said):
    with pytest.raises(InputError, match=said):
        backtest(series, SETTINGS, **options)


def test_each_kind_keeps_its_unit_and_per_cent_is_read_as_fractions():
    given = {"prices": FUND, "returns": FUND.pct_change(), "percent-returns": 100 * FUND.pct_change()}
    histories = [
        backtest(values, SETTINGS, kind=kind).subject.history
        for kind, values in (given | {"pnl": 1e4 * FUND.diff()}).items()
    ]
    assert [history.unit for history in histories] == ["log", "simple", "simple", "money"]
    assert histories[2].values == pytest.approx(histories[1].values)
    assert histories[3].values == pytest.approx(1e4 * np.diff(FUND))


def test_a_benchmark_may_be_of_another_kind_and_taken_beta_times():
    index = pd.Series(INDEX.values, FUND.index)
    result = backtest(FUND, SETTINGS, benchmark=index.pct_change(), benchmark_kind="returns", beta=0.5)
    assert result.subject.history.values == pytest.approx(np.diff(np.log(FUND) - 0.5 * np.log(index))[1:])
    assert "0.5 times" in result.subject.matching
