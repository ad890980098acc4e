"""The names of series, and the rows of a long table that belong to each."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits
from fin_monitor.sources.files.body import Body, Codes, Words
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.labels import fold
from fin_monitor.sources.files.numbers import bare
from fin_monitor.sources.files.rows import Rows
from fin_monitor.sources.files.wording import printable, quoted
from fin_monitor.words import listed

_OWNER = re.compile(
    r"(?:\w+[ _])?(?:desk|book|portfolio|strategy|manager|mandate|trader|account|series)[ _]?(?:name|id)?"
)


def tidy(symbol: str) -> str:
    return " ".join(printable(unicodedata.normalize("NFC", bare(symbol))).split())


def checked(symbol: str) -> str:
    if not 0 < len(symbol) <= limits.MAX_SYMBOL:
        raise InputError(
            f"the symbol {quoted(symbol)} must have 1 to {limits.MAX_SYMBOL} characters. "
            "Change it, or name the series with --symbol."
        )
    return symbol


def select(names: list[str], wanted: str) -> int:
    """The position of the series that --symbol picks among several."""
    wanted = tidy(wanted)
    for spelling in (str, str.casefold):
        for at, name in enumerate(names):
            if spelling(name) == spelling(wanted):
                return at
    raise InputError(
        f"there is no series {quoted(wanted)}. Give --symbol one of {listed([*map(quoted, names)])}, "
        "or choose one column with --column."
    )


def check_distinct(names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if name.casefold() in seen:
            raise InputError(
                f"the series {quoted(seen[name.casefold()])} and {quoted(name)} would be one symbol, since "
                "letter case and outer spaces do not count. Rename one, or pick one with --symbol."
            )
        seen[name.casefold()] = name


def telling_column(body: Body, spare: list[int], rows: Rows) -> int | None:
    """A column of text without a known name whose few values tell apart the rows of one date."""
    if not spare:
        return None
    stamps = rows.codes[rows.kept].astype(np.int64)
    if np.count_nonzero(np.bincount(stamps)) > 0.9 * len(stamps):
        return None
    for column in spare:
        words = body.words[column]
        pairs = np.sort(stamps * len(words.cells) + words.codes[rows.kept])
        few = np.count_nonzero(np.bincount(words.codes[rows.kept])) <= len(stamps) / 2 + 1
        if np.mean(np.diff(pairs) != 0) > 0.99 and few:
            return column
    return None


def group_rows(words: Words, rows: Ints, days: Codes) -> dict[str, Ints]:
    """Each symbol's rows, in the file's order. Two letter cases are one symbol, if no date is in both."""
    names = [tidy(cell) for cell in words.cells]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    # numpy sorts 16-bit keys by radix, several times faster.
    keys = np.array([numbers[name] for name in names], dtype=np.uint16 if len(numbers) < 2**16 else np.int32)
    keys = keys[words.codes[rows]]
    parts = np.split(
        rows[np.argsort(keys, kind="stable")], np.bincount(keys, minlength=len(numbers)).cumsum()
    )
    found = [(name, part) for name, part in zip(numbers, parts, strict=False) if len(part)]
    groups: dict[str, Ints] = {}
    spelling: dict[str, str] = {}
    for name, part in sorted(found, key=lambda pair: -len(pair[1])):
        first = spelling.setdefault(name.casefold(), name)
        if first != name and not np.isin(days[part], days[groups[first]]).any():
            groups[first] = np.sort(np.concatenate([groups[first], part]))
        else:
            groups[name] = part
    return dict(sorted(groups.items(), key=lambda pair: pair[1][0]))


def lone_name(cells: Cells, spare: list[int], rows: Rows, known: Collection[str]) -> int | None:
    """A column of text with one value, if it is headed as one of owners, or the value names a ``known`` series.

    With two values it would tell their rows apart. With one, it is like a currency or a status but for those signs.
    """
    for column in spare:
        words, title = cells.body.words[column], fold(cells.header.labels[column].text)
        names = {tidy(words.cells[code]).casefold() for code in np.unique(words.codes[rows.kept])[:3]} - {""}
        if len(names) == 1 and (_OWNER.fullmatch(title) or names <= {*known}):
            return column
    return None
