"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fin_monitor.cli.output import progress

if TYPE_CHECKING:
    from fin_monitor.api.operations import Operations
    from fin_monitor.home.folder import Home
    from fin_monitor.sources.files import ReadOptions

Command = Callable[..., None]

SOME_FAILED, NEW_ALARM = 3, 4


def open_home(context: typer.Context) -> "Home":
    from fin_monitor.home.folder import Home

    return Home.at(context.obj.root, context.obj.db)


def operations(context: typer.Context, *, quiet: bool = False) -> "Operations":
    from fin_monitor.api.operations import Operations

    return Operations(open_home(context), functools.partial(progress, hidden=quiet))


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date: write it as YYYY-MM-DD.") from None


def day_option(description: str) -> Any:
    return typer.Option(parser=parse_day, metavar="DATE", help=description)


Symbols = Annotated[list[str] | None, typer.Argument(metavar="SYMBOL", help="By default all.")]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes to use. [default: all cores]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask cluster.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write the HTML report.")]
Benchmark = Annotated[
    str | None, typer.Option(metavar="SYMBOL", help="Watch the returns less this series'; 'none' undoes it.")
]
BetaText = Annotated[
    str | None,
    typer.Option(
        "--beta", metavar="B|fit", help="The multiple of the benchmark to subtract, or fit it. [default: 1]"
    ),
]
DatingChoice = Annotated[
    Literal["start", "end", "within"] | None,
    typer.Option(help="Where in its week, month or quarter a date lies, if the data cannot tell."),
]


CashText = Annotated[
    str | None,
    typer.Option(
        "--cash",
        metavar="RATE|SYMBOL|FILE",
        help="What cash earned, for Sharpe ratios, beta and cash+4%: 4%, or yields or returns; 'none' undoes it.",
    ),
]
CashChoice = Annotated[
    Literal["percent-yields", "yields", "percent-returns", "returns", "prices"] | None,
    typer.Option(
        "--cash-kind",
        metavar="KIND",
        help="What that series holds, if its values cannot tell: "
        "percent-yields, yields, percent-returns, returns or prices.",
    ),
]


def file_options(
    kind: Annotated[
        Literal["prices", "returns", "percent-returns", "pnl", "account"] | None,
        typer.Option(help="What the values are. An account's are like prices, but have no splits."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="C", help="The column of values, by name or number; repeatable."),
    ] = None,
    symbol: Annotated[
        str | None, typer.Option(metavar="S", help="Name the series or, of several, pick this one.")
    ] = None,
    date_column: Annotated[str | None, typer.Option(metavar="C", help="The column of dates.")] = None,
    symbol_column: Annotated[
        str | None, typer.Option(metavar="C", help="A long table's column of symbols.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read 01/02/03.")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1252 or gbk.")] = None,
    separator: Annotated[str | None, typer.Option(metavar="CHAR", help="Between the cells.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    last_of_day: Annotated[
        bool, typer.Option("--last-of-day", help="Of intraday rows, keep each day's last.")
    ] = False,
) -> "ReadOptions":
    given = dict(locals())
    from fin_monitor.sources.files import ReadOptions

    return ReadOptions(columns=tuple(given.pop("column") or ()), **given)


def option_groups(**groups: Callable[..., object]) -> Callable[[Command], Command]:
    """Give a command each group's options, and pass it what the group makes of them under the group's name."""

    def decorate(command: Command) -> Command:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @functools.wraps(command)
        def run(**values: Any) -> None:
            made = {
                name: groups[name](**{key: values.pop(key) for key in keys}) for name, keys in members.items()
            }
            command(**values, **made)

        own = [one for one in inspect.signature(command).parameters.values() if one.name not in groups]
        parameters = own + [one for group in members.values() for one in group.values()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate
