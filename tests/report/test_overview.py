import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from bs4 import BeautifulSoup

from fin_monitor.data import Notice
from fin_monitor.exceptions import InputError
from fin_monitor.question import Facts, answers_for
from fin_monitor.report import briefing
from fin_monitor.report.pages import write_report
from fin_monitor.report.wording import day
from tests.report.samples import alarmed, overview_of, planted_alarm, quiet, read, scan, text, waiting, write

pytestmark = pytest.mark.usefixtures("no_figures")


def many(make, prefix, count, **changes):
    return [make(f"{prefix}{n}", **changes) for n in range(count)]


def pages_in(folder):
    return {path.stem for path in (folder / "series").iterdir()}


def rows_of(page):
    """The series, its standing, its reason and its figure, without what is folded."""
    for hidden in page.select(".findings, .board small"):
        hidden.extract()
    return [
        [text(cell) for cell in row.find_all(["th", "td"])[:4]]
        for row in page.select("#watchlist > .board tr")
    ]


def older(symbol="OPEN", **changes):
    """Its alarm is a month old."""
    logged = alarmed(symbol).alarms[-1]
    day = logged.alarm.date - timedelta(30)
    logged = replace(logged, alarm=replace(logged.alarm, date=day), seen_on=day, **changes)
    return alarmed(symbol, new_alarms=(), recent_alarms=(logged,))


def test_the_board_has_a_row_a_series_the_worst_and_newest_first(tmp_path):
    notice = Notice(date(2023, 3, 1), "split", "The price fell by 75%.", quarantined=True)
    details = [
        quiet("CALM"),
        waiting("YOUNG", quiet().history, waiting="Needs 150 more."),
        quiet("BROKEN", error="Run `fin-monitor fetch`."),
        quiet("CLOSE", moves=3),
        older("KNOWN", acknowledged_at=datetime(2023, 5, 1), note="Rate cut", acknowledged_by="ann"),
        older("AGED"),
        alarmed("NEW"),
    ]
    page = write(tmp_path, details, notices=(("^CALM", notice),))
    assert (
        text(page.h1)
        == "7 series: 2 to act on (1 new), 1 unknown, 1 decided, 1 to watch, 1 too early, 1 fine"
    )
    for said in (
        "3 more down days could raise",
        "Needs 150 more.",
        "Decided on 1 May 2023 by ann: Rate cut.",
    ):
        assert said in text(page.select_one("#watchlist"))
    assert text(page.select_one(".findings code")) == "fin-monitor fetch"
    assert text(page.select_one("#notices code")) == "fin-monitor release '^CALM' 2023-03-01"
    assert len(page.select("#watchlist svg")) == 6
    assert [row[:3] for row in rows_of(page)] == [
        ["NEW", "Act", "New Mean down"],
        ["AGED", "Act", "Mean down"],
        ["BROKEN", "Unknown", "Failing"],
        ["KNOWN", "Decided", "Mean down"],
        ["CLOSE", "Watch", "Near a shift"],
        ["YOUNG", "Too early", "Not judged yet"],
        ["CALM", "Fine", "Nothing found"],
    ]


def test_an_alarm_says_what_happened_and_since_when(tmp_path):
    detail, alarm = alarmed(), planted_alarm()
    page = write(tmp_path, [detail])
    since = detail.history.values[: detail.history.count_through(alarm.date)][-alarm.window :]
    for part in ("Mean down", day(alarm.date), f"down {-np.expm1(since.sum()):.0%} in all"):
        assert part in page.select_one(".board tr").get_text()
    assert page.time["datetime"] == str(alarm.date)


def test_series_that_alarm_together_are_one_event_and_no_odds_assume_independence(tmp_path):
    page = write(tmp_path, [alarmed(f"A{n}") for n in range(12)])
    assert "One event: 12 series shifted down" in text(page.select_one(".lede"))
    assert "in 1,000" not in text(page.select_one("#chance"))
    assert "hance" not in text(page.select_one(".lede")) + text(page.select_one("#watchlist"))


