import numpy as np
import pytest

from tests.sources.files.helpers import TWO_DAYS, business_days, only, said, table

SPELLINGS = [
    *(
        "2024/1/{d}",
        "2024.01.{d}",
        "2024. 01. {d}.",
        "202401{d}",
        "202401{d}.0",
        "{d}012024",
        "{d}0124",
        "2401{d}",
    ),
    *("{d}/01/2024", "1/{d}/2024", "{d}.01.24", "01-{d}-24", "24/01/{d}", "{d}. 1. 2024", "'2024-01-{d}"),
    *("{d}-Jan-24", "{d}JAN2024", "January {d}, 2024", "Jan/{d}/2024", "Tue, {d} Jan 2024", "2024-Jan-{d}"),
    *("{d} janv. 2024", "{d}. Januar 2024", "{d} de enero de 2024", "mar. {d} ene 2024", "{d} gen 2024"),
    *("{d} sty 2024", "{d} января 2024 г.", "{d} Oca 2024", "Di., {d}.01.2024", "Jan {d}th 2024"),
    *(
        "2024年1月{d}日",
        "2024년 01월 {d}일",
        "2024/01/{d}(火)",
        "令和6年1月{d}日",
        "113/01/{d}",
        "２０２４/１/{d}",
    ),
    *("2024-01-{d} 00:00:00+09:00", "2024-01-{d}T23:30:00-05:00", "2024-01-{d}T00:00:00.000Z"),
    *("2024-01-{d} 00:00:00 UTC", "1/{d}/2024 4:00:00 PM", "202401{d} 160000", "{d}JAN2024:16:00:00"),
    *("Tue Jan {d} 16:00:00 EST 2024", "{d}.01.2024 00:00:00.000 GMT+0100", "{d}/01/2024 16.00.00"),
    *("Tue Jan {d} 2024 00:00:00 GMT+0100 (Central European Standard Time)", "2024. 1. {d} 오후 3:30:00"),
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_date_as_written(read, spelling):
    dates = [spelling.format(d=day) for day in (30, 31)]
    assert only(read(table("date\tclose", dates, TWO_DAYS.values(), separator="\t"))) == TWO_DAYS


@pytest.mark.parametrize(
    "dates",
    [
        (45321, 45322),
        (45321.66667, 45322.66667),
        (1706572800, 1706659200),
        (1706572800000, 1706659200000),
        (1706572800000, 1706659200000000),
        (1706572800000000000, 1706659200000000000),
    ],
)
def test_serial_numbers_and_epoch_times_are_dates(read, dates):
    assert only(read(table("time,close", dates, TWO_DAYS.values()))) == TWO_DAYS


def test_epoch_times_of_midnight_in_tokyo_keep_their_weekdays(read):
    days = business_days(20)
    seconds = days.astype("datetime64[s]").astype(np.int64) - 9 * 3600
    assert list(only(read(table("t,close", seconds, range(1, 21))))) == list(map(str, days))


@pytest.mark.parametrize(
    "months",
    [
        "202401 202402",
        "2024-01 2024-02",
        "2024M1 2024M2",
        "Jan-24 Feb-24",
        "01/2024 02/2024",
        "2024.01 2024.02",
    ],
)
def test_a_month_is_dated_by_its_last_day(read, months):
    assert list(only(read(table("date,close", months.split(), [1, 2])))) == ["2024-01-31", "2024-02-29"]


@pytest.mark.parametrize("start", ["0900-01-01", "1650-01-01", "2261-01-01", "9000-01-01"])
def test_simulated_dates_may_lie_in_any_century(read, start):
    days = business_days(700, start)
    np.testing.assert_equal(read(table("date,close", days, range(1, 701))).series[0].bars.dates, days)


def test_two_digit_years_run_across_the_century(read):
    assert list(only(read("date,close\n12/31/68,1\n12/31/99,2\n1/3/00,3\n"))) == [
        *("1968-12-31", "1999-12-31", "2000-01-03")
    ]


def test_an_open_order_is_refused_until_the_flag_settles_it(read, refusal):
    text = "date,close\n01/02/2024,1\n01/03/2024,2\n01/04/2024,3\n"
    message = refusal(text)
    assert '"01/02/2024" on line 2' in message
    assert "--date-order dmy" in message
    assert max(only(read(text, date_order="dmy"))) == "2024-04-01"
    assert max(only(read(text, date_order="mdy"))) == "2024-01-04"


def test_one_late_date_settles_the_order_of_all(read):
    dates = [f"{day:02}/03/2024" for day in range(1, 14)]
    contents = read(table("date,close", dates, range(1, 14)))
    assert min(only(contents)) == "2024-03-01"
    assert "day first" in said(contents)


@pytest.mark.parametrize("spelling", ["01/{m}/{y}", "{m}/01/{y}"])
def test_firsts_of_the_month_are_settled_by_their_even_spacing(read, spelling):
    dates = [spelling.format(m=month, y=year) for year in (2022, 2023) for month in range(1, 13)]
    assert list(only(read(table("date,close", dates, range(1, 25)))))[:2] == ["2022-01-01", "2022-02-01"]


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        ("13/01/2024 01/14/2024 15/01/2024", {}, "mix two orders"),
        ("2024-11-03 2024-12-03 13/03/2024", {}, "swapped day and month"),
        ("2024-02-28 2024-02-29 2024-02-30", {}, "line 4"),
        ("2024-01-29 2024-O1-30 2024-01-31", {}, "line 3"),
        ("01/01/2024 13/01/2024 14/01/2024", {"date_order": "mdy"}, "line 3"),
    ],
)
def test_a_bad_date_beside_a_value_is_refused_with_its_line(refusal, dates, options, message):
    assert message in refusal(table("date,close", dates.split(), [1, 2, 3]), **options)


def test_a_repeated_row_is_dropped_and_reported(read):
    contents = read("date,close\n2024-01-30,10.5\n2024-01-31,11.25\n2024-01-30,10.50\n")
    assert only(contents) == TWO_DAYS
    assert "1 row repeating" in said(contents)


@pytest.mark.parametrize("last_of_day", [False, True])
def test_two_values_for_one_date_are_refused_with_both_lines(refusal, last_of_day):
    text = "date,close\n2024-01-30,10.5\n2024-01-31,11\n2024-01-30,10.6\n"
    assert "lines 2 and 4" in refusal(text, last_of_day=last_of_day)


@pytest.mark.parametrize(
    "text",
    [
        "time,close\n1/31/2024 1:00 PM,11.25\n1/31/2024 9:00 AM,1\n1/30/2024 12:30 PM,10.5\n1/30/2024 12:30 AM,2\n",
        "<DATE>,<TIME>,<CLOSE>\n20240130,160000,10.5\n20240130,93000,1\n20240131,93000,2\n20240131,160000,11.25\n",
        "2024.01.30,09:00,1\n2024.01.30,17:00,10.5\n2024.01.31,17:00,11.25\n",
    ],
)
def test_intraday_rows_need_the_flag_and_give_the_latest_value(read, refusal, text):
    assert "--last-of-day" in refusal(text)
    assert only(read(text, last_of_day=True)) == TWO_DAYS


def test_the_last_intraday_return_is_not_passed_off_as_the_days(refusal):
    text = "time,x\n2024-01-30 10:00,0.01\n2024-01-30 11:00,-0.01\n"
    assert "not the day's return" in refusal(text, last_of_day=True)
