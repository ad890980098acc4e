"""The one assessment of a series on a day. `status`, the pages, the exports and the mails only put it into words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from fin_monitor.finding import DATA, NEW_DAYS, Finding, Word
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.question import asked_by
from fin_monitor.shell import command
from fin_monitor.standing.case import Case
from fin_monitor.standing.decisions import Decision
from fin_monitor.standing.supply import supply_findings
from fin_monitor.words import capital, counted, listed, uncapitalised


@dataclass(frozen=True)
class Standing:
    """``findings`` come gravest first, and the new before the old. ``decision`` is the latest that still holds."""

    findings: tuple[Finding, ...] = ()
    decision: Decision | None = None

    @property
    def shown(self) -> list[Finding]:
        return [one for one in self.findings if one.grade != "note"]

    @property
    def word(self) -> Word:
        """Without a finding there is no evidence."""
        return next((one.grade for one in self.findings if one.grade != "note"), "unknown")

    @property
    def reason(self) -> Finding:
        return self.findings[0]

    @property
    def is_new(self) -> bool:
        return self.reason.is_new

    def of(self, what: str) -> list[Finding]:
        return [one for one in self.findings if one.what == what]

    def said(self, what: str) -> str | None:
        return next((one.in_full for one in self.of(what)), None)

    def as_json(self) -> dict[str, object]:
        return {
            "standing": self.word,
            "findings": [one.as_json() for one in self.shown],
            "decision": self.decision and self.decision.as_json(),
        }


def assess(case: Case) -> Standing:
    found: dict[str, Finding] = {}
    for one in (
        *_failures(case),
        *supply_findings(case),
        *_moves(case),
        *_of_the_questions(case),
        *_evidence(case),
    ):
        is_new = (
            one.since is not None
            and one.grade != "fine"
            and (case.judged_through - one.since).days <= NEW_DAYS
        )
        found.setdefault(one.key, replace(one, is_new=True) if is_new and not one.is_new else one)
    decisions = [*_of_earlier_releases(case, list(found.values())), *case.decisions]
    findings, holding = [], []
    for one in found.values():
        decision = next((made for made in reversed(decisions) if one.key in made.covers), None)
        decided = list(_in_view_of(decision, one, case.today)) if decision else [one]
        findings += decided
        holding += [decision] if decision and decided[0].grade == "decided" else []
    latest = max(holding, key=decisions.index, default=None)
    gravest: dict[str, Finding] = {}
    for one in sorted(findings, key=lambda one: one.rank):
        gravest.setdefault(one.key, one)
    return Standing(tuple(gravest.values()), latest)


def _in_view_of(decision: Decision, finding: Finding, today: date) -> Iterator[Finding]:
    """The finding as the decision leaves it; and a note, if the decision has ended."""
    is_overtaken = decision.is_overtaken_by(finding)
    if finding.asks_a_look and not is_overtaken:
        yield replace(finding, grade="note", telling="never", is_new=False)
    elif finding.grade != "act":
        yield finding
    elif not is_overtaken and today <= decision.lapses_on:
        yield replace(finding, grade="decided", is_new=False)
    elif finding.is_easing and not is_overtaken:
        yield replace(finding, grade="watch")
    else:
        why = "It has become worse since" if is_overtaken else "More than a year has passed since"
        said = f"{why} the decision of {decision.when}."
        is_new = is_overtaken or (today - decision.lapses_on).days <= NEW_DAYS
        yield replace(finding, text=f"{finding.text} {said}", is_new=is_new)
        text = f"{said} It needs another: {finding.title}, {finding.fact or finding.text}."
        title, about = "needs another decision", f"decision of {decision.day}"
        yield Finding(DATA, "decision", "note", title, text, about=about, harm=finding.harm)


def _of_earlier_releases(case: Case, findings: Sequence[Finding]) -> Iterator[Decision]:
    acknowledged = {one.id: one for one in case.alarms if one.acknowledged_at}
    for one in findings:
        if one.alarm_id is not None and one.alarm_id in acknowledged:
            yield Decision.of_alarm(acknowledged[one.alarm_id], one.key)


def _failures(case: Case) -> Iterator[Finding]:
    """A benchmark that fails takes its series with it."""
    series, benchmark = case.series, case.benchmark
    if case.is_past:
        return
    error = series.scan_error or series.fetch_error
    if error is None and benchmark is not None and benchmark.fetch_error:
        error = f"Its benchmark {benchmark.symbol} fails. {benchmark.fetch_error}"
    if error:
        yield Finding(DATA, "failing", "unknown", "failing", error, harm=1.0)
    elif case.scan_failure:
        yield Finding(DATA, "unscanned", "unknown", "scan failed", case.scan_failure, telling="never")
    elif case.design is not None and _has_changed_since_its_scan(case):
        text = "Its figures or its terms have changed since it was last scanned."
        yield Finding(
            DATA,
            "unscanned",
            "unknown",
            "not scanned",
            text,
            remedy="Run `fin-monitor scan`.",
            telling="never",
        )


def _has_changed_since_its_scan(case: Case) -> bool:
    series, through = case.series, case.through or date.min
    assert case.design is not None
    # The question that leads when no other does has no terms, and gives way to the flags of a scan.
    asked = [one for one in asked_by(case.settings) if one.terms(case.settings)] if case.settings else []
    return (
        through < (series.last_scored or date.min) <= case.today
        or (series.restated_from or date.max) <= through
        or series.since_asked not in (None, series.since)
        or any(one.terms(case.settings) != one.terms(case.design.settings) for one in asked if case.settings)
    )


def _moves(case: Case) -> Iterator[Finding]:
    """Those from before its start concern no one."""
    for move in (one for one in case.moves if case.start < one.notice.date <= case.judged_through):
        day, symbol = move.notice.date, move.symbol
        whose = "" if symbol == case.series.symbol else f" of its benchmark {symbol}"
        about, fact = f"move{whose and ' of its benchmark'} on {day}", f"the move{whose} on {day}"
        if move.notice.in_doubt:
            real, false = (command(symbol, name, str(day)) for name in ("release", "dismiss"))
            text = f"{capital(fact)} is in doubt. {move.notice.message}"
            remedy = f"It is left out until you say which: `{real}` if it is real, or else `{false}`."
            yield Finding(
                DATA, "doubt", "unknown", "a move in doubt", text, fact, remedy, day, about, harm=0.5
            )
        else:
            text, remedy = (
                f"{capital(fact)} is far outside the usual.",
                f"{move.notice.message} Then acknowledge it.",
            )
            yield Finding(
                DATA,
                "wild",
                "watch",
                "a wild move",
                text,
                fact,
                remedy,
                day,
                about,
                asks_a_look=True,
                harm=0.1,
            )


def _of_the_questions(case: Case) -> Iterator[Finding]:
    findings = list(case.answer.findings)
    if case.design is None and case.settings is not None and case.meanwhile:
        if case.meanwhile.is_ruined:
            yield _ruin(case.meanwhile.day(-1))
            return
        findings += [
            one
            for question in asked_by(case.settings)
            for one in question.before_a_design(case.meanwhile, case.settings)
        ]
    speaking = {one.question: one for one in findings if one.is_episode}
    for logged in (one for one in case.alarms if one.alarm.end_date is None):
        own = speaking.pop(logged.alarm.kind, None) if logged.alarm.direction == "down" else None
        yield _of_alarm(case, logged, own)
    for one in (one for one in findings if not one.is_episode):
        # A gain that trails the benchmark must not read as a loss.
        is_relative = case.benchmark is not None and one.question == "losses" and one.grade == "watch"
        yield replace(one, text=f"Against its benchmark: {uncapitalised(one.text)}") if is_relative else one
    if ended := [one for one in case.alarms if one.alarm.end_date and one.acknowledged_at is None]:
        last = f"the last on {ended[-1].alarm.date}"
        kinds = listed(list(dict.fromkeys(one.alarm.finding for one in ended)))
        text = f"It has had {counted(len(ended), 'alarm')} that no one has acknowledged ({kinds}), {last}."
        is_new = any(one.is_new(case.judged_through) for one in ended)
        yield Finding(
            DATA,
            "earlier",
            "watch",
            counted(len(ended), "earlier alarm"),
            text,
            telling="never",
            is_new=is_new,
        )


def _of_alarm(case: Case, logged: LoggedAlarm, own: Finding | None) -> Finding:
    """The log tells of an alarm and of its end. What lies between is told from here."""
    alarm = logged.alarm
    if alarm.is_ruin:
        own = _ruin(alarm.date)
    elif own is None:
        text = f"{alarm.question.explain(alarm.direction, case.design)} (flagged on {alarm.date})."
        own = Finding(alarm.kind, "alarm", "act", alarm.finding, text)
    return replace(
        own,
        fact=own.fact
        or (
            logged.course.fact
            if logged.so_far and logged.course and alarm.direction == "down"
            else logged.latest[0]
        ),
        since=alarm.date,
        about=f"alarm {logged.id}",
        telling="never",
        course=logged.course if alarm.direction == "down" else None,
        alarm_id=logged.id,
        harm=logged.harm,
        is_new=logged.is_new(case.judged_through),
    )


def _ruin(day: date) -> Finding:
    text = f"Everything was lost on {day}, and its record ends there."
    return Finding(DATA, "ruin", "act", "ruin", text, "everything is lost", since=day, harm=math.inf)


def _evidence(case: Case) -> Iterator[Finding]:
    """Only a design that has judged the series can find it fine. Any other finding comes first."""
    if case.design is None:
        text = case.series.waiting or "Waiting for the first `fin-monitor scan`."
        yield Finding(DATA, "waiting", "too-early", "not judged yet", "It is not monitored yet.", remedy=text)
    else:
        text = "Nothing out of the ordinary has been seen."
        yield Finding(DATA, "judged", "fine", "nothing found", text, telling="never", harm=-1.0)
