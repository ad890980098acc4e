"""What a VaR's figures come to: its zone, each exception, and the days on which it could not be judged."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from fin_monitor.data import spells_of
from fin_monitor.finding import NEW_DAYS, Finding, Grade, Telling
from fin_monitor.questions.var.figures import Figures
from fin_monitor.questions.var.forecasts import COLUMN, Forecasts, latest_jump, plainly
from fin_monitor.record import Record
from fin_monitor.words import counted

_GRADES: dict[str, Grade] = {"red": "act", "amber": "watch", "green": "fine"}
# A forecast that changed on this share of days, and then not for so many, has frozen.
_LIVELY, _FROZEN = 0.8, 10
_FAR_BEYOND = 2.0


def findings_of(figures: Figures, history: Record, every: Forecasts, column: str) -> Iterator[Finding]:
    tested = f'the {figures.terms.name} in "{column}"'
    yield Finding(
        COLUMN,
        "terms",
        "note",
        "another VaR",
        f"It now tests {tested}.",
        about=tested.casefold(),
        telling="later",
    )
    if figures.window:
        yield replace(_zone(figures), about=f"zone of the {figures.terms.name}")
    if not figures.is_our_own and figures.regulators_zone != figures.zone:
        title = f"{figures.regulators_zone} as a regulator counts"
        fact = f"{figures.regulators_count} in {figures.regulators_window} as a regulator counts"
        yield Finding(
            COLUMN, "regulator", "watch", title, figures.regulators_view, fact, about=title, nearness=0.8
        )
    if figures.has_too_few:
        text = f"With {counted(figures.window, 'forecast')}, not even one exception is to be expected yet."
        yield Finding(COLUMN, "waiting", "too-early", "too few forecasts", text, figures.lately)
    yield from (_exception(figures, **one) for one in figures.listed)
    if jump := latest_jump(history, every):
        yield Finding(
            COLUMN, "jump", "note", "VaR jumped", jump[1], since=jump[0], about=f"jump on {jump[0]}"
        )
    yield from _without_a_forecast(figures)
    yield from _frozen(figures, history, every)


def _exception(figures: Figures, date: date, loss: float, var: float, ratio: float) -> Finding:
    """A correct VaR has exceptions too, but hardly one far beyond it."""
    lost, forecast = (plainly(value, figures.unit, exact=True) for value in (loss, var))
    fact = f"{lost} lost on {date}, VaR {forecast}"
    text = f"Its loss of {lost} was {f'{ratio:.1f} times' if ratio >= 1.05 else 'just above'} its VaR of {forecast}."
    found = Finding(
        COLUMN, "exception", "note", "VaR exception", text, fact, since=date, about=f"exception on {date}"
    )
    if ratio < _FAR_BEYOND:
        return found
    telling: Telling = "always" if (figures.through - date).days <= NEW_DAYS else "later"
    far = f"a loss of {ratio:.1f} times its VaR"
    return replace(
        found,
        grade="watch",
        title=far,
        text=f"{text[:-1]}, on {date}.",
        telling=telling,
        asks_a_look=True,
        harm=ratio / 40,
    )


def _zone(figures: Figures) -> Finding:
    """Zones of our own making come and go with single days, and are not told each time.

    A first exception makes a new desk red, so that takes an alarm to call for action.
    """
    zone = figures.zone
    grade: Grade = "watch" if zone == "red" and figures.has_too_few else _GRADES[zone]
    said = [
        figures.zone_in_words,
        *([figures.about_zones] if zone == "amber" and not figures.is_our_own else []),
    ]
    return Finding(
        COLUMN,
        "zone",
        grade,
        f"VaR {zone}",
        " ".join(said),
        figures.lately,
        since=figures.in_zone_since,
        telling="wavering" if figures.is_our_own else "always",
        renewed=figures.last_exception,
        nearness=0.0 if zone == "green" else 0.75,
        # A red zone leads any loss short of ruin.
        harm=10.0 + figures.last_250 if grade == "act" else 0.0,
    )


def _without_a_forecast(figures: Figures) -> Iterator[Finding]:
    for after, first, last, count in figures.spells_without:
        when = (
            f"for {first}" if count == 1 else f"for {counted(count, figures.period)} from {first} to {last}"
        )
        remedy = "Import the forecasts, or acknowledge that there are none."
        text, about = f"It has no VaR {when}.", f"values after {after}"
        yield Finding(
            COLUMN,
            "missing",
            "unknown",
            "VaR missing",
            text,
            f"no VaR {when}",
            remedy,
            first,
            about,
            asks_a_look=True,
            renewed=last,
        )
    for day in figures.unjudged_losses:
        text = "It had no forecast, and lost more than its last VaR."
        is_recent = (figures.through - day).days < 35
        yield Finding(
            COLUMN,
            "unjudged",
            "note",
            "a loss without a VaR",
            text,
            since=day,
            about=f"unjudged on {day}",
            nearness=0.8 * is_recent,
        )


def _frozen(figures: Figures, history: Record, every: Forecasts) -> Iterator[Finding]:
    """A VaR from past quantiles, or a fixed one, stays as it is for months, so only one that used to change counts."""
    is_same = np.diff(every.var) == 0
    for first, stop in spells_of(is_same):
        after, until = (history.day(every.rows[at]) for at in (first, stop))
        is_lively = first >= _FROZEN and 1 - is_same[:first].mean() >= _LIVELY
        if is_lively and stop - first >= _FROZEN and every.rows[stop] >= figures.first_row:
            fact = f"VaR unchanged from {after} to {until}"
            text = f"Its VaR was unchanged from {after} to {until}, though it used to change every {figures.period}."
            remedy = "Check its source, and acknowledge it if that is right."
            yield Finding(
                COLUMN,
                "frozen",
                "watch",
                "VaR frozen",
                text,
                fact,
                remedy,
                after,
                f"frozen after {after}",
                asks_a_look=True,
            )
