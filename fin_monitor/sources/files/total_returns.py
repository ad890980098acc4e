"""From a price and the columns beside it to the total return, with a word on each column that is not used."""

from dataclasses import dataclass, field, replace

import numpy as np

from fin_monitor.data import Bars, Floats, Ints
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import Pick
from fin_monitor.sources.files.companions import Sort
from fin_monitor.sources.files.readings import Found, Payouts
from fin_monitor.sources.moves import is_price, log_changes, log_returns
from fin_monitor.sources.payouts import later_growth, reinvested
from fin_monitor.sources.rows.splice import NOISE, rounding_step
from fin_monitor.words import listed

_ORDER: tuple[Sort, ...] = ("total", "accumulated", "payout", "return")
_STANDARD_ERRORS = 4
# Yields a year above these are not believed without a matching fall of the price.
_HIGHEST_STEADY_YIELD, _HIGHEST_YIELD = 0.15, 0.25
_SMALLEST_PAYOUT = 0.001
_MEDIAN_TO_SIGMA = 1.4826
# Stands in for the volatility in a file of a few rows.
_LIVELY = 0.05


@dataclass(frozen=True, eq=False)
class Companion:
    """A column beside the price, on the same dates. ``name`` is quoted for messages."""

    name: str
    title: str
    sort: Sort
    values: Floats
    percent: bool
    unreadable: bool


@dataclass(eq=False)
class Priced:
    """A series of prices being completed. ``column`` is set if its values now come from another one.

    ``payouts`` begins as its earlier file had them, which holds unless this one plainly shows otherwise.
    """

    bars: Bars
    name: str
    is_nav: bool
    payouts: Payouts | None = None
    column: str | None = None
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _UnusableError(Exception):
    """The reason, as the end of a sentence. ``harmless`` if the price is the total return all the same."""

    def __init__(self, reason: str, *, harmless: bool = False) -> None:
        super().__init__(reason)
        self.harmless = harmless


def with_payouts(
    cells: Cells, pick: Pick, bars: Bars, rows: Ints, every_row: Ints, found: Found, *, chosen: bool
) -> Priced:
    """``every_row`` also has the series' rows without a price. ``found`` gains how the payouts are written."""
    priced = Priced(bars, cells.header.shown(pick.column), pick.role == "settlement", found.get("payouts"))
    columns = [at for at, sort in pick.companions.items() if at in cells.body.numbers and sort != "flow"]
    _add_payouts(priced, [_companion(cells, pick, at, rows, every_row) for at in columns], chosen=chosen)
    if priced.payouts:
        found["payouts"] = priced.payouts
    return priced


def _companion(cells: Cells, pick: Pick, column: int, rows: Ints, every_row: Ints) -> Companion:
    numbers, sort = cells.body.numbers[column], pick.companions[column]
    values = np.where(np.isfinite(numbers.values[rows]), numbers.values[rows], np.nan)
    if sort == "payout":
        # An amount on a row without a price belongs to the next price. A row that is repeated counts once.
        days = cells.dated[pick.dates].days
        filled = every_row[np.isfinite(numbers.values[every_row])]
        paid_on, amounts = np.unique(np.vstack((days[filled], numbers.values[filled])), axis=1)
        values = np.bincount(days[rows].searchsorted(paid_on), amounts, len(rows) + 1)[:-1].astype(np.float64)
    percent, unreadable = (
        mask is not None and bool(mask[every_row].any()) for mask in (numbers.percent, numbers.unreadable)
    )
    return Companion(
        cells.header.shown(column), cells.header.title(column), sort, values, percent, unreadable
    )


