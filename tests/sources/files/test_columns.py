import numpy as np
import pytest

from tests.sources.files.helpers import PLAIN, TWO_DAYS, business_days, everything, only, said, table

# The second value column is the right one.
HEADERS = [
    "Date,Close,Adj Close,Volume",
    "date,close,adjClose,adjVolume",
    "Date,PREV. CLOSE,close,ltp",
    "TIMESTAMP,PREVCLOSE,CLOSE,LAST",
    "trade_date,pre_close,close,pct_chg",
    "Date,Last Price,Close Price,Average Price",
    "Dates,PX_OPEN,PX_LAST,PX_VOLUME",
    "Date,PX_LAST,TOT_RETURN_INDEX_GROSS_DVDS,PX_VOLUME",
    "Exchange Date,Open,Close,%Chg",
    "date,4. close,5. adjusted close,6. volume",
    "Date,Open,Close (USD),Market Cap",
    "snapped_at,market_cap,price,total_volume",
    "time,close_time,close,quote_volume",
    "As Of,Shares Outstanding,NAV per Share,Ex-Dividends",
    "Date,Market Price,NAV,Premium/Discount",
    "TRADEDATE,VALUE,CLOSE,WAPRICE",
    "Index,SPY.Close,SPY.Adjusted,SPY.Volume",
    "Date,Adj Factor,Close,Adj Open",
    "Date,Close Bid,Close,close_sma_20",
    "Date,Close*,Adj Close**,Volume",
    "Date,Close Close price adjusted for splits.,Adj Close Adjusted close price adjusted for splits and "
    "dividend and/or capital gain distributions.,Volume",
    "Datum,Schluss Vortag,Schlusskurs,Stücke",
    "date,clôture veille,clot,vol",
    "Fecha,Cierre,Cierre ajustado,Volumen",
    "Data,Fechamento anterior,Fechamento,Variação",
    "Data,Apertura,Chiusura,Volumi",
    "Data,Otwarcie,Zamkniecie,Wolumen",
    "Tarih,Açılış,KAPANIŞ,Hac.",
    "Дата,Откр.,Цена,Изм. %",
    "日期,前收盘,收盘价,涨跌幅",
    "净值日期,累计净值,单位净值,日增长率",
    "日付,終値,調整後終値,出来高",
    "年月日,純資産総額（百万円）,基準価額(円),分配金",
    "날짜,전일비,종가,거래량",
    "Ngày,Mở,Lần cuối,KL",
    "Date,RSI,Close,MACD",
]


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize("header", HEADERS)
def test_the_best_price_column_is_chosen(read, header, case):
    (series,) = read(f"{case(header)}\n2024-01-30,1,10.5,3\n2024-01-31,2,11.25,4\n").series
    assert list(series.bars.values if series.as_written is None else series.as_written) == [10.5, 11.25]


@pytest.mark.parametrize("names", ["Open,Previous Close", "Bid,Ask", "Previous Close,Volume", "Open,Volume"])
def test_without_a_close_the_column_is_asked_for(refusal, read, names):
    text = f"Date,{names}\n2024-01-30,10.5,1\n2024-01-31,11.25,2\n"
    assert "--column" in refusal(text)
    assert (
        only(read(text, columns=("2",)))
        == only(read(text, columns=(names.split(",")[0].upper(),)))
        == TWO_DAYS
    )


def test_numeric_columns_of_unknown_meaning_are_named_as_not_read(read):
    assert 'Not read (see --column): "SPY".' in said(read("date,open,close,SPY\n2024-01-30,1,2,3\n"))


def test_volumes_that_look_like_dates_by_chance_are_not_dates(refusal):
    volumes = [20020411, 15999999, 20110203, 98765432, 45678912, 33445566]
    assert "no rows with a date" in refusal(table("close,volume", [1.5] * 6, volumes))


def test_a_lone_previous_close_is_never_taken(refusal):
    assert "--column" in refusal("Date,Prev Close\n2024-01-30,10.5\n")


