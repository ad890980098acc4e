"""Alarms that come together. Series that move together alarm together, so a reader should meet them as one."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.home.records import LoggedAlarm

EVENT_DAYS = 14
_FEWEST = 3
_COINCIDENCE = 0.001


@dataclass(frozen=True)
class Event:
    """Alarms of one kind and direction, the most harmful first."""

    alarms: tuple[LoggedAlarm, ...]

    @property
    def what(self) -> str:
        alarm = self.alarms[0].alarm
        if all(one.alarm.is_ruin for one in self.alarms):
            return "lost everything"
        return alarm.question.together.format(side=alarm.direction)

    def __str__(self) -> str:
        first, last = min(one.alarm.date for one in self.alarms), max(one.alarm.date for one in self.alarms)
        when = f"on {first}" if first == last else f"from {first} to {last}"
        return f"One event: {self.series:,} series {self.what} {when}"

    @property
    def series(self) -> int:
        return len({one.alarm.symbol for one in self.alarms})


def find_events(alarms: Sequence[LoggedAlarm], expected: float) -> tuple[list[Event], list[LoggedAlarm]]:
    """Those within a fortnight that are far too many for series moving independently, and the other alarms.

    ``expected`` is the watchlist's false alarms in that time.
    """
    events = []
    for kind in dict.fromkeys((one.alarm.kind, one.alarm.direction) for one in alarms):
        left = sorted(
            (one for one in alarms if (one.alarm.kind, one.alarm.direction) == kind),
            key=lambda one: one.alarm.date,
        )
        while len(left) >= _FEWEST:
            days = [one.alarm.date for one in left]
            spans = [(at, bisect_right(days, day + timedelta(EVENT_DAYS - 1))) for at, day in enumerate(days)]
            start, stop = max(spans, key=lambda span: span[1] - span[0])
            event = Event(
                tuple(
                    sorted(
                        left[start:stop],
                        key=lambda one: (-one.harm, -abs(one.alarm.return_since_change or 0)),
                    )
                )
            )
            # The expected alarms are of two or three kinds and directions, so one has half of them at most.
            if event.series < _FEWEST or chance_of_at_least(event.series, expected / 2) >= _COINCIDENCE:
                break
            events.append(event)
            left = left[:start] + left[stop:]
    together = {one.id for event in events for one in event.alarms}
    return sorted(events, key=lambda event: -event.series), [one for one in alarms if one.id not in together]
