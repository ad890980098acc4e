"""Which stored readings a file is the next one for: it names their series, and has their column."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.companions import is_logarithmic
from fin_monitor.sources.files.header import read_header
from fin_monitor.sources.files.kinds import is_named_as_return
from fin_monitor.sources.files.labels import read_label
from fin_monitor.sources.files.opening import Opened, open_table
from fin_monitor.sources.files.options import NONE, ReadOptions
from fin_monitor.sources.files.readings import Reading, column_key
from fin_monitor.sources.files.wording import flags, quoted

Readings = Mapping[str, Reading]
"""By symbol, without case."""

_OPENING = ("encoding", "separator", "sheet", "date_column", "sum_by_day")
# The flags that change what values mean, each with what says that it does not hold.
_MEANINGS: dict[str, object] = {
    "losses_positive": False,
    "log_returns": False,
    "cumulative": False,
    "sum_by_day": False,
    "capital": NONE,
    "time_zone": NONE,
    "flows": NONE,
    "where": NONE,
    "inputs": NONE,
    "kind": "returns",
}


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
    earlier = {symbol: reading for symbol, reading in earlier.items() if reading.column}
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
            and column_key(reading.column) in look.columns
            and (symbol == own or column_key(symbol) in look.names)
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
    return _Look(opened, {column_key(header.title(at)) for at in columns}, set(map(column_key, names)))


def columns_in(data: bytes, options: ReadOptions) -> set[str]:
    """Their keys; none if the file cannot be opened with these options alone."""
    look = _look(data, options, ())
    return look.columns if look else set()


def _as_flags(merged: ReadOptions, given: ReadOptions) -> Iterator[str]:
    return _spelt({name: value for name, value in merged.given().items() if name not in given.given()})


def _spelt(options: Mapping[str, Any]) -> Iterator[str]:
    named = {name: value for name, value in options.items() if name != "inputs"}
    for name, value in (*named.items(), *options.get("inputs", ())):
        flag = name.replace("columns", "column").replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield from (
                word for one in ((value,) if isinstance(value, str) else value) for word in (f"--{flag}", one)
            )


def meaning(reading: Reading) -> dict[str, Any]:
    """The flags that make its values more than they seem, whether they were given or its header stood for them."""
    label, found = read_label(reading.column), reading.found
    implied: dict[str, Any] = {
        "cumulative": "span" in found,
        "log_returns": is_logarithmic(label) and is_named_as_return(label),
        "flows": tuple(
            dict.fromkeys(name.partition(": ")[0] for name, way in found.get("flows", {}).items() if way)
        ),
        "kind": found.get("kind"),
    }
    options = ReadOptions(**implied | reading.flags)
    said = options.given() | {"flows": options.flow_columns, "inputs": options.input_columns}
    said["where"] = tuple(one for one in options.where if one.casefold() != NONE)
    said["kind"] = options.kind == "percent-returns" and options.kind
    return {name: said[name] for name in _MEANINGS if said.get(name) and str(said[name]).casefold() != NONE}


def require_remembered(symbol: str, stored: Reading, now: Reading) -> None:
    """Another column is not read on with the stored one's meaning forgotten: each flag must be given, or undone."""
    if not stored.column or stored.is_of(now.column):
        return
    kept, said = meaning(now), {name.removeprefix("out") for name in now.flags}
    # Per cent signs say what their values are, and leave no kind.
    said |= set() if "kind" in now.found else {"kind"}
    lost = {name: value for name, value in meaning(stored).items() if name not in kept and name not in said}
    if lost:
        undone = {name: _MEANINGS[name] for name in lost}
        undone |= {"inputs": [(name, NONE) for name, _ in lost["inputs"]]} if "inputs" in lost else {}
        raise InputError(
            f"{symbol} was read from {quoted(stored.column)} with {flags(*_spelt(lost))}, and would now be read from "
            f"{quoted(now.column)} without. Give {flags(*_spelt(lost))} if that still holds, or "
            f"{flags(*_spelt(undone))} if it does not."
        )
