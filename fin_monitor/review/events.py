"""Alarms that come together. Series that move together alarm together, so a reader should meet them as one."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from fin_monitor.calibration.design import Design
from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.home.records import LoggedAlarm

_DAYS = 14
_FEWEST = 3
_COINCIDENCE = 0.001


@dataclass(frozen=True)
class Event:
    """Alarms of one kind and direction, the largest move first."""

    alarms: tuple[LoggedAlarm, ...]

    @property
    def what(self) -> str:
        alarm = self.alarms[0].alarm
        if all(one.alarm.is_ruin for one in self.alarms):
            return "lost everything"
        return {
            "shift": f"shifted {alarm.direction}",
            "shortfall": "fell short",
            "losses": "had clustered losses",
        }[alarm.kind]

    def __str__(self) -> str:
        first, last = min(one.alarm.date for one in self.alarms), max(one.alarm.date for one in self.alarms)
        when = f"on {first}" if first == last else f"from {first} to {last}"
        return f"One event: {self.series:,} series {self.what} {when}"

    @property
    def series(self) -> int:
        return len({one.alarm.symbol for one in self.alarms})


def expected_lately(design: Design, monitored: int) -> float:
    """The false alarms of a series' last fortnight, after so many observations of monitoring.

    A series may start with its count already outside the limits, so hundreds that are added at once alarm
    together with no market move behind it.
    """
    fortnight = max(1, round(design.per_year * _DAYS / 365.25))
    if monitored > design.year:
        return design.expected_false_alarms(fortnight)
    excess = design.start_excess(monitored) - design.start_excess(max(0, monitored - fortnight))
    return design.expected_false_alarms(fortnight) + max(excess, 0.0)


def find_events(alarms: Sequence[LoggedAlarm], expected: float) -> tuple[list[Event], list[LoggedAlarm]]:
    """Those within a fortnight that are far too many for series moving independently, and the other alarms.

    ``expected`` is the watchlist's sum of `expected_lately`.
    """
    events = []
    for kind in dict.fromkeys((one.alarm.kind, one.alarm.direction) for one in alarms):
        left = sorted(
            (one for one in alarms if (one.alarm.kind, one.alarm.direction) == kind),
            key=lambda one: one.alarm.date,
        )
        while len(left) >= _FEWEST:
            days = [one.alarm.date for one in left]
            spans = [(at, bisect_right(days, day + timedelta(_DAYS - 1))) for at, day in enumerate(days)]
            start, stop = max(spans, key=lambda span: span[1] - span[0])
            event = Event(
                tuple(sorted(left[start:stop], key=lambda one: -abs(one.alarm.return_since_change or 0)))
            )
            # The expected alarms are of two or three kinds and directions, so one has half of them at most.
            if event.series < _FEWEST or chance_of_at_least(event.series, expected / 2) >= _COINCIDENCE:
                break
            events.append(event)
            left = left[:start] + left[stop:]
    together = {one.id for event in events for one in event.alarms}
    return sorted(events, key=lambda event: -event.series), [one for one in alarms if one.id not in together]
