"""add, remove and rename."""

from pathlib import Path
from typing import Annotated

import typer

from fin_monitor.cli.matching import print_matched
from fin_monitor.cli.options import (
    Mandates,
    Values,
    against_options,
    design_values,
    mandate_options,
    open_home,
    said_by,
    table_of,
    takes,
)
from fin_monitor.cli.output import say, warn
from fin_monitor.exceptions import InputError
from fin_monitor.watchlist import editing, naming
from fin_monitor.watchlist.changes import on_starts
from fin_monitor.watchlist.symbol_lists import read_symbols
from fin_monitor.words import listed


@takes(against=against_options, design=design_values, mandate=mandate_options)
def add(
    context: typer.Context,
    symbols: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL", help="As Yahoo spells them.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A list of symbols, or a table with a Symbol column.")
    ] = None,
    mandates: Mandates = None,
    *,
    mandate: Values,
    against: Values,
    design: Values,
) -> None:
    """Example: fin-monitor add AAPL MSFT --benchmark SPY"""
    home, listing = open_home(context), read_symbols(file, skipped=warn) if file else ()
    said = said_by(mandate, against, design)
    named = [*(symbols or ()), *listing]
    if (table := table_of(mandates)) is None:
        added = editing.add(home, named, said)
    elif named:
        raise InputError("--mandates names its series itself: leave the symbols out, or give them rows.")
    else:
        added = editing.add_table(home, table, said)
        say("\n".join(added.mandates))
    if added.new:
        say(f"Added {listed(added.new)}. Next: fin-monitor scan")
    if added.known:
        updated = said.flags.given or said.terms
        say(f"{'Updated' if updated else 'Already watching'} {listed(added.known)}.")
    for line in on_starts(added.given):
        say(line)
    print_matched([one.matched for one in added.given if one.matched])
    for message in added.warnings:
        warn(f"Warning: {message}")
    say(editing.forecast(home))


def remove(
    context: typer.Context,
    symbols: Annotated[list[str], typer.Argument(metavar="SYMBOL")],
    purge: Annotated[
        bool, typer.Option("--purge", help="Delete their prices, designs and alarms too.")
    ] = False,
) -> None:
    """Example: fin-monitor remove AAPL"""
    removed = listed(editing.remove(open_home(context), symbols, purge=purge))
    say(f"Deleted {removed}, with all history." if purge else f"Removed {removed}. The history is kept.")


def rename(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
) -> None:
    """Example: fin-monitor rename FB META"""
    before, after = naming.rename(home := open_home(context), old, new)
    say(f"Renamed {before.symbol} to {after.symbol}, with its history, benchmark and alarms.")
    if before.symbol.casefold() == after.symbol.casefold():
        return
    if after.source == "yahoo":
        say(f"Its prices are now fetched from Yahoo as {after.symbol}, which must be the same security.")
    else:
        say(f"A file that still calls it {before.symbol} is imported into {after.symbol}.")
    for message in naming.stranded_settings(home, before, after):
        warn(f"Warning: {message}")
