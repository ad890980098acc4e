import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.sources.files.numbers import read_number
from tests.sources.files.helpers import TWO_DAYS, business_days, everything, only, said, table


def column(cells, name="close", separator="\t"):
    return table(f"date{separator}{name}", business_days(len(cells)), cells, separator=separator)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(
            (cell, 1234.5)
            for cell in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1'234.50", "1.2345E3")
        ),
        *(
            (cell, 12.5)
            for cell in ("$12.50", "12,50 €", "R$ 12,50", "USD 12.5", "12,5 zł", "12.5p", "１２．５")
        ),
        *(
            (cell, -12.5)
            for cell in ("(12.50)", "($12.50)", "$(12.50)", "−12.5", "12.5-", "-$12.5", "$-12.5")
        ),
        ("12,34,567.5", 1234567.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("0,123", 0.123),
        ('="12.5"', 12.5),
    ],
)
def test_numbers_are_read_as_people_write_them(read, cell, value):
    assert list(only(read(column([cell]), kind="prices")).values()) == [value]


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouped_amount_reads_back(cents, marks):
    written = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read_number(written, "point" if marks[1] == "." else "comma") == cents / 100


@pytest.mark.parametrize(
    ("cells", "separator", "first"),
    [
        (["1,234", "1,240.5"], "\t", 1234),
        (["1,234", "1,24"], "\t", 1.234),
        (["1.234", "1.240,5"], ";", 1234),
        (["1.002", "998"], ";", 1002),
        (["1.234", "1.240"], ",", 1.234),
        (["1,234"] * 1500 + ["1,24"] + ["1,234"] * 1500, ";", 1.234),
    ],
)
def test_other_cells_settle_the_decimal_mark(read, cells, separator, first):
    assert read(column(cells, separator=separator)).series[0].bars.values[0] == first


def test_another_column_settles_the_decimal_mark(read):
    assert only(read('date,close,volume\n2024-01-30,"71,500","12,345,678"\n')) == {"2024-01-30": 71500}


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_an_open_decimal_mark_is_refused_until_the_flag_settles_it(read, refusal, cell, point, comma):
    text = column([cell], separator=";")
    assert "--decimal" in refusal(text)
    assert [read(text, decimal=mark).series[0].bars.values[0] for mark in ("point", "comma")] == [
        point,
        comma,
    ]


@pytest.mark.parametrize("cell", ["12,5", "about 12", "1.2.3", "12-13", "1,23,4.5", "5%"])
def test_a_garbled_price_is_refused_with_its_line(refusal, cell):
    assert "line 3" in refusal(column(["10.5", cell, "11.5"]))


@pytest.mark.parametrize("mark", ["", "null", ".", "—", "#DIV/0!", "n.v.", "Holiday", "inf", "0", "-99.99"])
def test_a_missing_value_is_left_out_and_reported(read, mark):
    contents = read(f"date,close\n2024-01-29,{mark}\n2024-01-30,10.5\n2024-01-31,11.25\n")
    assert only(contents) == TWO_DAYS
    assert "line 2" in said(contents)


def test_a_negative_price_is_kept_for_the_quality_check(read):
    assert read(column([*range(40, 18, -1), -37.63, 10.01], "WTI")).series[0].bars.values[-2] == -37.63


def test_the_returns_of_a_fund_that_seldom_loses_are_not_taken_for_prices(read):
    returns = [0.004, 0.009, 0.006] * 15 + [-0.002, 0.005]
    assert read(column(returns, "FUNDA")).series[0].bars.kind == "returns"


MOVES = np.random.default_rng(0).normal(0, 0.01, 100).round(6)


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("return", MOVES, {}),
        ("log_ret", np.log1p(MOVES), {}),
        ("pct_change", MOVES, {}),
        ("AAPL", MOVES, {}),
        ("value", MOVES, {}),
        ("Return (%)", MOVES * 100, {}),
        ("x", [f"{move:.4%}" for move in MOVES], {}),
        ("x", [f"{move:.4%}" for move in MOVES], {"kind": "returns"}),
        ("x", [f"{move:.4%}" for move in MOVES], {"kind": "percent-returns"}),
        ("return", MOVES * 100, {"kind": "percent-returns"}),
    ],
)
def test_returns_come_out_as_fractions(read, name, cells, options):
    bars = read(column(cells, name), **options).series[0].bars
    assert bars.kind == "returns"
    np.testing.assert_allclose(bars.values, MOVES, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("return", MOVES * 100),
        ("return", (MOVES * 30).round(2)),
        ("return", (MOVES * 3).round(2)),
        ("Return %", MOVES),
        ("close", MOVES),
        ("Total Return", 100 + MOVES.cumsum()),
        ("AAPL", 1 + MOVES),
        ("DGS10", [f"{4 + move:.2f}%" for move in MOVES]),
        ("return", ["1.2%", "-0.5", "0.3%"]),
    ],
)
def test_an_open_kind_is_refused_naming_the_flag(refusal, name, cells):
    assert "--kind" in refusal(column(cells, name))


def test_prices_beside_returns_in_a_wide_table_are_refused(refusal):
    assert "--column" in refusal(table("date,AA,BB", business_days(100), MOVES, 100 + MOVES))


def test_the_kind_chooses_between_a_price_and_a_return_column(read):
    text = "date,PERMNO,PRC,RET\n20240129,10001,9,C\n20240130,10001,10.5,0\n20240131,10001,11.25,-66\n"
    assert read(text).series[0].column == "PRC"
    assert everything(read(text, kind="returns")) == {"10001": {"2024-01-30": 0}}


def test_closes_are_not_read_as_returns_by_a_mistaken_flag(refusal):
    assert "holds prices" in refusal(column([10.5, 11.25]), kind="returns")
