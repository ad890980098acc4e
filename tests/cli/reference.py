"""Prints docs/cli.md from the commands themselves: make docs."""

import typer.main

from fin_monitor.cli.app import COMMANDS, build_app
from fin_monitor.cli.options import against_options, design_flags, file_options, takes, with_its_groups

INTRO = """# Command reference

Written by `make docs` from the commands' own help. `python -m fin_monitor` is the same as `fin-monitor`.
Results go to standard output, progress and warnings to standard error. With `--json` a command prints one
document, with dates as YYYY-MM-DD and returns as fractions. [Daily use](daily-use.md#schedule-the-scan) lists
the exit statuses.
"""


def records(command):
    """Each parameter's two columns of help, by its name."""
    context = typer.Context(command)
    found = {one: one.get_help_record(context) for one in command.params}
    return {
        one.name: (one.metavar if one.param_type_name == "argument" else flag, meaning)
        for one, (flag, meaning) in found.items()
        if one.help
    }


def records_of(group):
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    holder.command()(with_its_groups(takes(group=group)(lambda group: None)))
    return records(typer.main.get_command(holder))


def table(rows):
    cells = [[" ".join(text.replace("|", "\\|").split()) for text in row] for row in rows]
    return "\n".join(["| | |", "|---|---|", *(f"| `{flag}` | {meaning} |" for flag, meaning in cells)]) + "\n"


def reference():
    root = typer.main.get_command(build_app(COMMANDS))
    groups = {
        "Design flags": records_of(design_flags),
        "Benchmark flags": records_of(against_options),
        "File flags": records_of(file_options),
    }
    parts = [INTRO, "## Before the command\n", table(records(root).values())]
    for name, command in root.commands.items():
        summary, example = (" ".join(text.split()) for text in command.help.split("Example:"))
        own, taken = records(command), []
        for title, group in groups.items():
            if group.items() <= own.items():
                own = {key: record for key, record in own.items() if key not in group}
                taken.append(f" Takes the [{title.lower()}](#{title.lower().replace(' ', '-')}).")
        usage = " ".join(command.collect_usage_pieces(typer.Context(command)))
        parts += [
            f"## {name}\n",
            f"`fin-monitor {name} {usage}`\n",
            f"{summary}{''.join(taken)} Example: `{example}`\n",
        ]
        parts += [table(own.values())] * bool(own)
    for title, group in groups.items():
        parts += [f"## {title}\n", table(group.values())]
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
