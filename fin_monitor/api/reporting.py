"""The watchlist's report, on request or at the end of a scan."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from fin_monitor.home.folder import Home
from fin_monitor.report.files import page_name
from fin_monitor.review import status
from fin_monitor.review.committee import committee, has_mandate
from fin_monitor.scan.job import Stage, no_stage


def report(
    home: Home,
    symbols: Sequence[str] = (),
    *,
    as_of: date | None = None,
    today: date | None = None,
    everything: bool = False,
    folder: Path | None = None,
    stage: Stage = no_stage,
    group: str | None = None,
    since: date | None = None,
) -> Path:
    """A report ``as_of`` a past day, or of one ``group``, goes into a folder of its own.

    The committee's page tells what has changed ``since`` a day.
    """
    from fin_monitor.report.pages import write_report

    folder = folder or (home.reports / as_of.isoformat() if as_of else home.reports)
    with (
        status.snapshot(home, as_of, today=today, group=group) as (overview, load_detail),
        stage("Drawing") as progress,
    ):
        if overview.group:
            folder = folder / "groups" / Path(page_name(overview.group)).stem
        wanted = status.spelt(overview, symbols)
        mandates = (
            committee(home, overview, load_detail, since) if any(map(has_mandate, overview.series)) else None
        )
        return write_report(
            folder,
            overview,
            load_detail,
            wanted=wanted,
            everything=everything,
            progress=progress,
            committee=mandates,
        )
