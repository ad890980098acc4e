"""Lists of trades in the layouts of TradingView, freqtrade and MetaTrader, against a sum in pandas."""

import numpy as np
import pandas as pd
import pytest

from fin_monitor import Monitor, Settings, backtest
from tests.sources.files.helpers import only, said
from tests.sources.files.test_accounts import stored_returns

N = 90
_RNG = np.random.default_rng(3)
_OPENED = pd.DatetimeIndex(_RNG.choice(pd.bdate_range("2023-01-02", periods=120), N)).sort_values()
TRADES = pd.DataFrame(
    {
        "opened": _OPENED + pd.to_timedelta(_RNG.integers(540, 720, N), "min"),
        "closed": [
            day + pd.offsets.BDay(int(days)) + pd.Timedelta(minutes=int(minutes))
            for day, days, minutes in zip(
                _OPENED, _RNG.integers(0, 3, N), _RNG.integers(780, 1200, N), strict=True
            )
        ],
        "symbol": _RNG.choice(["EURUSD", "GBPUSD"], N),
        "gross": _RNG.normal(10, 600, N).round(2),
        "commission": -3.5,
        "swap": _RNG.normal(0, 1, N).round(2),
    }
).sort_values("closed", ignore_index=True)
TRADES["net"] = (TRADES.gross + TRADES.commission + TRADES.swap).round(2)
_SUMS = TRADES.groupby(TRADES.closed.dt.normalize()).net.sum()
DAILY = _SUMS.reindex(pd.bdate_range(_SUMS.index[0], _SUMS.index[-1]), fill_value=0.0)
EXPECTED = pytest.approx({str(day.date()): profit for day, profit in DAILY.items()})
ROWS = list(TRADES.itertuples())


