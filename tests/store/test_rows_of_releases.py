"""Version 1.2 kept no rows. In forms-0003.sqlite it has imported days 20 to 299 of story 1 in every form, each under
the form's name, and onboarding.csv with the first 300 days of the desk Retail."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from fin_monitor import FinMonitorWarning, InputError, Monitor
from tests.sources.rows.forms import DAYS, FORMS, stored_returns, story
from tests.store.test_releases import copy_to_postgresql

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")

STORED = Path(__file__).with_name("forms-0003.sqlite")


def rows(name, start, stop, returns=None):
    table = FORMS[name].table(story(1) if returns is None else returns)
    return table[(table.index >= DAYS[start]) & (table.index < DAYS[stop])]


@pytest.fixture
def upgraded(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(STORED, tmp_path / "data" / "fin-monitor.db")
    return Monitor(tmp_path)


def send(monitor, name, table):
    table.to_csv(monitor.home / "night.csv")
    return monitor.import_data(monitor.home / "night.csv", symbol=name)


def assert_as_in_pandas(monitor, name, table):
    found, expected = stored_returns(monitor, FORMS[name], name), FORMS[name].read(table).dropna()
    assert found.index.strftime("%F").tolist() == expected.index.strftime("%F").tolist()
    # A cent in an account of 200,000, on either day.
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("overlap", [0, 1, 6])
@pytest.mark.parametrize("name", FORMS)
def test_the_next_nights_follow_in_any_order_and_nothing_is_restated(upgraded, name, overlap):
    for start, stop in (303, 306), (300 - overlap, 303), (306, 307), (307, 315):
        send(upgraded, name, rows(name, start, stop))
    assert_as_in_pandas(upgraded, name, rows(name, 20, 315))
    assert "restated" not in set(upgraded.export("notices", name)["kind"])


@pytest.mark.parametrize("name", FORMS)
def test_a_day_is_restated_by_a_file_that_begins_before_it(upgraded, name):
    corrected = story(1) - 0.02 * (DAYS[295] == DAYS)
    assert send(upgraded, name, rows(name, 293, 302, corrected))["corrected"].item() > 0
    assert_as_in_pandas(upgraded, name, rows(name, 20, 302, corrected))
    assert DAYS[295] in set(upgraded.export("notices", name).query("kind == 'restated'")["date"])


@pytest.mark.parametrize("name", FORMS)
def test_the_whole_history_gives_it_rows(upgraded, name):
    send(upgraded, name, rows(name, 20, 300))
    corrected = story(1) - 0.02 * (DAYS[299] == DAYS)
    send(upgraded, name, rows(name, 299, 300, corrected))
    assert_as_in_pandas(upgraded, name, rows(name, 20, 300, corrected))


def test_the_last_row_to_date_can_be_sent_again_alone(upgraded):
    corrected = story(1) - 0.2 * (DAYS[299] == DAYS)
    send(upgraded, "pnl to date", rows("pnl to date", 299, 300, corrected))
    assert_as_in_pandas(upgraded, "pnl to date", rows("pnl to date", 20, 300, corrected))


def test_an_accounts_last_row_alone_cannot_be_and_the_import_says_so(upgraded):
    with pytest.warns(FinMonitorWarning, match="the row before is not kept"):
        send(upgraded, "account", rows("account", 299, 300, story(1) - 0.02 * (DAYS[299] == DAYS)))


def test_an_older_statement_of_an_account_has_to_reach_the_stored_days(upgraded):
    with pytest.raises(InputError, match=f"Export them through {DAYS[20].date()}"):
        send(upgraded, "account", rows("account", 0, 20))
    send(upgraded, "account", rows("account", 0, 21))
    assert_as_in_pandas(upgraded, "account", rows("account", 0, 300))


def test_a_series_that_was_named_after_its_file_goes_on_getting_its_rows(upgraded):
    rows("var", 298, 303).assign(Desk="Retail").to_csv(path := upgraded.home / "onboarding.csv")
    assert upgraded.import_data(path)["added"].to_dict() == {"onboarding": 3}


def test_postgresql_takes_the_next_night_of_every_form(postgres_url, tmp_path):
    monitor = Monitor(tmp_path, postgres_url)
    copy_to_postgresql(STORED, monitor._home, "0003")
    for name in FORMS:
        send(monitor, name, rows(name, 298, 305))
        assert_as_in_pandas(monitor, name, rows(name, 20, 305))
