"""The names of stored series: what may be one, and changing one."""

import re
from datetime import date

from sqlalchemy import Connection

from fin_monitor.exceptions import InputError
from fin_monitor.home.folder import Home
from fin_monitor.home.lookup import named
from fin_monitor.sources.files.limits import MAX_SYMBOL
from fin_monitor.store import notices, watchlist
from fin_monitor.store.watchlist import Series

_SYMBOL = re.compile(r"[^\s\x00-\x1f\x7f-\x9f\ud800-\udfff]{1,100}")


def find_or_create(connection: Connection, symbol: str) -> Series:
    """A name that no series has is taken for a Yahoo symbol."""
    if symbol.isprintable() and (found := watchlist.find(connection, symbol)) is not None:
        return found
    check_symbol(symbol)
    return watchlist.create(connection, symbol.upper(), "yahoo", "prices", watched=False)


def check_symbol(symbol: str) -> None:
    if not _SYMBOL.fullmatch(symbol) or "," in symbol:
        raise InputError(
            f"{symbol[:100]!r} cannot be a Yahoo symbol: give each on its own, without spaces or commas, "
            "as in `fin-monitor add SPY QQQ`."
        )
    if symbol.lower().endswith((".csv", ".tsv", ".txt", ".xlsx", ".parquet")):
        raise InputError(f"{symbol} looks like a file: use `add --file` for symbols, or `import` for prices.")


def rename(home: Home, old: str, new: str) -> tuple[Series, Series]:
    """The series before and after. All else refers to it by its id, and so stays with it."""
    new = " ".join(new.split())
    if not (new.isprintable() and 0 < len(new) <= MAX_SYMBOL) or new.casefold() == "none":
        raise InputError(
            f"{new[:100]!r} cannot be a name: use 1 to {MAX_SYMBOL} printable characters, not 'none'."
        )
    with home.run("rename") as writer, writer.connection.begin():
        connection = writer.connection
        series = named(connection, old)
        if series.source == "yahoo":
            new = _yahoo_symbol(series, new)
        if (taken := watchlist.find(connection, new)) is not None and taken.id != series.id:
            raise InputError(
                f"There is a series {taken.symbol} already: choose another name, or first rename it or delete it "
                "with `fin-monitor remove --purge`."
            )
        watchlist.change(connection, series.id, symbol=new, folded=new.casefold(), fetch_error=None)
        _keep_former_name(connection, series, new)
        writer.series = 1
        return series, watchlist.get(connection, series.id)


def by_former_name(connection: Connection) -> dict[str, int]:
    """The id of each renamed series, by each name that it has had, without case."""
    former = notices.former_names(connection)
    return {name.casefold(): series_id for series_id, names in former.items() for name in names}


def current_name(connection: Connection, symbol: str) -> str:
    """The name that a series has now, if it was renamed from ``symbol`` and no other has taken that."""
    if not symbol.isprintable() or watchlist.find(connection, symbol) is not None:
        return symbol
    series_id = by_former_name(connection).get(symbol.casefold())
    return symbol if series_id is None else watchlist.get(connection, series_id).symbol


def _yahoo_symbol(series: Series, new: str) -> str:
    from fin_monitor.sources.yahoo import symbol_warning

    if not new.upper().endswith("=X") and (problem := symbol_warning(new)):
        raise InputError(f"{series.symbol} is fetched from Yahoo by its name, and {problem}")
    return new.upper()


def _keep_former_name(connection: Connection, series: Series, new: str) -> None:
    """A former name belongs to the series that had it last."""
    former, passed_on = notices.former_names(connection), {series.symbol.casefold(), new.casefold()}
    former.setdefault(series.id, [])
    for series_id, names in former.items():
        kept = [name for name in names if name.casefold() not in passed_on]
        if series_id == series.id and series.symbol.casefold() != new.casefold():
            kept.append(series.symbol)
        if kept != names:
            day = watchlist.get(connection, series_id).last_date or date.today()
            notices.set_former_names(connection, series_id, kept, day)


def stranded_settings(home: Home, before: Series, after: Series) -> list[str]:
    """A warning if a series has been renamed away from its table in the configuration."""
    warning = (
        f"fin-monitor.toml has settings for {before.symbol}. Put them under {after.symbol} before the next "
        "scan, or it will go on without them."
    )
    return [warning] * (before.symbol.casefold() in home.config.series.keys() - {after.symbol.casefold()})
