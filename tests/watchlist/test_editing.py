"""A watchlist that a nightly import keeps up to date."""

import openpyxl
import pytest
from sqlalchemy import Engine, event

from fin_monitor.exceptions import InputError
from fin_monitor.home import monitored
from fin_monitor.review.alarms import list_alarms
from fin_monitor.store import watchlist
from fin_monitor.watchlist import editing
from fin_monitor.watchlist.naming import rename
from fin_monitor.watchlist.symbol_lists import read_symbols
from tests.support import day, noise, part, prices, put, quick_scan, write_csv

FUND, INDEX = prices(noise(600, shift=-1, shift_from=400)), prices(noise(600, seed=1))


def everything(home):
    with home.database.reading() as connection:
        return {series.symbol: series for series in watchlist.everything(connection)}


def test_an_import_neither_undoes_a_removal_nor_watches_a_benchmark(cli, tmp_path):
    files = [
        write_csv(tmp_path / f"{name}.csv", part(bars, stop=500))
        for name, bars in (("F", FUND), ("M", INDEX))
    ]
    cli("import", files[0], "--benchmark", "M")
    cli("remove", "F")
    write_csv(files[0], FUND)
    out = cli("import", *files).out
    assert "Not watched, being removed, only a benchmark or without a mandate: F, M." in out
    assert "101 new" in out
    assert cli("status", "--json").json["series"] == []
    assert "Yahoo" not in cli("add", "F").err
    assert [row["symbol"] for row in cli("status", "--json").json["series"]] == ["F"]


def test_a_quiet_import_prints_only_what_is_new_and_wrong(cli, tmp_path):
    files = write_csv(tmp_path / "F.csv", FUND), write_csv(tmp_path / "M.csv", INDEX)
    first = cli("import", *files, "--benchmark", "M", "--quiet")
    assert (first.out, "--beta fit" in first.err) == ("", True)
    assert cli("import", *files, "--benchmark", "M", "--quiet") == (0, "", "")
    files[0].write_text(files[0].read_text() + "2017-04-21,0.001\n")
    assert "Data notice" in cli("import", files[0], "--quiet").err


def test_importing_payouts_that_were_left_out_is_called_a_restatement(cli, tmp_path):
    file = write_csv(tmp_path / "F.csv", FUND)
    cli("import", file)
    header, *rows = file.read_text().replace("close", "NAV").splitlines()
    file.write_text(
        "\n".join(
            [f"{header},Distribution", *(f"{row},{0.2 * (at % 60 == 9)}" for at, row in enumerate(rows))]
        )
    )
    assert "Restated" in cli("import", file, "--quiet").err
    assert cli("import", file, "--quiet").err == ""


def test_a_renamed_series_keeps_everything_and_takes_the_files_with_its_old_name(home):
    put(home, F=part(FUND, stop=550), M=INDEX, benchmark="M")
    quick_scan(home, day(FUND, 300))
    before = [logged.id for logged in list_alarms(home, ["F"])]
    for old, new in ("f", "Step"), ("Step", "My Fund"), ("M", "Index"):
        rename(home, old, new)
    assert before
    assert [logged.id for logged in list_alarms(home, ["My Fund"])] == before
    assert not quick_scan(home).news
    (imported,) = put(home, F=FUND, benchmark="M")
    rows = everything(home)
    assert (imported.symbol, imported.added, list(rows)) == ("My Fund", 51, ["Index", "My Fund"])
    assert (rows["My Fund"].benchmark_id, rows["My Fund"].since) == (rows["Index"].id, day(FUND, 300))


@pytest.mark.parametrize("replace", [False, True])
def test_other_data_under_a_former_name_is_a_new_series(home, replace):
    put(home, F=FUND)
    rename(home, "F", "OLD")
    put(home, replace=replace, F=INDEX)
    assert list(everything(home)) == ["F", "OLD"]


def test_a_name_that_is_taken_or_that_yahoo_cannot_have_is_refused(home):
    put(home, F=FUND)
    editing.add(home, ["FB"])
    for old, new, said in (
        ("F", "fb", "already"),
        ("FB", "My fund", "Yahoo"),
        ("F", " ", "cannot be a name"),
        ("G", "H", "no series"),
    ):
        with pytest.raises(InputError, match=said):
            rename(home, old, new)
    assert [rename(home, old, new)[1].symbol for old, new in (("FB", "meta"), ("F", "f"))] == ["META", "f"]


def test_rename_says_where_data_will_come_from_and_warns_of_settings_left_behind(cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text("[series.FB]\narl0 = 500\n")
    cli("add", "FB")
    outcome = cli("rename", "FB", "META")
    assert "from Yahoo as META" in outcome.out
    assert "settings for FB" in outcome.err


def test_a_benchmark_is_read_once_and_each_of_its_series_costs_the_same(home, monkeypatch):
    loads, statements, load_leg = [], [], monitored.load_leg
    monkeypatch.setattr(monitored, "load_leg", lambda *given: loads.append(1) or load_leg(*given))

    def refresh(count):
        name = f"M{count}"
        put(
            home,
            benchmark=name,
            **{name: part(INDEX, stop=30)},
            **{f"{name}-{n}": part(FUND, stop=31) for n in range(count)},
        )
        loads.clear()
        statements.clear()
        put(home, **{name: part(INDEX, stop=31)})
        assert len(loads) == 1
        return len(statements)

    def count_statement(*_):
        statements.append(1)

    event.listen(Engine, "before_cursor_execute", count_statement)
    try:
        few, more, most = map(refresh, (2, 12, 22))
    finally:
        event.remove(Engine, "before_cursor_execute", count_statement)
    assert most - more == more - few > 0


@pytest.mark.parametrize(
    "text",
    [
        "Oak holdings\nAs of 1 March 2024\n\nSymbol,Name,Weight\nSPY,One fund,0.4\nMAX,Two,0.6\nTotal,,1\n",
        "Fund ticker,OAK\nDate,2024-03-01\n\nName,Ticker,Weight\nOne,SPY,4\nCash,-,1\nTwo,MAX,5\n,Grand total,10\n",
        "Holdings, 2024\nWeight;Ticker Symbol\n0,4;SPY\n0,6;MAX\n1;TOTAL\n\nHoldings may change.\n",
        "Symbol\nSPY\nMAX\nTotal\n",
    ],
)
def test_a_table_of_symbols_is_found_under_titles_and_without_its_totals(tmp_path, text):
    (tmp_path / "list.csv").write_text(text)
    told = []
    assert read_symbols(tmp_path / "list.csv", told.append) == ["SPY", "MAX"]
    assert "total" in told[0].partition("notes:")[2].lower()


def test_symbols_are_read_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Holdings"], [], ["Name", "Ticker"], ["One fund", "SPY"]:
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    assert read_symbols(tmp_path / "list.xlsx") == ["SPY"]
