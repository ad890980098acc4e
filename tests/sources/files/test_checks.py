"""Readings that cannot be right are stopped with the flag that settles them, and ordinary files are not."""

import importlib
import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from fin_monitor import InputError, Monitor, backtest
from tests.sources.files.helpers import only, table
from tests.sources.files.test_accounts import DAYS, FLOWS, PROFITS, RETURNS, VALUES, N, stored_returns

ASSET = 100 * np.cumprod(1 + np.random.default_rng(2).normal(0, 0.01, N))
GROWTH = np.cumprod(1 + RETURNS)
RISING = np.cumsum(np.abs(RETURNS[::-1]) + RETURNS / 2)


@pytest.mark.parametrize(
    ("header", "columns", "given", "column", "remedy"),
    [
        ("Tuotto %", [100 * (GROWTH - 1)], "", "Tuotto %", "--cumulative"),
        ("Kertymä", [RISING], "", "Kertymä", "--cumulative"),
        ("Tulos", [PROFITS.cumsum()], "--kind pnl", "Tulos", "--cumulative"),
        ("x", [100 * np.abs(RETURNS) - 0.2], "--kind returns", "x", "--kind percent-returns"),
        ("Arvo,Siirrot", [VALUES, FLOWS], "--column Arvo", "Arvo", "--flows Siirrot"),
        ("Arvo,Oma raha", [VALUES, 5e4 + FLOWS.cumsum()], "", "Arvo", "--column Arvo --flows 'Oma raha'"),
        ("Equity,PnL", [VALUES, PROFITS], "--column Equity", "Equity", "--column PnL --capital Equity"),
        (
            "Equity,Cum. PnL",
            [VALUES, PROFITS.cumsum()],
            "--column Equity",
            "Equity",
            "--column 'Cum. PnL' --capital Equity",
        ),
        ("NetLiq,TWR", [VALUES, RETURNS], "--column NetLiq", "NetLiq", "--column TWR"),
        ("Close,Equity", [ASSET, 1e4 * GROWTH], "", "Close", "--column Equity"),
        ("Close,Return", [ASSET, RETURNS], "", "Close", "--column Return"),
        (
            "Schlusskurs,Rendite Strategie",
            [ASSET, RETURNS],
            "",
            "Schlusskurs",
            "--column 'Rendite Strategie'",
        ),
        ("Close,strategy", [ASSET, RETURNS], "", "Close", "--column strategy"),
        ("Close,cash,total", [ASSET, [50] * N, 1e4 * GROWTH], "", "Close", "--column total"),
        ("Arvo,Tulos", [VALUES, PROFITS], "--column Arvo", "Arvo", "--column Tulos --capital Arvo"),
        (
            "Arvo,In,Ut",
            [VALUES, FLOWS.clip(0), (-FLOWS).clip(0)],
            "--column Arvo",
            "Arvo",
            "--flows Ut --flows In",
        ),
        ("Profit,Loss", [PROFITS.clip(0), (-PROFITS).clip(0)], "", "Profit", "--column Profit"),
        ("Verlust", [-RETURNS], "", "Verlust", "--losses-positive"),
        ("wins,net", [np.arange(N) % 9, PROFITS], "", "net", "--column net --kind pnl"),
    ],
)
def test_a_question_names_the_column_and_the_flag_that_settles_it(
    cli, tmp_path, header, columns, given, column, remedy
):
    (tmp_path / "a.csv").write_text(table(f"Date,{header}", DAYS, *columns), encoding="utf-8")
    asked = " ".join(cli("import", "a.csv", *shlex.split(given), status=2).err.split())
    assert f'"{column}"' in asked
    assert remedy in asked
    more = "--kind returns" * (column == "Kertymä") if "--column" in remedy or not given else given
    cli("import", "a.csv", *shlex.split(f"{more} {remedy}"))


