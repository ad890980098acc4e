"""The page that compares rules for giving up on a strategy."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from fin_monitor.panel import Figure, Panel
from fin_monitor.report.delays import add_rival
from fin_monitor.report.drawing import for_page
from fin_monitor.report.files import INDEX, write_page
from fin_monitor.report.rendering import render
from fin_monitor.research.comparison import StopComparison


def write_stops_report(folder: Path, comparison: StopComparison) -> Path:
    page = render(
        "stops.html",
        INDEX,
        comparison=comparison,
        figure=_draw(comparison),
        most=[max(shares) for shares in zip(*(rule.found for rule in comparison.rules), strict=True)],
        as_of=None,
        written=datetime.now(UTC),
    )
    write_page(folder / INDEX, page)
    return folder / INDEX


def _draw(comparison: StopComparison) -> Figure:
    said = (f"{rule.name}: {', '.join(f'{share:.0%}' for share in rule.found)}" for rule in comparison.rules)
    months = 12 * comparison.years[-1]
    panel = Panel(
        "Found so far",
        "share of dead strategies",
        f"Dead strategies found by the end of each year. {'; '.join(said)}.",
        (0, months + 0.5),
        height=280,
        suffix="%",
        from_zero=True,
        x_label="months since the strategy stopped working",
        x_ticks=tuple((month, str(month)) for month in range(0, months + 1, 6)),
        also_spans=[100],
    )
    for number, rule in enumerate(comparison.rules):
        add_rival(panel, number, rule.name, 100 * np.array([0, *rule.found_by_month]), slice(6, None, 6))
    return for_page([panel])[0]
