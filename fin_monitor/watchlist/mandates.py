"""Giving stored series their mandates: only what differs is changed, and every mistake is found before any is told."""

import difflib
import json
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection

from fin_monitor.calibration.frequency import minimum_for
from fin_monitor.data import unit_of
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags, stack
from fin_monitor.home.folder import Home
from fin_monitor.home.mandate import TERM_COLUMNS, Mandate, listed_mistakes, read_term
from fin_monitor.question import asked_by
from fin_monitor.setting import Amount
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.files import FileSeries
from fin_monitor.store import notes, watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.watchlist.against import against_of, is_file
from fin_monitor.watchlist.benchmarking import UNCHANGED, Against, Matched, set_against
from fin_monitor.watchlist.naming import current_name, find_or_create
from fin_monitor.words import counted, listed

if TYPE_CHECKING:
    from fin_monitor.watchlist.mandate_tables import MandateTable

_FROM_YAHOO = re.compile(r"(?i)yahoo:\s*|(?=\^)")
_CHANGES_SHOWN = 50
_RATES = ("target", "floor", "max_drawdown", "cash")


class Given(NamedTuple):
    """``changes`` are by name, each from and to. A series that ``is_new`` has not been scanned yet."""

    series: Series
    changes: dict[str, tuple[Any, Any]]
    is_new: bool
    matched: list[Matched]

    def as_json(self) -> dict[str, object]:
        changes = {name: {"from": was, "to": now} for name, (was, now) in self.changes.items()}
        return {"symbol": self.series.symbol, "group": self.series.group_name, "changes": changes}


def give_table(
    connection: Connection, home: Home, table: "MandateTable", how: Against, *, is_for_yahoo: bool
) -> list[Given]:
    """Its series are watched, but for removed ones that an import only brings up to date."""
    given, mistakes = [], table.mistakes()
    known = {series.symbol.casefold(): series.symbol for series in watchlist.everything(connection)}
    for row in (row for row in table.rows if row.symbol):
        names = {"symbol": row.symbol} | {name: row.terms.get(name) for name in ("benchmark", "cash")}
        unknown = (
            {}
            if is_for_yahoo
            else {
                key: said for key, name in names.items() if (said := _unknown(connection, key, name, known))
            }
        )
        mistakes[row.place] += unknown.values()
        if "symbol" in unknown:
            mistakes[row.place] += _mistakes_in_settings(home, row)
            continue
        # A rate stands in for cash that is not there, which must not make a second mistake of a hurdle.
        stand_ins: dict[str, dict[str, Any]] = {
            "benchmark": {"benchmark": None, "beta": None},
            "cash": {"cash": 0.0},
        }
        sound = replace(
            row, terms=row.terms | {name: value for key in unknown for name, value in stand_ins[key].items()}
        )
        try:
            with connection.begin_nested():
                series = find_or_create(connection, current_name(connection, plain_name(row.symbol)))
                if not series.watched and (is_for_yahoo or series.removed_after is None):
                    watchlist.change(connection, series.id, watched=True, removed_after=None)
                given.append(give(connection, home, series, sound, how))
        except InputError as error:
            mistakes[row.place].append(str(error))
    if any(mistakes.values()):
        raise listed_mistakes(table.name, mistakes)
    return given


def plain_name(name: str) -> str:
    return _FROM_YAHOO.sub("", name, 1) if _FROM_YAHOO.match(name) else name


def _unknown(connection: Connection, key: str, name: object, known: dict[str, str]) -> str | None:
    """Beside a file, a name that is in neither it nor the store is a slip, unless it is marked as Yahoo's."""
    if not isinstance(name, str) or name.casefold() in known or _FROM_YAHOO.match(name):
        return None
    if (
        (key != "symbol" and name.casefold() == "none")
        or (key == "cash" and is_file(name))
        or current_name(connection, name) != name
    ):
        return None
    return (
        no_such_series(key, name, known.values())
        + " For a Yahoo symbol, write yahoo:"
        + name * name.isascii()
        + "."
    )


