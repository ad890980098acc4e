"""What new terms have changed, and how that is told."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from fin_monitor.home.said import TERMS, Said
from fin_monitor.setting import Amount
from fin_monitor.store.watchlist import Series
from fin_monitor.words import counted, listed, shared_lines

Changes = dict[str, tuple[Any, Any]]
"""By name, each from and to."""

_CHANGES_SHOWN = 50
_RATES = ("target", "floor", "max_drawdown", "cash")


class Matched(NamedTuple):
    """How a series is set against its cash and its benchmark. ``changed`` says that this command changed that."""

    symbol: str
    changed: bool
    cash: str | None
    benchmark: str | None = None
    matching: str | None = None
    warnings: tuple[str, ...] = ()
    blocked: bool = False


class Given(NamedTuple):
    """A series that ``is_new`` has not been scanned yet. ``on_start`` says which day was taken for a new start."""

    series: Series
    changes: Changes
    is_new: bool
    matched: Matched | None
    on_start: str | None

    def as_json(self) -> dict[str, object]:
        changes = {name: {"from": was, "to": now} for name, (was, now) in self.changes.items()}
        return {"symbol": self.series.symbol, "group": self.series.group_name, "changes": changes}


def differences(before: Said, after: Said) -> Changes:
    old, new = ({name: getattr(one, name) for name in TERMS} | one.flags.given for one in (before, after))
    for terms in (old, new):
        terms["beta"] = None if terms["beta"] == 1 else terms["beta"]
    return {
        name: (old.get(name), new.get(name))
        for name in old | new
        if not is_same(old.get(name), new.get(name))
    }


def is_same(one: object, other: object) -> bool:
    """However they are spelt."""
    if one is None or other is None:
        return one is other
    first, second = Amount.of(one), Amount.of(other)
    is_one_amount = first.number == second.number and first.is_over_cash == second.is_over_cash
    return is_one_amount or str(one).casefold() == str(other).casefold()


def on_starts(given: Iterable[Given]) -> list[str]:
    return shared_lines((one.series.symbol, one.on_start) for one in given if one.on_start)


def in_words(given: Sequence[Given], others: Collection[str] = ()) -> list[str]:
    """What a table has changed. ``others`` are watched, and have no row."""
    new = [
        one for one in given if one.is_new and one.changes and not any(was for was, _ in one.changes.values())
    ]
    changed = [one for one in given if one.changes and one not in new]
    groups = {one.series.group_name for one in given} - {None}
    parts = [f"{len(some):,} {what}" for some, what in ((new, "new"), (changed, "changed")) if some]
    among = f" in {counted(len(groups), 'group')}" if groups else ""
    said = [f"{counted(len(given), 'mandate')}{among}: {', '.join(parts) or 'nothing has changed'}."]
    for one in changed[:_CHANGES_SHOWN]:
        is_anew = one.series.since_asked and not one.is_new and one.changes.keys() - {"group"}
        judged = f" It is judged from {one.series.since_asked}." if is_anew else ""
        said.append(f"  {one.series.symbol}: {in_short(one.changes)}.{judged}")
    if len(changed) > _CHANGES_SHOWN:
        said.append(f"  And {len(changed) - _CHANGES_SHOWN:,} more.")
    if undated := [one.series.symbol for one in given if one.is_new and one.series.since_asked is None]:
        said.append(f"Without a since, monitored from `scan --since` or else from now on: {listed(undated)}.")
    if others:
        said.append(f"Without a row, and still watched: {listed([*others])}.")
    return said


def in_short(changes: Changes) -> str:
    names = {name: "start" if name == "since" else name.replace("_", " ") for name in changes}
    return "; ".join(
        f"{names[name]} changed from {_shown(name, was)} to {_shown(name, now)}"
        for name, (was, now) in changes.items()
    )


def _shown(name: str, value: object) -> str:
    if name in _RATES and isinstance(value, float):
        return f"{100 * value:.4g}%" if abs(value) < 1 else f"{value:,.12g}"
    return ", ".join(map(str, value)) if isinstance(value, tuple) else "none" if value is None else str(value)
