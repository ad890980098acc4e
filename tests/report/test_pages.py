from dataclasses import replace
from datetime import date, datetime

import pytest

from fin_monitor.data import Notice
from fin_monitor.engine.injection import Injection
from fin_monitor.report.chance import Tally
from fin_monitor.report.files import page_name
from fin_monitor.report.pages import write_backtest_report, write_comparison_report
from fin_monitor.report.wording import signed
from tests.report.samples import (
    alarmed,
    comparison,
    daily_backtest,
    detail_on,
    monthly_backtest,
    read,
    text,
    waiting,
    write,
)

MARKUP = """<script>x</script><i id="in" onclick='y'>`<u>`{{ 7 * 7 }}&amp;"""


def series_page(folder, detail):
    write(folder, [detail])
    return read(folder / "series" / page_name(detail.status.symbol))


def renamed(backtest, symbol):
    return replace(backtest, subject=replace(backtest.subject, symbol=symbol))


def assert_only_text(page):
    assert len(page.select("script")) == 1
    assert not page.select("#in, [onclick], u")


def test_a_series_page_is_one_file_whose_figures_have_titles_units_and_alt_text(tmp_path):
    page = series_page(tmp_path, alarmed(MARKUP, benchmark="$a$"))
    figures = page.select("figure")
    assert [text(figure.b) for figure in figures] == [
        "Growth of 100 relative to $a$",
        "Count against its limits",
        "Volatility",
        "Delay by shift",
    ]
    assert all(text(figure.span) and MARKUP in figure.img["alt"] for figure in figures)
    sources = [
        tag.get("src") or tag.get("srcset") or tag["href"] for tag in page.select("[src], [srcset], link")
    ]
    assert all(source.startswith("data:") for source in sources)
    assert_only_text(page)


def test_a_monthly_series_speaks_of_months_and_draws_each_of_its_charts(tmp_path):
    detail = detail_on(monthly_backtest())
    page = series_page(tmp_path, detail)
    page.select_one("#aged").extract()
    said = text(page.main)
    assert "days" not in said
    assert "Only falls are watched" in said
    assert "CUSUM" in text(page.select_one("#design"))
    assert "more than" not in text(page.select_one("#design"))
    assert len(detail.status.design.counts) == 2
    assert (said.count("Count against its limits"), said.count("CUSUMs against their thresholds")) == (4, 2)


@pytest.mark.parametrize(("size", "figures"), [(0, 0), (1, 0), (100, 2)])
def test_a_waiting_series_says_why_and_shows_what_it_has(tmp_path, size, figures):
    page = series_page(
        tmp_path, waiting("NEW", daily_backtest().subject.history[:size], waiting="Needs 150 more.")
    )
    assert "not monitored yet. Needs 150 more." in text(page.main)
    assert len(page.select("figure")) == figures


def test_a_series_page_gives_the_design_in_words_and_what_reproduces_it(tmp_path, no_figures):
    detail = alarmed()
    design = detail.status.design
    rule = design.counts[0]
    page = series_page(tmp_path, detail)
    words = text(page.select_one("#design"))
    assert f"about one false alarm in {1 / design.performance.false_alarms_per_year:.2g} years" in words
    assert f"a shift of {0.25 * design.sigma:.2%} a day is typically seen in" in words
    assert f"fewer than {rule.lower} or more than {rule.upper} of the last {rule.window}" in words
    for fact in (
        design.data_hash,
        str(design.baseline_start),
        "--baseline 500",
        "--seed 0",
        "independent signs",
    ):
        assert fact in text(page.select_one("#model"))
    assert "not a forecast" in text(page.footer)


def test_a_shift_that_is_mostly_missed_gets_no_delay(tmp_path, no_figures):
    design = alarmed().status.design
    delays = tuple(replace(delay, missed=0.6) for delay in design.performance.delays)
    design = replace(design, performance=replace(design.performance, delays=delays))
    assert "a day is usually missed" in text(series_page(tmp_path, alarmed(design=design)).main)