def test_groups_come_by_their_worst_and_a_long_board_folds_what_is_fine(tmp_path):
    page = write(
        tmp_path,
        [
            *many(quiet, "A", 7, group="First"),
            *many(quiet, "B", 7, group="Last"),
            alarmed("NEW", group="Last"),
        ],
    )
    assert [text(one) for one in page.select("#watchlist > h2, #watchlist > .more > summary")] == [
        "Last",
        "7 fine",
        "First",
        "7 fine",
    ]
    assert [row[0] for row in rows_of(page)] == ["NEW"]


def test_an_alarm_stays_in_view_until_it_is_acknowledged(tmp_path):
    logged = older().status.recent_alarms[0]
    ended = replace(logged, alarm=replace(logged.alarm, end_date=logged.alarm.date))
    assert rows_of(write(tmp_path, [quiet(recent_alarms=(ended,))]))[0][1:3] == ["Watch", "1 earlier alarm"]
    page = write(tmp_path, [quiet(recent_alarms=(replace(ended, acknowledged_at=datetime(2023, 5, 1)),))])
    assert text(page.h1) == "1 series: 1 fine"


def with_large_losses(count, size=0.05):
    detail = quiet()
    values = np.abs(detail.history.values)
    values[-count:] = -size
    history, today = replace(detail.history, values=values), detail.as_of
    found = answers_for(Facts(detail.status.design, history, [], None, None, None, today, today)).findings
    return quiet(
        answer=replace(detail.status.answer, findings=[one for one in found if one.question == "losses"])
    )


def test_a_run_of_losses_that_is_not_watched_is_never_fine(tmp_path):
    page = write(tmp_path, [with_large_losses(8)])
    for one in (page, read(tmp_path / "series/DAILY.html")):
        assert text(one.select_one(".badge")) == "Watch"
        assert (
            "8 of the last 22 days were large losses. Its losses are not watched: give --with losses"
            in text(one.main)
        )
    assert rows_of(write(tmp_path, [with_large_losses(3, 0.025)]))[0][1] == "Fine"
    assert rows_of(write(tmp_path, [with_large_losses(3)]))[0][1:] == [
        "Watch",
        "A large fall",
        "Down 14% in 3 days",
    ]


def test_expected_alarms_say_how_long_was_watched(tmp_path):
    assert "5 weeks watched" in text(write(tmp_path, [quiet(days_watched=35)]).select_one("#chance"))
    assert "Past year" in text(write(tmp_path, [quiet()]).select_one("#chance"))


@pytest.mark.parametrize(
    ("run", "headline"),
    [
        ({}, "1 series: 1 fine"),
        ({"status": "failed", "message": "The disk is full."}, "The last scan failed"),
        ({"status": "interrupted"}, "The last scan was interrupted"),
        ({"status": "running"}, "The last scan has not finished"),
        ({"status": "partial", "failed": 3}, "3 of 3 series failed in the last scan"),
        ({"days_ago": 9}, "No scan has run for 9 days"),
    ],
)
def test_a_night_that_failed_is_never_called_quiet(tmp_path, run, headline):
    page = write(tmp_path, [quiet()], last_scan=scan(**run))
    assert text(page.h1) == headline
    assert (headline in text(read(tmp_path / "series/DAILY.html").main)) == bool(run)
    assert run.get("message", "") in text(page.main)


def test_stale_data_and_undelivered_notifications_are_not_passed_over(tmp_path):
    page = write(tmp_path, [quiet("A", stale="No data for 9 days."), quiet("B")], undelivered=2)
    assert text(page.h1) == "2 series: 1 unknown, 1 fine"
    assert "2 notifications could not be delivered" in text(page.main)
    assert "No data for 9 days." in text(read(tmp_path / "series/A.html").select_one(".findings"))


def test_a_past_days_report_says_so_and_ignores_todays_scans(tmp_path):
    page = write(tmp_path, [quiet()], historical=True, last_scan=scan("failed"))
    assert text(page.h1) == "1 series: 1 fine"
    assert "past day's report" in text(page.main)
    assert not page.select("#aged")


def test_an_empty_or_unscanned_watchlist_says_what_to_do(tmp_path):
    never = {"last_scan": None, "last_good_scan": None}
    assert "fin-monitor add SPY" in text(write(tmp_path, [], **never).main)
    page = write(tmp_path, [waiting("SPY")], **never)
    assert text(page.h1) == "1 series: 1 unknown"
    assert "Run fin-monitor scan" in text(page.main)


