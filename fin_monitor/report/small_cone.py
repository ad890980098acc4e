"""Growth against a promise, small enough for a row of a table: a page may have hundreds."""

import numpy as np
from markupsafe import Markup

from fin_monitor.compounding import additive
from fin_monitor.data import Floats
from fin_monitor.question import Outlook

_WIDTH, _HEIGHT, _POINTS = 240, 100, 60


def small_cone(outlook: Outlook) -> Markup:
    record = outlook.record
    time = np.append(0.0, np.cumsum(record.days))
    path = np.append(0.0, np.cumsum(additive(record.values, record.unit)))
    low, high = min(path.min(), outlook.low.min()), max(path.max(), outlook.high.max())

    def points(steps: Floats, values: Floats) -> str:
        x, y = _WIDTH * steps / time[-1], 4 + (_HEIGHT - 8) * (high - values) / ((high - low) or 1)
        return " ".join(f"{across:.0f},{down:.0f}" for across, down in zip(x, y, strict=True))

    shown, at = np.unique(np.linspace(0, len(record), _POINTS).round().astype(int)), time[outlook.steps]
    place = "below" if path[-1] < outlook.low[-1] else "above" if path[-1] > outlook.high[-1] else "within"
    return Markup(
        f'<svg class="cone" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="It ends {place} the usual range">'
        f'<polygon points="{points(at, outlook.high)} {points(at[::-1], outlook.low[::-1])}"/>'
        f'<polyline class="promise" points="{points(at[[0, -1]], outlook.middle[[0, -1]])}"/>'
        f'<polyline points="{points(time[shown], path[shown])}"/></svg>'
    )
