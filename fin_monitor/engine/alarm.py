"""An alarm, and what can be estimated about the change behind it."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.design import Design
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.change_dates import SHARES
from fin_monitor.charts.chart import Chart, Side
from fin_monitor.charts.episodes import LONGEST_EPISODE
from fin_monitor.data import Floats, Ints, Unit
from fin_monitor.engine.views import view_for
from fin_monitor.finding import Course
from fin_monitor.question import Question, every_question
from fin_monitor.record import Record
from fin_monitor.words import against, amount, capital, duration, move

Ending = Literal["calibrate", "lasted", "settings", "redefined", "ruin", "upgraded", "overtaken"]
ENDINGS: dict[Ending, str] = {
    "calibrate": "ended by calibrate",
    "lasted": f"taken as the new normal after {LONGEST_EPISODE} years",
    "settings": "ended by a change of settings",
    "redefined": "ended by a change of benchmark",
    "ruin": "overtaken by ruin",
    "overtaken": "overtaken by a far larger loss",
    "upgraded": "ended by a new version's way of judging a promise",
}
RUIN = "ruin"
"""In the place of a chart's name."""

_DEVIATES = np.array([NormalDist().inv_cdf(share) for share in SHARES])


@dataclass(frozen=True)
class Alarm:
    """The opening of an episode.

    Attributes
    ----------
    symbol, date, direction
        The series, the day, and "up" or "down". Only a shift can be "up".
    kind
        The question answered: "shift", "shortfall", "losses", "drawdown" or "var".
    chart, evidence
        The chart that signalled, and why in words. The chart is "ruin" if everything was lost.
    window, count, lower, upper
        That chart's count and limits or, for a CUSUM, the first binary chart's.
    change_date
        About when the change began.
    return_since_change, observations_since_change
        The compounded return from then to the alarm, or the sum if ``unit`` is "money", and its length.
    shift, shift_low, shift_high
        The mean return since then less the baseline's or the promise, times the observations in a year, with
        its 95% interval. Over a short span it is a very large number.
    end_date, ending
        When the episode ended, None while it is open; and why, if not because its charts came to rest.
    design, benchmark, beta
        The design's data hash, and what was subtracted from the returns.
    fact
        What raised it, in a few words. ``headline`` holds that, unless an earlier release logged the alarm.

    Examples
    --------
    >>> from arch.data import sp500
    >>> from fin_monitor import Settings, backtest
    >>> closes = sp500.load()["Adj Close"].loc[:"2008"]
    >>> alarm = backtest(closes, Settings(losses=True), since="2008-06-01").alarms[-1]
    >>> alarm.direction, alarm.date.year, alarm.return_since_change < 0
    ('down', 2008, True)
    """

    symbol: str
    date: datetime.date
    direction: Side
    chart: str
    window: int
    count: int
    lower: int
    upper: int
    change_date: datetime.date
    shift: float
    shift_low: float
    shift_high: float
    design: str
    end_date: datetime.date | None = None
    kind: str = "shift"
    return_since_change: float | None = None
    observations_since_change: int | None = None
    unit: Unit = "log"
    benchmark: str | None = None
    evidence: str = ""
    ending: Ending | None = None
    headline: str | None = None
    beta: str | None = None

    @property
    def by_count(self) -> bool:
        return self.chart.endswith(f" M={self.window}")

    @property
    def name(self) -> str:
        return (
            f"{self.symbol} against {against(self.benchmark, self.beta)}" if self.benchmark else self.symbol
        )

    @property
    def may_be_chance(self) -> bool:
        return self.question.is_a_test

    @property
    def is_ruin(self) -> bool:
        return self.chart == RUIN

    @property
    def finding(self) -> str:
        return RUIN if self.is_ruin else self.question.finding.format(side=self.direction)

    @property
    def question(self) -> Question:
        return every_question()[self.kind]

    @property
    def fact(self) -> str:
        """What the series did from the change to the alarm. A yearly rate is given only over a year or more."""
        if self.headline:
            return self.headline
        total, count = self.return_since_change, self.observations_since_change
        if total is None or count is None:
            return f"changed about {self.change_date}"
        # The dates are the ends of the first and the last period, so the span is one period longer.
        years = (self.date - self.change_date).days / 365.25 * count / max(count - 1, 1)
        if count == 1:
            return f"{move(total, self.unit)} at once"
        if years < 0.2 and count / years > 65:
            # A count of signs skips flat days, and a few weekdays are holidays.
            weekdays = int(np.busday_count(self.change_date, self.date)) + 1
            return f"{move(total, self.unit)} in {weekdays if weekdays > 1.1 * count + 2 else count} days"
        said = f"{move(total, self.unit)} in {duration(years * 365.25, 365.25)}"
        if years < 1.5:
            return said
        a_year = total / years if self.unit == "money" else (1 + total) ** (1 / years) - 1
        return f"{said} ({amount(a_year, self.unit)} a year)"

    @property
    def account(self) -> str:
        return f"{self.fact}, as of {self.date}. {capital(self.finding)}: {self.evidence}."

    def __str__(self) -> str:
        return f"{self.name}: {self.account}"

    def as_json(self) -> dict[str, Any]:
        return self.with_columns({})

    def with_columns(self, others: Mapping[str, Any]) -> dict[str, Any]:
        """A table's columns keep their places, so the newest come after the ``others``."""
        return {name: getattr(self, name) for name in FIRST_COLUMNS} | {
            **others,
            "fact": self.fact,
            "beta": self.beta,
        }