def test_the_demo_is_short(demo_home):
    page = read(demo_home / "reports/demo/index.html")
    for hidden in page.select("details > :not(summary), script, [hidden]"):
        hidden.extract()
    before, picture, _ = str(page.body).partition("<svg")
    assert picture
    assert len(page.body.get_text(" ").split()) <= 400
    assert len(BeautifulSoup(before, "html.parser").get_text(" ").split()) <= 120


@pytest.mark.parametrize("command", ["status", "status VALUE SP500-VAR", "alarms"])
@pytest.mark.parametrize("width", [80, 100])
def test_the_terminal_needs_no_more_than_its_width(demo_home, cli, monkeypatch, command, width):
    monkeypatch.setenv("COLUMNS", str(width))
    lines = cli("--home", demo_home / "data/demo", *command.split()).out.splitlines()
    assert max(map(len, lines)) <= width
    assert command != "status" or len(lines) <= 20


def test_a_large_watchlist_reads_and_links_only_series_that_need_attention_or_were_asked_for(tmp_path):
    details = [*many(quiet, "Q", 40), alarmed("NEW"), older(), quiet("CLOSE", moves=1)]
    by_symbol, loaded, steps = {detail.status.symbol: detail for detail in details}, [], []

    def load(symbol):
        loaded.append(symbol)
        return by_symbol[symbol]

    index = write_report(
        tmp_path, overview_of(details), load, wanted=["Q7"], progress=lambda *step: steps.append(step)
    )
    assert loaded == ["NEW", "OPEN", "CLOSE", "Q7"]
    assert steps == [(1, 4), (2, 4), (3, 4), (4, 4)]
    page = read(index)
    assert {a["href"] for a in page.select('a[href^="series/"]')} == {
        f"series/{name}.html" for name in loaded
    }
    assert pages_in(tmp_path) == set(loaded)
    assert "fin-monitor report SYMBOL" in text(page.select_one("#key"))


def test_a_small_watchlist_or_a_request_for_everything_draws_every_series(tmp_path):
    write(tmp_path, many(quiet, "Q", briefing.SMALL_WATCHLIST))
    assert len(pages_in(tmp_path)) == briefing.SMALL_WATCHLIST
    write(tmp_path, many(quiet, "Q", 35), everything=True)
    assert len(pages_in(tmp_path)) == 35
    write(tmp_path, many(quiet, "Q", 35))
    assert not pages_in(tmp_path)


@pytest.mark.parametrize(("alarms", "pages"), [(5, 20), (50, 50), (400, 100)])
def test_new_alarms_take_the_pages_first_and_their_number_is_bounded(alarms, pages):
    details = many(older, "E", 60) + many(alarmed, "N", alarms)
    chosen = briefing.choose_pages(overview_of(details), (), everything=False)
    assert len(chosen) == pages
    assert sum(symbol[0] == "N" for symbol in chosen) == min(alarms, pages)


def test_asking_for_a_series_that_is_not_watched_is_refused(tmp_path):
    with pytest.raises(InputError, match="SPY: not on the watchlist"):
        write(tmp_path, [quiet()], wanted=["SPY"])


def test_the_overview_of_5000_series_is_under_5_mb(tmp_path):
    details = many(alarmed, "NEW", 20) + many(alarmed, "OPEN", 980, new_alarms=()) + many(quiet, "CALM", 4000)
    index = write_report(tmp_path, overview_of(details), {d.status.symbol: d for d in details}.__getitem__)
    assert index.read_text(encoding="utf-8").count('class="badge') == 5000
    assert index.stat().st_size < 5_000_000


def test_a_report_with_no_figure_imports_nothing_slow(tmp_path):
    program = """
import pathlib, sys
from fin_monitor.review.results import Overview
from fin_monitor.report.pages import write_report
write_report(pathlib.Path(sys.argv[1]), Overview(None, False, (), (), None, None), print)
print(*{"matplotlib", "pandas", "arch", "scipy.special", "scipy.stats"} & set(sys.modules))
"""
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == []
