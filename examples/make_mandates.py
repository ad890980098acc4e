"""Writes managers.csv and mandates.csv: twenty made-up managers, each a mix of real series that ship with arch."""

from pathlib import Path

import pandas as pd
from arch.data import frenchdata, nasdaq, wti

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


if __name__ == "__main__":
    folder = Path(__file__).parent
    managers().map("{:z.2%}".format).to_csv(folder / "managers.csv", index_label="Date", lineterminator="\n")
    (folder / "mandates.csv").write_text(MANDATES, encoding="utf-8")
