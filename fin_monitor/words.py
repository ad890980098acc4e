"""Counts, lists, amounts and spans of time in messages."""

import math
from collections.abc import Iterable, Sequence

# Observations a year. Unchanged prices are not scored, so a daily series may have far fewer than 252.
_PERIODS = ((150, 370, "day"), (44, 54, "week"), (10.5, 12.5, "month"), (3.5, 4.5, "quarter"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def listed(items: Sequence[str], most: int = 10) -> str:
    """One more than the ``most`` is named too: "and 1 more" would take as much room."""
    most += len(items) == most + 1
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ("; " if any(", " in item for item in items[:most]) else ", ").join(items[:most]) + more


def period(per_year: float) -> str:
    """What one observation of the series is."""
    return next((name for low, high, name in _PERIODS if low <= per_year <= high), "observation")


def rounded(value: float) -> str:
    """Two significant digits, but every digit of a whole number, and never an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    decimals = max(0, 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}".removesuffix(".0")


def percent(fraction: float) -> str:
    return f"{fraction:,.{0 if abs(fraction) >= 0.0995 else 1}%}".replace(".0%", "%")


def signed(fraction: float) -> str:
    size = percent(abs(fraction))
    return size if size == "0%" else ("+" if fraction > 0 else "-") + size


def amount(value: float, unit: str) -> str:
    """A return with its sign: in per cent, or in money, whose currency is the user's to know."""
    if unit != "money":
        # Rounding must not turn a deep loss into a total one.
        return f"{max(value, -0.999):.1%}" if -1 < value < -0.99 else signed(value)
    return f"{value:+,.{0 if abs(value) >= 99.5 else 2}f}" if value else "0"


def size(loss: float, unit: str) -> str:
    """Of a loss, without a sign."""
    return amount(-abs(loss), unit).lstrip("-")


def move(value: float, unit: str) -> str:
    """Such as "down 15%"."""
    shown = amount(value, unit).lstrip("+-")
    return "flat" if shown in ("0", "0%") else f"{'up' if value > 0 else 'down'} {shown}"


def promised_a_year(value: float, unit: str, above: str | None) -> str:
    """Such as "3% a year above SPY"."""
    rate = size(value, unit) if unit == "money" else f"{100 * abs(value):.3g}%"
    return f"{'-' * (value < 0)}{rate} a year" + f" above {above}" * bool(above)


def duration(observations: float, per_year: float) -> str:
    years = observations / per_year
    if years >= 1.5:
        return f"{rounded(years)} years"
    if years >= 0.21 or (per_year < 13 and years > 1 / 24):
        return counted(round(12 * years), "month")
    if observations >= 15 and per_year > 52:
        return counted(round(52 * years), "week")
    return counted(max(1, round(observations)), period(per_year))


def shared_lines(said: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a series and a message. The same message for many series is one line."""
    by_message: dict[str, list[str]] = {}
    for symbol, message in said:
        by_message.setdefault(message, []).append(symbol)
    return [f"{listed(symbols)}: {message}" for message, symbols in by_message.items()]


def against(benchmark: str | None, beta: object) -> str | None:
    """What is taken off a series' returns, such as "0.6 × MKT"."""
    if benchmark is None or beta is None or (beta != "fit" and float(str(beta)) == 1):
        return benchmark
    return f"{benchmark} at its fitted beta" if beta == "fit" else f"{float(str(beta)):g} × {benchmark}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def uncapitalised(text: str) -> str:
    """Within a sentence. A word such as "VaR" stays as it is."""
    return text[:1].lower() + text[1:] if text.partition(" ")[0][1:].islower() else text
