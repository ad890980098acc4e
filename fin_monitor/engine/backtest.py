"""Walk-forward replay of one series, with what followed each alarm and, if asked, planted shifts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.chart import Side
from fin_monitor.data import Notice, Observations
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.poisson import chance_of_at_least
from fin_monitor.engine.replay import (
    Period,
    design_spans,
    designer,
    first_position,
    replay,
    shortest_baseline,
)
from fin_monitor.exceptions import InputError

FOLLOW_UP_MONTHS = (1, 3, 12)
_INJECTION_DATES = 60


@dataclass(frozen=True)
class Subject:
    """A series to be replayed. ``skipped`` counts the returns that are not scored, by reason.

    ``matching`` says how it was set against its benchmark, and ``warnings`` what is doubtful about that.
    """

    symbol: str
    history: Observations
    benchmark: str | None = None
    notices: tuple[Notice, ...] = ()
    skipped: dict[str, int] = field(default_factory=dict)
    matching: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Injection:
    """A shift of ``shift`` σ (``annual`` as a fraction a year), planted at one date after another.

    ``delays`` has, for each of ``dates``, the observations to an alarm in the shift's direction, or None if
    none came within ``horizon``. ``anyway`` counts the dates followed by such an alarm with nothing planted.
    ``skipped`` counts the dates left out because an episode in that direction was open.
    """

    shift: float
    annual: float
    horizon: int
    dates: tuple[date, ...]
    delays: tuple[int | None, ...]
    anyway: int
    skipped: int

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
            "skipped": self.skipped,
            "share_detected": self.share_detected,
            "alarmed_anyway": self.anyway,
            "median_delay": self.delay_quantile(0.5),
            "runs": [
                {"date": day, "delay": delay} for day, delay in zip(self.dates, self.delays, strict=True)
            ],
        }


@dataclass(frozen=True)
class Backtest:
    """``observations`` were monitored, from ``since`` on. Each design applies after its ``baseline_end``."""

    subject: Subject
    since: date
    observations: int
    expected_false_alarms: float
    alarms: tuple[Alarm, ...]
    periods: tuple[Period, ...]
    injections: tuple[Injection, ...] = ()

    @property
    def designs(self) -> tuple[Design, ...]:
        return tuple(period.design for period in self.periods)

    @property
    def chance(self) -> float:
        """The chance of this many alarms or more with no change. Poisson, which slightly overstates it."""
        return chance_of_at_least(len(self.alarms), self.expected_false_alarms)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The latest design's warnings, and a count of the earlier ones that had any."""
        earlier = [design for design in self.designs[:-1] if design.null.warnings]
        summary = [
            f"{len(earlier)} of the {len(self.designs)} designs had a warning, last on {design.baseline_end}. "
            + " ".join(design.null.warnings)
            for design in earlier[-1:]
        ]
        latest = self.designs[-1]
        return (*self.subject.warnings, *(() if latest.null.warnings else summary), *latest.warnings)

    def followed(self, alarm: Alarm) -> dict[int, float | None]:
        """The summed returns over some months after an alarm; None where the data ends sooner."""
        history = self.subject.history
        start = history.count_through(alarm.date)
        per_year = next(design.per_year for design in self.designs if design.data_hash == alarm.design)
        ends = {months: start + max(1, round(per_year * months / 12)) for months in FOLLOW_UP_MONTHS}
        return {
            months: float(history.values[start:end].sum()) if end <= len(history) else None
            for months, end in ends.items()
        }

    def alarm_rows(self) -> list[dict[str, Any]]:
        return [
            alarm.as_json()
            | {f"return_next_{months}m": value for months, value in self.followed(alarm).items()}
            for alarm in self.alarms
        ]

    def as_json(self) -> dict[str, Any]:
        return {
            "symbol": self.subject.symbol,
            "benchmark": self.subject.benchmark,
            "matching": self.subject.matching,
            "since": self.since,
            "last_date": self.subject.history.day(-1),
            "observations": self.observations,
            "expected_false_alarms": self.expected_false_alarms,
            "alarms": self.alarm_rows(),
            "designs": [design.summary() for design in self.designs],
            "injections": [injection.as_json() for injection in self.injections],
            "skipped": self.subject.skipped,
            "notices": [vars(notice) for notice in self.subject.notices],
            "warnings": self.warnings,
        }


