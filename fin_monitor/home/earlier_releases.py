"""Designs and states as schemas 0001 and 0002 stored them. They are converted when read, and never rewritten."""

import json
import math
from typing import Any

from fin_monitor.calibration.design import Design
from fin_monitor.charts.chart import SIDES
from fin_monitor.compounding import from_additive
from fin_monitor.questions.promise.verdict import Word
from fin_monitor.sources.rows.carrying import LastRow

DESIGN_MARK, STATE_MARK = '"charts":{"binary"', '"cusums":'
SUMS_MARK, LOSS_FIGURES_MARK = '"record":[', '"losses":{'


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


def without_sums(old: dict[str, Any]) -> dict[str, Any]:
    """Schema 0002 kept a drawdown, then the number of scored returns, their sum, sum of squares and growth."""
    accepted = old.get("muted", ())
    return old | {
        "monitored": old["record"][1],
        "accepted": accepted,
        "accepted_for": old.get("grace", 0) * bool(accepted),
    }


def with_parts(old: dict[str, Any]) -> dict[str, Any]:
    """Schema 0002 kept three figures of the loss chart."""
    figures = old["performance"]["losses"]
    unknown = dict.fromkeys(("false_alarms_se", "arl0", "arl0_se", "steps"), 0)
    old["performance"]["parts"] = {"losses": figures | unknown | {"delays": [figures["delay"]]}}
    return old


def verdict_shown(
    state: str, design: Design, *, in_episode: bool, has_alarmed: bool
) -> tuple[Word, float] | None:
    """The verdict and the return a year that version 1.1 gave, so that a user can be told of a change."""
    if SUMS_MARK not in state or (promise := design.promise) is None:
        return None
    _, n, total, squares, growth = json.loads(state)["record"]
    if not n:
        return None
    sd, delay = math.sqrt(max(squares - total**2 / n, 0) / max(n - 1, 1)), design.performance.delays[0]
    spread = (max(sd, design.sigma) if n < 20 else sd) * (1.96 + 2.6 / max(n - 1.6, 4)) / math.sqrt(n)
    realised, low, high = (
        from_additive((growth / n + step * spread) * design.per_year, design.unit) for step in (0, -1, 1)
    )
    early = n < max(6, min(math.inf if delay.missed >= 0.5 else delay.median / 2, 3 * design.per_year))
    plain = n >= max(6, design.per_year / 4) and (low > promise.floor or high < promise.promised)
    if in_episode or (has_alarmed and high < promise.promised):
        return "shortfall", realised
    return (
        "too-early" if early and not plain else "on-track" if realised >= promise.promised else "behind",
        realised,
    )


def last_row(reading: str | None) -> LastRow | None:
    """Version 1.2 kept it in the reading of a series whose stored values it had worked out from the rows."""
    last = json.loads(reading or "{}").get("last")
    return LastRow(*last) if last else None
