"""Each return beside the VaR that was forecast for it, whatever the user's conventions."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fin_monitor.calibration.frequency import usual_per_year
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.exceptions import BEYOND
from fin_monitor.compounding import as_fractions
from fin_monitor.data import Floats, Ints, Status, Unit
from fin_monitor.exceptions import InputError
from fin_monitor.questions.var.regulator import BASEL_WINDOW
from fin_monitor.record import Record, View, days_spanned, of_day_before
from fin_monitor.setting import Amount
from fin_monitor.words import rounded

COLUMN, LEVEL, DEFAULT_LEVEL = "var", "var_level", 0.99

_NAMED_LEVEL = re.compile(
    r"(?<![\d.,])(?:0[.,])?(9[05789])(?:[.,_]?([59]))?(?![\dd])|(?<![\d.,])(0[.,][15]|10?|2[.,]5|5) ?%"
    r"|(?<!\d)0[.,](00?[15]|025|10?)0*(?!\d)"
)

# Returns ÷ a sound VaR are about 0.3 in size. Per cent taken for fractions, or the like, makes that 0.003 or 30.
_FAR_ABOVE, _FAR_BELOW = 0.012, 5.0
_SPELL, _SHORTEST_SPELL, _SUDDEN = 20, 3, 50
_JUMP = 5


def read_level(value: Any) -> float:
    number, is_over_cash, is_per_cent = Amount.of(value)
    share = number / 100 if number >= 1 and not is_per_cent else number
    if is_over_cash or not 0.001 - 1e-12 <= min(share, 1 - share) <= 0.2 + 1e-12:
        raise ValueError("takes a level from 80% to 99.9%, such as 0.99, 99% or 0.01")
    return round(max(share, 1 - share), 10)


def named_level(column: str) -> float | None:
    """Of a name such as "VaR 97.5" or "var_1%"."""
    if not (found := _NAMED_LEVEL.search(column)):
        return None
    return read_level(
        f"{found[1]}.{found[2] or 0}"
        if found[1]
        else f"0.{found[4]}"
        if found[4]
        else found[3].replace(",", ".") + "%"
    )


def is_assumed(settings: Settings) -> bool:
    """Whether nothing says what the level is."""
    given = dict(settings.further)
    return not (given.get(LEVEL) or named_level(given[COLUMN]))


def stated_level(history: Record) -> float | None:
    """What its file gives in a column of its own, beside the latest forecast."""
    levels = history.inputs.get(LEVEL, history.values * np.nan)[
        np.isfinite(history.inputs.get(COLUMN, history.values))
    ][-1:]
    return read_level(levels[0]) if np.isfinite(levels).any() else None


def is_another_var(column: str, other: str) -> bool:
    """Whether the names of two columns give two levels."""
    return len({named_level(column), named_level(other)} - {None}) > 1


class Terms(NamedTuple):
    level: float
    dated: str

    @classmethod
    def of(cls, settings: Settings) -> "Terms":
        given = dict(settings.further)
        level = given.get(LEVEL) or named_level(given[COLUMN]) or DEFAULT_LEVEL
        return cls(level, given.get("var_dated", "same"))

    @property
    def p0(self) -> float:
        return round(1 - self.level, 10)

    @property
    def name(self) -> str:
        return f"{100 * self.level:g}% VaR"


class Forecasts(NamedTuple):
    """The ``rows`` of a record that have one, with their plain ``returns`` or P&L, and the VaR as a loss above zero."""

    rows: Ints
    returns: Floats
    var: Floats

    @classmethod
    def of(cls, history: Record, settings: Settings) -> "Forecasts":
        """A VaR of zero is none."""
        name = COLUMN if Terms.of(settings).dated == "same" else of_day_before(COLUMN)
        var = np.abs(history.inputs.get(name, history.values * np.nan))
        if history.unit == "log":
            # Where prices are missing, a move is that of several periods, and the forecast was for one.
            spans = history.spans(usual_per_year(int(history.cadences.max(initial=0))))
            var = var * np.sqrt(np.maximum(spans, history.inputs.get(days_spanned(COLUMN), 1)))
        rows = np.flatnonzero((var > 0) & could_be_judged(history))
        return cls(rows, as_fractions(history.values[rows], history.unit), var[rows])

    @property
    def ratios(self) -> Floats:
        return self.returns / self.var

    @property
    def exceptions(self) -> NDArray[np.bool_]:
        return self.ratios <= BEYOND

    def from_row(self, row: int) -> "Forecasts":
        return Forecasts._make(column[self.rows >= row] for column in self)

    def as_view(self, history: Record) -> View:
        """Returns ÷ their VaR. Monitoring needs no baseline, so days without an exception fill the windows at first."""
        blank = np.zeros(BASEL_WINDOW)
        earlier = history.dates[:1] if len(history) else np.array(["1970"], "datetime64[D]")
        return View(
            np.concatenate((earlier - np.arange(BASEL_WINDOW, 0, -1), history.dates[self.rows])),
            np.concatenate((blank, self.ratios)),
            history.unit,
            days=np.concatenate((blank + 1, history.days[self.rows])),
            status=np.zeros(BASEL_WINDOW + len(self.rows), np.int8),
            rows=np.concatenate((np.full(BASEL_WINDOW, -1), self.rows)),
        )


def could_be_judged(history: Record) -> NDArray[np.bool_]:
    """Not a move that is withheld, nor the zero that a file of calendar days has for a weekend."""
    is_out = (history.status == Status.QUARANTINED.value) | ~np.is_busday(history.dates)
    return np.asarray((history.values != 0) | ~is_out)


def check_units(history: Record, found: Forecasts) -> None:
    """Over any spell, for a feed may change its unit; and at once if the VaR collapses, before that raises an alarm."""
    moving = Forecasts._make(column[found.returns != 0] for column in found)
    sizes = np.abs(moving.ratios)
    starts = np.flatnonzero((moving.var[:-1] > _SUDDEN * moving.var[1:]) & (sizes[1:] > _FAR_BELOW)) + 1
    spell = 1
    if not len(starts) and len(sizes) >= _SHORTEST_SPELL:
        spell = min(_SPELL, len(sizes))
        spells = sliding_window_view(sizes, spell)
        is_off = (spells > _FAR_BELOW).mean(axis=1) > 0.5
        starts = np.flatnonzero(is_off | (spells.mean(axis=1) < _FAR_ABOVE / 2) | (sizes.mean() < _FAR_ABOVE))
    if not len(starts):
        return
    part = slice(starts[0] + spell // 2 * bool(starts[0]), starts[0] + spell)
    var, move = (
        plainly(float(np.median(np.abs(column[part]))), history.unit)
        for column in (moving.var, moving.returns)
    )
    when = (
        f"{'On' if spell == 1 else 'About'} {history.day(moving.rows[part.start])} the"
        if starts[0]
        else "The"
    )
    what, remedy = (
        ("P&L", "Give the VaR in the same money as the P&L, and not in thousands or per cent.")
        if history.unit == "money"
        else (
            "return",
            "Give the VaR as a return, written as the returns are or with a % sign. For a VaR in money, read the P&L.",
        )
    )
    raise InputError(
        f"{when} VaR is in other units than the {what}: it is {var}, beside a {what} of {move}. {remedy}"
    )


def latest_jump(history: Record, found: Forecasts) -> tuple[date, str] | None:
    """Of late, in words. A VaR that is far too high hides every exception, though its unit is still possible."""
    var, rows = found.var[-2 * _SPELL :], found.rows[-2 * _SPELL :]
    if not len(jumps := np.flatnonzero(np.abs(np.diff(np.log(var))) > np.log(_JUMP))):
        return None
    day, (before, after) = history.day(rows[jumps[-1] + 1]), var[jumps[-1] : jumps[-1] + 2]
    change = f"from {plainly(before, history.unit)} to {plainly(after, history.unit)}"
    return (
        day,
        f"Its VaR went {change} on {day}. Check the file's units, unless the position changed that much.",
    )


def plainly(value: float, unit: Unit, *, exact: bool = False) -> str:
    if unit == "money":
        return f"{value:,.{0 if value >= 100 else 2}f}" if exact else rounded(value)
    return f"{value:.2%}" if exact else f"{rounded(100 * value)}%"
