"""Ledgers and lists of trades that are built from known profits, under headers that mean nothing."""

import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from fin_monitor import Monitor
from fin_monitor.exceptions import InputError
from tests.sources.files.helpers import only, readings, said
from tests.sources.files.test_accounts import stored_returns

SUMMED = {"sum_by_day": True, "kind": "pnl", "columns": ("amount",)}


def trades(rng, size):
    days = rng.choice(pd.bdate_range("2023-01-02", periods=size // 2), size)
    moments = np.sort(days + pd.to_timedelta(rng.choice(30_000, size, replace=False) + 30_000, "s"))
    profits = (rng.standard_t(5, size) * 10 ** rng.uniform(1, 2.5) + 3).round(2)
    return pd.DataFrame({"time": moments, "type": "T1", "unit": "USD", "amount": profits, "booked": profits})


def among(table, rng, **cells):
    count = len(cells["amount"])
    moments = rng.choice(table["time"][1:-1], count) + pd.to_timedelta(rng.integers(1, 999, count), "ms")
    extra = pd.DataFrame({"time": moments, "type": "T1", "unit": "USD"} | cells)
    return pd.concat([table, extra]).sort_values("time", ignore_index=True)


def spoilt(seed):
    """A file, the name of its amounts, and their true sum."""
    rng = np.random.default_rng(seed)
    table = trades(rng, int(rng.integers(30, 200)))
    has = dict(
        zip(
            ("transfers", "yen", "fees", "totals", "stops", "balance", "turned"),
            rng.random(7) < 0.5,
            strict=True,
        )
    )
    if rng.random() < 0.5:
        table["price"] = rng.uniform(90, 110, len(table)).round(3)
    if has["fees"]:
        fees = (
            rng.uniform(0.01, 0.1, len(table) if rng.random() < 0.5 else 1) * table["amount"].std()
        ).round(2)
        table["fee"] = (rng.choice([1, -1]) if has["balance"] else -1) * np.resize(fees, len(table))
        table["booked"] -= table["fee"].abs() * rng.integers(2)
    if has["stops"]:
        table["stop"] = (table["time"] + pd.Timedelta("9min")).where(table["amount"] < 0)
    truth, size = table["booked"].sum(), table["amount"].abs().quantile(0.9)
    if has["transfers"]:
        count = rng.integers(1, 6)
        paid = (
            rng.integers(1, 40, count) * 100.0
            if rng.random() < 0.5
            else (size * rng.uniform(8, 40, count)).round(2)
        )
        paid *= rng.choice([1, 1, -1], count)
        table = among(
            table, rng, type=rng.choice(["T2", "Transfer", "Wire deposit"]), amount=paid, booked=paid
        )
    if has["yen"]:
        table = among(
            table, rng, unit="JPY", amount=rng.normal(0, 9 * size, rng.integers(1, 9)).round(), booked=0.0
        )
    if has["balance"]:
        table["balance"] = (5000 + table["booked"].cumsum()).round(2)
    if has["totals"]:
        own = table[(table["type"] == "T1") & (table["unit"] == "USD")]
        by = own["time"].dt.to_period(rng.choice(["D", "W"])) if rng.random() < 0.7 else own.index
        totals = own.groupby(by).agg({"time": "last", "amount": "sum"}).round({"amount": 2})
        totals = totals.assign(
            time=totals["time"] + pd.Timedelta("1us"), type=rng.choice(["T3", ""]), unit="USD"
        )
        table = pd.concat([table, totals]).sort_values("time", ignore_index=True)
    table = table.drop(columns="booked")[:: -1 if has["turned"] else 1]
    names = dict(zip(table, rng.permutation([f"c{letter}" for letter in "abcdefghi"]).tolist(), strict=False))
    return (
        table.rename(columns=names).to_csv(index=False, date_format="%Y-%m-%d %H:%M:%S"),
        names["amount"],
        truth,
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_WALKS", "150"))))
def test_a_sum_is_true_or_asked_about_and_the_advice_leads_to_it(read, seed):
    text, column, truth = spoilt(seed)
    options, true = SUMMED | {"columns": (column,)}, pytest.approx(truth, abs=0.01)
    with suppress(InputError):
        assert sum(only(read(text, **options)).values()) == true
    assert any(sum(only(one).values()) == true for one in readings(read, text, **options))


@pytest.mark.parametrize("seed", range(40))
def test_an_ordinary_list_of_trades_gets_no_question(read, seed):
    rng = np.random.default_rng(seed)
    table = trades(rng, size := int(rng.integers(12, 300))).drop(columns="booked")
    large = rng.random(size) < 0.15
    table = table.assign(
        symbol=np.where(large, "NQ", rng.choice(["MNQ", "MES", "BTC"], size)),
        side=rng.choice(["buy", "sell"], size),
        quantity=rng.integers(1, 4, size),
        price=rng.uniform(90, 110, size).round(2),
        amount=table["amount"] * np.where(large, 10, 1),
        reason=np.where(table["amount"] > 0, "target", rng.choice(["stop", "time", ""], size)),
    )
    table["worst"] = (np.minimum(table["amount"], 0) - rng.uniform(0, 3, size)).round(2)
    table["to date"] = table["amount"].cumsum().round(2)
    assert sum(only(read(table.to_csv(index=False), **SUMMED)).values()) == pytest.approx(
        table["amount"].sum()
    )


@pytest.fixture
def ledger():
    return trades(np.random.default_rng(0), 40).drop(columns="booked")


def test_a_balance_says_whether_fees_are_taken_off_and_the_next_file_is_read_alike(tmp_path, ledger):
    for symbol, taken in ("net", 0), ("gross", 2):
        table = ledger.assign(fee=2.0, balance=(900 + (ledger["amount"] - taken).cumsum()).round(2))
        monitor = Monitor(tmp_path / symbol)
        monitor.import_data(table[:-1], symbol=symbol, **SUMMED)
        monitor.import_data(table[-1:], symbol=symbol)
        assert stored_returns(monitor).sum() == pytest.approx(ledger["amount"].sum() - 40 * taken)


def test_a_total_to_date_of_the_amounts_does_not_speak_against_their_costs(read, ledger):
    table = ledger.assign(Commission=-2.0, Cumulative=ledger["amount"].cumsum().round(2))
    assert sum(only(read(table.to_csv(index=False), **SUMMED)).values()) == pytest.approx(
        ledger["amount"].sum() - 80
    )


def test_a_balance_that_contradicts_the_sum_is_asked_about(read, refusal, ledger):
    text = ledger.assign(Balance=(900 + (ledger["amount"] - 3).cumsum()).round(2)).to_csv(index=False)
    assert f"add up to {ledger['amount'][1:].sum():+,.2f}" in refusal(text, **SUMMED)
    assert sum(only(next(readings(read, text, **SUMMED))).values()) == pytest.approx(ledger["amount"].sum())


def test_a_balance_for_each_asset_shows_that_they_are_not_one_money(refusal, ledger):
    table = ledger.assign(unit=np.tile(["XXBT", "MANA"], 20))
    table["balance"] = (900 + table.groupby("unit")["amount"].cumsum()).round(2)
    assert "--where unit=XXBT" in refusal(table.to_csv(index=False), **SUMMED)


def test_where_chooses_rows_of_any_table_and_is_kept_for_the_next(tmp_path, read, refusal):
    days = pd.bdate_range("2024-01-01", periods=6).repeat(2)
    table = pd.DataFrame({"Date": days, "Basis": ["Net", "Gross"] * 6, "Close": np.arange(100.0, 112)})
    text = table.to_csv(index=False)
    for where in ("basis=net",), ("2!=Gross",), ("Basis=Net", "Basis=Other"):
        assert list(only(found := read(text, where=where)).values()) == list(range(100, 112, 2))
        assert "Skipped 6 rows that --where leaves out" in said(found)
    assert "no row is left" in refusal(text, where=("Basis=Nett",))
    assert "COLUMN=VALUE" in refusal(text, where=("Basis",))
    monitor = Monitor(tmp_path)
    monitor.import_data(table[:8], symbol="Fund", where="Basis=Net")
    monitor.import_data(table[8:], symbol="Fund")
    assert stored_returns(monitor).sum() == pytest.approx(np.log(110 / 100))


def test_a_deposit_without_a_closing_time_is_told(read, ledger):
    table = ledger.assign(closed=ledger["time"] + pd.Timedelta("1h"))
    table.loc[20, ["type", "closed", "amount"]] = "balance", pd.NaT, 30_000
    assert "+30,000" in read(table.to_csv(index=False), **SUMMED, capital="10000").warnings[0]


def test_a_cost_that_first_appears_in_the_next_file_is_taken_off_too(tmp_path, ledger):
    table = ledger.assign(Commission=-2.0, Swap=np.append(np.zeros(39), -7.0))
    table["Balance"] = (900 + table[["amount", "Commission", "Swap"]].sum(axis=1).cumsum()).round(2)
    monitor = Monitor(tmp_path)
    monitor.import_data(table[:-1], symbol="A", **SUMMED)
    monitor.import_data(table[-1:], symbol="A")
    assert stored_returns(monitor).sum() == pytest.approx(table["Balance"].iloc[-1] - 900)


def test_a_next_file_in_another_currency_is_asked_about(tmp_path, ledger):
    monitor = Monitor(tmp_path)
    monitor.import_data(ledger[:-2], symbol="A", **SUMMED)
    with pytest.raises(InputError, match='is "EUR", and was "USD"'):
        monitor.import_data(ledger[-2:].assign(unit="EUR"), symbol="A")


@pytest.mark.parametrize(
    ("change", "options", "named"),
    [
        (lambda t: t.assign(Profit=t["Profit"].abs()), {"sum_by_day": True}, "never loses"),
        (
            lambda t: t.assign(Profit=t["Profit"].mask(t["Profit"] < 0), L=t["Profit"].mask(t["Profit"] > 0)),
            {},
            '"L"',
        ),
        (
            lambda t: t.assign(Profit=np.tile(["$", "¥"], 20) + t["Profit"].astype(str)),
            {"sum_by_day": True},
            "¥",
        ),
        (lambda t: t.assign(time=t["time"].mask(t.index % 2 == 1)), {}, "Fill in their dates"),
        (lambda t: t.assign(Exit=t["time"].dt.date, time=t["time"].dt.date), {}, "look like trades"),
        (
            lambda t: t.assign(Symbol=np.tile(["A", "B", "C", "D"], 10), Balance=9000 + t["Profit"].cumsum()),
            {"columns": ("Balance",), "last_of_day": True},
            "one account",
        ),
    ],
)
def test_a_reading_that_does_not_account_for_the_file_is_stopped(refusal, ledger, change, options, named):
    table = change(ledger[["time", "amount"]].rename(columns={"amount": "Profit"}))
    assert named in refusal(table.to_csv(index=False), **options)


def test_costs_and_flows_that_are_not_read_get_a_warning(read):
    days = pd.bdate_range("2024-01-01", periods=4)
    profits = pd.DataFrame({"Profit": [5.0, -3, 2, 1], "Commission": -1.0}, days).to_csv()
    assert "--costs" in read(profits).warnings[0]
    assert sum(only(read(profits, sum_by_day=True, costs=("Commission",))).values()) == 1
    assert not read(profits, costs=("none",)).warnings
    account = pd.DataFrame(
        {"Equity": [900.0, 905, 1210, 1208], "Note": ["", "", "Deposit 300", ""]}, days
    ).to_csv()
    assert "Deposit 300" in read(account).warnings[0]
