"""Which stored readings a file is the next one for: it names their series, and has their column."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.header import read_header
from fin_monitor.sources.files.labels import read_label
from fin_monitor.sources.files.opening import Opened, open_table
from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.readings import Reading
from fin_monitor.sources.files.wording import flags

Readings = Mapping[str, Reading]
"""By symbol, without case."""

_OPENING = ("encoding", "separator", "sheet", "date_column", "sum_by_day")


@dataclass(frozen=True, eq=False)
class Recalled:
    """Series that were read alike, with the options for reading them again. ``added`` are the stored flags."""

    opened: Opened
    options: ReadOptions
    readings: dict[str, Reading] = field(default_factory=dict)
    added: str = ""


def recall(data: bytes, stem: str, options: ReadOptions, earlier: Readings) -> list[Recalled]:
    """One for each way in which the file's series were read; or, if none was, the plain way."""
    own = (options.symbol or stem).strip().casefold()
    if options.symbol is not None or own in earlier:
        earlier = {own: earlier[own]} if own in earlier else {}
    looks: dict[tuple[object, ...], _Look | None] = {}
    groups: dict[tuple[ReadOptions, object], Recalled] = {}
    for symbol, reading in earlier.items():
        merged = options.over(reading.flags)
        if (key := _how_opened(merged)) not in looks:
            looks[key] = _look(data, merged, options.columns)
        if (
            (look := looks[key])
            and reading.column in look.columns
            and (symbol == own or symbol in look.names)
        ):
            added = flags(*_as_flags(merged, options))
            group = Recalled(look.opened, merged, added=added)
            groups.setdefault((merged, reading.found.get("kind")), group).readings[symbol] = reading
    if groups:
        return list(groups.values())
    plain = looks.get(_how_opened(options))
    return [Recalled(plain.opened if plain else open_table(data, options), options)]


@dataclass(frozen=True, eq=False)
class _Look:
    opened: Opened
    columns: set[str]
    names: set[str]


def _how_opened(options: ReadOptions) -> tuple[object, ...]:
    return tuple(getattr(options, name) for name in _OPENING)


def _look(data: bytes, options: ReadOptions, asked: tuple[str, ...]) -> _Look | None:
    """None if the file cannot be opened in this way, and so is of another sort."""
    try:
        opened = open_table(data, options)
        layout, header = opened.layout, read_header(opened.layout)
        columns = [at for name in asked for at in header.find(name, "--column")] or range(layout.width)
    except InputError:
        return None
    above = {cell for row in layout.above[-30:] for cell in row}
    names = {*above, *(read_label(cell).rest for cell in above), *(cell.rpartition(":")[2] for cell in above)}
    names |= {row[at] for at in range(min(layout.width, 30)) for row in layout.rows}
    return _Look(opened, set(map(header.title, columns)), {name.strip().casefold() for name in names})


def _as_flags(merged: ReadOptions, given: ReadOptions) -> Iterator[str]:
    inputs = () if given.inputs else merged.inputs
    stored = {name: value for name, value in merged.given().items() if name not in (*given.given(), "inputs")}
    for name, value in (*stored.items(), *inputs):
        flag = name.replace("columns", "column").replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield from (
                word for one in ((value,) if isinstance(value, str) else value) for word in (f"--{flag}", one)
            )
