"""Writes the files of the manual's three guides. Each is made up from the real series that ship with arch."""

from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import frenchdata, nasdaq, sp500, wti

MANDATES = """\
Symbol,Group,Since,Benchmark,Beta,Cash,Target,Target Sharpe,Floor,Max drawdown
Core Equity,Equity,2009-01-01,Market,,,1%,,-1%,
Small Cap,Equity,2009-01-01,Market,,,3%,,,15%
Deep Value,Equity,2007-01-01,Market,,,3%,,,20%
Growth,Equity,2010-01-01,Market,,,2%,,,
Technology,Equity,2012-01-01,Market,1.1,T-bills,2%,,,
Low Beta,Equity,2017-07-01,Market,0.7,T-bills,1%,,,
Long Short,Hedge funds,2009-01-01,,,T-bills,cash+4%,,,15%
Market Neutral,Hedge funds,2007-01-01,,,T-bills,cash+3%,,,10%
Style Premia,Hedge funds,2008-01-01,,,T-bills,,0.8,,
Event Driven,Hedge funds,2011-01-01,,,T-bills,,0.7,,12%
Tech Pairs,Hedge funds,2014-01-01,,,T-bills,cash+2%,,,
Cautious,Multi-asset,2009-01-01,,,,3%,,,10%
Balanced,Multi-asset,2009-01-01,,,,6%,,,20%
Adventurous,Multi-asset,2009-01-01,,,,8%,,,30%
Income,Multi-asset,2013-01-01,,,,7%,,2%,
Absolute Return,Multi-asset,2010-01-01,,,T-bills,cash+5%,,,
Energy,Real assets,2011-01-01,,,,8%,,,35%
Resources,Real assets,2012-01-01,,,,7%,,,30%
Inflation Hedge,Real assets,2009-01-01,,,T-bills,cash+2%,,,
Real Return,Real assets,2018-06-01,,,,5%,,,15%
"""

GO_LIVE = """\
Symbol,Since,Target Sharpe,Max drawdown
Dips,2016-01-04,1,15%
Trend,2015-06-01,1.2,15%
Oil,2016-07-01,0.8,20%
"""

# What each holds, beside cash, of the market, size, value, the NASDAQ and oil.
HOLDINGS = [
    *((1, 0.1, -0.15, 0, 0), (1, 0.8, 0.1, 0, 0), (1, 0.1, 0.8, 0, 0), (1.05, 0, -0.5, 0, 0)),
    *((0.1, 0, 0, 1, 0), (0.7, -0.2, 0.1, 0, 0), (0.45, 0.2, -0.2, 0, 0), (0, 0, 0.6, 0, 0)),
    *((0.05, 0.4, 0.4, 0, 0), (0.3, 0.2, 0, 0, 0.02), (-0.5, 0, 0, 0.6, 0), (0.25, 0, 0.05, 0, 0)),
    *((0.55, 0, 0, 0, 0.02), (0.6, 0.1, 0, 0.25, 0), (0.3, -0.1, 0.3, 0, 0), (0.12, 0.1, 0.1, 0, 0.03)),
    *((0.4, 0, 0.1, 0, 0.55), (0.6, 0.2, 0.3, 0, 0.3), (0.1, 0, 0, 0, 0.2), (0.3, 0, 0, 0, 0.15)),
]


def managers():
    factors = frenchdata.load()
    factors = (
        factors.set_axis(pd.date_range("1926-07-31", periods=len(factors), freq="ME")).loc["2002":] / 100
    )
    others = {"NASDAQ": nasdaq.load()["Adj Close"], "Oil": wti.load()["DCOILWTICO"]}
    for name, closes in others.items():
        factors[name] = closes.resample("ME").last().pct_change() - factors["RF"]
    excess, names = (
        factors[["Mkt-RF", "SMB", "HML", *others]],
        [row.split(",")[0] for row in MANDATES.splitlines()[1:]],
    )
    mixes = {name: excess @ list(held) + factors["RF"] for name, held in zip(names, HOLDINGS, strict=True)}
    return pd.DataFrame(mixes | {"Market": factors["Mkt-RF"] + factors["RF"], "T-bills": factors["RF"]})


def closes():
    found = {
        "SP500": sp500.load()["Adj Close"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load()["DCOILWTICO"],
    }
    return pd.DataFrame(found).dropna().rename_axis("Date")


def strategies():
    """Buy the S&P 500 after a fall, hold the NASDAQ while it is above its mean, and follow oil's trend."""
    prices = closes()
    returns = prices.pct_change()
    positions = {
        "Dips": (returns["SP500"] < 0) * 1.0,
        "Trend": (prices["NASDAQ"] > prices["NASDAQ"].rolling(200).mean()) * 1.0,
        "Oil": 0.4 * np.sign(prices["WTI"].pct_change(60)),
    }
    earned = (
        position.shift() * returns[market]
        for position, market in zip(positions.values(), returns, strict=True)
    )
    return pd.DataFrame(dict(zip(positions, earned, strict=True))).loc["2013":]


def account():
    """The first of those, with 10,000 paid in at the start of each year."""
    returns = strategies()["Dips"]
    deposits = 10_000 * (returns.index.year.diff() == 1)
    growth = (1 + returns).cumprod()
    return pd.DataFrame({"Equity": growth * (100_000 + (deposits / growth).cumsum()), "Deposit": deposits})


def desks():
    """A million in each market, with the worst 1% of the 250 days before as its VaR."""
    profits = 1e6 * closes().pct_change().set_axis(["Equities", "Tech", "Energy"], axis=1)
    var = -profits.rolling(250).quantile(0.01).shift()
    table = pd.DataFrame({"PnL": profits.stack(), "VaR 99": var.stack()}).rename_axis(["Date", "Desk"])
    return table.sort_index().loc["2006-01-01":"2007-12-31"].round().astype(int)


def files():
    return {
        "managers.csv": managers().map("{:z.2%}".format).to_csv(index_label="Date"),
        "mandates.csv": MANDATES,
        "account.csv": account().round(2).to_csv(),
        "strategies.csv": strategies().map("{:z.2%}".format).to_csv(),
        "go-live.csv": GO_LIVE,
        "closes.csv": closes().loc["2003":"2008"].round(2).to_csv(),
        "desks.csv": desks().to_csv(),
    }


if __name__ == "__main__":
    for name, text in files().items():
        Path(__file__).with_name(name).write_text(text.replace("\r\n", "\n"), encoding="utf-8")
