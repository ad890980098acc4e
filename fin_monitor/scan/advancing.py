"""Bringing stored series up to date with their returns.

On most days nothing happens to a series. Those are advanced from their saved position, without their
history, hundreds to a transaction. The rest go through the engine's replay, one transaction each.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.calibration.design import Design
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Returns
from fin_monitor.engine.replay import Replay
from fin_monitor.engine.state import State, advance
from fin_monitor.engine.views import late_start
from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Writer
from fin_monitor.home.lookup import SettingsOf
from fin_monitor.home.position import Position, Tail
from fin_monitor.home.records import Order
from fin_monitor.home.workers import Failure, Progress, Workers
from fin_monitor.review.events import EVENT_DAYS
from fin_monitor.scan import saving
from fin_monitor.scan.planning import Plan, Request, Wait, is_restated, plan
from fin_monitor.store import designs, history, watchlist
from fin_monitor.store.rows import batches
from fin_monitor.store.watchlist import Series
from fin_monitor.words import shared_lines

_REPLAYS_AT_ONCE = 100


class Chance(NamedTuple):
    """A series' stated false alarms: a year, and in its last fortnight."""

    per_year: float
    lately: float

    @classmethod
    def of(cls, design: Design, state: State) -> "Chance":
        monitored = 2 * design.year if state.monitored is None else state.monitored
        return cls(
            design.performance.false_alarms_per_year,
            design.expected_lately(EVENT_DAYS, max(monitored, design.per_year * EVENT_DAYS / YEAR_DAYS)),
        )


def track(
    writer: Writer,
    chosen: Sequence[Series],
    settings_of: SettingsOf,
    request: Request,
    workers: Workers,
    progress: Progress,
    standing_of: SettingsOf | None = None,
) -> dict[int, Chance]:
    """Returns what chance will raise on each series that has a design. ``standing_of`` ignores this run's flags."""
    rates: dict[int, Chance] = {}
    eventful = [
        series
        for batch in batches(chosen)
        for series in _advance_uneventful(writer, batch, settings_of, request, rates)
    ]
    done = 0
    said: list[tuple[str, str]] = []
    for batch in batches(eventful, _REPLAYS_AT_ONCE):
        plans = _plan(writer, batch, settings_of, standing_of or settings_of, request)
        done += len(batch) - len(plans)
        progress(done, len(eventful))
        results = workers.map(Plan.run, plans, sum(one.designs for one in plans))
        for one, result in zip(plans, results, strict=True):
            with writer.connection.begin():
                if isinstance(result, Failure):
                    fail(writer, one.series, result, request)
                else:
                    writer.alarms += saving.save_replay(writer.connection, writer.run_id, one, result)
                    rates[one.series.id] = Chance.of(result.design, result.state)
                    said += [(one.series.symbol, text) for text in _remarks(one, result)]
            done += 1
            progress(done, len(eventful))
    writer.warnings += shared_lines(said)
    return rates


def _remarks(planned: Plan, result: Replay) -> Iterator[str]:
    yield from result.design.warnings if result.periods else ()
    if planned.resume is None and (
        late := late_start(planned.history, result.periods[0].design, planned.since)
    ):
        yield late
    for period in result.periods:
        design, is_redefined = period.design, period.reason != "first" or planned.series.era > 1
        if period.entry.monitored == 0 and is_redefined and design.baseline_end >= planned.keep_through:
            yield (
                f"With another target, benchmark or beta it is judged afresh, after {design.baseline_end}. To judge "
                "the time before, run `backtest`; or `remove --purge` it, and import or add it again."
            )
    if any(end.ending == "calibrate" for end in result.closed.values()):
        yield "Its open episode is ended: `calibrate` takes the shift as the new normal."


def _advance_uneventful(
    writer: Writer,
    batch: Sequence[Series],
    settings_of: SettingsOf,
    request: Request,
    rates: dict[int, Chance],
) -> list[Series]:
    """Advance the series to which nothing happens, and return the others."""
    eventful, advanced, ignoring_since = [], [], 0
    with writer.connection.begin():
        ids = [series.id for series in batch]
        stored = designs.load_states(writer.connection, ids)
        new = history.unscanned(writer.connection, ids, request.as_of)
        for series in batch:
            moved = None
            if series.id in stored:
                position = Position.read(*stored[series.id])
                rates[series.id] = Chance.of(position.design, position.state)
                if _is_settled(series, position, settings_of, request):
                    ignoring_since += request.since not in (None, series.since) and series.since_asked is None
                    moved = _advanced(position, new[series.id]) if series.id in new else position
                    if moved is not None and moved is not position:
                        advanced.append(moved.row(series.id))
                    if moved is not None and series.restated_from is not None:
                        watchlist.change(writer.connection, series.id, restated_from=None)
            if moved is None:
                eventful.append(series)
        designs.update_states(writer.connection, advanced)
    note = "--since applies to new series only. To replay the past of the others, use `fin-monitor backtest`."
    if ignoring_since and note not in writer.warnings:
        writer.warnings.append(note)
    return eventful


def _is_settled(series: Series, position: Position, settings_of: SettingsOf, request: Request) -> bool:
    if request.force or series.scan_error or is_restated(series, position):
        return False
    if series.since_asked not in (None, series.since):
        return False
    if position.tail is None or (position.state.age == 0 and request.since is not None):
        return False
    return _has_settings(series, settings_of, position.design.settings)


def _has_settings(series: Series, settings_of: SettingsOf, settings: Settings) -> bool:
    try:
        return settings_of(series) == settings
    except InputError:
        return False


def _advanced(position: Position, new: Returns) -> Position | None:
    """None if anything happens."""
    design, tail = position.design, position.tail
    if tail is None or (rows := tail.followed_by(new)) is None or position.state.ignored:
        return None
    step = advance(design, position.state, rows, len(tail.rows), len(rows))
    if step.stop < len(rows) or step.events:
        return None
    tail = Tail.of(rows, design, rows[len(tail.rows) :].drawdown(tail.drawdown))
    return Position(position.design_id, design, rows.day(-1), step.state, tail)


def _plan(
    writer: Writer,
    batch: Sequence[Series],
    settings_of: SettingsOf,
    standing_of: SettingsOf,
    request: Request,
) -> list[Plan]:
    plans = []
    with writer.connection.begin():
        stored = designs.load_states(writer.connection, [series.id for series in batch])
        for series in batch:
            position = Position.read(*stored[series.id]) if series.id in stored else None
            try:
                settings = settings_of(series)
                for_one_run = not _has_settings(series, standing_of, settings)
                wanted = Order(date.min, "forced" if request.force else "settings", settings, for_one_run)
                planned = plan(writer.connection, series, position, wanted, request)
            except InputError as error:
                fail(writer, series, Failure.of(error), request)
                continue
            if isinstance(planned, Wait):
                saving.save_wait(writer.connection, series, planned)
            else:
                plans.append(planned)
    return plans


def fail(writer: Writer, series: Series, failure: Failure, request: Request) -> None:
    """A `calibrate` that is refused changes nothing, so the series is as sound as it was."""
    writer.failures[series.symbol] = failure.message
    if request.force:
        return
    watchlist.change(writer.connection, series.id, scan_error=failure.message)
