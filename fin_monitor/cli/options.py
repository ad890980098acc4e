"""Options that several commands share."""

import functools
import inspect
import logging
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from fin_monitor.calibration.settings import declared
from fin_monitor.cli.output import warn
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.said import Said
from fin_monitor.setting import WATCHING
from fin_monitor.sources.files import ReadOptions, is_file, read_cash
from fin_monitor.watchlist.mandates import MandateTable

Command = Callable[..., None]
Values = dict[str, Any]
"""What a group of flags was given, by their names."""

_GROUPS: dict[Command, dict[str, Callable[..., object]]] = {}
_KEYWORD = inspect.Parameter.KEYWORD_ONLY

SOME_FAILED, NEW_ALARM = 3, 4


def open_home(context: typer.Context) -> Home:
    return Home.at(context.obj.root, context.obj.db)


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
_AGAINST, _FILES, _STRATEGIES = "Benchmark and cash", "Reading a file", "Reading an account or a strategy"


def _option(group: str, metavar: str | None, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning, rich_help_panel=group)


def design_values(**given: Any) -> Values:
    """Its options are the declared settings, which read their own text."""
    values = {name.removesuffix("_"): value for name, value in given.items() if value not in ([], None)}
    for name in (name for name in values if declared()[name].is_column):
        values[name], *others = dict.fromkeys(values[name])
        if others:
            raise InputError(
                f'--{name} is given as "{values[name]}" and as "{others[0]}", and a series takes one. Run the command '
                "for each. To watch both, import the second under another --symbol, or into a --home of its own."
            )
    return values


def design_flags(**given: Any) -> Flags:
    return Flags.parse(design_values(**given))


def said_by(*groups: Values, options: ReadOptions | None = None) -> Said:
    """A file of cash may need the ``options`` for reading the series' own."""
    values = {name: value for group in groups for name, value in group.items()}
    if is_file(cash := values.get("cash") or ""):
        values["cash"] = read_cash(cash, options or ReadOptions())
    return Said.parse(values)


def _design_parameters() -> list[inspect.Parameter]:
    parameters = []
    for name, setting in declared().items():
        option = _option(setting.group, setting.metavar, setting.help, f"--{name.replace('_', '-')}")
        annotation = (
            Annotated[list[str] | None, option]
            if setting.several or setting.is_column
            else Annotated[str | None, option]
        )
        parameters.append(inspect.Parameter(f"{name}_", _KEYWORD, default=None, annotation=annotation))
    return parameters


Group = Annotated[str | None, typer.Option(metavar="NAME", help="Only the series of this group.")]
Mandates = Annotated[
    Path | None,
    _option(
        WATCHING, "FILE", "A table with a row for each series: its group, since, benchmark, target and so on."
    ),
]


def mandate_options(
    group: Annotated[
        str | None, _option(WATCHING, "NAME", "Put the series in this group; 'none' undoes it.")
    ] = None,
    since: Annotated[str | None, _option(WATCHING, "DATE", "Judge them from this date on.")] = None,
) -> Values:
    return dict(locals())


def table_of(path: Path | None, options: ReadOptions | None = None) -> MandateTable | None:
    if path is None:
        return None
    from fin_monitor.watchlist.mandate_tables import read_mandates

    table = read_mandates(path, options.date_order if options else None)
    for line in table.about_unread:
        logging.getLogger("fin_monitor").info("%s", line)
    for message in table.warnings:
        warn(f"Warning: {message}")
    return table


def against_options(
    benchmark: Annotated[
        str | None,
        _option(
            _AGAINST,
            "SYMBOL",
            "Take the returns less this series' (in a backtest, or file's); 'none' undoes it.",
        ),
    ] = None,
    beta: Annotated[
        str | None,
        _option(
            _AGAINST, "B|fit", "The multiple of the benchmark to subtract, or fit it. [default: 1]", "--beta"
        ),
    ] = None,
    dating: Annotated[
        Literal["start", "end", "within"] | None,
        _option(_AGAINST, None, "Where in its week, month or quarter a date lies, if the data cannot tell."),
    ] = None,
    cash: Annotated[
        str | None,
        _option(
            _AGAINST,
            "RATE|SYMBOL|FILE",
            "What cash earned, for Sharpe ratios, beta and cash+4%: 4%, or yields or returns; 'none' undoes it.",
        ),
    ] = None,
    cash_kind: Annotated[
        Literal["percent-yields", "yields", "percent-returns", "returns", "prices"] | None,
        _option(
            _AGAINST,
            "KIND",
            "What that series holds, if its values cannot tell: "
            "percent-yields, yields, percent-returns, returns or prices.",
        ),
    ] = None,
) -> Values:
    return dict(locals())


