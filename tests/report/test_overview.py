import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from fin_monitor.calibration.design import Strength
from fin_monitor.data import Notice
from fin_monitor.exceptions import InputError
from fin_monitor.question import Standing, answers_for
from fin_monitor.report import briefing
from fin_monitor.report.pages import write_report
from fin_monitor.report.wording import day
from tests.report.samples import alarmed, overview_of, planted_alarm, quiet, read, scan, text, waiting, write

pytestmark = pytest.mark.usefixtures("no_figures")


def many(make, prefix, count, **changes):
    return [make(f"{prefix}{n}", **changes) for n in range(count)]


def pages_in(folder):
    return {path.stem for path in (folder / "series").iterdir()}


def test_what_needs_attention_comes_in_order_of_urgency(tmp_path):
    notice = Notice(date(2023, 3, 1), "split", "The price fell by 75%.", quarantined=True)
    details = [
        quiet("CALM"),
        waiting("YOUNG", waiting="Needs 150 more."),
        quiet("BROKEN", error="Run `fin-monitor fetch`."),
        quiet("CLOSE", moves=3),
        alarmed("OPEN", new_alarms=()),
        alarmed("NEW"),
    ]
    page = write(tmp_path, details, notices=(("^CALM", notice),))
    first_rows = {section["id"]: text(section.select_one("tbody th")) for section in page.select("section")}
    assert list(first_rows.items()) == [
        ("alarms", "NEW"),
        ("episodes", "OPEN"),
        ("near", "CLOSE"),
        ("chance", "Past week"),
        ("trouble", "BROKEN"),
        ("waiting", "YOUNG"),
        ("notices", "^CALM"),
        ("watchlist", "NEW"),
    ]
    assert "3 more down days could raise an alarm" in text(page.select_one("#near"))
    assert text(page.select_one("#trouble code")) == "fin-monitor fetch"
    assert text(page.select_one("#notices code")) == "fin-monitor release '^CALM' 2023-03-01"
    assert len(page.select("#watchlist svg")) == 5


def test_an_alarm_says_what_happened_and_since_when(tmp_path):
    detail, alarm = alarmed(), planted_alarm()
    page = write(tmp_path, [detail])
    row, values = page.select_one("#alarms tbody tr").get_text(), detail.history.values
    since = values[: detail.history.count_through(alarm.date)][-alarm.window :]
    assert text(page.h1) == "1 new alarm"
    for part in (
        "Mean down",
        day(alarm.change_date),
        f"down {-np.expm1(since.sum()):.0%} in all",
    ):
        assert part in row
    assert page.time["datetime"] == str(alarm.date)


def test_series_that_alarm_together_are_one_event_and_no_odds_assume_independence(tmp_path):
    page = write(tmp_path, [alarmed(f"A{n}") for n in range(12)])
    assert "One event: 12 series shifted down" in text(page.select_one("#alarms h2"))
    assert "in 1,000" not in text(page.select_one("#chance"))
    assert len(page.select("#alarms tbody tr")) == 12


def test_open_episodes_are_sorted_by_strength(tmp_path):
    def with_strength(symbol, years):
        logged = replace(alarmed(symbol).alarms[-1], strength=Strength(years, years > 100))
        return alarmed(symbol, new_alarms=(), recent_alarms=(logged,), ways_out={logged.id: "ends soon"})

    page = write(tmp_path, [with_strength("A", 3), with_strength("B", 500), with_strength("C", 21.4)])
    for section in ("#episodes", "#watchlist"):
        assert [text(cell) for cell in page.select(f"{section} tbody th")] == ["B", "C", "A"]
        assert "rarer than once in 500 years" in text(page.select_one(section))
        assert "once in 21 years" in text(page.select_one(section))
        assert "ends soon" in text(page.select_one(section))
    assert "to an alarm" not in text(page.select_one("#watchlist tbody"))


def test_an_alarm_stays_in_view_until_it_is_acknowledged(tmp_path):
    logged = alarmed().alarms[-1]
    ended = replace(logged, alarm=replace(logged.alarm, end_date=logged.alarm.date))
    page = write(tmp_path, [quiet(recent_alarms=(ended,))])
    assert text(page.h1) == "No new alarms; 1 to acknowledge"
    assert text(page.select_one(".tiles li")).startswith("Not acknowledged 1")
    assert f"ID {logged.id}" in text(page.select_one("#earlier"))
    page = write(tmp_path, [quiet(recent_alarms=(replace(ended, acknowledged_at=datetime(2023, 5, 1)),))])
    assert (text(page.h1), page.select("#earlier")) == ("No new alarms", [])


def with_large_losses(count, size=0.05):
    detail = quiet()
    values = np.abs(detail.history.values)
    values[-count:] = -size
    found = answers_for(
        Standing(detail.status.design, replace(detail.history, values=values), [], None, None, None)
    )
    return quiet(answer=replace(detail.status.answer, unwatched=found.unwatched))