FIRST_COLUMNS, LAST_COLUMNS = [one.name for one in fields(Alarm)][:-2], ["fact", "beta"]


def raise_alarm(
    symbol: str, history: Record, row: int, design: Design, chart: Chart, direction: Side, statistic: float
) -> Alarm:
    """The alarm that ``chart`` raises at a row of the record."""
    question, view = every_question()[chart.question], view_for(history, design, chart.question)
    past: Record = view[: view.count_rows_before(row + 1)]
    counted = chart if isinstance(chart, CountChart) else design.counts[0]
    lengths = question.change_lengths(past, design, chart, direction, statistic)
    length = int(lengths[len(lengths) // 2])
    # An observation may be compounded from several rows of the record.
    first = history.count_through(past.day(-length) - datetime.timedelta(float(past.days[-length])))
    headline = question.headline(past, history[first : row + 1], design, chart, direction)
    count = int(counted.counted(past.values[-counted.window :], design.levels).sum())
    if question.view(history, design) is not None:
        past, lengths = history[: row + 1], np.array([length := row + 1 - first])
    past, stretch = (question.judged(part, design.settings) for part in (past, history[first : row + 1]))
    # A return of a longer period, or across a gap, holds that much more of the normal mean.
    periods = past.days[-length:].sum() * design.per_year / YEAR_DAYS if question.sees == "time" else length
    mean, normal = float(past.values[-length:].sum() / periods), design.normal_mean
    low, high = _mean_interval(past.values, lengths, design) + (mean - past.values[-length:].mean()) - normal
    return Alarm(
        symbol=symbol,
        date=past.day(-1),
        direction=direction,
        chart=chart.name,
        window=counted.window,
        count=count,
        lower=counted.lower,
        upper=counted.upper,
        change_date=past.day(-length),
        shift=(mean - normal) * design.per_year,
        shift_low=float(low) * design.per_year,
        shift_high=float(high) * design.per_year,
        design=design.data_hash,
        kind=chart.question,
        return_since_change=stretch.total,
        observations_since_change=length,
        unit=past.unit,
        evidence=question.evidence(design, chart.evidence(statistic, direction, design.period)),
        headline=headline,
    )


def course_of(alarm: Alarm, history: Record, design: Design) -> Course | None:
    """Of its episode, up to the end of ``history``: from its change or, for a count of signs, from its window."""
    part = history.after(alarm.change_date - datetime.timedelta(days=1))
    if _counts_signs(alarm):
        signs = view_for(history, design).through(alarm.date)[-alarm.window :]
        part = history.after(signs.day(0) - datetime.timedelta(float(signs.days[0]))) if len(signs) else part
    return alarm.question.course(part, design, alarm.direction) if len(part) else None


def told_after(alarm: Alarm, design: Design) -> datetime.date:
    """`course_of` needs the record after this day."""
    days = math.ceil(1.2 * (alarm.window + 2) / design.per_year * YEAR_DAYS) if _counts_signs(alarm) else 0
    return min(alarm.date - datetime.timedelta(days), alarm.change_date - datetime.timedelta(days=1))


def _counts_signs(alarm: Alarm) -> bool:
    return alarm.by_count and alarm.question.sees == "signs"


def ruin_alarm(symbol: str, history: Record, design: Design) -> Alarm:
    counted, view = design.counts[0], view_for(history, design)
    return Alarm(
        symbol=symbol,
        date=history.day(-1),
        direction="down",
        chart=RUIN,
        window=counted.window,
        count=int(counted.counted(view.values[-counted.window :], design.levels).sum()),
        lower=counted.lower,
        upper=counted.upper,
        change_date=history.day(-1),
        shift=-1.0,
        shift_low=-1.0,
        shift_high=-1.0,
        design=design.data_hash,
        kind=design.lead.ruin_kind,
        return_since_change=-1.0,
        observations_since_change=1,
        unit=history.unit,
        evidence="everything is lost, and the record ends here",
    )


def _mean_interval(values: Floats, lengths: Ints, design: Design) -> Floats:
    """A 95% interval for the mean since the change, whose date is as uncertain as ``lengths`` say."""
    baseline_error = design.sigma**2 / design.baseline_size if design.normal_mean == design.mean else 0.0
    unique, places = np.unique(lengths, return_inverse=True)
    means = []
    for length in unique:
        changed = values[-length:]
        spread = max(changed.std(), design.sigma) if length < 20 else changed.std(ddof=1)
        means.append(changed.mean() + _DEVIATES * math.sqrt(spread**2 / length + baseline_error))
    return np.asarray(np.quantile(np.array(means)[places], [0.025, 0.975]))