def test_a_superseded_alarm_is_listed_but_not_drawn(tmp_path):
    detail = alarmed(new_alarms=(), recent_alarms=())
    alarms = tuple(replace(logged, superseded=True) for logged in detail.alarms)
    page = series_page(tmp_path, replace(detail, alarms=alarms))
    assert "Superseded" in text(page.select_one("#alarms"))
    assert "with 0 episodes shaded" in page.img["alt"]


@pytest.mark.parametrize("symbol", ["^GSPC", "BRK/B", "EURUSD=X", "../x", "$a$", "a#b?c%20", MARKUP])
def test_the_users_text_stays_text_and_every_link_leads_to_its_page(tmp_path, no_figures, symbol):
    notice = Notice(date(2023, 1, 2), "split", MARKUP, quarantined=True)
    detail = alarmed(symbol, benchmark=MARKUP, error=MARKUP, stale=MARKUP)
    noted = replace(detail.alarms[-1], note=MARKUP, acknowledged_at=datetime(2023, 5, 1))
    detail = replace(detail, alarms=(noted,), notices=(notice,))
    index = write(tmp_path / "reports", [detail], notices=((symbol, notice),))
    link = index.select_one("#watchlist a")
    page = read(tmp_path / "reports" / link["href"])
    assert link.get_text() == page.h1.bdi.get_text() == symbol
    assert page.q.get_text() == MARKUP
    assert {path.parent.name for path in tmp_path.rglob("*.html")} == {"reports", "series"}
    assert_only_text(index)
    assert_only_text(page)


def test_a_lone_backtest_is_its_own_index_with_what_followed_and_planted_shifts(tmp_path, no_figures):
    days = tuple(date(2022, month, 1) for month in range(1, 5))
    injections = (
        Injection(-0.5, -1.2, 261, days, (10, 12, 40, None), 1, 2),
        Injection(0.5, 1.2, 261, (), (), 0, 60),
    )
    backtest = replace(daily_backtest(), injections=injections)
    page = read(write_backtest_report(tmp_path, [backtest]))
    assert [path.name for path in tmp_path.iterdir()] == ["index.html"]
    assert Tally(len(backtest.alarms), backtest.expected_false_alarms).how_often() in text(
        page.select_one(".lede")
    )
    rows = page.select("#alarms tbody tr")
    assert len(rows) == len(backtest.alarms)
    assert text(rows[-1].select("td")[2]) == signed(backtest.followed(backtest.alarms[0], compound=True)[1])
    assert [text(cell) for cell in page.select("#planted td")[1:4]] == [
        "75% within 12 months",
        "12 days",
        "25%",
    ]


def test_several_backtests_get_a_page_each_even_under_one_name(tmp_path, no_figures):
    backtests = [renamed(daily_backtest(), MARKUP), renamed(monthly_backtest(), MARKUP)]
    index = read(write_backtest_report(tmp_path, backtests, failures=[("short.csv", "Too short.")]))
    pages = [read(tmp_path / link["href"]) for link in index.select("#series a")]
    for page, backtest in zip(pages, backtests, strict=True):
        assert backtest.designs[-1].data_hash in text(page.main)
        assert_only_text(page)
    assert "Too short." in text(index.select_one("#failures"))
    assert_only_text(index)

    index = read(write_backtest_report(tmp_path, [], failures=[("short.csv", "Too short.")]))
    assert text(index.h1) == "No series could be replayed"
    assert not list((tmp_path / "series").iterdir())


def test_a_comparison_marks_the_shortest_delays_and_the_lower_bounds(tmp_path):
    page = read(write_comparison_report(tmp_path, comparison(MARKUP)))
    assert [text(cell) for cell in page.select(".best")] == ["55.0 ± 1.0", "9.0 ± 0.1"]
    assert [text(tile.small) for tile in page.select(".tiles li")] == ["binary", "CUSUM k=0.5"]
    assert "≥ 900.0" in text(page.table)
    assert [text(figure.b) for figure in page.select("figure")] == ["CUSUM", "Shewhart"]
    assert_only_text(page)
