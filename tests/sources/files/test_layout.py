import pytest

from tests.sources.files.helpers import PLAIN, TWO_DAYS, business_days, everything, only, said, table

LAYOUTS = {
    "plain": PLAIN,
    "newest first": "date,close\n2024-01-31,11.25\n2024-01-30,10.5",
    "semicolons and decimal commas": "Datum;Schluss\n30.01.2024;10,5\n31.01.2024;11,25\n",
    "tabs, with commas in the dates": "Date\tClose\nJan 30, 2024\t10.5\nJan 31, 2024\t11.25\n",
    "declared separator": "sep=^\ndate^close\n2024-01-30^10.5\n2024-01-31^11.25\n",
    "single spaces": "date Adj Close\n2024-01-30 16:00:00 10.5\n2024-01-31 16:00:00 11.25\n",
    "aligned with spaces": "Trade date     Last price\n30 Jan 2024         10.5\n31 Jan 2024        11.25\n",
    "markdown": "```\n| date | close |\n|---|--:|\n| 2024-01-30 | 10.5 |\n| 2024-01-31 | 11.25 |\n```\n",
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "doubled carriage returns": PLAIN.replace("\n", "\r\r\n"),
    "no header": "2024-01-30,10.5\n2024-01-31,11.25\n",
    "no header, under a title": "My fund\n2024-01-30,10.5\n2024-01-31,11.25\n",
    "commented header": "# made by a script\n# date,close\n2024-01-30,10.5\n2024-01-31,11.25\n",
    "date last": "close,date\n10.5,2024-01-30\n11.25,2024-01-31\n",
    "row numbers": ",date,x\n0,2024-01-30,10.5\n1,2024-01-31,11.25\n",
    "R's row names": '"Open","Close"\n"2024-01-30",1,10.5\n"2024-01-31",2,11.25\n',
    "R's row numbers": '"date" "close"\n"1" 2024-01-30 10.5\n"2" 2024-01-31 11.25\n',
    "title and particulars": "Prices, daily\nFrom,2024-01-30\nTo,2024-01-31\nRows,2\n\n" + PLAIN,
    "dated title": "2024-02-01\n\n" + PLAIN,
    "dated title with a name": "2024-02-01,Fund report\n\n" + PLAIN,
    "summary table above": "As of,High,Low\n2024-01-31,12,9\n\n" + PLAIN,
    "footers": PLAIN + "\nTotal,21.75\nSource: a vendor, 2024\n,\n",
    "units row": "date,open,close\n,USD,USD\n2024-01-30,1,10.5\n2024-01-31,2,11.25\n",
    "group row": "When,Prices,\ndate,open,close\n2024-01-30,1,10.5\n2024-01-31,2,11.25\n",
    "name split over two rows": ",,Adj\ndate,Close,Close\n2024-01-30,1,10.5\n2024-01-31,2,11.25\n",
    "repeated header": "date,close\n2024-01-30,10.5\ndate,close\n2024-01-31,11.25\n",
    "pages": "Report\ndate,close\n2024-01-30,10.5\nPage 2\ndate,close\n2024-01-31,11.25\n",
    "separator after the rows only": "date,close\n2024-01-30,10.5,\n2024-01-31,11.25,\n",
    "separator after the header only": "date,close,\n2024-01-30,10.5\n2024-01-31,11.25\n",
    "unnamed last column": "Date;Close;Trades\n2024-01-30;10.5;3;10.41\n2024-01-31;11.25;4;11.2\n",
    "unnamed last column, with commas": "Date,Close,Trades\n2024-01-30,10.5,3,10.41\n2024-01-31,11.25,4,11.2\n",
    "line break in a cell": 'date,note,close\n2024-01-30,"a\nb",10.5\n2024-01-31,c,11.25\n',
    "line break in a name": 'date,Close,"Adj\nClose"\n2024-01-30,1,10.5\n2024-01-31,2,11.25\n',
    "stray quote": 'date,note,close\n2024-01-30,5" disk,10.5\n2024-01-31,3" disk,11.25\n',
    "every line quoted whole": '"date,close"\n"2024-01-30,10.5"\n"2024-01-31,11.25"\n',
    "dividend among the prices": "Date,Close,Open\n2024-01-30,10.5,1\n2024-01-30,0.2 Dividend\n2024-01-31,11.25,1\n",
    "year, month and day apart": "Year,Month,Day,Close\n2024,1,30,10.5\n2024,1,31,11.25\n",
    "two date columns": "Expiry,Date,Settle\n2024-03-15,2024-01-30,10.5\n2024-03-15,2024-01-31,11.25\n",
    "particulars below the names": (
        '"",AB.C.D,AB.C.D_FLAGS\n"",A long description,\nunit,USD,\nDecimals,4,\nlast update,2024-02-01 15:00,\n'
        "2024-01-29,.,No value available\n2024-01-30,10.5,\n2024-01-31,11.25,\n"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_series(read, layout):
    assert only(read(LAYOUTS[layout])) == TWO_DAYS


def test_a_single_row_is_read(read):
    assert only(read("Date,Close\n2024-01-30,10.5")) == {"2024-01-30": 10.5}


def test_dates_along_the_top_are_turned(read):
    contents = read("Ticker,2024-01-29,2024-01-30,2024-01-31\nAAA,1,2,3\nBBB,4,5,6\n")
    assert everything(contents)["BBB"] == {"2024-01-29": 4, "2024-01-30": 5, "2024-01-31": 6}


def test_an_annual_table_below_a_monthly_one_is_left_out(read):
    text = "A, b\n\n,A,B\n202310,1,1\n202311,1.5,-2\n202312,-1,3\n\n Annual\n,A,B\n2022,9,9\n2023,8,8\n"
    contents = read(text, kind="percent-returns")
    assert everything(contents)["A"] == {"2023-10-31": 0.01, "2023-11-30": 0.015, "2023-12-31": -0.01}
    assert "lines 8 to 11" in said(contents)


def test_a_second_table_of_the_same_dates_is_left_out_and_reported(read):
    contents = read(
        "By value\n,A\n2024-01-30,10.5\n2024-01-31,11.25\n\nEqually\n,A\n2024-01-30,1\n2024-01-31,2\n"
    )
    assert only(contents) == TWO_DAYS
    assert "another table" in said(contents)


def test_a_table_of_dividends_below_is_not_read_as_prices(read):
    contents = read(PLAIN + "\nEx-date,Dividend\n2023-12-15,0.2\n")
    assert only(contents) == TWO_DAYS
    assert "another table" in said(contents)


def test_joined_exports_with_their_columns_in_another_order_are_refused(refusal):
    text = "date,open,close\n2024-01-30,1,10.5\n2024-01-31,2,11.25\ndate,close,open\n2024-02-01,12,3\n"
    assert "line 4 repeats the header" in refusal(text)


def test_a_grid_of_years_and_months_is_unrolled_without_its_totals(read):
    header = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,YTD"
    found = only(read(f"{header}\n2024,1%,-2%{',' * 10},-1%\n2023{',' * 11},4%,4%\n"))
    assert found == {"2023-12-31": 0.04, "2024-01-31": 0.01, "2024-02-29": -0.02}


def test_a_last_number_cut_short_shows_among_fixed_decimals(read):
    text = table("date,close", business_days(30), ["123.40"] * 30)
    assert len(only(read(text[:-1]))) == 30
    assert set(only(read(text[:-5])).values()) == {123.4}


def test_the_table_under_a_long_list_of_holdings_is_found(read):
    holdings = table("Name,Weight", [f"Firm {at}" for at in range(900)], [0.1] * 900)
    assert only(read(holdings + "\n" + PLAIN)) == TWO_DAYS


@pytest.mark.parametrize("last", ["2024-02-01,1", '"2024-02-01","1', "2024-0"])
def test_a_last_line_cut_short_is_skipped_and_reported(read, last):
    contents = read(f"date,close,volume\n2024-01-30,10.5,7\n2024-01-31,11.25,8\n{last}")
    assert only(contents) == TWO_DAYS
    assert "line 4" in said(contents)


def test_a_row_that_lost_a_cell_does_not_give_its_volume_as_a_price(read):
    text = "date,open,close,volume\n2024-01-29,10,7000\n2024-01-30,1,10.5,7\n2024-01-31,1,11.25,8\n"
    assert only(read(text)) == TWO_DAYS


def test_a_wide_table_may_leave_out_empty_cells_at_the_end(read):
    found = everything(read("date,AA,BB\n2024-01-29,1\n2024-01-30,2\n2024-01-31,3,4\n"))
    assert (len(found["AA"]), found["BB"]) == (3, {"2024-01-31": 4})


def test_skipped_lines_keep_their_numbers_after_a_cell_of_several_lines(read):
    assert "line 5" in said(
        read('date,note,close\n2024-01-29,"a\nb\nc",10\n2024-01-30,d,\n2024-01-31,e,11\n')
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,close\n", "no rows"),
        ("close\n10.5\n11.25\n", "no rows"),
        ("day,close\n1,10.5\n2,11.25\n3,11\n", "no rows"),
        ("AA,BB\n45000,10.5\n44000,11.25\n46000,11\n", "no rows"),
        ('{"prices": [1, 2]}', "JSON"),
        ("<!DOCTYPE html><html><body>Too many requests</body></html>", "web page"),
        (b"%PDF-1.7\n", "not a text file"),
        ("date,close\n2024-01-29,999.5\n2024-01-30,1,001.5\n2024-01-31,998\n", "line 3 has 3 cells"),
        ("date,close\n2024-01-30,1,001.5\n2024-01-31,1,002.5\n", "3 cells"),
        ("date,close\n2024-01-30,10,5\n2024-01-31,11,25\n", "3 cells"),
        ("date,close,\n2024-01-29,999.5,\n2024-01-30,1,001.5,\n2024-01-31,998,\n", "line 3"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(refusal, text, message):
    assert message in refusal(text)


def test_a_fault_far_from_the_sampled_lines_is_found(refusal):
    prices = ["10.5"] * 3000
    prices[1777] = "1,010.5"
    assert "line 1779" in refusal(table("date,close", business_days(3000), prices))
