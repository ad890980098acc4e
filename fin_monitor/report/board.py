"""The board: a row a series, the worst and newest first. The overview and `status` both show it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fin_monitor.finding import DATA, GRADES, Finding, Grade, Word
from fin_monitor.review.lines import Line
from fin_monitor.review.results import SeriesStatus
from fin_monitor.words import amount, capital, counted, size

WORDS: dict[Grade, str] = {grade: capital(grade.replace("-", " ")) for grade in GRADES}
COUNTED: dict[Word, str] = {
    "act": "to act on",
    "unknown": "unknown",
    "decided": "decided",
    "watch": "to watch",
    "too-early": "too early",
    "fine": "fine",
}
FOR_A_COMMITTEE: dict[Grade, str] = {
    "act": "Needs a decision",
    "unknown": "Cannot be judged",
    "decided": "Decided",
    "watch": "To be watched",
    "too-early": "Too early to say",
    "fine": "In order",
}


class Group(NamedTuple):
    name: str | None
    rows: list[SeriesStatus]


def in_order(series: Iterable[SeriesStatus]) -> list[SeriesStatus]:
    return sorted(series, key=lambda row: (row.standing.reason.rank, row.symbol.casefold()))


def by_group(series: Iterable[SeriesStatus]) -> list[Group]:
    """That of the worst series first."""
    members: dict[str | None, list[SeriesStatus]] = {}
    for row in in_order(series):
        members.setdefault(row.group, []).append(row)
    return [Group(*pair) for pair in members.items()]


def tally(series: Sequence[SeriesStatus]) -> str:
    """Such as "2 to act on (1 new), 4 fine"."""
    counts = Counter(row.standing.word for row in series)
    new = Counter(row.standing.word for row in series if row.standing.is_new)
    return ", ".join(
        f"{counts[word]:,} {said}" + (f" ({new[word]:,} new)" if new[word] else "")
        for word, said in COUNTED.items()
        if word in counts
    )


def headline(series: Sequence[SeriesStatus]) -> str:
    return f"{counted(len(series), 'series')}: {tally(series)}"


def reasons(row: SeriesStatus) -> list[Finding]:
    """The first, and one more: another that needs action, data that is wanting, an amber zone or a new exception."""
    first, *others = row.standing.findings
    more = (
        one
        for one in others
        if one.grade in ("act", "unknown")
        or (one.what in ("zone", "regulator") and one.grade == "watch")
        or (one.what == "exception" and one.is_new)
    )
    is_told = first.what == "exception" or (first.what, first.grade) == ("zone", "act")
    return [
        first,
        *[
            one
            for one in more
            if one.title != first.title and not (is_told and one.question == first.question)
        ][:1],
    ]


def for_a_committee(line: Line) -> str:
    return "Without a promise" if line.is_unpromised else FOR_A_COMMITTEE[line.status.standing.word]


def why(row: SeriesStatus) -> str:
    """Beside another reason, an exception has a date of its own."""
    first, *more = reasons(row)
    others = (f"exception on {one.since}" if one.what == "exception" else one.title for one in more)
    return capital(", ".join([first.title, *others]))


def figure(row: SeriesStatus) -> str:
    """That of its reason or else, as for any day, of the question that leads."""
    if fact := row.standing.reason.fact:
        return fact
    if (zone := row.standing.of("zone")) or (zone := row.standing.of("verdict")):
        return zone[0].fact
    if row.fall is None:
        return ""
    month = "" if row.last_month is None else f"{amount(row.last_month, row.unit)} last month, "
    limit = f", limit {size(row.limit, row.unit)}" if row.limit else ""
    return f"{month}{below_its_peak(row.fall, row.unit)}{limit}"


def figure_alone(row: SeriesStatus) -> str:
    """For a row that does not name its benchmark."""
    said, reason = figure(row), row.standing.reason
    is_of_the_data = reason.question == DATA and reason.fact
    return f"against {row.against}: {said}" if said and row.against and not is_of_the_data else said


def below_its_peak(fall: float, unit: str) -> str:
    return f"{size(fall, unit)} below its peak" if fall else "at its peak"
