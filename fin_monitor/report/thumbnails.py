"""Pictures small enough for a row of a table, in a few hundred bytes: a page may have a thousand."""

from datetime import date
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from fin_monitor.compounding import additive, as_fractions
from fin_monitor.data import Floats
from fin_monitor.questions.promise.cone import Cone
from fin_monitor.questions.var.forecasts import Forecasts
from fin_monitor.record import Record
from fin_monitor.review.results import SeriesStatus

_WIDTH, _HEIGHT, _POINTS = 240, 100, 60


def thumbnail(row: SeriesStatus, cone: Cone | None = None) -> Markup:
    """That which suits the question that leads."""
    if cone is not None:
        return small_cone(cone)
    if row.lately is None or len(row.lately) < 2:
        return Markup()
    if row.design is not None and "var" in row.design.questions:
        return _against_its_var(row.lately, Forecasts.of(row.lately, row.design.settings))
    return _growth(row, row.lately)


def small_cone(cone: Cone) -> Markup:
    time, path = _summed(cone.record.days), _summed(additive(cone.record.values, cone.record.unit))
    x, at = _WIDTH * time / time[-1], cone.steps
    y, low, promised, high = _heights(path, cone.low, cone.promised, cone.high)
    place = "below" if path[-1] < cone.low[-1] else "above" if path[-1] > cone.high[-1] else "within"
    shown = np.unique(np.linspace(0, len(cone.record), _POINTS).round().astype(int))
    band = _line(np.append(x[at], x[at][::-1]), np.append(high, low[::-1]), "band")
    promise = _line(x[at[[0, -1]]], promised[[0, -1]], "promise")
    return _svg(f"It ends {place} the usual range", band, promise, _line(x[shown], y[shown]))


def _growth(row: SeriesStatus, record: Record) -> Markup:
    x, shaded = np.linspace(0, _WIDTH, len(record) + 1), []
    for alarm in (one.alarm for one in row.recent_alarms):
        first, last = (record.count_through(day) for day in (alarm.date, alarm.end_date or date.max))
        if last:
            left = x[max(first - 1, 0)]
            shaded.append(
                f'<path class="{alarm.direction}" d="M{left:.0f} 0H{x[last]:.0f}V{_HEIGHT}H{left:.0f}"/>'
            )
    (y,) = _heights(_summed(additive(record.values, record.unit)))
    return _svg(f"Growth since {record.day(0)}", *shaded, _line(x, y))


def _against_its_var(record: Record, found: Forecasts) -> Markup:
    """The worst result of every few days, under the VaR; and a stroke for each exception."""
    if not len(found.rows):
        return Markup()
    starts = np.unique(np.linspace(0, len(record), _POINTS, endpoint=False).astype(int))
    worst = np.minimum(np.minimum.reduceat(as_fractions(record.values, record.unit), starts), 0)
    y, var, beyond, (zero,) = _heights(worst, -found.var, found.returns[found.exceptions], np.zeros(1))
    x, shown = np.linspace(2, _WIDTH - 2, len(record)), np.linspace(0, len(var) - 1, _POINTS).astype(int)

    def strokes(across: Floats, down: Floats, style: str) -> str:
        steps = "".join(f"M{one:.0f} {zero:.0f}V{other:.0f}" for one, other in zip(across, down, strict=True))
        return f'<path class="{style}" d="{steps}"/>'

    marks = strokes(x[starts], y, "losses"), strokes(x[found.rows[found.exceptions]], beyond, "exceptions")
    return _svg(
        f"Losses against the VaR since {record.day(0)}", *marks, _line(x[found.rows][shown], var[shown])
    )


def _summed(steps: Floats) -> Floats:
    return np.append(0.0, np.cumsum(steps))


def _heights(*columns: Floats) -> list[Floats]:
    """On one scale, from the top."""
    low, high = np.concatenate(columns).min(), np.concatenate(columns).max()
    return [4 + (_HEIGHT - 8) * (high - values) / ((high - low) or 1) for values in columns]


def _line(x: Floats, y: Floats, style: str = "") -> str:
    points = np.column_stack((x, y)).round().astype(int).tolist()
    steps = " ".join(f"{b[0] - a[0]} {b[1] - a[1]}" for a, b in pairwise(points)).replace(" -", "-")
    styled = f' class="{style}"' if style else ""
    return f'<path{styled} d="M{points[0][0]} {points[0][1]}l{steps or "0 0"}"/>'


def _svg(label: str, *parts: str) -> Markup:
    box = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none"'
    return Markup(f'<svg class="thumb" {box} role="img" aria-label="{label}">{"".join(parts)}</svg>')