def test_a_run_of_losses_that_is_not_watched_is_never_called_quiet(tmp_path):
    page = write(tmp_path, [with_large_losses(8)])
    series = read(tmp_path / "series/DAILY.html")
    assert text(page.h1) == "No new alarms, but a run of losses in 1 series"
    assert "8 of the last 22 days were large losses" in text(series.select_one(".lede"))
    assert "fin-monitor add --with losses DAILY" in text(series.main)
    for one in (page, series):
        assert "Quiet" not in text(one.main)
        assert "Are losses out of the ordinary? Not watched" in text(one.main)
    assert text(write(tmp_path, [with_large_losses(3, 0.025)]).h1) == "No new alarms"
    assert text(write(tmp_path, [with_large_losses(3)]).h1) == "No new alarms, but a large fall in 1 series"


def test_expected_alarms_say_how_long_was_watched(tmp_path):
    assert "Alarms, 5 weeks watched" in text(write(tmp_path, [quiet(days_watched=35)]).select_one(".tiles"))
    assert "Alarms, past year" in text(write(tmp_path, [quiet()]).select_one(".tiles"))


@pytest.mark.parametrize(
    ("run", "headline"),
    [
        ({}, "No new alarms"),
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
    assert text(page.h1) == "No new alarms, but 1 series not up to date"
    assert "2 notifications could not be delivered" in text(page.main)
    assert "would not have been seen" in text(read(tmp_path / "series/A.html").select_one(".lede"))


def test_a_past_days_report_says_so_and_ignores_todays_scans(tmp_path):
    page = write(tmp_path, [quiet()], historical=True, last_scan=scan("failed"))
    assert text(page.h1) == "No new alarms"
    assert "past day's report" in text(page.main)
    assert not page.select("#aged")


def test_an_empty_or_unscanned_watchlist_says_what_to_do(tmp_path):
    never = {"last_scan": None, "last_good_scan": None}
    assert "fin-monitor add SPY" in text(write(tmp_path, [], **never).main)
    page = write(tmp_path, [waiting("SPY")], **never)
    assert text(page.h1) == "Monitoring has not begun"
    assert "Run fin-monitor scan" in text(page.main)


def test_an_acknowledged_alarm_moves_to_the_open_episodes_with_its_note(tmp_path):
    read_one = replace(alarmed().alarms[-1], acknowledged_at=datetime(2023, 5, 1), note="Known")
    page = write(tmp_path, [alarmed(new_alarms=(), recent_alarms=(read_one,))])
    assert not page.select("#alarms")
    assert "Acknowledged: Known" in text(page.select_one("#episodes"))


def test_a_large_watchlist_reads_and_links_only_series_that_need_attention_or_were_asked_for(tmp_path):
    details = [*many(quiet, "Q", 40), alarmed("NEW"), alarmed("OPEN", new_alarms=()), quiet("CLOSE", moves=1)]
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
    assert "fin-monitor report SYMBOL" in text(page.select_one("#watchlist"))


def test_a_small_watchlist_or_a_request_for_everything_draws_every_series(tmp_path):
    write(tmp_path, many(quiet, "Q", briefing.SMALL_WATCHLIST))
    assert len(pages_in(tmp_path)) == briefing.SMALL_WATCHLIST
    write(tmp_path, many(quiet, "Q", 35), everything=True)
    assert len(pages_in(tmp_path)) == 35
    write(tmp_path, many(quiet, "Q", 35))
    assert not pages_in(tmp_path)


@pytest.mark.parametrize(("alarms", "pages"), [(5, 20), (50, 50), (400, 100)])
def test_new_alarms_take_the_pages_first_and_their_number_is_bounded(alarms, pages):
    details = many(alarmed, "E", 60, new_alarms=()) + many(alarmed, "N", alarms)
    chosen = briefing.choose_pages(briefing.brief(overview_of(details)), (), everything=False)
    assert len(chosen) == pages
    assert sum(symbol[0] == "N" for symbol in chosen) == min(alarms, pages)


def test_asking_for_a_series_that_is_not_watched_is_refused(tmp_path):
    with pytest.raises(InputError, match="SPY: not on the watchlist"):
        write(tmp_path, [quiet()], wanted=["SPY"])


def test_the_overview_of_5000_series_is_under_5_mb(tmp_path):
    details = many(alarmed, "NEW", 20) + many(alarmed, "OPEN", 980, new_alarms=()) + many(quiet, "CALM", 4000)
    index = write_report(tmp_path, overview_of(details), {d.status.symbol: d for d in details}.__getitem__)
    assert index.read_text(encoding="utf-8").count('class="spark') == 5000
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
