"""Every cell of the rows that are added up, and the balance that may run beside them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from fin_monitor.data import Floats, Ints
from fin_monitor.sources.files.body import Mask, read_body
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import Pick
from fin_monitor.sources.files.companions import is_account, is_cost, is_flow
from fin_monitor.sources.files.labels import read_label
from fin_monitor.sources.rows.splice import rounding_step

MOST_KINDS = 12
"""A column with more values than this does not sort the rows into kinds."""

Costs = Mapping[int, int]
"""For a column, the sign with which it is added to the amounts."""

_WIDEST, _MOST_COSTS, _GLANCE = 60, 4, 300
_FOLLOWS = 0.6


@dataclass(frozen=True, eq=False)
class Balance:
    """A ``column`` that moves by the amounts with these ``costs``, perhaps only ``within`` the values of another.

    It ``moves`` so much up to each of the ``rows``, beside these ``amounts``. It passes over those ``outside``.
    """

    column: int
    costs: Costs
    within: int | None
    rows: Ints
    moves: Floats
    amounts: Floats
    rounding: float
    is_from_zero: bool
    outside: Ints

    @property
    def agrees(self) -> Mask:
        return np.abs(self.moves - self.amounts) <= self.rounding + 1e-9 * np.abs(self.moves)

    @property
    def unbooked(self) -> Ints:
        return np.append(self.outside, self.rows[~self.agrees & (self.moves == 0)])

    @property
    def is_whole(self) -> bool:
        return bool(self.agrees.all()) and not len(self.outside)

    @property
    def shows_costs(self) -> bool:
        """The amounts' own total to date says nothing about costs that it leaves out."""
        return bool(self.agrees.mean() >= _FOLLOWS and (self.costs or not self.is_from_zero))

    @property
    def merit(self) -> tuple[float, float]:
        """How often it agrees, and then how closely."""
        misfit = np.abs(self.moves - self.amounts)[self.agrees]
        return float(self.agrees.mean()), -round(float(misfit.sum()) / self.rounding, 3)


