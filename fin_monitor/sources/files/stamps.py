"""One cell as a date: its parts, before the column as a whole settles their order."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from fin_monitor.sources.files.labels import fold
from fin_monitor.sources.files.numbers import bare
from fin_monitor.sources.files.vocabulary import BESIDE_DATES, MONTHS

Form = Literal["day", "month", "open", "number"]


class Stamp(NamedTuple):
    """By ``form``, the parts are: "day", year, month and day; "month", year and month; "open", three numbers
    in an unknown order; "number", none, with the digits in ``digits``. A year below 100 lacks its century.
    ``offset`` is that of its time from UTC in seconds, if the cell gives one.
    """

    form: Form
    parts: tuple[int, int, int]
    seconds: float = 0.0
    digits: str = ""
    offset: float | None = None


def _month_numbers() -> dict[str, int]:
    """Every abbreviation that belongs to one month only."""
    months: dict[str, set[int]] = {}
    for number, names in enumerate(MONTHS, 1):
        for name in fold(names).split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(number)
    whole = {name: number for number, names in enumerate(MONTHS, 1) for name in fold(names).split()}
    return {name: min(numbers) for name, numbers in months.items() if len(numbers) == 1} | whole | {"mar": 3}


_MONTH_OF = _month_numbers()
_BESIDE = frozenset(fold(BESIDE_DATES).split())
_ISO = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_CLOCK = (
    r"(?P<half>[ap]m |오전 |오후 |上午 ?|下午 ?)?"
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half2>[ap]\.? ?m\b\.?)?"
)
_TIME = re.compile(
    rf"(?:(?<=\d)t|(?<=\d{{4}}):(?=\d\d:\d\d:)|[\s,_]+|^){_CLOCK}\s*(?P<zone>[a-z]{{1,5}}\b)?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
    r"(?: ?[(\[][^)\]]*[)\]]| [a-z]+/[a-z_]+| utc)?"
)
_COMPACT_TIME = re.compile(
    r"(\d{8}|\d{4}-\d\d-\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d)z?|[t ](\d\d)(\d\d)?| ?(?:utc|z))"
)
_DIGITS = re.compile(r"-?\d{4,19}(?:[.,]\d+)?|\d(?:\.\d+)?e\+?\d\d?")
_GROUPED = re.compile(r"(19|20)([,. ])(\d{3})\2(\d{3})")
"""20240131, which a spreadsheet took for an amount."""
_QUARTER = re.compile(r"(\d{4})[ :-]?q([1-4])|q([1-4])[ /-]?(\d{4})")
_MONTH = re.compile(r"(\d{4})(?:[-/]|[ -]?m|[年년] ?)(\d\d?)[月월]?|(\d\d?)[-/](\d{4})")
_ERA = re.compile(r"(令和|平成|昭和|[rhs])(\d\d?|元)[年./](\d\d?)[月./](\d\d?)日?")
_ERA_STARTS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
_EAST_ASIAN = re.compile(r"(\d{2,4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]?(?: ?(?:星期|周)\w)?")
_TRIPLE = re.compile(r"(\d{1,4})([-/. _]) ?(\d\d?)\2 ?(\d{1,4})")
_WEEKDAY_IN_BRACKETS = re.compile(r" ?\([^\d()]{1,10}\)")
_PERIOD = re.compile(r"\d{4}-\d\d-\d\d/(\d{4}-\d\d-\d\d)")
"""A week as pandas writes it, which is dated by its last day."""
_MINGUO_START = 1911


@lru_cache(maxsize=8192)
def read_stamp(cell: str) -> Stamp | None:
    if iso := _ISO.fullmatch(cell):
        return Stamp("day", (int(iso[1]), int(iso[2]), int(iso[3])))
    if len(cell) > 80:
        return None
    text = bare(cell).lower().strip("*\u200e\u200f")
    if period := _PERIOD.fullmatch(text):
        return read_stamp(period[1])
    seconds, offset = 0.0, None
    if compact := _COMPACT_TIME.fullmatch(text):
        hour, minute, second = (compact[2] or compact[5], compact[3] or compact[6], compact[4])
        text, seconds = compact[1], int(hour or 0) * 3600 + int(minute or 0) * 60 + int(second or 0)
    elif ":" in text and (clock := _TIME.search(text)):
        text, seconds = f"{text[: clock.start()]} {text[clock.end() :]}".strip(), _seconds(clock)
        offset = _offset(clock)
    if grouped := _GROUPED.fullmatch(text):
        text = grouped[1] + grouped[3] + grouped[4]
    if _DIGITS.fullmatch(text):
        return Stamp("number", (0, 0, 0), seconds, text.replace(",", "."), offset)
    stamp = _read_day(_WEEKDAY_IN_BRACKETS.sub("", text))
    return stamp and stamp._replace(seconds=seconds, offset=offset)


def read_time(cell: str) -> float | None:
    """A time of day in a column of its own, in seconds."""
    text = bare(cell).lower()
    if clock := _TIME.search(text):
        return _seconds(clock)
    # HHMM and HHMMSS only have to sort.
    return float(text) if text.isdecimal() and len(text) < 20 else None


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if half := clock["half"] or clock["half2"]:
        hour = hour % 12 + (12 if half.startswith(("p", "오후", "下")) else 0)
    return hour * 3600 + int(clock["minute"]) * 60 + float((clock["second"] or "0").replace(",", "."))


def _offset(clock: re.Match[str]) -> float | None:
    if clock["sign"]:
        return int(f"{clock['sign']}1") * (3600 * int(clock["hours"]) + 60 * int(clock["minutes"] or 0))
    return 0.0 if clock["zone"] in ("z", "utc", "gmt") or clock[0].endswith(" utc") else None


def _read_day(text: str) -> Stamp | None:
    if found := _QUARTER.fullmatch(text):
        return Stamp("month", (int(found[1] or found[4]), 3 * int(found[2] or found[3]), 0))
    if found := _MONTH.fullmatch(text):
        return Stamp("month", (int(found[1] or found[4]), int(found[2] or found[3]), 0))
    if found := _ERA.fullmatch(text):
        year = _ERA_STARTS[found[1]] + int(found[2].replace("元", "1"))
        return Stamp("day", (year, int(found[3]), int(found[4])))
    if found := _EAST_ASIAN.fullmatch(text):
        return Stamp("day", (_year(found[1]), int(found[2]), int(found[3])))
    words = [word for word in re.findall(r"[^\W\d_]+", fold(text)) if word not in _BESIDE]
    if words:
        return _read_named_month(text, words)
    found = _TRIPLE.fullmatch(re.sub(r"^[^\W\d]+[.,\s]*|[.,\s]*(?:[^\W\d]+\.?)?$", "", text))
    if not found:
        return None
    first, middle, last = found[1], found[3], found[4]
    if len(first) > 2:
        return Stamp("day", (_year(first), int(middle), int(last))) if len(last) <= 2 else None
    return Stamp("open", (int(first), int(middle), int(last))) if len(last) != 3 else None


def _year(digits: str) -> int:
    """A year of three digits is Taiwan's."""
    return int(digits) + (_MINGUO_START if len(digits) == 3 else 0)


