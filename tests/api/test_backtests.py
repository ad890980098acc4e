import json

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
        (FUND.to_frame(), {}, "one column"),
        (FUND.reset_index(drop=True), {}, "to_datetime"),
        (pd.concat([FUND, FUND[:1]]), {}, "several values for 2015-01-01"),
        (FUND.map("${}".format), {}, "real numbers"),
        (FUND[:0], {}, "needs at least"),
        (FUND, {"kind": "percent"}, "fractions"),
        (FUND, {"since": "soon"}, "2020-01-31"),
        (FUND, {"inject": [0]}, "0.25"),
    ],
)
def test_what_cannot_be_backtested_is_refused_with_a_remedy(series, options, said):
    with pytest.raises(InputError, match=said):
        backtest(series, SETTINGS, **options)
