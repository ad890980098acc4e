"""From the store to each series' case, and from its assessment to its line of the watchlist."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from sqlalchemy import Connection

from fin_monitor.cadence import cadence_of_each
from fin_monitor.calibration.settings import Settings
from fin_monitor.compounding import from_additive
from fin_monitor.data import unit_of
from fin_monitor.engine.alarm import Alarm
from fin_monitor.engine.readings import TRAIL, way_out
from fin_monitor.engine.views import unfollowed_cadence
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.lookup import settings_resolver
from fin_monitor.home.monitored import load_record
from fin_monitor.home.records import LoggedAlarm, read_alarm
from fin_monitor.question import Facts, answers_for, asked_by
from fin_monitor.questions.var.regulator import BASEL_WINDOW
from fin_monitor.record import Record
from fin_monitor.review.episodes import as_it_stands, record_since
from fin_monitor.review.past import as_it_stood
from fin_monitor.review.places import Place
from fin_monitor.review.results import SeriesStatus, is_tallied
from fin_monitor.standing.assessing import assess
from fin_monitor.standing.case import Case
from fin_monitor.standing.decisions import Decision
from fin_monitor.store import alarms, columns, designs, history, notes, notices, runs, watchlist
from fin_monitor.store.watchlist import Series

_DAY, _YEAR = timedelta(days=1), timedelta(days=365)


class Assessor:
    """Reads once what the ``chosen`` series need. ``as_of`` is the latest day that any of them has been scanned to."""

    def __init__(
        self,
        connection: Connection,
        chosen: Sequence[Series],
        config: Config,
        as_of: date | None,
        today: date,
        *,
        is_past: bool,
    ) -> None:
        self._connection, self._today, self._is_past, self._grace = (
            connection,
            today,
            is_past,
            config.stale_after,
        )
        self._year_ago = (as_of or today) - _YEAR
        self.everyone = {series.id: series for series in watchlist.everything(connection)}
        self._settings_of = settings_resolver(
            config, Flags(), sum(one.watched for one in self.everyone.values())
        )
        self._expected = _latest_of_their_files(list(self.everyone.values()))
        self._charted, self._moves = designs.first_charted(connection), notices.unsettled(connection)
        self._decisions = notes.decisions(connection)
        last = runs.latest(connection, "scan")
        self._scan_failure = (
            f"The last scan did not finish. {last['message'] or 'It was interrupted.'}"
            if last and last["status"] in ("failed", "interrupted")
            else None
        )
        self._alarms: dict[int, list[LoggedAlarm]] = defaultdict(list)
        only = chosen[0].id if len(chosen) == 1 else None
        for row in alarms.load(
            connection, series_id=only, open_since=date.min if is_past else self._year_ago
        ):
            logged = as_it_stood(read_alarm(row), today if is_past else None)
            if logged is not None and not logged.superseded:
                self._alarms[row["series_id"]].append(logged)

    def status(self, series: Series, place: Place | None) -> SeriesStatus:
        case = self._case(series, place)
        is_present_era, year_ago = place is None or place.era == series.era, self._year_ago
        status = SeriesStatus(
            symbol=series.symbol,
            source=series.source,
            benchmark=case.benchmark and case.benchmark.symbol,
            last_date=case.through if self._is_past else series.last_date,
            scanned_through=case.through,
            design=case.design,
            recent_alarms=tuple(case.alarms),
            new_alarms=tuple(one for one in case.alarms if case.through and one.is_new(case.through)),
            alarms_past_year=sum(
                one.alarm.date > year_ago and is_tallied(one.alarm, case.design) for one in case.alarms
            ),
            expected_past_year=0.0,
            standing=assess(case),
            judged_through=case.judged_through,
            answer=case.answer,
            unit=unit_of(series.kind, relative=case.benchmark is not None),
            days_watched=0,
            matching=series.matching if is_present_era else None,
            cash=series.cash_note,
            beta=series.beta if is_present_era else None,
            group=series.group_name,
            has_own_start=series.since_asked is not None,
            asked_from=series.since or series.since_asked if is_present_era else None,
            lately=case.meanwhile and case.meanwhile[-TRAIL:],
        )
        if place is None:
            return status
        design, through, record, drawdown, state = place[:5]
        # Monitoring began at --since, or later if there was no baseline by then.
        began = (series.since or through) - _DAY if is_present_era else date.min
        if state.age == state.monitored:
            began = max(began, design.baseline_end)
        watched = max(through - max(year_ago, began), timedelta(0))
        expected = design.performance.false_alarms_per_year * (watched / _YEAR)
        if year_ago <= began < through:
            expected = max(
                0.0, expected + design.start_excess(max(1, round(design.per_year * (watched / _YEAR))))
            )
        return replace(
            status,
            expected_past_year=expected,
            days_watched=watched.days,
            ways_out={
                one.id: way_out(design, state, record, one.alarm.kind, one.alarm.direction)
                for one in status.open_episodes
            },
            last_month=record.last_month(),
            drawdown=from_additive(drawdown, status.unit),
            lately=record[-(BASEL_WINDOW if record.inputs else TRAIL) :],
        )

    def _case(self, series: Series, place: Place | None) -> Case:
        connection, settings = self._connection, self._settings(series)
        benchmark, since = (
            self.everyone.get((place or series).benchmark_id or 0),
            series.since or series.since_asked,
        )
        decisions = map(Decision.read, self._decisions.get(series.id, ()))
        inputs = [name for question in asked_by(settings) for name in question.inputs] if settings else []
        case = Case(
            series=series,
            benchmark=benchmark,
            cash=self.everyone.get(series.cash_id or 0),
            today=self._today,
            grace=self._grace,
            settings=settings,
            start=since - _DAY if since else date.max,
            alarms=[
                one
                for one in self._alarms[series.id]
                if one.alarm.date > self._year_ago
                or one.alarm.end_date is None
                or one.acknowledged_at is None
            ],
            moves=[one for leg in (series, benchmark) if leg for one in self._moves.get(leg.id, ())],
            decisions=[one for one in decisions if not self._is_past or one.day <= self._today],
            expected=self._expected,
            behind=self._behind(series, benchmark) if benchmark else 0,
            inputs_through={name: columns.last_date(connection, series.id, name) for name in inputs},
            is_past=self._is_past,
            scan_failure=self._scan_failure,
        )
        if place is not None:
            return self._with_its_answers(case, place)
        if since is None or series.last_date is None:
            return case
        return replace(
            case,
            meanwhile=load_record(connection, series.id, case.start).after(case.start).through(self._today),
        )

    def _with_its_answers(self, case: Case, place: Place) -> Case:
        connection, series = self._connection, case.series
        design, through, record, _, state = place[:5]
        found = [
            as_it_stands(connection, series.id, one, design, state, through, record) for one in case.alarms
        ]
        opened = [(one.alarm.kind, one.alarm.direction) for one in found if one.alarm.end_date is None]
        charted = self._charted.get((series.id, place.era), design.baseline_end)
        start = min((series.since or date.max) - _DAY, charted) if place.era == series.era else charted

        def since(day: date) -> Record:
            return record_since(connection, series.id, record, day, through)

        def last_alarm(kind: str, after: date) -> Alarm | None:
            row = alarms.latest_between(connection, series.id, kind, after, through)
            return read_alarm(row).alarm if row else None

        answer = answers_for(Facts(design, record, opened, since, last_alarm, state, start, charted))
        return replace(
            case,
            start=start,
            design=design,
            through=through,
            answer=answer,
            alarms=found,
            unfollowed=unfollowed_cadence(record, design),
        )

    def _settings(self, series: Series) -> Settings | None:
        with suppress(InputError):  # A scan tells of settings that fail.
            return self._settings_of(series)
        return None

    def _behind(self, series: Series, benchmark: Series) -> int:
        """In observations of the coarser of the two."""
        last = benchmark.last_date or date.min
        if (series.last_date or date.min) <= last:
            return 0
        ratio = (benchmark.spacing or 1.0) / (series.spacing or 1.0)
        ahead = history.count_values(self._connection, series.id, after=last, through=self._today)
        return ahead if ratio < 2 else int(ahead / ratio)


def _latest_of_their_files(everyone: Sequence[Series]) -> dict[int, date]:
    """By id, the last date of any series that has come in one file with it, and has periods of the same length."""
    cadences = cadence_of_each(np.array([one.spacing or 0.0 for one in everyone])).tolist()
    groups = {
        one.id: (one.file_group, cadence)
        for one, cadence in zip(everyone, cadences, strict=True)
        if one.file_group
    }
    latest: dict[tuple[int, int], date] = {}
    for one in (one for one in everyone if one.id in groups):
        latest[groups[one.id]] = max(latest.get(groups[one.id], date.min), one.last_date or date.min)
    return {series_id: latest[group] for series_id, group in groups.items()}
