"""A file of symbols, for `add --file`."""

from collections.abc import Callable
from pathlib import Path

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.wording import quoted
from fin_monitor.words import listed


def read_symbols(path: Path, skipped: Callable[[str], None] = lambda message: None) -> list[str]:
    """Symbols separated by line ends, commas or spaces, with # comments; or a table's symbol column.

    ``skipped`` hears of the totals and footnotes in that column.
    """
    from fin_monitor.sources.files.listings import read_listing

    try:
        symbols, others = read_listing(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if others:
        skipped(
            f"{path.name}: not added, as totals or notes: {listed([*map(quoted, dict.fromkeys(others))])}."
        )
    return symbols
