"""A healthy series is spoilt at random. It is never fine, the news says so once, and all who show it agree.

TEST_WALKS=n runs n seeds of each kind instead of one.
"""

import os
import zlib

import numpy as np
import pandas as pd
import pytest

from fin_monitor.report.board import FOR_A_COMMITTEE, WORDS
from fin_monitor.report.files import page_name
from fin_monitor.scan import job
from tests.report.samples import read, text

pytestmark = pytest.mark.usefixtures("no_figures")

# Dates, the size of a return, the fewest periods that make a stretch, and the rows that serve as a baseline.
CADENCES = {
    "daily": (pd.bdate_range(end="2025-12-31", periods=330, name="Date"), 0.004, 12, 70),
    "monthly": (pd.date_range(end="2025-12-31", periods=60, freq="ME", name="Date"), 0.015, 3, 13),
}
MANDATES = {
    "plain": "target,max drawdown\n{},2%,40%",
    "benchmark": "target,benchmark,beta\n{},2%,Market,1",
    "cash": "target,cash\n{},cash+1%,Bills",
    "limit": "target,max drawdown\n{},2%,8%",
    "var": "group,var\n{},Desks,VaR 99",
}


def missing(column):
    def spoil(table, first, stop, _):
        table.iloc[first:stop, table.columns.get_loc(column)] = np.nan

    return spoil


def frozen(column):
    def spoil(table, first, stop, _):
        place = table.columns.get_loc(column)
        table.iloc[first:stop, place] = table.iloc[first - 1, place] if column == "VaR 99" else 0.0

    return spoil


def repeated(table, first, stop, _):
    table.iloc[first:stop, 0] = table.iloc[first - 1, 0]


def large_loss(table, first, _, rng):
    table.iloc[first, 0] = -rng.uniform(0.25, 0.45)


def slide(table, first, stop, _):
    table.iloc[first:stop, 0] = np.linspace(0.5, 1.5, stop - first) * -0.12 / (stop - first)


SPOILS = {
    "missing": ("plain", missing("Fund")),
    "frozen": ("plain", frozen("Fund")),
    "repeated": ("plain", repeated),
    "benchmark missing": ("benchmark", missing("Market")),
    "benchmark frozen": ("benchmark", frozen("Market")),
    "cash missing": ("cash", missing("Bills")),
    "cash frozen": ("cash", frozen("Bills")),
    "var missing": ("var", missing("VaR 99")),
    "var frozen": ("var", frozen("VaR 99")),
    "large loss": ("plain", large_loss),
    "large loss of a desk": ("var", large_loss),
    "passed limit": ("limit", slide),
    "failed scan": ("plain", None),
}
CASES = [
    (name, cadence, seed)
    for name, (mandate, _) in SPOILS.items()
    for cadence in (["daily"] if mandate == "var" else CADENCES)
    for seed in range(int(os.environ.get("TEST_WALKS", "1")))
]


def healthy(rng, dates, size, mandate):
    """Bounded noise about a mean that leaves no doubt, so that nothing but the spoiling can be found."""
    market = size * rng.uniform(-1, 1, len(dates))
    fund = size * rng.uniform(-0.4, 1.8, len(dates)) + market * (mandate == "benchmark")
    table = pd.DataFrame(
        {
            "Fund": fund,
            "Market": market,
            "Bills": (dates[-1] - dates[0]).days / len(dates) * rng.uniform(4e-5, 8e-5, len(dates)),
        },
        dates,
    )
    if mandate == "var":
        return table[["Fund"]].assign(**{"VaR 99": size * rng.uniform(2, 3, len(dates))}).round(7)
    return table.round(7)


def save(table, as_prices, path):
    """As prices, a missing stretch hides its returns in the next value, and a frozen one loses them."""
    if as_prices:
        returns = table.drop(columns="VaR 99", errors="ignore")
        table = table.assign(**(100 * (1 + returns.fillna(0.001)).cumprod()).where(returns.notna()))
    table.to_csv(path)


