import pytest

from fin_monitor.exceptions import InputError
from fin_monitor.home.config import load_config
from fin_monitor.home.flags import Flags
from fin_monitor.watchlist.symbol_lists import read_symbols


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "fin-monitor.toml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "fin-monitor.toml")

    return load


def test_flags_beat_the_environment_which_beats_the_series_which_beats_the_defaults(load, monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_BASELINE", "700")
    monkeypatch.setenv("FIN_MONITOR_SEED", "3")
    config = load(
        '[defaults]\narl0 = 100\nbaseline = 500\ndirection = "up"\n'
        '[series."^GSPC"]\narl0 = 200\nbaseline = 600\nshift = 0.5\nwith = "cusum"'
    )
    settings = config.settings("^gspc", Flags({"seed": 4}))
    assert (settings.direction, settings.arl0, settings.baseline, settings.seed) == ("up", 200, 700, 4)
    assert (settings.shifts, settings.cusum, config.settings("other").arl0) == ((0.5,), True, 100)


def test_the_environment_overrides_single_keys_of_a_table_and_takes_lists(load, monkeypatch):
    for name, value in {
        "YAHOO__PAUSE": "2",
        "SHIFT": "0.1, 1",
        "WITH": "cusum",
        "NOTIFY__URLS": "a://b c://d",
    }.items():
        monkeypatch.setenv(f"FIN_MONITOR_{name}", value)
    config = load("jobs = 3\n[yahoo]\npause = 1\ntimeout = 5")
    assert (config.yahoo.pause, config.yahoo.timeout, config.jobs) == (2, 5, 3)
    assert (config.settings("A").shifts, config.settings("A").cusum) == ((0.1, 1), True)
    assert [url.get_secret_value() for url in config.notify.urls] == ["a://b", "c://d"]
    assert "a://b" not in repr(config)


def test_a_target_displaces_the_other_kind_and_a_budget_is_shared(load):
    config = load("[budget]\nfalse_alarms_per_year = 11\n[series.B]\narl0 = 900")
    shares = [config.settings("A", watchlist=size).false_alarms_per_year for size in (11, 101, 110, 111)]
    assert shares == pytest.approx([1, 0.1, 0.1, 11 / 120])
    assert config.settings("B").false_alarms_per_year is None
    assert config.settings("A", Flags({"arl0": 50})).false_alarms_per_year is None


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[defaults]\narlo = 3", "did you mean defaults.arl0"),
        ("[default]\narl0 = 3", "did you mean defaults"),
        ("arl0 = 300", "did you mean defaults.arl0"),
        ("[series.SPY]\ncenter = 'zero'", "did you mean series.SPY.centre"),
        ("[defaults]\nfalse-alarms-per-year = 3", "did you mean budget.false_alarms_per_year"),
        ("[notify]\nurl = 'mailto://a:hunter2@b'", "did you mean notify.urls"),
        ("[notify]\nurls = [{x = 'hunter2'}]", "notify.urls: "),
        ("[series.VOD.L]\narl0 = 300", r'write \[series."VOD.L"\]'),
        ("[defaults]\ndirection = 'sideways'", "defaults.direction must be one of both, up, down"),
        ("[series.SPY]\nk = 2", "SPY: --k is the limit"),
        ("[defaults]\narl0 = 300\n[budget]\nfalse_alarms_per_year = 3", "keep one"),
        ("db = postgresql://a:hunter2@b", "line 1"),
    ],
)
def test_a_slip_in_the_file_is_named_with_a_suggestion_and_no_secret(load, text, said):
    with pytest.raises(InputError, match=said) as refusal:
        load(text)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("ARLO", "1", "FIN_MONITOR_ARL0"),
        ("JOBS", "many", "FIN_MONITOR_JOBS"),
        ("NOTIFY", "x://y", "NOTIFY__URLS"),
    ],
)
def test_a_slip_in_the_environment_is_named(load, monkeypatch, name, value, said):
    monkeypatch.setenv(f"FIN_MONITOR_{name}", value)
    with pytest.raises(InputError, match=said):
        load("")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    assert load("[defaults]\narl0 = 99\n", encoding).settings("A").arl0 == 99


@pytest.mark.parametrize(
    "text", ["SPY\n^GSPC\n", "# mine\nSPY, ^GSPC  # two\n", "\ufeffName;Ticker\nBig fund;SPY\nIndex;^GSPC\n"]
)
def test_symbols_are_read_from_a_list_or_a_table(tmp_path, text):
    (tmp_path / "list").write_text(text, encoding="utf-8")
    assert read_symbols(tmp_path / "list") == ["SPY", "^GSPC"]
