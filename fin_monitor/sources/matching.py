"""Which periods of a series and of its benchmark are the same, where their dates can be read in several ways."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fin_monitor.cadence import CADENCES, DAY
from fin_monitor.data import Dating, Floats
from fin_monitor.sources.spans import Spans, shared_spans
from fin_monitor.sources.timeline import Leg

_Datings = tuple[Dating, Dating]
"""What the dates of the series mean, and what those of the benchmark do."""

_FEWEST_SPANS = 5
_STANDARD_ERRORS = 2.5
_FEWEST_DAYS, _LEAST_LEAD, _CLOSE_CORRELATION = 20, 0.2, 0.65
_MEANINGS: dict[Dating, str] = {
    "start": "the {} that begins then",
    "end": "the {} that ends then",
    "within": "the calendar {} that holds the date",
}


@dataclass(frozen=True, eq=False)
class Match:
    """``account`` says how the two were matched. With ``spans`` None, it asks what the dates mean."""

    spans: Spans | None
    account: str
    warnings: tuple[str, ...] = ()


def match(own: Leg, theirs: Leg) -> Match:
    """What the user has said decides; then how the two move together; then what such dates usually mean."""
    # If the series' dates are plain, what was said about dates can only concern the benchmark's.
    given = own.dating, theirs.dating or (None if own.doubtful else own.dating)
    legs = own, theirs
    options = [_options(leg, said) for leg, said in zip(legs, given, strict=True)]
    readings: dict[_Datings, Spans] = {}
    for ours, others in product(*options):
        spans = shared_spans(own.timeline(ours), theirs.timeline(others))
        if not any(_alike(spans, known) for known in readings.values()):
            readings[ours, others] = spans
    likeliest = next(iter(readings))
    open_legs = [leg for leg, choices in zip(legs, options, strict=True) if len(choices) > 1]
    if not open_legs or not any(map(len, readings.values())):
        return Match(readings[likeliest], _account(legs, likeliest, readings[likeliest]))
    shown = _shown_by_returns(readings)
    if (
        own.doubtful
        and given == (None, None)
        and _style(own) == _style(theirs)
        and shown in (None, likeliest)
    ):
        # If the same date means the same period to both, it does not matter which period that is.
        spans = readings[likeliest]
        if len(spans):
            return Match(spans, f"Matched {_by(spans)}: both are dated {own.doubtful.position}.")
    if shown is not None:
        return Match(readings[shown], _account(legs, shown, readings[shown], ", as the returns bear out"))

    unusual = [leg for leg in open_legs if leg.doubtful and not leg.doubtful.convention(leg.bars.kind)]
    if unusual or not len(readings[likeliest]):
        return Match(None, _question((unusual or open_legs)[0]))
    warnings = tuple(
        f"{leg.symbol} is dated {leg.doubtful.position}, and each price is taken for the close of "
        f"{_MEANINGS[dating].format(leg.doubtful.cadence.name)}, as Yahoo dates them. The returns neither "
        "confirm nor refute that. If it is the price on that day, give --dating end; if not, "
        f"--dating {dating}."
        for leg, dating in zip(legs, likeliest, strict=True)
        if leg in open_legs and leg.doubtful and leg.bars.kind == "prices" and dating != "end"
    )
    return Match(readings[likeliest], _account(legs, likeliest, readings[likeliest]), warnings)


def day_off(own: Leg, spans: Spans) -> tuple[str, bool] | None:
    """A word if daily returns follow the benchmark's of the day before or after, and whether they plainly must.

    A market that closes before the benchmark's opens follows it a day late too, but never closely.
    """
    usable = spans.usable & (spans.cadences == 0)
    pairs = usable[1:] & usable[:-1]
    if own.dating is not None or (count := int(pairs.sum())) < _FEWEST_DAYS:
        return None
    late, early, same = (
        float(_running_strength(ours[pairs], theirs[pairs])[-1])
        for ours, theirs in (
            (spans.own[1:], spans.theirs[:-1]),
            (spans.own[:-1], spans.theirs[1:]),
            (spans.own[1:], spans.theirs[1:]),
        )
    )
    if (best := max(late, early)) - same < max(2 * _STANDARD_ERRORS * np.sqrt(2 / (count - 3)), _LEAST_LEAD):
        return None
    side, zone = ("before", "America/New_York") if late > early else ("after", "Asia/Tokyo")
    return (
        f"{own.column or own.symbol} moves with the benchmark's day {side} (correlation {np.tanh(best):.2f}) more than "
        f"with the same day ({np.tanh(same):.2f}), so the dates of one seem to be a day off. If they are stamped in "
        f"UTC, read the file with --time-zone, such as {zone}. If they are right, give --dating end.",
        bool(np.tanh(best) > _CLOSE_CORRELATION),
    )


def describe(leg: Leg) -> str:
    """Such as "FUND has a value a month, dated on the 1st, from 2020-01-01 to 2023-12-01"."""
    latest = leg.segments[-1]
    dated = f", dated {latest.position}," if latest.position else ""
    return f"{leg.symbol} has a value a {latest.cadence.name}{dated} from {leg.dates[0]} to {leg.dates[-1]}"


def _style(leg: Leg) -> list[tuple[str, str, tuple[Dating, ...]]]:
    return [(segment.cadence.name, segment.position, segment.datings) for segment in leg.segments]


def _options(leg: Leg, said: Dating | None) -> tuple[Dating, ...]:
    if leg.doubtful is None:
        return ("end",)
    return (said,) if said else leg.doubtful.datings


def _alike(first: Spans, second: Spans) -> bool:
    """Whether two readings set the same returns against each other, as when both move both legs by a period."""
    shared, i, j = np.intersect1d(first.dates, second.dates, assume_unique=True, return_indices=True)
    return len(shared) > 0 and np.array_equal(first.theirs[i], second.theirs[j], equal_nan=True)


def _shown_by_returns(readings: dict[_Datings, Spans]) -> _Datings | None:
    """The reading under which the two are plainly more correlated than under any other.

    The first span at which one reading leads settles it for good, so that later data restates nothing.
    """
    strengths = {
        reading: _running_strength(spans.own[spans.usable], spans.theirs[spans.usable])
        for reading, spans in readings.items()
        if np.count_nonzero(spans.usable) >= _FEWEST_SPANS
    }
    if not strengths:
        return None
    length = min(map(len, strengths.values()))
    # The last row stands for no correlation, which a reading without rivals has to beat.
    table = np.array([*(row[:length] for row in strengths.values()), np.zeros(length)])[
        :, _FEWEST_SPANS - 1 :
    ]
    second, best = np.sort(table, axis=0)[-2:]
    error = np.sqrt(2 / (np.arange(_FEWEST_SPANS, length + 1) - 3))
    plain = np.flatnonzero(best - second > _STANDARD_ERRORS * error)
    return list(strengths)[table[:, plain[0]].argmax()] if len(plain) else None


def _running_strength(x: Floats, y: Floats) -> Floats:
    """Fisher's z of the size of the correlation among the first 1, 2, ... pairs. Its variance is 1 / (n - 3)."""
    count = np.arange(1, len(x) + 1)

    def comoment(a: Floats, b: Floats) -> Floats:
        return np.cumsum(a * b) - np.cumsum(a) * np.cumsum(b) / count

    with np.errstate(all="ignore"):
        correlation = np.abs(comoment(x, y)) / np.sqrt(comoment(x, x) * comoment(y, y))
    strength: Floats = np.arctanh(np.where(np.isfinite(correlation), np.minimum(correlation, 1 - 1e-12), 0))
    return strength


