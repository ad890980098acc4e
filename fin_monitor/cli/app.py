"""The commands, in the order that --help lists them."""

from pathlib import Path
from typing import Annotated

import typer

from fin_monitor.cli import backtest, calculators, compare, data, review, scan, watchlist
from fin_monitor.cli.options import Command, Location
from fin_monitor.version import __version__

# Plain help: rich's takes longer to import than everything else here together.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fin-monitor {__version__}")
        raise typer.Exit


@app.callback()
def locate(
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
    """Watch financial return series for small shifts in their mean.

    Try it: fin-monitor demo
    """
    context.obj = Location(home, db)


COMMANDS: dict[str, Command] = {
    "demo": scan.demo,
    "add": watchlist.add,
    "remove": watchlist.remove,
    "status": watchlist.status,
    "fetch": data.fetch,
    "import": data.import_,
    "notices": data.notices,
    "release": data.release,
    "calibrate": scan.calibrate,
    "scan": scan.scan,
    "backtest": backtest.backtest,
    "alarms": review.alarms,
    "ack": review.ack,
    "export": review.export,
    "report": review.report,
    "arl": calculators.arl,
    "design": calculators.design,
    "compare": compare.compare,
}
for _name, _command in COMMANDS.items():
    app.command(_name)(_command)
