"""What the engine has to do for a stored series: begin it, go on, change its design, or replay restated data."""

from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection

from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Observations
from fin_monitor.engine.replay import (
    Reason,
    Replay,
    designer,
    first_position,
    replay,
    shortest_baseline,
)
from fin_monitor.engine.state import State
from fin_monitor.home.records import Position, read_design, read_period
from fin_monitor.store import designs, history
from fin_monitor.store.designs import StoredDesign
from fin_monitor.store.watchlist import Series


@dataclass(frozen=True)
class Request:
    """``force`` is `calibrate`: make a design now, and score nothing new."""

    since: date | None = None
    as_of: date | None = None
    force: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    """A replay from position ``start``. What is stored for after ``cut``, and the designs in ``redo``,
    stand only if the replay arrives at them again."""

    series: Series
    since: date
    history: Observations
    start: int
    cut: date
    changes: dict[int, tuple[Settings, Reason]]
    resume: tuple[Design, State] | None = None
    resume_id: int | None = None
    redo: tuple[StoredDesign, ...] = ()

    @property
    def designs(self) -> float:
        """Roughly how many designs it will make."""
        due = self.resume is not None and self.resume[1].age >= self.resume[0].year
        return len(self.changes) + due + (len(self.history) - self.start) // 300

    def run(self) -> Replay:
        return replay(
            self.series.symbol,
            self.history,
            self.start,
            make_design=designer(read_design(row.design) for row in self.redo),
            resume=self.resume,
            changes=self.changes,
        )


@dataclass(frozen=True)
class Wait:
    """Monitoring cannot begin yet."""

    since: date | None
    message: str
    cut: date = date.max
    redo: tuple[StoredDesign, ...] = ()


def is_restated(series: Series, position: Position) -> bool:
    return series.restated_from is not None and series.restated_from <= position.through


def plan(
    connection: Connection, series: Series, position: Position | None, settings: Settings, request: Request
) -> Plan | Wait:
    scored = history.load_returns(connection, series.id).scored()
    if request.as_of is not None:
        scored = scored[
            : scored.count_through(max(request.as_of, position.through if position else date.min))
        ]
    shortest_baseline(scored, settings)
    live = [row for row in designs.of_series(connection, series.id) if not row.superseded]
    if position is None:
        # Designs without a position belong to an earlier benchmark, and --since must not reach into their time.
        since = series.since if live else request.since or series.since
        return _begin(series, scored, since, settings, request, redo=())
    era = designs.latest_era(live)
    if len(live) == 1 and position.state.age == 0:
        # Calibrated but never scanned: nothing is settled yet.
        return _begin(series, scored, request.since or series.since, settings, request, redo=tuple(era))
    return _go_on(series, scored, position, era, settings, request)


def _begin(
    series: Series,
    scored: Observations,
    since: date | None,
    settings: Settings,
    request: Request,
    redo: tuple[StoredDesign, ...],
) -> Plan | Wait:
    cut = redo[0].baseline_end if redo else date.max
    if not len(scored):
        lacking = "it or its benchmark" if series.benchmark_id else "it"
        return Wait(since, f"Waiting for data: there are no scored returns for {lacking} yet.", cut, redo)
    since = since or scored.day(-1)
    start = first_position(scored, since, settings)
    if start > len(scored):
        message = f"Waiting for {start - len(scored)} more observations: a baseline takes at least {start}."
        return Wait(since, message, cut, redo)
    if since > scored.day(-1) + timedelta(days=1):
        return Wait(since, f"Waiting for the first observation from {since} on.", cut, redo)
    return Plan(
        series,
        since,
        scored[:start] if request.force else scored,
        start,
        cut,
        {start: (settings, "first")},
        redo=redo,
    )


def _go_on(
    series: Series,
    scored: Observations,
    position: Position,
    era: list[StoredDesign],
    settings: Settings,
    request: Request,
) -> Plan | Wait:
    assert series.since is not None
    now = scored.count_through(position.through)
    if request.force:
        scored = scored[:now]
    changes: dict[int, tuple[Settings, Reason]] = {}
    if request.force or settings != position.design.settings:
        changes[now] = (settings, "forced" if settings == position.design.settings else "settings")

    if not is_restated(series, position):
        # A design that never scored an observation is replaced, not followed.
        unused = tuple(era[-1:]) if changes and position.state.age == 0 else ()
        if unused and unused[0].reason == "first":
            changes[now] = (settings, "first")
        resume = (position.design, position.state)
        return Plan(
            series, series.since, scored, now, position.through, changes, resume, position.design_id, unused
        )

    # Replay from the last design that rests on untouched data, with the settings of each time.
    sound = [row for row in era if series.restated_from and row.baseline_end < series.restated_from]
    redo = tuple(era[len(sound) :])
    if sound:
        start, cut = scored.count_through(sound[-1].baseline_end), sound[-1].baseline_end
        period = read_period(sound[-1])
        resume = (period.design, period.entry)
        return Plan(
            series,
            series.since,
            scored,
            start,
            cut,
            _orders(redo, scored, start) | changes,
            resume,
            sound[-1].id,
            redo,
        )
    begun = _begin(series, scored, series.since, read_design(era[0].design).settings, Request(), redo)
    if isinstance(begun, Plan):
        later = _orders(redo, scored, begun.start) | {
            max(at, begun.start): order for at, order in changes.items()
        }
        begun.changes.update(later)
        begun.changes[begun.start] = (begun.changes[begun.start][0], "first")
    return begun


def _orders(
    rows: tuple[StoredDesign, ...], scored: Observations, start: int
) -> dict[int, tuple[Settings, Reason]]:
    """The designs that the user asked for, as opposed to the yearly refits."""
    reasons: tuple[Reason, ...] = ("settings", "forced")
    return {
        max(scored.count_through(row.baseline_end), start): (read_design(row.design).settings, reason)
        for row in rows
        for reason in reasons
        if row.reason == reason
    }
