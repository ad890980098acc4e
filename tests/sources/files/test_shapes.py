"""Repeated and wrapped names, months across, hidden sheets, Parquet, and profits in money."""

import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import python_calamine
import xlwt

from fin_monitor.data import Status
from fin_monitor.sources.returns import derive_returns
from tests.sources.files.helpers import TWO_DAYS, business_days, everything, only, said, table

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
RETURNS = np.random.default_rng(0).normal(0.005, 0.02, (2, 24)).round(4)
ROWS = "2024-01-30,10.5,1,7\n2024-01-31,11.25,2,8\n"


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Date,AA,BB,AA", ["AA", "BB", "AA (2)"]),
        ("Date,AA,aa,BB", ["AA", "aa (2)", "BB"]),
        ("Name,AA - TOT RETURN IND,BB - TOT RETURN IND,BB - TOT RETURN IND", ["AA", "BB", "BB (2)"]),
    ],
)
def test_a_repeated_name_blocks_nothing_and_gets_a_warning(read, header, names):
    contents = read(f"{header}\n{ROWS}")
    assert list(everything(contents)) == names
    assert "name of an earlier one" in contents.warnings[0]
    assert read(f"{header}\n{ROWS}", symbol="AA").warnings == ()


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",Oak,,Elm\nDate,Class A,Class B,Class A", ["Oak Class A", "Oak Class B", "Elm Class A"]),
        (
            ",Oak,Oak,Elm\n,Global,Asia,Global\nDate,Fund,Fund,Fund",
            ["Oak Global Fund", "Oak Asia Fund", "Elm Global Fund"],
        ),
        (",,Real,\n,,Total,\n,Real,Return,\nDate,Price,Price,CPI", ["Real Price", "Real Total Return Price"]),
    ],
)
def test_grouped_and_wrapped_names_are_put_together(read, header, names):
    assert list(everything(read(f"{header}\n{ROWS}"))) == names


def test_groups_of_nav_and_rate_of_return_give_each_groups_nav(read):
    text = ",OAK,,ELM,\nDate,NAV,ROR,NAV,ROR\n2024-01-30,10.5,1%,1,1%\n2024-01-31,11.25,7.14%,2,100%\n"
    assert everything(read(text))["OAK"] == TWO_DAYS


def test_a_date_in_a_title_is_not_the_name_of_a_column(read):
    contents = read('As of:,"Jan 31, 2024"\n\nEffective date,Oak 30\n2024-01-30,10.5\n2024-01-31,11.25\n')
    assert 'Values: "Oak 30"' in said(contents)
    assert 'Dates: "Effective date"' in said(contents)


@pytest.mark.parametrize(
    "dates", [("Jan 2024", "Apr 2024"), ("31 Jan 2024", "30 Apr 2024"), ("2024 Q1", "2024 Q2")]
)
def test_a_space_inside_a_date_or_a_quoted_name_sets_no_columns_apart(read, dates):
    found = everything(read(table('"Index" "Fund A" "B"', dates, [10.5, 11.25], [1, 2], separator=" ")))
    assert {name: list(values.values()) for name, values in found.items()} == {
        "Fund A": [10.5, 11.25],
        "B": [1, 2],
    }


def cells(values):
    return ",".join(f"{value:.2%}" for value in values)


ACROSS = ",".join(f"{month}-{year}" for year in (22, 23) for month in MONTHS)
BY_YEAR = ",".join(MONTHS)
(OAK, ELM), (OAK1, OAK2, ELM1, ELM2) = map(cells, RETURNS), map(cells, RETURNS.reshape(4, 12))


@pytest.mark.parametrize(
    "text",
    [
        f"Fund,{ACROSS}\nOak,{OAK}\nElm,{ELM}\n",
        f"Returns\n\nStrategy,Fund,AUM,{ACROSS},YTD\nMacro,Oak,120,{OAK},5%\nMacro,Elm,80,{ELM},4%\n,Average,,{OAK},\n",
        f"Fund,Launch,{ACROSS}\nOak,2015-03-01,{OAK}\nElm,2018-07-01,{ELM}\n",
        f"Fund,Year,{BY_YEAR},YTD\nOak,2022,{OAK1},1%\nOak,2023,{OAK2},1%\nElm,2022,{ELM1},1%\nElm,2023,{ELM2},1%\n",
        f",,{BY_YEAR}\nOak,2023,{OAK2}\n,2022,{OAK1}\nElm,2023,{ELM2}\n,2022,{ELM1}\n",
    ],
    ids=["plain", "described", "with a date", "by year", "named once"],
)
def test_a_row_a_fund_with_months_across(read, text):
    found = everything(read(text))
    assert list(found) == ["Oak", "Elm"]
    assert np.array([list(values.values()) for values in found.values()]) == pytest.approx(RETURNS)
    assert (min(found["Elm"]), max(found["Elm"])) == ("2022-01-31", "2023-12-31")