def file_options(
    kind: Annotated[
        Literal["prices", "returns", "percent-returns", "pnl", "account"] | None,
        _option(_FILES, None, "What the values are. An account's are like prices, but have no splits."),
    ] = None,
    column: Annotated[
        list[str] | None,
        _option(_FILES, "C", "The column of values, by name or number; repeatable."),
    ] = None,
    symbol: Annotated[
        str | None, _option(_FILES, "S", "Name the series or, of several, pick this one.")
    ] = None,
    date_column: Annotated[str | None, _option(_FILES, "C", "The column of dates.")] = None,
    symbol_column: Annotated[str | None, _option(_FILES, "C", "A long table's column of symbols.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _option(_FILES, None, "How to read 01/02/03.")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _option(_FILES, None, "The decimal mark.")] = None,
    encoding: Annotated[str | None, _option(_FILES, "NAME", "Such as cp1252 or gbk.")] = None,
    separator: Annotated[str | None, _option(_FILES, "CHAR", "Between the cells.")] = None,
    sheet: Annotated[
        str | None, _option(_FILES, "NAME", "The sheet of a workbook, or section of a report.")
    ] = None,
    last_of_day: Annotated[
        bool | None, _option(_FILES, None, "Of intraday rows, keep each day's last.")
    ] = None,
    time_zone: Annotated[
        str | None, _option(_FILES, "ZONE", "Date each time stamp as in this zone, such as America/New_York.")
    ] = None,
    where: Annotated[
        list[str] | None,
        _option(_FILES, "C=V", "Read only such rows, or with != all others; repeatable; or 'none'."),
    ] = None,
    flows: Annotated[
        list[str] | None,
        _option(_STRATEGIES, "C", "The column or sheet of deposits and withdrawals; repeatable; or 'none'."),
    ] = None,
    outflows: Annotated[
        list[str] | None, _option(_STRATEGIES, "C", "The same for withdrawals that are written above zero.")
    ] = None,
    flows_at: Annotated[
        Literal["start", "end"] | None,
        _option(_STRATEGIES, None, "When in its day a flow counts. [default: end]"),
    ] = None,
    capital: Annotated[
        str | None,
        _option(_STRATEGIES, "C|AMOUNT", "Turn P&L into returns: a column, or the first day's amount."),
    ] = None,
    cumulative: Annotated[
        bool | None, _option(_STRATEGIES, None, "The returns, P&L or flows run to date.")
    ] = None,
    log_returns: Annotated[bool | None, _option(_STRATEGIES, None, "The returns are logarithms.")] = None,
    losses_positive: Annotated[
        bool | None, _option(_STRATEGIES, None, "A number above zero is a loss.")
    ] = None,
    sum_by_day: Annotated[
        bool | None, _option(_STRATEGIES, None, "The rows are trades: add them up by closing day.")
    ] = None,
    costs: Annotated[
        list[str] | None,
        _option(_STRATEGIES, "C", "A column of fees to take off each trade; repeatable; or 'none'."),
    ] = None,
) -> ReadOptions:
    given = dict(locals())
    given |= {name: tuple(given[name] or ()) for name in ("column", "flows", "outflows", "where", "costs")}
    return ReadOptions(columns=given.pop("column"), **given)


def takes(**groups: Callable[..., object]) -> Callable[[Command], Command]:
    """Give a command each group's options, and pass it what the group makes of them under the group's name."""

    def decorate(command: Command) -> Command:
        _GROUPS[command] = groups
        return command

    return decorate


def with_its_groups(command: Command) -> Command:
    """The command as typer is to see it."""
    groups = _GROUPS.get(command, {})
    members = {
        name: _design_parameters()
        if group in (design_flags, design_values)
        else inspect.signature(group).parameters.values()
        for name, group in groups.items()
    }

    @functools.wraps(command)
    def run(**values: Any) -> None:
        made = {
            name: groups[name](**{one.name: values.pop(one.name) for one in own})
            for name, own in members.items()
        }
        command(**values, **made)

    own = [one for one in inspect.signature(command).parameters.values() if one.name not in groups]
    parameters = own + [one.replace(kind=_KEYWORD) for group in members.values() for one in group]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


class GroupedHelp(TyperCommand):
    """Its help lists the options by purpose, the common ones first."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        order = ("Arguments", "What to watch", "Options", _AGAINST, "False alarms", _FILES, _STRATEGIES)
        groups: dict[str, list[tuple[str, str]]] = {title: [] for title in order}
        for one in self.get_params(ctx):
            own = "Arguments" if one.param_type_name == "argument" else "Options"
            if record := one.get_help_record(ctx):
                groups.setdefault(getattr(one, "rich_help_panel", None) or own, []).append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