def check_injections(shifts: Iterable[float]) -> None:
    for shift in shifts:
        if not 0 < abs(shift) <= 10:
            raise InputError(f"--inject takes a shift in σ such as 0.25 or -0.5, not {shift:g}.")


def run_backtest(
    subject: Subject, settings: Settings, since: date | None = None, inject: tuple[float, ...] = ()
) -> Backtest:
    history = subject.history
    start = _start(history, settings, since)
    result = replay(
        subject.symbol, history, start, make_design=designer(), changes={start: (settings, "first")}
    )
    designs = tuple(period.design for period in result.periods)
    expected = designs[0].start_excess(len(history) - start) + sum(
        design.expected_false_alarms(end - begin) for design, begin, end in design_spans(history, designs)
    )
    injections = tuple(_inject(history, start, designs, result.alarms, shift) for shift in inject)
    return Backtest(
        subject, history.day(start), len(history) - start, expected, result.alarms, result.periods, injections
    )


def _start(history: Observations, settings: Settings, since: date | None) -> int:
    shortest = shortest_baseline(history, settings)
    if len(history) <= shortest:
        raise InputError(
            f"There are {len(history)} scored observations and the first baseline takes {shortest}: "
            f"a backtest needs at least {shortest + 1 - len(history)} more."
        )
    if since is None:
        return settings.baseline if len(history) > settings.baseline else shortest
    if since > history.day(-1):
        raise InputError(
            f"--since {since} is after the last observation, {history.day(-1)}: use an earlier date."
        )
    return first_position(history, since, settings)


def _inject(
    history: Observations, start: int, designs: tuple[Design, ...], alarms: tuple[Alarm, ...], shift: float
) -> Injection:
    """Each planted shift runs through the engine, refits included, from the state of that day."""
    horizon = max(designs[0].year, 2 * designs[0].lookback)
    if len(history) - start < horizon:
        raise InputError(
            f"--inject follows each planted shift for {horizon} observations, and only {len(history) - start} "
            "are monitored: use an earlier --since or a longer history."
        )
    side: Side = "up" if shift > 0 else "down"
    make_design = designer(designs)
    now = replay(
        "", history[:start], start, make_design=make_design, changes={start: (designs[0].settings, "first")}
    )
    real = [history.count_before(alarm.date) for alarm in alarms if alarm.direction == side]
    positions = np.unique(np.linspace(start, len(history) - horizon, _INJECTION_DATES).astype(int)).tolist()
    delays: dict[int, int | None] = {}
    for previous, position in zip([start, *positions], positions, strict=False):
        now = replay(
            "", history[:position], previous, make_design=make_design, resume=(now.design, now.state)
        )
        if now.state.is_open("shift", side):
            continue
        values = history.values[: position + horizon].copy()
        values[position:] += shift * now.design.sigma
        planted = Observations(history.dates[: len(values)], values)
        found = replay("", planted, position, make_design=make_design, resume=(now.design, now.state)).alarms
        seen = [planted.count_through(alarm.date) - position for alarm in found if alarm.direction == side]
        delays[position] = seen[0] if seen else None
    return Injection(
        shift=shift,
        annual=float(np.mean([design.annual(shift) for design in designs])),
        horizon=horizon,
        dates=tuple(history.day(position) for position in delays),
        delays=tuple(delays.values()),
        anyway=sum(any(position <= hit < position + horizon for hit in real) for position in delays),
        skipped=len(positions) - len(delays),
    )