def no_such_series(key: str, name: str, known: Iterable[str]) -> str:
    folded = {one.casefold(): one for one in known}
    close = difflib.get_close_matches(name.casefold(), folded, 1)
    what = "there is no such series" if key == "symbol" else f"its {key} {name} is not among the series"
    there_are = f": there {'is' if len(folded) == 1 else 'are'} {listed([*folded.values()], 5)}" * bool(
        folded
    )
    return f"{what}: did you mean {folded[close[0]]}?" if close else f"{what}{there_are}."


def _mistakes_in_settings(home: Home, row: Mandate) -> list[str]:
    try:
        home.config.settings(row.symbol, row.flags)
    except InputError as error:
        return [str(error)]
    return []


def give(
    connection: Connection, home: Home, series: Series, mandate: Mandate, how: Against = UNCHANGED
) -> Given:
    """Of ``how``, the dating and the kind of cash count."""
    before, terms = _described(connection, series), mandate.terms
    columns = {column: terms[name] for name, column in TERM_COLUMNS.items() if name in terms}
    if any(getattr(series, column) != value for column, value in columns.items()):
        watchlist.change(connection, series.id, **columns)
    against = _what_differs(terms, before, series.symbol)
    if how.dating not in (None, series.dating) or (how.cash_kind and terms.get("cash") is not None):
        against = against._replace(dating=how.dating, cash_kind=how.cash_kind if terms.get("cash") else None)
    matched = set_against(connection, [watchlist.get(connection, series.id)], against)
    keep_flags(
        connection, home, series.id, stack([mandate.kept_of(Flags.stored(series.overrides)), mandate.flags])
    )
    after = _described(connection, now := watchlist.get(connection, series.id))
    changes = {
        name: (before.get(name), after.get(name))
        for name in before | after
        if not _is_same(before.get(name), after.get(name))
    }
    if (
        series.since
        and series.last_date
        and (of_terms := {name: pair for name, pair in changes.items() if name != "group"})
    ):
        notes.add(connection, series.id, f"New terms: {_in_short(of_terms)}.", None, series.last_date)
    return Given(now, changes, series.since is None, matched)


def _what_differs(terms: dict[str, Any], stored: dict[str, Any], symbol: str) -> Against:
    wanted = {name: terms.get(name, stored[name]) for name in ("benchmark", "beta", "cash")}
    for name in ("benchmark", "cash"):
        if isinstance(wanted[name], str):
            wanted[name] = None if wanted[name].casefold() == "none" else plain_name(wanted[name])
    if wanted["benchmark"] is None and wanted["beta"] not in (None, 1) and terms.get("beta") is not None:
        raise InputError(f"--beta is a multiple of a benchmark, and {symbol} has none: give one.")
    differs = {name: not _is_same(value, stored[name]) for name, value in wanted.items()}
    benchmark, cash = ("none" if wanted[name] is None else wanted[name] for name in ("benchmark", "cash"))
    sets_beta = "beta" in terms and wanted["benchmark"] and (differs["beta"] or differs["benchmark"])
    beta = (
        (1.0 if wanted["beta"] is None and stored["beta"] is not None else wanted["beta"])
        if sets_beta
        else None
    )
    return against_of(
        benchmark if differs["benchmark"] else None, beta, None, cash if differs["cash"] else None, None
    )


def _described(connection: Connection, series: Series) -> dict[str, Any]:
    benchmark, cash = (
        one and watchlist.get(connection, one).symbol for one in (series.benchmark_id, series.cash_id)
    )
    beta = parse_beta(series.beta)
    return {
        "group": series.group_name,
        "since": series.since_asked,
        "benchmark": benchmark,
        "beta": None if beta == 1 else beta,
        "cash": cash or series.cash_rate,
        **Flags.stored(series.overrides).given,
    }


def _is_same(one: object, other: object) -> bool:
    """However they are spelt."""
    if isinstance(one, FileSeries) or one is None or other is None:
        return one is other
    amounts = Amount.of(one), Amount.of(other)
    return str(one).casefold() == str(other).casefold() or (
        amounts[0].number == amounts[1].number and amounts[0].is_over_cash == amounts[1].is_over_cash
    )