HIGH = np.maximum.accumulate(1e4 * GROWTH)
OWN = np.append(np.nan, ASSET[1:] / ASSET[:-1] - 1)


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("Close,Return", [ASSET.round(2), OWN.round(4)], {}),
        ("Close,Return", [ASSET, np.roll(OWN, -1)], {}),
        ("Close,Return,Market return", [ASSET, 100 * OWN, RETURNS], {}),
        ("NAV,Benchmark return", [ASSET, RETURNS], {}),
        ("Close,Balance,P&L", [ASSET, 70 * ASSET, 70 * (ASSET - 100)], {}),
        ("Equity,Peak,Below peak", [1e4 * GROWTH, HIGH, 1e4 * GROWTH - HIGH], {"columns": ("Equity",)}),
        ("Equity,Cash,Stocks", [1e4 * GROWTH, [2000] * N, 1e4 * GROWTH - 2000], {"columns": ("Equity",)}),
        ("Equity,Return,Index return", [1e4 * GROWTH, RETURNS, OWN], {"columns": ("Equity",)}),
        ("Return", [0.0001 + np.abs(np.cumsum(RETURNS)) / 1000], {}),
        ("Return", [pd.Series(RETURNS).ewm(alpha=0.4).mean()], {}),
        ("DGS1MO", [(0.01 + np.abs(RETURNS.cumsum())).round(2)], {}),
        ("Coin", [1e-6 * np.exp(np.cumsum(15 * RETURNS + 0.03))], {}),
    ],
)
def test_an_ordinary_file_is_asked_nothing(read, header, columns, options):
    assert not read(table(f"Date,{header}", DAYS, *columns), **options).warnings


@pytest.mark.parametrize("name", ["sp500", "nasdaq", "wti", "crude", "vix", "default", "core_cpi"])
def test_real_series_are_asked_nothing_whole_or_in_pieces(read, name):
    frame = importlib.import_module(f"arch.data.{name}").load()
    for rows in slice(None), slice(30), slice(100, 400), slice(-8, None):
        assert not read(frame[rows].to_csv()).warnings


def test_a_monthly_year_to_date_and_a_first_deposit_in_three_rows_are_asked_about(refusal):
    months = np.arange("2015-01", "2024-01", dtype="datetime64[M]")
    to_date = (1 + 6 * RETURNS[:108].reshape(9, 12)).cumprod(axis=1).ravel() - 1
    assert "--cumulative" in refusal(table("Datum,Rendite lfd. Jahr %", months, 100 * to_date))
    nightly = table("Date,Balance,Befizetés", DAYS[:3], [131719.7, 151693.37, 148798.04], [0, 20000, 0])
    assert "--flows" in refusal(nightly, columns=("Balance",))


def stamped(hour, zone, days=DAYS):
    return (pd.DatetimeIndex(days) + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")


def dates_of(contents):
    return list(only(contents))


PLAIN_DAYS = list(map(str, DAYS))


@pytest.mark.parametrize("hour", [19, 20])
@pytest.mark.parametrize("form", ["seconds", "with offset", "bare"])
def test_an_evening_in_new_york_is_asked_about_and_put_on_its_own_day(read, refusal, hour, form):
    moments = stamped(hour, "America/New_York")
    cells = {"seconds": moments.as_unit("s").asi8, "with offset": moments, "bare": moments.tz_localize(None)}[
        form
    ]
    text = table("timestamp,equity", cells, VALUES)
    assert "--time-zone America/New_York" in refusal(text)
    assert dates_of(read(text, time_zone="America/New_York")) == PLAIN_DAYS
    assert dates_of(read(text, time_zone="none")) == [str(day) for day in moments.date]


def test_a_time_zone_that_is_unknown_or_not_needed_is_refused(refusal):
    text = table("Date,Close", DAYS, ASSET)
    assert "such as America/New_York" in refusal(text, time_zone="../New York")
    assert "Sunday to Thursday" in refusal(text, time_zone="America/Chicago")


def test_the_week_of_an_exchange_that_opens_on_sunday_stays(read):
    assert dates_of(read(table("Date,Close", DAYS - 1, ASSET))) == list(map(str, DAYS - 1))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata", "Europe/London"])
def test_midnight_east_of_greenwich_keeps_its_day_in_parquet_and_in_pandas(read, tmp_path, zone):
    frame = pd.DataFrame({"Close": ASSET}, stamped(0, zone))
    assert dates_of(read(frame.to_parquet(), name="a.parquet")) == PLAIN_DAYS
    monitor = Monitor(tmp_path)
    monitor.import_data(frame, symbol="A")
    assert list(stored_returns(monitor).index) == list(pd.DatetimeIndex(DAYS[1:]))


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01-03", periods=N, freq="W-FRI"),
        pd.Index(pd.date_range("2020-01-03", periods=N, freq="W-FRI"), dtype="timestamp[ns][pyarrow]"),
        pd.Index(pd.date_range("2020-01-03", periods=N, freq="W-FRI").date, dtype="date32[pyarrow]"),
    ],
    ids=["periods", "Arrow times", "Arrow dates"],
)
def test_weekly_periods_and_arrow_indexes_are_dates(read, tmp_path, index):
    fridays = pd.date_range("2020-01-03", periods=N, freq="W-FRI")
    frame = pd.DataFrame({"Close": ASSET}, index).astype("float64[pyarrow]")
    assert dates_of(read(frame.to_parquet(), name="a.parquet")) == [str(day) for day in fridays.date]
    monitor = Monitor(tmp_path)
    monitor.import_data(frame, symbol="A")
    assert list(stored_returns(monitor).index) == list(fridays[1:])


