"""What chance alone would give. These are frequencies with no change, never the odds that a change is real."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from fin_monitor.calibration.design import Design
from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.review.events import expected_lately
from fin_monitor.review.results import SeriesStatus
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
    return f"{duration(max(mean, 1), 365.25)} watched" + " on average" * (
        max(days, default=0) > 1.2 * mean + 1
    )


def past_week(series: Sequence[SeriesStatus], as_of: date) -> Tally:
    """Acknowledged alarms count too: reading an alarm does not make it less of a coincidence."""
    before = as_of - timedelta(_WEEK)
    alarms = sum(logged.alarm.date > before for row in series for logged in row.recent_alarms)
    return Tally(alarms, sum(_expected_in_week(row, before) for row in series))


def past_fortnight(series: Sequence[SeriesStatus]) -> float:
    return sum(expected_lately(row.design, _monitored(row, row.design)) for row in series if row.design)


def _monitored(row: SeriesStatus, design: Design) -> int:
    """The observations since monitoring began, or some number above a year's."""
    return (
        max(1, round(design.per_year * row.days_watched / 365.25))
        if row.days_watched < 350
        else 2 * design.year
    )


def _expected_in_week(row: SeriesStatus, before: date) -> float:
    if row.design is None or row.scanned_through is None or row.scanned_through <= before:
        return 0.0
    design = row.design
    week = max(1.0, design.per_year * _WEEK / 365.25)
    if row.days_watched >= 350:
        return design.expected_false_alarms(1) * week
    age = _monitored(row, design)
    excess = design.start_excess(age) - design.start_excess(max(0, round(age - week)))
    return design.expected_false_alarms(1) * min(age, week) + excess