class Ledger:
    """``rows`` are those that have an amount, with or without a date."""

    def __init__(self, cells: Cells, pick: Pick) -> None:
        self.cells, self.pick, self.header = cells, pick, cells.header
        self.amounts = cells.body.numbers[pick.column].values
        self.rows = np.flatnonzero(np.isfinite(self.amounts))
        columns = [at for at in range(min(cells.layout.width, _WIDEST)) if at != pick.column]
        numeric = [at for at in columns if at in self.header.numeric and at not in pick.dates]
        self.words = read_body(cells.layout, columns, (), (), cells.decimal).words
        numbers = read_body(cells.layout, (), numeric, (), cells.decimal).numbers if numeric else {}
        self.numbers = {at: one.values for at, one in numbers.items()}

    def kinds(self, column: int, rows: Ints) -> dict[str, Ints]:
        """The rows of each value, in the order in which they first appear. Empty if there are too many."""
        words = self.words[column]
        codes, firsts = np.unique(words.codes[rows], return_index=True)
        if len(codes) > MOST_KINDS:
            return {}
        return {
            words.cells[code].strip(): rows[words.codes[rows] == code] for code in codes[firsts.argsort()]
        }

    def filled(self, rows: Ints) -> int:
        """The number of columns in which one of the first of these rows has a cell."""
        return sum(any(words.cells[code] for code in words.codes[rows[:20]]) for words in self.words.values())

    def saying(self, *wanted: str) -> Mask:
        """The rows with such a cell, in any case."""
        found = np.zeros(len(self.amounts), np.bool_)
        for words in self.words.values():
            found |= np.array([cell.strip().casefold() in wanted for cell in words.cells])[words.codes]
        return found

    @cached_property
    def transfers(self) -> Mask:
        """Unless --where asks for them. MetaTrader calls them balance and credit, whatever its language."""
        texts = (at for at in self.words if at not in self.numbers and at not in self.pick.dates)
        names = {name for at in texts for name in self.kinds(at, self.rows) if is_flow(read_label(name))}
        named = {"balance", "credit", "deposit", "withdrawal", *map(str.casefold, names)}
        return self.saying(*named - {one.value for one in self.cells.conditions if one.is_kept})

    @cached_property
    def open_trades(self) -> Mask:
        return self.saying("open")

    def net(self, costs: Costs) -> Floats:
        return sum((sign * np.nan_to_num(self.numbers[at]) for at, sign in costs.items()), self.amounts)

    def small_columns(self, rows: Ints) -> list[int]:
        """Those that could hold costs: first those that are named so, and then those below zero."""
        usual = np.abs(self.amounts[rows]).mean()
        sizes = {at: np.abs(np.nan_to_num(values[rows])).mean() for at, values in self.numbers.items()}
        found = [
            at for at, size in sizes.items() if size and (size < usual / 2 or is_cost(self.header.labels[at]))
        ]
        return sorted(
            found, key=lambda at: (not is_cost(self.header.labels[at]), self.numbers[at][rows].min() >= 0)
        )

    def balance(self, rows: Ints, proposed: Costs, *, is_open: bool) -> Balance | None:
        """The column that best follows the amounts of these rows. If the matter ``is_open``, with any costs."""
        small = self.small_columns(rows)[:_MOST_COSTS] if is_open else []
        others = [
            {at: sign for at, sign in zip(small, signs, strict=True) if sign}
            for signs in product((0, 1, -1), repeat=len(small))
        ]
        choices = [proposed, *others * is_open]
        found: list[Balance] = []
        for at, within, order in self._orders:
            if any(one.agrees.all() for one in found):
                break
            glance = None if at in proposed else self._follow(at, proposed, within, order[:_GLANCE], rows)
            if (
                glance
                and np.median(np.abs(glance.moves - glance.amounts)) < np.abs(glance.amounts).mean() / 2
            ):
                each = (self._follow(at, costs, within, order, rows) for costs in choices if at not in costs)
                found += sorted(filter(None, each), key=lambda one: one.merit, reverse=True)[:1]
        return max(filter(self._is_a_check, found), key=lambda one: one.merit[0], default=None)

    def _is_a_check(self, found: Balance) -> bool:
        is_named = is_account(self.header.title(found.column))
        if found.within is not None:  # The price of each symbol may move by its profits too.
            return bool(found.agrees.mean() >= _FOLLOWS) and is_named
        if found.agrees.mean() >= _FOLLOWS:
            return True
        is_close = np.median(np.abs(found.moves - found.amounts)) < np.median(np.abs(found.amounts)) / 2
        return bool(is_close) and len(found.rows) >= 10 and is_named

    @cached_property
    def _orders(self) -> list[tuple[int, int | None, Ints]]:
        return list(self._each_order())

    def _each_order(self) -> Iterator[tuple[int, int | None, Ints]]:
        """For each column, how a balance may run: down or up the file, or with time; and then for each kind of row."""
        kept = self.rows[self.cells.dated[self.pick.dates].kept[self.rows]]
        entered = {at: kept[np.isfinite(values[kept])] for at, values in self.numbers.items()}
        for at, own in entered.items():
            for rows in {len(one): one for one in (self.rows, kept, own)}.values():
                yield from ((at, None, order) for order in (rows, rows[::-1]))
            yield at, None, kept[self.cells.in_time_order(self.pick, kept)]
        for (at, own), within in product(
            entered.items(), [one for one in self.words if self.kinds(one, kept)]
        ):
            if within != at and len(kinds := list(self.kinds(within, own).values())) > 1:
                yield from ((at, within, np.concatenate(kinds)[::way]) for way in (1, -1))

    def _follow(self, at: int, costs: Costs, within: int | None, order: Ints, rows: Ints) -> Balance | None:
        """From each of its entries to the next, where only these ``rows`` lie between. It may have one a day."""
        levels, amounts = self.numbers[at][order], self.net(costs)[order]
        entered, is_other = np.isfinite(levels), ~np.isin(order, rows, kind="table")
        if within is not None:
            is_other[1:] |= np.diff(self.words[within].codes[order]) != 0
        sums, others, valued = (
            np.diff(np.cumsum(one)[entered]) for one in (amounts, is_other, self.amounts[order] != 0)
        )
        if (judged := (others == 0) & (valued > 0)).sum() < 3:
            return None
        rounding = 1.5 * rounding_step(levels[:_GLANCE]) + 1e-9 * float(np.nanmax(np.abs(levels))) + 1e-12
        moves = np.diff(levels[entered])
        is_from_zero = bool(abs(levels[entered][0] - amounts[: entered.argmax() + 1].sum()) <= rounding)
        is_from_zero &= not is_account(self.header.title(at)) and not is_other[0]
        outside = rows[(self.amounts[rows] != 0) & ~np.isin(rows, order, kind="table")]
        found = order[entered][1:][judged], moves[judged], sums[judged]
        return Balance(at, costs, within, *found, rounding, is_from_zero, outside)
