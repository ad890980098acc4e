"""A report that holds several tables, one below the other, each under a name."""

import re
from collections.abc import Iterator

from fin_monitor.sources.files.layout import SEPARATORS, is_word
from fin_monitor.sources.files.numbers import is_number
from fin_monitor.sources.files.sheets import as_csv
from fin_monitor.sources.files.stamps import is_written_date
from fin_monitor.sources.files.text import Text

_MARKED = re.compile(rb'(?im)^(?:[^\n,;\t]{0,200}([,;\t]))?"?header"?([,;\t])')
_HEAD, _LARGEST_TITLED = 50_000, 50_000_000


def marked_sections(text: Text) -> dict[str, bytes]:
    """Each line begins with its section's name and the word Header or Data, as Interactive Brokers writes."""
    if not (found := _MARKED.search(text.data, 0, _HEAD)):
        return {}
    separator, mark = found[2].decode(), int(found[1] is not None)
    tables: dict[str, list[list[str]]] = {}
    current: dict[str, list[list[str]]] = {}
    for line in range(len(text)):
        if len(cells := text.cells(line, separator)) > 2:
            name, word = cells[1 - mark], cells[mark].casefold()
            if word == "header" and (name not in current or current[name][0] != cells[2:]):
                current[name] = tables[_unused(name, tables)] = [cells[2:]]
            elif word == "data" and name in current:
                current[name].append(cells[2:])
    return {name: as_csv(rows) for name, rows in tables.items() if len(rows) > 1}


def titled_sections(text: Text, separator: str | None) -> dict[str, bytes]:
    """Each table follows a line of one cell, as MetaTrader writes."""
    if separator not in SEPARATORS:
        separator = max(SEPARATORS, key=lambda mark: text.data.count(mark.encode(), 0, _HEAD))
    if len(text.data) > _LARGEST_TITLED or not any(_titles(text, separator, _HEAD)):
        return {}
    titles = list(_titles(text, separator, len(text.data)))
    sections: dict[str, bytes] = {}
    for (line, name), (stop, _) in zip(titles, [*titles[1:], (len(text), "")], strict=False):
        sections[_unused(name, sections)] = text.span(line + 1, stop)
    return sections


def _titles(text: Text, separator: str, end: int) -> Iterator[tuple[int, str]]:
    gap = re.escape(separator.encode())
    alone = rb'(?m)^[%b ]*+"?([^\n%b"]{2,100}+)"?[%b ]*+\n(?=(?:[%b ]*+\n){0,3}([^\n]++))' % ((gap,) * 4)
    for found in re.compile(alone).finditer(text.data, 0, end):
        title = found[1].decode(errors="replace").strip(" :")
        names = [cell for cell in Text(found[2]).cells(0, separator) if cell]
        is_header = len(names) > 1 and not any(is_number(cell) or is_written_date(cell) for cell in names)
        if is_word(title) and is_header:
            yield int(text.starts.searchsorted(found.start())), title


def _unused(name: str, taken: dict[str, bytes] | dict[str, list[list[str]]]) -> str:
    names = (name if number == 1 else f"{name} ({number})" for number in range(1, len(taken) + 2))
    return next(one for one in names if one not in taken)
