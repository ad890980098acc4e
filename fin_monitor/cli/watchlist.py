"""add and remove."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fin_monitor.cli.design_flags import design_flags
from fin_monitor.cli.options import Benchmark, open_home, option_groups
from fin_monitor.cli.output import say, warn
from fin_monitor.words import listed

if TYPE_CHECKING:
    from fin_monitor.home.config import Flags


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
    *,
    flags: "Flags",
) -> None:
    """Example: fin-monitor add AAPL MSFT --benchmark SPY"""
    from fin_monitor.watchlist import editing
    from fin_monitor.watchlist.symbol_lists import read_symbols

    home = open_home(context)
    added, known = editing.add(
        home, [*(symbols or ()), *(read_symbols(file) if file else ())], benchmark, flags
    )
    if added:
        say(f"Added {listed(added)}. Next: fin-monitor scan")
    if known:
        say(f"{'Updated' if benchmark or flags.given() else 'Already watching'} {listed(known)}.")
    for message in editing.symbol_warnings(added):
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
    from fin_monitor.watchlist import editing

    removed = listed(editing.remove(open_home(context), symbols, purge=purge))
    say(f"Deleted {removed}, with all history." if purge else f"Removed {removed}. The history is kept.")
