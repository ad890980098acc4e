"""Numbers as people write them: grouped, signed in several ways, beside a currency or a per cent sign."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from fin_monitor.sources.files.options import DecimalMark

MISSING_MARKS = (
    *("", ".", "..", "-", "--", "NA", "N/A", "n/a", "na", "NaN", "nan", "null", "NULL", "None", "ND"),
    *("#N/A", "#N/A N/A", "inf", "-inf", "Inf", "-Inf", "Infinity", "-Infinity"),
)

_CODES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|twd|inr|krw|brl|mxn|rub|try|zar|zac|sek|nok|dkk|pln"
    "|czk|huf|ron|ils|idr|thb|myr|php|vnd|aed|sar|clp|cop|ars|usdt|btc"
)
_SHORT_NAMES = r"(?:rs|kr|fr|руб|р|pts)\.?|rp|rm|tl|zł|kč|ft|lei|[pr円元원]"
_CURRENCY = rf"(?:[a-z]{{0,3}}[$£¥¢\u20a0-\u20c0฿]|{_CODES}|{_SHORT_NAMES})"
_NUMBER = re.compile(
    rf"(?P<open>\()?\s*(?P<sign>[-+])?\s*(?P<before>%)?(?:{_CURRENCY}\s*)?(?P<sign2>[-+(])?\s*"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<power>e[-+]?\d{1,3})?"
    rf"\s*(?P<close>\))?\s*(?P<unit>%|[kmb]|mn|bn|mio\.?|万|亿)?\s*(?:{_CURRENCY})?\s*(?P<after>[-)])?\**",
    re.IGNORECASE,
)
_SPELLINGS = str.maketrans("−–—‐‑’‘٫٬", "-----''.,", "\u200e\u200f")
_MULTIPLES = {"k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "b": 1e9, "bn": 1e9, "万": 1e4, "亿": 1e8}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


def _digits_pattern(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last group of three are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{mark}]\d*)?")


_DIGITS = {"point": _digits_pattern(".", ","), "comma": _digits_pattern(",", ".")}
_TO_PLAIN = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


def bare(cell: str) -> str:
    """A cell without padding, full-width forms, or the marks that make a spreadsheet keep it as text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'") if cell.startswith("'") else cell


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(bare(cell).translate(_SPELLINGS)) if len(cell) < 100 else None


def read_number(cell: str, decimal: DecimalMark) -> float | None:
    """The number as written, so 5 for "5%"; None if the cell is not one."""
    if decimal == "point" and _PLAIN.fullmatch(cell):
        return float(cell)
    found = _match(cell)
    if not found or not _DIGITS[decimal].fullmatch(found["digits"]):
        return None
    signs = "".join(found[part] or "" for part in ("open", "sign", "sign2", "close", "after"))
    if signs not in ("", "+", "-", "()"):
        return None
    value = float(found["digits"].translate(_TO_PLAIN[decimal]) + (found["power"] or ""))
    value *= _MULTIPLES.get((found["unit"] or "").lower().rstrip("."), 1.0)
    if not math.isfinite(value):
        return None
    return -value if signs in ("-", "()") else value


def read_ratio(cell: str, decimal: DecimalMark) -> float | None:
    """A split written as "5:1", "5/1" or "5 for 1"."""
    parts = [read_number(part, decimal) for part in re.split("[:/]|-?for-?", cell)]
    return parts[0] / parts[1] if len(parts) == 2 and parts[0] and parts[1] else None


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return read_number(cell, "point") is not None or read_number(cell, "comma") is not None


def is_missing_mark(cell: str) -> bool:
    """Any text without a digit says that there is no value; one with a digit may be a value misread."""
    return cell.startswith("#") or not any(char.isdigit() for char in cell)


def weigh_marks(cells: Iterable[str]) -> tuple[DecimalMark | None, str | None]:
    """The decimal mark that most cells prove, and a cell such as "1,234" that either mark could read."""
    votes = {"point": 0, "comma": 0}
    doubtful = None
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        point, comma = read_number(cell, "point"), read_number(cell, "comma")
        if point is not None and comma is not None:
            doubtful = doubtful or (cell if point != comma else None)
        elif point is not None or comma is not None:
            votes["point" if comma is None else "comma"] += 1
            if abs(votes["point"] - votes["comma"]) >= 200:
                break
    if not any(votes.values()):
        return None, doubtful
    return ("point" if votes["point"] >= votes["comma"] else "comma"), doubtful
