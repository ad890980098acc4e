"""A count's recent path between its limits, in a few hundred bytes: a watchlist has thousands."""

from itertools import pairwise

from markupsafe import Markup

from fin_monitor.charts.limits import Direction
from fin_monitor.engine.readings import TRAIL, Reading


def sparkline(reading: Reading, direction: Direction) -> Markup:
    """The style sheet draws the limits a sixth of the way from top and bottom; the view box fits them."""
    rule = reading.rule
    margin = max(1, rule.upper - rule.lower) / 4
    low, high = rule.lower - int(margin), rule.upper + int(margin)
    trail = reading.trail
    if min(trail) < low or max(trail) > high:
        trail = tuple(min(max(count, low), high) for count in trail)
    steps = "".join([f" 1 {before - after}" for before, after in pairwise(trail)]).replace(" -", "-")
    box = f"0 {-rule.upper - margin:g} {TRAIL - 1} {6 * margin:g}"
    label = f"Count from {reading.trail[0]} to {reading.count}"
    return Markup(
        f'<svg class="spark watch-{direction}" viewBox="{box}" preserveAspectRatio="none" role="img" '
        f'aria-label="{label}"><path d="M{TRAIL - len(trail)} {-trail[0]}l0 0{steps}"/></svg>'
    )
