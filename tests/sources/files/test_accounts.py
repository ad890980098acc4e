"""Accounts with flows, results to date, and P&L beside a capital, against the returns that they were built from."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fin_monitor import InputError, Monitor, Settings, backtest, read_file
from tests.sources.files.helpers import business_days, only, said, table

N = 300
DAYS = business_days(N)
RETURNS = np.random.default_rng(1).normal(0.0004, 0.006, N)
FLOWS = np.where(np.arange(N) % 21 == 20, 2000.0, 0.0) - np.where(np.arange(N) % 70 == 33, 5000.0, 0.0)
PAID_IN, TAKEN_OUT = FLOWS.clip(0), (-FLOWS).clip(0)


def account(returns, flows, at="end", first=50_000.0):
    values = [first]
    for earned, flow in zip(returns[1:], flows[1:], strict=True):
        values.append(
            (values[-1] + flow) * (1 + earned) if at == "start" else values[-1] * (1 + earned) + flow
        )
    return np.array(values)


VALUES = account(RETURNS, FLOWS)
PROFITS = np.append(0.0, VALUES[:-1] * RETURNS[1:])


def returns_of(contents):
    (series,) = contents.series
    values = series.bars.values
    return values[1:] / values[:-1] - 1 if series.bars.kind == "prices" else values


def blank(amounts):
    return [amount or "" for amount in amounts]


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("Equity,Net flows", [FLOWS], {}),
        ("Value,Deposits,Withdrawals", [PAID_IN, TAKEN_OUT], {}),
        ("Balance,Deposits,Withdrawals", [blank(PAID_IN), blank(-TAKEN_OUT)], {}),
        ("Depotwert,Einzahlungen,Entnahmen", [PAID_IN, TAKEN_OUT], {}),
        ("Portfolio Value,Net Deposits", [50_000 + FLOWS.cumsum()], {}),
        ("Portfolio Value,Net Deposits", [FLOWS.cumsum()], {}),
        ("NAV,Cash flow", [-FLOWS], {}),
        ("Arvo,Talletukset,Nostot", [PAID_IN, TAKEN_OUT], {"flows": ("Talletukset", "Nostot")}),
        ("Ending Balance,Contributions,Distributions", [PAID_IN, TAKEN_OUT], {}),
        ("Equity,Deposits,Net flows,Withdrawals", [PAID_IN, FLOWS, TAKEN_OUT], {}),
        ("Equity,Net flows,P&L", [FLOWS, PROFITS], {}),
    ],
)
def test_an_account_has_the_returns_that_it_was_built_from(read, header, columns, options):
    contents = read(table(f"Date,{header}", DAYS, VALUES, *columns), **options)
    assert returns_of(contents) == pytest.approx(RETURNS[1:], abs=1e-12)
    assert contents.series[0].bars.values[-1] == pytest.approx(VALUES[-1])
    assert f'"{header.split(",")[1]}"' in said(contents)
    assert "at the end of its day" in said(contents)


def test_flows_at_the_start_of_their_day_and_a_warning_where_that_matters(read):
    flows = np.where(np.arange(N) == np.abs(RETURNS).argmax(), 200_000.0, 0.0)
    text = table("Date,Equity,Deposits", DAYS, account(RETURNS, flows, "start"), flows)
    assert returns_of(exact := read(text, flows_at="start")) == pytest.approx(RETURNS[1:], abs=1e-12)
    assert not exact.warnings
    assert f"{np.prod(1 + RETURNS[1:]) - 1:+.1%} with --flows-at start" in read(text).warnings[0]


def test_a_monthly_saving_is_told_from_a_total_that_stays(read):
    months, returns = np.arange("2015-01", "2023-01", dtype="datetime64[M]"), 5 * RETURNS[:96]
    saved = np.full(96, 500.0)
    for values, column in (
        (account(returns, saved), saved),
        (account(returns, saved), 49_500 + saved.cumsum()),
        (account(returns, 0 * saved), 100 * saved),
    ):
        contents = read(table("Date,Balance,Contributions", months, values, column))
        assert returns_of(contents) == pytest.approx(returns[1:], abs=1e-12)


@pytest.mark.parametrize("words", [("Deposit", "Withdrawal"), ("Talletus", "Nosto")])
def test_amounts_without_a_sign_take_it_from_their_type(read, words):
    types = np.where(FLOWS > 0, words[0], np.where(FLOWS < 0, words[1], ""))
    contents = read(table("Date,Balance,Type,Cash flow", DAYS, VALUES, types, np.abs(FLOWS)))
    assert returns_of(contents) == pytest.approx(RETURNS[1:], abs=1e-12)


def test_a_savings_plan_under_any_name_is_asked_about_and_counts_once(read, refusal):
    months, returns, saved = (
        np.arange("2015-01", "2023-01", dtype="datetime64[M]"),
        7 * RETURNS[:96],
        np.full(96, 300.0),
    )
    text = table("Date,Arvo,Erä,Yhteensä", months, account(returns, saved), saved, 5e4 + saved.cumsum())
    assert refusal(text).count("--flows ") == 3
    assert returns_of(read(text, flows=("Erä", "Yhteensä"))) == pytest.approx(returns[1:], abs=1e-12)
    text = table("Date,Balance,Pension", months, account(returns, -saved), saved)
    assert "--outflows" in refusal(text)
    assert returns_of(read(text, outflows=("Pension",))) == pytest.approx(returns[1:], abs=1e-12)


def test_flows_are_not_read_in_the_place_of_values_that_are_missing(refusal):
    assert "no column holds" in refusal(table("Date,Deposits,Equity", DAYS, FLOWS, [""] * N))


def test_a_value_per_unit_is_left_alone_beside_subscriptions(read):
    nav = 100 * np.cumprod(1 + RETURNS)
    contents = read(table("Date,NAV,Subscriptions", DAYS, nav, PAID_IN))
    assert list(only(contents).values()) == pytest.approx(nav)
    assert '"Subscriptions" is not used' in said(contents)


def test_an_account_that_loses_everything_is_ruined_though_money_comes_in_later(read):
    values, flows = [1000, 900, 0, 0, 0, 0, 0, 500, 490], [0, 0, 0, 0, 0, 0, 0, 500, 0]
    levels = list(only(read(table("Date,Equity,Deposits", DAYS[:9], values, flows), flows_at="end")).values())
    assert levels == [1000, 900, *[0] * 7]


def stored_returns(monitor):
    (symbol,) = monitor.status().index
    frame = monitor.export("returns")
    return pd.Series(frame["return"].to_numpy(float), pd.to_datetime(frame["date"]), name=symbol)


FLOW = st.one_of(st.just(0.0), st.just(0.0), st.floats(-0.9, 5), st.just(-1.0))


@settings(max_examples=25)
@given(
    shares=st.lists(FLOW, min_size=30, max_size=30),
    at=st.sampled_from(["start", "end"]),
    to_date=st.booleans(),
    nights=st.lists(st.tuples(st.integers(1, 6), st.integers(0, 5)), max_size=6),
    seed=st.integers(0, 99),
)
def test_any_flows_give_the_time_weighted_return_in_one_import_or_nightly(
    tmp_path_factory, shares, at, to_date, nights, seed
):
    """A share of -1 empties the account. A night adds some rows and repeats some, or none."""
    returns = np.random.default_rng(seed).normal(0, 0.01, 31)
    values, flows = [10_000.0], [0.0]
    for day, share in enumerate(shares, 1):
        before = values[-1]
        if not before:
            flow = 7000 * max(share, 0) if share > 0.01 else 0.0
            returns[day] *= flow > 0
            value = flow * (1 + returns[day])
        elif share == -1:
            flow, value = -before * (1 + returns[day]), 0.0
        else:
            flow = share * before
            value = (
                (before + flow) * (1 + returns[day]) if at == "start" else before * (1 + returns[day]) + flow
            )
        values.append(value)
        flows.append(flow)
    column = np.cumsum(flows) if to_date else flows
    folder = tmp_path_factory.mktemp("account")
    monitor, path = Monitor(folder), folder / "account.csv"
    stop = max(2, 31 - sum(added for added, _ in nights))
    path.write_text(table("Date,Equity,X", DAYS[:stop], values[:stop], column[:stop]))
    monitor.import_data(path, flows="X", flows_at=at, cumulative=to_date, decimal="point")
    for added, repeated in nights:
        rows, stop = slice(max(0, stop - repeated), min(31, stop + added)), min(31, stop + added)
        if rows.start < rows.stop:
            path.write_text(table("Date,Equity,X", DAYS[rows], values[rows], column[rows]))
            monitor.import_data(path)
    assert np.expm1(stored_returns(monitor).to_numpy()) == pytest.approx(returns[1:stop], abs=1e-9)


def test_a_deposit_that_is_booked_late_corrects_its_day(tmp_path):
    monitor, path = Monitor(tmp_path), tmp_path / "account.csv"
    path.write_text(table("Date,Equity,Deposits", DAYS[:42], VALUES[:42], [*FLOWS[:41], 0]))
    monitor.import_data(path)
    path.write_text(table("Date,Equity,Deposits", DAYS[38:46], VALUES[38:46], FLOWS[38:46]))
    assert monitor.import_data(path)["corrected"].item() == 1
    assert np.expm1(stored_returns(monitor).to_numpy()) == pytest.approx(RETURNS[1:46], abs=1e-9)


def test_an_account_that_was_stored_with_its_flows_is_restated_by_the_whole_file(tmp_path):
    monitor, path = Monitor(tmp_path), tmp_path / "account.csv"
    path.write_text(table("Date,Equity,Deposits", DAYS, VALUES, FLOWS))
    monitor.import_data(path, flows="none", columns="Equity")
    monitor.import_data(path, flows="Deposits")
    assert np.expm1(stored_returns(monitor).to_numpy()) == pytest.approx(RETURNS[1:], abs=1e-9)


def to_date_within(labels, returns):
    return (1 + pd.Series(returns)).groupby(labels).cumprod().to_numpy() - 1


TO_DATE = np.cumprod(1 + RETURNS) - 1


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("cumulative_return", TO_DATE, {}),
        ("Return since inception (%)", 100 * TO_DATE, {}),
        ("Rendite kumuliert", [f"{value:.12%}" for value in TO_DATE], {}),
        ("Tuotto", TO_DATE, {"cumulative": True}),
        ("YTD return", to_date_within(DAYS.astype("datetime64[Y]"), RETURNS), {}),
        ("x", to_date_within(DAYS.astype("datetime64[M]"), RETURNS), {"cumulative": True}),
        ("Return (bps)", 1e4 * RETURNS, {}),
        ("cum_log_return", np.log1p(RETURNS).cumsum(), {}),
        ("x", np.log1p(RETURNS), {"log_returns": True}),
        ("Loss", -RETURNS, {"losses_positive": True}),
        (
            "Loss",
            -100 * np.log1p(RETURNS),
            {"losses_positive": True, "log_returns": True, "kind": "percent-returns"},
        ),
    ],
)
def test_returns_in_other_forms_come_out_by_period_in_one_import_or_nightly(tmp_path, name, cells, options):
    monitor, path = Monitor(tmp_path), tmp_path / "fund.csv"
    for rows in slice(250), slice(245, 258), slice(258, 259), slice(259, 270), slice(100, 120), slice(269, N):
        path.write_text(table(f"Date,{name}", DAYS[rows], cells[rows]))
        monitor.import_data(path, **options if rows == slice(250) else {})
    assert stored_returns(monitor).to_numpy() == pytest.approx(RETURNS, abs=1e-9)


def test_a_year_to_date_may_be_a_fiscal_one(read):
    months, returns = np.arange("2015-04", "2024-04", dtype="datetime64[M]"), 6 * RETURNS[:108]
    contents = read(table("Date,YTD Return", months, to_date_within(np.arange(108) // 12, returns)))
    assert returns_of(contents) == pytest.approx(returns)
    assert "from zero each April" in said(contents)


def test_statements_that_each_count_from_their_own_start_are_joined(tmp_path):
    monitor, path = Monitor(tmp_path), tmp_path / "fund.csv"
    for rows in slice(200), slice(195, 240):
        path.write_text(table("Date,Cumulative return", DAYS[rows], np.cumprod(1 + RETURNS[rows]) - 1))
        monitor.import_data(path)
    assert stored_returns(monitor).to_numpy() == pytest.approx(RETURNS[:240], abs=1e-9)


def test_a_result_to_date_that_began_before_the_file_has_no_first_period(read):
    assert returns_of(read(table("Date,Cumulative P&L", DAYS, 1e6 + PROFITS.cumsum()))) == pytest.approx(
        PROFITS[1:]
    )


def test_the_growth_of_one_is_a_price_whatever_its_name(read, refusal):
    text = table("Date,Cumulative return", DAYS, 1 + TO_DATE)
    assert "--kind account" in refusal(text, cumulative=True)
    assert returns_of(read(text, kind="account")) == pytest.approx(RETURNS[1:])


ALLOTTED = np.where(np.arange(N) < 150, 1e6, 2.5e5)
UNFED = 10_000 * np.cumprod(1 + RETURNS)


@pytest.mark.parametrize(
    ("profits", "column", "capital"),
    [
        (RETURNS * ALLOTTED, ALLOTTED, "Capital"),
        (
            RETURNS * ALLOTTED,
            [value if row in (0, 150) or row >= 245 else "" for row, value in enumerate(ALLOTTED)],
            "3",
        ),
        (np.append(RETURNS[0] * VALUES[0] / (1 + RETURNS[0]), PROFITS[1:]), VALUES, "Capital"),
        (np.diff(UNFED, prepend=10_000), UNFED / (1 + RETURNS), "Capital"),
        (np.diff(UNFED, prepend=10_000), ["x"] * N, "10,000"),
    ],
    ids=["allotted", "written when it changes", "after the profit", "before the profit", "an amount"],
)
def test_profits_over_a_capital_are_returns_in_one_import_or_nightly(tmp_path, profits, column, capital):
    monitor, path = Monitor(tmp_path), tmp_path / "desk.csv"
    for rows in slice(250), slice(245, 251), slice(251, 252), slice(251, 272), slice(272, N):
        path.write_text(table("Date,PnL,Capital", DAYS[rows], profits[rows], column[rows]))
        monitor.import_data(path, **{"capital": capital} if rows == slice(250) else {})
    assert stored_returns(monitor).to_numpy() == pytest.approx(RETURNS, abs=1e-9)


def test_a_profit_without_capital_and_a_book_that_changes_size_are_named(read, refusal):
    text = table("Date,PnL,Capital", DAYS, RETURNS * ALLOTTED, ALLOTTED * (np.arange(N) != 7))
    assert f"no capital above zero for the P&L of {DAYS[7]}" in refusal(text, capital="Capital")
    assert "--capital Capital" in read(text).warnings[0]
    assert not read(table("Date,PnL", DAYS, RETURNS * 1e6)).warnings


INDEX = pd.DatetimeIndex(DAYS)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (pd.Series(VALUES, INDEX), {"flows": pd.Series(FLOWS, INDEX)[FLOWS != 0]}),
        (pd.DataFrame({"mine": VALUES, "moved": FLOWS}, INDEX), {"flows": "moved"}),
        (pd.DataFrame({"Equity": VALUES, "Deposits": FLOWS}, INDEX), {}),
        (pd.Series(PROFITS, INDEX), {"kind": "pnl", "capital": pd.Series(VALUES, INDEX)}),
        (pd.Series(TO_DATE, INDEX), {"kind": "returns", "cumulative": True}),
        (pd.Series(np.log1p(RETURNS), INDEX, name="log_return"), {"kind": "returns"}),
        (pd.Series(-RETURNS, INDEX), {"losses_positive": True}),
    ],
)
def test_python_does_the_same_with_pandas_objects(tmp_path, data, options):
    result = backtest(data, Settings(target=0.05), since=str(DAYS[200]), **options)
    result = next(iter(result.values())) if isinstance(data, pd.DataFrame) else result
    assert result.as_json()["target"]["total"] == pytest.approx(np.prod(1 + RETURNS[200:]) - 1)
    monitor = Monitor(tmp_path)
    monitor.import_data(data.iloc[:280], symbol="S", **options)
    again = {name: value for name, value in options.items() if isinstance(value, pd.Series)}
    monitor.import_data(data.iloc[275:], symbol="S", **again)
    stored = stored_returns(monitor).to_numpy()[-N + 1 :]
    is_log = "flows" in options or isinstance(data, pd.DataFrame)
    assert (np.expm1(stored) if is_log else stored) == pytest.approx(RETURNS[1:], abs=1e-9)


def test_read_file_takes_the_flags_and_python_is_asked_in_its_own_terms(tmp_path):
    (path := tmp_path / "a.csv").write_text(table("Date,Arvo,Siirrot", DAYS, VALUES, FLOWS.cumsum() + 9e4))
    frame = read_file(path, flows="Siirrot")
    assert frame["Arvo"].pct_change().to_numpy()[1:] == pytest.approx(RETURNS[1:])
    with pytest.raises(InputError, match='flows="Siirrot"'):
        Monitor(tmp_path).import_data(pd.read_csv(path, index_col=0, parse_dates=True))
    with pytest.raises(InputError, match="cumulative=True"):
        backtest(pd.Series(TO_DATE, INDEX), kind="returns")
