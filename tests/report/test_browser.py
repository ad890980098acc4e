"""The pages in a real browser, opened from files."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import sync_playwright

from fin_monitor.report.pages import write_backtest_report, write_comparison_report
from tests.report.samples import alarmed, comparison, daily_backtest, monthly_backtest, quiet, waiting, write

# Without these, Chromium itself calls Google at every start.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
SYMBOLS = "#watchlist tbody tr:visible th"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("no Chromium on PATH: install the package chromium, as .ci/run does")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on any console message, script error or request for anything but a page."""
    problems, contexts = [], []

    def note_request(request):
        if not (request.is_navigation_request() and request.url.startswith("file:")):
            problems.append(f"request for {request.url}")

    def open_page(path, width=1280, **options):
        contexts.append(
            browser.new_context(viewport={"width": width, "height": 800}, offline=True, **options)
        )
        page = contexts[-1].new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("request", note_request)
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def demo(demo_home):
    return demo_home / "reports" / "demo" / "index.html"


def loaded_figures(page):
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert all(widths)
    return widths


def test_the_demos_board_is_on_the_first_screen_and_leads_to_a_series_and_back(visit, demo):
    page = visit(demo)
    assert page.locator(SYMBOLS).count() == 6
    assert page.evaluate("document.querySelector('.board').getBoundingClientRect().bottom") < 800
    assert not page.locator(".findings").first.is_visible()
    page.locator(".board summary").first.click()
    assert page.locator(".findings").first.is_visible()

    page.get_by_role("link", name="WTI").click()
    page.wait_for_url("**/series/WTI.html")
    assert page.locator("h1 bdi").inner_text() == "WTI"
    assert len(loaded_figures(page)) >= 6
    page.get_by_role("link", name="Watchlist").click()
    page.wait_for_url(demo.as_uri())


def test_a_search_looks_into_the_rows_that_are_folded(visit, tmp_path, no_figures):
    write(tmp_path, [*(quiet(f"Q{number}") for number in range(12)), waiting("NONE"), quiet("TWO", moves=2)])
    page = visit(tmp_path / "index.html")
    assert page.locator(SYMBOLS).all_inner_texts() == ["NONE", "TWO"]
    page.get_by_label("Find a series").fill("no such")
    assert page.locator("#showing").inner_text() == "No series matches"
    page.get_by_label("Find a series").fill("q1")
    assert page.locator(SYMBOLS).all_inner_texts() == ["Q1", "Q10", "Q11"]
    page.get_by_label("Find a series").fill("")
    page.get_by_label("Show only one standing").select_option("Watch")
    assert page.locator(SYMBOLS).all_inner_texts() == ["TWO"]


def test_backtests_sort_by_any_column(visit, tmp_path, no_figures):
    page = visit(write_backtest_report(tmp_path, [daily_backtest(), monthly_backtest()]))
    for expected in (["DAILY", "FUND"], ["FUND", "DAILY"]):
        page.get_by_role("button", name="Series").click()
        assert page.locator("#series tbody a").all_inner_texts() == expected


def test_without_javascript_everything_shows_but_the_controls(visit, demo):
    page = visit(demo, java_script_enabled=False)
    assert page.locator(SYMBOLS).count() == 6
    assert page.locator("input:visible, select:visible, button").count() == 0


def test_a_series_page_works_alone_and_takes_narrow_figures_on_a_phone(visit, demo, tmp_path):
    mailed = tmp_path / "mailed.html"
    shutil.copy(demo.parent / "series" / "SP500.html", mailed)
    assert max(loaded_figures(visit(mailed, 390))) < min(loaded_figures(visit(mailed)))


def test_no_page_scrolls_sideways_on_a_phone(visit, demo, tmp_path, no_figures):
    long = "W" * 64
    write(tmp_path, [alarmed(long, benchmark=long, error=long * 3)])
    paths = [
        demo,
        demo.parent / "series" / "SP500.html",
        demo.parent / "series" / "VALUE.html",
        *tmp_path.rglob("*.html"),
        write_backtest_report(tmp_path / "one", [daily_backtest()]),
        write_backtest_report(tmp_path / "two", [daily_backtest()], failures=[(long, long)]),
        write_comparison_report(tmp_path / "compare", comparison()),
    ]
    page = visit(demo, 390)
    for path in paths:
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path


def test_a_page_opened_days_later_says_so(visit, demo):
    page = visit(demo)
    assert not page.locator("#aged").is_visible()
    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(days=10))
    page.reload()
    assert "written 10 days ago" in page.locator("#aged").inner_text()