def keep_flags(connection: Connection, home: Home, series_id: int, flags: Flags) -> None:
    """As the series' own design flags, unless what is known of its data shows that they would fail."""
    series = watchlist.get(connection, series_id)
    settings = home.config.settings(series.symbol, flags)
    has_cash = (series.cash_id, series.cash_rate) != (None, None) and series.benchmark_id is None
    for question in (asked := asked_by(settings)):
        question.check_series(settings, unit_of(series.kind, relative=False), has_cash=has_cash)
    # Against a benchmark, returns have the longer period of the two.
    theirs = watchlist.get(connection, series.benchmark_id).spacing or math.inf if series.benchmark_id else 0
    if settings.baseline < (
        least := minimum_for(max(series.spacing or 1.0, theirs), young=asked[0].sees == "time")
    ):
        raise InputError(
            f"--baseline {settings.baseline} is too short for {series.symbol}: use {least} or more."
        )
    stored = Flags.stored(series.overrides).given
    spelt = {
        name: stored[name] if _is_same(value, stored.get(name)) else value
        for name, value in flags.given.items()
    }
    if spelt != stored:
        watchlist.change(
            connection, series.id, overrides=json.dumps(spelt, sort_keys=True) if spelt else None
        )


def give_configured(connection: Connection, home: Home, chosen: Iterable[Series]) -> dict[str, str]:
    """The terms that have changed in fin-monitor.toml since they were last given. Returns failures by symbol."""
    failures = {}
    for series in chosen:
        wanted = home.config.terms.get(series.symbol.casefold(), {})
        before, text = (
            json.loads(series.configured or "{}"),
            {name: str(value) for name, value in wanted.items()},
        )
        if text == before:
            continue
        terms = {name: wanted.get(name) for name in before | text if before.get(name) != text.get(name)}
        if isinstance(cash := terms.get("cash"), str) and is_file(str(home.root / cash)):
            terms["cash"] = read_term("cash", str(home.root / cash))
        try:
            with connection.begin_nested():
                give(connection, home, watchlist.get(connection, series.id), Mandate(terms=terms))
                watchlist.change(connection, series.id, configured=json.dumps(text) if text else None)
        except InputError as error:
            failures[series.symbol] = f"In fin-monitor.toml: {error}"
    return failures


def in_words(given: Sequence[Given], others: Collection[str] = ()) -> list[str]:
    """What a table has changed. ``others`` are watched, and have no row."""
    new = [
        one for one in given if one.is_new and one.changes and not any(was for was, _ in one.changes.values())
    ]
    changed = [one for one in given if one.changes and one not in new]
    groups = {one.series.group_name for one in given} - {None}
    parts = [f"{len(some):,} {what}" for some, what in ((new, "new"), (changed, "changed")) if some]
    among = f" in {counted(len(groups), 'group')}" * bool(groups)
    said = [f"{counted(len(given), 'mandate')}{among}: {', '.join(parts) or 'nothing has changed'}."]
    for one in changed[:_CHANGES_SHOWN]:
        is_anew = one.series.since_asked and not one.is_new and one.changes.keys() - {"group"}
        said.append(
            f"  {one.series.symbol}: {_in_short(one.changes)}."
            + f" It is judged from {one.series.since_asked}." * bool(is_anew)
        )
    said += [f"  And {len(changed) - _CHANGES_SHOWN:,} more."] * (len(changed) > _CHANGES_SHOWN)
    if undated := [one.series.symbol for one in given if one.is_new and one.series.since_asked is None]:
        said.append(f"Without a since, monitored from `scan --since` or else from now on: {listed(undated)}.")
    return said + [f"Without a row, and still watched: {listed([*others])}."] * bool(others)


def _in_short(changes: dict[str, tuple[Any, Any]]) -> str:
    names = {name: "start" if name == "since" else name.replace("_", " ") for name in changes}
    return "; ".join(
        f"{names[name]} changed from {_shown(name, was)} to {_shown(name, now)}"
        for name, (was, now) in changes.items()
    )


def _shown(name: str, value: object) -> str:
    if name in _RATES and isinstance(value, float) and abs(value) < 1:
        return f"{100 * value:.4g}%"
    return ", ".join(map(str, value)) if isinstance(value, tuple) else "none" if value is None else str(value)
