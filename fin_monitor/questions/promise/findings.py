"""What a verdict comes to."""

from collections.abc import Iterator
from dataclasses import replace

from fin_monitor.finding import Course, Finding, Grade
from fin_monitor.questions.promise.verdict import GRAVE_LOSS, Verdict, Word
from fin_monitor.record import Record
from fin_monitor.telling import moved, since_its_peak
from fin_monitor.words import period

KIND = "shortfall"
_GRADES: dict[Word, Grade] = {
    "on-track": "fine",
    "too-early": "too-early",
    "behind": "watch",
    "shortfall": "watch",
    "in-doubt": "too-early",
}


def findings_of(verdict: Verdict, whole: Course | None, *, in_episode: bool) -> Iterator[Finding]:
    """``whole`` is its course against the promise since the start. A verdict that wavers is not told each time."""
    is_far = verdict.verdict == "shortfall" or (verdict.verdict == "behind" and verdict.is_plainly_short)
    found = Finding(
        KIND,
        "verdict",
        _GRADES[verdict.verdict],
        "far behind"
        if is_far
        else "behind its promise"
        if verdict.verdict == "behind"
        else verdict.in_a_word,
        verdict.plainly,
        verdict.in_short,
        about="far behind" if is_far else "verdict",
        telling="wavering",
        harm=max(whole.harm, 0.0) if whole else 0.0,
    )
    if in_episode and not verdict.doubts:
        title = "fell short, recovering" if verdict.recovering else "falling short"
        # Where the whole record looks well, the figure is the episode's.
        fact = "" if verdict.is_short_only_of_late else found.fact
        yield replace(
            found, grade="act", title=title, fact=fact, is_episode=True, is_easing=verdict.recovering
        )
    elif verdict.unit != "money" and verdict.total <= GRAVE_LOSS and not verdict.doubts:
        yield replace(found, grade="act", what="limit", about="half lost", telling="always", course=whole)
    else:
        yield found


def grave_loss(record: Record) -> Iterator[Finding]:
    """Of the ``record`` since the start, before there is any verdict."""
    if record.unit != "money" and record.total <= GRAVE_LOSS:
        name = period(len(record) / record.years)
        fact, course = moved(record, name), since_its_peak(record, name, 1.0)
        text = f"It is {fact} since its start."
        yield Finding(
            KIND, "limit", "act", "far behind", text, fact, about="half lost", course=course, harm=course.harm
        )
