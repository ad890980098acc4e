"""The commands, in the order that --help lists them."""

from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from fin_monitor.version import __version__


class Location(NamedTuple):
    """What a command finds in its context's ``obj``."""

    root: Path
    db: str | None


COMMANDS = {
    "demo": ("scan.demo", "Do the whole job, offline, on real indices, oil and factors."),
    "init": ("scan.init", "Write a fin-monitor.toml with the recommended settings."),
    "add": ("watchlist.add", "Watch series from Yahoo; design flags stay with them."),
    "remove": ("watchlist.remove", "Stop watching series, and keep their history."),
    "rename": ("watchlist.rename", "Rename a series, keeping its history, benchmark and alarms."),
    "status": ("status.status", "Show each series' state and distance from its limits."),
    "fetch": ("data.fetch", "Bring prices up to date from Yahoo."),
    "import": ("data.import_", "Read prices, returns or P&L from files, and watch them."),
    "notices": ("data.notices", "List quarantined moves and other remarks on the data."),
    "release": ("data.release", "Count a move that was withheld or in doubt, and is real."),
    "dismiss": ("data.dismiss", "Leave out for good a move that was false."),
    "calibrate": ("scan.calibrate", "Fit and design now; design flags stay with the series."),
    "scan": ("scan.scan", "The daily job: fetch, calibrate, scan, log, notify, report."),
    "backtest": ("backtest.backtest", "Replay history as daily scans would have seen it."),
    "alarms": ("review.alarms", "List the alarms that scans have raised."),
    "ack": ("review.ack", "Acknowledge alarms, with a note."),
    "export": ("review.export", "Write returns, alarms, verdicts and more as CSV or JSON."),
    "report": ("review.report", "Write the HTML report."),
    "arl": ("calculators.arl", "Compute the run length of a chart with a known centre."),
    "design": ("calculators.design", "Find the limit, or the best window and limit, for an ARL."),
    "compare": ("compare.compare", "Compare charts' delays at an equal false-alarm rate."),
}
"""Each command's function in this package, and its summary. The function's docstring is the example."""


def build_app(wanted: Collection[str]) -> typer.Typer:
    """Only the commands named in ``wanted`` are loaded; the rest are listed. Loading all would slow --help."""
    # Plain help: rich's takes longer to import than everything else here together.
    app = typer.Typer(
        callback=_locate,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name, (path, summary) in COMMANDS.items():
        if name in wanted:
            from fin_monitor.cli.options import GroupedHelp, with_its_groups

            module, function = path.split(".")
            command = getattr(import_module(f"{__package__}.{module}"), function)
            app.command(name, cls=GroupedHelp, help=f"{summary}\n\n{command.__doc__}")(
                with_its_groups(command)
            )
        else:
            app.command(name, help=summary)(lambda: None)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fin-monitor {__version__}")
        raise typer.Exit


def _locate(
    context: typer.Context,
    home: Annotated[
        Path,
        typer.Option(
            envvar="FIN_MONITOR_HOME",
            metavar="DIR",
            show_default="the current folder",
            help="The folder that holds data/, reports/ and fin-monitor.toml.",
        ),
    ] = Path(),
    db: Annotated[
        str | None, typer.Option(metavar="URL", help="Another database: a SQLite file, or postgresql://...")
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Watch financial return series for shifts, broken promises and unusual losses.

    Try it: fin-monitor demo
    """
    context.obj = Location(home, db)
