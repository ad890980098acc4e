import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.calibration.settings import Settings
from fin_monitor.report import wording
from fin_monitor.shell import command


@pytest.mark.parametrize(
    ("observations", "per_year", "said"),
    [
        (1, 252, "1 day"),
        (12, 252, "12 days"),
        (30, 252, "6 weeks"),
        (84, 252, "4 months"),
        (655, 252, "2.6 years"),
        (3, 52.2, "3 weeks"),
        (1, 12, "1 month"),
        (435, 12, "36 years"),
        (1, 4, "3 months"),
        (3, 26, "3 observations"),
    ],
)
def test_a_duration_is_said_in_units_that_suit_the_series(observations, per_year, said):
    assert wording.duration(observations, per_year) == said


def test_numbers_keep_the_digits_that_matter():
    assert [wording.rounded(x) for x in (0, 0.000123, 0.384, 2.04, 1934.2)] == [
        "0",
        "0.00012",
        "0.38",
        "2",
        "1,934",
    ]
    assert [wording.signed(x) for x in (-1e-6, 0.023, -0.6, 12.5)] == ["0%", "+2.3%", "−60%", "+1,250%"]


@given(st.text(min_size=1))
def test_a_command_hands_the_shell_its_symbol_unchanged(symbol):
    words = shlex.split(command(symbol, "report"))
    assert words == ["fin-monitor", "report", *(["--"] if symbol[0] == "-" else []), symbol]


def test_settings_are_spelt_as_their_flags():
    settings = Settings(false_alarms_per_year=0.25, shifts=(0.5, 0.1), cusum=True, seed=7)
    assert wording.flags(settings) == (
        "--false-alarms-per-year 0.25 --shift 0.1 --shift 0.5 --direction both --centre median "
        "--baseline 1260 --model gjr --distribution skewt --seed 7 --with cusum"
    )
    assert wording.flags(Settings(target="3%", losses=True)).endswith(
        "--seed 0 --target 3% --floor 0 --with losses"
    )
