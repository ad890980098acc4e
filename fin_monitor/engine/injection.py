"""Shifts planted in a real history, to see how soon the charts find them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.charts.chart import Side
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.replay import designer, replay
from fin_monitor.engine.views import view_for
from fin_monitor.exceptions import InputError
from fin_monitor.record import Record
from fin_monitor.setting import listed, number

_INJECTION_DATES = 60


@dataclass(frozen=True)
class Injection:
    """A shift of ``shift`` σ (``annual`` as a fraction a year), planted at one date after another.

    ``delays`` has, for each of ``dates``, the observations to an alarm in the shift's direction, or None if
    none came within ``horizon``. ``anyway`` counts the dates followed by such an alarm with nothing planted.
    ``in_episode`` counts the dates at which that direction was in an episode, so that a shift raises no alarm.
    """

    shift: float
    annual: float
    horizon: int
    dates: tuple[date, ...]
    delays: tuple[int | None, ...]
    anyway: int
    in_episode: int

    @property
    def detected(self) -> list[int]:
        return [delay for delay in self.delays if delay is not None]

    @property
    def share_detected(self) -> float | None:
        return len(self.detected) / len(self.dates) if self.dates else None

    def delay_quantile(self, share: float) -> int | None:
        """The delay within which this share of all planted shifts was seen; None if that many never were."""
        rank, found = math.ceil(share * len(self.dates)), sorted(self.detected)
        return found[rank - 1] if 0 < rank <= len(found) else None

    def as_json(self) -> dict[str, Any]:
        return {
            "shift": self.shift,
            "shift_per_year": self.annual,
            "horizon": self.horizon,
            "planted": len(self.dates),
            "skipped": 0,
            "in_episode": self.in_episode,
            "share_detected": self.share_detected,
            "alarmed_anyway": self.anyway,
            "median_delay": self.delay_quantile(0.5),
            "runs": [
                {"date": day, "delay": delay} for day, delay in zip(self.dates, self.delays, strict=True)
            ],
        }


def read_injections(given: object) -> tuple[float, ...]:
    """One shift, or several."""
    with suppress(ValueError):
        if all(shifts := tuple(map(number(-10, 10), () if given is None else listed(given)))):
            return shifts
    raise InputError(f"--inject takes a shift in σ such as 0.25 or -0.5, not {given!r}.")


def plant(
    history: Record, start: int, designs: tuple[Design, ...], alarms: tuple[Alarm, ...], shift: float
) -> Injection:
    """Each planted shift runs through the engine, refits included, from the state of that day.

    Dates and delays are counted in the observations of the first question.
    """
    if not designs[0].lead.needs_baseline:
        raise InputError(
            f"--inject plants a shift of the mean, which {designs[0].lead.flag} does not look for: leave one out."
        )
    rows = view_for(history, designs[0]).rows
    first, horizon = int(rows.searchsorted(start)), max(designs[0].year, 2 * designs[0].lookback)
    if len(rows) - first < horizon:
        raise InputError(
            f"--inject follows each planted shift for {horizon} observations, and only {len(rows) - first} "
            "are monitored: use an earlier --since or a longer history."
        )
    side: Side = "up" if shift > 0 else "down"
    question, make_design = designs[0].questions[0], designer(designs)

    def found_in(alarms: Iterable[Alarm]) -> list[int]:
        """The observation at which each was raised."""
        wanted = (alarm for alarm in alarms if (alarm.kind, alarm.direction) == (question, side))
        return [int(rows.searchsorted(history.count_before(alarm.date))) for alarm in wanted]

    now = replay(
        "", history[:start], start, make_design=make_design, changes={start: (designs[0].settings, "first")}
    )
    real, previous, in_episode = found_in(alarms), start, 0
    delays: dict[int, int | None] = {}
    for position in np.unique(np.linspace(first, len(rows) - horizon, _INJECTION_DATES).astype(int)).tolist():
        row, stop = int(rows[position]), int(rows[position + horizon - 1]) + 1
        now = replay("", history[:row], previous, make_design=make_design, resume=(now.design, now.state))
        in_episode, previous = in_episode + now.state.is_open(question, side), row
        values = history.values[:stop].copy()
        values[rows[position : position + horizon]] += shift * now.design.sigma
        planted = replace(history[:stop], values=values)
        seen = found_in(
            replay("", planted, row, make_design=make_design, resume=(now.design, now.state)).alarms
        )
        delays[position] = seen[0] + 1 - position if seen else None
    return Injection(
        shift=shift,
        annual=float(np.mean([design.annual(shift) for design in designs])),
        horizon=horizon,
        dates=tuple(history.day(rows[position]) for position in delays),
        delays=tuple(delays.values()),
        anyway=sum(any(position <= hit < position + horizon for hit in real) for position in delays),
        in_episode=in_episode,
    )
