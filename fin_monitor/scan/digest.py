"""The text of a digest: alarms first, one line for a message that many series share, cut to a service's size."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from fin_monitor.store.outbox import News, Topic
from fin_monitor.words import listed, uncapitalised

__all__ = ["HEADINGS", "Message", "News", "clipped", "compose", "counts_only", "lines_of"]

HEADINGS: dict[Topic, str] = {
    "alarm": "New alarms",
    "limit": "Limits passed",
    "doubt": "Moves in doubt",
    "worse": "Much worse",
    "verdict": "Verdicts and zones",
    "exception": "VaR exceptions",
    "failure": "Series that began to fail",
    "data": "Data notices",
    "watch": "To be watched",
    "superseded": "Superseded alarms",
    "episode": "Episodes that ended",
    "cleared": "Cleared",
}
"""In the order of importance: a later topic gets only the room that the earlier ones leave."""

# Room is short only if the whole does not fit. Then no one line, such as a driver's error, may take it all.
_LONGEST_MESSAGE = 300
_NAMES_WHEN_SHORT = 10
_LONGEST_TITLE, _NAMES_IN_A_TITLE = 110, 4
_NAMED_BESIDE = ("alarm", "limit", "doubt", "verdict", "failure", "data")


class Message(NamedTuple):
    title: str
    body: str


Fits = Callable[[Message], bool]
"""Tells whether a service takes a message whole."""


class Line(NamedTuple):
    """One message, with its leading date or colon, and the series that it concerns."""

    topic: Topic
    subjects: list[str]
    symbols: list[str]
    message: str

    def text(self, *, short: bool) -> str:
        if self.topic == "alarm" and len(self.subjects) > 1:
            names = listed(self.subjects, _NAMES_WHEN_SHORT if short else len(self.subjects))
            return f"{self.message.removeprefix(': ').rstrip('.')}: {names}"
        if short:
            return listed(self.subjects, _NAMES_WHEN_SHORT) + _clip(self.message, _LONGEST_MESSAGE)
        return ", ".join(self.subjects) + self.message


def compose(news: Sequence[News], report: Path, fits: Fits) -> Message:
    """As many lines as fit. The series of the others are named in one line a topic."""
    title, lines = _title(news), lines_of(news)

    def showing(count: int, *, short: bool = True) -> Message:
        return Message(title, _body(lines[:count], lines[count:], report, short=short))

    for whole in (showing(len(lines), short=False), showing(len(lines))):
        if fits(whole):
            return whole
    if fits(showing(0)):
        return _longest(showing, len(lines), fits)
    title = _counts(news)
    # A text message has room for no more than the counts and the series that alarmed.
    alarmed = _symbols([line for line in lines if line.topic in ("alarm", "limit", "doubt")])

    def naming(others: int) -> Message:
        return Message(title, f"Alarms on {listed(alarmed, others + 1)}.")

    if alarmed and fits(naming(0)):
        return _longest(naming, len(alarmed), fits)
    return counts_only(news, fits)


def counts_only(news: Sequence[News], fits: Fits) -> Message:
    """A digest with none of the news' own text, for a service that has refused something in it."""
    return clipped(Message(_counts(news), "See the report."), fits)


def clipped(message: Message, fits: Fits) -> Message:
    """The message itself if it fits, or else its beginning."""
    if fits(message):
        return message
    title, body = message
    return _longest(
        lambda size: Message(_clip(title, size + 1), _clip(body, size + 1)), max(len(title), len(body)), fits
    )


def lines_of(news: Sequence[News]) -> list[Line]:
    """By topic, then in the order in which they arose."""
    lines: dict[tuple[Topic, str], Line] = {}
    for item in _by_topic(news):
        message = item.text.removeprefix(item.subject or "")
        line = lines.setdefault((item.kind, message), Line(item.kind, [], [], message))
        if item.subject and item.subject not in line.subjects:
            line.subjects.append(item.subject)
            line.symbols.append(item.symbol or item.subject)
    return list(lines.values())


def _by_topic(news: Sequence[News]) -> list[News]:
    return sorted(news, key=lambda item: list(HEADINGS).index(item.kind))


def _title(news: Sequence[News]) -> str:
    """Such as "Rates: VaR red; Credit, FX: VaR exception". A series is named for its gravest news, and one more."""
    titles: dict[str, list[str]] = {}
    for item in _by_topic(news):
        if item.symbol and item.title and (item.symbol not in titles or item.kind in _NAMED_BESIDE):
            titles.setdefault(item.symbol, []).append(item.title)
    gravest = {symbol: ", ".join([*dict.fromkeys(own)][:2]) for symbol, own in titles.items()}
    parts: list[str] = []
    for title in dict.fromkeys(gravest.values()):
        symbols = [symbol for symbol, own in gravest.items() if own == title]
        part = f"{', '.join(symbols) if len(symbols) <= _NAMES_IN_A_TITLE else f'{len(symbols):,} series'}: {title}"
        if parts and len("; ".join([*parts, part])) > _LONGEST_TITLE:
            parts.append("and other news")
            break
        parts.append(part)
    return f"fin-monitor - {' '.join('; '.join(parts).split())}" if parts else _counts(news)


def _counts(news: Sequence[News]) -> str:
    counts = {heading: sum(item.kind == topic for item in news) for topic, heading in HEADINGS.items()}
    return "fin-monitor - " + ", ".join(
        f"{uncapitalised(name)}: {count}" for name, count in counts.items() if count
    )


def _body(shown: Sequence[Line], left_out: Sequence[Line], report: Path, *, short: bool) -> str:
    rows = []
    for topic, heading in HEADINGS.items():
        texts = [line.text(short=short) for line in shown if line.topic == topic]
        if rest := [line for line in left_out if line.topic == topic]:
            count = sum(len(line.subjects) or 1 for line in rest)
            names = listed(_symbols(rest), _NAMES_WHEN_SHORT)
            texts.append(f"{count:,} {'more ' if texts else ''}not shown here{f': {names}' if names else ''}")
        if texts:
            rows += [heading, *(f"- {text}" for text in texts), ""]
    return "\n".join([*rows, f"Report: {report}"])


def _symbols(lines: Sequence[Line]) -> list[str]:
    return list(dict.fromkeys(symbol for line in lines for symbol in line.symbols))


def _longest(of_size: Callable[[int], Message], sizes: int, fits: Fits) -> Message:
    """The longest message that fits among those of size 0 to ``sizes - 1``; the shortest, if none does."""
    first_too_long = bisect_left(range(sizes), True, key=lambda size: not fits(of_size(size)))
    return of_size(max(first_too_long - 1, 0))


def _clip(text: str, length: int) -> str:
    return text if len(text) <= length else text[: max(length - 3, 0)] + "..."[:length]