def _add_payouts(priced: Priced, companions: list[Companion], *, chosen: bool) -> None:
    """Use the best source of the total return. ``chosen`` says that the user named the column to read."""
    filled = [one for one in companions if np.nan_to_num(one.values).any() or one.unreadable]
    for one in companions:
        if one.sort in ("total", "accumulated") and one not in filled:
            priced.remarks.append(f"{one.name} is not used: it has no values.")
        elif one.sort == "unclear" and one in filled:
            priced.remarks.append(
                f"{one.name} is not used: its name does not say that it is a payout per share or the total return "
                f'of {priced.name}. If it is, head it "Dividend" or "Total return".'
            )
    if chosen:
        if unused := [one.name for one in filled if one.sort in _ORDER[:-1]]:
            priced.warnings.append(
                f"Not used, since --column asks for {priced.name} as it is: {listed(unused)}. Unless it includes "
                "the payouts, each is scored as a fall. Leave out --column for the total return."
            )
        return
    sources = [[one] for one in filled if one.sort in _ORDER and one.sort != "payout"]
    sources += filter(None, [[one for one in companions if one.sort == "payout"]])
    failures, used = [], False
    for group in sorted(sources, key=lambda group: _ORDER.index(group[0].sort)):
        names = listed([one.name for one in group if one in filled])
        try:
            if not used:
                _USES[group[0].sort](priced, group)
                used = True
            elif names and group[0].sort != "return":
                priced.remarks.append(f"Not needed for that: {names}.")
        except _UnusableError as error:
            if names and str(error):
                failures.append((f"{names} is not used: {error}.", error.harmless))
    for message, harmless in failures:
        (priced.remarks if harmless or used else priced.warnings).append(message)


def _use_payouts(priced: Priced, columns: list[Companion]) -> None:
    bars = priced.bars
    # A total beside its parts must not be added to them.
    amounts = np.nan_to_num([one.values for one in columns])
    total = next(
        (row for row in amounts if len(amounts) > 1 and np.allclose(2 * row, amounts.sum(axis=0), 0.01)), None
    )
    paid = amounts.sum(axis=0) if total is None else total
    priced.bars = replace(bars, dividend=None)
    if any(one.unreadable for one in columns):
        raise _UnusableError(
            "some of its cells are not numbers. Correct them, or each payout is scored as a fall"
        )
    if any(one.percent for one in columns) or (paid < 0).any():
        raise _UnusableError("it holds percentages or amounts below zero, not payouts per share")
    # With its splits beside it, a close is yfinance's, which is adjusted unless the prices show otherwise.
    from_yfinance = not priced.is_nav and any(one.title.casefold() == "dividends" for one in columns)
    from_yfinance &= bars.split is not None
    fall, error, yearly = _falls(bars, paid)
    falls = fall > 0.5 and fall > _STANDARD_ERRORS * error
    if from_yfinance and not falls and priced.payouts != "as written":
        priced.bars = bars
        raise _UnusableError(
            f"{priced.name} includes the payouts already, as yfinance writes it", harmless=True
        )
    unit = ""
    if np.mean(paid[1:] > 0 if len(paid) > 12 else 0) > 0.9 and yearly > _HIGHEST_STEADY_YIELD:
        raise _UnusableError(
            "every row has a payout, and together they are too large, as with a yearly rate or the latest payout "
            f"repeated. {priced.name} is read without payouts"
        )
    if falls:
        priced.payouts = "as written"
    elif fall < 0.5 and 1 - fall > _STANDARD_ERRORS * error and priced.payouts != "hundredths":
        # A fund that accrues its income daily pays it without a fall.
        priced.payouts = (
            "hundredths" if yearly > _HIGHEST_YIELD else "as written" if priced.is_nav else "included"
        )
    if priced.payouts == "hundredths":
        paid, unit = paid / 100, ", taken as pence or cents"
    elif priced.payouts == "included":
        raise _UnusableError(
            f"{priced.name} does not fall on those dates, so it seems to include the payouts already. "
            "If it does not, head it NAV"
        )
    priced.bars = reinvested(replace(bars, dividend=paid))
    if paid.any():
        names = listed([one.name for one in columns if np.nan_to_num(one.values).any()])
        priced.remarks.append(f"Total return: {priced.name} with the payouts in {names}{unit}, reinvested.")


def _falls(bars: Bars, paid: Floats) -> tuple[float, float, float]:
    """The share of a payout by which the price falls on its date, its standard error, and the yield a year."""
    moves = log_changes(bars.values)
    known = ~np.isnan(moves)
    moves, yields = moves[known], np.log1p(paid[1:][known] / bars.values[1:][known])
    years = max(int((bars.dates[-1] - bars.dates[0]).astype(np.int64)) / 365.25, 0.25)
    yearly, others = float(np.expm1(yields).sum()) / years, moves[yields == 0]
    if not yields.any():
        return 1.0, np.inf, yearly
    centre, sigma = 0.0, _LIVELY
    if len(others) >= 10:
        centre = float(np.median(others))
        sigma = max(_MEDIAN_TO_SIGMA * float(np.median(np.abs(others - centre))), float(others.std()))
    return float((centre - moves) @ yields / (yields @ yields)), float(sigma / np.linalg.norm(yields)), yearly