def _read_named_month(text: str, words: list[str]) -> Stamp | None:
    # "mar" before another month is a Tuesday.
    if words[-1] not in _MONTH_OF or words[:-1] not in ([], ["mar"]):
        return None
    month = _MONTH_OF[words[-1]]
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"\D+[-']\d\d", text)):
        return Stamp("month", (int(numbers[0]), month, 0))
    if len(numbers) != 2:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    if len(year) == 2 and text[0].isdigit():
        return Stamp("open", (int(day), month, int(year)), digits="named")
    return Stamp("day", (int(year), month, int(day)))


def number_form(digits: str) -> str | None:
    """How a bare number could be a date: "compact", "six", "serial", "epoch" or "decimal month"."""
    whole, _, fraction = digits.partition(".")
    if "e" not in digits and not fraction.strip("0"):
        if len(whole) == 8 and whole[0] != "-" and (_is_compact(whole) or _is_compact(_year_first(whole))):
            return "compact"
        if len(whole) == 6 and whole[0] != "-":
            return "six"
    if len(whole) == 4 and len(fraction) in (1, 2) and 1 <= int(fraction.ljust(2, "0")) <= 12:
        return "decimal month"
    value = float(digits)
    if 10_000 <= value < 100_000:
        return "serial"
    return "epoch" if 1e8 <= abs(value) < 5e18 else None


def _is_compact(digits: str) -> bool:
    return digits[0] != "0" and 1 <= int(digits[4:6]) <= 12 and 1 <= int(digits[6:]) <= 31


def _year_first(digits: str) -> str:
    low, high = sorted((digits[:2], digits[2:4]))
    return digits[4:] + low + high if digits[4:6] in ("19", "20") else "0" * 8


def is_written_date(cell: str) -> bool:
    """A date by its looks alone, unlike a serial number."""
    stamp = read_stamp(cell)
    if stamp is None or stamp.form != "number":
        return stamp is not None
    return number_form(stamp.digits) == "compact"


def is_date_or_serial(cell: str) -> bool:
    stamp = read_stamp(cell)
    return stamp is not None and (stamp.form != "number" or number_form(stamp.digits) is not None)
