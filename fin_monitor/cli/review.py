"""alarms, ack, export and report."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, TextIO

import typer

from fin_monitor.api import reporting
from fin_monitor.cli.options import Group, Symbols, day_option, open_home
from fin_monitor.cli.output import JsonFlag, print_json, progress, say
from fin_monitor.cli.tables import print_alarms, print_report
from fin_monitor.exceptions import InputError
from fin_monitor.review.acknowledging import acknowledge
from fin_monitor.review.alarms import list_alarms
from fin_monitor.review.export import export_rows, exports, write_csv
from fin_monitor.words import counted, listed

ChangesSince = Annotated[
    date | None, day_option("Tell the committee what has changed since. [default: the last quarter's end]")
]


def alarms(
    context: typer.Context,
    symbols: Symbols = None,
    since: Annotated[date | None, day_option("Only from this date on.")] = None,
    open_only: Annotated[bool, typer.Option("--open", help="Only those whose episode is open.")] = False,
    unacknowledged: Annotated[
        bool, typer.Option("--unacknowledged", help="Only those not acknowledged.")
    ] = False,
    superseded: Annotated[
        bool, typer.Option("--superseded", help="Also those that restated data removed.")
    ] = False,
    group: Group = None,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor alarms SPY --since 2024-01-01"""
    found = list_alarms(
        open_home(context),
        symbols or (),
        since,
        open_only=open_only,
        unacknowledged=unacknowledged,
        superseded=superseded,
        group=group,
    )
    if as_json:
        print_json({"alarms": [one.as_json() for one in found]})
    elif found:
        print_alarms(found)
    else:
        say("No alarms.")


def ack(
    context: typer.Context,
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID-or-SYMBOL", help="A symbol stands for all that waits in it."),
    ] = None,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Shown with the alarm and the series from now on.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="All that waits for a decision.")] = False,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who acknowledges. [default: your user name]")
    ] = None,
    group: Group = None,
) -> None:
    """Example: fin-monitor ack --note "Rate cut" 12"""
    done = acknowledge(open_home(context), targets or (), note, everything=everything, by=by, group=group)
    if done.alarms:
        names = [f"#{one.id} ({one.alarm.symbol}, {one.alarm.date})" for one in done.alarms]
        say(f"Acknowledged {counted(len(names), 'alarm')}: {listed(names, 5)}.")
    if done.findings:
        names = list(dict.fromkeys(f"{symbol} ({one.title})" for symbol, one in done.findings))
        say(f"{'Also' if done.alarms else 'Acknowledged'}: {listed(names, 5)}.")
    elif not done.alarms:
        say(
            "Nothing was waiting. The note is kept with the series."
            if note and targets
            else "Nothing to acknowledge."
        )


def export(
    context: typer.Context,
    what: Annotated[str, typer.Argument(metavar="|".join(exports()))],
    symbols: Symbols = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Instead of standard output.")
    ] = None,
    group: Group = None,
    since: ChangesSince = None,
    as_of: Annotated[date | None, day_option("Verdicts as they stood that day.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor export alarms -o alarms.csv"""
    if what not in exports():
        raise InputError(f"There is no export {what!r}: choose from {', '.join(exports())}.")
    rows = export_rows(open_home(context), what, symbols or (), group, since, as_of)
    as_json = as_json or (output is not None and output.suffix.lower() == ".json")
    with destination(output, for_spreadsheet=not as_json) as file:
        if as_json:
            print_json({what: list(rows)}, file)
        else:
            write_csv(rows, file, exports()[what])


@contextmanager
def destination(path: Path | None, *, for_spreadsheet: bool) -> Iterator[TextIO]:
    """Standard output, or a file that is replaced only once the new one is whole."""
    if path is None or str(path) == "-":
        yield sys.stdout
        return
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".parquet"):
        raise InputError(f"Cannot write {path.name}: name a .csv file, which any spreadsheet opens.")
    special = path.exists() and not path.is_file()  # such as /dev/null, which must not be replaced
    partial = path if special else path.with_name(f".{path.name}.part")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not special:
            # Excel takes a CSV file for UTF-8 only with a byte-order mark, which other readers trip over.
            if for_spreadsheet and not (content := partial.read_bytes()).isascii():
                partial.write_bytes(b"\xef\xbb\xbf" + content)
            partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if not special and partial.exists():
            partial.unlink()


def report(
    context: typer.Context,
    symbols: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL", help="Draw these series' pages too.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Draw every series' page.")] = False,
    as_of: Annotated[date | None, day_option("As things stood that day, into reports/DATE/.")] = None,
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this group, into reports/groups/.")
    ] = None,
    since: ChangesSince = None,
) -> None:
    """Example: fin-monitor report SPY --as-of 2020-03-16"""
    path = reporting.report(
        open_home(context),
        symbols or (),
        as_of=as_of,
        everything=everything,
        stage=progress,
        group=group,
        since=since,
    )
    print_report(path)