def _use_accumulated(priced: Priced, columns: list[Companion]) -> None:
    """In China it is the NAV plus the payouts so far, not reinvested, and so its own changes are too small."""
    bars, total = priced.bars, columns[0].values
    step = 2.01 * max(rounding_step(bars.values), rounding_step(total), NOISE * np.abs(bars.values).max())
    gains = np.diff(total - bars.values, prepend=total[0] - bars.values[0])
    sums = np.count_nonzero(np.abs(gains) > step)
    ratios = np.count_nonzero(np.abs(log_changes(total / bars.values)) > step / np.abs(bars.values[1:]))
    if (total > bars.values - step).all() and (gains > -step).all() and sums <= ratios:
        # The first row cannot show a payout, and must not erase one that an earlier export showed.
        paid = np.append(np.nan, np.where(gains > step, gains, 0.0)[1:])
        priced.bars = reinvested(replace(bars, dividend=paid))
        priced.remarks.append(
            f"Total return: {priced.name} with the payouts that {columns[0].name} shows, reinvested."
        )
    elif ratios <= sums:
        _use_total(priced, columns)
    else:
        raise _UnusableError(f"it is neither {priced.name} plus the payouts so far nor a total-return index")


def _use_total(priced: Priced, columns: list[Companion]) -> None:
    """The column may be an index, or returns by period or to date. The right reading moves with the price."""
    bars, column = priced.bars, columns[0]
    total, own = column.values, log_changes(bars.values)
    if len(total) < 3:
        raise _UnusableError("there are too few rows to tell what it holds", harmless=column.sort == "return")
    readings: dict[str, Floats] = {}
    for scale in (100,) if column.percent else (1, 100):
        readings[f"by period/{scale}"] = log_returns(total[1:] / scale)
        readings[f"logarithmic/{scale}"] = total[1:] / scale
        readings[f"to date/{scale}"] = log_changes(1 + total / scale)
    if not column.percent:
        readings = {"index": log_changes(total)} | readings
    whole = {
        name: moves
        for name, moves in readings.items()
        if np.isfinite(moves - own).mean() >= (0.9 if name == "index" else 1)
    }
    misfit = {name: float(np.nanmedian(np.abs(moves - own))) for name, moves in whole.items()}
    best = min(misfit, key=lambda name: misfit[name], default=None)
    if best is None or _spread(whole[best] - own) > 0.3 * _spread(own):
        why = "many of its values are missing" if best is None else f"it does not move with {priced.name}"
        raise _UnusableError("" if column.sort == "return" else f"{why}. To read it instead, give --column")
    if column.sort == "return":
        # A return that was computed from the price adds nothing but its rounding.
        excess = whole[best] - own
        rounding = rounding_step(bars.values) / bars.values[1:] + rounding_step(total) / (
            100 if "/100" in best else 1
        )
        beyond = np.abs(excess) > _SMALLEST_PAYOUT + rounding + own**2
        if not beyond.any() or (excess[beyond] < 0).any():
            raise _UnusableError("")
    if best == "index":
        kept = is_price(total)
        sides = (None if side is None else side[kept] for side in (bars.volume, bars.split))
        priced.bars = Bars(
            bars.dates[kept],
            total[kept],
            "prices",
            bars.values[kept],
            next(sides),
            None,
            next(sides),
            is_adjusted=True,
        )
        priced.column = column.title
    else:
        values = bars.values[-1] / later_growth(np.exp(np.append(0.0, whole[best])))
        priced.bars = replace(bars, values=values, close=bars.values, dividend=None, is_adjusted=True)
    priced.remarks.append(f"Total return: from {column.name}, since {priced.name} leaves out payouts.")


def _spread(values: Floats) -> float:
    return float(np.nanmedian(np.abs(values - np.nanmedian(values))))


_USES = {"total": _use_total, "accumulated": _use_accumulated, "payout": _use_payouts, "return": _use_total}
