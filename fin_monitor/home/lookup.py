"""From the symbols a user types to stored series, and from a series to its settings."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache

from sqlalchemy import Connection

from fin_monitor.calibration.settings import Settings
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.said import NOTHING_SAID, Said
from fin_monitor.sources.files import Asked
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series
from fin_monitor.words import listed

SettingsOf = Callable[[Series], Settings]


def choose(connection: Connection, symbols: Sequence[str]) -> list[Series]:
    """The series named, watched or not; with none named, the watchlist."""
    if not symbols:
        return [series for series in watchlist.everything(connection) if series.watched]
    return list(dict.fromkeys(named(connection, symbol) for symbol in symbols))


def in_group(connection: Connection, group: str, *, removed: bool = False) -> list[Series]:
    grouped = [one for one in watchlist.everything(connection) if one.group_name and (one.watched or removed)]
    if found := [
        one for one in grouped if str(one.group_name).casefold() == " ".join(group.split()).casefold()
    ]:
        return found
    groups = sorted({str(one.group_name) for one in grouped})
    remedy = (
        f"the groups are {listed(groups, 20)}."
        if groups
        else "give series one with `add --group` or --mandates."
    )
    raise InputError(f"There is no group {group}: {remedy}")


def choose_in(
    connection: Connection, symbols: Sequence[str], group: str | None, *, removed: bool = False
) -> list[Series]:
    """Those named, which must be in any group given; or else all of the group, or of the watchlist."""
    if group is None:
        return watchlist.everything(connection) if removed and not symbols else choose(connection, symbols)
    members = in_group(connection, group, removed=removed or bool(symbols))
    if not symbols:
        return members
    chosen = choose(connection, symbols)
    for other in (one for one in chosen if one not in members):
        raise InputError(f"{other.symbol} is not in the group {group}: leave one of them out.")
    return chosen


def named(connection: Connection, symbol: str) -> Series:
    if (found := watchlist.find(connection, symbol.strip())) is not None:
        return found
    known = {series.symbol.casefold(): series.symbol for series in watchlist.everything(connection)}
    close = difflib.get_close_matches(symbol.casefold(), known, 1)
    remedy = f"did you mean {known[close[0]]}?" if close else "`fin-monitor status` lists the watchlist."
    raise InputError(f"There is no series {symbol}: {remedy}")


def settings_resolver(config: Config, flags: Flags, watched: int) -> SettingsOf:
    @cache
    def resolve(symbol: str, remembered: str | None) -> Settings:
        return config.settings(symbol, Flags.stored(remembered), flags, watchlist=watched)

    return lambda series: resolve(
        series.symbol if series.symbol.casefold() in config.series else "", series.overrides
    )


def columns_asked(
    config: Config, rows: Mapping[str, Said], stored: Mapping[str, Flags] | None = None
) -> Asked:
    """The further columns that terms name: a table's ``rows``, a series' ``stored`` flags, or the configuration."""
    kept, asked = stored or {}, {}
    for symbol in {"", *config.series, *rows, *kept}:
        said = rows.get(symbol, NOTHING_SAID)
        asked[symbol] = config.columns(symbol, said.kept_of(kept.get(symbol, Flags())), said.flags)
    return asked


def budget_note(config: Config, chosen: Iterable[Series], flags: Flags, watched: int) -> str | None:
    """What a budget was shared among, if these series have a share of one."""
    kinds = {
        (series.symbol if series.symbol.casefold() in config.series else "", series.overrides)
        for series in chosen
    }
    budgets = {config.budget_of(symbol, Flags.stored(own), flags) for symbol, own in kinds}
    return shared_budget(filter(None, budgets), watched, "of the watchlist")


def shared_budget(budgets: Iterable[float], count: int, which: str) -> str | None:
    totals = " or ".join(f"{budget:g}" for budget in sorted(budgets))
    among = f"shared equally among the {count:,} series {which}" if count > 1 else "for this one series"
    return f"The budget of {totals} false alarms a year is {among}." if totals else None
