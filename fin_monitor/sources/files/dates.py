"""A column of dates, read as a whole: the evidence for its order and spelling is in all of its cells."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats, Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.options import NONE, DateOrder, ReadOptions
from fin_monitor.sources.files.readings import Found
from fin_monitor.sources.files.stamps import Stamp, number_form, read_stamp
from fin_monitor.sources.files.wording import quoted
from fin_monitor.sources.files.zones import eastern_midnights, in_zone, zone_named

NO_DATE = -(2**30)
"""In place of a day number, for a cell that does not look like a date."""
IMPOSSIBLE = NO_DATE + 1
"""For one that does, such as 30 February."""

_YEAR_MONTH_DAY: dict[DateOrder, list[int]] = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SERIAL_OF_1970 = 25_569
_DAY = 86_400


@dataclass(frozen=True, eq=False)
class DateColumn:
    """For each distinct cell, the day since 1970 and the time of day; and how they were read."""

    days: Ints
    seconds: Floats
    spelling: str
    found: Found


def read_dates(
    cells: Sequence[str], options: ReadOptions, line_of: Callable[[int], int], earlier: Found
) -> DateColumn:
    """``cells`` are distinct, in the order in which the file first has them."""
    order, found = options.date_order, Found()
    stamps = [read_stamp(cell) for cell in cells]
    days = np.full(len(cells), NO_DATE, dtype=np.int64)
    seconds = np.array([stamp.seconds if stamp else 0.0 for stamp in stamps])
    spellings = _resolve_numbers(stamps, order, days, seconds)
    in_utc = any("since 1970" in spelling for spelling in spellings)
    for form in ("day", "month", "open"):
        chosen = {at: stamp for at, stamp in enumerate(stamps) if stamp and stamp.form == form}
        if not chosen or (form == "month" and 2 * len(chosen) < np.count_nonzero(days != NO_DATE)):
            continue
        places = list(chosen)
        parts = np.array([stamp.parts for stamp in chosen.values()], dtype=np.int64)
        if form == "open":
            named = all(stamp.digits == "named" for stamp in chosen.values())
            shown = [(cells[at], at) for at in places]
            settled = _settle_order(parts, order, named, shown, line_of, earlier.get("date_order"))
            found["date_order"] = settled
            parts = parts[:, _YEAR_MONTH_DAY[settled]]
            spellings.append(_ORDER_NAMES[settled])
        elif form == "month":
            spellings.append("months, dated by their last day")
        elif not spellings:
            spellings.append(
                "with month names" if re.search(r"[^\W\d]{3}", cells[places[0]][:12]) else "year first"
            )
        days[places] = _day_numbers(parts, month_end=form == "month")
        if form == "open":
            _check_half_converted(days, places, cells, line_of)
        if (parts[:, 0] < 100).any():
            spellings.append(f"two-digit years up to {_latest_year()}")
    dated = np.flatnonzero(days > IMPOSSIBLE)
    offsets = np.array([stamp and stamp.offset for stamp in stamps], np.float64)[dated]
    if options.time_zone and options.time_zone.casefold() != NONE:
        zone = zone_named(options.time_zone)
        days[dated], seconds[dated] = in_zone(days[dated], seconds[dated], offsets, zone)
        spellings.append(f"as days in {zone.key}" + ", from UTC" * bool(np.isnan(offsets).any()))
    elif not options.time_zone and (in_utc or (offsets == 0).all()):
        local = eastern_midnights(days[dated], seconds[dated], known=earlier.get("east_of_utc", False))
        if local is not None:
            days[dated], found["east_of_utc"] = local, True
        spellings += ["in UTC" if local is None else "at local midnight east of UTC"] * bool(
            in_utc or seconds.any()
        )
    return DateColumn(days, seconds, ", ".join(spellings), found)


def _check_half_converted(
    days: Ints, written: list[int], cells: Sequence[str], line_of: Callable[[int], int]
) -> None:
    """A spreadsheet set to the other order converts the days up to 12, swapped, and leaves the rest as text."""
    converted = days > IMPOSSIBLE
    converted[written] = False
    dates = days[converted].astype("datetime64[D]")
    steps = np.diff(days[days > IMPOSSIBLE])
    jumbled = (steps > 0).any() and (steps < 0).any()
    if jumbled and len(dates) and (dates - dates.astype("datetime64[M]")).astype(np.int64).max() < 12:
        at = int(converted.argmax())
        raise InputError(
            f"{quoted(cells[at])} on line {line_of(at)} is written unlike {quoted(cells[written[0]])} and the "
            "dates are out of order: a spreadsheet may have swapped day and month. Use the original export."
        )


def _latest_year() -> int:
    return date.today().year + 1


def _day_numbers(parts: Ints, month_end: bool = False) -> Ints:
    year, month, day = parts.T
    year = np.where(year < 100, _latest_year() - (_latest_year() - year) % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    length = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.int64) - first
    day = length if month_end else day
    possible = (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return np.where(possible, first + day - 1, IMPOSSIBLE)


def _resolve_numbers(
    stamps: list[Stamp | None], order: DateOrder | None, days: Ints, seconds: Floats
) -> list[str]:
    """Give bare numbers the one meaning that most of them share, as stamps or directly in ``days``."""
    numbers = {at: stamp for at, stamp in enumerate(stamps) if stamp and stamp.form == "number"}
    forms = {at: number_form(stamp.digits) for at, stamp in numbers.items()}
    tally = Counter(form for form in forms.values() if form)
    if not tally:
        return []
    form = tally.most_common(1)[0][0]
    # Among written dates a number is a footer's, unless a spreadsheet turned a date into it.
    if 2 * len(numbers) < sum(stamp is not None for stamp in stamps) and form != "serial":
        return []
    if form in ("serial", "epoch"):
        places = [at for at in numbers if form == "epoch" or forms[at] == form]
        values = np.array([float(numbers[at].digits) for at in places])
        # Smaller counts are more likely R's or Stata's days, which start in other years.
        if form == "serial" and values.max() < _SERIAL_OF_1970:
            return []
        days[places], seconds[places], spelling = (_serials if form == "serial" else _epochs)(values)
        return [spelling]
    width = {"compact": 8, "six": 6, "decimal month": 4}[form]
    numbers = {at: stamp for at, stamp in numbers.items() if len(stamp.digits.partition(".")[0]) == width}
    texts = [stamp.digits for stamp in numbers.values()]
    for (at, stamp), resolved in zip(numbers.items(), _split_digits(texts, form, order), strict=True):
        stamps[at] = resolved._replace(seconds=stamp.seconds, offset=stamp.offset)
    return []


def _split_digits(texts: list[str], form: str, order: DateOrder | None) -> list[Stamp]:
    if form == "decimal month":
        return [Stamp("month", (int(text[:4]), int(text[5:7].ljust(2, "0")), 0)) for text in texts]
    if form == "six":
        monthly = [1 <= int(text[4:6]) <= 12 and "17" <= text[:2] <= "21" for text in texts]
        if np.mean(monthly) > 0.9 and (order is None or (order == "ymd" and len(texts) > 12)):
            return [Stamp("month", (int(text[:4]), int(text[4:6]), 0)) for text in texts]
        return [Stamp("open", (int(text[:2]), int(text[2:4]), int(text[4:6]))) for text in texts]
    if np.mean([int(text[4:6]) <= 12 for text in texts]) > 0.5:
        return [Stamp("day", (int(text[:4]), int(text[4:6]), int(text[6:8]))) for text in texts]
    return [Stamp("open", (int(text[:2]), int(text[2:4]), int(text[4:8]))) for text in texts]


def _serials(values: Floats) -> tuple[Ints, Floats, str]:
    days, seconds = np.divmod(np.round((values - _SERIAL_OF_1970) * _DAY), _DAY)
    return days.astype(np.int64), seconds, "spreadsheet serial numbers"


def _epochs(values: Floats) -> tuple[Ints, Floats, str]:
    size = float(np.median(np.abs(values)))
    units = ((1, "seconds"), (1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds"))
    scale, unit = next((pair for pair in units if size < 1e10 * pair[0]), units[-1])
    # Exchanges have changed the unit within one history; since 2001 the number of digits tells which.
    own = 1e3 ** np.round(np.log10(np.maximum(values, 1) / 2e9) / 3)
    recent = ((values / own >= 1e9) & (values / own < 4e9)).all()
    whole, seconds = np.divmod(values / (own if recent else scale), _DAY)
    days = np.where(np.abs(whole) < 100_000, whole, IMPOSSIBLE).astype(np.int64)
    return days, seconds, f"{unit} since 1970"


def _settle_order(
    parts: Ints,
    given: DateOrder | None,
    named_month: bool,
    cells: list[tuple[str, int]],
    line_of: Callable[[int], int],
    earlier: DateOrder | None,
) -> DateOrder:
    def shown(among: NDArray[np.bool_]) -> str:
        cell, at = cells[int(among.argmax())]
        return f"{quoted(cell)} on line {line_of(at)}"

    if given and not (named_month and given == "mdy"):
        return given
    orders: list[DateOrder] = ["dmy", "ymd"] if named_month else ["dmy", "mdy", "ymd"]
    if (parts[:, 2] > 99).any():
        orders.remove("ymd")
    readings = {order: _day_numbers(parts[:, _YEAR_MONTH_DAY[order]]) for order in orders}
    failures = {order: days == IMPOSSIBLE for order, days in readings.items()}
    fewest = min(failed.sum() for failed in failures.values())
    if fewest and not named_month:
        day_first, month_first = failures["mdy"] & ~failures["dmy"], failures["dmy"] & ~failures["mdy"]
        if day_first.any() and month_first.any():
            raise InputError(
                f"the dates mix two orders: {shown(day_first)} has the day first and {shown(month_first)} "
                "the month. Write them all one way."
            )
    left = {order: days for order, days in readings.items() if failures[order].sum() == fewest}
    if earlier in left and len(parts) <= 12:
        return earlier
    if "ymd" in left and len(left) > 1:
        # Taking the day for the year makes neighbouring rows jump by years.
        travel = {order: np.abs(np.diff(days)).sum() for order, days in left.items()}
        year_last = min(distance for order, distance in travel.items() if order != "ymd")
        if 3 * travel["ymd"] < year_last:
            return "ymd"
        if named_month or 3 * year_last < travel["ymd"]:
            del left["ymd"]
    first, *others = left
    differ = np.any([left[order] != left[first] for order in others], axis=0)
    if fewest or not differ.any():
        return first
    even = [order for order, days in left.items() if _evenly_spaced(days)]
    if len(even) == 1 and len(parts) > 12:
        return even[0]
    if earlier in left:
        return earlier
    raise InputError(
        f"{shown(differ)} can be read {' or '.join(_ORDER_NAMES[order] for order in left)}, and no other "
        f"date settles it. Give {' or '.join(f'--date-order {order}' for order in left)}."
    )


def _evenly_spaced(days: Ints) -> bool:
    steps = np.diff(np.unique(days))
    return bool(len(steps) and steps.max() <= 3 * np.median(steps) + 4)
