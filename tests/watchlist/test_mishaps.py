"""What goes wrong in nightly and monthly files reaches whoever reads the mail or the committee's page."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from fin_monitor.sources.spacing import find_lost_days
from tests.watchlist.test_mandates import RETURNS

DESKS = pd.read_csv(Path(__file__).parents[2] / "examples/desks.csv").query("Date <= '2007-01-31'")
STORED, NIGHT = DESKS.query("Date <= '2007-01-23'"), DESKS.query("Date >= '2007-01-22'")
MONTHS = RETURNS.loc["2010":"2017", ["Cautious", "Market"]]
NOISE = np.resize([0.01, -0.01], len(MONTHS))
MONTHS = MONTHS.assign(Picker=MONTHS["Market"] + 0.006 + NOISE)


@pytest.fixture
def night(cli, tmp_path):
    def run(rows, *flags, status=0):
        rows.to_csv(tmp_path / "d.csv", index=False)
        return cli("import", "d.csv", "--quiet", *flags, status=status).err

    run(STORED, "--var", "VaR 99")
    cli("scan", "--no-report")
    return run


def news(cli):
    return cli("scan", "--quiet", "--no-report").out


def of_energy_on(*days):
    return (NIGHT["Desk"] == "Energy") & NIGHT["Date"].isin(days)


def test_a_sound_night_and_a_slight_correction_are_no_news(night, cli):
    assert night(NIGHT.assign(PnL=NIGHT["PnL"] + 100 * of_energy_on("2007-01-22"))) == ""
    assert "Restated" not in news(cli)


@pytest.mark.parametrize(("factor", "slip"), [(-1, "the other sign"), (0.001, "another unit")])
def test_two_shared_days_show_a_wrong_sign_or_unit(night, cli, factor, slip):
    wrong = NIGHT.assign(PnL=NIGHT["PnL"] * factor)
    assert f"seems to have {slip}" in night(wrong, status=2)
    assert night(NIGHT) == ""


def test_stored_days_with_the_wrong_sign_can_be_put_right_as_the_error_advises(night):
    turned = NIGHT.assign(PnL=-NIGHT["PnL"])
    assert "Restated: " in night(turned.query("Date <= '2007-01-23'"))
    assert night(turned) == ""


def test_a_restated_loss_is_told_once(night, cli):
    changed = NIGHT.assign(PnL=NIGHT["PnL"].mask(of_energy_on("2007-01-22"), -90_000))
    was = NIGHT.loc[of_energy_on("2007-01-22"), "PnL"].item()
    told = f"Energy: Restated: 2007-01-22 from {was:,} to -90,000."
    assert told in night(changed)
    assert told in news(cli)
    assert (night(changed), news(cli)) == ("", "")


@pytest.mark.parametrize(
    "rows",
    [
        NIGHT[~of_energy_on("2007-01-25")],
        NIGHT.assign(PnL=NIGHT["PnL"].mask(of_energy_on("2007-01-25"))).query("Desk == 'Energy'"),
    ],
    ids=["another desk has it", "it has a forecast"],
)
def test_a_day_without_pnl_that_was_no_holiday_is_told(night, cli, rows):
    assert "Energy: There is no value for 2007-01-25." in night(rows)
    assert "Energy: There is no value for 2007-01-25." in news(cli)


def test_a_holiday_and_a_desk_that_is_a_day_late_are_not(night):
    assert night(NIGHT[~of_energy_on("2007-01-31")].query("Date != '2007-01-25'")) == ""


def test_a_removed_desk_may_stop(night, cli):
    cli("remove", "Energy")
    assert night(NIGHT.query("Desk != 'Energy' or Date <= '2007-01-23'")) == ""


def test_missed_nights_leave_a_notice_until_they_are_imported(night, cli):
    night(NIGHT.query("Date >= '2007-01-30'"))
    assert "no value between 2007-01-23 and 2007-01-30" in news(cli)
    assert {one["kind"] for one in cli("notices", "--json").json["notices"]} == {"missing-days"}
    night(NIGHT)
    assert cli("notices", "--json").json["notices"] == []


def test_a_closure_that_comes_every_year_is_noticed_once():
    days = pd.bdate_range("2015", "2020")
    days = days[~((days.month == 10) & (days.day <= 7))]
    found = find_lost_days(days.to_numpy("datetime64[D]"))
    assert [(str(days[position].date()), count) for position, count in found] == [("2015-10-08", 5)]


@pytest.fixture
def month(cli, tmp_path):
    """Imports and scans, and gives each manager's row of `export verdicts` with the page's word on it."""
    (tmp_path / "m.csv").write_text(
        "symbol,since,benchmark,target\nCautious,2013,,0.01\nPicker,2013,Market,2%\n"
    )

    def run(returns, as_of="2017-12-31"):
        returns.to_csv(tmp_path / "r.csv")
        cli("import", "r.csv", "--mandates", "m.csv")
        cli("scan", "--as-of", as_of)
        found = pd.read_csv(io.StringIO(cli("export", "verdicts").out), index_col="symbol")
        page = BeautifulSoup((tmp_path / "reports/committee.html").read_text(encoding="utf-8"), "html.parser")
        words = {body.a.text: body.select_one(".word").text for body in page.select(".committee tbody")}
        return found.assign(word=pd.Series(words))

    return run


def changed(name, days, value):
    returns = MONTHS.copy()
    returns.loc[days, name] = value
    return returns


@pytest.mark.parametrize(
    ("returns", "manager", "word", "sentence"),
    [
        (
            changed("Market", "2017-10", np.nan),
            "Picker",
            "Cannot be judged.",
            "benchmark Market has no value between",
        ),
        (
            changed("Cautious", slice("2017-10", None), 0),
            "Cautious",
            "Cannot be judged.",
            "Nothing has been scored since 2017-09-30",
        ),
        (
            changed("Cautious", "2017-10", 0.68),
            "Cautious",
            "To be watched.",
            "on 2017-10-31 is far outside",
        ),
    ],
)
def test_a_slip_is_not_in_order_until_it_is_corrected(month, returns, manager, word, sentence):
    month(MONTHS[:"2017-09"], "2017-09-30")
    found = month(returns).loc[manager]
    assert (found["word"], sentence in found["sentence"]) == (word, True)
    assert month(MONTHS).loc[manager, "word"] == "In order."


def test_a_restated_month_is_on_the_page(month):
    month(MONTHS)
    found = month(changed("Cautious", "2017-03", 0.04))
    assert (
        f"Restated: 2017-03-31 from {MONTHS.loc['2017-03-31', 'Cautious']:+.2%} to +4.00%."
        in found.loc["Cautious", "changes"]
    )


def test_a_gain_that_trails_the_benchmark_is_not_called_a_loss(month):
    margins = np.where(MONTHS.index.year == 2017, -0.002, 0.006) + NOISE
    found = month(returns := MONTHS.assign(Picker=MONTHS["Market"] + margins)).loc["Picker"]
    assert found["return_1y"] < 0 < (1 + returns.loc["2017", "Picker"]).prod() - 1
    assert (
        found["sentence"] == "Against its benchmark: 3 of the last 6 months were large losses. "
        "Since the start it has delivered its promise, though not over the last year."
    )


def test_a_new_manager_has_its_promise_in_words_and_its_whole_quarter(month, tmp_path):
    (tmp_path / "m.csv").write_text(
        "symbol,since,benchmark,target\nPicker,2016-11,Market,0.02\nCautious,2013,,1%\n"
    )
    returns = changed("Picker", slice(None, "2016-10"), np.nan)
    assert month(returns[:"2017-09"], "2017-09-30").loc["Picker", "promise"] == "2% a year above Market"
    growth = (1 + returns["2017-10":]).prod()
    assert month(returns).loc["Picker", "return_since_then"] == pytest.approx(
        growth["Picker"] / growth["Market"] - 1
    )
