"""What a verdict comes to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fin_monitor.compounding import additive
from fin_monitor.finding import Course, Finding, Grade
from fin_monitor.questions.promise.verdict import GRAVE_LOSS, Verdict, Word
from fin_monitor.record import Record
from fin_monitor.telling import moved, since_its_peak
from fin_monitor.words import move, period

KIND = "shortfall"
_GRADES: dict[Word, Grade] = {
    "on-track": "fine",
    "too-early": "too-early",
    "behind": "watch",
    "shortfall": "watch",
    "in-doubt": "too-early",
}


def findings_of(
    verdict: Verdict, part: Record, whole: Course | None, *, in_episode: bool
) -> Iterator[Finding]:
    """``part`` is the record since the start, and ``whole`` its course against the promise."""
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
    elif not verdict.doubts and (half := half_lost(part)):
        text = f"{found.text} {half.text}" if is_far or verdict.verdict == "behind" else half.text
        yield replace(half, text=text, fact=found.fact, course=half.course and whole)
    else:
        yield found


def half_lost(record: Record) -> Finding | None:
    """Of the ``record`` since the start. It is to be watched until all is made good, whatever the verdict."""
    if record.unit == "money" or not len(record) or record.total >= 0:
        return None
    totals = np.expm1(np.cumsum(additive(record.values, record.unit)))
    last_whole = int(np.flatnonzero(totals >= 0).max(initial=0))
    worst = last_whole + int(totals[last_whole:].argmin())
    if totals[worst] > GRAVE_LOSS:
        return None
    name = period(len(record) / record.years)
    fact, course = moved(record, name), since_its_peak(record, name, 1.0)
    text = f"It is {fact} since its start"
    found = Finding(KIND, "half-lost", "act", "half the money lost", f"{text}.", fact, harm=course.harm)
    if record.total <= GRAVE_LOSS:
        return replace(found, course=course)
    text += f", and was {move(totals[worst], record.unit)} on {record.day(worst)}."
    return replace(found, grade="watch", title="half lost, partly made good", text=text)
