"""Designs and states as schema 0001 stored them. A design is never rewritten, so they are converted when read."""

from typing import Any

from fin_monitor.calibration.design import Design
from fin_monitor.charts.chart import SIDES

DESIGN_MARK, STATE_MARK = '"charts":{"binary"', '"cusums":'


def design_fields(old: dict[str, Any]) -> dict[str, Any]:
    charts = old["charts"]
    shared = {"direction": charts["direction"]}
    counts = [rule | shared | {"kind": "binary", "p0": charts["p0"]} for rule in charts["binary"]]
    # They kept no quantile. That of a normal distribution serves to remark on a run of losses.
    levels = [*old["levels"], old["mean"] - 1.645 * old["sigma"]]
    return old | {
        "levels": levels,
        "charts": counts + [rule | shared | {"kind": "cusum"} for rule in charts["cusums"]],
    }


def state_fields(old: dict[str, Any], design: Design) -> dict[str, Any]:
    """An open episode waited for every chart, so each counts as having signalled."""
    is_open = [chart != -1 for chart in old["episodes"]]
    return old | {
        "statistics": [(0.0, 0.0)] * len(design.counts) + list(zip(*old["cusums"], strict=True)),
        "peaks": [[max(one.limits[side], 0.5) * is_open[side] for side in (0, 1)] for one in design.charts],
        "episodes": [("shift", SIDES[side], 0) for side in (0, 1) if is_open[side]],
    }
