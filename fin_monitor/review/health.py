"""Whether scans still run."""

from datetime import timedelta

from fin_monitor.review.results import Overview
from fin_monitor.store import runs


def health_problems(overview: Overview, max_age: timedelta) -> list[str]:
    """Why `status --check` fails: scans have stopped, or the last one did not run to its end."""
    good, last = overview.last_good_scan, overview.last_scan
    if good is None or good.finished_at is None:
        return ["No scan has finished yet: run `fin-monitor scan`."]
    problems = []
    if (age := runs.now() - good.finished_at) > max_age:
        hours = age / timedelta(hours=1)
        problems.append(
            f"No scan has finished for {hours:,.0f} hours: check the crontab or timer, and its mail."
        )
    if last is not None and last.status in ("failed", "interrupted"):
        problems.append(f"The last scan did not finish. {last.message or 'It was interrupted.'}")
    return problems
