"""How often a series is dated, and which period each of its dates stands for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fin_monitor.cadence import CADENCES, DAY, WEEK, Cadence, cadence_of_each
from fin_monitor.data import Dates, Dating, Ints, Kind

NO_DAY = np.datetime64("NaT", "D")

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FRIDAY, _SUNDAY = 4, 6
_LAST, _FIRST, _FIRST_WEEKDAY = "at the month's end", "on the 1st", "on the month's first weekday"
_MIDDLE = "inside the month"
# This many like spacings in a row establish a cadence.
_RUN = 6
# Only a segment's first dates say how it is dated, so that later ones cannot change the answer.
_TELLING = 12


class Periods(NamedTuple):
    """For each date, three days that describe its period.

    ``ends`` is the last day that the value covers. ``nominal`` is that day as the calendar has it, whatever
    the weekends and holidays. ``previous`` is the end of the period before, or NO_DAY if that is unknown.
    """

    ends: Dates
    nominal: Dates
    previous: Dates


@dataclass(frozen=True, eq=False)
class Segment:
    """Consecutive dates with one cadence. A fund that was valued monthly and is now valued daily has two."""

    dates: Dates
    cadence: Cadence

    @cached_property
    def position(self) -> str:
        """Where in its period a date lies, in words."""
        first = self.dates[:_TELLING]
        if self.cadence == WEEK:
            return f"on {_WEEKDAYS[self._weekday]}s"
        if not self.cadence.months:
            return ""
        if np.mean(np.busday_count(_plus(first, 1), _plus(_month_end(first), 1)) <= 1) >= 0.75:
            return _LAST
        day = _day_of_month(first)
        if np.mean(day <= 4) < 0.75:
            return _MIDDLE
        return _FIRST if (day == 1).all() or (weekday(first[day == 1]) > _FRIDAY).any() else _FIRST_WEEKDAY

    @cached_property
    def _weekday(self) -> int:
        return int(np.bincount(weekday(self.dates[:_TELLING])).argmax())

    @property
    def datings(self) -> tuple[Dating, ...]:
        """What such dates may mean, the likeliest first."""
        if self.cadence == WEEK and self._weekday not in (_FRIDAY, _FRIDAY + 1):
            return ("start", "end") if self._weekday == 0 else ("end", "start")
        if self.position == _MIDDLE:
            return ("end", "within")
        if self.position not in (_FIRST, _FIRST_WEEKDAY):
            return ("end",)
        # 1 March may stand for the first quarter, by its last month.
        months = self.cadence.months
        by_last_month = months > 1 and _month(self.dates[:1]).astype(np.int64)[0] % months == months - 1
        return ("within", "start", "end") if by_last_month else ("start", "end")

    def convention(self, kind: Kind) -> Dating | None:
        """What such dates usually mean; None if sources differ.

        pandas dates a week by the Sunday after it and investing.com by the Sunday before. A price on a month's
        first weekday may be that day's own, and a return dated the 15th may be the calendar month's.
        """
        if self.cadence == WEEK and self._weekday == _SUNDAY:
            return None
        return None if self.position == (_FIRST_WEEKDAY if kind == "prices" else _MIDDLE) else self.datings[0]

    def periods(self, dating: Dating) -> Periods:
        if len(self.datings) == 1:
            dating = "end"
        if self.cadence == WEEK:
            return self._weeks(dating)
        if self.cadence.months:
            return self._months(dating)
        return Periods(self.dates, self.dates, np.full(len(self.dates), NO_DAY))

    def _weeks(self, dating: Dating) -> Periods:
        day = weekday(self.dates)
        if dating == "end":
            # A holiday moves a date: one at the week's end only backwards, one in midweek either way.
            ahead = self._weekday - day if self._weekday >= _FRIDAY else (self._weekday - day + 3) % 7 - 3
            ends, usual = self.dates, _plus(self.dates, ahead)
        else:
            ahead = (self._weekday - day - 1) % 7 if dating == "start" else _SUNDAY - day
            ends = usual = _plus(self.dates, ahead)
        to_sunday = np.where(weekday(usual) >= _FRIDAY, _SUNDAY - weekday(usual), 0)
        return Periods(ends, _plus(usual, to_sunday), _plus(usual, -7))

    def _months(self, dating: Dating) -> Periods:
        dates, months = self.dates, self.cadence.months
        unknown = np.full(len(dates), NO_DAY)
        if dating == "end" and self.position != _LAST:
            return Periods(dates, dates, unknown)
        if dating == "end":
            # Holidays can close a market for a month's last week. The latest date may be a month in progress.
            early = np.append(np.full(len(dates) - 1, 10), 4)
            nominal = np.where(
                (_month_end(dates) - dates).astype(np.int64) <= early, _month_end(dates), dates
            )
            return Periods(dates, nominal, _month_end(_plus(dates, -5), -months))
        if dating == "start" and self.position == _MIDDLE:
            ends = _plus(_month_end(dates, months - 1), _day_of_month(dates) - 1)
            return Periods(ends, ends, _plus(dates, -1))
        ahead = months - 1 - (_month(dates).astype(np.int64) % months if dating == "within" else 0)
        ends = _month_end(dates, ahead)
        return Periods(ends, ends, _month_end(ends, -months))


def segments(dates: Dates) -> list[Segment]:
    """Dates without a regular spacing count as days: each stands for itself."""
    fits = cadence_of_each(np.diff(dates).astype(np.int64))
    runs = np.flatnonzero(np.diff(fits, prepend=-2))
    runs = runs[(np.diff(runs, append=len(fits)) >= _RUN) & (fits[runs] >= 0)]
    if not len(runs):
        tally = np.bincount(fits[fits >= 0], minlength=1)
        likeliest = CADENCES[tally.argmax()]
        # A few missing days look like a week; nothing but a month looks like a month.
        enough = tally.max() >= max(len(fits) / 2, 1 if likeliest.months else 3)
        return [Segment(dates, likeliest if enough else DAY)]
    runs = runs[np.diff(fits[runs], prepend=-1) != 0]
    return [
        Segment(part, CADENCES[number])
        for part, number in zip(np.split(dates, runs[1:]), fits[runs].tolist(), strict=True)
    ]


def weekday(dates: Dates) -> Ints:
    """Monday is 0."""
    return (dates.astype(np.int64) + 3) % 7


def _plus(dates: Dates, days: Ints | int) -> Dates:
    return (dates.astype(np.int64) + days).astype("datetime64[D]")


def _month(dates: Dates) -> Dates:
    return dates.astype("datetime64[M]")


def _day_of_month(dates: Dates) -> Ints:
    return (dates - _month(dates)).astype(np.int64) + 1


def _month_end(dates: Dates, months_ahead: Ints | int = 0) -> Dates:
    following = (_month(dates).astype(np.int64) + months_ahead + 1).astype("datetime64[M]")
    return _plus(following.astype("datetime64[D]"), -1)