def test_a_benchmark_that_fits_better_a_day_off_stops_the_match(tmp_path):
    days = pd.date_range("2020-01-01", periods=N)
    market = pd.Series(ASSET, days, name="COIN")
    late = pd.Series(ASSET * GROWTH**0.3, days + pd.Timedelta(days=1), name="BOT")
    with pytest.raises(InputError, match=r"day before.*time_zone"):
        backtest(late, benchmark=market)
    assert backtest(late, benchmark=market, dating="end").observations
    monitor = Monitor(tmp_path)
    monitor.import_data(market)
    with pytest.raises(InputError, match="day before"):
        monitor.import_data(late, benchmark="COIN")


def sections(days=DAYS, rows=slice(None)):
    lines = ["Statement,Header,Field Name,Field Value", "Statement,Data,Period,January 1 2020"]
    lines += [
        "NAV,Header,Date,Cash,NAV",
        *(f"NAV,Data,{day},5,{value}" for day, value in zip(days[rows], VALUES[rows], strict=True)),
    ]
    lines += [
        "Performance,Header,Date,Return",
        *(f"Performance,Data,{day},{value}" for day, value in zip(days[rows], RETURNS[rows], strict=True)),
    ]
    lines += ["Deposits & Withdrawals,Header,Currency,Settle Date,Description,Amount"]
    for day, flow in zip(days[rows], FLOWS[rows], strict=True):
        lines += [f"Deposits & Withdrawals,Data,USD,{day},Wire,{flow / 2}"] * (2 if flow else 0)
    return "\n".join([*lines, f"Deposits & Withdrawals,Data,Total,,,{FLOWS[rows].sum()}\n"])


def test_a_report_in_sections_is_asked_about_and_takes_its_flows_from_their_own(read, refusal, tmp_path):
    assert '--sheet one of "NAV", "Performance"' in refusal(sections())
    assert list(only(read(sections(), sheet="performance")).values()) == pytest.approx(RETURNS)
    monitor, path = Monitor(tmp_path), tmp_path / "report.csv"
    for rows in slice(250), slice(248, 254), slice(252, 260), slice(258, N):
        path.write_text(sections(rows=rows))
        monitor.import_data(path, **{"sheet": "NAV"} if rows == slice(250) else {})
    assert np.expm1(stored_returns(monitor).to_numpy()) == pytest.approx(RETURNS[1:], abs=1e-9)


def test_a_workbook_takes_its_flows_from_their_own_sheet(read):
    openpyxl = pytest.importorskip("openpyxl")
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, title, cells in (("Values", "Equity", VALUES), ("Siirrot", "Summa", FLOWS)):
        sheet = book.create_sheet(name)
        for row in [
            ("Date", title),
            *((day, cell) for day, cell in zip(DAYS.tolist(), cells.tolist(), strict=True) if cell),
        ]:
            sheet.append(row)
    book.save(file)
    levels = np.array(list(only(read(file.getvalue(), name="a.xlsx", flows=("Siirrot",))).values()))
    assert levels[1:] / levels[:-1] - 1 == pytest.approx(RETURNS[1:])


