"""Whoever gives the flags that a question advises first gets a right reading."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from fin_monitor import backtest
from tests.sources.files.helpers import advised, only, readings

DAYS = pd.bdate_range("2023-01-02", periods=300, name="Date")
_RNG = np.random.default_rng(5)
PROFIT = _RNG.normal(5, 300, len(DAYS)).round(2)
EQUITY = (50_000 + PROFIT.cumsum()).round(2)
RETURNS = (PROFIT / 50_000).round(7)
PAID = np.where(np.arange(len(DAYS)) % 63 == 40, 2500, 0)
FUNDED = EQUITY + PAID.cumsum()
OPEN = _RNG.normal(0, 200, len(DAYS)).round(2)
OTHER = (90 * np.cumprod(1 + _RNG.normal(0, 0.01, len(DAYS)))).round(3)


def csv(columns, index=DAYS):
    return pd.DataFrame(columns, index).to_csv()


TWICE = DAYS.repeat(2)
CASES = {
    "equity beside a swinging column": (csv({"equity": EQUITY, "exposure": OPEN}), EQUITY),
    "equity beside its open profit": (csv({"equity": EQUITY, "unrealized": OPEN}), EQUITY),
    "equity beside both profits": (
        csv({"equity": EQUITY, "realized_pnl": 0.0, "unrealized_pnl": EQUITY - 5e4}),
        EQUITY,
    ),
    "equity beside its parts": (
        csv({"Cash": 900 + OTHER, "Holdings": EQUITY - 900 - OTHER, "Equity": EQUITY}),
        EQUITY,
    ),
    "equity beside the asset": (csv({"Close": OTHER, "Equity": EQUITY}), EQUITY),
    "a NAV with deposits": (csv({"NAV": FUNDED, "Daily P&L": PROFIT}), PROFIT[1:] / FUNDED[:-1]),
    "an account with deposits": (
        csv({"Equity": FUNDED, "Z": PAID}),
        np.cumprod(np.append(1, 1 + PROFIT[1:] / FUNDED[:-1])),
    ),
    "a column with two values": (
        csv({"A1": OTHER, "A2": OTHER[::-1], "YR(NAV)": pd.Series([0.1, 0.03], DAYS[[9, 99]])}),
        OTHER,
    ),
    "a profit to date": (csv({"PnL": PROFIT.cumsum().round(2)}), PROFIT),
    "losses": (csv({"Loss": -PROFIT}), PROFIT),
    "intraday values": (
        csv(
            {"Equity": EQUITY.repeat(2) - np.tile([9, 0], 300)},
            TWICE + pd.to_timedelta(np.tile([9, 16], 300), "h"),
        ),
        EQUITY,
    ),
    "intraday profits": (
        csv(
            {"PnL": PROFIT.repeat(2) / 2 + np.tile([9, -9], 300)},
            TWICE + pd.to_timedelta(np.tile([9, 16], 300), "h"),
        ),
        PROFIT,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_advice_gives_the_right_values(read, case):
    text, expected = CASES[case]
    found = np.array(list(only(next(readings(read, text))).values()))[-299:]
    scale = found[-1] / expected[-1] if case == "an account with deposits" else 1
    assert found == pytest.approx(scale * expected[-299:], rel=1e-5)


@pytest.mark.parametrize("way", [1, -1])
def test_of_two_values_at_one_time_the_later_row_is_the_last_of_the_day(read, refusal, way):
    text = pd.DataFrame({"equity": EQUITY.repeat(2) - np.tile([9, 0], 300)}, TWICE)[::way].to_csv()
    assert {"last_of_day": True} in advised(refusal(text))
    assert list(only(read(text, last_of_day=True)).values()) == list(EQUITY)


def test_losses_are_known_by_the_returns_that_they_mirror(read):
    text = csv({"Portfolio Return": RETURNS, "Estimated Shortfall Amount": -PROFIT})
    found = next(readings(read, text, columns=("3",), kind="pnl"))
    assert list(only(found).values()) == list(PROFIT)


def test_each_desk_of_a_wide_table_is_read_as_advised(read, refusal):
    text = csv({"Rates VaR 99": 700.0, "Rates PnL": PROFIT, "FX VaR 99": 500.0, "FX PnL": OPEN})
    (warning,) = read(text).warnings
    (desk,) = read(text, **next(advised(warning))).series
    assert (desk.symbol, desk.bars.values.tolist(), set(desk.rows.inputs["var"].values)) == (
        "Rates PnL",
        list(PROFIT),
        {700},
    )
    assert "a row of its own" in refusal(text, inputs=(("var", "FX VaR 99"),))


def test_beside_several_forecasts_the_series_is_the_column_with_both_signs(read):
    text = csv({"Historical": 0.02, "Gaussian": 0.015 + OTHER / 1e5, "realised": RETURNS})
    assert list(only(read(text, inputs=(("var", "Historical"),))).values()) == list(RETURNS)


@pytest.mark.parametrize(
    ("name", "level"), [("VaR_0.001", 0.999), ("VaR 0.5%", 0.995), ("var_0.025", 0.975), ("VaR_0.10", 0.9)]
)
def test_a_level_in_the_name_is_read(name, level):
    table = pd.DataFrame({"PnL": PROFIT, name: 700.0}, DAYS)
    assert backtest(table, var=name)["PnL"].var["level"] == level


@pytest.mark.parametrize(
    ("title", "cell"), [("Confidence", "97.5%"), ("Z", 0.975), ("alpha", 0.025), ("Level", 97.5)]
)
def test_a_level_in_a_column_of_its_own_is_asked_about(cli, tmp_path, title, cell):
    (tmp_path / "desk.csv").write_text(csv({"PnL": PROFIT, "VaR": 600.0, title: cell}))
    assert "--var-level 0.975" in cli("import", "desk.csv", "--var", "VaR", status=2).err
    found = cli("backtest", "desk.csv", "--var", "VaR", "--var-level", "0.975", "--no-report", "--json").json
    assert (found["series"][0]["var"]["level"], found["series"][0]["var"]["exceptions"]) == (
        0.975,
        sum(PROFIT < -600),
    )


def test_a_level_that_nothing_gives_is_called_assumed(cli, tmp_path):
    (tmp_path / "desk.csv").write_text(csv({"PnL": PROFIT, "VaR": -np.quantile(PROFIT, 0.05)}))
    said = " ".join(cli("backtest", "desk.csv", "--var", "VaR", "--no-report").out.split())
    assert "only assumed, and its exceptions would fit 95% better: give --var-level" in said
    assert (
        "assumed" not in cli("backtest", "desk.csv", "--var", "VaR", "--var-level", "99%", "--no-report").out
    )


def test_a_workbook_whose_xml_is_in_utf16_is_read(read):
    pd.DataFrame({"Balance": EQUITY}, DAYS).to_excel(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(wide := io.BytesIO(), "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            text = text.partition("?>")[2] if text.startswith("<?xml") else text
            target.writestr(name, f'<?xml version="1.0" encoding="UTF-16"?>{text}'.encode("utf-16"))
    assert list(only(read(wide.getvalue(), "report.xlsx")).values()) == list(EQUITY)