SEVERAL = {
    "wide": "date,AA,BB\n2024-01-30,10.5,1\n2024-01-31,11.25,2\n",
    "wide with flags": "date,AA,AA_FLAGS,BB,BB_FLAGS\n2024-01-30,10.5,,1,\n2024-01-31,11.25,,2,\n",
    "long": "date,ticker,close\n2024-01-30,AA,10.5\n2024-01-30,BB,1\n2024-01-31,BB,2\n2024-01-31,AA,11.25\n",
    "long, unknown names": "d,what,x\n2024-01-30,AA,10.5\n2024-01-30,BB,1\n2024-01-31,BB,2\n2024-01-31,AA,11.25\n",
    "long, no header": "AA,2024-01-30,10.5\nAA,2024-01-31,11.25\nBB,2024-01-30,1\nBB,2024-01-31,2\n",
    "fields above tickers": (
        "Price,Close,Close,Open,Open\nTicker,AA,BB,AA,BB\nDate,,,,\n2024-01-30,10.5,1,7,7\n2024-01-31,11.25,2,7,7\n"
    ),
    "tickers above fields": (
        ",AA,,BB,\nDate,Open,Close,Open,Close\n2024-01-30,7,10.5,7,1\n2024-01-31,7,11.25,7,2\n"
    ),
    "one field above tickers": ",Close,Close\nDate,AA,BB\n2024-01-30,10.5,1\n2024-01-31,11.25,2\n",
    "joined names": "Date,AA_Open,AA_Close,BB_Open,BB_Close\n2024-01-30,7,10.5,7,1\n2024-01-31,7,11.25,7,2\n",
    "tuples": "Date,\"('Close', 'AA')\",\"('Close', 'BB')\"\n2024-01-30,10.5,1\n2024-01-31,11.25,2\n",
    "side by side, each with its dates": (
        "AA,,,BB,\nDate,PX_LAST,,Date,PX_LAST\n2024-01-30,10.5,,2024-01-31,2\n2024-01-31,11.25,,2024-01-30,1\n"
    ),
    "side by side, named by column": "Date,AA,Date,BB\n2024-01-30,10.5,2024-01-31,2\n2024-01-31,11.25,2024-01-30,1\n",
}


@pytest.mark.parametrize("shape", SEVERAL)
def test_several_series_are_told_apart_and_one_can_be_picked(read, shape):
    second = {"2024-01-30": 1, "2024-01-31": 2}
    assert everything(read(SEVERAL[shape])) == {"AA": TWO_DAYS, "BB": second}
    assert everything(read(SEVERAL[shape], symbol="bb")) == {"BB": second}


def test_a_ticker_joined_to_a_field_is_not_read_as_a_word(read):
    text = "Date,LOW_Close,DE_Close,TRI_Close,AA_Close,AA_Low\n2024-01-30,1,2,3,4,5\n"
    assert list(everything(read(text))) == ["LOW", "DE", "TRI", "AA"]


def test_a_column_chosen_from_side_by_side_tables_keeps_its_own_dates(read):
    contents = read(SEVERAL["side by side, named by column"], columns=("BB",))
    assert everything(contents) == {"BB": {"2024-01-30": 1, "2024-01-31": 2}}


@pytest.mark.parametrize(
    "names",
    [
        ["AAPL", "LOW", "PX", "OPEN", "MSFT", "NAV", "IBM"],
        ["AAPL", "LOW"],
        ["AAPL", "PX", "MSFT"],
        ["T. Rowe Price", "Apple", "Close Brothers"],
        ["High Yield", "Low Vol", "Total Return Fund"],
        ["Growth", "Value", "Momentum"],
        ["Fund", "Index"],
        ["SPX Index", "AAPL US Equity"],
        ["Stock", "Bond"],
        ["7203", "6758"],
        ["DAY", "DT", "TS", "SYM", "COIN", "TRI", "A", "BB", "CC"],
        ["USD", "EUR"],
    ],
)
def test_series_named_like_fields_stay_series(read, names):
    columns = [[10.5 + at, 11 + at] for at in range(len(names))]
    assert list(everything(read(table(",".join(["Date", *names]), TWO_DAYS, *columns)))) == names


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        (PLAIN, "My Fund.v2"),
        (PLAIN.replace("close", "pnl"), "My Fund.v2"),
        (PLAIN.replace("close", "DGS10"), "DGS10"),
        ("Security,SPX Index\nPeriod,D\n\nDate,PX_LAST,PX_VOLUME\n2024-01-30,10.5,7\n", "SPX Index"),
        ("Unit:,Percent per year\nTime Period,RATE_10Y\n2024-01-30,4.1\n", "RATE_10Y"),
        ("Title,A rate\nUnits,Index\nSeries ID,FXRTWI\n2024-01-30,61.6\n", "FXRTWI"),
        ("US001,2024-01-30,10.5\n", "US001"),
        ("Symbol:,brk-b\n" + PLAIN, "brk-b"),
        ("date,code,close\n2024-01-30,000001,10.5\n", "000001"),
        ("date,ticker,close\n2024-01-30,NA,10.5\n", "NA"),
        ("date,ticker,close\n2024-01-30,A\x07B,10.5\n", "A B"),
        ("id,date,close\n1,2024-01-30,10.5\n2,2024-01-31,11\n", "My Fund.v2"),
        ("date,name,symbol,close\n2024-01-30,Apple,AAPL,10.5\n", "AAPL"),
        ("date,currency,close\n2024-01-30,USD,10.5\n2024-01-31,USD,11\n", "My Fund.v2"),
    ],
)
def test_the_symbol_comes_from_the_file_or_else_its_name(read, text, symbol):
    assert list(everything(read(text, name="My Fund.v2.csv"))) == [symbol]
    assert list(everything(read(text, symbol="Mine"))) == ["Mine"]