def test_a_picked_column_is_read_as_in_the_whole_file(read):
    text = table("Date,Alder,Birch,Bills", DAYS, RETURNS, RETURNS[::-1], 0.0001 + RETURNS**2)
    for options in {"symbol": "Bills"}, {"columns": ("Bills",)}:
        assert read(text, **options).series[0].bars.kind == "returns"
    assert read(table("Date,A,B", DAYS, RETURNS, ASSET), symbol="B").series[0].bars.kind == "prices"


class TestTheNextFile:
    @pytest.mark.parametrize("server", [False, True])
    def test_pence_stay_pence(self, request, server, tmp_path):
        db = request.getfixturevalue("postgres_url") if server else None
        paid = np.where(np.arange(N) % 60 == 55, 0.04, 0.0)
        close = (ASSET / 20 - paid.cumsum()).round(4)
        path, monitor = tmp_path / "share.csv", Monitor(tmp_path, db)
        for rows in slice(292), slice(290, 298):
            path.write_text(table("Date,Close,Dividend", DAYS[rows], close[rows], 100 * paid[rows]))
            monitor.import_data(path)
        assert stored_returns(monitor).to_numpy() == pytest.approx(
            np.log((close + paid)[1:298] / close[:297]), abs=1e-9
        )

    def test_order_scale_and_columns_need_not_be_given_or_shown_again(self, cli, tmp_path):
        def write(rows):
            cells = [f"{day:%d/%m/%Y}" for day in DAYS[rows].tolist()]
            (tmp_path / "funds.csv").write_text(
                table("Date,A,B,C", cells, *[100 * RETURNS[rows]] * 2, PROFITS[rows])
            )

        write(slice(285))
        cli("import", "funds.csv", "--column", "A", "--kind", "percent-returns")
        cli("import", "funds.csv", "--column", "C", "--kind", "pnl")
        write(slice(284, 289))
        assert "--kind percent-returns --column A" in " ".join(cli("import", "funds.csv").out.split())
        stored = (
            pd.DataFrame(cli("export", "returns", "--json").json["returns"]).groupby("symbol")["return"].sum()
        )
        assert stored.to_dict() == pytest.approx({"A": RETURNS[:289].sum(), "C": PROFITS[:289].sum()})

    def test_a_file_of_another_sort_is_asked_about_and_replace_starts_afresh(self, cli, tmp_path):
        (tmp_path / "a.csv").write_text(table("Date,x", DAYS[:200], -RETURNS[:200]))
        cli("import", "a.csv", "--losses-positive")
        (tmp_path / "a.csv").write_text(table("Date,Return", DAYS[190:], RETURNS[190:]))
        assert "--no-losses-positive" in cli("import", "a.csv", status=2).err
        cli("import", "a.csv", "--no-losses-positive")
        assert stored_returns(Monitor(tmp_path)).to_numpy() == pytest.approx(RETURNS)
        cli("import", "a.csv", "--log-returns", "--replace")
        cli("import", "a.csv", "--replace")
        assert stored_returns(Monitor(tmp_path)).to_numpy() == pytest.approx(RETURNS[190:])

    def test_flows_that_are_missing_or_empty_tonight(self, cli, tmp_path):
        path = tmp_path / "a.csv"
        path.write_text(table("Date,Equity,Siirrot", DAYS[:25], VALUES[:25], FLOWS[:25]))
        cli("import", path, "--flows", "Siirrot")
        path.write_text(table("Date,Equity", DAYS[24:28], VALUES[24:28]))
        assert re.search(r"no column\s+\"Siirrot\".*last\s+one", cli("import", path, status=2).err, re.DOTALL)
        path.write_text(table("Date,Equity,Siirrot", DAYS[24:28], VALUES[24:28], [""] * 4))
        cli("import", path)
        path.write_text(table("Date,Equity,Siirrot", DAYS[30:32], VALUES[30:32], [""] * 2))
        assert "would go unseen" in " ".join(cli("import", path).err.split())
        assert len(stored_returns(Monitor(tmp_path))) == 29
