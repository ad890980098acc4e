"""The mandates of a table, each for one series, and the mistakes in them."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from fin_monitor.exceptions import InputError
from fin_monitor.home.said import NOTHING_SAID, Said, plain_name
from fin_monitor.sources.files import FileContents
from fin_monitor.sources.files.wording import quoted
from fin_monitor.words import counted, listed

T = TypeVar("T")


class Mandate(NamedTuple):
    """``place`` says where it was written, and ``mistakes`` what could not be read there."""

    symbol: str = ""
    said: Said = NOTHING_SAID
    place: str = ""
    mistakes: tuple[str, ...] = ()


@dataclass(frozen=True)
class MandateTable:
    """Mistakes in its header are those of a row without a symbol. ``headings`` are by the names of flags.

    ``unread`` are the other headings.
    """

    name: str
    rows: tuple[Mandate, ...]
    headings: Mapping[str, str] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def naming(self, file: FileContents) -> FileContents:
        """A file's only series takes the name of the file or of its column, if that has a row and its own has none."""
        rows, (found, *more) = {row.symbol.casefold(): row.symbol for row in self.rows}, file.series
        serving = {str(name).casefold() for row in self.rows for name in (row.said.benchmark, row.said.cash)}
        if more or found.symbol.casefold() in rows.keys() | serving:
            return file
        names = (rows.get(name.casefold()) for name in (Path(file.name).stem, found.column))
        return replace(file, series=(replace(found, symbol=next(filter(None, names), found.symbol)),))

    def each(self, command: Said, take: Callable[[str, Said], T]) -> list[T]:
        """What ``take`` makes of each row's symbol and terms. Every mistake is found before any is told."""
        results, lines = [], []
        for row in self.rows:
            mistakes = list(row.mistakes)
            try:
                results += [take(row.symbol, row.said.filled_from(command))] if row.symbol else []
            except InputError as error:
                mistakes += str(error).splitlines()
            lines += [f"  {row.place}: {self._in_its_words(text)}" for text in dict.fromkeys(mistakes)]
        if lines:
            raise InputError(
                "\n".join([f"{self.name} has {counted(len(lines), 'mistake')}, so nothing was done:", *lines])
            )
        return results

    def _in_its_words(self, message: str) -> str:
        """A check names a setting by its flag, and here it was a column."""

        def heading(flag: re.Match[str]) -> str:
            name = flag[1].replace("-", "_")
            return f'"{self.headings[name]}"' if name in self.headings else flag[0]

        return re.sub(r'--([a-z][a-z\d-]*)(?![a-z\d-]| ")', heading, message)

    @property
    def about_unread(self) -> list[str]:
        return [f"{self.name}: not read: {listed([*map(quoted, self.unread)])}."] if self.unread else []

    @property
    def by_symbol(self) -> dict[str, Said]:
        return {plain_name(row.symbol).casefold(): row.said for row in self.rows if row.symbol}


def no_such_series(role: str, name: str, known: Iterable[str]) -> str:
    folded = {one.casefold(): one for one in known}
    what = "there is no such series" if role == "symbol" else f"its {role} {name} is not among the series"
    for close in difflib.get_close_matches(name.casefold(), folded, 1):
        return f"{what}: did you mean {folded[close]}?"
    if not folded:
        return f"{what}."
    return f"{what}: there {'is' if len(folded) == 1 else 'are'} {listed([*folded.values()], 5)}."