def workbook(visible, hidden):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.create_sheet("Workings").sheet_state = "hidden"
    for sheet, rows in zip(book, (visible, hidden), strict=True):
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_hidden_sheet_is_read_only_if_no_visible_one_has_a_table(read):
    prices = [("Date", "Close"), *TWO_DAYS.items()]
    contents = read(workbook([["Notes"]], prices))
    assert (only(contents), "hidden" in said(contents)) == (TWO_DAYS, True)
    assert only(read(workbook(prices, [prices[0], ("2024-01-30", 1)]))) == TWO_DAYS


def test_an_old_workbook_that_the_first_reader_refuses_is_read_by_the_second(read, refusal, monkeypatch):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, as_date = book.add_sheet("Levels"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for line, row in enumerate([("Date", "Close"), (45321, 10.5), (45322, 11.25), (45323,)]):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell, *[as_date] * (column == 0))
    sheet.row(3).set_cell_error(1, "#N/A!")
    book.save(file)

    class Refusing:
        @staticmethod
        def from_filelike(file):
            raise python_calamine.CalamineError("Malformed directory")

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Refusing)
    assert only(read(file.getvalue())) == TWO_DAYS
    assert "damaged" in refusal(file.getvalue()[:600])


FRAME = pd.DataFrame(
    {"AA": [10.5, 11.25], "BB": [1.0, np.nan]}, pd.DatetimeIndex(list(TWO_DAYS), name="date")
)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.rename_axis(None).tz_localize("Asia/Tokyo"),
        FRAME.reset_index(),
        FRAME.rename_axis(columns="symbol").stack().to_frame("close"),
        pd.concat({"Close": FRAME, "Open": FRAME + 1}, axis=1, names=["Price", "Ticker"]),
    ],
)
def test_parquet_is_read_like_any_table(read, frame):
    assert everything(read(frame.to_parquet())) == {"AA": TWO_DAYS, "BB": {"2024-01-30": 1}}


def test_parquet_that_cannot_be_read_names_the_remedy(refusal, monkeypatch):
    data = FRAME.to_parquet()
    assert "cut short" in refusal(data[:-50])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert '"parquet" extra' in refusal(data)


PROFITS = {
    "$1,250.50": 1250.5,
    "($999.00)": -999,
    "$0.00": 0,
    "-$99.99": -99.99,
    "$(20,000.00)": -20000,
    "$0.50": 0.5,
}


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in ("P&L", "PnL", "daily_pnl", "Net P/L (USD)", "Profit and Loss")]
    + [("Result", {"kind": "pnl"})],
)
def test_profits_in_money_are_read_as_written_and_only_a_zero_is_skipped(read, name, options):
    bars = (
        read(table(f"Date,{name}", business_days(6), map('"{}"'.format, PROFITS)), **options).series[0].bars
    )
    returns, notices = derive_returns(bars)
    assert (bars.kind, returns.unit, notices) == ("pnl", "money", ())
    assert list(returns.values) == list(PROFITS.values())
    assert list(returns.status) == [
        Status.UNCHANGED if value == 0 else Status.SCORED for value in PROFITS.values()
    ]


def test_the_profit_to_date_is_not_taken_for_each_days(read, refusal):
    days, profits = business_days(100), np.random.default_rng(0).normal(50, 1000, 100).round(2)
    both = read(table("Date,Cumulative P&L,P&L,Trades", days, profits.cumsum(), profits, [7] * 100))
    assert list(only(both).values()) == list(profits)
    assert list(only(read(table("Date,Cumulative P&L", days, profits.cumsum()))).values()) == pytest.approx(
        profits
    )
    assert "--cumulative" in refusal(table("Date,PnL", days, profits.cumsum()))
    assert "--cumulative" in refusal(table("Date,X", days, profits.cumsum()), kind="pnl")


def test_pnl_among_tickers_is_a_ticker_and_in_per_cent_is_a_return(read):
    assert list(everything(read(f"Date,AA,PNL,BB\n{ROWS}"))) == ["AA", "PNL", "BB"]
    assert only(read("Date,P&L\n2024-01-30,1%\n2024-01-31,-2%\n")) == {
        "2024-01-30": 0.01,
        "2024-01-31": -0.02,
    }


def test_a_profit_far_beyond_the_usual_is_scored_with_a_notice(read):
    profits = np.random.default_rng(0).normal(0, 1000, 100).round(2)
    profits[60] = -1e6
    returns, notices = derive_returns(read(table("Date,PnL", business_days(100), profits)).series[0].bars)
    assert ([notice.kind for notice in notices], returns.skipped()) == (["large-move"], {})