def shown(cli, folder):
    (status,) = cli("status", "--json").json["series"]
    (verdict,) = cli("export", "verdicts", "--json").json["verdicts"]
    cli("report")
    badges = (
        read(folder / "reports" / name).select_one(".badge")
        for name in ("index.html", f"series/{page_name('Fund')}")
    )
    committee = text(read(folder / "reports/committee.html").select_one(".committee .word"))
    word = status["standing"]
    assert [verdict["standing"], *map(text, badges), committee] == [
        word,
        WORDS[word],
        WORDS[word],
        f"{FOR_A_COMMITTEE[word]}.",
    ]
    assert any(
        line.split()[:2] == ["Fund", WORDS[word].split()[0]] for line in cli("status").out.splitlines()
    )
    return word


@pytest.mark.parametrize(("name", "cadence", "seed"), CASES)
def test_a_spoilt_series_is_never_fine(cli, tmp_path, monkeypatch, name, cadence, seed):
    rng = np.random.default_rng([zlib.crc32(f"{name} {cadence}".encode()), seed])
    (dates, size, least, baseline), (mandate, spoil) = CADENCES[cadence], SPOILS[name]
    table, as_prices = healthy(rng, dates, size, mandate), bool(rng.integers(2)) and name != "repeated"
    # Half of the records begin at their start, so that their first periods are a baseline too.
    start, known = rng.choice([0, baseline]), len(dates) * 2 // 3
    terms = MANDATES[mandate].format(f"Fund,{(dates[start] - pd.Timedelta(days=1)).date()}")
    (tmp_path / "m.csv").write_text(f"symbol,since,{terms}\n")

    def night(part, *home):
        save(part, as_prices, tmp_path / "r.csv")
        flags = ("--kind", "prices" if as_prices else "returns", "--mandates", "m.csv", "--quiet")
        cli(*home, "import", "r.csv", *flags, *(["--symbol", "Fund"] if mandate == "var" else []))
        return cli(*home, "scan", "--no-report", "--json", "--as-of", part.index[-1].date()).json

    # The spoiling is there from the first scan, anywhere after the start; or it comes with later nights.
    is_later = spoil is None or bool(rng.integers(2))
    control = () if is_later else ("--home", "control")
    night(table[:known], *control)
    unspoilt = cli(*control, "status", "--json").json["series"][0]["standing"]
    # Two years of months may be too few for a verdict.
    assert unspoilt == "fine" or (unspoilt, cadence) == ("too-early", "monthly")
    if spoil is None:
        check_a_failed_scan(cli, tmp_path, monkeypatch, dates[known - 1].date(), unspoilt)
        return
    length = int(rng.integers(least, 2 * least))
    earliest = known if is_later else start + (2 if spoil in (large_loss, slide) else least + 2)
    first = int(rng.integers(earliest, len(dates) - length))
    first = len(dates) - 1 - length if rng.random() < 0.25 else first
    spoil(table, first, first + length, rng)

    told = night(table[:-1])
    assert told["alarms"] or any("Fund" in line for line in told["news"])
    assert len(told["news"]) == len(set(told["news"]))
    assert shown(cli, tmp_path) not in ("fine", "too-early")
    again = night(table[:-1])
    assert (again["alarms"], again["news"]) == ([], [])
    assert not set(night(table)["news"]) & set(told["news"])
    assert shown(cli, tmp_path) not in ("fine", "too-early")


def check_a_failed_scan(cli, folder, monkeypatch, day, unspoilt):
    """First that of one series, then the whole scan."""
    night = ("scan", "--no-report", "--as-of", day)
    (folder / "fin-monitor.toml").write_text('[series.Fund]\ntarget = "50%"\nfloor = "9%"\n')
    for _ in range(2):
        assert "Fund" in cli(*night, status=3).err
        assert shown(cli, folder) == "unknown"
    (folder / "fin-monitor.toml").unlink()
    assert cli(*night, "--json").json["news"] == ["Fund: No longer holds: failing."]
    assert shown(cli, folder) == unspoilt
    monkeypatch.setattr(job, "track", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cli(*night)
    assert shown(cli, folder) == "unknown"
