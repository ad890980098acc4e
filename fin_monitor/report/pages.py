"""The three reports: the watchlist, a backtest and a comparison of charts."""

from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from fin_monitor.engine.backtest import Backtest
from fin_monitor.home.workers import Progress
from fin_monitor.report.briefing import Health, brief, check_health, choose_pages, times_asked, times_blind
from fin_monitor.report.chance import time_watched
from fin_monitor.report.delays import draw_comparison, draw_design_delays
from fin_monitor.report.files import COMMITTEE, INDEX, SERIES, page_name, remove_outdated, write_page
from fin_monitor.report.rendering import render
from fin_monitor.report.timelines import Story, draw_timelines
from fin_monitor.review.committee import Committee
from fin_monitor.review.lines import YEARS
from fin_monitor.review.results import Overview, SeriesDetail

if TYPE_CHECKING:
    from fin_monitor.research.comparison import Comparison


def write_report(
    folder: Path,
    overview: Overview,
    load_detail: Callable[[str], SeriesDetail],
    *,
    wanted: Collection[str] = (),
    everything: bool = False,
    progress: Progress | None = None,
    committee: Committee | None = None,
) -> Path:
    """The overview, and pages for the series that need attention, are ``wanted`` or are on a small watchlist."""
    now = datetime.now(UTC)
    briefing, health = brief(overview), check_health(overview, now)
    symbols = choose_pages(overview, wanted, everything=everything)
    _write_series_pages(
        folder, symbols, lambda symbol: _series_page(load_detail(symbol), overview, health, now), progress
    )
    shared = {
        "overview": overview,
        "health": health,
        "pages": set(symbols),
        "as_of": overview.as_of,
        "written": now,
    }
    if committee is not None:
        page = render(
            COMMITTEE, COMMITTEE, committee=committee, chance=_one_in(committee), YEARS=YEARS, **shared
        )
        write_page(folder / COMMITTEE, page)
    cones = {line.status.symbol: line.cone for line in committee.lines} if committee else {}
    index = render(
        "overview.html", INDEX, briefing=briefing, cones=cones, has_committee=committee is not None, **shared
    )
    return _publish(folder, index, symbols, {COMMITTEE} if committee else ())


def _one_in(committee: Committee) -> int | None:
    """Of those that keep their promises, one in so many has a false alarm in three years."""
    figures = [
        design.performance for line in committee.lines if (design := line.status.design) and design.promise
    ]
    total = sum(one.lead_chance or one.chance_in_three_years or 0 for one in figures)
    return round(len(figures) / total) if total else None


def write_backtest_report(
    folder: Path,
    backtests: Sequence[Backtest],
    *,
    failures: Sequence[tuple[str, str]] = (),
    progress: Progress | None = None,
) -> Path:
    """A summary with a page for each series; a lone series' page is itself the index."""
    now = datetime.now(UTC)
    if len(backtests) == 1 and not failures:
        return _publish(folder, backtest_page(backtests[0], INDEX, now), ())
    # Two files may hold series of the same name, and neither page may replace the other.
    keyed: dict[str, Backtest] = {}
    for backtest in backtests:
        key = backtest.subject.symbol
        while key in keyed:
            key += "+"
        keyed[key] = backtest
    _write_series_pages(folder, keyed, lambda key: backtest_page(keyed[key], page_name(key), now), progress)
    asked = times_asked([backtest.designs[-1] for backtest in backtests])
    as_of = max((backtest.subject.history.day(-1) for backtest in backtests), default=None)
    index = render(
        "backtests.html",
        INDEX,
        backtests=keyed,
        asked=asked,
        blind=times_blind([one.designs[-1] for one in backtests]),
        failures=failures,
        as_of=as_of,
        written=now,
    )
    return _publish(folder, index, keyed)


def write_comparison_report(folder: Path, comparison: "Comparison") -> Path:
    index = render(
        "comparison.html",
        INDEX,
        comparison=comparison,
        figures=draw_comparison(comparison),
        shortest=[min(delays) for delays in zip(*(chart.delays for chart in comparison.charts), strict=True)],
        as_of=None,
        written=datetime.now(UTC),
    )
    return _publish(folder, index, ())


def _write_series_pages(
    folder: Path, symbols: Collection[str], page: Callable[[str], str], progress: Progress | None
) -> None:
    for done, symbol in enumerate(symbols, 1):
        write_page(folder / SERIES / page_name(symbol), page(symbol))
        if progress:
            progress(done, len(symbols))


def _publish(folder: Path, index: str, symbols: Collection[str], others: Collection[str] = ()) -> Path:
    """Outdated pages go last: until the index is replaced, the old one links to them."""
    write_page(folder / INDEX, index)
    remove_outdated(folder, {*map(page_name, symbols), *others})
    return folder / INDEX


def _series_page(detail: SeriesDetail, overview: Overview, health: Health, now: datetime) -> str:
    status = detail.status
    alarms = [logged.alarm for logged in detail.alarms if not logged.superseded]
    return render(
        "series.html",
        page_name(status.symbol),
        detail=detail,
        overview=overview,
        health=health,
        time_watched=time_watched([status]),
        timelines=draw_timelines(
            Story(
                status.symbol, status.against, detail.history, detail.periods, alarms, status.answer.verdict
            )
        ),
        delay_figure=status.design and draw_design_delays(status.symbol, status.design),
        as_of=detail.as_of,
        written=now,
    )


def backtest_page(backtest: Backtest, name: str, now: datetime) -> str:
    subject, designs = backtest.subject, backtest.designs
    return render(
        "backtest.html",
        name,
        backtest=backtest,
        alone=name == INDEX,
        timelines=draw_timelines(Story.of(backtest)),
        delay_figure=draw_design_delays(subject.symbol, designs[-1]),
        as_of=subject.history.day(-1),
        written=now,
    )