def test_a_symbol_typed_in_another_case_on_some_rows_is_one_series(read):
    text = "date,symbol,close\n2024-01-29,AA,1\n2024-01-30,aa,2\n2024-01-31,AA,3\n"
    assert list(everything(read(text))["AA"].values()) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,AA,aa\n2024-01-30,1,2\n", {}, "letter case"),
        ("date,symbol,close\n2024-01-30,AA,1\n2024-01-30,aa,2\n", {}, "letter case"),
        ("date,close,close\n2024-01-30,1,2\n", {}, "--column"),
        ("2024-01-30,1,2\n2024-01-31,3,4\n", {}, "--column"),
        ("date,symbol,close\n2024-01-30,AA,1\n2024-01-30,BB,1\n2024-01-31,,2\n", {}, "line 4 has no symbol"),
        (f"date,symbol,close\n2024-01-30,{'A' * 101},1\n", {}, "100 characters"),
        (SEVERAL["wide"], {"symbol": "CC"}, '"AA", "BB"'),
        (PLAIN, {"columns": ("nope",)}, '2 "close"'),
        (PLAIN, {"columns": ("date",)}, "holds no values"),
        (PLAIN, {"date_column": "nope"}, "--date-column one of"),
        (PLAIN, {"symbol": " "}, "1 to 100"),
        (PLAIN, {"kind": "levels"}, "--kind takes"),
        (PLAIN, {"separator": "ab"}, "--separator takes"),
    ],
)
def test_an_unclear_choice_is_refused_with_its_remedy(refusal, text, options, message):
    assert message in refusal(text, **options)


def test_flags_choose_the_date_and_symbol_columns(read):
    text = "date,paid,ticker,book,close\n2020-01-01,2024-01-30,X,7,10.5\n2020-01-02,2024-01-31,Y,7,11.25\n"
    assert everything(read(text, date_column="PAID", symbol_column="4")) == {"7": TWO_DAYS}


@pytest.fixture
def candles():
    rng = np.random.default_rng(1)
    close = (100 + rng.normal(size=40).cumsum()).round(2)
    opening = np.append(100, close[:-1])
    return opening, np.maximum(opening, close) + 0.5, np.minimum(opening, close) - 0.5, close


def test_the_close_of_unnamed_candles_is_found_by_their_shape(read, candles):
    milliseconds = business_days(40).astype("datetime64[ms]").astype(np.int64)
    contents = read(table("", milliseconds, *candles, [900] * 40, milliseconds + 86_399_999))
    assert list(only(contents).values()) == candles[3].tolist()
    assert "column 5" in said(contents)


def test_unnamed_candles_with_the_close_first_are_not_read_by_their_open(refusal, candles):
    opening, high, low, close = candles
    assert "--column" in refusal(table("", business_days(40), close, high, low, opening))


def test_candles_in_an_unknown_language_are_not_taken_for_four_series(refusal, candles):
    assert "--column" in refusal(table("Siku,Kufungua,Juu,Chini,Kufunga", business_days(40), *candles))


def test_side_columns_follow_their_rows_and_never_fail_an_import(read):
    text = (
        "date,close,adj close,volume,dividends,split factor\n2024-01-31,50,11.25,1.5M,0.2,5:1\n"
        "2024-01-30,x1,10.5,12 lots,?,1.0\n2024-01-29,49,,7,0,1\n"
    )
    bars = read(text).series[0].bars
    np.testing.assert_equal(
        [bars.close, bars.volume, bars.dividend, bars.split],
        [[np.nan, 50], [np.nan, 1.5e6], [0, 0.2], [0, 5]],
    )


def test_each_ticker_gets_its_own_side_columns_and_no_close_without_an_adjusted_one(read):
    text = "Price,Close,Close,Volume,Volume\nTicker,AA,BB,BB,AA\nDate,,,,\n2024-01-30,1,2,30,40\n"
    bars = read(text).series[0].bars
    assert (bars.volume.tolist(), bars.close) == ([40], None)


def test_thousands_of_columns_are_read_even_if_empty_in_the_sampled_lines(read):
    columns = [[at + 1] * 3 for at in range(5000)]
    columns[4321] = ["", "", 9]
    found = everything(
        read(table(",".join(["date", *(f"S{at}" for at in range(5000))]), business_days(3), *columns))
    )
    assert (len(found), found["S4321"], found["S4999"]["2020-01-01"]) == (5000, {"2020-01-03": 9}, 5000)
