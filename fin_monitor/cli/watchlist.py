"""add, remove and rename."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fin_monitor.cli.design_flags import design_flags
from fin_monitor.cli.matching import print_matched
from fin_monitor.cli.options import (
    Benchmark,
    BetaText,
    CashChoice,
    CashText,
    DatingChoice,
    operations,
    option_groups,
)
from fin_monitor.cli.output import say, warn
from fin_monitor.words import listed

if TYPE_CHECKING:
    from fin_monitor.home.flags import Flags


@option_groups(flags=design_flags)
def add(
    context: typer.Context,
    symbols: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL", help="As Yahoo spells them.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A list of symbols, or a table with a Symbol column.")
    ] = None,
    benchmark: Benchmark = None,
    beta: BetaText = None,
    dating: DatingChoice = None,
    cash: CashText = None,
    cash_kind: CashChoice = None,
    *,
    flags: "Flags",
) -> None:
    """Example: fin-monitor add AAPL MSFT --benchmark SPY"""
    from fin_monitor.api.against import against_of
    from fin_monitor.watchlist.symbol_lists import read_symbols

    run, listing = operations(context), read_symbols(file, skipped=warn) if file else ()
    added, warnings = run.add(
        [*(symbols or ()), *listing], against_of(benchmark, beta, dating, cash, cash_kind), flags
    )
    if added.new:
        say(f"Added {listed(added.new)}. Next: fin-monitor scan")
    if added.known:
        updated = benchmark or beta or dating or cash or cash_kind or flags.given()
        say(f"{'Updated' if updated else 'Already watching'} {listed(added.known)}.")
    print_matched(added.matched)
    for message in warnings:
        warn(f"Warning: {message}")
    say(run.forecast())


def remove(
    context: typer.Context,
    symbols: Annotated[list[str], typer.Argument(metavar="SYMBOL")],
    purge: Annotated[
        bool, typer.Option("--purge", help="Delete their prices, designs and alarms too.")
    ] = False,
) -> None:
    """Example: fin-monitor remove AAPL"""
    removed = listed(operations(context).remove(symbols, purge=purge))
    say(f"Deleted {removed}, with all history." if purge else f"Removed {removed}. The history is kept.")


def rename(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
) -> None:
    """Example: fin-monitor rename FB META"""
    before, after, warnings = operations(context).rename(old, new)
    say(f"Renamed {before.symbol} to {after.symbol}, with its history, benchmark and alarms.")
    if before.symbol.casefold() == after.symbol.casefold():
        return
    if after.source == "yahoo":
        say(f"Its prices are now fetched from Yahoo as {after.symbol}, which must be the same security.")
    else:
        say(f"A file that still calls it {before.symbol} is imported into {after.symbol}.")
    for message in warnings:
        warn(f"Warning: {message}")
