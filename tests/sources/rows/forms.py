"""One story in every form of file, and the returns that pandas gets from any of its rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

LENGTH = 330
DAYS = pd.bdate_range("2022-11-01", periods=LENGTH, name="Date")
FLOWS = pd.Series(0.0, DAYS)
FLOWS.iloc[[40, 150, 296, 301, 312, 325]] = 60_000, -30_000, 25_000, 4_000, -9_000, 15_000
PAID = pd.Series(np.where(np.arange(LENGTH) % 50 == 5, 1.5, 0.0), DAYS)


def story(seed):
    returns = pd.Series(np.random.default_rng(seed).normal(0.0004, 0.006, LENGTH), DAYS).round(5)
    returns.iloc[0] = 0.004
    returns.iloc[-6] = -0.05
    return returns


class Form(NamedTuple):
    """``write`` makes the table from returns. ``read`` gives simple returns, or P&L, from any of its rows."""

    write: Callable[[pd.Series], dict | pd.DataFrame]
    read: Callable[[pd.DataFrame], pd.Series]
    options: dict
    is_money: bool = False
    are_levels: bool = False

    def table(self, returns):
        return pd.DataFrame(self.write(returns))

    @property
    def flags(self):
        pairs = ((f"--{name.replace('_', '-')}", value) for name, value in self.options.items())
        return [part for flag, value in pairs for part in ([flag] if value is True else [flag, value])]


def grown(returns):
    return (1 + returns).cumprod()


def money(returns):
    return (1e5 * returns).round()


def account(returns, at="end"):
    growth = grown(returns)
    return (
        growth * (2e5 + (FLOWS / (growth if at == "end" else growth.shift(fill_value=1))).cumsum())
    ).round(2)


def from_the_start(to_date, results):
    """The first row is a period's own if it is of that size."""
    is_own = 0 < abs(to_date.iloc[0]) <= 4 * np.sqrt((results.iloc[1:250] ** 2).mean())
    return results.fillna({results.index[0]: to_date.iloc[0]}) if is_own else results


def year_to_date(table):
    growth = 1 + table["YTD return"]
    results = growth / growth.groupby(table.index.year).shift(fill_value=1) - 1
    return from_the_start(table["YTD return"], results.mask(table.index == table.index[0]))


def trades(returns):
    """Three a day, and none on every seventh."""
    profits = money(returns)[np.arange(LENGTH) % 7 != 3]
    parts = [
        pd.DataFrame({"Closed": profits.index + pd.Timedelta(hours=hour), "Profit": amounts})
        for hour, amounts in ((10, profits + 70), (12, 30), (15, -100))
    ]
    return pd.concat(parts).sort_values("Closed").set_index("Closed")


def by_day(table):
    sums = table["Profit"].groupby(table.index.normalize()).sum()
    return sums.reindex(pd.bdate_range(sums.index[0], sums.index[-1]), fill_value=0.0)


def on_first_capital(profits):
    return profits / (1e5 + profits.cumsum().shift(fill_value=0))


def closing(table):
    capital = table["Capital"]
    return table["PnL"] / capital.shift(fill_value=capital.iloc[0] - table["PnL"].iloc[0])


def nav(returns):
    values = [50.0]
    for earned, paid in zip(returns.iloc[1:], PAID.iloc[1:], strict=True):
        values.append(values[-1] * (1 + earned) - paid)
    return {"NAV": pd.Series(values, DAYS).round(6), "Dividend": PAID}


RETURNS, PNL = {"kind": "returns"}, {"kind": "pnl"}
FORMS = {
    "returns": Form(lambda r: {"Net result": r}, lambda t: t["Net result"], RETURNS),
    "per cent": Form(
        lambda r: {"Net result": 100 * r}, lambda t: t["Net result"] / 100, {"kind": "percent-returns"}
    ),
    "log returns": Form(
        lambda r: {"Net result": np.log1p(r)},
        lambda t: np.expm1(t["Net result"]),
        RETURNS | {"log_returns": True},
    ),
    "year to date": Form(
        lambda r: {"YTD return": (1 + r).groupby(DAYS.year).cumprod() - 1}, year_to_date, RETURNS
    ),
    "prices": Form(
        lambda r: {"Unit value": (100 * grown(r)).round(6)},
        lambda t: t["Unit value"].pct_change(),
        {},
        are_levels=True,
    ),
    "payouts": Form(nav, lambda t: (t["NAV"] + t["Dividend"]) / t["NAV"].shift() - 1, {}, are_levels=True),
    "account": Form(
        lambda r: {"Equity": account(r), "Net flows": FLOWS.where(FLOWS != 0)},
        lambda t: (t["Equity"] - t["Net flows"].fillna(0)) / t["Equity"].shift() - 1,
        {},
        are_levels=True,
    ),
    "flows at the start": Form(
        lambda r: {"Equity": account(r, "start"), "Moved": FLOWS},
        lambda t: t["Equity"] / (t["Equity"].shift() + t["Moved"]) - 1,
        {"flows": "Moved", "flows_at": "start"},
        are_levels=True,
    ),
    "flows to date": Form(
        lambda r: {"Equity": account(r), "Net deposits": 2e5 + FLOWS.cumsum()},
        lambda t: (t["Equity"] - t["Net deposits"].diff()) / t["Equity"].shift() - 1,
        {},
        are_levels=True,
    ),
    "pnl": Form(lambda r: {"Daily PnL": money(r)}, lambda t: t["Daily PnL"], PNL, True),
    "losses": Form(
        lambda r: {"Day result": -money(r)}, lambda t: -t["Day result"], PNL | {"losses_positive": True}, True
    ),
    "pnl to date": Form(
        lambda r: {"Book result": money(r).cumsum()},
        lambda t: from_the_start(t["Book result"], t["Book result"].diff()),
        PNL | {"cumulative": True},
        True,
    ),
    "var": Form(
        lambda r: {"PnL": money(r), "VaR 99": 1400.0}, lambda t: t["PnL"], PNL | {"var": "VaR 99"}, True
    ),
    "capital": Form(
        lambda r: {"PnL": money(r), "Capital": pd.Series(1e5, DAYS).mask(DAYS[305] < DAYS, 2e5)},
        lambda t: t["PnL"] / t["Capital"],
        {"capital": "Capital"},
    ),
    "closing capital": Form(
        lambda r: {"PnL": money(r), "Capital": 1e5 + money(r).cumsum()}, closing, {"capital": "Capital"}
    ),
    "first capital": Form(
        lambda r: {"PnL": money(r)}, lambda t: on_first_capital(t["PnL"]), {"capital": "100000"}
    ),
    "trades": Form(trades, by_day, {"sum_by_day": True}, True),
    "trades on a capital": Form(
        trades, lambda t: on_first_capital(by_day(t)), {"sum_by_day": True, "capital": "100000"}
    ),
}


def stored_returns(monitor, form, symbol="Fund"):
    found = monitor.export("returns", symbol)
    values = pd.Series(found["return"].to_numpy(float), pd.to_datetime(found["date"]))
    return np.expm1(values) if form.are_levels else values


def assert_returns(found, expected, form):
    """A stored return of prices is not rewritten for their last digit: two cents in 200,000."""
    expected = expected.dropna()
    assert found.index.strftime("%F").tolist() == expected.index.strftime("%F").tolist()
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=2e-7 if form.are_levels else 1e-12)