def csv(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def html(*rows):
    def cell(value):
        return value if str(value).startswith("<td") else f"<td>{value}</td>"

    return (
        "<html><table>" + "".join(f"<tr>{''.join(map(cell, row))}</tr>\n" for row in rows) + "</table></html>"
    )


def tradingview(header, words=("Exit long", "Entry long"), entry=True, last=(), newest_first=False):
    pairs = [
        [
            [one.Index + 1, words[0], f"{one.closed:%Y-%m-%d %H:%M}", "TP", 101.5, one.net],
            [one.Index + 1, words[1], f"{one.opened:%Y-%m-%d %H:%M}", "Go", 100.5, one.net if entry else ""],
        ]
        for one in ROWS
    ] + [list(last)]
    return csv(header.split(","), *(row for pair in pairs[:: -1 if newest_first else 1] for row in pair))


ENGLISH = "Trade #,Type,Date/Time,Signal,Price USD,Net P&L USD"
STILL_OPEN = [N + 1, "Entry long", "2023-07-03 10:00", "Go", 100.5, 55.5]


def stamp(moment):
    return f"{moment:%Y.%m.%d %H:%M:%S}"


def spaced(amount):
    return f"{amount:,.2f}".replace(",", " ")


def metatrader_4():
    names = [
        "Ticket",
        "Open Time",
        "Type",
        "Size",
        "Item",
        "Price",
        "S / L",
        "T / P",
        "Close Time",
        "Price",
        "Commission",
        "Taxes",
        "Swap",
        "Profit",
    ]
    deposit = [7, "2023.01.02 08:00:00", "balance", '<td colspan="10">Deposit</td>', "10 000.00"]
    rows = [
        [
            100 + one.Index,
            stamp(one.opened),
            "buy",
            0.1,
            one.symbol,
            1.1,
            0,
            0,
            stamp(one.closed),
            1.2,
            one.commission,
            0,
            one.swap,
            spaced(one.gross),
        ]
        for one in ROWS
    ]
    cancelled = [9, "2023.02.01 08:00:00", "buy limit", 0.1, "EURUSD", 1, 0, 0, "2023.02.01 09:00:00", 1.1]
    return html(
        ['<td colspan="2">Account: 1234</td>', '<td colspan="9">Name: Test</td>', "2023 July 3, 15:06"],
        ['<td colspan="13">Closed Transactions:</td>'],
        names,
        deposit,
        *rows,
        [*cancelled, '<td colspan="4">cancelled</td>'],
        ['<td colspan="10"></td>', -315, 0, 1.5, spaced(TRADES.gross.sum())],
        ['<td colspan="12">Closed P/L:</td>', spaced(TRADES.net.sum())],
        ['<td colspan="14">Open Trades:</td>'],
        [*names[:8], "", *names[9:]],
        [999, "2023.07.03 10:00:00", "buy", 0.1, "EURUSD", 1.1, 0, 0, "", 1.2, -3.5, 0, 0, 77.0],
    )


def deals(
    header="Time,Deal,Symbol,Type,Direction,Volume,Price,Order,Commission,Fee,Swap,Profit,Balance,Comment",
):
    rows = [["2023.01.02 08:00:00", 1, "", "balance", "", "", "", "", 0, 0, 0, 10000, 10000, ""]]
    for one, balance in zip(ROWS, 10000 + TRADES.net.cumsum(), strict=True):
        row = [
            stamp(one.closed),
            2 + one.Index,
            one.symbol,
            "sell",
            "out",
            0.1,
            1.2,
            5,
            one.commission,
            0,
            one.swap,
        ]
        rows.append([*row, one.gross, round(balance, 2), ""])
    return [header.split(","), *rows]


def metatrader_5(header, write=html):
    hidden = ['<td class="hidden" colspan="8">note</td>'] * (write is html)
    positions = [
        [
            stamp(one.opened),
            100 + one.Index,
            one.symbol,
            "buy",
            *hidden,
            0.1,
            1.1,
            "",
            "",
            stamp(one.closed),
            1.2,
            one.commission,
            one.swap,
            spaced(one.gross),
        ]
        for one in ROWS
    ]
    orders = [
        [stamp(one.opened), one.Index, one.symbol, "buy", 0.1, stamp(one.opened), "filled"]
        for one in ROWS * 3
    ]
    return write(
        ["Trade History Report"],
        ["Date:", "2023.07.03 15:06"],
        ["Positions"],
        header.split(","),
        *positions,
        ["Orders"],
        ["Open Time", "Order", "Symbol", "Type", "Volume", "Time", "State"],
        *orders,
        ["Deals"],
        *deals(),
        ["Results"],
        ["Total Net Profit:", spaced(TRADES.net.sum())],
    )


POSITIONS = "Time,Position,Symbol,Type,Volume,Price,S / L,T / P,Time,Price,Commission,Swap,Profit"
FREQTRADE = csv(
    [
        "pair",
        "stake_amount",
        "open_date",
        "close_date",
        "open_rate",
        "close_rate",
        "fee_open",
        "profit_ratio",
        "profit_abs",
        "exit_reason",
    ],
    *(
        [
            one.symbol,
            1000,
            f"{one.opened}+00:00",
            f"{one.closed}+00:00",
            1.1,
            1.2,
            0.001,
            one.net / 1e3,
            one.net,
            "roi",
        ]
        for one in ROWS
    ),
    ["EURUSD", 1000, "2023-07-03 10:00:00+00:00", "", 1.1, "", 0.001, 0.01, 10, ""],
)
LAYOUTS = {
    "TradingView": tradingview(ENGLISH),
    "TradingView, older": tradingview(ENGLISH.replace("Net P&L", "Profit"), entry=False, newest_first=True),
    "TradingView, an entry alone": tradingview(ENGLISH, last=[STILL_OPEN]),
    "TradingView, an open exit": tradingview(
        ENGLISH, last=[[N + 1, "Exit long", "2023-07-04 10:00", "Open", 101, 55.5], STILL_OPEN]
    ),
    "TradingView, an undated exit": tradingview(
        ENGLISH, last=[[N + 1, "Exit long", "Open", "Open", 101, 55.5], STILL_OPEN], newest_first=True
    ),
    "TradingView, unknown words": tradingview("Kauppa,Tyyppi,Aika,Signaali,Hinta,Tulos", ("Ulos", "Sisään")),
    "TradingView, twice": tradingview(ENGLISH) + "".join(tradingview(ENGLISH).splitlines(True)[-20:]),
    "freqtrade": FREQTRADE,
    "MetaTrader 4": metatrader_4(),
    "MetaTrader 5": metatrader_5(POSITIONS).encode("utf-16"),
    "MetaTrader 5 as text": metatrader_5(POSITIONS, csv),
    "MetaTrader 5 in Portuguese": metatrader_5(
        "Horário,Position,Ativo,Tipo,Volume,Preço,S / L,T / P,Horário,Preço,Comissão,Swap,Lucro"
    ),
    "MetaTrader 5, deals": csv(*deals()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_trades_are_summed_by_closing_day_each_once(read, refusal, layout):
    for options in {}, {"last_of_day": True}:
        assert "--sum-by-day" in refusal(LAYOUTS[layout], **options)
    contents = read(LAYOUTS[layout], sum_by_day=True)
    assert only(contents) == EXPECTED
    assert not contents.warnings


def test_a_section_is_picked_by_its_title_and_the_balance_gives_returns(read):
    contents = read(metatrader_5(POSITIONS), sum_by_day=True, sheet="deals", capital="Balance")
    equity = 10000 + DAILY.cumsum()
    assert list(only(contents).values()) == pytest.approx(list(DAILY / equity.shift(fill_value=10000)))
    assert "of deposits and withdrawals" in said(contents)


def test_like_trades_without_a_number_all_count_and_costs_above_zero_are_not_guessed_at(read):
    text = csv(["Closed", "Profit", "Commission"], *[["2023-01-02", 50, 2]] * 3, ["2023-01-04", -20, 2])
    contents = read(text, sum_by_day=True)
    assert only(contents) == {"2023-01-02": 150, "2023-01-03": 0, "2023-01-04": -20}
    assert '"Commission"' in contents.warnings[0]


def test_daily_positions_in_several_symbols_are_no_trades(read):
    rows = [[day.date(), name, "long", profit] for day, profit in DAILY.items() for name in "AB"]
    assert [one.symbol for one in read(csv(["Date", "Symbol", "Side", "PnL"], *rows)).series] == ["A", "B"]


@pytest.mark.parametrize("capital", [None, 10_000])
def test_nightly_lists_may_begin_within_a_day_or_after_a_pause(tmp_path, capital):
    monitor, path = Monitor(tmp_path), tmp_path / "bot.csv"
    header, *lines = FREQTRADE.splitlines(keepends=True)
    days = TRADES.closed.dt.normalize()
    within, pause = days[:40].duplicated().to_numpy().nonzero()[0][-1], 60 + days[60:].diff().argmax()
    for rows in slice(50), slice(within, pause), slice(pause, None):
        path.write_text(header + "".join(lines[rows]))
        monitor.import_data(path, **{"sum_by_day": True, "capital": capital} if rows == slice(50) else {})
    expected = DAILY if capital is None else DAILY / (capital + DAILY.cumsum()).shift(fill_value=capital)
    assert stored_returns(monitor).to_dict() == pytest.approx(expected.to_dict())


def test_a_dataframe_of_trades_is_backtested():
    results = backtest(
        TRADES[["opened", "closed", "symbol", "net"]],
        Settings(target=0.1),
        sum_by_day=True,
        capital=50_000,
        since="2023-06-01",
    )
    equity = 50_000 + DAILY.cumsum()
    assert results["net"].as_json()["target"]["total"] == pytest.approx(
        equity.iloc[-1] / equity["2023-05-31"] - 1
    )