def _by(spans: Spans) -> str:
    names = [CADENCES[number].name for number in dict.fromkeys(spans.cadences.tolist())] or [DAY.name]
    return ", then ".join(f"{name} by {name}" for name in names)


def _account(legs: tuple[Leg, Leg], reading: _Datings, spans: Spans, because: str = "") -> str:
    sentences = [f"Matched {_by(spans)}."]
    longest = CADENCES[spans.cadences.max(initial=0)]
    for leg, dating in zip(legs, reading, strict=True):
        if segment := leg.doubtful:
            meaning = _MEANINGS[dating].format(segment.cadence.name)
            sentences.append(f"{leg.symbol} is dated {segment.position}, for {meaning}{because}.")
        if all(segment.cadence.most < longest.most for segment in leg.segments):
            shorter = leg.segments[-1].cadence.name
            sentences.append(f"The {shorter}s of {leg.symbol} are compounded into {longest.name}s.")
    return " ".join(sentences)


def _question(leg: Leg) -> str:
    assert leg.doubtful is not None
    segment = leg.doubtful
    choices = " or ".join(
        f"--dating {dating} for {_MEANINGS[dating].format(segment.cadence.name)}"
        for dating in segment.datings
    )
    return (
        f"{leg.symbol} is dated {segment.position}, and the returns do not show which {segment.cadence.name} "
        f"a date such as {segment.dates[-1]} stands for. Give {choices}."
    )
