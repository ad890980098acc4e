"""Printing. Results go to stdout, progress and warnings to stderr, and users' text is never markup."""

import json
import logging
import math
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, TextIO

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+−±>≥<~]?\s?[\d.,]+.{0,12}|[-–]?")


def say(text: str) -> None:
    print(_printable(text))


def width() -> int:
    """The terminal's, or else what a mail can show."""
    return shutil.get_terminal_size((100, 24)).columns


def say_wrapped(text: str, indent: int = 0) -> None:
    first, later = " " * indent, " " * (indent + 2)
    wrapper = textwrap.TextWrapper(width(), first, later, break_long_words=False, break_on_hyphens=False)
    say(wrapper.fill(text))


def warn(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def print_json(document: Any, file: TextIO | None = None) -> None:
    """Dates become YYYY-MM-DD, and numbers that JSON cannot hold become null."""
    print(json.dumps(_finite(document), indent=2, default=str, allow_nan=False), file=file)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None, *, folds: bool = False
) -> None:
    """Columns of numbers align right. A terminal folds a row. A pipe gets whole lines, unless the table ``folds``."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        numeric = all(_NUMBER.fullmatch(row[column]) for row in cells)
        table.add_column(
            Text(header), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for row in cells:
        table.add_row(*map(Text, row))
    if title:
        say(title)
    console = Console(width=width() if folds or sys.stdout.isatty() else 1000)
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


@contextmanager
def progress(label: str, *, hidden: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Yields ``update(done, total)``. The bar shows on a terminal only, so cron's mail stays clean."""
    if hidden or not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def showing_log(*, quiet: bool) -> Iterator[None]:
    """Show what the package logs. When ``quiet``, show only warnings, since cron mails every line."""
    logger, handler = logging.getLogger("fin_monitor"), _Remarks()
    before = logger.level
    # Libraries log what a command tells in its own words: Dask, a traceback for each lost connection.
    silence = logging.NullHandler()
    if not os.environ.get("FIN_MONITOR_DEBUG"):
        logging.getLogger().addHandler(silence)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logging.getLogger().removeHandler(silence)
        logger.setLevel(before)


def _printable(text: str) -> str:
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
