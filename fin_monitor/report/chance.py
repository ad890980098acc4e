"""What chance alone would give. These are frequencies with no change, never the odds that a change is real."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.review.results import SeriesStatus, is_tallied
from fin_monitor.words import duration

_WEEK = 7


@dataclass(frozen=True)
class Tally:
    """Alarms that came, beside the number expected with no change. Expected numbers add up over any series."""

    alarms: int
    expected: float

    @property
    def chance(self) -> float:
        return chance_of_at_least(self.alarms, self.expected)

    def how_often(self, trial: str = "time") -> str:
        """As a frequency, which shows what "2%" hides: whoever looks every week will meet such a week."""
        chance = self.chance
        if chance < 0.001:
            return f"less than 1 {trial} in 1,000"
        if chance > 0.95:
            return f"nearly every {trial}"
        if chance > 0.25:
            return f"about {round(10 * chance)} {trial}s in 10"
        return f"about 1 {trial} in {round(float(f'{1 / chance:.2g}')):,}"


def past_year(series: Sequence[SeriesStatus]) -> Tally:
    return Tally(sum(row.alarms_past_year for row in series), sum(row.expected_past_year for row in series))


def time_watched(series: Sequence[SeriesStatus]) -> str:
    """The past year, or as much of it as these series were watched for, on average."""
    days = [row.days_watched for row in series if row.design]
    mean = sum(days) / max(len(days), 1)
    if mean >= 350:
        return "past year"
    return f"{duration(max(mean, 1), YEAR_DAYS)} watched" + " on average" * (
        max(days, default=0) > 1.2 * mean + 1
    )


def past_week(series: Sequence[SeriesStatus], as_of: date) -> Tally:
    """Acknowledged alarms count too: reading an alarm does not make it less of a coincidence."""
    before = as_of - timedelta(_WEEK)
    alarms = sum(
        logged.alarm.date > before and is_tallied(logged.alarm, row.design)
        for row in series
        for logged in row.recent_alarms
    )
    current = [row for row in series if row.scanned_through and row.scanned_through > before]
    return Tally(alarms, expected_lately(current, _WEEK))


def expected_lately(series: Sequence[SeriesStatus], days: int, least: int = 0) -> float:
    """``days_watched`` stops at a year. A series that has reached that is taken to be past its start.

    New series start on one day and often move together, so for events they count as watched for ``least`` days.
    """
    return sum(
        row.design.expected_lately(
            days, max(1.0, row.design.per_year * max(row.days_watched, least) / YEAR_DAYS)
        )
        if row.days_watched < 350
        else row.design.expected_false_alarms(1) * max(1.0, row.design.per_year * days / YEAR_DAYS)
        for row in series
        if row.design
    )
