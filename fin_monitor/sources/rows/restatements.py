"""The cells that a newer file changes, and which of them are large enough to be news."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from fin_monitor.data import NO_ENTRIES, Bars, Dates, Observations
from fin_monitor.sources.moves import Moves, figure, percent
from fin_monitor.sources.rows.merge import EXACT, Merged
from fin_monitor.sources.rows.written import CAPITAL, FLOW, Rows
from fin_monitor.words import listed

VALUE, RETURN = "value", "return"

# Less than this share of a usual move is an estimate made final, or another vendor's close.
_SLIGHT = 0.5
NO_MOVE = 1e-4
"""Less than this share is the noise of working a return out."""


class Restatement(NamedTuple):
    """``cell`` is `VALUE`, the name of another cell, or `RETURN` where there was no row as written.

    ``size`` is how far it moves that date's return, or a VaR, in usual moves.
    """

    date: date
    cell: str
    column: str
    old: float
    new: float
    are_fractions: bool
    size: float

    @property
    def is_large(self) -> bool:
        return self.size > _SLIGHT

    @property
    def change(self) -> str:
        shown = percent if self.are_fractions else figure
        old, new = shown(self.old), shown(self.new)
        return f"from {old} to {new}" if old != new else f"from {self.old:,.12g} to {self.new:,.12g}"

    def __str__(self) -> str:
        column = "" if self.cell in (VALUE, RETURN) else f' "{self.column}"'
        return f"{self.date}{column} {self.change}"


def in_words(restatements: Sequence[Restatement]) -> str:
    """The largest first."""
    return f"Restated: {listed([*map(str, sorted(restatements, key=lambda one: -one.size))], 3)}."


def find_restatements(
    stored: Rows, rows: Rows, merged: Merged, before: Bars, after: Bars, by_result: Dates
) -> list[Restatement]:
    """From the ``stored`` rows to these. On the dates ``by_result`` a changed return counts, with no cell."""
    changes = list(_changed_cells(stored, rows, merged))
    if not changes and not len(by_result):
        return []
    old, new = (Observations(moves.dates, moves.values) for moves in map(Moves.of, (before, after)))
    sizes = np.abs(old.values[np.isfinite(old.values) & (old.values != 0)])
    usual = float(np.median(sizes)) if len(sizes) else EXACT
    explained = np.sort(
        np.concatenate(
            [merged.old.dates[:0], *(one.dates for name, one, _ in changes if name not in rows.inputs)]
        )
    )
    results = _differing(old[np.isin(old.dates, by_result)].without(explained), new, usual * NO_MOVE)
    if before.kind == "prices":
        results = (
            Observations(results[0].dates, np.expm1(results[0].values)),
            Observations(results[1].dates, np.expm1(results[1].values)),
        )
    found = []
    for name, was, now in (*changes, (RETURN, *results)):
        if name in rows.inputs:
            moved, are_fractions = np.abs(now.values) - np.abs(was.values), before.kind != "pnl"
        else:
            moved = np.nan_to_num(new.on(was.dates)) - np.nan_to_num(old.on(was.dates))
            is_returns = before.kind == "returns" and not rows.is_money
            are_fractions = before.kind != "pnl" if name == RETURN else name == VALUE and is_returns
        column = rows.titles.get(name, name.rpartition(": ")[2])
        cells = zip(was.dates.tolist(), was.values.tolist(), now.values.tolist(), moved.tolist(), strict=True)
        found += [
            Restatement(day, name, column, first, second, are_fractions, abs(by) / usual)
            for day, first, second, by in cells
        ]
    return sorted(found, key=lambda one: one.date)


def _changed_cells(
    stored: Rows, rows: Rows, merged: Merged
) -> Iterator[tuple[str, Observations, Observations]]:
    """An empty cell is filled, not restated. But an empty flow or payout said that there was none."""
    columns = {VALUE: (merged.old, merged.new)}
    for name in dict.fromkeys((*stored.flows, *rows.flows, CAPITAL)):
        old, new = stored.cells.get(name, NO_ENTRIES), rows.cells.get(name, NO_ENTRIES)
        if name.startswith(FLOW):
            booked = new[np.isin(new.dates, stored.dates)] if len(new) else new
            old, new = _zeros(booked).overlaid(old), _zeros(old).overlaid(new)
        columns[name] = _differing(old, new)
    if not merged.rescaled and stored.values.close is not None and rows.values.dividend is not None:
        old, new = (
            Observations(
                bars.dates, np.zeros(len(bars)) if bars.dividend is None else np.nan_to_num(bars.dividend)
            )
            for bars in (stored.values, rows.values)
        )
        columns["dividend"] = _differing(old, new)
    for name in stored.inputs.keys() & rows.inputs.keys():
        old, new = _differing(stored.inputs[name], rows.inputs[name])
        # The size of a loss may be written with either sign.
        columns[name] = old[old.values != -new.values], new[old.values != -new.values]
    return ((name, old, new) for name, (old, new) in columns.items() if len(old))


def _zeros(column: Observations) -> Observations:
    return Observations(column.dates, np.zeros(len(column)))


def _differing(old: Observations, new: Observations, noise: float = 0.0) -> tuple[Observations, Observations]:
    now = new.on(old.dates)
    differs = ~np.isnan(old.values - now) & ~np.isclose(old.values, now, rtol=EXACT, atol=noise)
    return old[differs], Observations(old.dates[differs], now[differs])
