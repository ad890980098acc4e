"""News is the difference between the findings last told and today's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from pydantic import TypeAdapter

from fin_monitor.finding import DATA, GRADES, NEW_DAYS, Finding, Grade, Telling
from fin_monitor.standing.assessing import Standing
from fin_monitor.store.outbox import Topic

# A finding that wavers is not told again if it is back within this many days, which is less than a quarter.
_MEMORY = 77
_WORTH_TELLING = ("act", "unknown", "watch", "note")
_TOPICS: dict[str, Topic] = {
    "limit": "limit",
    "ruin": "limit",
    "doubt": "doubt",
    "failing": "failure",
    "exception": "exception",
    "unjudged": "exception",
    "verdict": "verdict",
    "zone": "verdict",
    "regulator": "verdict",
    "half-lost": "limit",
    "terms": "verdict",
    "decision": "verdict",
    "near": "watch",
    "unwatched": "watch",
    "early-fall": "watch",
}


@dataclass(frozen=True)
class Told:
    """A finding as the user last heard of it. At the loss ``worse_at`` it is much worse than it was ``then``."""

    question: str
    grade: Grade
    title: str
    telling: Telling
    worse_at: float | None = None
    then: str = ""
    eased_on: date | None = None


class Item(NamedTuple):
    """A line of the news. It is about the alarm with that id, or about the day, if it has either."""

    topic: Topic
    title: str
    text: str
    day: date | None = None
    alarm_id: int | None = None


Memory = Mapping[str, Told]
"""By the key of each finding."""

_MEMORY_JSON = TypeAdapter(dict[str, Told])


def read_memory(text: str | None) -> Memory | None:
    return None if text is None else _MEMORY_JSON.validate_json(text)


def memory_text(memory: Memory) -> str:
    return _MEMORY_JSON.dump_json(dict(memory), exclude_defaults=True).decode()


def difference(before: Memory | None, standing: Standing, day: date) -> tuple[list[Item], Memory]:
    """The news of a series whose figures run through ``day``, and what has then been told.

    ``before`` is None at its first scan.
    """
    items: list[Item] = []
    memory: dict[str, Told] = {}
    findings = [one for one in standing.findings if one.what != "judged"]
    gone = dict(before or {})
    going_on = {
        one.key: _goes_on(one, gone)
        for one in findings
        if one.what in ("late", "stale") and one.key not in gone
    }
    for finding in findings:
        old, now = going_on.get(finding.key) or gone.pop(finding.key, None), told_of(finding, day)
        if old is None:
            items += [_item(finding, day)] if _is_news(finding, day, is_first=before is None) else []
        elif now.grade == old.grade:
            now = replace(now, worse_at=old.worse_at, then=old.then) if old.worse_at is not None else now
        elif finding.telling == "wavering" and GRADES.index(now.grade) > GRADES.index(old.grade):
            now = _fading(old, day) or now
        elif finding.telling != "never" and {now.grade, old.grade} & {"act", "unknown", "watch"}:
            items.append(_item(finding, day, f" Before: {old.title}." if old.title != finding.title else ""))
        memory[finding.key] = now
    items += _worse(findings, memory, day)
    pressing = {one.question for one in findings if one.grade in ("act", "decided")} - {DATA}
    replaced = {one.question for one in findings if one.what == "terms" and one.key not in (before or {})}
    for key, old in gone.items():
        if old.telling == "wavering":
            memory |= {key: kept} if (kept := _fading(old, day)) else {}
        elif (
            old.telling != "never"
            and old.grade in ("act", "unknown", "watch")
            and old.question not in pressing
        ):
            how = "No longer tested, with its last finding" if old.question in replaced else "No longer holds"
            items.append(Item("cleared", "cleared", f"{how}: {old.title}."))
    return items, memory


def _goes_on(finding: Finding, gone: dict[str, Told]) -> Told | None:
    """A series that catches up a little, and is still behind, has not changed. Takes that entry out of ``gone``."""
    return gone.pop(next((key for key, old in gone.items() if old.title == finding.title), ""), None)


def told_of(finding: Finding, day: date) -> Told:
    """A decision does not change what was found."""
    told = Told(
        finding.question,
        "act" if finding.grade == "decided" else finding.grade,
        finding.title,
        finding.telling,
    )
    if (course := finding.course) is None:
        return told
    worst = course.worst_after(date.min)
    return replace(told, worse_at=course.much_worse_than(worst), then=f"On {day} it was {course.fact}.")


def _is_news(finding: Finding, day: date, *, is_first: bool) -> bool:
    """The notes on a series' past are no news when it arrives."""
    if finding.grade not in _WORTH_TELLING or finding.telling == "never":
        return False
    is_past = finding.grade == "note" and (day - (finding.since or day)).days > NEW_DAYS
    return not (is_first and (finding.telling == "later" or is_past))


def _fading(old: Told, day: date) -> Told | None:
    if old.eased_on is None:
        return replace(old, eased_on=day) if old.grade in _WORTH_TELLING else None
    return old if (day - old.eased_on).days <= _MEMORY else None


def _item(finding: Finding, day: date, more: str = "") -> Item:
    topic = _TOPICS.get(finding.what, "data")
    figures = f" Delivered: {finding.fact}." if finding.what == "verdict" and finding.fact else ""
    dated = (
        finding.since
        if topic == "exception" and finding.grade == "note"
        else day
        if topic in ("verdict", "watch")
        else None
    )
    return Item(topic, finding.title, f"{finding.in_full}{figures}{more}", dated)


def _worse(findings: list[Finding], memory: dict[str, Told], day: date) -> Iterator[Item]:
    """One fall may be in several findings of a series. It is told once, by the most harmful; last by a shift's."""
    is_told = False
    with_a_course = [one for one in findings if one.course]
    for finding in sorted(with_a_course, key=lambda one: -one.harm):
        old, course = memory[finding.key], finding.course
        if course is None or old.worse_at is None or course.loss < old.worse_at:
            continue
        memory[finding.key] = told_of(finding, day)
        if not is_told and not (finding.question == "shift" and len(with_a_course) > 1):
            is_told = True
            text = f"now {course.fact}, as of {day} ({finding.title}). {old.then}"
            yield Item("worse", "much worse", text, alarm_id=finding.alarm_id)
