"""The page that compares rules for giving up on a strategy."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from fin_monitor.report import canvas
from fin_monitor.report.canvas import Figure
from fin_monitor.report.delays import LINES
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
    with canvas.new_axes() as axes:
        for rule, (colour, dashes, marker) in zip(comparison.rules, LINES, strict=True):
            shares = 100 * np.array([0, *rule.found_by_month])
            axes.plot(shares, color=colour, linestyle=dashes, marker=marker, markevery=(6, 6), linewidth=1.5)
        axes.set_xticks(range(0, 12 * comparison.years[-1] + 1, 6))
        axes.set_xlabel("months since the strategy stopped working")
        axes.set_ylim(0, 103)
        axes.yaxis.set_major_formatter("{x:.0f}%")
        picture = canvas.save(axes, 280)
    said = (f"{rule.name}: {', '.join(f'{share:.0%}' for share in rule.found)}" for rule in comparison.rules)
    return Figure(
        "Found so far",
        "share of dead strategies",
        f"Dead strategies found by the end of each year. {'; '.join(said)}.",
        picture,
        tuple((f"line-{number}", rule.name) for number, rule in enumerate(comparison.rules)),
    )
