"""What an import did to a series, and what the user is told of that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from fin_monitor.data import Bars, Dates, Notice, rows_of
from fin_monitor.sources.files import FileContents, FileSeries
from fin_monitor.sources.rows.deriving import derive
from fin_monitor.sources.rows.sameness import SHRUNK, have_shrunk
from fin_monitor.sources.spacing import skipped_weekdays
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.arriving import Arrival
from fin_monitor.watchlist.changes import Matched
from fin_monitor.watchlist.restating import news_of
from fin_monitor.words import counted, listed, shared_lines

_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Imported:
    """One series of a file, and what it does to the stored one. ``notices`` are the new ones.

    ``symbol`` is the stored series' name, which is not the file's if the series was renamed. ``matched`` is
    set if the import gave a benchmark, beta, dating or cash. ``bars`` are what the file's rows give among the stored
    ones. ``restatement`` tells of the changes that are news. ``skips`` are the weekdays since the stored returns that
    are still without one. The rest is as in `Joined`.
    """

    file: str
    found: FileSeries
    symbol: str
    watched: bool
    bars: Bars
    added: int
    corrected: int
    rescaled: bool
    joined_blind: bool
    gained_payouts: bool
    notices: tuple[Notice, ...] = ()
    matched: Matched | None = None
    replaced: date | None = None
    inputs_restated: bool = False
    is_new: bool = False
    skips: tuple[date, ...] = ()
    restatement: str | None = None
    warnings: tuple[str, ...] = ()
    new_sizes: tuple[float, ...] = ()

    @classmethod
    def of(cls, file: str, found: FileSeries, arrival: Arrival, worked: Dates) -> Self:
        """``worked`` are the dates of the whole file."""
        series, joined, rows = arrival.series, arrival.joined, found.rows
        within = (joined.bars.dates >= rows.dates[0]) & (joined.bars.dates <= rows.dates[-1])
        is_derived = rows.values.kind != "prices" and not rows.are_returns and within.any()
        bars = replace(joined.bars, **rows_of(joined.bars, within)) if is_derived else rows.values
        bars = found.bars if rows.flows else bars
        return cls(
            file,
            found,
            symbol=series.symbol if series else found.symbol,
            watched=series is None or series.watched,
            bars=bars,
            added=joined.added,
            corrected=len({one.date for one in joined.restatements if one.cell not in rows.inputs}),
            rescaled=joined.rescaled,
            joined_blind=joined.joined_blind,
            gained_payouts=joined.gained_payouts,
            replaced=joined.replaced,
            inputs_restated=any(one.cell in rows.inputs for one in joined.restatements),
            is_new=arrival.stored is None,
            skips=() if series is None else _skipped(series, bars.dates, joined.bars, worked),
            restatement=news_of(joined.restatements),
            new_sizes=joined.new_sizes,
            warnings=(*joined.warnings, *_discarded(arrival)),
        )

    @property
    def renamed(self) -> bool:
        return self.symbol.casefold() != self.found.symbol.casefold()

    @property
    def untold_skips(self) -> tuple[date, ...]:
        """None if a notice tells of them."""
        return () if any(one.kind == "missing-days" for one in self.notices) else self.skips

    def about_skips(self, days: Sequence[date]) -> str:
        is_to_date = self.found.rows.form.to_date
        effect = (
            "Its result is missing, or counts with the next day's"
            if is_to_date
            else "That counts as nothing earned"
        )
        dates = listed([*map(str, days)], 5)
        return f"There is no value for {dates}. {effect}: import it, unless the market was closed."

    def as_json(self) -> dict[str, Any]:
        bars = self.bars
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


def with_a_word_on_their_size(results: Sequence[Imported]) -> list[Imported]:
    """Of one file. A month has one row a series, which says little alone."""
    all_shrunk = have_shrunk([size for one in results for size in one.new_sizes])
    return [
        replace(one, warnings=(*one.warnings, SHRUNK))
        if one.new_sizes and (all_shrunk or have_shrunk(one.new_sizes))
        else one
        for one in results
    ]


def dates_in(file: FileContents) -> Dates:
    """On which any of its series has a value, or a further column has one other than zero."""
    dates = [found.rows.values.present for found in file.series]
    dates += [one.dates[one.values != 0] for found in file.series for one in found.rows.inputs.values()]
    return np.unique(np.concatenate(dates))


def _skipped(series: Series, incoming: Dates, whole: Bars, worked: Dates) -> tuple[date, ...]:
    """Prices bridge a night that was missed. Daily returns cannot, and it looks like a holiday."""
    if whole.kind == "prices" or series.last_date is None or (series.spacing or 1) > 1:
        return ()
    if series.removed_after is not None:
        return ()
    return tuple(skipped_weekdays(series.last_date, incoming, whole.present, worked))


def _discarded(arrival: Arrival) -> list[str]:
    if arrival.stored is None or not arrival.is_afresh:
        return []
    if not len(lost := derive(arrival.stored).entries.without(arrival.joined.bars.present).dates):
        return []
    return [
        f"--replace discards {counted(len(lost), 'stored value')} that the file does not have, from {lost[0]} to "
        f"{lost[-1]}. Import them again if they belong to it."
    ]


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
    told += [(one.symbol, text) for one in results for text in one.warnings]
    told += [(one.symbol, one.about_skips(one.untold_skips)) for one in results if one.untold_skips]
    lines = shared_lines(told)
    said += [f"Warning: {line}" for line in lines[:_MOST_WARNINGS]]
    if len(lines) > _MOST_WARNINGS:
        said.append(f"And {len(lines) - _MOST_WARNINGS:,} more like these, which the next scan lists.")
    return said
