"""What an import did to a series, and what the user is told of that."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection

from fin_monitor.data import Dates, Notice
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.merge import Merged
from fin_monitor.sources.spacing import skipped_weekdays
from fin_monitor.store import notes, outbox
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.benchmarking import Matched
from fin_monitor.words import listed, shared_lines

_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Imported:
    """One series of a file, and what it does to the stored one. ``notices`` are the new ones.

    ``symbol`` is the stored series' name, which is not the file's if the series was renamed. ``matched`` is
    set if the import gave a benchmark, beta, dating or cash. ``replaced`` and ``restatement`` are as in `Merged`.
    ``skips`` are the weekdays since the stored returns that are still without one.
    """

    file: str
    found: FileSeries
    symbol: str
    watched: bool
    added: int
    corrected: int
    rescaled: bool
    joined_blind: bool
    gained_payouts: bool
    notices: tuple[Notice, ...]
    matched: Matched | None = None
    replaced: date | None = None
    inputs_restated: bool = False
    is_new: bool = False
    skips: tuple[date, ...] = ()
    restatement: str | None = None

    @property
    def renamed(self) -> bool:
        return self.symbol.casefold() != self.found.symbol.casefold()

    @property
    def about_skips(self) -> str | None:
        """None too if a notice tells of them."""
        if not self.skips or any(one.kind == "missing-days" for one in self.notices):
            return None
        days = listed([*map(str, self.skips)], 5)
        return f"There is no value for {days}. That counts as nothing earned: import it, unless the market was closed."

    def as_json(self) -> dict[str, Any]:
        bars = self.found.bars
        written = bars.values if self.found.as_written is None else self.found.as_written
        return {
            "symbol": self.symbol if self.renamed else self.found.symbol,
            "kind": bars.kind,
            "n_values": len(bars),
            "first_date": bars.dates[0].item(),
            "last_date": bars.dates[-1].item(),
            "first_value": float(written[0]),
            "last_value": float(written[-1]),
            "file": self.file,
            "column": self.found.column,
            "added": self.added,
            "corrected": self.corrected,
            "rescaled": self.rescaled,
            "gained_payouts": self.gained_payouts,
            "watched": self.watched,
            "matching": self.matched and self.matched.matching,
            "warnings": self.matched.warnings if self.matched else (),
            "notices": [vars(notice) for notice in self.notices],
            "replaced": self.replaced,
            "restatement": self.restatement,
            "cash": self.matched and self.matched.cash,
        }


def dates_in(file: FileContents) -> Dates:
    """On which any of its series has a value, or a further column has one other than zero."""
    dates = [found.bars.present for found in file.series]
    dates += [one.dates[one.values != 0] for found in file.series for one in found.inputs.values()]
    return np.unique(np.concatenate(dates))


def skipped(series: Series, found: FileSeries, merged: Merged, worked: Dates) -> tuple[date, ...]:
    """Prices bridge a night that was missed. Daily returns cannot, and it looks like a holiday."""
    if merged.bars.kind == "prices" or series.last_date is None or (series.spacing or 1) > 1:
        return ()
    if series.removed_after is not None:
        return ()
    return tuple(skipped_weekdays(series.last_date, found.bars.dates, merged.bars.present, worked))


def announce_changes(connection: Connection, series: Series, result: Imported) -> None:
    """Those who read the digest or the pages do not see an import's warnings."""
    if result.restatement:
        outbox.add(connection, "data", f"{series.symbol}: {result.restatement}", about=series.id)
        notes.add(connection, series.id, result.restatement, None, series.last_date)
    if result.about_skips:
        outbox.add(connection, "data", f"{series.symbol}: {result.about_skips}", about=series.id)


def import_warnings(results: Sequence[Imported]) -> list[str]:
    said = []
    if restated := [one.symbol for one in results if one.gained_payouts]:
        said.append(
            f"Restated: the stored returns of {listed(restated)} left out the payouts, and now include those in "
            "the file. The next scan replays them."
        )
    if blind := [one.symbol for one in results if one.joined_blind]:
        said.append(
            f"Warning: the new prices of {listed(blind)} share no date with the stored ones, so a dividend, split "
            "or deposit between them would go unseen. Let exports overlap by a few days."
        )
    told = [(one.symbol, one.restatement) for one in results if one.restatement]
    told += [(one.symbol, one.about_skips) for one in results if one.about_skips]
    lines = shared_lines(told)
    said += [f"Warning: {line}" for line in lines[:_MOST_WARNINGS]]
    if len(lines) > _MOST_WARNINGS:
        said.append(f"And {len(lines) - _MOST_WARNINGS:,} more like these, which the next scan lists.")
    return said
