"""What each question sees of the record, at which cadence, and the baseline that a design takes from it."""

from datetime import date

import numpy as np

from fin_monitor.cadence import CADENCES
from fin_monitor.calibration.design import Design
from fin_monitor.calibration.frequency import minimum_baseline, minimum_for
from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Ints, Status
from fin_monitor.exceptions import InputError
from fin_monitor.question import asked_by, every_question
from fin_monitor.record import Record, View

# This share of a shortest baseline has to be time in the market.
_LEAST_ACTIVE = 1 / 3


def view_for(history: Record, design: Design, question: str | None = None) -> View:
    """What a question sees of the record; by default the one that leads."""
    asked = every_question()[question] if question else design.lead
    if (own := asked.view(history, design)) is not None:
        return own
    sees = "signs" if asked.leads and design.is_outdated else asked.sees
    return history.view(None if sees == "time" else cadence_of(history, design), signs=sees == "signs")


def cadence_of(history: Record, design: Design) -> int:
    if design.cadence is not None:
        return design.cadence
    return int(paces(history)[max(history.count_through(design.baseline_end) - 1, 0)])


def paces(history: Record) -> Ints:
    """The cadence that suits a design on each date.

    Longer periods are followed at once, since earlier returns can be compounded into them. Shorter ones are
    compounded into the old period until they make a baseline of their own.
    """
    found = history.cadences.copy()
    starts = (np.flatnonzero(np.diff(found)) + 1).tolist()
    for start, stop in zip(starts, [*starts[1:], len(found)], strict=False):
        if found[start] < found[start - 1]:
            wait = minimum_for(CADENCES[found[start]].days, young=False)
            found[start : min(start + wait, stop)] = found[start - 1]
    return found


class Baselines:
    """The baselines that a history offers to designs with these settings, at one cadence."""

    def __init__(self, history: Record, settings: Settings, cadence: int) -> None:
        self.settings, self.cadence = settings, cadence
        self._whole = history[: len(history) - history.is_ruined] if history.is_ruined else history
        self._all = self._whole.view(cadence)
        self._lead, least = _lead_view(self._whole, settings, cadence)
        self.shortest = max(least, 2 * (settings.window or 0))
        self.size = max(settings.baseline, self.shortest)
        self._active = self._all.rows[self._all.status == Status.SCORED.value]
        self._fewest_active = round(_LEAST_ACTIVE * self.shortest)
        self._first_row = None if least else asked_by(settings)[0].first_row(history, settings)

    def position_after(self, count: int) -> int:
        """Where there have been so many observations. Past the end, by as many as are lacking."""
        if self._first_row is not None:
            return self._first_row
        return max(self._after(self._lead.rows, count), self._after(self._active, self._fewest_active))

    def _after(self, rows: Ints, count: int) -> int:
        return int(rows[count - 1]) + 1 if count <= len(rows) else len(self._whole) + count - len(rows)

    @property
    def earliest(self) -> int:
        return self.position_after(self.shortest)

    def before(self, t: int, normal_from: date | None = None, *, insist: bool = False) -> View:
        """The baseline for position ``t``. It leaves out the time before ``normal_from``, if enough remains.

        If we ``insist``, as much of that time as a shortest baseline can.
        """
        end = self._lead.count_rows_before(t)
        if self._first_row is not None:
            return self._all[max(0, end - self.size) : end]
        begin, normal = max(0, end - self.size), self._lead.count_before(normal_from or date.min)
        if insist or end - normal >= self.shortest:
            begin = max(begin, min(normal, end - self.shortest))
        # A strategy that has long been flat is measured by the time when it was not.
        active = self._active[: self._active.searchsorted(t)]
        first = min(int(self._lead.rows[begin]), int(active[-self._fewest_active]))
        return self._all[self._all.count_rows_before(first) : self._all.count_rows_before(t)]


def _lead_view(history: Record, settings: Settings, cadence: int) -> tuple[View, int]:
    """What the question that leads takes its baseline from, and the fewest observations that make one."""
    lead = asked_by(settings)[0]
    view = history.view(cadence, signs=lead.sees == "signs")
    view = view.from_its_first_move() if lead.needs_baseline else view
    return view, minimum_baseline(view.dates, young=lead.sees == "time") if lead.needs_baseline else 0


def baselines_at(history: Record, settings: Settings, t: int) -> Baselines:
    return Baselines(history, settings, int(paces(history)[min(t, len(history) - 1)]) if len(history) else 0)


def first_position(history: Record, settings: Settings, since: date | None = None) -> int:
    """Where monitoring can begin: at ``since``, or as soon after as there is a baseline. May be past the end.

    Without a date, that is after a whole baseline if the history is longer than one.
    """
    t = 0 if since is None else history.count_before(since)
    pace = paces(history)
    # Each stretch of one cadence is tried in turn.
    for stop in [*(np.flatnonzero(np.diff(pace)) + 1).tolist(), len(history)]:
        if t < stop or stop == len(history):
            baselines = baselines_at(history, settings, t)
            whole = baselines.position_after(baselines.size)
            ready = whole if since is None and whole < len(history) else baselines.earliest
            if max(t, ready) < stop or stop == len(history):
                return max(t, ready)
            t = stop
    return t


def late_start(history: Record, first: Design, since: date | None) -> str | None:
    """A message if a promise's chart could not begin on the day that was asked for."""
    if (
        first.lead.sees != "time"
        or since is None
        or history.count_through(first.baseline_end) <= history.count_before(since)
    ):
        return None
    return (
        f"Its figures run from {since}, but a shortfall is looked for only after {first.baseline_end}: the chart "
        "needs the returns up to then as its baseline."
    )


def check_record(history: Record, settings: Settings, *, is_relative: bool = False) -> None:
    """A baseline that suited the series when it had longer periods is stretched, not refused."""
    for question in asked_by(settings):
        question.check_record(history, settings, is_relative=is_relative)
    view, minimum = _lead_view(history, settings, int(history.cadences.max(initial=0)))
    if settings.baseline < minimum and len(view) > 1:
        raise InputError(
            f"--baseline {settings.baseline} is too short for a series of this frequency: use {minimum} or more."
        )


def unfollowed_cadence(history: Record, design: Design) -> str | None:
    """A message if the series has gone over to longer periods, and the counts have nothing to compare them with."""
    now = int(history.cadences[-1])
    if now <= cadence_of(history, design) or all(question.sees == "time" for question in design.asked):
        return None
    return (
        f"It now has a value a {CADENCES[now].name}, and too few of those for a baseline. Until there are enough, "
        "the questions that count returns are not watched."
    )
