"""A setting is read the same way however it comes in, and a slip gets a message."""

from datetime import date

import pandas as pd
import pytest

from fin_monitor import InputError, Monitor, Settings, backtest
from fin_monitor.api.keywords import DesignOptions
from fin_monitor.calibration.settings import SWITCHES, declared
from fin_monitor.home.config import load_config
from fin_monitor.home.records import Order
from tests.support import QUICK, business_days, noise

CLOSES = pd.Series(100 * (1 + noise(560)).cumprod(), pd.DatetimeIndex(business_days(560)), name="A")
KEYWORDS = {"shifts" if name == "shift" else name: name for name in declared() if name != "with"}


def test_the_typed_keywords_are_the_declared_settings():
    assert set(DesignOptions.__annotations__) == {*KEYWORDS, *SWITCHES}


@pytest.mark.parametrize(("keyword", "name"), [pair for pair in KEYWORDS.items() if pair[0] != "var"])
@pytest.mark.parametrize("value", ["soon", "nan"])
def test_every_way_in_refuses_the_same_value_and_names_the_setting(
    cli, tmp_path, monkeypatch, keyword, name, value
):
    flag, table = f"--{name.replace('_', '-')}", "budget" if "per_year" in name else "defaults"
    with pytest.raises(InputError, match=flag) as refusal:
        backtest(CLOSES, **{keyword: value}) if keyword.startswith("var_") else Settings(**{keyword: value})
    reason = str(refusal.value).removeprefix(flag).partition(", not ")[0]
    with pytest.raises(InputError, match=flag):
        Monitor(tmp_path).add("A", **{keyword: value})
    monkeypatch.delenv("FIN_MONITOR_DEBUG")
    assert flag + reason in cli("add", "A", flag, value, status=2).err
    (tmp_path / "fin-monitor.toml").write_text(f"[{table}]\n{name} = {value!r}")
    assert reason in cli("status", status=2).err
    monkeypatch.setenv(f"FIN_MONITOR_{name.upper()}", value)
    with pytest.raises(InputError, match=f"FIN_MONITOR_{name.upper()}"):
        load_config(None)


@pytest.mark.parametrize(
    "given",
    [{"baseline": 300.5}, {"arl0": [1]}, {"seed": True}, {"losses": "no"}, {"shifts": ()}, {"target": [1]}],
)
def test_a_value_of_the_wrong_type_gets_a_message(given):
    with pytest.raises(InputError):
        Settings(**given)


@pytest.mark.filterwarnings("error")
def test_whole_amounts_are_stored_and_read_back():
    order = Order(date.min, "first", Settings(target=50_000, floor=-1, arl0=100))
    assert Order.read(order.row()) == order


def test_one_value_stands_for_a_list_of_one():
    assert Settings(shifts=0.5) == Settings(shifts=[0.5])
    assert [one.shift for one in backtest(CLOSES, Settings(**QUICK), inject=0.5).injections] == [0.5]


@pytest.mark.parametrize(
    "given",
    [{"since": 1992}, {"since": ""}, {"since": pd.NaT}, {"dating": "begin"}, {"inject": "far"}],
    ids=str,
)
def test_a_backtest_names_the_argument_that_it_cannot_use(given):
    with pytest.raises(InputError, match=next(iter(given))):
        backtest(CLOSES, **given)


@pytest.mark.parametrize(
    ("data", "given", "said"),
    [
        (CLOSES, {"dating": "begin"}, "dating"),
        (CLOSES, {"symbol": ""}, "symbol"),
        (CLOSES, {"symbol": " "}, "symbol"),
        (CLOSES, {"benchmark": ""}, "benchmark"),
        (pd.DataFrame({"KO": CLOSES, "KO ": 2 * CLOSES}), {}, "one symbol"),
        (pd.DataFrame({"KO": CLOSES, "ko": 2 * CLOSES}), {}, "one symbol"),
    ],
)
def test_an_import_with_a_slip_stores_nothing(tmp_path, data, given, said):
    with pytest.raises(InputError, match=said):
        Monitor(tmp_path).import_data(data, **given)
    assert not (tmp_path / "data").exists()


def test_help_groups_the_flags_with_the_common_ones_first(cli):
    headings = [
        line for line in cli("backtest", "--help").out.splitlines() if line.endswith(":") and line[0] != " "
    ]
    assert headings[:3] == ["Arguments:", "What to watch:", "Options:"]
    assert headings[-1] == "Tuning the charts:"
