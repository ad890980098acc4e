"""Several series at once, and what a result can show of itself."""

import json
import sys
from datetime import date

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import yfinance
from bs4 import BeautifulSoup

from fin_monitor import FinMonitorWarning, InputError, Settings, backtest, read_file
from fin_monitor.sources.yahoo_transport import mirror_session
from tests.api.test_backtests import BARS, FUND, INDEX, SETTINGS
from tests.support import QUICK
from tests.yahoo_server import sessions

FRAME = pd.DataFrame({"fund": FUND, "index": INDEX.values})
NAME = "<i>$x^2$ & co"


@pytest.fixture(scope="module")
def result():
    return backtest(FUND.rename(NAME), Settings(**QUICK, losses=True))


def test_each_column_gets_what_it_would_alone_and_a_bad_one_does_not_stop_the_rest():
    with pytest.warns(FinMonitorWarning) as caught:
        results = backtest(FRAME.assign(words="n/a", young=FUND[-20:]), SETTINGS)
    assert [str(one.message).split(":")[0] for one in caught] == ["words", "young"]
    assert {name: one.alarms for name, one in results.items()} == {
        name: backtest(FRAME[name], SETTINGS).alarms for name in FRAME
    }
    summary = results.summary()
    assert summary["error"].notna().to_dict() == {"fund": False, "index": False, "words": True, "young": True}
    assert summary["alarms"].sum() == len(results.alarms_frame()) > 0
    assert repr(results).endswith("2 failed>")
    with pytest.raises(KeyError, match="needs at least"):
        results["young"]


def test_a_column_can_be_the_benchmark():
    results = backtest(FRAME, SETTINGS, benchmark="index")
    assert list(results) == ["fund"]
    assert results["fund"].alarms == backtest(FUND, SETTINGS, benchmark=FRAME["index"]).alarms
    with pytest.raises(InputError, match="no column"):
        backtest(FRAME, SETTINGS, benchmark="market")


@pytest.mark.parametrize("options", [{}, {"auto_adjust": False}, {"group_by": "ticker", "actions": True}])
def test_what_yfinance_downloads_gives_a_result_for_each_symbol(yahoo, options, tmp_path):
    days = np.array(sessions(len(BARS)), "datetime64[D]")
    for symbol, bars in {"AAA": BARS, "BBB": INDEX}.items():
        yahoo.set_history(symbol, days, bars.values)

    def download(symbols, **options):
        session = mirror_session(yahoo.url, 10)
        return yfinance.download(
            symbols, start=str(days[0]), session=session, progress=False, threads=False, **options
        )

    yfinance.set_tz_cache_location(str(tmp_path))
    quotes = download(["AAA", "BBB"], **options)
    results = backtest(quotes, SETTINGS)
    assert sorted(results) == ["AAA", "BBB"]
    assert results["AAA"].to_frame()["return"].to_numpy() == pytest.approx(
        np.diff(np.log(BARS.values))[250:], abs=1e-5
    )
    assert list(backtest(download("AAA")["Close"], SETTINGS)) == ["AAA"]


def test_a_file_read_as_a_frame_keeps_its_kind(tmp_path):
    (100 * FRAME.pct_change().iloc[1:]).map("{:.6f}%".format).to_csv(
        tmp_path / "funds.csv", index_label="date"
    )
    frame = read_file(tmp_path / "funds.csv")
    assert frame.to_numpy() == pytest.approx(FRAME.pct_change().iloc[1:].to_numpy(), abs=1e-8)
    assert {one.subject.history.unit for one in backtest(frame, SETTINGS).values()} == {"simple"}
    with pytest.raises(InputError, match="sheet"):
        read_file(tmp_path / "funds.csv", page=1)


def test_the_table_has_a_row_an_observation_and_agrees_with_the_alarms(result):
    frame, alarms = result.to_frame(), result.alarms_frame()
    assert (len(frame), frame.index[0].date()) == (result.observations, result.since)
    assert frame["return"].to_numpy() == pytest.approx(np.diff(np.log(FUND))[-len(frame) :])
    assert list(frame.index[frame["alarm"]]) == sorted(set(alarms["date"]))
    shifts = alarms[alarms["kind"] == "shift"]
    days = frame.loc[shifts["date"]]
    assert len(days)
    assert ((days["statistic"] < days["lower"]) | (days["statistic"] > days["upper"])).all()
    assert (days["statistic"].tolist(), days["episode"].tolist()) == (
        shifts["count"].tolist(),
        shifts["direction"].tolist(),
    )
    assert frame["losses"].notna().all()


def test_no_alarms_is_a_table_with_the_same_columns(result):
    empty = backtest(FRAME["index"], Settings(**QUICK | {"arl0": 1000}), since=FUND.index[-1]).alarms_frame()
    assert (len(empty), list(empty)) == (0, list(result.alarms_frame()))
    assert empty["date"].dtype.kind == "M"


def test_a_result_shows_itself_briefly_and_a_name_stays_text(result, tmp_path):
    assert len(repr(result)) < 150
    page = result.to_html(tmp_path / "new" / "page.html")
    assert (tmp_path / "new" / "page.html").read_text(encoding="utf-8") == page
    for html in (result._repr_html_(), page):
        soup = BeautifulSoup(html, "html.parser")
        assert NAME in soup.get_text()
        assert not [tag for tag in soup.select("i") if "x^2" in tag.get_text()]


def test_json_needs_no_help_and_its_dates_still_act_as_dates(result):
    assert json.loads(json.dumps(result.as_json(), allow_nan=False)) == json.loads(result.to_json())
    since = result.as_json()["since"]
    assert (since == result.since, since.year, since < date(2100, 1, 1)) == (True, result.since.year, True)


def test_a_plot_leaves_the_backend_the_style_and_pyplot_alone(result, tmp_path):
    had_pyplot = "matplotlib.pyplot" in sys.modules
    with mpl.rc_context({"lines.linewidth": 7}):
        before = dict(dict.items(mpl.rcParams))
        figure = result.plot()
        figure.savefig(tmp_path / "plot.png")
        assert dict(dict.items(mpl.rcParams)) == before
    assert (len(figure.axes), "matplotlib.pyplot" in sys.modules) == (4, had_pyplot)
    assert figure.canvas.manager is None
